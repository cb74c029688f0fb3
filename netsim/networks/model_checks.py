"""What a network's model tells about its metrics before any run."""

import math
from collections.abc import Iterable, Iterator, Mapping

from netsim.analysis.columns import DELAYS, NETWORK_METRICS, NODE_METRICS
from netsim.model.network import Network, Node
from netsim.networks.length_checks import RunLengthDoubts
from netsim.stats.diagnostics import Doubt
from netsim.stats.estimate import Estimate
from netsim.stats.estimator import Assessment

_RATES = ("number", "queue", "utilization", "throughput")
_LIGHTER = "bound those times, or give them a lighter tail"


class Foresight:
    """`based_on` maps each tail or quantile among the `names` to the mean of the same times."""

    def __init__(self, network: Network, names: Iterable[str], based_on: Mapping[str, str]) -> None:
        self._network, self._based_on = network, based_on
        self._names, self._by_length = list(names), RunLengthDoubts(network)
        self._reached = {
            n: node for n, node in network.nodes.items() if n in network._traffic.reached
        }
        fixed = set(self._fixed_by_structure())
        self.certain = {name for name in self._names if based_on.get(name, name) in fixed}
        """Metrics that never vary if they did not in the run."""

    def apply(self, assessment: Assessment, customers: int, streams: int) -> None:
        """Add the doubts that no run could show, since they are about what it did not meet."""
        for name in self._network.nodes:
            if name not in self._reached:
                self._explain_unreached(assessment, name)
        for doubt, names in self._heavy_tails():
            assessment.doubt(doubt, [name for name in names if name not in self.certain])
        self._by_length.apply(assessment, customers, streams)

    def _fixed_by_structure(self) -> Iterator[str]:
        fed = {to for node in self._reached.values() for to, p in node.routing.items() if p > 0}
        loses = False
        for name, node in self._reached.items():
            never_busy = _always_has_a_free_server(node, name in fed)
            if never_busy or node.capacity == node.servers:
                yield from _at(name, ("wait", "p_wait", "queue"))
                yield from _at(name, ["sojourn"] if node.service.variance == 0 else [])
            if node.service.mean == 0:
                yield from _at(name, ("number", "utilization"))
            if never_busy or node.capacity is None:
                yield f"{name}.loss"
            else:
                loses = True
        if not loses:
            yield "loss"
        if all(node.service.mean == 0 for node in self._reached.values()):
            yield from ("sojourn", "number")

    def _explain_unreached(self, assessment: Assessment, node: str) -> None:
        names = self._with_derived(_at(node, NODE_METRICS))
        for doubt, doubted in list(assessment.doubts.items()):
            doubted[:] = [name for name in doubted if name not in names]
            if not doubted:
                del assessment.doubts[doubt]
        assessment.estimates |= dict.fromkeys(names, Estimate(0.0))
        remedy = "give it arrivals, route customers to it, or remove it"
        assessment.doubts[Doubt(f"nobody reaches node {node!r}", remedy)] = names

    def _heavy_tails(self) -> Iterator[tuple[Doubt, list[str]]]:
        traffic = self._network._traffic
        for name, node in self._reached.items():
            if node.arrivals is not None and node.arrivals.tail_index <= 2:
                reason = f"the gaps at node {name!r} have a heavy tail, with no finite variance"
                rates = [m for n in traffic.downstream_of([name]) for m in _at(n, _RATES)]
                yield Doubt(reason, _LIGHTER), self._known(["number", "throughput", *rates])
            if math.isfinite(node.service.tail_index):
                yield from self._heavy_service(name, node)

    def _heavy_service(self, name: str, node: Node) -> Iterator[tuple[Doubt, list[str]]]:
        traffic, shape = self._network._traffic, node.service.tail_index
        reason = f"service at node {name!r} has a heavy tail"
        # A queue builds only while long services block every spare server at once.
        queue_shape = math.inf
        if node.capacity is None and math.isfinite(node.servers):
            spare = max(1, node.servers - math.floor(traffic.rates[name] * node.service.mean))
            queue_shape = 1 + (shape - 1) * spare
        if shape <= 2:
            touched = ["sojourn", "number", *_at(name, ("sojourn", "number", "utilization"))]
            if queue_shape <= 2 or node.capacity is not None:
                touched = self._with_derived([*NETWORK_METRICS, *_at(name, NODE_METRICS)])
            yield Doubt(f"{reason}, with no finite variance", _LIGHTER), self._known(touched)
        if queue_shape <= 4:
            lacking = "third" if queue_shape <= 3 else "fourth"
            doubt = Doubt(
                f"{reason}, with no finite {lacking} moment, so rare long services decide the mean",
                f"ask for quantiles or tails, or {_LIGHTER}",
                withholds=queue_shape <= 3,
            )
            yield doubt, self._known(["sojourn", "number", *_at(name, DELAYS)])
            behind = [m for n in traffic.downstream_of([name]) - {name} for m in _at(n, DELAYS)]
            yield doubt._replace(withholds=False), self._known(behind)

    def _known(self, metrics: Iterable[str]) -> list[str]:
        wanted = set(metrics)
        return [name for name in self._names if name in wanted]

    def _with_derived(self, metrics: Iterable[str]) -> list[str]:
        wanted = set(metrics)
        return [name for name in self._names if self._based_on.get(name, name) in wanted]


def _at(node: str, metrics: Iterable[str]) -> list[str]:
    return [f"{node}.{metric}" for metric in metrics]


def _always_has_a_free_server(node: Node, fed_by_nodes: bool) -> bool:
    longest = node.service.support[1]
    if math.isinf(node.servers) or (longest == 0 and node.capacity is None):
        return True
    if fed_by_nodes or node.arrivals is None:
        return False
    return longest <= node.arrivals.support[0] * node.servers * (1 + 1e-12)
