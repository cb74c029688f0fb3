"""Visits from a log that has one row for each event."""

import numpy as np
import pandas as pd

from netsim.external.logs.cells import Cells, coded

NONE = -1


def keys_of(cells: Cells, *roles: str) -> np.ndarray:
    """A number for each combination of these columns, of those that the log has."""
    keys = np.zeros(len(cells), np.int64)
    for role in roles:
        if role in cells:
            keys = pair_keys(keys, coded(cells.frame[role])[0])
    return keys


def pair_keys(keys: np.ndarray, index: np.ndarray) -> np.ndarray:
    """A number for each pair of a key and an index, which may be -1."""
    return pd.factorize(keys * (int(index.max(initial=0)) + 2) + index + 1)[0]


def match(
    keys: np.ndarray, time: np.ndarray, opens: np.ndarray, closes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Pair rows with one key, first in first out, whatever their order in the file.

    Returns the opening and the closing row of each pair. One that has no partner has NONE.
    """
    rows = np.concatenate([opens, closes])
    step = np.repeat([1, -1], [len(opens), len(closes)])
    order = np.lexsort((-step, time[rows], keys[rows]))
    rows, step, key = rows[order], step[order], keys[rows[order]]
    # A closing row is alone if it takes the count of open ones to a new low.
    balance = pd.Series(step).groupby(key).cumsum()
    lowest = balance.groupby(key).cummin().clip(upper=0)
    alone = (lowest < lowest.groupby(key).shift(fill_value=0)).to_numpy()
    opening, closing = step > 0, (step < 0) & ~alone
    first = np.searchsorted(key[opening], key[closing])
    turn = np.arange(len(first)) - np.searchsorted(key[closing], key[closing])
    partner = np.full(np.count_nonzero(opening), NONE)
    partner[first + turn] = rows[closing]
    return (
        np.concatenate([rows[opening], np.full(np.count_nonzero(alone), NONE)]),
        np.concatenate([partner, rows[alone]]),
    )


def at(time: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.where(rows == NONE, np.nan, time[rows])


def previous_end(case: np.ndarray, start: np.ndarray, end: np.ndarray) -> np.ndarray:
    """When each visit's case last finished something; failing that, when the case began."""
    turn = np.empty(len(case), np.int64)
    turn[np.lexsort((end, start, case))] = np.arange(len(case))
    time, is_end = np.concatenate([start, end]), np.repeat([False, True], len(case))
    cases = np.tile(case, 2)
    order = np.lexsort((2 * np.tile(turn, 2) + is_end, time, cases))
    is_first = np.diff(cases[order], prepend=-1) != 0
    known = pd.Series(np.where(is_end[order] | is_first, time[order], np.nan))
    found = np.empty(len(time))
    found[order] = known.groupby(cases[order]).ffill()
    return np.fmin(found[: len(case)], start)
