"""The fields that say what customers do at a node. A class may replace a node's own."""

import math
import reprlib
from collections.abc import Callable, Mapping
from typing import Any

from netsim.errors import ModelError, located
from netsim.model.checks import LONGEST_TIME, MOST_INSIDE, PROBABILITY, SHORTEST_TIME, Range
from netsim.model.distribution import Distribution
from netsim.model.schedules import ArrivalRates, Schedule, is_list
from netsim.model.scipy_distribution import as_distribution

ROUNDING = 1e-9
"""Probabilities that sum to within this of 1 are taken to sum to 1."""

_POPULATION = Range(
    f"a whole number from 0 to {MOST_INSIDE // 2:,}", {"ge": 0, "le": MOST_INSIDE // 2}, whole=True
)


def left_over(chances: Mapping[str, float]) -> float:
    rest = 1 - math.fsum(chances.values())
    return rest if rest > ROUNDING else 0.0


def checked(field: str, value: Any) -> Any:
    """The value in the form in which it is kept. None stays None."""
    return None if value is None else _CHECKS[field](field, value)


def as_plain(value: Any) -> Any:
    """As a model file would give it."""
    if hasattr(value, "to_dict"):
        return value.to_dict()
    if isinstance(value, Schedule):
        return value._to_list()
    if isinstance(value, Mapping):
        return {key: as_plain(each) for key, each in value.items()}
    return list(value) if isinstance(value, tuple) else "inf" if value == math.inf else value


def _times(field: str, given: object) -> Distribution:
    with located(field):
        times = as_distribution(given)
        if times.mean > LONGEST_TIME or 0 < times.mean < SHORTEST_TIME:
            raise ModelError(
                f"the mean is {times.mean:g}; choose a unit of time that puts it between "
                f"{SHORTEST_TIME:g} and {LONGEST_TIME:g}"
            )
    return times


def _arrivals(field: str, given: object) -> Distribution | ArrivalRates:
    if isinstance(given, ArrivalRates):
        return given
    if (times := _times(field, given)).mean == 0:
        raise ModelError("arrivals: the mean interarrival time must be above 0")
    return times


def _chances_by_name(field: str, given: object) -> dict[str, float]:
    what, example = ("node", "doctor") if field == "routing" else ("class", "routine")
    if not isinstance(given, Mapping):
        raise ModelError(
            f"{field} must map {what} names to probabilities, such as {{{example} = 0.9}}"
        )
    verb = "routing to" if field == "routing" else "becoming"
    chances = {
        name: PROBABILITY.check(f"the probability of {verb} {name!r}", probability)
        for name, probability in given.items()
    }
    if (total := math.fsum(chances.values())) > 1 + ROUNDING:
        raise ModelError(f"{field} sums to {total:.10g}; lower it to 1 at most")
    return chances


def _chances(field: str, given: Any) -> tuple[float, ...]:
    chances = tuple(given) if is_list(given) else ()
    if not chances:
        raise ModelError(
            f"{field} must be a list of probabilities, such as [0.5, 0.3, 0.2], "
            f"not {reprlib.repr(given)}"
        )
    return tuple(PROBABILITY.check(f"each entry of {field}", each) for each in chances)


def _batch(field: str, given: object) -> tuple[float, ...]:
    chances = _chances(field, given)
    if abs((total := math.fsum(chances)) - 1) > ROUNDING:
        raise ModelError(
            f"batch gives the chances of 1, 2, 3, … customers, and must sum to 1, not {total:.10g}"
        )
    return chances


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "arrivals": _arrivals,
    "batch": _batch,
    "service": _times,
    "routing": _chances_by_name,
    "patience": _times,
    "balking": _chances,
    "population": _POPULATION.check,
    "becomes": _chances_by_name,
}
FIELDS = tuple(_CHECKS)
