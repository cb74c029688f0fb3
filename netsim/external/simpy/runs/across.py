"""Tests across runs that are taken to be replications of one scenario."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.special import chdtri, fdtrc, ndtri, stdtrit

from netsim.rounding import significant
from netsim.stats.estimate import Estimate

_UNALIKE = 2e-3  # The chance that true replications are taken for different scenarios.
_LEEWAY = 1.5  # For intervals that are somewhat too narrow.
_MOST_SCENARIOS, _MOST_SPLITS = 8, 50
_SLIGHT, _SETTLED, _LATEST = 0.005, 0.95, 0.3


def form_groups(values: Sequence[np.ndarray]) -> bool:
    """Whether the runs' values differ by their order, as in a loop over scenarios.

    Each array is one metric's values, which should be about normal.
    """
    usable = [v for v in values if np.isfinite(v).all() and np.ptp(v) > 1e-9 * np.abs(v).max()]
    designs = list(_designs(len(usable[0]))) if usable else []
    tests = (_chance(each, design) for each in usable for design in designs)
    return min(tests, default=1) * len(usable) * len(designs) < _UNALIKE and bool(designs)


def _designs(runs: int) -> Iterator[np.ndarray]:
    """A trend, a change at one run, and scenarios in equal blocks or in turn."""
    order = np.arange(runs)
    yield order[:, None].astype(float)
    for first in np.unique(np.linspace(2, runs - 2, _MOST_SPLITS).astype(int)) if runs > 3 else ():
        yield (order >= first)[:, None].astype(float)
    for count in range(2, min(_MOST_SCENARIOS, runs // 2) + 1):
        if runs % count == 0:
            yield np.eye(count)[order % count, 1:]
            yield np.eye(count)[order * count // runs, 1:]


def _chance(values: np.ndarray, design: np.ndarray) -> float:
    values, design = values - values.mean(), design - design.mean(axis=0)
    left = values - design @ np.linalg.lstsq(design, values)[0]
    spare = len(values) - 1 - design.shape[1]
    share = max(float(left @ left / (values @ values)), 1e-12)
    return float(fdtrc(design.shape[1], spare, max(1 / share - 1, 0) * spare / design.shape[1]))


def spread_too_far(metrics: Sequence[Sequence[Estimate]], confidence: float) -> bool:
    """Whether the runs differ by more than their own steady-state intervals allow."""
    for estimates in metrics:
        values = np.array([e.value for e in estimates if e.half_width])
        widths = np.array([e.half_width for e in estimates if e.half_width])
        if len(values) > 1:
            variance = np.mean(widths**2) / ndtri((1 + confidence) / 2) ** 2
            usual = chdtri(len(values) - 1, _UNALIKE / len(metrics)) * _LEEWAY
            if len(values) * values.var() > usual * variance:
                return True
    return False


def steady_interval(value: float, own: Sequence[Estimate], confidence: float) -> Estimate:
    """Around the average of runs that have steady-state intervals of their own."""
    sides = np.array([(e.value - e.low, e.high - e.value) for e in own if e.low is not None])  # type: ignore[operator]
    # Runs too short for intervals of their own share a bias that no number of them removes.
    if len(sides) < max(2, 0.9 * len(own)):
        return Estimate(value)
    # Each run is biased by about its squared relative error, which averaging does not shrink.
    error = np.median(sides.mean(axis=1)) / ndtri((1 + confidence) / 2)
    bias = error * min(error / abs(value), 1) if value else 0
    below, above = np.sqrt((sides**2).mean(axis=0) / len(own)) + bias
    lowest, highest = min(e.low for e in own if e.low is not None), max(e.high or 0 for e in own)
    return Estimate(
        value,
        float(max(value - below, min(lowest, value))),
        float(min(value + above, max(highest, value))),
    )


def on_the_start(numbers: np.ndarray, times: np.ndarray, start: float) -> Mapping[str, object]:
    """Whether the empty start `shows` after `start`, and a `warm_up` that would hide it, or None.

    `numbers` has a row for each run, with the mean number inside between each two of `times`.
    """
    numbers = numbers[:, np.isfinite(numbers).all(axis=0)]
    if numbers.shape[1] < 16 or not numbers.any():
        return {}
    later = np.array_split(numbers[:, int(_LATEST * numbers.shape[1]) :], 4, axis=1)
    level = numbers[:, numbers.shape[1] // 2 :].mean(axis=1)
    if any(_differs(part.mean(axis=1) - level, 0.001, 0.05 * level.mean()) for part in later):
        return {"shows": True, "warm_up": None}
    settled = 1 + int(np.argmax(numbers.mean(axis=0) >= _SETTLED * level.mean()))
    first = int(times.searchsorted(start))
    early = numbers[:, first:settled]
    effect = _SLIGHT * level.mean() * (numbers.shape[1] - first) / max(early.shape[1], 1)
    if not early.size or not _differs(early.mean(axis=1) - level, 0.05, effect):
        return {"shows": False, "warm_up": None}
    if settled > _LATEST * numbers.shape[1]:
        return {"shows": True, "warm_up": None}
    return {"shows": True, "warm_up": _rounded_up(2 * (times[settled] - times[0]))}


def _differs(differences: np.ndarray, chance: float, least: float) -> bool:
    error = differences.std(ddof=1) / math.sqrt(len(differences))
    return abs(differences.mean()) > max(
        stdtrit(len(differences) - 1, 1 - chance / 2) * error, least
    )


def _rounded_up(amount: float) -> float:
    unit = 10 ** (math.floor(math.log10(amount)) - 1)
    return significant(math.ceil(amount / unit) * unit, 2)
