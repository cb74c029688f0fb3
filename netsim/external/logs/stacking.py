"""Columns that, left unread, would lay separate runs, days or nodes on top of each other."""

import re

import numpy as np
import pandas as pd

from netsim.external.logs.cells import coded
from netsim.external.logs.columns import plain
from netsim.external.logs.contents import Kind
from netsim.external.logs.guessing import Guess
from netsim.external.logs.options import Question
from netsim.external.logs.pairing import keys_of, pair_keys
from netsim.external.logs.rows import Rows

_SCENARIO = re.compile("scenario|experiment|variant$|config|policy|strategy")
_RESTARTS = re.compile("(week)?day|dayofweek|dow|week|month|shift|sim(ulation)?(id|no)?|episode")
_OF_ONE_RUN = re.compile("server|agent|teller|counter|resource|doctor|type|priority|class|status")
_MOST_NODES, _FEWEST_IN_A_RUN = 50, 30


def check_unread(guess: Guess, rows: Rows) -> None:
    """Ask about any column that seems to split the log, and then about one that seems its nodes."""
    cells = rows.cells
    source = np.arange(len(cells)) if rows.source is None else rows.source
    stays = keys_of(cells, "replication", "customer")[source] if _may_repeat(rows) else None
    visits = None if stays is None else pair_keys(stays, keys_of(cells, "node")[source])
    repeated = visits is not None and 2 * (visits.max() + 1) <= len(visits) * 1.1
    if "replication" not in guess.options.columns:
        _keep_only_true_runs(rows, source)
        _check_runs(guess, rows, source, visits if repeated else None)
    if stays is not None and "node" not in cells and "node" not in guess.options.columns:
        _check_nodes(guess, rows, stays)


def _check_runs(guess: Guess, rows: Rows, source: np.ndarray, repeats: np.ndarray | None) -> None:
    """`repeats` numbers the visits, if most share their customer and node with another."""
    has_runs, is_dated = "replication" in rows.cells, rows.clock.origin is not None
    restarts = not (has_runs or is_dated) and _restarts(rows)
    for place in guess.unread(Kind.TEXT, Kind.NUMBER, Kind.DATE):
        name = plain(guess.table.names[place])
        splits = bool(_SCENARIO.match(name) or (not is_dated and _RESTARTS.fullmatch(name)))
        is_few = guess.table.head[place].nunique() < len(source) / 10
        if splits or (is_few and (restarts or repeats is not None)):
            index = _index(guess, rows, place)[source]
            splits |= repeats is not None and _in_blocks(index, source, repeats)
            if restarts and _is_sorted_by(index) and _overlap(index, rows):
                splits, restarts = splits or not _OF_ONE_RUN.search(name), False
            if splits and _overlap(index, rows):
                raise _split_by(guess.table.names[place].strip(), has_runs)
    if restarts:
        raise Question(
            "the rows are in order of time, which starts again as in runs that were joined; add a "
            "column of runs, or give replication no column if all is one run"
        )


def _keep_only_true_runs(rows: Rows, source: np.ndarray) -> None:
    """In a log with dates, a column such as run_id may only group a few jobs."""
    cells = rows.cells
    if (
        "replication" in cells
        and rows.clock.origin
        and plain(cells.names["replication"]) != "replication"
    ):
        index = coded(cells.frame["replication"])[0][source]
        if len(index) < _FEWEST_IN_A_RUN * (index.max() + 1) and not _overlap(index, rows):
            name = cells.names.pop("replication")
            cells.frame = cells.frame.drop(columns="replication")
            cells.notes.append(f"{name} was ignored, as its values follow each other in time.")


def _restarts(rows: Rows) -> bool:
    """Whether the rows come in order of time, but for a few jumps back to the beginning."""
    if rows.source is not None or len(rows.arrival) < _FEWEST_IN_A_RUN:
        return False
    span = np.fmax.reduce(rows.arrival) - np.fmin.reduce(rows.arrival)
    back = np.diff(rows.arrival) < -span / 3
    for role in ("node", "class"):
        if role in rows.cells and back.any():
            index = rows.cells.words(role)[0]
            back &= not _is_sorted_by(index)
    return bool(0 < back.mean() < 1 / 10 and _overlap(np.cumsum(np.append(0, back)), rows))


def _is_sorted_by(index: np.ndarray) -> bool:
    return bool(0 < np.count_nonzero(np.diff(index)) < len(np.unique(index)))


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


def _in_blocks(index: np.ndarray, source: np.ndarray, visits: np.ndarray) -> bool:
    """Whether the file has each value's rows together, and the same customers under several."""
    apart = pair_keys(visits, index).max() + 1
    return _is_sorted_by(index[np.argsort(source)]) and bool(apart > 1.7 * (visits.max() + 1))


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


def _check_nodes(guess: Guess, rows: Rows, stays: np.ndarray) -> None:
    """Customers who go straight from one row to another are moving between nodes."""
    order = np.lexsort((rows.arrival, stays))
    same = np.diff(stays[order]) == 0
    gaps = rows.arrival[order][1:] - rows.end[order][:-1]
    chained = same & (gaps >= 0) & (gaps <= pd.Series(rows.end - rows.arrival).median())
    if rows.source is not None or np.count_nonzero(chained) <= max(len(stays) / 10, same.sum() / 2):
        return
    moves = {}
    for place in guess.unread(Kind.TEXT, Kind.NUMBER, Kind.DATE):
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
