"""The estimator as a plain function of two arrays."""

from numbers import Real
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from netsim.errors import ModelError, unknown
from netsim.stats.estimate import Estimate
from netsim.stats.grid import CELLS
from netsim.stats.intervals import Ratio, skewed_quantiles
from netsim.stats.pooling import group_starts

_FEWEST_TO_RESAMPLE = 10


def ratio_interval(
    totals: ArrayLike,
    lengths: ArrayLike,
    *,
    lag: int = 0,
    confidence: float = 0.95,
    interval: str = "normal",
) -> Estimate:
    """Estimate E Y / E α from cycles (Y_j, α_j) that you have cut yourself.

    With r = ΣY/Σα and V = Y − r·α, the normal interval is r ± z·σ/(ᾱ·√n), where
    σ² = var(V) + 2·Σ cov(V_j, V_{j+k}) over k = 1…lag. If that is not positive, var(V) is used.

    Parameters
    ----------
    totals, lengths : array_like
        Y and α, one of each for every cycle.
    lag : int
        Cycles that are further apart than this must be independent.
    confidence : float
        The interval's level.
    interval : str
        `normal`, or `bootstrap`, which corrects for skew.

    Returns
    -------
    Estimate
        It has no interval if the cycles are too few for the lag, or do not vary at all.

    Examples
    --------
    >>> estimate = ratio_interval([3, 1, 8, 2, 6], [2, 1, 3, 1, 3])
    >>> round(estimate.value, 3), round(estimate.low, 3), round(estimate.high, 3)
    (2.0, 1.463, 2.537)
    """
    ratio = Ratio(_column("totals", totals), _column("lengths", lengths))
    if len(ratio.totals) != len(ratio.lengths):
        raise ModelError(
            f"there are {len(ratio.totals)} totals and {len(ratio.lengths)} lengths; "
            "give one of each for every cycle"
        )
    if not ratio.lengths.sum() > 0:
        raise ModelError("the lengths must sum to more than 0")
    if not isinstance(lag, int | np.integer) or lag < 0:
        raise ModelError(f"lag must be a whole number, 0 or more, not {lag!r}")
    if not (isinstance(confidence, Real) and 0 < confidence < 1):
        raise ModelError(f"confidence must be between 0 and 1, not {confidence!r}")
    if interval not in ("normal", "bootstrap"):
        raise unknown("interval", interval, ("normal", "bootstrap"))

    value, error = float(ratio.value[0]), float(ratio.standard_error(lag)[0])
    fewest = lag + (2 if interval == "normal" else _FEWEST_TO_RESAMPLE)
    if len(ratio) < fewest or error <= 1e-14 * abs(value):
        return Estimate(value)
    below = above = NormalDist().inv_cdf((1 + confidence) / 2)
    if interval == "bootstrap":
        pooled = ratio.grouped(group_starts(np.ones(len(ratio)), CELLS))
        below, above = skewed_quantiles(pooled, confidence)[:, 0].tolist()
    return Estimate(value, value - below * error, value + above * error)


def _column(name: str, given: ArrayLike) -> np.ndarray:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    if values.ndim != 1 or not np.isfinite(values).all():
        raise ModelError(f"{name} must be a sequence of finite numbers, one for each cycle")
    return values[:, None]
