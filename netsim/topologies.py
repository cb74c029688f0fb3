"""The usual shapes of network, with every node at a given load.

>>> tandem(3, load=0.8).loads
{'n1': 0.8, 'n2': 0.8, 'n3': 0.8}
"""

import math
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from itertools import pairwise
from typing import Any

import networkx
import numpy as np

from netsim.errors import ModelError, listed, located, unknown
from netsim.model.bounded_distributions import Deterministic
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
)
from netsim.model.distributions import Exponential
from netsim.model.network import Network
from netsim.model.node import Node
from netsim.signatures import shared_parameters

__all__ = ["feedback_loop", "from_graph", "random_mesh", "ring", "star", "tandem", "tree"]

_Routing = Mapping[str, Mapping[str, float]]
_SIZE = Range(f"a whole number from 1 to {MOST_NODES:,}", {"ge": 1, "le": MOST_NODES}, whole=True)
_SERVERS = Range(
    f"a whole number from 1 to {MOST_SERVERS:,}", {"ge": 1, "le": MOST_SERVERS}, whole=True
)
_FEEDBACK = Range("a probability below 1", {"ge": 0, "lt": 1})
_LEAVE = Range("a probability above 0", {"gt": 0, "le": 1})


def _refuse_keyword(name: str, _: object, known: Collection[str]) -> None:
    raise unknown("keyword", name, known)


_builder = shared_parameters(
    {
        "size": "int: The number of nodes, which are named n1, n2 and so on.",
        "load": "float: The utilization of every server, between 0 and 1.",
        "servers": "int: The number at each node.",
        "arrival_rate": "float: That of the whole network, shared equally by Poisson streams.",
        "service": "callable: Gives a node's distribution when it is called with ``mean=``.",
        "leave": "float: The probability of going out after a visit.",
    },
    _refuse_keyword,
)


@_builder
def tandem(
    size: int,
    *,
    load: float,
    servers: int = 1,
    arrival_rate: float = 1.0,
    service: Callable[..., Any] = Exponential,
) -> Network:
    """Make nodes in series: customers enter at the first, and leave after the last.

    Parameters
    ----------
    {keywords}
    """
    names = _names(size)
    return _network(_series(names, back=0), names[:1], load, servers, arrival_rate, service)


@_builder
def feedback_loop(
    size: int,
    *,
    feedback: float = 0.3,
    load: float,
    servers: int = 1,
    arrival_rate: float = 1.0,
    service: Callable[..., Any] = Exponential,
) -> Network:
    """Make a tandem whose last node sends some customers back to its first.

    Parameters
    ----------
    feedback : float
        The share that goes back.
    {keywords}
    """
    names, feedback = _names(size), _FEEDBACK.check("feedback", feedback)
    return _network(_series(names, back=feedback), names[:1], load, servers, arrival_rate, service)


@_builder
def star(
    size: int,
    *,
    leave: float = 0.5,
    load: float,
    servers: int = 1,
    arrival_rate: float = 1.0,
    service: Callable[..., Any] = Exponential,
) -> Network:
    """Make a hub, n1, from which customers visit another node at random.

    Parameters
    ----------
    leave : float
        The probability of going out after that visit, and not back to the hub.
    {keywords}
    """
    (hub, *spokes), leave = _names(size), _LEAVE.check("leave", leave)
    routing = {hub: _evenly(spokes, 1.0)} | {spoke: _evenly([hub], 1 - leave) for spoke in spokes}
    return _network(routing, [hub], load, servers, arrival_rate, service)


@_builder
def tree(
    size: int,
    *,
    branching: int = 2,
    load: float,
    servers: int = 1,
    arrival_rate: float = 1.0,
    service: Callable[..., Any] = Exponential,
) -> Network:
    """Make a tree: customers go from the root, n1, to a random child, and leave after a leaf.

    Parameters
    ----------
    branching : int
        The number of children of a node.
    {keywords}
    """
    names, branching = _names(size), COUNT.check("branching", branching)
    routing = {
        name: _evenly(names[index * branching + 1 : (index + 1) * branching + 1], 1.0)
        for index, name in enumerate(names)
    }
    return _network(routing, names[:1], load, servers, arrival_rate, service)


