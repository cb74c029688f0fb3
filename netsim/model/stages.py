"""A network with its classes worked in: what each class does at each node, and where it enters."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from netsim.errors import ModelError, located, unknown
from netsim.model.behaviour import FIELDS, ROUNDING, left_over
from netsim.model.classes import CustomerClass
from netsim.model.node import Node

Place = tuple[str, str | None]
"""A node and a class. With no classes, the class is None."""


@dataclass(frozen=True, eq=False)
class Stage:
    """One class at one node."""

    node: str
    customer_class: str | None
    own: frozenset[str]
    """The fields that the class gives itself."""
    arrivals: Any
    batch: tuple[float, ...] | None
    service: Any
    routing: Mapping[str, float]
    patience: Any
    balking: tuple[float, ...] | None
    population: int | None
    becomes: Mapping[str, float] | None

    @property
    def place(self) -> Place:
        return self.node, self.customer_class

    @property
    def label(self) -> str:
        of_class = "" if self.customer_class is None else f"class {self.customer_class!r} at "
        return f"{of_class}node {self.node!r}"

    @property
    def destinations(self) -> dict[str, float]:
        return {to: chance for to, chance in self.routing.items() if chance > 0}

    @property
    def exit_probability(self) -> float:
        return left_over(self.routing)

    @property
    def next_classes(self) -> dict[str | None, float]:
        chances: dict[Any, float] = {to: p for to, p in (self.becomes or {}).items() if p > 0}
        if stays := left_over(chances):
            chances[self.customer_class] = chances.get(self.customer_class, 0) + stays
        return chances

    @property
    def mean_batch(self) -> float:
        return math.fsum(size * chance for size, chance in enumerate(self.batch or [1], start=1))

    @property
    def balks(self) -> bool:
        return any(self.balking or ())


class Source(NamedTuple):
    """A stream from outside."""

    node: str
    owner: str | None
    """The class that declares it, or None for the node."""
    arrivals: Any
    shares: Mapping[str | None, float]
    """The chance that an arrival is of each class. One of no class does not come."""


def stages_of(
    nodes: Mapping[str, Node], classes: Mapping[str, CustomerClass]
) -> dict[Place, Stage]:
    """By node, and within a node by class."""
    for name, each in classes.items():
        for node in each.at:
            if node not in nodes:
                with located(f"class {name!r}: at"):
                    raise unknown("node", node, nodes)
    stages: dict[Place, Stage] = {}
    names: list[Any] = [*classes] if classes else [None]
    for node, fields in nodes.items():
        inherited = {field: getattr(fields, field, None) for field in FIELDS}
        if len(classes) > 1 and fields.population:
            raise ModelError(
                f"node {node!r}: say of which class its population is, under that class's at"
            )
        for of_class in names:
            own = {} if of_class is None else classes[of_class].at.get(node, {})
            stages[node, of_class] = Stage(node, of_class, frozenset(own), **{**inherited, **own})
            _check_names(stages[node, of_class], nodes, classes)
    return stages


def _check_names(stage: Stage, nodes: Mapping[str, Node], classes: Mapping[str, Any]) -> None:
    for field, what, known in (("routing", "node", nodes), ("becomes", "class", classes)):
        for name in getattr(stage, field) or ():
            if name not in known:
                where = stage.label if field in stage.own else f"node {stage.node!r}"
                with located(f"{where}: {field}"):
                    raise unknown(what, name, map(str, known))


def sources_of(
    nodes: Mapping[str, Node], classes: Mapping[str, CustomerClass], stages: Mapping[Place, Stage]
) -> Iterator[Source]:
    """In the order in which they arrive at one instant."""
    shares = _shares(classes, needed=any(node.arrivals for node in nodes.values()))
    for name, node in nodes.items():
        with_own = [each for each in classes if "arrivals" in stages[name, each].own]
        sharing = {each: share for each, share in shares.items() if share and each not in with_own}
        if node.arrivals and sharing:
            yield Source(name, None, node.arrivals, sharing)
        for each in with_own:
            yield Source(name, each, stages[name, each].arrivals, {each: 1.0})


def _shares(classes: Mapping[str, CustomerClass], needed: bool) -> dict[str | None, float]:
    given: dict[Any, float] = {n: c.share for n, c in classes.items() if c.share is not None}
    if len(classes) <= 1 and not given:
        return {next(iter(classes), None): 1.0}
    if (needed or given) and abs((total := math.fsum(given.values())) - 1) > ROUNDING:
        raise ModelError(
            f"the classes' shares sum to {total:.10g}, and must sum to 1, since they divide the "
            "arrivals that the nodes declare"
        )
    return given
