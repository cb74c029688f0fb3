"""A scipy.stats distribution, frozen or of the newer kind, as one of netsim's."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from netsim.errors import ModelError, unknown
from netsim.model.distribution import Distribution

_ROUNDING = 1e-9  # Of the mean. A cut at -mu/sd lands this near to 0.
_FAR_OUT = np.array([1e6, 1e11, 1e16])  # Times the median.


class NewStyle:
    """Gives a random variable, such as `scipy.stats.Normal()`, a frozen distribution's methods."""

    def __init__(self, variable: Any) -> None:
        self.variable, self.name = variable, " ".join(str(variable).split())
        self.is_discrete = any("Discrete" in kind.__name__ for kind in type(variable).__mro__)
        self.support, self.mean, self.median = variable.support, variable.mean, variable.median
        self.logpdf = variable.logpmf if self.is_discrete else variable.logpdf

    def rvs(self, size: int, random_state: Generator) -> np.ndarray:
        return self.variable.sample(size, rng=random_state)

    def stats(self, moments: str) -> float:
        if moments == "k":
            return self.variable.kurtosis() - 3
        return self.variable.variance() if moments == "v" else self.variable.skewness()


class ScipyDistribution(Distribution):
    def __init__(self, frozen: Any) -> None:
        self.frozen = frozen
        self._family = getattr(frozen, "dist", frozen)
        try:
            low, high = map(float, frozen.support())
            self.mean = _quietly(frozen.mean)
        except (TypeError, ValueError):
            raise ModelError(
                f"{self!r} needs one value for each parameter, as in scipy.stats.gamma(2, scale=3)"
            ) from None
        self._support = max(low, 0.0), high
        if math.isnan(low):
            raise ModelError(f"{self!r} has parameters that SciPy does not accept")
        if low < 0 and not -low < _ROUNDING * self.mean < math.inf:
            raise ModelError(
                f"{self!r} can go negative (down to {low:g}), and a time cannot; "
                "use one that starts at 0 or above, such as scipy.stats.truncnorm or a gamma"
            )
        if not low - _ROUNDING <= self.mean < math.inf or self._power <= 1:
            raise ModelError(f"{self!r} has no finite mean, so there is no steady state")

    @classmethod
    def named(cls, *, name: str, args: Sequence[float] = (), **keywords: float) -> Distribution:
        """Rebuild one from what `to_dict` gives."""
        from scipy import stats

        families = stats.rv_continuous | stats.rv_discrete
        known = [key for key, value in vars(stats).items() if isinstance(value, families)]
        if name not in known:
            raise unknown("SciPy distribution", name, known)
        try:
            frozen = getattr(stats, name)(*args, **keywords)
        except (TypeError, ValueError) as error:
            raise ModelError(f"scipy.stats.{name} rejects these parameters: {error}") from None
        return cls(frozen)

    def sample(self, generator: Generator, count: int) -> np.ndarray:
        unshifted, shift = self._split_at_loc
        return np.maximum(shift + unshifted.rvs(size=count, random_state=generator), 0.0)

    @cached_property
    def _split_at_loc(self) -> tuple[Any, float]:
        """SciPy casts discrete draws to whole numbers, which would drop a fractional `loc`."""
        if not hasattr(self._family, "pmf") or self._family is self.frozen:
            return self.frozen, 0.0
        args, keywords, shapes = self.frozen.args, dict(self.frozen.kwds), self._family.numargs
        shift = args[shapes] if len(args) > shapes else keywords.pop("loc", 0)
        return self._family(*args[:shapes], **keywords), float(shift)

    @cached_property
    def _power(self) -> float:
        """The α of a tail that falls as t^−α, read off the density; otherwise infinite.

        Beyond α, SciPy's formulas and integrals for moments give numbers that mean nothing.
        """
        if math.isfinite(self._support[1]):
            return math.inf
        unshifted, _ = self._split_at_loc
        density = getattr(unshifted, "logpmf", None) or unshifted.logpdf
        times = _FAR_OUT * (abs(_quietly(unshifted.median)) or 1)
        times = times.round() if self._is_discrete else times
        try:
            logs = [_quietly(density, time) for time in times]
        except (ArithmeticError, ValueError, RuntimeError):
            return math.inf
        if not all(map(math.isfinite, logs)):
            return math.inf
        nearer, farther = -np.diff(logs) / np.diff(np.log(times)) - 1
        return round(float(farther), 3) if math.isclose(nearer, farther, rel_tol=0.01) else math.inf

    @cached_property
    def variance(self) -> float:
        return self.moment("v")

    @cached_property
    def tail_index(self) -> float:  # type: ignore[override]
        """If it is known only to lie between two whole numbers, the middle is given."""
        if math.isinf(self._support[1]) and math.isinf(self._power):
            for order, letter in enumerate("vsk", start=2):
                if math.isinf(self.moment(letter)):
                    return order - 0.5
        return self._power if self._power <= 4 else math.inf

    def moment(self, letter: str) -> float:
        """The variance, skewness or excess kurtosis, by its first letter."""
        if "vsk".index(letter) + 2 >= self._power:
            return math.inf
        moment = _quietly(self.frozen.stats, moments=letter)
        return math.inf if math.isnan(moment) or (letter == "v" and moment < 0) else moment

    @property
    def support(self) -> tuple[float, float]:
        return self._support

    @property
    def atoms(self) -> Sequence[float]:
        if hasattr(self._family, "xk"):
            return (self._family.xk - self._family.xk.min() + self._support[0]).tolist()
        return (self._support[0], 1.0) if self._is_discrete else ()

    @property
    def _is_discrete(self) -> bool:
        return getattr(self._family, "is_discrete", hasattr(self._family, "pmf"))

    @property
    def memoryless(self) -> bool:
        return self._name == "expon" and self._support[0] == 0

    @property
    def _name(self) -> str:
        return getattr(self._family, "name", None) or type(self._family).__name__

    def to_dict(self) -> dict[str, Any]:
        args = [np.asarray(value).tolist() for value in getattr(self.frozen, "args", ())]
        keywords = getattr(self.frozen, "kwds", {})
        plain = {key: np.asarray(value).tolist() for key, value in keywords.items()}
        return {"dist": "scipy", "name": self._name, "args": args, **plain}

    def __repr__(self) -> str:
        return f"scipy.stats.{self._name}"


def _quietly(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> float:
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # Integrals that diverge are what we are asking about.
        return float(function(*arguments, **keywords))


def as_distribution(given: object) -> Distribution:
    if isinstance(given, Distribution):
        return given
    if all(hasattr(given, method) for method in ("rvs", "support", "mean", "stats")):
        return ScipyDistribution(given)
    if all(hasattr(given, method) for method in ("sample", "support", "icdf", "skewness")):
        if isinstance(given, type):
            raise ModelError(f"expected an object, as in {given.__name__}(...), and not its class")
        return ScipyDistribution(NewStyle(given))
    raise ModelError(
        f"{given!r} is not a distribution; use one such as netsim.Exponential(mean=2), "
        "netsim.Deterministic(value=2) or one from scipy.stats"
    )
