"""From the rows of one or more streams to pooled cycles."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from netsim.stats.cycle_sums import Rows
from netsim.stats.groups import group_sums
from netsim.stats.moments import LagMoments


@dataclass(frozen=True)
class Cycles:
    """Pooled cycles in the order of the run, stream after stream."""

    sums: np.ndarray
    sizes: np.ndarray
    """In customers or slots."""
    count: int
    """The cuts used, before pooling."""
    unfinished: int = 0
    """The total size of the last cycles that were cut short."""
    moments: Sequence[LagMoments] = ()
    unsettled: np.ndarray | bool = False
    """For each metric, whether the streams ended before it had forgotten their start."""


def pooled_cycles(streams: Sequence[Rows], skip: int = 0) -> Cycles:
    """Join rows from point to point, from each stream's first point at or after `skip`.

    With no point at all, all rows make one unfinished cycle, which still gives values.
    """
    sums, sizes, count, unfinished = [], [], 0, 0
    for rows in streams:
        index, end = rows.index[:-1], rows.index[-1]
        points = np.flatnonzero(index["at_point"] & (index["start"] >= skip))
        if len(points) == 0:
            unfinished += 0 if end["at_point"] else int(end["start"])
            continue
        sums.append(group_sums(rows.sums, points))
        sizes.append(np.diff(index["start"][points], append=end["start"]))
        count += int(end["cuts_before"] - index["cuts_before"][points[0]])
        if not end["at_point"]:
            count, unfinished = count - 1, unfinished + int(sizes[-1][-1])
    if not sums:
        whole = np.sum([rows.sums.sum(axis=0) for rows in streams], axis=0)
        size = sum(int(rows.index["start"][-1]) for rows in streams)
        return Cycles(whole[None], np.array([size]), 0, size)
    moments = [rows.moments for rows in streams if rows.moments is not None]
    return Cycles(np.concatenate(sums), np.concatenate(sizes), count, unfinished, moments)


def group_starts(sizes: np.ndarray, groups: int) -> np.ndarray:
    """Where to join consecutive cycles into at most this many groups of about equal size."""
    if len(sizes) <= groups:
        return np.arange(len(sizes))
    middles = np.cumsum(sizes) - sizes / 2
    group = np.minimum(middles * groups // max(sizes.sum(), 1), groups - 1)
    return np.flatnonzero(np.diff(group, prepend=-1))


def regrouped(cycles: Cycles, groups: int) -> Cycles:
    starts = group_starts(cycles.sizes, groups)
    sums, sizes = group_sums(cycles.sums, starts), np.add.reduceat(cycles.sizes, starts)
    return replace(cycles, sums=sums, sizes=sizes)


def effective_count(weights: np.ndarray) -> np.ndarray:
    """How many equal weights would be as concentrated as those in each column."""
    scaled = weights / np.maximum(weights.max(axis=0), np.finfo(float).tiny)
    return scaled.sum(axis=0) ** 2 / np.maximum((scaled * scaled).sum(axis=0), 1)


def common_boundaries(streams: Iterable[Rows]) -> np.ndarray:
    """The batch boundaries that all of these have reached and kept.

    They fall at the same customers whatever the detector or the model.
    """
    return reduce(
        np.intersect1d, (rows.index["start"][~rows.index["at_point"]] for rows in streams)
    )


def sums_between(rows: Rows, boundaries: np.ndarray) -> np.ndarray:
    """A row for each stretch from one of the boundaries to the next."""
    if len(boundaries) < 2:
        return rows.sums[:0]
    edges = rows.index["start"].searchsorted(boundaries)
    return group_sums(rows.sums[: edges[-1]], edges[:-1])
