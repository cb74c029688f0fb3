"""A distribution with some of its parameters changed."""

import inspect
import reprlib
from collections.abc import Mapping
from typing import Any

from netsim.errors import ModelError, unknown
from netsim.model.checks import FINITE, POSITIVE
from netsim.model.distribution import Distribution
from netsim.model.distributions import BY_NAME
from netsim.model.scipy_distribution import NewStyle, ScipyDistribution, as_distribution
from netsim.model.tables import family_named, keyed, read_distribution


def vary_distribution(given: object, parameters: Mapping[str, Any]) -> Distribution:
    """Any distribution takes `mean` or `rate`: if it has no such parameter, its times are scaled.

    `dist` changes the family, and keeps what the two have in common, the mean included.
    """
    changes = keyed(parameters)
    if "rate" in changes:
        if "mean" in changes:
            raise ModelError("rate and mean say the same thing; set one of them")
        changes["mean"] = 1 / POSITIVE.check("rate", changes.pop("rate"))
    if given is None:
        if "dist" not in changes:
            raise ModelError('the node has none yet, so set dist too, such as to "exponential"')
        return read_distribution(changes)
    times = as_distribution(given)
    if isinstance(times, ScipyDistribution) and "dist" not in changes:
        return _vary_scipy(times, changes)
    return _vary_own(times, changes)


def _vary_own(times: Distribution, changes: dict[str, Any]) -> Distribution:
    old = {**times.to_dict(), "mean": times.mean, "value": times.mean}
    name = family_named(changes.pop("dist", old["dist"]), BY_NAME, old | changes)
    known = inspect.signature(BY_NAME[name]).parameters
    mean = None if "mean" in known else changes.pop("mean", None)
    keyed(changes, dict.fromkeys([*known, "mean", "rate", "dist"]))
    table = {key: old[key] for key in known if key in old} | changes
    varied = read_distribution({"dist": name, **table})
    if mean is None:
        return varied
    if name == "deterministic":
        return read_distribution({"dist": name, "value": mean})
    factor = _factor(varied, mean)
    scaled = {
        key: [each * factor for each in value] if key == "values" else value * factor
        for key, value in table.items()
    }
    return read_distribution({"dist": name, **scaled})


def _vary_scipy(times: ScipyDistribution, changes: dict[str, Any]) -> Distribution:
    frozen, mean = times.frozen, changes.pop("mean", None)
    if isinstance(frozen, NewStyle):
        if changes or frozen.is_discrete:
            raise ModelError(f"{times!r} has no such parameter to set; replace it whole")
        return as_distribution(_factor(times, mean) * frozen.variable)
    family = getattr(frozen, "dist", frozen)
    if not callable(family) or not hasattr(family, "shapes"):
        raise ModelError(f"{reprlib.repr(frozen)} has no parameters to set; replace it whole")
    shapes = (family.shapes or "").replace(",", " ").split()
    names = [*shapes, "loc", *([] if hasattr(family, "pmf") else ["scale"])]
    table = dict(zip(names, getattr(frozen, "args", ()), strict=False))
    table |= getattr(frozen, "kwds", {})
    by_folded = {name.casefold(): name for name in names}
    for key, value in changes.items():
        if key not in by_folded:
            raise unknown(f"parameter of {times!r}", key, [*names, "mean", "rate", "dist"])
        table[by_folded[key]] = FINITE.check(key, value)
    varied = ScipyDistribution(family(**table))
    if mean is None:
        return varied
    if "scale" not in names:
        raise ModelError(f"{times!r} cannot be scaled to a mean; set {' or '.join(names)}")
    factor = _factor(varied, mean)
    table |= {"loc": table.get("loc", 0) * factor, "scale": table.get("scale", 1) * factor}
    return ScipyDistribution(family(**table))


def _factor(times: Distribution, mean: object) -> float:
    if times.mean == 0:
        raise ModelError("its times are all 0, so they cannot be scaled; replace it whole")
    return POSITIVE.check("mean", mean) / times.mean
