"""A network with some of its fields changed, which are named by paths such as doctor.servers."""

import inspect
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import Any

from netsim.errors import ModelError, located, unknown
from netsim.model.behaviour import FIELDS
from netsim.model.checks import NON_NEGATIVE, one_of
from netsim.model.classes import CustomerClass
from netsim.model.distribution_variants import vary_distribution
from netsim.model.network import Network
from netsim.model.node import Node
from netsim.model.schedules import ArrivalRates, Schedule, Shifts, is_list
from netsim.model.tables import read_arrivals, read_distribution
from netsim.rounding import significant

_NODE_FIELDS = tuple(inspect.signature(Node).parameters)
_CLASS_FIELDS = ("priority", "share", "at")
_TIME_FIELDS = ("period", "closes")
WHOLE = ""  # In place of a part's name, when a field is replaced outright.

Changes = dict[str, dict[str, Any]]
"""New values by field, and then by the part of it."""


def vary_network(network: Network, changes: Mapping[str, Any]) -> Network:
    time = {field: getattr(network, field) for field in _TIME_FIELDS}
    classes = {name: vars(each) | {"at": dict(each.at)} for name, each in network.classes.items()}
    at: dict[tuple[str | None, str], Changes] = defaultdict(lambda: defaultdict(dict))
    for path, value in changes.items():
        path, of_class = _in_dots(path), None
        if (field := path.casefold().removeprefix("time.")) in _TIME_FIELDS:
            time[field] = value
            continue
        if head(path) == "classes" and not _is_of_a_node(path, network):
            of_class, rest = _named(path.partition(".")[2], "class", classes, _CLASS_FIELDS)
            field, path = field_of(rest, _CLASS_FIELDS)
            if field != "at":
                classes[of_class][field] = value
                continue
        known = _NODE_FIELDS if of_class is None else FIELDS
        name, rest = _named(path, "node", network.nodes, known)
        with located(f"node {name!r}"):
            field, part = field_of(rest, known)
        at[of_class, name][field][part] = value
    return _rebuilt(network, at, classes, time)


def _rebuilt(
    network: Network,
    at: Mapping[tuple[str | None, str], Changes],
    classes: dict[str, dict[str, Any]],
    time: Mapping[str, Any],
) -> Network:
    nodes, day = dict(network.nodes), network._day
    for (of_class, name), changes in sorted(at.items(), key=lambda item: item[0][0] is not None):
        given = {field: getattr(nodes[name], field) for field in _NODE_FIELDS}
        if of_class is None:
            with located(f"node {name!r}"):
                nodes[name] = Node(**given | _varied(given, changes, day))
        else:
            own = classes[of_class]["at"].get(name, {})
            with located(f"class {of_class!r} at node {name!r}"):
                classes[of_class]["at"][name] = own | _varied(given | own, changes, day)
    built = {}
    for name, fields in classes.items():
        with located(f"class {name!r}"):
            built[name] = CustomerClass(**fields)
    return Network(nodes, built, **time)


def _in_dots(path: str) -> str:
    """A step may be named as a bin is: ward.servers@8 means ward.servers.8."""
    before, sign, start = path.rpartition("@")
    names_a_step = sign and before.casefold().endswith((".servers", ".arrivals", ".rates"))
    return f"{before}.{start}" if names_a_step else path


def _is_of_a_node(path: str, network: Network) -> bool:
    return "classes" in network.nodes and head(path.partition(".")[2]) in _NODE_FIELDS


def _named(
    path: str, what: str, names: Collection[str], fields: Collection[str]
) -> tuple[str, str]:
    """The name that a path starts with, and the rest. Names may hold dots, so take the longest."""
    splits = [(path[:at], path[at + 1 :]) for at, sign in enumerate(path) if sign == "."][::-1]
    at_fields = [split for split in splits if head(split[1]) in fields]
    for name, rest in (*at_fields, *splits):
        if name in names:
            return name, rest
    if head(path) == "nodes" and len(splits) > 1:
        return _named(path.partition(".")[2], what, names, fields)
    if path in names:
        example = "servers" if "servers" in fields else next(iter(fields))
        raise ModelError(f"say which field of {what} {path!r} to change, as in {path}.{example}")
    if not names:
        raise ModelError(f"the model has no {what} to change")
    if head(path) in fields:
        raise ModelError(f"say at which {what}, as in {next(iter(names))}.{path}")
    raise unknown(what, (at_fields or splits or [(path, "")])[-1][0], names)


def _varied(given: Mapping[str, Any], changes: Changes, day: float | None) -> dict[str, Any]:
    varied = {}
    for field, parts in changes.items():
        with located(field):
            varied[field] = _varied_field(field, parts.pop(WHOLE, given.get(field)), parts, day)
    return varied


def _varied_field(field: str, value: Any, parts: dict[str, Any], day: float | None) -> Any:
    if field in ("service", "patience", "arrivals") and isinstance(value, Mapping):
        value = (read_arrivals if field == "arrivals" else read_distribution)(value)
    if not parts:
        return value
    if field == "arrivals" and "rates" in parts:
        value = ArrivalRates(parts.pop("rates"))
    if field == "servers" and day and not isinstance(value, Shifts):
        value = Shifts(value if is_list(value) else [value])
    if isinstance(value, Schedule):
        return _with_steps(value, parts, day) if parts else value
    if field in ("service", "patience", "arrivals"):
        return vary_distribution(value, parts)
    if field in ("routing", "becomes") and isinstance(value or {}, Mapping):
        return {to: p for to, p in {**(value or {}), **parts}.items() if p is not None}
    raise no_parts(field, parts)


def _with_steps(schedule: Schedule, parts: Mapping[str, Any], day: float | None) -> Schedule:
    """A step is named by its start. A schedule of rates may also be scaled to a mean `rate`."""
    if day is None:
        raise ModelError("a schedule needs the model to have a period or a closing time")
    steps = {significant(start, 12): value for start, value in schedule._steps(day)}
    for part, value in parts.items():
        if part.casefold() == "rate" and isinstance(schedule, ArrivalRates):
            factor = NON_NEGATIVE.check("rate", value) / schedule._mean(day)
            steps = {start: rate * factor for start, rate in steps.items()}
            continue
        try:
            start = float(part.casefold().removeprefix("rates."))
        except ValueError:
            start = None
        if start not in steps:
            starts = ", ".join(f"{each:.12g}" for each in steps)
            raise ModelError(f"no step starts at {part}; name a step by its start, one of {starts}")
        steps[start] = value
    changed = list(steps.values()) if schedule.starts is None else list(steps.items())
    return type(schedule)(changed)  # type: ignore[call-arg]


def head(path: str) -> str:
    return path.partition(".")[0].strip().casefold()


def field_of(path: str, known: Collection[str]) -> tuple[str, str]:
    return one_of("field", head(path), known), path.partition(".")[2]


def no_parts(field: str, parts: Mapping[str, Any]) -> ModelError:
    return ModelError(f"it has no part {next(iter(parts))!r}; set {field} itself")
