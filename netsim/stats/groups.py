"""Sums over consecutive groups of rows."""

from itertools import pairwise

import numpy as np

_WIDE = 128  # Columns. From here on `reduceat`, which goes down each column, is the slower.


def group_sums(rows: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """A row for each stretch from one of the rising `starts` to the next, or to the end."""
    if len(rows) == 0 or rows[0].size < _WIDE:
        return np.add.reduceat(rows, starts)
    sums = rows[starts]
    for group, (first, stop) in enumerate(pairwise([*starts.tolist(), len(rows)])):
        if stop > first + 1:
            rows[first:stop].sum(axis=0, out=sums[group])
    return sums
