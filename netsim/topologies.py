"""The usual shapes of network, with every node at a given load.

Each builder takes the same keywords:

- `load`: the share of its time for which each server is busy, between 0 and 1.
- `servers`: at each node; 1 by default.
- `arrival_rate`: of the whole network, shared equally by Poisson streams; 1 by default.
- `service`: gives a node's distribution when called with `mean=`; `Exponential` by default.

>>> tandem(3, load=0.8).loads
{'n1': 0.8, 'n2': 0.8, 'n3': 0.8}
"""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any, NotRequired, TypedDict, Unpack

import networkx
import numpy as np

from netsim.errors import ModelError, listed, located, unknown
from netsim.model.checks import (
    COUNT,
    FRACTION,
    INDEX,
    MOST_NODES,
    MOST_SERVERS,
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    Range,
    store_checked,
)
from netsim.model.distributions import Deterministic, Exponential
from netsim.model.network import Network, Node

__all__ = ["feedback_loop", "from_graph", "random_mesh", "ring", "star", "tandem", "tree"]

_Routing = Mapping[str, Mapping[str, float]]
_SIZE = Range(f"a whole number from 1 to {MOST_NODES:,}", {"ge": 1, "le": MOST_NODES}, whole=True)
_SERVERS = Range(
    f"a whole number from 1 to {MOST_SERVERS:,}", {"ge": 1, "le": MOST_SERVERS}, whole=True
)
_FEEDBACK = Range("a probability below 1", {"ge": 0, "lt": 1})
_LEAVE = Range("a probability above 0", {"gt": 0, "le": 1})


class _Keywords(TypedDict):
    load: float
    servers: NotRequired[int]
    arrival_rate: NotRequired[float]
    service: NotRequired[Callable[..., Any]]


def tandem(size: int, **keywords: Unpack[_Keywords]) -> Network:
    """Nodes in series: customers enter at the first, and leave after the last."""
    names = _names(size)
    return _network(_series(names, back=0), names[:1], keywords)


def feedback_loop(size: int, *, feedback: float = 0.3, **keywords: Unpack[_Keywords]) -> Network:
    """A tandem whose last node sends the share `feedback` back to its first."""
    names, feedback = _names(size), _FEEDBACK.check("feedback", feedback)
    return _network(_series(names, back=feedback), names[:1], keywords)


def star(size: int, *, leave: float = 0.5, **keywords: Unpack[_Keywords]) -> Network:
    """Customers enter at the hub `n1`, and visit one of the other nodes at random.

    After that visit they go out with the chance `leave`, or else back to the hub.
    """
    (hub, *spokes), leave = _names(size), _LEAVE.check("leave", leave)
    routing = {hub: _shared(spokes, 1.0)} | {spoke: _shared([hub], 1 - leave) for spoke in spokes}
    return _network(routing, [hub], keywords)


def tree(size: int, *, branching: int = 2, **keywords: Unpack[_Keywords]) -> Network:
    """Customers go from the root `n1` to a random child, and so on, and leave after a leaf."""
    names, branching = _names(size), COUNT.check("branching", branching)
    routing = {
        name: _shared(names[index * branching + 1 : (index + 1) * branching + 1], 1.0)
        for index, name in enumerate(names)
    }
    return _network(routing, names[:1], keywords)


def ring(size: int, *, leave: float = 0.5, **keywords: Unpack[_Keywords]) -> Network:
    """Customers enter at any node, and go round until they leave, with the chance `leave`."""
    names, leave = _names(size), _LEAVE.check("leave", leave)
    routing = {name: _shared([to], 1 - leave) for name, to in pairwise([*names, names[0]])}
    return _network(routing, names, keywords)


def random_mesh(
    size: int,
    *,
    degree: int = 3,
    leave: float = 0.5,
    seed: int = 0,
    **keywords: Unpack[_Keywords],
) -> Network:
    """A ring with random links added, so that each node leads to `degree` others, or to all.

    Customers enter at any node. After each visit they go out with the chance `leave`, or else
    along a random link. The same `seed` gives the same links.
    """
    names, leave = _names(size), _LEAVE.check("leave", leave)
    count, chooser = len(names), np.random.default_rng(INDEX.check("seed", seed))
    candidates = max(count - 2, 0)  # Neither the node itself nor the next.
    added = min(COUNT.check("degree", degree) - 1, candidates)
    routing = {}
    for index, name in enumerate(names):
        steps = [1, *sorted(2 + chooser.choice(candidates, added, replace=False))]
        routing[name] = _shared([names[(index + step) % count] for step in steps], 1 - leave)
    return _network(routing, names, keywords)


