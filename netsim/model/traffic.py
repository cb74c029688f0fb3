"""The flow of customers through a network, and whether its nodes can keep up."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Protocol

import networkx
import numpy as np

from netsim.errors import ModelError, listed
from netsim.model.checks import MOST_INSIDE, MOST_VISITS
from netsim.model.distribution import Distribution

_FULL_LOAD = 1 - 1e-9  # So that rounding cannot pass a load of exactly 1.
_EXACTLY_FULL = 1 + 1e-14  # The engines take fixed times this close as equal.
_DENSE_UP_TO = 300  # Nodes. Below this, importing a sparse solver takes longer than solving.


class Station(Protocol):
    """What the flow depends on at a node."""

    @property
    def service(self) -> Distribution: ...
    @property
    def arrivals(self) -> Distribution | None: ...
    @property
    def servers(self) -> float: ...
    @property
    def capacity(self) -> int | None: ...
    @property
    def routing(self) -> Mapping[str, float]: ...
    @property
    def exit_probability(self) -> float: ...


class Traffic:
    """Solves λ = λ_outside + Pᵀλ, and refuses a network that certainly has no steady state."""

    def __init__(self, nodes: Mapping[str, Station]) -> None:
        self._nodes = nodes
        self.outside = {name: 1 / n.arrivals.mean for name, n in nodes.items() if n.arrivals}
        if not self.outside:
            raise ModelError("no node has arrivals; give at least one a stream from outside")
        self._graph = networkx.DiGraph()
        self._graph.add_nodes_from(nodes)
        self._graph.add_edges_from(
            (name, to) for name, node in nodes.items() for to, p in node.routing.items() if p > 0
        )
        self.reached = self.downstream_of(self.outside)
        self._refuse_traps()
        self.rates = self._solve(passing=self.reached)
        """Visits a unit of time; only an upper bound behind a node with a capacity."""
        self.visits_per_customer = sum(self.rates.values()) / sum(self.outside.values())
        self._check_loads()

    @cached_property
    def touched_by_chance(self) -> set[str]:
        """The nodes with a random time or route, and all that lie behind one."""
        return self.downstream_of(name for name in self.reached if _is_random(self._nodes[name]))

    def downstream_of(self, names: Iterable[str]) -> set[str]:
        """These nodes, and all that customers can reach from them."""
        return _reachable(self._graph, names)

    def _refuse_traps(self) -> None:
        exits = [name for name, node in self._nodes.items() if node.exit_probability > 0]
        can_leave = _reachable(self._graph.reverse(copy=False), exits)
        trapped = sorted(map(repr, self.reached - can_leave))
        if trapped:
            raise ModelError(
                f"customers at {listed(trapped)} can never leave the network; "
                "make the routing of one of these nodes sum to less than 1"
            )

    def _solve(self, passing: set[str]) -> dict[str, float]:
        index = {name: position for position, name in enumerate(self._nodes)}
        flows = [
            (index[to], index[name], p)
            for name, node in self._nodes.items()
            if name in passing
            for to, p in node.routing.items()
        ]
        to, origin, share = np.array(flows).reshape(-1, 3).T
        where, size = (to.astype(int), origin.astype(int)), len(index)
        outside = np.array([self.outside.get(name, 0.0) for name in index])
        if size <= _DENSE_UP_TO:
            matrix = np.eye(size)
            matrix[where] -= share
            rates = _solved(matrix, outside)
        else:
            from scipy.sparse import csc_array, eye_array
            from scipy.sparse.linalg import spsolve

            routing = csc_array((share, where), shape=(size, size))
            rates = spsolve(eye_array(size, format="csc") - routing, outside)
        if not 0 < rates.sum() <= MOST_VISITS * outside.sum():
            raise ModelError(
                f"customers hardly ever leave: each would make over {MOST_VISITS:,} visits; "
                "lower the routing so that more of them go out"
            )
        return dict(zip(index, np.maximum(rates, 0).tolist(), strict=True))

    def _check_loads(self) -> None:
        """Behind a capacity the true rate is unknown, so the least that it can be is checked."""
        lossless = {name for name in self.reached if self._nodes[name].capacity is None}
        least = self.rates if lossless == self.reached else self._solve(passing=lossless)
        for name, node in self._nodes.items():
            if name not in lossless:
                continue
            work = least[name] * node.service.mean
            if not self._keeps_up(name, work):
                raise ModelError(
                    f"node {name!r} is unstable: its load is {work / node.servers:.4g}, and must "
                    f"be below 1 ({least[name]:.4g} visits a unit of time, return visits included, "
                    f"with a mean service of {node.service.mean:.4g}); give it "
                    f"{math.floor(work / _FULL_LOAD) + 1:,} servers, faster service, or a capacity"
                )
            if work > MOST_INSIDE:
                raise ModelError(
                    f"node {name!r} would hold {work:,.0f} customers at once, "
                    f"and the limit is {MOST_INSIDE:,}"
                )

    def _keeps_up(self, name: str, work: float) -> bool:
        """A load of exactly 1 is stable only where nothing random can build a queue."""
        load = work / self._nodes[name].servers
        return load < _FULL_LOAD or (load <= _EXACTLY_FULL and name not in self.touched_by_chance)


def _is_random(node: Station) -> bool:
    routes = sum(chance > 0 for chance in (*node.routing.values(), node.exit_probability))
    return routes > 1 or any(times.variance for times in (node.service, node.arrivals) if times)


def _solved(matrix: np.ndarray, outside: np.ndarray) -> np.ndarray:
    try:
        return np.linalg.solve(matrix, outside)
    except np.linalg.LinAlgError:
        return np.full_like(outside, np.inf)


def _reachable(graph: networkx.DiGraph, sources: Iterable[str]) -> set[str]:
    return {name for layer in networkx.bfs_layers(graph, list(sources)) for name in layer}
