"""An open network of FIFO nodes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from netsim.errors import ModelError, located, unknown
from netsim.model.checks import (
    LONGEST_TIME,
    MOST_NODES,
    MOST_SERVERS,
    PROBABILITY,
    SHORTEST_TIME,
    Range,
    store,
)
from netsim.model.distribution import Distribution
from netsim.model.scipy_distribution import as_distribution
from netsim.model.traffic import Traffic

if TYPE_CHECKING:
    import networkx

ROUNDING = 1e-9
"""Probabilities that sum to within this of 1 are taken to sum to 1."""

_SERVERS = Range(
    f"a whole number from 1 to {MOST_SERVERS:,}, or inf", {"ge": 1, "le": MOST_SERVERS}, whole=True
)
_CAPACITY = Range("a whole number, 1 or more", {"ge": 1, "le": 2**62}, whole=True)


@dataclass(frozen=True, init=False)
class Node:
    """A queue and its servers.

    Parameters
    ----------
    service : distribution
        The service times: one of netsim's distributions, or one from `scipy.stats`.
    arrivals : distribution, optional
        The interarrival times of customers from outside.
    servers : int or inf
        How many share the queue, which is served FIFO.
    capacity : int, optional
        The most customers there, those in service included. One who finds it full is lost.
    routing : mapping, optional
        The probability of each next node. What it leaves over goes out.
    """

    service: Distribution
    arrivals: Distribution | None
    servers: float
    capacity: int | None
    routing: Mapping[str, float]

    def __init__(
        self,
        *,
        service: Any,
        arrivals: Any = None,
        servers: float | str = 1,
        capacity: float | None = None,
        routing: Mapping[str, float] | None = None,
    ) -> None:
        count = checked_servers(servers)
        room = None
        if capacity is not None and not _is_infinite(capacity):
            room = _CAPACITY.check("capacity", capacity)
            count = room if math.isinf(count) else count
            if room < count:
                raise ModelError(
                    f"capacity ({room}) counts those in service too, "
                    f"so it must be at least the number of servers ({count})"
                )
        store(
            self,
            service=_checked_times("service", service),
            arrivals=None if arrivals is None else _checked_times("arrivals", arrivals),
            servers=count,
            capacity=room,
            routing=_checked_routing({} if routing is None else routing),
        )
        if self.arrivals is not None and self.arrivals.mean == 0:
            raise ModelError("arrivals: the mean interarrival time must be above 0")

    @property
    def exit_probability(self) -> float:
        left_over = 1 - math.fsum(self.routing.values())
        return left_over if left_over > ROUNDING else 0.0

    def to_dict(self) -> dict[str, Any]:
        """The table that describes it in a model file."""
        table = {
            "arrivals": self.arrivals and self.arrivals.to_dict(),
            "service": self.service.to_dict(),
            "servers": "inf" if math.isinf(self.servers) else self.servers,
            "capacity": self.capacity,
            "routing": dict(self.routing),
        }
        return {key: value for key, value in table.items() if value}


@dataclass(frozen=True)
class Network:
    """Nodes by name. A network that cannot reach a steady state is refused.

    Parameters
    ----------
    nodes : mapping
        Each `Node`, by its name.

    Examples
    --------
    >>> from netsim import Exponential
    >>> queue = Network({"desk": Node(arrivals=Exponential(rate=1), service=Exponential(mean=0.8))})
    >>> queue.loads
    {'desk': 0.8}
    """

    nodes: Mapping[str, Node]
    _traffic: Traffic = field(init=False, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.nodes, Mapping) or not self.nodes:
            raise ModelError("a network needs at least one node, as a mapping from name to Node")
        if len(self.nodes) > MOST_NODES:
            raise ModelError(
                f"the network has {len(self.nodes):,} nodes, and the limit is {MOST_NODES:,}"
            )
        store(self, nodes=dict(self.nodes))
        for name, node in self.nodes.items():
            if not isinstance(name, str) or not name.strip():
                raise ModelError(f"a node's name must be text that is not blank, not {name!r}")
            if not isinstance(node, Node):
                raise ModelError(f"node {name!r} must be a netsim.Node, not {node!r}")
            for destination in node.routing:
                if destination not in self.nodes:
                    with located(f"node {name!r}: routing"):
                        raise unknown("node", destination, map(str, self.nodes))
        store(self, _traffic=Traffic(self.nodes))

    @property
    def loads(self) -> dict[str, float]:
        """The work offered to one server of each node, if nobody were lost."""
        return {
            name: self._traffic.rates[name] * node.service.mean / node.servers
            for name, node in self.nodes.items()
        }

    def to_dict(self) -> dict[str, Any]:
        """What its model file would hold."""
        return {"nodes": {name: node.to_dict() for name, node in self.nodes.items()}}

    def to_networkx(self) -> "networkx.DiGraph":
        """A graph with each Node's fields on its nodes, and `probability` on its edges."""
        import networkx

        graph = networkx.DiGraph()
        for name, node in self.nodes.items():
            graph.add_node(name, **{key: getattr(node, key) for key in _GRAPH_FIELDS})
        for name, node in self.nodes.items():
            for destination, probability in node.routing.items():
                graph.add_edge(name, destination, probability=probability)
        return graph

    @classmethod
    def from_networkx(cls, graph: "networkx.DiGraph") -> "Network":
        """Make a network from a graph such as `to_networkx` gives.

        Parameters
        ----------
        graph : networkx.DiGraph
            It has the fields of `Node` on its nodes, and `probability` or `weight` on its edges.
        """
        if not graph.is_directed() or graph.is_multigraph():
            raise ModelError("routing needs a networkx.DiGraph: directed, with no parallel edges")
        if len(set(map(str, graph))) < len(graph):
            raise ModelError("two of the graph's nodes have the same name as text; relabel them")
        nodes = {}
        for name, attributes in graph.nodes(data=True):
            with located(f"node {str(name)!r}"):
                routing = {
                    str(destination): edge.get("probability", edge.get("weight"))
                    for destination, edge in graph[name].items()
                }
                given = {key: attributes[key] for key in _GRAPH_FIELDS if key in attributes}
                if "service" not in given:
                    raise ModelError("the attribute 'service' is missing")
                nodes[str(name)] = Node(routing=routing, **given)
        return cls(nodes)


_GRAPH_FIELDS = ("service", "arrivals", "servers", "capacity")


def checked_servers(count: object) -> float:
    return math.inf if _is_infinite(count) else _SERVERS.check("servers", count)


def _is_infinite(count: object) -> bool:
    if isinstance(count, str):
        return count.casefold() in ("inf", "infinity")
    return isinstance(count, float) and count == math.inf


def _checked_times(role: str, given: object) -> Distribution:
    with located(role):
        times = as_distribution(given)
        if times.mean > LONGEST_TIME or 0 < times.mean < SHORTEST_TIME:
            raise ModelError(
                f"the mean is {times.mean:g}; choose a unit of time that puts it between "
                f"{SHORTEST_TIME:g} and {LONGEST_TIME:g}"
            )
    return times


def _checked_routing(routing: object) -> dict[str, float]:
    if not isinstance(routing, Mapping):
        raise ModelError("routing must map node names to probabilities, such as {doctor = 0.9}")
    checked = {
        name: PROBABILITY.check(f"the probability of routing to {name!r}", probability)
        for name, probability in routing.items()
    }
    total = math.fsum(checked.values())
    if total > 1 + ROUNDING:
        raise ModelError(f"routing sums to {total:.10g}; lower it to 1 at most")
    return checked
