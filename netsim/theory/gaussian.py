"""What the chances of overflow at single times, p_t = P(X_t ≥ φ_t), say about overflow at any.

Formula numbers are those of Lukashenko, Morozov and Pagano, "Performance analysis of Bridge
Monte-Carlo estimator". Time is counted in steps, and chances are kept as logarithms.
"""

import math
import sys
from collections.abc import Callable

import numpy as np
from scipy.special import log_ndtr

from netsim.errors import ModelError
from netsim.model.gaussian import Traffic

_PROBES = np.unique(np.geomspace(1, 1e15, 4000).round())
_FARTHEST = 1e4  # Standard deviations. Beyond, the logarithms themselves lose their digits.
_NEVER = 1e100


def standardized(boundary: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """φ_t/√Γ_tt, kept low enough to square."""
    with np.errstate(over="ignore"):
        return np.minimum(boundary / np.sqrt(variance), _NEVER)


def log_sum(logs: np.ndarray) -> float:
    return float(np.logaddexp.reduce(logs, initial=-np.inf))


def check_within_reach(distance: float) -> None:
    if distance > _FARTHEST:
        raise ModelError(
            f"overflow is always more than {_FARTHEST:,.0f} standard deviations away, which is "
            "too far to estimate; check that level and the rates are per source, and in the "
            "units of the variance"
        )


class OverflowChances:
    """p_t over all time, from probes under 1% apart. A sum of inputs may have several peaks."""

    def __init__(self, traffic: Traffic) -> None:
        self._traffic = traffic
        nearest = int(self._distances(_PROBES).argmin())
        self._has_peak = nearest < len(_PROBES) - 1
        around = _PROBES[max(nearest - 1, 0) : nearest + 2]
        self.most_likely_step = int(self._nearest(around[0], around[-1], np.round))
        self._steps = np.union1d(_PROBES, [self.most_likely_step])
        distances = self._distances(self._steps)
        check_within_reach(distances.min())
        self._log_chances = log_ndtr(-distances)
        self.log_peak = float(self._log_chances.max())

    def steps_for(self, share: float) -> int:
        """The horizon after which p_t stays below this share of its peak."""
        matter = self._log_chances >= self.log_peak + math.log(share)
        last = np.flatnonzero(matter)[-1]
        return int(self._steps[min(last + 1, len(self._steps) - 1)])

    def beyond(self, horizon: int) -> tuple[float, float]:
        """The logarithms of the largest p_t after the horizon, and of their sum."""
        steps = np.union1d(self._steps[self._steps > horizon], [horizon + 1])
        log_chances = log_ndtr(-self._distances(np.append(1, steps))[1:])
        widths = np.diff(steps, append=steps[-1] + 1)
        return float(log_chances.max()), log_sum(log_chances + np.log(widths))

    def approximations(self) -> dict[str, float]:
        """Those that a float can hold.

        The large-buffer formula (5), applied to all the sources together, is also (9). It takes
        the most likely time from all real times, and the many-sources formula (10) from the steps.
        """
        if not self._has_peak:
            return {}
        step = self.most_likely_step
        time = self._nearest(max(step - 1, 1e-9), step + 1, np.asarray)
        logs = {
            "large-buffer": -(self._between_steps(np.array([time, step])).min() ** 2) / 2,
            "many-sources": self.log_peak,
        }
        values = {name: math.exp(log) for name, log in logs.items()}
        return {name: value for name, value in values.items() if value >= sys.float_info.min}

    def _distances(self, steps: np.ndarray) -> np.ndarray:
        return standardized(self._traffic.boundary(steps), self._traffic.variance(steps))

    def _between_steps(self, times: np.ndarray) -> np.ndarray:
        """The same, where the variance need not be valid: the model does not use it there."""
        variances = self._traffic.unchecked_variance(times)
        return standardized(self._traffic.boundary(times), np.fmax(variances, sys.float_info.min))

    def _nearest(self, low: float, high: float, snap: Callable[[np.ndarray], np.ndarray]) -> float:
        """Close in on the time at which the boundary is fewest standard deviations away."""
        for _ in range(6):
            times = np.unique(snap(np.geomspace(low, high, 65)))
            best = int(self._between_steps(times).argmin())
            low, high = times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)]
        return float(times[best])