@_builder
def ring(
    size: int,
    *,
    leave: float = 0.5,
    load: float,
    servers: int = 1,
    arrival_rate: float = 1.0,
    service: Callable[..., Any] = Exponential,
) -> Network:
    """Make a ring, which customers enter at any node and go round until they leave.

    Parameters
    ----------
    {keywords}
    """
    names, leave = _names(size), _LEAVE.check("leave", leave)
    routing = {name: _evenly([to], 1 - leave) for name, to in pairwise([*names, names[0]])}
    return _network(routing, names, load, servers, arrival_rate, service)


@_builder
def random_mesh(
    size: int,
    *,
    degree: int = 3,
    leave: float = 0.5,
    seed: int = 0,
    load: float,
    servers: int = 1,
    arrival_rate: float = 1.0,
    service: Callable[..., Any] = Exponential,
) -> Network:
    """Make a ring with random links added. Customers enter anywhere, and follow random links.

    Parameters
    ----------
    degree : int
        The number of nodes that each leads to, if there are so many.
    seed : int
        The same seed gives the same links.
    {keywords}
    """
    names, leave = _names(size), _LEAVE.check("leave", leave)
    count, generator = len(names), np.random.default_rng(INDEX.check("seed", seed))
    candidates = max(count - 2, 0)  # Neither the node itself nor the next.
    added = min(COUNT.check("degree", degree) - 1, candidates)
    routing = {}
    for index, name in enumerate(names):
        steps = [1, *sorted(2 + generator.choice(candidates, added, replace=False))]
        routing[name] = _evenly([names[(index + step) % count] for step in steps], 1 - leave)
    return _network(routing, names, load, servers, arrival_rate, service)


@_builder
def from_graph(
    graph: networkx.Graph,
    *,
    entries: Iterable[Hashable] | None = None,
    leave: float | None = None,
    load: float,
    servers: int = 1,
    arrival_rate: float = 1.0,
    service: Callable[..., Any] = Exponential,
) -> Network:
    """Make a network with the shape of any networkx graph.

    Parameters
    ----------
    graph : networkx.Graph
        Customers choose among edges in proportion to their `weight`. An undirected edge leads
        both ways. They always leave after a node with no edge out.
    entries : list, optional
        Where customers enter: by default the nodes that no edge leads to, if they lead to all the
        rest, or else every node.
    leave : float, optional
        The probability of going out after a visit: by default 0 if every node leads to one with
        no edge out, and otherwise 0.5.
    {keywords}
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
    return _network(routing, _entries(graph, flows, entries), load, servers, arrival_rate, service)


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
    return {name: {to: 1.0} for name, to in pairwise(names)} | {names[-1]: _evenly(names[:1], back)}


def _evenly(destinations: list[str], share: float) -> dict[str, float]:
    return {name: share / len(destinations) for name in destinations if share}


def _service_with(mean: float, family: Callable[..., Any]) -> Any:
    if family is Deterministic:
        return Deterministic(value=mean)
    try:
        times = Node(service=family(mean=mean)).service
    except TypeError as error:
        raise ModelError(
            "service must give a distribution when it is called with mean=, as does "
            f"lambda mean: netsim.Erlang(phases=2, mean=mean) ({error})"
        ) from error
    if not math.isclose(times.mean, mean, rel_tol=1e-6):
        raise ModelError(f"service was asked for the mean {mean:g}, and gave {times.mean:g}")
    return times


def _network(
    routing: _Routing, entries: list[str], load: float, servers: int, rate: float, service: Any
) -> Network:
    load, servers = FRACTION.check("load", load), _SERVERS.check("servers", servers)
    stream = Exponential(rate=POSITIVE.check("arrival_rate", rate) / len(entries))
    arrivals = dict.fromkeys(entries, stream)

    def serving(times: Mapping[str, Any]) -> Network:
        nodes = {}
        for name, route in routing.items():
            with located(f"node {name!r}"):
                nodes[name] = Node(
                    arrivals=arrivals.get(name), service=times[name], servers=servers, routing=route
                )
        return Network(nodes)

    # The flow does not depend on service, so a network that serves at once shows the visit rates.
    flows = serving(dict.fromkeys(routing, Deterministic(value=0)))._traffic.rates
    if idle := [name for name, flow in flows.items() if flow == 0]:
        raise _never_loaded(idle)
    return serving({name: _service_with(load * servers / flows[name], service) for name in flows})
