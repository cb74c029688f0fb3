"""Distributions of times that have an upper bound."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from netsim.errors import ModelError
from netsim.model.checks import NON_NEGATIVE, store, store_checked
from netsim.model.distribution import Distribution


@dataclass(frozen=True, kw_only=True)
class Deterministic(Distribution):
    """A time that never varies.

    Parameters
    ----------
    value : float
        The time, 0 or more.
    """

    value: float

    def __post_init__(self) -> None:
        store_checked(self, value=NON_NEGATIVE)
        store(self, mean=self.value)

    def sample(self, generator: Generator, count: int) -> np.ndarray:
        return np.full(count, self.value)

    @property
    def variance(self) -> float:
        return 0.0

    @property
    def support(self) -> tuple[float, float]:
        return self.value, self.value


@dataclass(frozen=True, kw_only=True)
class _Bounded(Distribution):
    low: float
    high: float

    def __post_init__(self) -> None:
        store_checked(self, low=NON_NEGATIVE, high=NON_NEGATIVE)
        if self.low > self.high:
            raise ModelError(f"low ({self.low:g}) is above high ({self.high:g}); swap them")

    @property
    def support(self) -> tuple[float, float]:
        return self.low, self.high


@dataclass(frozen=True, kw_only=True)
class Uniform(_Bounded):
    """The uniform distribution.

    Parameters
    ----------
    low, high : float
        The shortest and the longest time.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        store(self, mean=(self.low + self.high) / 2)

    def sample(self, generator: Generator, count: int) -> np.ndarray:
        return generator.uniform(self.low, self.high, count)

    @property
    def variance(self) -> float:
        return (self.high - self.low) ** 2 / 12


@dataclass(frozen=True, kw_only=True)
class Triangular(_Bounded):
    """The triangular distribution.

    Parameters
    ----------
    low, high, mode : float
        The shortest, the longest and the most likely time.
    """

    mode: float

    def __post_init__(self) -> None:
        super().__post_init__()
        store_checked(self, mode=NON_NEGATIVE)
        if not self.low <= self.mode <= self.high:
            raise ModelError(
                f"mode ({self.mode:g}) must lie between low ({self.low:g}) and high ({self.high:g})"
            )
        store(self, mean=(self.low + self.mode + self.high) / 3)

    def sample(self, generator: Generator, count: int) -> np.ndarray:
        if self.low == self.high:
            return np.full(count, self.low)
        return generator.triangular(self.low, self.mode, self.high, count)

    @property
    def variance(self) -> float:
        rise, width = self.mode - self.low, self.high - self.low
        return (rise**2 + width**2 - rise * width) / 18


@dataclass(frozen=True, kw_only=True)
class Empirical(Distribution):
    """Observed times, resampled as they are.

    Parameters
    ----------
    values : list of float
        The times. One that is repeated is drawn more often.
    """

    values: Sequence[float]
    _array: ClassVar[np.ndarray]

    def __post_init__(self) -> None:
        if isinstance(self.values, str | Mapping) or not isinstance(self.values, Iterable):
            raise ModelError("values must be a list of times, such as [1.5, 2, 4]")
        values = tuple(NON_NEGATIVE.check("each of the values", value) for value in self.values)
        if not values:
            raise ModelError("values is empty; give at least one time")
        store(self, values=values, _array=np.array(values), mean=sum(values) / len(values))

    def sample(self, generator: Generator, count: int) -> np.ndarray:
        return self._array[generator.integers(len(self._array), size=count)]

    @property
    def variance(self) -> float:
        return float(self._array.var())

    @property
    def support(self) -> tuple[float, float]:
        return float(self._array.min()), float(self._array.max())

    @property
    def atoms(self) -> Sequence[float]:
        return np.unique(self._array).tolist()

    def to_dict(self) -> dict[str, Any]:
        return {"dist": "empirical", "values": list(self.values)}
