"""A distribution for a log's services, patience or interarrival times: a family, or the data."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import gamma, gammaincc, ndtr

from netsim.model.bounded_distributions import Deterministic, Empirical, Uniform
from netsim.model.distribution import Distribution
from netsim.model.distributions import Exponential, Gamma, Hyperexponential, Lognormal, Weibull
from netsim.rounding import significant
from netsim.stats.survival import LifeTable, maximised

_FEWEST_FOR_A_SHAPE = 20
_SLIGHT = 0.01  # A gap between two survival functions that no queue would notice.
_SLIGHT_SCV = 0.1  # Of the mean square.
_SURE = 3.5  # Standard errors.
_FEW_CENSORED = 0.02
_VALUES = (100, 200, 500, 1000, 2000)


class Times(NamedTuple):
    values: np.ndarray
    ended: np.ndarray
    """False where only a lower bound is known."""

    @classmethod
    def whole(cls, values: np.ndarray) -> "Times":
        """With none censored."""
        return cls(values, np.ones(len(values), bool))

    def only(self, which: np.ndarray) -> "Times":
        return Times(self.values[which], self.ended[which])


class FittedTimes(NamedTuple):
    distribution: Distribution
    standard_error: float
    """Of its mean."""
    basis: str
    """How it was chosen, as a part of a sentence."""


class _Family(NamedTuple):
    """By its mean and one positive shape. `start` gives about the shape that has some scv."""

    survival: Callable[[float, float, np.ndarray], np.ndarray]
    make: Callable[[float, float], Distribution]
    start: Callable[[float], float] | None


def _lognormal(mean: float, scv: float, times: np.ndarray) -> np.ndarray:
    spread = math.log1p(scv)
    return ndtr((math.log(mean) - spread / 2 - np.log(times)) / math.sqrt(spread))


def _hyperexponential(mean: float, excess: float, times: np.ndarray) -> np.ndarray:
    slow = (1 - math.sqrt(excess / (excess + 2))) / 2
    fast = 1 - slow
    return slow * np.exp(-2 * slow * times / mean) + fast * np.exp(-2 * fast * times / mean)


_FAMILIES = (
    _Family(
        lambda mean, _, t: np.exp(-t / mean), lambda mean, _: Exponential(mean=tidy(mean)), None
    ),
    _Family(
        lambda mean, scv, t: gammaincc(1 / scv, t / (mean * scv)),
        lambda mean, scv: Gamma(mean=tidy(mean), scv=tidy(scv, 3)),
        lambda scv: scv,
    ),
    _Family(
        _lognormal,
        lambda mean, scv: Lognormal(mean=tidy(mean), sd=tidy(mean * math.sqrt(scv))),
        lambda scv: scv,
    ),
    _Family(
        lambda mean, shape, t: np.exp(-((t * gamma(1 + 1 / shape) / mean) ** shape)),
        lambda mean, shape: Weibull(mean=tidy(mean), shape=tidy(max(shape, 0.05), 3)),
        lambda scv: scv**-0.5,
    ),
    _Family(
        _hyperexponential,
        lambda mean, excess: Hyperexponential(mean=tidy(mean), scv=tidy(1 + excess, 3)),
        lambda scv: max(scv - 1, 0.1),
    ),
)


def tidy(number: float, digits: int = 4) -> float:
    """As a fitted model's file shows it."""
    return significant(number, digits)


