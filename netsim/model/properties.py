"""What can be proven of a network before any run. Every proof and formula asks here first.

A network with a field that is not named below gets no proof and no exact value, until this file is
taught what it means.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import Any, NamedTuple

from detectors.events import Layout
from netsim.model.network import Network
from netsim.model.node import Node
from netsim.model.schedules import ArrivalRates, Shifts
from netsim.model.stability import is_proven_stable, touched_by_chance
from netsim.model.stages import Source, Stage
from netsim.model.traffic import reachable

_OF_FIFO_NODES = frozenset({"service", "arrivals", "servers", "capacity", "routing"})
_KNOWN = _OF_FIFO_NODES | {
    *("nodes", "classes", "period", "closes", "_traffic", "priority", "share", "at"),
    *("patience", "balking", "batch", "discipline", "preemption", "when_full", "dispatch"),
    "population",
}
_CLOSED = "a closed population never leaves, so no customer starts a cycle by itself"
_IN_TURN = "a round-robin dispatcher remembers its turn after its customers have gone"
_SHORTEST = "a dispatch to the shortest queue lets old and new customers steer each other"


class Fixed(NamedTuple):
    """Measures at a node, or with None of the network, that never vary if they did not in a run."""

    node: str | None
    measures: tuple[str, ...]
    customer_class: str | None = None
    """With None, they are fixed for every class and for the whole."""


def features_of(network: Network) -> set[str]:
    """The fields in use that a network of FIFO nodes with one class lacks."""
    used = {field for node in network.nodes.values() for field in node._given} - _OF_FIFO_NODES
    return used | ({"classes"} if network.classes else set())


class Properties:
    def __init__(self, network: Network) -> None:
        self._network, self._traffic = network, network._traffic

    @cached_property
    def unknown_features(self) -> list[str]:
        """The fields of the network, its nodes or its classes that nothing here accounts for."""
        network = self._network
        parts: list[Any] = [network, *network.nodes.values(), *network.classes.values()]
        return sorted({key for p in parts for key in (*p.__dataclass_fields__, *vars(p))} - _KNOWN)

    @cached_property
    def reached(self) -> dict[str, Node]:
        """The nodes that customers come to."""
        nodes = self._network.nodes
        return {name: node for name, node in nodes.items() if name in self._traffic.reached}

    @cached_property
    def is_plain(self) -> bool:
        """Whether it is a steady, open network of FIFO nodes with one class."""
        return not (self.unknown_features or features_of(self._network) or self._network._day)

    @cached_property
    def is_proven_stable(self) -> bool:
        in_product_form = not self._not_poisson and all(
            self.is_product_form(name) and not node.capacity for name, node in self.reached.items()
        )
        stages = self._traffic.stages.values()
        is_bcmp = in_product_form and not (self._network._day or any(map(self.may_lose, stages)))
        return not self.unknown_features and is_proven_stable(self._traffic, is_bcmp)

    @cached_property
    def why_unproven(self) -> str | None:
        """None if an arrival that finds the network empty can be a regeneration point."""
        if self.unknown_features:
            return f"nothing is proven for a network with {', '.join(self.unknown_features)}"
        if len(self._not_poisson) > 1:
            return "nothing is proven with two or more streams that are not Poisson"
        for odd in self._not_poisson:
            if self._network.period:
                return "a period begins alike each time only if all arrivals are Poisson"
            if sum(source.node == odd.node for source in self._traffic.sources) > 1:
                return "nothing is proven where a stream that is not Poisson shares its entry"
        return None

    def why_not(self, detector: str) -> str | None:
        """The reason, if the built-in detector of this name does not hold here."""
        rules = {node.dispatch for node in self.reached.values()}
        if self._traffic.homes and detector in ("classic", "weak", "quasi-weak"):
            return _CLOSED
        if "round-robin" in rules and (detector in ("weak", "quasi-weak") or self._network.period):
            return None if detector == "batch" else _IN_TURN
        return _SHORTEST if "shortest" in rules and detector == "weak" else None

    @cached_property
    def layout(self) -> Layout:
        """Its grade is for any detector. The built-in ones may know better."""
        nodes, not_poisson = self._network.nodes, self._not_poisson
        exponential = all(stage.service.memoryless for stage in self._traffic.stages.values())
        unproven = self.why_unproven or self.why_not("quasi-weak")

        def where(holds: Callable[[Stage], object]) -> tuple[str, ...]:
            return tuple(name for name in nodes if any(map(holds, self._traffic.at(name))))

        return Layout(
            nodes=tuple(nodes),
            servers=tuple(node._most_servers for node in nodes.values()),
            best_grade="approximate" if unproven else "proven",
            restart_node=not_poisson[0].node if len(not_poisson) == 1 else None,
            markovian=self.is_plain and exponential and not not_poisson,
            classes=tuple(self._network.classes),
            reneging=where(lambda stage: stage.patience),
            balking=where(lambda stage: stage.balking),
            blocking=where(lambda stage: stage.node in self._traffic.blocking),
            sharing=where(lambda stage: nodes[stage.node].discipline == "ps"),
            on_shifts=tuple(n for n, node in nodes.items() if isinstance(node.servers, Shifts)),
        )

    @cached_property
    def has_recurrent_states(self) -> bool:
        """Whether the numbers by class at the nodes can be the whole state."""
        stages, nodes = self._traffic.stages.values(), self.reached.values()
        homes = [of_class for _, of_class in self._traffic.homes]
        return not (
            self.unknown_features
            or self._not_poisson
            or self._traffic.blocking
            or len(set(homes)) < len(homes)
            or any(stage.becomes or stage.patience or stage.batch for stage in stages)
            or any(n.dispatch == "round-robin" or n.preemption == "restart" for n in nodes)
        )

    def is_whole_state(self, counts: dict[Stage, int], joined: Stage) -> bool:
        """Whether these numbers, just after a join, leave out no order and no clock."""
        for name, node in self.reached.items():
            present = [stage for stage in self._traffic.at(name) if counts.get(stage)]
            if len(present) > 1 and node.discipline != "ps" and node.servers != math.inf:
                return False
            has_just_begun = present == [joined] and counts[joined] == 1
            if not (has_just_begun or all(stage.service.memoryless for stage in present)):
                return False
        return True

    @property
    def has_formulas(self) -> bool:
        """Whether it is of a kind that the exact values allow for."""
        restarts = any(node.preemption == "restart" for node in self.reached.values())
        ruled_out = self._network.closes or self._traffic.blocking or restarts
        return self.is_plain or (self.is_proven_stable and not ruled_out)

    @property
    def is_deterministic(self) -> bool:
        return self.is_plain and not touched_by_chance(self._traffic)

    def may_lose(self, stage: Stage) -> bool:
        node = self._network.nodes[stage.node]
        if self._never_queues(stage.node):
            return False
        from_outside = stage.place in self._traffic.entering
        turns_away = node.capacity is not None and (node.when_full == "lose" or from_outside)
        is_open = stage.place in self._traffic.open
        return is_open and (turns_away or stage.patience is not None or stage.balks)

    @cached_property
    def behind_loss(self) -> set[str]:
        """The nodes whose rate of arrivals the traffic equations do not give."""
        return self._behind(
            name
            for name, node in self.reached.items()
            if node.capacity
            or node.dispatch == "shortest"
            or any(map(self.may_lose, self._traffic.at(name)))
        )

    @cached_property
    def fed_by_nodes(self) -> set[str]:
        return set().union(*self._traffic.node_graph.values())

    @cached_property
    def as_if_poisson(self) -> set[str]:
        """The nodes that behave as they would alone, with Poisson arrivals at their total rate.

        At a node whose own source brings batches, those are Poisson.
        """
        if self._network._day:
            return set()
        distorting = [name for name in self.reached if not self.is_product_form(name)]
        odd = (source.node for source in self._not_poisson)
        distorted = self._traffic.downstream_of(odd) | self._behind(distorting)
        return self._traffic.reached - distorted - self.behind_loss

    def is_product_form(self, name: str) -> bool:
        """Whether it is a node of Baskett, Chandy, Muntz and Palacios, which passes Poisson on."""
        node, stages = self.reached[name], self._traffic.at(name)
        if node.dispatch != "random" or any(stage.mean_batch > 1 for stage in stages):
            return False
        if node.servers == math.inf or node.discipline == "ps":
            return True
        kinds = {(stage.service.mean, self.priority(stage)) for stage in stages}
        return len(kinds) == 1 and all(stage.service.memoryless for stage in stages)

    def priority(self, stage: Stage) -> float:
        of_class = stage.customer_class
        return 0 if of_class is None else self._network.classes[of_class].priority

    def fixed_measures(self) -> Iterator[Fixed]:
        if self.unknown_features:
            return
        traffic = self._traffic
        for name, node in self.reached.items():
            services = [stage.service for stage in traffic.at(name)]
            if self._never_queues(name) or (node.capacity == node.servers and not traffic.blocking):
                yield Fixed(name, ("wait", "p_wait", "queue", "renege"))
                if all(each.variance == 0 for each in services) and len(services) == 1:
                    yield Fixed(name, ("sojourn",))
            if all(each.mean == 0 for each in services) and not traffic.blocking:
                yield Fixed(name, ("number", "utilization"))
            if self._never_queues(name):
                yield Fixed(name, ("balk", "service_level"))
        yield from self._fixed_losses()
        if not traffic.open:
            yield Fixed(None, ("number",))
        if self.is_plain and all(stage.service.mean == 0 for stage in traffic.stages.values()):
            yield Fixed(None, ("sojourn", "number"))

    def _fixed_losses(self) -> Iterator[Fixed]:
        traffic = self._traffic
        lossy = {place for place, stage in traffic.stages.items() if self.may_lose(stage)}
        for name in self.reached.keys() - {node for node, _ in lossy}:
            yield Fixed(name, ("loss",))
        if not lossy:
            yield Fixed(None, ("loss",))
        for (name, of_class), stage in traffic.stages.items() if self._network.classes else ():
            holds = {"loss": stage.place in lossy, "renege": stage.patience, "balk": stage.balks}
            yield Fixed(name, tuple(key for key, can in holds.items() if not can), of_class)
        for of_class in self._network.classes:
            entries = (place for place in traffic.entering if place[1] == of_class)
            if lossy.isdisjoint(reachable(traffic.moves, entries)):
                yield Fixed(None, ("loss",), of_class)

    @cached_property
    def _not_poisson(self) -> list[Source]:
        return [
            source
            for source in self._traffic.sources
            if not (isinstance(source.arrivals, ArrivalRates) or source.arrivals.memoryless)
        ]

    def _behind(self, names: Iterable[str]) -> set[str]:
        graph = self._traffic.node_graph
        return self._traffic.downstream_of(to for name in names for to in graph[name])

    def _never_queues(self, name: str) -> bool:
        """Whether it always has a free server."""
        node = self._network.nodes[name]
        if node.servers == math.inf or not self.is_plain:
            return node.servers == math.inf
        longest = node.service.support[1]
        if longest == 0 and node.capacity is None:
            return True
        if name in self.fed_by_nodes or node.arrivals is None:
            return False
        return longest <= node.arrivals.support[0] * node.servers * (1 + 1e-12)


def layout_of(network: Network) -> Layout:
    return Properties(network).layout
