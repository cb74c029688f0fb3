"""Gaussian inputs with stationary increments. Each is known by its variance function."""

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netsim.errors import ModelError
from netsim.model.checks import FRACTION, POSITIVE, Range, one_of, store
from netsim.model.tables import build, keyed


class GaussianInput(ABC):
    """The traffic of one source, less its mean."""

    @abstractmethod
    def variance(self, times: ArrayLike) -> np.ndarray:
        """Return v(t), the variance of what arrives in a time t.

        Parameters
        ----------
        times : array_like
            The values of t.
        """

    def increment_covariance(self, step: float, lags: int) -> np.ndarray:
        """Return the covariances of what arrives in two steps that are 0, 1, … steps apart.

        Parameters
        ----------
        step : float
            The length of a step.
        lags : int
            How many covariances to give.
        """
        variances = np.append(0, self.variance(step * np.arange(1, lags + 1)))
        return np.append(variances[1], np.diff(variances, 2) / 2)

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The table that describes it in a model file."""


@dataclass(frozen=True, kw_only=True)
class FractionalBrownian(GaussianInput):
    """Fractional Brownian motion, with v(t) = t^2H, or a sum of independent ones.

    Parameters
    ----------
    hurst : float or list of float
        The Hurst parameter H of each term, between 0 and 1.
    weights : list of float, optional
        Factors on the variances of the terms.

    Examples
    --------
    >>> float(FractionalBrownian(hurst=[0.5, 0.75], weights=[1, 2]).variance(4))
    20.0
    """

    hurst: float | Sequence[float]
    weights: Sequence[float] | None = None

    def __post_init__(self) -> None:
        hursts = _each("hurst", self.hurst, FRACTION)
        store(self, hurst=hursts if len(hursts) > 1 else hursts[0])
        if self.weights is not None:
            weights = _each("weights", self.weights, POSITIVE)
            if len(weights) != len(hursts):
                raise ModelError(
                    f"weights has {len(weights)} values and hurst has {len(hursts)}; "
                    "give one weight for each"
                )
            store(self, weights=weights)

    @property
    def _terms(self) -> Iterable[tuple[float, float]]:
        powers = 2 * np.atleast_1d(self.hurst)
        return zip(self.weights or [1.0] * len(powers), powers, strict=True)

    def variance(self, times: ArrayLike) -> np.ndarray:
        times = np.asarray(times, float)
        return np.sum([weight * times**power for weight, power in self._terms], axis=0)

    def increment_covariance(self, step: float, lags: int) -> np.ndarray:
        # Second differences of v, as they stand, lose most of their digits at long lags.
        lag, total = np.arange(1.0, lags), np.zeros(lags)
        with np.errstate(divide="ignore"):
            after, before = np.log1p(1 / lag), np.log1p(-1 / lag)
        for weight, power in self._terms:
            correlation = lag**power * (np.expm1(power * after) + np.expm1(power * before)) / 2
            total += weight * step**power * np.append(1, correlation)
        return total

    def to_dict(self) -> dict[str, Any]:
        given = {name: value for name, value in vars(self).items() if value is not None}
        return {"process": "fbm", **{name: np.array(v).tolist() for name, v in given.items()}}


@dataclass(frozen=True)
class IntegratedOU(GaussianInput):
    """The integral of an Ornstein–Uhlenbeck rate: v(t) = t + e^−t − 1."""

    def variance(self, times: ArrayLike) -> np.ndarray:
        times = np.asarray(times, float)
        short = np.minimum(times, 1e-4)
        series = short**2 / 2 * (1 - short / 3 + short**2 / 12)
        return np.where(times < 1e-4, series, times + np.expm1(-times))

    def increment_covariance(self, step: float, lags: int) -> np.ndarray:
        later = math.expm1(-step) ** 2 / 2 * np.exp(-step * np.arange(lags - 1))
        return np.append(self.variance(step), later)

    def to_dict(self) -> dict[str, Any]:
        return {"process": "iou"}


@dataclass(frozen=True)
class VarianceFunction(GaussianInput):
    """A user's function, of an array of times or of one time."""

    function: Callable[[Any], Any]

    def __post_init__(self) -> None:
        try:
            at_zero = self._at(0.0)
        except ModelError:
            return  # A formula such as t·log t holds at 0 only as a limit.
        if math.isfinite(at_zero) and abs(at_zero) > 1e-9 * abs(self._at(1.0)):
            raise ModelError(
                f"a variance function must be 0 at time 0, not {at_zero:g}; "
                "give the variance of all that arrives in a time t"
            )

    def variance(self, times: ArrayLike) -> np.ndarray:
        times = np.asarray(times, float)
        try:
            with np.errstate(all="ignore"):
                values = np.asarray(self.function(times.copy()))
            if values.shape == times.shape and values.dtype.kind in "iuf":
                return values.astype(float)
        except Exception:
            pass  # It may take one time only. If it is at fault, it fails again below.
        return np.reshape([self._at(time) for time in times.ravel().tolist()], times.shape)

    def _at(self, time: float) -> float:
        try:
            with np.errstate(all="ignore"):
                return float(np.asarray(self.function(time)).item())
        except Exception as error:
            raise ModelError(
                f"the variance function must give a real number for every time above 0, but at "
                f"{time:g} it failed with {type(error).__name__}: {error}"
            ) from error

    def to_dict(self) -> dict[str, Any]:
        name = getattr(self.function, "__name__", type(self.function).__name__)
        return {"process": "function", "name": str(name)}


_BY_NAME: dict[str, type[GaussianInput]] = {"fbm": FractionalBrownian, "iou": IntegratedOU}


def as_input(given: object) -> GaussianInput:
    """From an input, its table in a model file, or a variance function."""
    if isinstance(given, GaussianInput):
        return given
    if isinstance(given, type) and issubclass(given, GaussianInput):
        raise ModelError(f"expected an object, as in {given.__name__}(...), and not its class")
    if callable(given):
        return VarianceFunction(given)
    if not isinstance(given, Mapping) or "process" not in (parameters := keyed(given)):
        raise ModelError(
            'expected a process, such as { process = "fbm", hurst = 0.8 } or { process = "iou" }, '
            f"or in Python a variance function, not {reprlib.repr(given)}"
        )
    name = str(parameters.pop("process")).strip().casefold()
    if name == "function":
        raise ModelError("a table cannot hold a variance function; pass it to GaussianQueue")
    if name == "iou" and parameters:
        raise ModelError(f"the process 'iou' has no parameters; remove {next(iter(parameters))!r}")
    return build(_BY_NAME[one_of("process", name, _BY_NAME)], parameters)


def _each(field: str, given: object, allowed: Range) -> tuple[float, ...]:
    given = given.tolist() if isinstance(given, np.ndarray) else given
    several = given if isinstance(given, list | tuple) and given else [given]
    return tuple(allowed.check(field, value) for value in several)
