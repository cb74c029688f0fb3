"""A model with some of its fields changed."""

import inspect
import reprlib
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from netsim.errors import ModelError, located, unknown
from netsim.model.checks import one_of
from netsim.model.distribution_variants import vary_distribution
from netsim.model.fluid import FluidQueue
from netsim.model.gaussian import GaussianQueue
from netsim.model.gaussian_inputs import as_input
from netsim.model.kinds import Model, not_a_model
from netsim.model.network import Network, Node
from netsim.model.tables import keyed, read_distribution

SomeModel = TypeVar("SomeModel", bound=Model)

_NODE_FIELDS = tuple(inspect.signature(Node).parameters)
_TIMES = ("service", "arrivals")
_SPREADS = {"variance", "a"}
_WHOLE = ""  # In place of a part's name, when a field is replaced outright.

_Changes = dict[str, dict[str, Any]]
"""New values by field, and then by the part of it."""


def vary(model: SomeModel, changes: Mapping[str, Any]) -> SomeModel:
    """Return a copy of a model with some fields changed, all at once.

    Parameters
    ----------
    model : Network, FluidQueue or GaussianQueue
        The model as it is.
    changes : mapping
        New values by field. A field is named by its keys in a model file, joined by dots, as in
        ``doctor.servers``, ``doctor.service.mean``, ``doctor.routing.lab`` or ``input.hurst``.

    Examples
    --------
    >>> import netsim
    >>> clinic = netsim.load(netsim.examples.path("clinic"))
    >>> vary(clinic, {"doctor.servers": 6}).nodes["doctor"].servers
    6
    """
    if not isinstance(model, Model):
        raise not_a_model(model)
    if not isinstance(changes, Mapping) or not all(isinstance(path, str) for path in changes):
        raise ModelError(
            'changes must map fields to values, as in {"doctor.servers": 6}, '
            f"not {reprlib.repr(changes)}"
        )
    varied: Any
    if isinstance(model, Network):
        varied = _vary_network(model, changes)
    else:
        varied = _vary_queue(model, changes)
    return varied


def _vary_network(network: Network, changes: Mapping[str, Any]) -> Network:
    by_node: dict[str, _Changes] = defaultdict(lambda: defaultdict(dict))
    for path, value in changes.items():
        name, rest = _node_of(path, network.nodes)
        with located(f"node {name!r}"):
            field, part = _field_of(rest, _NODE_FIELDS)
        by_node[name][field][part] = value
    nodes = dict(network.nodes)
    for name, of_node in by_node.items():
        with located(f"node {name!r}"):
            nodes[name] = _vary_node(nodes[name], of_node)
    return Network(nodes)


def _node_of(path: str, names: Collection[str]) -> tuple[str, str]:
    """Names may hold dots, so take the longest that a field follows."""
    splits = [(path[:at], path[at + 1 :]) for at, sign in enumerate(path) if sign == "."][::-1]
    at_fields = [split for split in splits if _head(split[1]) in _NODE_FIELDS]
    for name, rest in (*at_fields, *splits):
        if name in names:
            return name, rest
    if _head(path) == "nodes" and len(splits) > 1:
        return _node_of(path.partition(".")[2], names)
    if path in names:
        raise ModelError(f"say which field of node {path!r} to change, as in {path}.servers")
    if _head(path) in _NODE_FIELDS:
        raise ModelError(f"say at which node, as in {next(iter(names))}.{path}")
    raise unknown("node", (at_fields or splits or [(path, "")])[-1][0], names)


def _head(path: str) -> str:
    return path.partition(".")[0].strip().casefold()


def _field_of(path: str, known: Collection[str]) -> tuple[str, str]:
    return one_of("field", _head(path), known), path.partition(".")[2]


def _vary_node(node: Node, changes: _Changes) -> Node:
    given = {field: getattr(node, field) for field in _NODE_FIELDS}
    for field, parts in changes.items():
        value = parts.pop(_WHOLE, given[field])
        with located(field):
            if field in _TIMES:
                value = read_distribution(value) if isinstance(value, Mapping) else value
                value = vary_distribution(value, parts) if parts else value
            elif field == "routing" and isinstance(value or {}, Mapping):
                routes = {**(value or {}), **parts}
                value = {to: chance for to, chance in routes.items() if chance is not None}
            elif parts:
                raise _no_parts(field, parts)
        given[field] = value
    return Node(**given)


def _no_parts(field: str, parts: Mapping[str, Any]) -> ModelError:
    return ModelError(f"it has no part {next(iter(parts))!r}; set {field} itself")


def _vary_queue(queue: FluidQueue | GaussianQueue, changes: Mapping[str, Any]) -> Model:
    section = "fluid" if isinstance(queue, FluidQueue) else "overflow"
    known = list(inspect.signature(type(queue)).parameters)
    by_field: _Changes = defaultdict(dict)
    for path, value in changes.items():
        field, part = _field_of(path.partition(".")[2] if _head(path) == section else path, known)
        by_field[field][part] = value
    given = {}
    for field, parts in by_field.items():
        value = parts.pop(_WHOLE, getattr(queue, field, None))
        with located(field):
            if field == "input" and parts:
                value = _vary_input(value, parts)
            elif parts:
                raise _no_parts(field, parts)
        given[field] = value
    if isinstance(queue, GaussianQueue):
        return replace(queue, **given)
    # The variance stays as it was given, outright or as a multiple of the mean rate.
    replaced = _SPREADS if given.keys() & _SPREADS else set()
    kept = {key: value for key, value in queue.to_dict()[section].items() if key not in replaced}
    return FluidQueue(**kept | given)


def _vary_input(given: object, parts: Mapping[str, Any]) -> dict[str, Any]:
    old, new = as_input(given).to_dict(), keyed(parts)
    return old | new if new.get("process", old["process"]) == old["process"] else new