def from_graph(
    graph: networkx.Graph,
    *,
    entries: Iterable[Hashable] | None = None,
    leave: float | None = None,
    **keywords: Unpack[_Keywords],
) -> Network:
    """A network with the shape of any networkx graph. An undirected edge leads both ways.

    Customers enter at `entries`: by default the nodes that no edge leads to, if they lead to all
    the rest, or else every node. After a visit they go out with the chance `leave`, or else
    along an edge chosen in proportion to its `weight`; they always leave a node with no edge out.
    `leave` is by default 0 if every node leads to such an end, and otherwise 0.5.
    """
    flows = _flows(graph)
    ends = [name for name in flows if not flows.out_degree(name)]
    if leave is None:
        leave = 0.5 if _unreached(flows.reverse(copy=False), ends) else 0.0
    leave = PROBABILITY.check("leave", leave)
    routing = {}
    for name, edges in flows.adjacency():
        total = math.fsum(edge["weight"] for edge in edges.values())
        routing[name] = {to: (1 - leave) * edge["weight"] / total for to, edge in edges.items()}
    return _network(routing, _entries(graph, flows, entries), keywords)


def _flows(graph: networkx.Graph) -> networkx.DiGraph:
    """The graph with text for names, parallel edges added up, and none of weight 0."""
    if not isinstance(graph, networkx.Graph):
        raise ModelError(f"expected a networkx graph, not a {type(graph).__name__}")
    _SIZE.check("the graph's number of nodes", len(graph))
    flows = networkx.DiGraph()
    flows.add_nodes_from(map(str, graph))
    if len(flows) < len(graph):
        raise ModelError("two of the graph's nodes have the same name as text; relabel them")
    for origin, to, weight in graph.to_directed(as_view=True).edges(data="weight", default=1):
        edge = str(origin), str(to)
        if weight := NON_NEGATIVE.check(f"the weight of the edge {edge}", weight):
            flows.add_edge(*edge, weight=weight + flows.edges.get(edge, {}).get("weight", 0))
    return flows


def _entries(graph: networkx.Graph, flows: networkx.DiGraph, given: Any) -> list[str]:
    if given is None:
        sources = [name for name in flows if not flows.in_degree(name)]
        return list(flows) if _unreached(flows, sources) else sources
    one = given in graph or isinstance(given, str) or not isinstance(given, Iterable)
    entries = list(dict.fromkeys(map(str, [given] if one else given)))
    with located("entries"):
        for name in entries:
            if name not in flows:
                raise unknown("node", name, flows)
        if unreached := _unreached(flows, entries):
            raise _never_loaded(unreached)
    return entries


def _unreached(flows: networkx.DiGraph, sources: list[str]) -> list[str]:
    reached = {name for layer in networkx.bfs_layers(flows, sources) for name in layer}
    return [name for name in flows if name not in reached]


def _never_loaded(names: Iterable[str]) -> ModelError:
    return ModelError(
        f"no customer would reach {listed(map(repr, names))}, so no service time gives the load "
        "there; add entries, lower leave, or take those nodes out"
    )


def _names(size: int) -> list[str]:
    return [f"n{number}" for number in range(1, _SIZE.check("size", size) + 1)]


def _series(names: list[str], back: float) -> _Routing:
    return {name: {to: 1.0} for name, to in pairwise(names)} | {names[-1]: _shared(names[:1], back)}


def _shared(destinations: list[str], share: float) -> dict[str, float]:
    return {name: share / len(destinations) for name in destinations if share}


@dataclass(frozen=True)
class _Sizing:
    load: Any = None
    servers: int = 1
    arrival_rate: float = 1.0
    service: Callable[..., Any] = Exponential

    def __post_init__(self) -> None:
        store_checked(self, load=FRACTION, servers=_SERVERS, arrival_rate=POSITIVE)

    def service_for(self, visit_rate: float) -> Any:
        mean = self.load * self.servers / visit_rate
        if self.service is Deterministic:
            return Deterministic(value=mean)
        try:
            times = Node(service=self.service(mean=mean)).service
        except TypeError as error:
            raise ModelError(
                "service must give a distribution when it is called with mean=, as does "
                f"lambda mean: netsim.Erlang(phases=2, mean=mean) ({error})"
            ) from error
        if not math.isclose(times.mean, mean, rel_tol=1e-6):
            raise ModelError(f"service was asked for the mean {mean:g}, and gave {times.mean:g}")
        return times


def _network(routing: _Routing, entries: list[str], keywords: Mapping[str, Any]) -> Network:
    known = [each.name for each in fields(_Sizing)]
    for keyword in keywords:
        if keyword not in known:
            raise unknown("keyword", keyword, known)
    sizing = _Sizing(**keywords)
    arrivals = dict.fromkeys(entries, Exponential(rate=sizing.arrival_rate / len(entries)))

    def serving(services: Mapping[str, Any]) -> Network:
        nodes = {}
        for name, onward in routing.items():
            with located(f"node {name!r}"):
                nodes[name] = Node(
                    arrivals=arrivals.get(name),
                    service=services[name],
                    servers=sizing.servers,
                    routing=onward,
                )
        return Network(nodes)

    # The flow does not depend on service, so a network that serves at once shows the visit rates.
    rates = serving(dict.fromkeys(routing, Deterministic(value=0)))._traffic.rates
    if idle := [name for name, rate in rates.items() if rate == 0]:
        raise _never_loaded(idle)
    return serving({name: sizing.service_for(rate) for name, rate in rates.items()})
