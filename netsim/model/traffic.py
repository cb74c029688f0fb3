"""The flow of customers through a network."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from netsim.errors import ModelError
from netsim.model.checks import MOST_VISITS
from netsim.model.classes import CustomerClass
from netsim.model.node import Node
from netsim.model.schedules import ArrivalRates, Shifts
from netsim.model.stages import Place, Stage, sources_of, stages_of

_DENSE_UP_TO = 300  # Stages. Below this, importing a sparse solver takes longer than solving.


class Traffic:
    """The traffic equations λ = λ_outside + Pᵀλ, over a network's stages.

    Its rates are means over the day. They are upper bounds behind a loss, and only estimates for
    closed classes and behind a dispatch to the shortest queue.
    """

    def __init__(
        self, nodes: Mapping[str, Node], classes: Mapping[str, CustomerClass], day: float | None
    ) -> None:
        self.nodes, self._day = nodes, day or 0.0
        self.all_stages = stages_of(nodes, classes)
        self.sources = list(sources_of(nodes, classes, self.all_stages))
        self.homes = [place for place, stage in self.all_stages.items() if stage.population]
        if not self.sources and not self.homes:
            raise ModelError(
                "no node has arrivals; give at least one a stream from outside, or a population"
            )
        self.moves = {place: self._moves(stage) for place, stage in self.all_stages.items()}
        entries = ((source.node, each) for source in self.sources for each in source.shares)
        self.open, self.closed = reachable(self.moves, entries), reachable(self.moves, self.homes)
        self.stages = {
            place: stage
            for place, stage in self.all_stages.items()
            if place in self.open or place in self.closed
        }
        """Those that customers come to."""
        self.reached = {node for node, _ in self.stages}

    @cached_property
    def servers(self) -> dict[str, float]:
        """The mean number on duty."""
        return {
            name: node.servers._mean(self._day)
            if isinstance(node.servers, Shifts)
            else node.servers
            for name, node in self.nodes.items()
        }

    def rate_of(self, arrivals: Any) -> float:
        return (
            arrivals._mean(self._day) if isinstance(arrivals, ArrivalRates) else 1 / arrivals.mean
        )

    @cached_property
    def entering(self) -> dict[Place, float]:
        """Customers a unit of time from outside."""
        rates: dict[Place, float] = defaultdict(float)
        for node, _, arrivals, shares in self.sources:
            for each, share in shares.items():
                batch = self.all_stages[node, each].mean_batch
                rates[node, each] += self.rate_of(arrivals) * share * batch
        return dict(rates)

    @cached_property
    def chains(self) -> list[dict[Place, float]]:
        """For each set of stages that closed customers go round, their relative visits."""
        found = []
        for places in {frozenset(reachable(self.moves, [home])) for home in self.homes}:
            first = next(place for place in self.stages if place in places)
            visits = self.solve(self.moves[first], places - {first})
            found.append({place: visits[place] for place in self.stages if place in places})
        return sorted(found, key=lambda chain: str(next(iter(chain))))

    @cached_property
    def stage_rates(self) -> dict[Place, float]:
        """Visits a unit of time."""
        rates = self.solve(self.entering, self.open)
        for chain in self.chains:
            demands = self.by_node({p: v * self.stages[p].service.mean for p, v in chain.items()})
            population = sum(self.stages[place].population or 0 for place in chain)
            bottleneck = max(demand / self.servers[name] for name, demand in demands.items())
            laps = 1 / max(bottleneck, sum(demands.values()) / population)
            rates |= {place: laps * visits for place, visits in chain.items()}
        return rates

    @cached_property
    def rates(self) -> dict[str, float]:
        return self.by_node(self.stage_rates)

    @cached_property
    def work(self) -> dict[str, float]:
        """The servers that each node's visits would keep busy."""
        return self.by_node(
            {p: self.stage_rates[p] * stage.service.mean for p, stage in self.stages.items()}
        )

    @cached_property
    def outside(self) -> dict[str, float]:
        """The rate at which sojourns begin at each node, returns of closed customers included."""
        returns = {home: self.stage_rates[home] for home in self.homes}
        return {name: rate for name, rate in self.by_node(self.entering | returns).items() if rate}

    @cached_property
    def visits_per_customer(self) -> float:
        return sum(self.rates.values()) / sum(self.outside.values())

    @cached_property
    def blocking(self) -> set[str]:
        """The nodes at which a customer may be blocked after its service."""
        blocks = {name for name, node in self.nodes.items() if node.when_full == "block"}
        return {name for name, onward in self.node_graph.items() if onward & blocks}

    def by_node(self, amounts: Mapping[Place, float]) -> dict[str, float]:
        totals = dict.fromkeys(self.nodes, 0.0)
        for (node, _), amount in amounts.items():
            totals[node] += amount
        return totals

    def at(self, node: str) -> list[Stage]:
        """The stages that are reached at a node."""
        return self._by_node.get(node, [])

    def downstream_of(self, names: Iterable[str]) -> set[str]:
        """These nodes, and all that customers can reach from them."""
        return reachable(self.node_graph, names)

    @cached_property
    def node_graph(self) -> dict[str, set[str]]:
        """The nodes that customers go on to from each."""
        return {n: {to for s in self.at(n) for to, _ in self.moves[s.place]} for n in self.nodes}

    def upstream_of(self, places: Iterable[Place]) -> set[Place]:
        """These stages, and all from which customers can reach them."""
        back = defaultdict(list)
        for place, onward in self.moves.items():
            for to in onward:
                back[to].append(place)
        return reachable(back, places)

    @cached_property
    def _by_node(self) -> dict[str, list[Stage]]:
        found = defaultdict(list)
        for stage in self.stages.values():
            found[stage.node].append(stage)
        return found

    def _moves(self, stage: Stage) -> dict[Place, float]:
        routes = stage.destinations
        if routes and self.nodes[stage.node].dispatch != "random":
            routes = dict.fromkeys(routes, math.fsum(routes.values()) / len(routes))
        return {(to, c): p * q for to, p in routes.items() for c, q in stage.next_classes.items()}

    def solve(
        self, outside: Mapping[Place, float], passing: Collection[Place]
    ) -> dict[Place, float]:
        """The visit rates if only the stages in `passing` send customers on."""
        index = {place: position for position, place in enumerate(self.stages)}
        flows = [
            (index[to], index[place], p)
            for place in self.stages
            if place in passing
            for to, p in self.moves[place].items()
        ]
        given = np.array([outside.get(place, 0.0) for place in index])
        rates = _solved(np.array(flows).reshape(-1, 3), given)
        if not 0 <= rates.sum() <= MOST_VISITS * given.sum():
            raise ModelError(
                f"customers hardly ever leave: each would make over {MOST_VISITS:,} visits; "
                "lower the routing so that more of them go out"
            )
        return dict(zip(index, np.maximum(rates, 0).tolist(), strict=True))


def _solved(flows: np.ndarray, outside: np.ndarray) -> np.ndarray:
    to, origin, share = flows.T
    where, size = (to.astype(int), origin.astype(int)), len(outside)
    if size > _DENSE_UP_TO:
        from scipy.sparse import csc_array, eye_array
        from scipy.sparse.linalg import spsolve

        routing = csc_array((share, where), shape=(size, size))
        return spsolve(eye_array(size, format="csc") - routing, outside)
    matrix = np.eye(size)
    matrix[where] -= share
    try:
        return np.linalg.solve(matrix, outside)
    except np.linalg.LinAlgError:
        return np.full_like(outside, np.inf)


def reachable(onward: Mapping[Any, Iterable[Any]], sources: Iterable[Any]) -> set[Any]:
    """Written out, since importing networkx would take a tenth of a short run."""
    found = newest = set(sources)
    while newest := {to for each in newest for to in onward[each]} - found:
        found |= newest
    return found
