"""Distributions of times that have no upper bound, and every family by its name in a model file.

All take keywords only, since `Exponential(2)` could mean a rate or a mean.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from netsim.errors import ModelError
from netsim.model.bounded_distributions import Deterministic, Empirical, Triangular, Uniform
from netsim.model.checks import COUNT, POSITIVE, Range, store, store_checked
from netsim.model.distribution import Distribution


@dataclass(frozen=True, init=False)
class Exponential(Distribution):
    """The exponential distribution. As interarrival times it gives a Poisson stream.

    Parameters
    ----------
    rate, mean : float
        The events in a unit of time, or the mean time. Give one of them.
    """

    mean: float

    def __init__(self, *, rate: float | None = None, mean: float | None = None) -> None:
        if (rate is None) == (mean is None):
            raise ModelError("an exponential takes either rate or mean; give one of them")
        if rate is not None:
            mean = 1 / POSITIVE.check("rate", rate)
        store(self, mean=POSITIVE.check("mean", mean))

    def sample(self, generator: Generator, count: int) -> np.ndarray:
        return generator.standard_exponential(count) * self.mean

    @property
    def rate(self) -> float:
        return 1 / self.mean

    @property
    def variance(self) -> float:
        return self.mean * self.mean

    @property
    def memoryless(self) -> bool:
        return True


@dataclass(frozen=True, kw_only=True)
class Erlang(Distribution):
    """The sum of equal exponential phases.

    Parameters
    ----------
    phases : int
        How many there are.
    mean : float
        The mean of their sum.
    """

    phases: int
    mean: float

    def __post_init__(self) -> None:
        store_checked(self, phases=COUNT, mean=POSITIVE)

    def sample(self, generator: Generator, count: int) -> np.ndarray:
        return generator.gamma(self.phases, self.mean / self.phases, count)

    @property
    def variance(self) -> float:
        return self.mean**2 / self.phases

    @property
    def memoryless(self) -> bool:
        return self.phases == 1


@dataclass(frozen=True, kw_only=True)
class _ByVariation(Distribution):
    mean: float
    scv: float

    @property
    def variance(self) -> float:
        return self.scv * self.mean**2

    @property
    def memoryless(self) -> bool:
        return self.scv == 1


@dataclass(frozen=True, kw_only=True)
class Gamma(_ByVariation):
    """The gamma distribution.

    Parameters
    ----------
    mean : float
        The mean time.
    scv : float
        The squared coefficient of variation: the variance over the squared mean.
    """

    def __post_init__(self) -> None:
        store_checked(self, mean=POSITIVE, scv=POSITIVE)

    def sample(self, generator: Generator, count: int) -> np.ndarray:
        return generator.gamma(1 / self.scv, self.mean * self.scv, count)


_OVERDISPERSED = Range("1 or more (for less, use a gamma)", {"ge": 1})


@dataclass(frozen=True, kw_only=True)
class Hyperexponential(_ByVariation):
    """A mixture of two exponentials, each of which contributes half of the mean.

    Parameters
    ----------
    mean : float
        The mean time.
    scv : float
        The variance over the squared mean, 1 or more.
    """

    def __post_init__(self) -> None:
        store_checked(self, mean=POSITIVE, scv=_OVERDISPERSED)

    def sample(self, generator: Generator, count: int) -> np.ndarray:
        slow = (1 - math.sqrt((self.scv - 1) / (self.scv + 1))) / 2
        share = np.where(generator.random(count) < slow, slow, 1 - slow)
        return generator.standard_exponential(count) * self.mean / (2 * share)


@dataclass(frozen=True, kw_only=True)
class Lognormal(Distribution):
    """The lognormal distribution.

    Parameters
    ----------
    mean, sd : float
        The mean and standard deviation of the time itself, not of its logarithm.
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        store_checked(self, mean=POSITIVE, sd=POSITIVE)

    def sample(self, generator: Generator, count: int) -> np.ndarray:
        spread = math.log1p((self.sd / self.mean) ** 2)
        return generator.lognormal(math.log(self.mean) - spread / 2, math.sqrt(spread), count)

    @property
    def variance(self) -> float:
        return self.sd**2


_WEIBULL_SHAPE = Range("a finite number, 0.02 or more", {"ge": 0.02})


@dataclass(frozen=True, kw_only=True)
class Weibull(Distribution):
    """The Weibull distribution.

    Parameters
    ----------
    shape : float
        At 1 it is exponential, and below 1 its tail is longer.
    mean : float
        The mean time.
    """

    shape: float
    mean: float

    def __post_init__(self) -> None:
        store_checked(self, shape=_WEIBULL_SHAPE, mean=POSITIVE)

    @property
    def _scale(self) -> float:
        return self.mean / math.gamma(1 + 1 / self.shape)

    def sample(self, generator: Generator, count: int) -> np.ndarray:
        return self._scale * generator.weibull(self.shape, count)

    @property
    def variance(self) -> float:
        return self._scale**2 * math.gamma(1 + 2 / self.shape) - self.mean**2

    @property
    def memoryless(self) -> bool:
        return self.shape == 1


_PARETO_SHAPE = Range("a finite number above 1, or the mean would be infinite", {"gt": 1})


@dataclass(frozen=True, kw_only=True)
class Pareto(Distribution):
    """The Pareto distribution of type I, not the Lomax.

    Parameters
    ----------
    shape : float
        The power of its tail, above 1. Moments of this order and higher are infinite.
    mean : float
        The mean time.
    """

    shape: float
    mean: float

    def __post_init__(self) -> None:
        store_checked(self, shape=_PARETO_SHAPE, mean=POSITIVE)
        store(self, tail_index=self.shape)

    def sample(self, generator: Generator, count: int) -> np.ndarray:
        return self.support[0] * (1 + generator.pareto(self.shape, count))

    @property
    def variance(self) -> float:
        return self.mean**2 / (self.shape * (self.shape - 2)) if self.shape > 2 else math.inf

    @property
    def support(self) -> tuple[float, float]:
        return self.mean * (self.shape - 1) / self.shape, math.inf


BY_NAME: dict[str, type[Distribution]] = {
    family.__name__.lower(): family
    for family in (
        Exponential,
        Deterministic,
        Uniform,
        Triangular,
        Erlang,
        Gamma,
        Hyperexponential,
        Lognormal,
        Weibull,
        Pareto,
        Empirical,
    )
}
