"""What a network's model shows that a run of some length has missed, or cannot resolve."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from netsim.analysis.columns import DELAYS, NETWORK_MEASURES, NODE_MEASURES
from netsim.model.distribution import Distribution
from netsim.model.network import Network
from netsim.model.properties import Properties
from netsim.model.tail_weight import tail_weight
from netsim.networks.memory import memories
from netsim.rounding import significant
from netsim.stats.diagnostics import FEWEST_WITH_EVENT, SKEWED
from netsim.stats.estimate import Estimate
from netsim.stats.findings import Effect, Finding
from netsim.stats.metric import MetricSet

# Times the least length. At 1 the mean wait's coverage was about 88%, and at 10 about 92%.
_TO_WARN = 10
# With fewer, the measured coverage of the mean wait was under 90%.
_FEWEST_MEMORIES, _FEWEST_MEMORIES_IN_BATCHES = 15, 40
_ORDINARY_DRAWS = 50
_COARSEST_CLOCK = 0.01  # Of a mean service.
_NEGLIGIBLE = 0.25  # Of an interval's half-width.
_NOTICEABLE = 0.1
TOTALS = ("sojourn", "number")
_QUEUEING = ("wait", "queue", "p_wait", "service_level")


class _Tail(NamedTuple):
    subject: str
    duration: float
    """The least that a run needs, to have met it."""
    metrics: list[str]


class LengthChecks:
    def __init__(
        self, properties: Properties, network: Network, metrics: MetricSet, by_batches: bool
    ) -> None:
        self._network, self._at, traffic = network, metrics.at, network._traffic
        self._entering = sum(traffic.outside.values())
        self._rates = {n: rate for n, rate in traffic.rates.items() if n in traffic.reached}
        self._memories = {} if network.closes else memories(traffic, properties)
        self._fewest = _FEWEST_MEMORIES_IN_BATCHES if by_batches else _FEWEST_MEMORIES
        own = {n: self._entering * visits / self._rates[n] for n, visits in self._memories.items()}
        self.memories: dict[str | None, float] = {None: max(own.values(), default=0), **own}  # type: ignore[dict-item]
        """By node, in customers. Under None is the longest."""

    def findings(
        self, estimates: Mapping[str, Estimate], customers: int, streams: int
    ) -> Iterator[Finding]:
        duration = max(customers, 1) / self._entering
        for finding in (
            *self._unseen_tails(duration),
            *self._unseen_nodes(duration, estimates["number"].half_width or math.inf),
            *self._unmet_queues(duration, estimates),
            *self._too_brief(self._network.closes or duration / streams),
        ):
            uncertain = [name for name in finding.metrics if estimates[name].half_width]
            yield finding.about(uncertain)
            yield SKEWED.about(uncertain)

    @cached_property
    def _tails(self) -> list[_Tail]:
        return sorted(self._long_tails(), key=lambda tail: -tail.duration)

    def _long_tails(self) -> Iterator[_Tail]:
        at, traffic = self._at, self._network._traffic
        for place, stage in traffic.stages.items():
            name, rate = stage.node, traffic.stage_rates[place]
            whose = "service at" if stage.customer_class is None else "the service of"
            service = f"{whose} {stage.label} has"
            if _is_long(draws := _draws_for_mean(stage.service), rate):
                own = at(None, (*TOTALS, "loss")) + at(name, NODE_MEASURES)
                yield _Tail(service, draws / rate, own)
            # With a spare server, one long service holds nobody up.
            queues = traffic.servers[name] - traffic.work[name] < 2
            queues = queues and builds_long_queues(self._network, name)
            if queues and _is_long(draws := tail_weight(stage.service), rate):
                yield _Tail(service, draws / rate, at(None, TOTALS) + at(name, DELAYS))
        for name, _, arrivals, _ in traffic.sources:
            if isinstance(arrivals, Distribution) and _is_long(
                draws := _draws_for_mean(arrivals), 1
            ):
                fed = [m for to in traffic.downstream_of([name]) for m in at(to, NODE_MEASURES)]
                yield _Tail(
                    f"the interarrival times at node {name!r} have",
                    draws * arrivals.mean,
                    at(None, NETWORK_MEASURES) + fed,
                )

    def _unseen_tails(self, duration: float) -> Iterator[Finding]:
        for subject, least, metrics in self._tails:
            if duration < _TO_WARN * least:
                needed = significant(_TO_WARN * least * self._entering, 2)
                yield Finding(
                    f"{subject} a heavy tail, and the run is too short to have met the long times "
                    "that decide the mean",
                    f"run about {needed:,.0f} customers" + " in all" * bool(self._network._day),
                    Effect.WITHHOLD if duration < least else Effect.WARN,
                ).about(metrics)

    def _unmet_queues(
        self, duration: float, estimates: Mapping[str, Estimate]
    ) -> Iterator[Finding]:
        """The run itself cannot tell: one that met no long queue looks long enough."""
        work = self._network._traffic.work
        least = {n: self._fewest * visits / self._rates[n] for n, visits in self._memories.items()}
        if not (short := [name for name in least if duration < least[name]]):
            return
        metrics = [m for name in short for m in self._at(name, _QUEUEING, means_only=False)]
        # A queue's mean length is at most about this, and may be nothing beside those in service.
        queues = {name: math.sqrt(self._memories[name] / 2) for name in short}
        for name in short:
            if queues[name] > _NOTICEABLE * work[name]:
                metrics += self._at(name, TOTALS, means_only=False)
        if sum(queues.values()) > _NOTICEABLE * max(estimates["number"].value, sum(work.values())):
            metrics += self._at(None, TOTALS, means_only=False)
        slowest = max(short, key=least.__getitem__)
        yield Finding(
            f"the run is too short to have met the long queues that node {slowest!r} has at times",
            f"run at least {significant(1.05 * least[slowest] * self._entering, 2):,.0f} customers"
            + " in all" * bool(self._network._day),
        ).about(metrics)

    def _unseen_nodes(self, duration: float, half_width: float) -> Iterator[Finding]:
        for name, rate in self._rates.items():
            in_service = self._network._traffic.work[name]
            if rate * duration < FEWEST_WITH_EVENT and in_service > _NEGLIGIBLE * half_width:
                reason = f"visits to node {name!r} are long, and too rare for this run to show"
                yield Finding(reason).about(self._at(None, TOTALS))

    def _too_brief(self, duration: float) -> Iterator[Finding]:
        work = self._network._traffic.work
        means = {name: work[name] / rate for name, rate in self._rates.items() if rate}
        blurred = [
            n for n, mean in means.items() if 0 < _COARSEST_CLOCK * mean < math.ulp(duration)
        ]
        if blurred:
            everywhere = len(blurred) == sum(mean > 0 for mean in means.values())
            at_nodes = [metric for name in blurred for metric in self._at(name, NODE_MEASURES)]
            yield Finding(
                "the run lasts so long that its clock no longer resolves the shortest services",
                "split it into more streams, each of which has its own clock, or shorten it",
            ).about([*self._at(None, TOTALS if everywhere else ()), *at_nodes])


def builds_long_queues(network: Network, name: str) -> bool:
    """Whether the queue behind one long service can grow for as long as that lasts."""
    node, traffic = network.nodes[name], network._traffic
    patient = any(s.patience is None and s.place in traffic.open for s in traffic.at(name))
    is_bounded = node.capacity is not None or network.closes or math.isinf(traffic.servers[name])
    return patient and not is_bounded and node.discipline != "ps"


def _draws_for_mean(times: Distribution) -> float:
    """In which a few come of those that carry a large part of the mean."""
    return 10 * times.variance / times.mean**2 if times.mean else 0.0


def _is_long(draws: float, rate: float) -> bool:
    """False for an ordinary distribution, and for infinite moments, which no length mends."""
    return _ORDINARY_DRAWS < draws < math.inf and rate > 0
