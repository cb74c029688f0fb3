"""Model-based checks: findings that no run could show, as they are about what it did not meet."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property

from netsim.analysis.columns import DELAYS, NETWORK_MEASURES, NODE_MEASURES
from netsim.analysis.metrics import NetworkMetrics
from netsim.model.network import Network
from netsim.model.node import Node
from netsim.model.properties import Properties
from netsim.networks.growth import Growth
from netsim.networks.length_checks import TOTALS, LengthChecks, builds_long_queues
from netsim.stats.cycle_sums import Rows
from netsim.stats.estimate import Estimate
from netsim.stats.findings import Effect, Finding
from netsim.stats.metric import MetricSet

_RATES = ("number", "queue", "utilization", "throughput")
_LIGHTER = "bound those times, or give them a lighter tail"


class ModelChecks:
    def __init__(self, network: Network, metrics: MetricSet, by_batches: bool = False) -> None:
        self._network, self._metrics = network, metrics
        self._properties = Properties(network)
        self._by_length = LengthChecks(self._properties, network, metrics, by_batches)
        self.memories = self._by_length.memories

    @cached_property
    def certain(self) -> set[str]:
        """The metrics that never vary if they did not in the run."""
        metrics = self._metrics
        return {
            name
            for node, measures, of_class in self._properties.fixed_measures()
            for name in metrics.at(node, measures, means_only=False)
            if of_class in (None, metrics[name].customer_class)
        }

    @cached_property
    def possible(self) -> list[str]:
        """The metrics, less those of a class where it never comes."""
        traffic = self._network._traffic
        entering = {(None, of_class) for _, of_class in (*traffic.entering, *traffic.homes)}
        places = {*traffic.stages, *entering}
        return [
            metric.name
            for metric in self._metrics
            if metric.customer_class is None or (metric.node, metric.customer_class) in places
        ]

    def growth(self, rows: Rows, metrics: NetworkMetrics) -> Growth:
        return Growth(
            rows, metrics, not (self._network.closes or self._properties.is_proven_stable)
        )

    def unreached(self) -> Iterator[Finding]:
        """These explain a metric better than any finding from the run, so they go first."""
        remedy = "give it arrivals, route customers to it, or remove it"
        for node in self._network.nodes:
            if node not in self._properties.reached:
                names = self._metrics.at(node, NODE_MEASURES, means_only=False)
                yield Finding(f"nobody reaches node {node!r}", remedy).about(names)

    def findings(
        self, estimates: Mapping[str, Estimate], customers: int, streams: int
    ) -> Iterator[Finding]:
        for finding in self.heavy_tails():
            yield finding.about(name for name in finding.metrics if name not in self.certain)
        yield from self._by_length.findings(estimates, customers, streams)

    def heavy_tails(self) -> Iterator[Finding]:
        at, traffic = self._metrics.at, self._network._traffic
        for name, _, arrivals, _ in () if self._network.closes else traffic.sources:
            if getattr(arrivals, "tail_index", math.inf) <= 2:
                reason = (
                    f"the interarrival times at node {name!r} have a heavy tail, "
                    "with no finite variance"
                )
                fed = [metric for to in traffic.downstream_of([name]) for metric in at(to, _RATES)]
                yield Finding(reason, _LIGHTER).about([*at(None, ("number", "throughput")), *fed])
        for name, node in self._properties.reached.items():
            if math.isfinite(shape := min(stage.service.tail_index for stage in traffic.at(name))):
                yield from self._heavy_service(name, node, shape)

    def _heavy_service(self, name: str, node: Node, shape: float) -> Iterator[Finding]:
        at, traffic = self._metrics.at, self._network._traffic
        reason = f"service at node {name!r} has a heavy tail"
        # A queue builds only while long services block every spare server at once.
        queue_shape = math.inf
        if builds_long_queues(self._network, name):
            spare = max(1, traffic.servers[name] - math.floor(traffic.work[name]))
            queue_shape = 1 + (shape - 1) * spare
        if shape <= 2:
            touched = at(None, (*TOTALS, "overtime")) + at(name, (*TOTALS, "utilization"))
            touched += at(name, DELAYS) if self._network.closes or node.discipline == "ps" else []
            if queue_shape <= 2 or node.capacity is not None:
                touched = at(None, NETWORK_MEASURES, means_only=False)
                touched += at(name, NODE_MEASURES, means_only=False)
            yield Finding(f"{reason}, with no finite variance", _LIGHTER).about(touched)
        if queue_shape <= 4:
            lacking = "third" if queue_shape <= 3 else "fourth"
            finding = Finding(
                f"{reason}, with no finite {lacking} moment, so rare long services decide the mean",
                f"ask for quantiles or tails, or {_LIGHTER}",
                Effect.WITHHOLD if queue_shape <= 3 else Effect.WARN,
            )
            yield finding.about(at(None, TOTALS) + at(name, DELAYS))
            behind = [m for to in traffic.downstream_of([name]) - {name} for m in at(to, DELAYS)]
            yield finding._replace(effect=Effect.WARN).about(behind)
