"""What the controls need to know of a model: the means of its draws, and whom they affect."""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from netsim.model.distribution import Distribution
from netsim.model.network import Network
from netsim.model.schedules import ArrivalRates
from netsim.model.stages import Place, Source, Stage

_MOST_ROUTED = 6  # Nodes that one choice of route counts for.
_MOST_FED = 16  # The same for an arrival; several sources share them.
_SLIGHT = 0.15  # Of the largest effect of a draw. Nodes on which it has less are left out.
_MOST_STAGES = 1_500  # Their expected visits are a dense matrix for a moment.
NONE = -1

_SPAN = [("first", "i4"), ("stop", "i4")]
# Noises are in mean services of the node that they affect. A scale of 0 turns a control off.
STAGE = np.dtype(
    [
        *((name, "f8") for name in ("mean", "variance", "scale", "square_scale")),
        ("running", "f8"),  # The scale, if the service counts as it runs and not as one draw.
        ("routed", _SPAN),
        ("routes", _SPAN),
        ("by_draw", "i8"),  # Whether each service counts as one draw.
        ("source", "i4"),
        ("brings", "i4"),  # Where its work for each node that its source feeds is in `values`.
    ]
)
SOURCE = np.dtype(
    [
        *((name, "f8") for name in ("batch", "scv", "square_scale", "by_period")),
        ("fed", _SPAN),
        ("steps", _SPAN),
    ]
)
TARGET = np.dtype([("node", "i8"), ("work", "f8")])  # What one arrival brings to that node.
ROUTE = np.dtype([("to", "i4"), ("values", "i4")])
STEP = np.dtype([("start", "f8"), ("rate", "f8"), ("before", "f8")])


class ControlTables(NamedTuple):
    stages: np.ndarray
    """That of class c at node n is at n × classes + c."""
    sources: np.ndarray
    targets: np.ndarray
    routes: np.ndarray
    """A stage's are in order of their destinations, with NONE for the exit."""
    steps: np.ndarray
    values: np.ndarray
    classes: int
    period: float
    has_extras: bool
    """Whether there is a time of day, or a source whose classes or batches are drawn."""


def control_tables(network: Network) -> ControlTables | None:
    """None if the network is too large for them."""
    return None if len(network._traffic.all_stages) > _MOST_STAGES else _Builder(network).tables()


