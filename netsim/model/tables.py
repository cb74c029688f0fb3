"""Build model objects from the tables of a model file."""

import functools
import inspect
import reprlib
import unicodedata
from collections.abc import Callable, Collection, Mapping
from typing import Any, TypeVar

from netsim.errors import ModelError, located, unknown
from netsim.model.behaviour import FIELDS
from netsim.model.checks import one_of
from netsim.model.classes import CustomerClass
from netsim.model.distribution import Distribution
from netsim.model.distributions import BY_NAME
from netsim.model.network import Network
from netsim.model.node import Node
from netsim.model.schedules import ArrivalRates
from netsim.model.scipy_distribution import ScipyDistribution

Built = TypeVar("Built")


def folded(key: object) -> str:
    """A key as it is compared."""
    return unicodedata.normalize("NFC", str(key)).strip().casefold()


def keyed(table: object, known: Collection[str] | None = None) -> dict[str, Any]:
    """A table with its keys in lower case, all of them known."""
    if not isinstance(table, Mapping):
        raise ModelError(f"expected a table of keys and values, not {reprlib.repr(table)}")
    values: dict[str, Any] = {}
    for key, value in table.items():
        name = folded(key)
        if known is not None and name not in known:
            raise unknown("key", key, known)
        if name in values:
            raise ModelError(f"the key {name!r} is given twice; keep one")
        values[name] = value
    return values


def build(
    constructor: Callable[..., Built], table: object, **readers: Callable[[Any], Any]
) -> Built:
    """Call a constructor with a table's keys, passing the named ones through their readers."""
    parameters = inspect.signature(constructor).parameters
    named = {name: p for name, p in parameters.items() if p.kind is not p.VAR_KEYWORD}
    given = keyed(table, named if len(named) == len(parameters) else None)
    for name, parameter in named.items():
        if name not in given and parameter.default is parameter.empty:
            raise ModelError(f"the key {name!r} is missing")
    return constructor(**_read(given, readers))


def _read(given: dict[str, Any], readers: Mapping[str, Callable[[Any], Any]]) -> dict[str, Any]:
    for name, read in readers.items():
        if name in given:
            with located(name):
                given[name] = read(given[name])
    return given


def read_distribution(table: object) -> Distribution:
    example = '{ dist = "exponential", mean = 2.0 }'
    if not isinstance(table, Mapping) or "dist" not in (parameters := keyed(table)):
        raise ModelError(f"expected a distribution with the key 'dist', such as {example}")
    name = family_named(parameters.pop("dist"), [*BY_NAME, "scipy"], parameters)
    if name == "scipy":
        return build(ScipyDistribution.named, parameters, name=folded)
    return build(BY_NAME[name], parameters)


def family_named(name: object, known: Collection[str], parameters: Mapping[str, Any]) -> str:
    if folded(name) in ("normal", "norm", "gaussian", "gauss", "truncnorm", "truncated normal"):
        mean, sd = parameters.get("mean"), parameters.get("sd")
        if not (isinstance(mean, int | float) and isinstance(sd, int | float) and sd > 0):
            mean, sd = 10, 2
        raise ModelError(
            "a normal distribution can go negative, and a time cannot; for one that is cut off "
            f'at 0, write {{ dist = "scipy", name = "truncnorm", args = [{-mean / sd!r}, inf], '
            f"loc = {mean!r}, scale = {sd!r} }}, whose first number is -mean/sd and whose mean is "
            'somewhat above loc; or use "lognormal", which takes mean and sd as they are'
        )
    return one_of("distribution", folded(name), known)


def read_arrivals(table: object) -> Distribution | ArrivalRates:
    if isinstance(table, Mapping) and "rates" in keyed(table):
        return build(ArrivalRates, table)
    return read_distribution(table)


def read_network(nodes: object, classes: object = None, time: object = None) -> Network:
    """From the tables under these three headings."""
    classes = {} if classes is None else classes
    if not isinstance(nodes, Mapping):
        raise ModelError("nodes must be tables with names, each headed [nodes.NAME]")
    if not isinstance(classes, Mapping):
        raise ModelError("classes must be tables with names, each headed [classes.NAME]")
    readers: dict[str, Callable[[Any], Any]] = {
        "service": read_distribution,
        "patience": read_distribution,
        "arrivals": read_arrivals,
        "routing": functools.partial(_by_known_name, what="node", known=nodes),
        "becomes": functools.partial(_by_known_name, what="class", known=classes),
    }
    read_at = functools.partial(_read_at, nodes=nodes, readers=readers)
    built_nodes, built_classes = {}, {}
    for name, table in nodes.items():
        with located(f"node {name!r}"):
            built_nodes[name] = build(Node, table, **readers)
    for name, table in classes.items():
        with located(f"class {name!r}"):
            built_classes[name] = build(CustomerClass, table, at=read_at)
    with located("time"):
        times = keyed({} if time is None else time, ("period", "closes"))
        if time is not None and not times:
            raise ModelError("give period for a day that repeats, or closes for one that ends")
    return Network(built_nodes, built_classes, **times)


def _read_at(
    tables: object, nodes: Collection[str], readers: Mapping[str, Callable[[Any], Any]]
) -> object:
    at = _by_known_name(tables, "node", nodes)
    for node, table in at.items() if isinstance(at, dict) else ():
        with located(f"node {node!r}"):
            at[node] = _read(keyed(table, FIELDS), readers)
    return at


def _by_known_name(table: Any, what: str, known: Collection[str]) -> Any:
    """A name that fits a known one, but for letter case or how accents are stored, means that."""
    if not isinstance(table, Mapping):
        return table
    values = {}
    for key, value in table.items():
        alike = [] if key in known else [name for name in known if folded(name) == folded(key)]
        name = alike[0] if len(alike) == 1 else key
        if name in values:
            raise ModelError(f"{what} {name!r} is given twice; keep one")
        values[name] = value
    return values
