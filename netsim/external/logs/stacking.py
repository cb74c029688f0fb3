"""Columns that, left unread, would lay separate runs, days or nodes on top of each other."""

import re

import numpy as np
import pandas as pd

from netsim.external.logs.cells import coded
from netsim.external.logs.columns import plain
from netsim.external.logs.contents import Kind
from netsim.external.logs.guessing import Guess
from netsim.external.logs.options import Question
from netsim.external.logs.pairing import joined, keys_of
from netsim.external.logs.rows import Rows

_SCENARIO = re.compile("scenario|experiment|variant$|config|policy|strategy")
_RESTARTS = re.compile("(week)?day|dayofweek|dow|week|month|shift|sim(ulation)?(id|no)?|episode")
_MOST_NODES = 50


def check_unread(guess: Guess, rows: Rows) -> None:
    """Ask about any column that seems to split the log, and then about one that seems its nodes."""
    cells, names = rows.cells, guess.table.names
    source = np.arange(len(cells)) if rows.source is None else rows.source
    stays = keys_of(cells, "replication", "customer")[source] if _may_repeat(rows) else None
    visits = None if stays is None else joined(stays, keys_of(cells, "node")[source])
    repeated = visits is not None and 2 * (visits.max() + 1) <= len(visits) * 1.1
    unread = guess.unread(Kind.TEXT, Kind.NUMBER, Kind.DATE)
    if "replication" not in guess.options.columns:
        for place in unread:
            name = names[place].strip()
            named = bool(_SCENARIO.match(plain(name))) or (
                rows.clock.origin is None and bool(_RESTARTS.fullmatch(plain(name)))
            )
            if named or (repeated and guess.table.head[place].nunique() < len(source) / 10):
                index = _index(guess, rows, place)[source]
                if _overlap(index, rows) and (named or _in_blocks(index, source, visits)):
                    raise _split_by(name, "replication" in cells)
    if stays is not None and "node" not in cells and "node" not in guess.options.columns:
        _check_nodes(guess, rows, stays, unread)


def _may_repeat(rows: Rows) -> bool:
    """By the first rows and the last, which spares a large log the full count."""
    if "customer" not in rows.cells:
        return False
    column = rows.cells.frame["customer"]
    if len(column) < 200_000:
        return True
    head = coded(column[:1000])[1].to_pylist()
    return bool(column[1000:].isin(column[:1000]).sum() > len(head) / 2)


def _index(guess: Guess, rows: Rows, place: int) -> np.ndarray:
    column = guess.table.read([place])[place]
    if len(column) != len(rows.cells) and column.index.is_unique:
        column = column.reindex(rows.cells.frame.index)
    return coded(column)[0] if len(column) == len(rows.cells) else np.zeros(len(rows.cells), int)


def _overlap(index: np.ndarray, rows: Rows) -> bool:
    """Whether the values' stretches of time lie over one another, and not side by side."""
    times = pd.Series(rows.arrival).groupby(index).agg(["min", "max", "size"])
    whole = times["max"].max() - times["min"].min()
    lasting = (times["max"] - times["min"]).sum()
    return bool(len(times) > 1 and lasting > 1.3 * whole and times["size"].mean() >= 3)


def _in_blocks(index: np.ndarray, source: np.ndarray, visits: np.ndarray | None) -> bool:
    """Whether the file has each value's rows together, and the same customers under several."""
    assert visits is not None
    changes = np.count_nonzero(np.diff(index[np.argsort(source)]))
    apart = joined(visits, index).max() + 1
    return bool(changes < len(np.unique(index)) and apart > 1.7 * (visits.max() + 1))


def _split_by(name: str, has_runs: bool) -> Question:
    message = f"the rows for different values of {name!r} cover the same times"
    if has_runs or _SCENARIO.match(plain(name)):
        return Question(
            f"{message}; if they are different systems, analyse the rows of each by themselves; "
            "if they are runs of one, name the column as replication; and if they are one run, "
            "give replication no column"
        )
    return Question(
        f"{message}; name the column as replication if they are separate runs or days, or give "
        "replication no column if they are one",
        columns={"replication": name},
    )


def _check_nodes(guess: Guess, rows: Rows, stays: np.ndarray, unread: list[int]) -> None:
    """Customers who go straight from one row to another are moving between nodes."""
    order = np.lexsort((rows.arrival, stays))
    same = np.diff(stays[order]) == 0
    gaps = rows.arrival[order][1:] - rows.end[order][:-1]
    chained = same & (gaps >= 0) & (gaps <= pd.Series(rows.end - rows.arrival).median())
    if rows.source is not None or np.count_nonzero(chained) <= max(len(stays) / 10, same.sum() / 2):
        return
    moves = {}
    for place in unread:
        if 1 < guess.table.head[place].nunique() <= _MOST_NODES:
            index = _index(guess, rows, place)[order]
            moves[place] = (np.mean((np.diff(index) != 0)[chained]).round(1), -index.max())
    if moves and max(moves.values())[0] >= 0.5:
        name = guess.table.names[max(moves, key=moves.__getitem__)].strip()
        raise Question(
            f"customers go from one row straight to another, and {name!r} changes as they do; "
            "name the column as node, or give node no column if there is one queue",
            columns={"node": name},
        )
