"""How much of a run's start to leave out, where no point proves that it has been forgotten.

Several streams all start empty, so they share their bias and not their noise. More streams narrow
the interval and leave the bias as it is; but their average shows the rise from empty more clearly.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from netsim.stats.cycle_sums import Rows
from netsim.stats.diagnostics import constant
from netsim.stats.intervals import Ratio, quotient
from netsim.stats.pooling import common_boundaries, sums_between

_FEWEST_BATCHES = 8
_CLEAR, _VERY_CLEAR = 4.0, 8.0  # Standard deviations.


def warm_up(rows: Rows, ratio: "RatiosOf", only_if_clear: bool) -> int:
    """The position from which one ratio's estimate has the least error (MSER).

    MSER alone also cuts away any high excursion in the first half, which biases a queue's mean
    low. So a start is cut if it is low, as an empty one is, or else only if it is a backlog.
    Several streams are judged together, by `shared_start`.
    """
    boundaries = common_boundaries([rows])
    if len(boundaries) <= _FEWEST_BATCHES:
        return 0
    totals, counts = ratio(sums_between(rows, boundaries))
    means = totals / np.maximum(counts, 1)
    means -= means[len(means) // 2 :].mean()
    left = np.arange(len(means), 0, -1)
    sums, squares = np.cumsum(means[::-1])[::-1], np.cumsum(means[::-1] ** 2)[::-1]
    errors = ((squares - sums**2 / left) / left**2)[: len(means) // 2]
    if _is_backlog(means, cut := int(errors.argmin())):
        return int(boundaries[cut])
    raises_the_mean = (sums / left >= sums[0] / left[0])[: len(errors)]
    cut = int(np.where(raises_the_mean, errors, np.inf).argmin())
    return 0 if only_if_clear and not _stands_out(-means, cut, _CLEAR) else int(boundaries[cut])


def _is_backlog(means: np.ndarray, cut: int) -> bool:
    """Whether the start is very high, and already so in its first batch."""
    return _stands_out(means, cut, _VERY_CLEAR) and bool(means[0] > means[:cut].mean() / 2)


def _stands_out(means: np.ndarray, cut: int, deviations: float) -> bool:
    """Whether the first stretch is that far above later ones of its length."""
    if cut == 0:
        return False
    later = np.convolve(means[cut:], np.ones(cut) / cut, "valid")
    return bool(means[:cut].mean() - later.mean() > deviations * later.std())


_PARTS = 16  # Of a stream. Each must hold a batch.
_STRONG = 0.7  # A correlation between neighbouring parts.
_LONGEST_RISE = 0.25  # Of a stream.
_ENOUGH_STREAMS = 128  # To measure a correlation.

RatiosOf = Callable[[np.ndarray], Sequence[Any]]
"""From rows of sums to numerators and denominators, with a column for each metric."""


class SharedStart(NamedTuple):
    skip: int
    unsettled: np.ndarray | bool
    """For each metric, whether the streams ended before it had forgotten their start."""


def shared_start(streams: Sequence[Rows], ratios: RatiosOf) -> SharedStart:
    """Leave out twice the rise: what sinks to the noise in one rise is far below it after two.

    The first metric speaks for the whole system. Any other counts if its rise is clear.
    """
    streams = _under_way(streams)
    boundaries = common_boundaries(streams)[:-1]  # The last batch may be cut short.
    if len(boundaries) <= _PARTS:
        metrics = ratios(np.zeros((1, streams[0].sums.shape[1])))[0].shape[1]
        return SharedStart(0, np.ones(metrics, bool))
    together = reduce(np.add, (sums_between(rows, boundaries) for rows in streams))
    rises, clear = _rises(*ratios(together)[:2])
    unsettled = clear & (boundaries[rises] > _LONGEST_RISE * boundaries[-1])
    unsettled |= _correlation_within(streams[:_ENOUGH_STREAMS], boundaries, ratios) > _STRONG
    rise = max(rises[0], rises[clear].max(initial=0))
    skip = boundaries[min(2 * rise + 1, (len(boundaries) - 1) // 2)]
    return SharedStart(int(skip), unsettled | unsettled[0])


def _under_way(streams: Sequence[Rows]) -> list[Rows]:
    """After Ctrl-C some have only begun."""
    ends = [rows.index["start"][-1] for rows in streams]
    least = np.median(ends) / 2
    return [rows for rows, end in zip(streams, ends, strict=True) if end >= least]


def _rises(totals: np.ndarray, lengths: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The batches that each metric takes to near its late level, and whether it began far off."""
    half = len(totals) // 2
    late = Ratio(totals[half:], lengths[half:])
    rounding = 1e-9 * np.abs(totals).max(axis=0)
    noise = np.maximum(late.spread / np.sqrt(len(late) - 1), rounding)
    off = quotient(totals - late.value * lengths, noise)
    off *= np.sign(off[:1])
    return (off <= 1).argmax(axis=0), off[0] > _CLEAR


def _correlation_within(
    streams: Sequence[Rows], boundaries: np.ndarray, ratios: RatiosOf
) -> np.ndarray:
    """Between neighbouring parts of one stream. It shows a long memory where noise hid the rise."""
    edges = boundaries[np.linspace(0, len(boundaries) - 1, _PARTS + 1).round().astype(int)][
        _PARTS // 4 :
    ]
    ratio = Ratio(*ratios(np.concatenate([sums_between(rows, edges) for rows in streams]))[:2])
    parts = ratio.standardized.reshape(len(streams), len(edges) - 1, -1)
    pairs = (parts[:, 1:] * parts[:, :-1]).sum(axis=(0, 1))
    return np.where(constant(ratio), 0, pairs * parts.shape[1] / (parts.shape[1] - 1))
