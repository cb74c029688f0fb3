"""The difference of two estimates, as a ratio whose rows can be judged like cycles.

To first order an estimate's error is a sum over batches, Σ V_j/Σα. Where two runs have common
random numbers and batches, the error of their difference is the sum of the batches' differences.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netsim.stats.control_variates import LEAST_GAIN, gains
from netsim.stats.diagnostics import FEWEST_WITH_EVENT
from netsim.stats.intervals import Ratio, quotient
from netsim.stats.pooling import group_starts
from netsim.stats.quantiles import Quantile

_LOPSIDED = 4.0  # One arm of a quantile's interval over the other, past which it is at a jump.


class Linearised(NamedTuple):
    """One run's estimates. Each array has a column for each metric."""

    values: np.ndarray
    errors: np.ndarray
    """What each batch adds to the value's error."""
    ratio: Ratio
    seldom: np.ndarray
    """Whether too few batches bear on it."""
    at_jump: np.ndarray
    """Whether it is a quantile that a small error could move across a gap."""


def linearised(ratio: Ratio, names: Sequence[str], quantiles: Mapping[str, Quantile]) -> Linearised:
    """`names` are those of the ratio's columns, and its rows are batches."""
    values, errors = ratio.value.copy(), quotient(ratio.residuals, ratio.lengths.sum(axis=0))
    seldom = np.count_nonzero(ratio.lengths, axis=0) < FEWEST_WITH_EVENT
    at_jump = np.zeros(len(names), bool)
    spreads = ratio.grouped(group_starts(np.ones(len(ratio)), 32)).standard_error()
    for index, name in enumerate(names):
        if name in quantiles:
            values[index], slope, at_jump[index] = _quantile_and_slope(
                quantiles[name], ratio.value[index], 2 * spreads[index]
            )
            errors[:, index] *= slope
            with_event = np.count_nonzero(ratio.totals[:, index])
            seldom[index] |= values[index] > 0 and with_event < FEWEST_WITH_EVENT
    return Linearised(values, errors, ratio, seldom, at_jump)


def _quantile_and_slope(
    quantile: Quantile, seen: float, half_width: float
) -> tuple[float, float, bool]:
    """The slope is against the share above it, which was `seen` and is known to ± `half_width`."""
    survival, share, *_ = quantile
    value = survival.quantile(share)
    if half_width == 0:
        return value, 0.0, False
    low, high = survival.interval(share, seen, seen - half_width, seen + half_width)
    shorter, longer = sorted([value - low, high - value])
    return value, (high - low) / (2 * half_width), longer > _LOPSIDED * shorter


def with_controls(
    plain: Sequence[Linearised], controlled: Sequence[Linearised], sizes: np.ndarray
) -> tuple[list[Linearised], np.ndarray]:
    """Both runs' estimates, with control variates where they help the difference, and the gains.

    Common random numbers may already have cancelled all that the controls explain.
    """
    before, after = (second.errors - first.errors for first, second in (plain, controlled))
    gain = gains(before, before - after, sizes)
    helps = gain > LEAST_GAIN
    chosen = [
        one._replace(
            values=np.where(helps, other.values, one.values),
            errors=np.where(helps, other.errors, one.errors),
        )
        for one, other in zip(plain, controlled, strict=True)
    ]
    return chosen, np.where(helps, gain, 1)


def batches_that_differ(first: Ratio, second: Ratio) -> np.ndarray:
    """For each metric, how many do by more than the clock's rounding."""
    same_totals = np.isclose(first.totals, second.totals, rtol=1e-8, atol=0)
    same_lengths = np.isclose(first.lengths, second.lengths, rtol=1e-8, atol=0)
    return (~same_totals | (~same_lengths & (first.totals != 0))).sum(axis=0)


def as_ratio(values: np.ndarray, errors: np.ndarray, sizes: np.ndarray) -> Ratio:
    """The ratio that has these values, and these errors as its residuals."""
    shares = np.broadcast_to((sizes / max(sizes.sum(), 1))[:, None], errors.shape)
    return Ratio(values * shares + errors, shares)
