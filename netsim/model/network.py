"""A network of queues."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from detectors.events import MOST_CLASSES
from netsim.errors import ModelError, located
from netsim.model.behaviour import as_plain
from netsim.model.checks import LONGEST_TIME, MOST_NODES, SHORTEST_TIME, Range, store
from netsim.model.classes import CustomerClass
from netsim.model.consistency import check_consistency
from netsim.model.node import Node
from netsim.model.stability import check_loads
from netsim.model.traffic import Traffic

if TYPE_CHECKING:
    import networkx

_DAY = Range("a time above 0", {"ge": SHORTEST_TIME, "le": LONGEST_TIME})
_GRAPH_FIELDS = tuple(name for name in Node.__dataclass_fields__ if name != "routing")
_WHOLE_FIELDS = ("classes", "period", "closes")


@dataclass(frozen=True, init=False)
class Network:
    """Nodes by name. Unless it closes, a network whose queues must grow for ever is refused.

    Parameters
    ----------
    nodes : mapping
        Each `Node`, by its name.
    classes : mapping, optional
        Each `CustomerClass`, by its name.
    period : float, optional
        The time after which every schedule repeats. A run gives long-run averages over periods.
    closes : float, optional
        The time at which arrivals stop, in a day that starts empty. The last shift serves those
        who are inside to the end. A run gives averages over replications of that day.

    Examples
    --------
    >>> from netsim import Exponential
    >>> queue = Network({"desk": Node(arrivals=Exponential(rate=1), service=Exponential(mean=0.8))})
    >>> queue.loads
    {'desk': 0.8}
    """

    nodes: Mapping[str, Node]
    classes: Mapping[str, CustomerClass]
    period: float | None
    closes: float | None
    _traffic: Traffic = field(init=False, repr=False, compare=False)

    def __init__(
        self,
        nodes: Mapping[str, Node],
        classes: Mapping[str, CustomerClass] | None = None,
        *,
        period: float | None = None,
        closes: float | None = None,
    ) -> None:
        if not isinstance(nodes, Mapping) or not nodes:
            raise ModelError("a network needs at least one node, as a mapping from name to Node")
        if period is not None and closes is not None:
            raise ModelError(
                "give period for a day that repeats, or closes for one that ends, and not both"
            )
        store(
            self,
            nodes=_by_name(nodes, "node", Node, MOST_NODES),
            classes=_by_name(
                {} if classes is None else classes, "class", CustomerClass, MOST_CLASSES
            ),
            period=None if period is None else _DAY.check("period", period),
            closes=None if closes is None else _DAY.check("closes", closes),
        )
        store(self, _traffic=Traffic(self.nodes, self.classes, self._day))
        check_consistency(self._traffic, self.classes, self._day, closes is not None)
        check_loads(self._traffic, must_settle=closes is None, periodic=period is not None)

    @property
    def _day(self) -> float | None:
        """The length of the time that its schedules cover."""
        return self.period or self.closes

    @property
    def _unit(self) -> str:
        """The keyword for the length of its run."""
        return "replications" if self.closes else "periods" if self.period else "customers"

    @property
    def loads(self) -> dict[str, float]:
        """The work offered to one server of each node over the day, if nobody were lost."""
        traffic = self._traffic
        return {name: work / traffic.servers[name] for name, work in traffic.work.items()}

    def to_dict(self) -> dict[str, Any]:
        """What its model file would hold."""
        time = {key: getattr(self, key) for key in ("period", "closes") if getattr(self, key)}
        tables = {"time": time, "nodes": self.nodes, "classes": self.classes}
        return {name: as_plain(table) for name, table in tables.items() if table}

    def to_networkx(self) -> "networkx.DiGraph":
        """A graph with each Node's fields on its nodes, and `probability` on its edges.

        The classes, the period and the closing time are attributes of the graph.
        """
        import networkx

        graph = networkx.DiGraph(**{k: getattr(self, k) for k in _WHOLE_FIELDS if getattr(self, k)})
        for name, node in self.nodes.items():
            always = {key: getattr(node, key) for key in _GRAPH_FIELDS[:4]}
            graph.add_node(
                name, **always | {k: v for k, v in node._given.items() if k != "routing"}
            )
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
                if "service" not in given and not graph.graph.get("classes"):
                    raise ModelError("the attribute 'service' is missing")
                nodes[str(name)] = Node(routing=routing, **given)
        return cls(nodes, **{key: graph.graph.get(key) for key in _WHOLE_FIELDS})

    @classmethod
    def from_ciw(cls, network: Any) -> "Network":
        """Convert a Ciw model. What would behave otherwise here is refused by name.

        Ciw's nodes 1, 2, … become ``node1``, ``node2``, …, and its classes keep their names.

        Parameters
        ----------
        network : ciw.Network
            What ``ciw.create_network`` returns.
        """
        from netsim.model.ciw_network import CiwNetwork

        read = CiwNetwork(network)
        converted = cls(read.nodes, read.classes, period=read.period)
        read.check(converted._traffic)
        return converted


def _by_name(given: object, what: str, kind: type, most: int) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise ModelError(f"expected a mapping from each {what}'s name to a netsim.{kind.__name__}")
    if len(given) > most:
        plural = "classes" if what == "class" else "nodes"
        raise ModelError(f"the network has {len(given):,} {plural}, and the limit is {most:,}")
    for name, each in given.items():
        if not isinstance(name, str) or not name.strip():
            raise ModelError(f"a {what}'s name must be text that is not blank, not {name!r}")
        if not isinstance(each, kind):
            raise ModelError(f"{what} {name!r} must be a netsim.{kind.__name__}, not {each!r}")
    return dict(given)
