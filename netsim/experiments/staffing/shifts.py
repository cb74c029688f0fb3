"""What a search may change: the number of servers at some nodes, in each step of the day."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from netsim.analysis.periods import bin_starts
from netsim.errors import ModelError, located
from netsim.model.checks import MOST_SERVERS, POSITIVE, one_of
from netsim.model.network import Network
from netsim.model.schedules import Shifts
from netsim.model.variants import vary
from netsim.run.settings import checked_bins

Counts = tuple[int, ...]
"""The servers on each shift."""

_AMPLE = 200  # Times a node's mean offered load.


class Shift(NamedTuple):
    """One node in one step. With no schedule, the step is all of time."""

    node: str
    start: float
    end: float
    cost: float
    """Of one server. With a schedule, for its share of the day."""
    most: int


class Roster:
    """The shifts of the nodes that are to be staffed."""

    def __init__(
        self, network: Network, nodes: object, costs: object, steps: object, bins: object
    ) -> None:
        self.network, self._day = network, network._day or math.inf
        self.nodes = _checked_nodes(nodes, network)
        self.costs = _checked_costs(costs, self.nodes)
        if steps is not None and not network._day:
            raise ModelError("steps need a model with a period or a closing time")
        with located("steps"):
            steps = checked_bins(steps)
        self.starts = {node: self._starts(node, steps, bins) for node in self.nodes}
        self.shifts = [
            Shift(node, start, end, self.costs[node] * self._share(start, end), self._most(node))
            for node, starts in self.starts.items()
            for start, end in pairwise([*starts, self._day])
        ]

    @property
    def is_schedule(self) -> bool:
        return len(self.shifts) > len(self.nodes)

    @property
    def ample(self) -> Counts:
        return tuple(shift.most for shift in self.shifts)

    def cost(self, counts: Sequence[float]) -> float:
        return math.fsum(s.cost * count for s, count in zip(self.shifts, counts, strict=True))

    def servers(self, counts: Counts) -> dict[str, Any]:
        """By node, as a model file has them."""
        found: dict[str, Any] = {}
        for node, starts in self.starts.items():
            own = [n for shift, n in zip(self.shifts, counts, strict=True) if shift.node == node]
            before = self.network.nodes[node].servers
            is_plain = isinstance(before, Shifts) and not before.starts
            if len(own) == 1:
                found[node] = own[0]
            elif is_plain and starts == [start for start, _ in before._steps(self._day)]:
                found[node] = own
            else:
                found[node] = [list(step) for step in zip(starts, own, strict=True)]
        return found

    def staffed(self, counts: Counts) -> Network:
        servers = self.servers(counts)
        changes = {f"{node}.servers": count for node, count in servers.items()}
        changes |= {f"{n}.capacity": servers[n] for n in self.nodes if self._has_no_queue(n)}
        return vary(self.network, changes)

    def before(self, shift: Shift) -> float:
        """The mean number that the model had on this shift."""
        servers = self.network.nodes[shift.node].servers
        if not isinstance(servers, Shifts):
            return servers
        steps = servers._steps(self._day)
        ends = [*(start for start, _ in steps[1:]), self._day]
        spans = (
            min(end, shift.end) - max(s, shift.start)
            for (s, _), end in zip(steps, ends, strict=True)
        )
        on_duty = math.fsum(max(span, 0) * n for span, n in zip(spans, servers.values, strict=True))
        return on_duty / (shift.end - shift.start)

    def _starts(self, node: str, steps: Any, bins: Any) -> list[float]:
        servers = self.network.nodes[node].servers
        if steps is None and isinstance(servers, Shifts):
            return [start for start, _ in servers._steps(self._day)]
        if not self.network._day:
            return [0.0]
        return bin_starts(steps or bins or 1, 0.0, self._day, wraps=False)

    def _share(self, start: float, end: float) -> float:
        return (end - start) / self._day if self.network._day else 1.0

    def _has_no_queue(self, node: str) -> bool:
        """A loss system stays one, so its capacity follows its servers."""
        fields = self.network.nodes[node]
        return fields.capacity == fields.servers and len(self.starts[node]) == 1

    def _most(self, node: str) -> int:
        traffic, capacity = self.network._traffic, self.network.nodes[node].capacity
        population = sum(traffic.stages[home].population or 0 for home in traffic.homes)
        ample = min(math.ceil(_AMPLE * (traffic.work[node] + 1)) + population, MOST_SERVERS)
        return ample if capacity is None or self._has_no_queue(node) else min(capacity, ample)


def _checked_nodes(nodes: object, network: Network) -> list[str]:
    names = list(nodes) if isinstance(nodes, Iterable) and not isinstance(nodes, str) else [nodes]
    if not names:
        raise ModelError(f"say which nodes to staff, such as {next(iter(network.nodes))}")
    for name in names:
        if one_of("node", name, network.nodes) not in network._traffic.reached:
            raise ModelError(f"nobody reaches node {name!r}, so it needs no staff; leave it out")
    return list(dict.fromkeys(map(str, names)))


def _checked_costs(costs: object, nodes: Sequence[str]) -> dict[str, float]:
    if not isinstance(costs, Mapping | None):
        raise ModelError(
            f"costs must map nodes to the cost of one server, as in {{{nodes[0]!r}: 3}}"
        )
    checked = dict.fromkeys(nodes, 1.0)
    for node, cost in (costs or {}).items():
        with located("costs"):
            checked[one_of("staffed node", node, nodes)] = POSITIVE.check(f"that of {node!r}", cost)
    return checked
