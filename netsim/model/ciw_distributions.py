"""Ciw's distributions as netsim's. They are read by their attributes, so Ciw is not imported."""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from netsim.errors import ModelError
from netsim.model.bounded_distributions import Deterministic, Empirical, Triangular, Uniform
from netsim.model.distribution import Distribution
from netsim.model.distributions import (
    Erlang,
    Exponential,
    Gamma,
    Hyperexponential,
    Lognormal,
    Weibull,
)
from netsim.model.scipy_distribution import ScipyDistribution

_FINEST_CHANCE = 100_000  # The most copies of its values that a Pmf is spread over.
_NEGLIGIBLE = 1e-13


def kind_of(given: Any) -> str:
    """The name of one of Ciw's own classes or functions. A user's subclass may do anything."""
    named = given if hasattr(given, "__name__") else type(given)
    is_own = named.__module__.partition(".")[0] == "ciw"
    return named.__name__ if is_own else f"your own {named.__name__}"


def refusal(what: str, way_out: str) -> ModelError:
    return ModelError(f"{what} cannot be carried over from Ciw; {way_out}")


def times_of(given: Any) -> Distribution | None:
    if given is None:
        return None
    if (kind := kind_of(given)) not in _TIMES:
        raise refusal(f"the distribution {kind}", "give an Empirical sample of it instead")
    return _TIMES[kind](given)


def sizes_of(given: Any) -> dict[int, float]:
    """The chance of each size of a batch, which may be 0."""
    kind = kind_of(given)
    chances: Counter[Any] = Counter()
    if kind == "Deterministic":
        chances[given.value] = 1
    elif kind == "Empirical":
        chances.update(given.observations)
    elif kind == "Pmf":
        for value, chance in zip(given.values, given.probs, strict=True):
            chances[value] += chance
    elif kind in ("Poisson", "Geometric", "Binomial"):
        law = _TIMES[kind](given).frozen
        chances.update({size: law.pmf(size) for size in range(int(law.isf(_NEGLIGIBLE)) + 1)})
    if not chances or any(size != int(size) for size in chances):
        raise refusal(f"a batch size from {kind}", "give a Pmf of whole numbers")
    return {int(size): float(chance / chances.total()) for size, chance in chances.items()}


def _lognormal(given: Any) -> Distribution:
    """Ciw's parameters are those of the logarithm."""
    mean = math.exp(given._mean + given._sd**2 / 2)
    return Lognormal(mean=mean, sd=mean * math.sqrt(math.expm1(given._sd**2)))


def _normal(given: Any) -> Distribution:
    """Ciw draws again until the value is positive."""
    ends = [-given._mean / given._sd, math.inf]
    return ScipyDistribution.named(name="truncnorm", args=ends, loc=given._mean, scale=given._sd)


def _hyperexponential(given: Any) -> Distribution:
    parts = [chance / rate for chance, rate in zip(given.probs, given.rates, strict=True)]
    if len(parts) != 2 or not math.isclose(*parts):
        raise refusal(
            "a HyperExponential other than two phases with balanced means",
            "give an Empirical sample of it instead",
        )
    second = 2 * sum(part / rate for part, rate in zip(parts, given.rates, strict=True))
    return Hyperexponential(mean=sum(parts), scv=second / sum(parts) ** 2 - 1)


def _pmf(given: Any) -> Distribution:
    chances = [Fraction(chance).limit_denominator(_FINEST_CHANCE) for chance in given.probs]
    copies = math.lcm(*(chance.denominator for chance in chances))
    if copies > _FINEST_CHANCE or sum(chances) != 1:
        raise refusal("a Pmf with such fine probabilities", "round them to five decimals")
    counts = (int(chance * copies) for chance in chances)
    pairs = zip(given.values, counts, strict=True)
    return Empirical(values=[value for value, count in pairs for _ in range(count)])


_TIMES: Mapping[str, Callable[[Any], Any]] = {
    "Exponential": lambda d: Exponential(rate=d.rate),
    "Deterministic": lambda d: Deterministic(value=d.value),
    "Uniform": lambda d: Uniform(low=d.lower, high=d.upper),
    "Triangular": lambda d: Triangular(low=d.lower, mode=d.mode, high=d.upper),
    "Gamma": lambda d: Gamma(mean=d.shape * d.scale, scv=1 / d.shape),
    "Erlang": lambda d: Erlang(phases=d.num_phases, mean=d.num_phases / d.rate),
    "Weibull": lambda d: Weibull(shape=d.shape, mean=d.scale * math.gamma(1 + 1 / d.shape)),
    "Empirical": lambda d: Empirical(values=d.observations),
    "Lognormal": _lognormal,
    "Normal": _normal,
    "HyperExponential": _hyperexponential,
    "Pmf": _pmf,
    "Poisson": lambda d: ScipyDistribution.named(name="poisson", args=[d.rate]),
    "Geometric": lambda d: ScipyDistribution.named(name="geom", args=[d.prob]),
    "Binomial": lambda d: ScipyDistribution.named(name="binom", args=[d.n, d.prob]),
}