def fit_times(times: Times, tick: float) -> FittedTimes:
    """At least one time must have ended. `tick` is the step of the log's clock, or 0."""
    values, ended = times
    seen, count = values[ended], int(ended.sum())
    is_whole = count >= (1 - _FEW_CENSORED) * len(values)
    mean = values.sum() / count
    error = (seen.std() if is_whole and count > 1 else mean) / math.sqrt(count)
    if mean == 0 or (count > 2 and np.ptp(seen) <= 1e-6 * mean and values.max() <= 1.01 * seen[0]):
        return FittedTimes(Deterministic(value=tidy(seen[0], 6)), 0, "all alike")
    if count < _FEWEST_FOR_A_SHAPE:
        return FittedTimes(Exponential(mean=tidy(mean, 3)), error, "too few to show a shape")
    table = LifeTable.of(values, ended, tick)
    scv = max(seen.var() / seen.mean() ** 2, 1e-6) if is_whole else 1.0
    fits = sorted(
        (_fit(family, table, mean, scv, count) for family in _FAMILIES), key=lambda fit: fit[0]
    )
    for _, family, own_mean, shape, own_error in fits:
        # A queue feels the mean most, so it is kept as observed wherever that is known.
        found = family.make(mean if is_whole else own_mean, shape)
        if _follows(table, partial(family.survival, own_mean, shape)) and (
            not is_whole or _has_spread_of(seen, found)
        ):
            return FittedTimes(found, error if is_whole else own_error, "this family fits")
    if is_whole:
        half = math.sqrt(3) * seen.std()
        if half <= 1.05 * mean and _follows(
            table, lambda t: ((mean + half - t) / (2 * half)).clip(0, 1)
        ):
            half = min(half, mean)
            return FittedTimes(
                Uniform(low=tidy(mean - half), high=tidy(mean + half)), error, "this family fits"
            )
    data = _summarised(np.sort(seen) * mean / seen.mean()) if is_whole else _continued(table, times)
    error = error if is_whole else math.inf
    return FittedTimes(
        Empirical(values=list(map(tidy, data))),
        error,
        "no family fits, so these stand for the data",
    )


def _fit(
    family: _Family, table: LifeTable, mean: float, scv: float, count: int
) -> tuple[float, _Family, float, float, float]:
    """Schwarz's criterion, the family, its mean and shape, and the error of that mean."""

    def parameters(logs: np.ndarray) -> tuple[float, float]:
        return mean * math.exp(np.clip(logs[0], -9, 9)), math.exp(np.clip(logs[-1], -14, 7))

    def log_likelihood(logs: np.ndarray) -> float:
        return table.log_likelihood(partial(family.survival, *parameters(logs)))

    start = [0.0] if family.start is None else [0.0, math.log(family.start(scv))]
    best, error = maximised(log_likelihood, start)
    own_mean, shape = parameters(best)
    criterion = len(start) * max(math.log(count), 7) - 2 * log_likelihood(best)
    return criterion, family, own_mean, shape, own_mean * error


def _follows(table: LifeTable, survival: Callable[[np.ndarray], np.ndarray]) -> bool:
    with np.errstate(all="ignore"):
        gaps = np.abs(survival(table.edges) - table.survival)
    return bool((gaps <= _SLIGHT + _SURE * table.standard_errors).all())


def _has_spread_of(seen: np.ndarray, found: Distribution) -> bool:
    """Waits grow with the mean square, which a few long times can decide."""
    squares = seen * seen
    allowed = _SLIGHT_SCV * squares.mean() + 2 * squares.std() / math.sqrt(len(seen))
    return bool(abs(found.variance + found.mean**2 - squares.mean()) <= allowed)


def _summarised(ordered: np.ndarray) -> np.ndarray:
    """The means of equal parts: as few as keep the mean square."""
    sums = np.append(0, ordered.cumsum())
    for count in (count for count in _VALUES if count < len(ordered)):
        ends = np.interp(np.linspace(0, len(ordered), count + 1), np.arange(len(sums)), sums)
        means = np.maximum(np.diff(ends), 0) * count / len(ordered)
        if count == _VALUES[-1] or (means**2).mean() >= 0.98 * (ordered**2).mean():
            return means
    return ordered


def _continued(table: LifeTable, times: Times) -> np.ndarray:
    """Quantiles of the survival function. Beyond the data it goes on at their latest hazard."""
    seen = np.sort(times.values[times.ended])
    late = seen[-max(len(seen) // 4, 10)]
    exposure = np.maximum(times.values - late, 0).sum()
    mean_rest = exposure / max(np.count_nonzero(seen > late), 1)
    last = max(int(table.edges.searchsorted(seen[-3], "right")), 1)
    edges, survival = table.edges[:last], table.survival[:last]
    above = 1 - (np.arange(_VALUES[1]) + 0.5) / _VALUES[1]
    beyond = mean_rest * np.log(np.maximum(survival[-1] / above, 1))
    return np.interp(-above, -survival, edges) + beyond
