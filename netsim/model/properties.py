"""What can be proven of a network before any run. Every proof and formula asks here first.

The arguments below hold for open networks of FIFO nodes with one class of customers. A network
with any other field gets no proof and no exact value, until this file is taught what it means.
"""

import math
from collections.abc import Iterator
from functools import cached_property

from detectors.events import Layout
from netsim.model.network import Network, Node

_NETWORK_FIELDS = frozenset({"nodes", "_traffic"})
_NODE_FIELDS = frozenset({"service", "arrivals", "servers", "capacity", "routing"})


class Properties:
    def __init__(self, network: Network) -> None:
        self._network, self._traffic = network, network._traffic

    @cached_property
    def unknown_features(self) -> list[str]:
        """The fields of the network, or of its nodes, that nothing here accounts for."""
        found = _fields_of(self._network) - _NETWORK_FIELDS
        for node in self._network.nodes.values():
            found |= _fields_of(node) - _NODE_FIELDS
        return sorted(found)

    @cached_property
    def reached(self) -> dict[str, Node]:
        """The nodes that customers come to."""
        nodes = self._network.nodes
        return {name: node for name, node in nodes.items() if name in self._traffic.reached}

    @cached_property
    def why_unproven(self) -> str | None:
        """None if an arrival that finds the network empty can be a regeneration point."""
        if self.unknown_features:
            return f"nothing is proven for a network with {', '.join(self.unknown_features)}"
        if len(self._not_poisson) > 1:
            return "nothing is proven with two or more streams that are not Poisson"
        return None

    @cached_property
    def layout(self) -> Layout:
        nodes, not_poisson = self._network.nodes, self._not_poisson
        exponential = not not_poisson and all(node.service.memoryless for node in nodes.values())
        return Layout(
            nodes=tuple(nodes),
            servers=tuple(node.servers for node in nodes.values()),
            best_grade="approximate" if self.why_unproven else "proven",
            restart_node=not_poisson[0] if len(not_poisson) == 1 else None,
            markovian=exponential and not self.unknown_features,
        )

    @property
    def has_formulas(self) -> bool:
        """Whether it is of the kind that the exact values assume."""
        return not self.unknown_features

    @property
    def is_deterministic(self) -> bool:
        return not self.unknown_features and not self._traffic.touched_by_chance

    @cached_property
    def behind_loss(self) -> set[str]:
        """The nodes whose arrivals are thinned by a capacity on the way."""
        return self._behind([name for name, node in self.reached.items() if node.capacity])

    @cached_property
    def fed_by_nodes(self) -> set[str]:
        return {to for node in self.reached.values() for to, p in node.routing.items() if p > 0}

    @cached_property
    def as_if_poisson(self) -> set[str]:
        """The nodes that behave as they would alone, with Poisson arrivals at their total rate."""
        # Only exponential or infinite servers pass a Poisson stream on (Burke; Mirasol).
        distorting = [
            name
            for name, node in self.reached.items()
            if not (node.service.memoryless or math.isinf(node.servers))
        ]
        distorted = self._traffic.downstream_of(self._not_poisson) | self._behind(distorting)
        return self._traffic.reached - distorted - self.behind_loss

    def fixed_measures(self) -> Iterator[tuple[str | None, tuple[str, ...]]]:
        """Yield each place, with measures there that never vary if they did not in a run."""
        if self.unknown_features:
            return
        loses = False
        for name, node in self.reached.items():
            never_busy = _always_has_a_free_server(node, name in self.fed_by_nodes)
            if never_busy or node.capacity == node.servers:
                yield name, ("wait", "p_wait", "queue")
                if node.service.variance == 0:
                    yield name, ("sojourn",)
            if node.service.mean == 0:
                yield name, ("number", "utilization")
            if never_busy or node.capacity is None:
                yield name, ("loss",)
            else:
                loses = True
        if not loses:
            yield None, ("loss",)
        if all(node.service.mean == 0 for node in self.reached.values()):
            yield None, ("sojourn", "number")

    @cached_property
    def _not_poisson(self) -> list[str]:
        nodes = self._network.nodes
        return [name for name, n in nodes.items() if n.arrivals and not n.arrivals.memoryless]

    def _behind(self, names: list[str]) -> set[str]:
        routes = (route for name in names for route in self._network.nodes[name].routing.items())
        return self._traffic.downstream_of(to for to, chance in routes if chance > 0)


def layout_of(network: Network) -> Layout:
    return Properties(network).layout


def _fields_of(part: Network | Node) -> set[str]:
    return {*part.__dataclass_fields__, *vars(part)}


def _always_has_a_free_server(node: Node, fed_by_nodes: bool) -> bool:
    longest = node.service.support[1]
    if math.isinf(node.servers) or (longest == 0 and node.capacity is None):
        return True
    if fed_by_nodes or node.arrivals is None:
        return False
    return longest <= node.arrivals.support[0] * node.servers * (1 + 1e-12)
