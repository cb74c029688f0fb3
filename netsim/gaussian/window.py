"""Overflow within a horizon, what its estimators share, and plain Monte-Carlo."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator
from scipy.special import log_ndtr, ndtri_exp

from netsim.gaussian.paths import exact_paths
from netsim.model.gaussian import Traffic
from netsim.theory.gaussian import check_within_reach, log_sum, standardized


class Window:
    """The steps 1, 2, …, T. Entry i of each array belongs to step i + 1."""

    def __init__(self, traffic: Traffic, steps: int) -> None:
        times = np.arange(1, steps + 1)
        self.steps, self.half = steps, steps // 2
        self.boundary, self.variance = traffic.boundary(times), traffic.variance(times)
        distances = standardized(self.boundary, self.variance)
        check_within_reach(distances.min())
        self.most_likely_step = int(distances.argmin()) + 1
        self.log_chances = log_ndtr(-distances)
        self.log_union = log_sum(self.log_chances)
        """Of Σp_t, which no probability of overflow in the window exceeds."""
        self.paths = exact_paths(traffic, steps)
        self._by_lag = np.concatenate([self.variance[-2::-1], [0], self.variance[:-1]])

    def regression(self, indices: np.ndarray) -> np.ndarray:
        """ψ_t = Γ_ts/Γ_ss, with a row for each index of a step s."""
        at = self.variance[indices, None]
        rows = np.lib.stride_tricks.sliding_window_view(self._by_lag, self.steps)
        slopes = rows[self.steps - 1 - indices]
        np.subtract(self.variance, slopes, out=slopes)
        slopes += at
        slopes *= 0.5 / at
        return slopes


def normal_above(log_chances: np.ndarray, generator: Generator) -> np.ndarray:
    """Standard normal variates, each given that it lies in the upper tail of this chance."""
    return -ndtri_exp(log_chances - generator.standard_exponential(len(log_chances)))


class Weights(NamedTuple):
    """An entry for each path, in units of the estimator's scale so that none underflows."""

    values: np.ndarray
    """Their mean is the estimate."""
    late: np.ndarray
    """The part of each value that half the horizon would have missed."""
    minima: np.ndarray | None = None
    """The bridge's Ȳ."""


class Estimator(Protocol):
    name: str
    window: Window
    log_scale: float

    def weigh(self, paths: np.ndarray, generator: Generator) -> Weights:
        """From paths of the plain process, which it may overwrite."""


class Plain:
    """Counts the paths that overflow."""

    name = "plain"

    def __init__(self, window: Window) -> None:
        self.window, self.log_scale = window, 0.0

    def weigh(self, paths: np.ndarray, generator: Generator) -> Weights:
        over = paths >= self.window.boundary
        values = over.any(axis=1).astype(float)
        return Weights(values, values * ~over[:, : self.window.half].any(axis=1))
