"""A queue fed by Gaussian traffic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from netsim.errors import ModelError, located
from netsim.model.checks import NON_NEGATIVE, POSITIVE, Range, store, store_checked
from netsim.model.gaussian_inputs import GaussianInput, as_input
from netsim.model.tables import build

_SOURCES = Range("a whole number from 1 to 10^15", {"ge": 1, "le": 10**15}, whole=True)
_STEP = Range("a time from 1e-30 to 1e30", {"ge": 1e-30, "le": 1e30})
_STEPS_CHECKED_AT_ONCE = 64
_ROUNDING = 1e-6  # The share of any variance that may be put down to it.


@dataclass(frozen=True, kw_only=True)
class GaussianQueue:
    """An unbounded buffer, served at a constant rate and fed by independent Gaussian sources.

    Its metric `overflow` is the steady-state probability that the backlog reaches `level`:
    P(X_t ≥ level + (service_rate − mean_rate)·t for some t = step, 2·step, …), where X is the
    mean of the sources' centred traffic.

    Parameters
    ----------
    input : FractionalBrownian, IntegratedOU, mapping or callable
        A process, its table in a model file, or a function v(t): the variance of what one source
        sends in a time t.
    mean_rate, service_rate : float
        What arrives and what can be served in a unit of time, per source.
    level : float
        The backlog that counts as overflow, per source.
    sources : int
        How many there are.
    variance_scale : float
        A factor on the input's variance.
    step : float
        The time between observations of the backlog.

    Examples
    --------
    >>> queue = GaussianQueue(
    ...     input=lambda t: t**1.6, mean_rate=0.9, service_rate=1, level=0.3, sources=500
    ... )
    """

    input: GaussianInput | Mapping[str, Any] | Callable[[Any], Any]
    mean_rate: float
    service_rate: float
    level: float
    sources: int = 1
    variance_scale: float = 1.0
    step: float = 1.0

    def __post_init__(self) -> None:
        store_checked(
            self,
            mean_rate=NON_NEGATIVE,
            service_rate=POSITIVE,
            level=NON_NEGATIVE,
            sources=_SOURCES,
            variance_scale=POSITIVE,
            step=_STEP,
        )
        if self.mean_rate >= self.service_rate:
            raise ModelError(
                f"mean_rate ({self.mean_rate:g}) must be below service_rate "
                f"({self.service_rate:g}), or the backlog grows for ever; both are per source"
            )
        with located("input"):
            store(self, input=as_input(self.input))
            Traffic(self).factor(_STEPS_CHECKED_AT_ONCE)

    def to_dict(self) -> dict[str, Any]:
        """The tables of its model file. A variance function is only named."""
        return {"overflow": {**vars(self), "input": cast(GaussianInput, self.input).to_dict()}}


def read_overflow(table: object) -> GaussianQueue:
    return build(GaussianQueue, table)


class Traffic:
    """A queue's X, the mean of its sources, and the boundary φ. Time is counted in steps."""

    def __init__(self, queue: GaussianQueue) -> None:
        self._queue, self._input = queue, cast(GaussianInput, queue.input)
        self._scale = queue.variance_scale / queue.sources

    def boundary(self, steps: ArrayLike) -> np.ndarray:
        queue = self._queue
        with np.errstate(over="ignore"):
            drained = (queue.service_rate - queue.mean_rate) * queue.step * np.asarray(steps, float)
            return queue.level + drained

    def unchecked_variance(self, steps: ArrayLike) -> np.ndarray:
        with np.errstate(over="ignore"):
            return self._scale * self._input.variance(self._queue.step * np.asarray(steps, float))

    def variance(self, steps: np.ndarray) -> np.ndarray:
        """At whole steps, from the first on."""
        variances = self.unchecked_variance(steps)
        wrong = ~((variances > 1e-250) & (variances < 1e250))
        if wrong.any():
            at = wrong.argmax()
            raise ModelError(
                "the variance must be finite and above 0 (from 1e-250 to 1e250) at every step, "
                f"but at time {self._queue.step * steps[at]:g} it is {variances[at]:g}"
            )
        if (too_fast := variances > 1.001 * variances[0] * steps.astype(float) ** 2).any():
            raise self._invalid(steps[too_fast.argmax()], "it grows faster than t²")
        return variances

    def increment_covariance(self, lags: int) -> np.ndarray:
        return self._scale * self._input.increment_covariance(self._queue.step, lags)

    def negligible_eigenvalue(self, steps: int) -> float:
        """Of the increments' covariance. Adding e to eigenvalues adds at most e·t to Var X_t."""
        times = np.arange(1, steps + 1)
        return _ROUNDING * float((self.variance(times) / times).min())

    def factor(self, steps: int) -> np.ndarray:
        """A lower triangular L such that L·Lᵀ is the covariance of X over the first steps."""
        negligible, lags = self.negligible_eigenvalue(steps), np.arange(steps)
        covariance = self.increment_covariance(steps)[abs(lags[:, None] - lags)]
        # A very smooth input has a matrix that is singular, or within rounding of it.
        for nudge in (0, negligible):
            try:
                return np.linalg.cholesky(covariance + nudge * np.eye(steps)).cumsum(axis=0)
            except np.linalg.LinAlgError:
                continue
        raise self._invalid(steps, "the covariances that it implies are not positive semidefinite")

    def _invalid(self, steps: int, reason: str) -> ModelError:
        return ModelError(
            f"the variance function is not a valid one: by time {self._queue.step * steps:g} "
            f"{reason}, so no process with stationary increments has it; sums of terms such as "
            "a·t^p, with a > 0 and 0 < p < 2, are valid"
        )