class _Builder:
    def __init__(self, network: Network) -> None:
        self._network, self._traffic = network, (traffic := network._traffic)
        self._index = {place: index for index, place in enumerate(traffic.all_stages)}
        self._classes = len(network.classes) or 1
        self._units = np.array(
            [work / (traffic.rates[name] or 1) or 1 for name, work in traffic.work.items()]
        )
        self._work = self._work_to_come()
        self._stages = np.zeros(len(self._index), STAGE)
        self._stages["source"] = self._stages["brings"] = NONE
        self._targets: list[tuple[int, float]] = []
        self._routes: list[tuple[int, int]] = []
        self._steps: list[tuple[float, float, float]] = []
        self._values: list[float] = []

    def tables(self) -> ControlTables:
        for stage in self._traffic.stages.values():
            self._add_service(stage)
            self._add_routing(stage)
        sources = [each for each in self._traffic.sources if self._has_known_mean(each)]
        return ControlTables(
            self._stages,
            np.array([self._add_source(*each) for each in enumerate(sources)], SOURCE),
            np.array(self._targets, TARGET),
            np.array(self._routes, ROUTE),
            np.array(self._steps, STEP),
            np.array(self._values, float),
            self._classes,
            self._network.period or 0.0,
            bool(self._network._day or (self._stages["brings"] != NONE).any()),
        )

    def _work_to_come(self) -> np.ndarray:
        """From each stage, at each node; the last row is the exit's. A population's never ends."""
        traffic, size = self._traffic, len(self._index)
        moves, own = np.eye(size), np.zeros((size, len(self._units)))
        for place, stage in traffic.stages.items():
            index = self._index[place]
            node = index // self._classes
            own[index, node] = stage.service.mean / self._units[node]
            for to, chance in traffic.moves[place].items() if place in traffic.open else ():
                moves[index, self._index[to]] -= chance
        return np.vstack([np.linalg.solve(moves, own), np.zeros(len(self._units))])

    def _add_targets(self, effects: np.ndarray, most: int) -> tuple[tuple[int, int], np.ndarray]:
        floor = _SLIGHT * max(effects.max(), 1e-6)
        nodes = np.flatnonzero(effects > floor)
        nodes = np.sort(nodes[np.argsort(-effects[nodes], kind="stable")[:most]])
        first = len(self._targets)
        self._targets += zip(nodes.tolist(), effects[nodes].tolist(), strict=True)
        return (first, len(self._targets)), nodes

    def _add_values(self, values: np.ndarray) -> int:
        self._values += values.tolist()
        return len(self._values) - len(values)

    def _add_service(self, stage: Stage) -> None:
        """A trace does not show the length of a service that restarts."""
        index, times = self._index[stage.place], stage.service
        rules = self._network.nodes[stage.node]
        if rules.preemption == "restart" or times.tail_index <= 2 or not times.variance:
            return
        record, node = self._stages[index], index // self._classes
        record["mean"], record["variance"] = times.mean, times.variance
        memoryless = times.memoryless and rules.discipline != "ps"
        record["scale"] = 1 / self._units[node]
        record["running"] = memoryless * record["scale"]
        has_square = times.tail_index > 4 and not memoryless
        record["square_scale"] = has_square * record["scale"] ** 2
        record["by_draw"] = not memoryless

    def _add_routing(self, stage: Stage) -> None:
        """One who may be blocked moves later than it chose, and a dispatch rule is no draw."""
        traffic, record = self._traffic, self._stages[self._index[stage.place]]
        if stage.node in traffic.blocking or traffic.nodes[stage.node].dispatch != "random":
            return
        onward, homes = traffic.moves[stage.place], {node for node, _ in traffic.homes}
        chances: dict[int, float] = defaultdict(float)
        for to, chance in onward.items():
            is_return = stage.place in traffic.closed and to[0] in homes  # It shows as an exit.
            if is_return and len(homes) > 1:
                return
            chances[NONE if is_return else self._index[to]] += chance
        chances |= {NONE: stage.exit_probability} if stage.exit_probability else {}
        onward_stages = sorted(chances)
        weights = np.array([chances[to] for to in onward_stages])
        noises = self._work[onward_stages] - weights @ self._work[onward_stages] / weights.sum()
        record["routed"], nodes = self._add_targets(np.sqrt(weights @ noises**2), _MOST_ROUTED)
        if len(nodes):
            record["routes"] = len(self._routes), len(self._routes) + len(onward_stages)
            self._routes += zip(onward_stages, map(self._add_values, noises[:, nodes]), strict=True)

    def _has_known_mean(self, source: Source) -> bool:
        """Closing cuts the last interarrival time short, which only a Poisson stream forgets."""
        times = source.arrivals
        if not isinstance(times, Distribution) or times.memoryless:
            return True
        return times.tail_index > 2 and not self._network.closes

    def _add_source(self, number: int, source: Source) -> tuple[object, ...]:
        share, times = math.fsum(source.shares.values()), source.arrivals
        places: list[Place] = [(source.node, of_class) for of_class in source.shares]
        stages = [self._index[place] for place in places]
        batches = np.array([self._traffic.stages[place].mean_batch for place in places])
        counts = batches * list(source.shares.values()) / share
        most = max(1, _MOST_FED // len(self._traffic.sources))
        fed, nodes = self._add_targets(counts @ self._work[stages], most)
        self._stages["source"][stages] = number
        if len(stages) > 1 or counts.sum() > 1 + 1e-9:
            self._stages["brings"][stages] = [
                self._add_values(self._work[s, nodes]) for s in stages
            ]
        first, before, day = len(self._steps), 0.0, self._network._day or 0
        varies = isinstance(times, ArrivalRates)
        steps = times._steps(day) if varies else [(0, 1 / times.mean)]
        for (start, rate), (end, _) in zip(steps, [*steps[1:], (day, 0)], strict=True):
            self._steps.append((start, share * rate, before))
            before += share * rate * (end - start)
        scv = 1 if varies else share * times.variance / times.mean**2 + 1 - share
        has_square = varies or times.tail_index > 4
        return counts.sum(), scv, has_square, before, fed, (first, len(self._steps))
