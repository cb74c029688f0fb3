"""Lukashenko, Morozov and Pagano, "Performance analysis of Bridge Monte-Carlo estimator".

The bridge Y_t = X_t − ψ_t·X_τ is independent of X_τ. A path overflows just when X_τ is at least
Ȳ = min (φ_t − Y_t)/ψ_t, so its chance of that given the bridge, Φ̄(Ȳ/√Γ_ττ), is its weight.
"""

import math

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr

from netsim.gaussian.window import Weights, Window, normal_above


class NoBridge(Exception):
    """ψ is not above 0 at some step."""

    def __init__(self, step: int, slope: float) -> None:
        self.step, self.slope = step, slope


class Bridge:
    name = "bridge"

    def __init__(self, window: Window, step: int) -> None:
        slopes = window.regression(np.array([step - 1]))[0]
        if slopes.min() <= 0:
            raise NoBridge(int(slopes.argmin()) + 1, float(slopes.min()))
        self.window, self.step, self.log_scale = window, step, window.log_union
        self._slopes, self._inverse_slopes = slopes, 1 / slopes
        self._ceiling = float(window.boundary[step - 1])
        self._deviation = math.sqrt(window.variance[step - 1])

    def weigh(self, paths: np.ndarray, generator: Generator) -> Weights:
        tied, half = paths[:, self.step - 1].copy(), self.window.half
        room = np.subtract(self.window.boundary, paths, out=paths)
        room *= self._inverse_slopes
        early = tied + room[:, :half].min(axis=1, initial=np.inf)
        minima = np.minimum(early, tied + room[:, half:].min(axis=1))
        values, late = self._weight(minima), np.zeros(len(paths))
        later = minima < early
        late[later] = values[later] - self._weight(early[later])
        return Weights(values, late, np.minimum(minima, self._ceiling))

    def overflowing(
        self, paths: np.ndarray, minima: np.ndarray, generator: Generator
    ) -> np.ndarray:
        """The same bridges, with X_τ drawn anew above Ȳ."""
        heights = self._deviation * normal_above(log_ndtr(-minima / self._deviation), generator)
        return paths + np.outer(heights - paths[:, self.step - 1], self._slopes)

    def bounds(self, lowest: float) -> dict[str, float]:
        """The paper's bounds (13) on the estimate and their gap (14), from the lowest Ȳ seen."""
        span, distance = self._ceiling - lowest, self._ceiling / self._deviation
        lower, upper = np.exp(log_ndtr([-distance, -lowest / self._deviation])).tolist()
        density = math.exp(-distance * distance / 2) / math.sqrt(2 * math.pi)
        return {
            "lower": lower,
            "upper": upper,
            "gap": upper - lower,
            "linear_gap": density * span / self._deviation,
            "ceiling": self._ceiling,
            "span": span,
            "standard_span": span / self._deviation,
        }

    def _weight(self, minima: np.ndarray) -> np.ndarray:
        # The limit is for a pilot's conditioned paths: a plain one passes it once in e^150.
        return np.exp(np.minimum(log_ndtr(-minima / self._deviation) - self.log_scale, 150))
