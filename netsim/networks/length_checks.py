"""What a network's model shows that a run of some length has missed, or cannot resolve."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from netsim.analysis.columns import DELAYS, NETWORK_METRICS, NODE_METRICS
from netsim.model.distributions import Distribution
from netsim.model.network import Network
from netsim.model.tail_weight import tail_weight
from netsim.stats.diagnostics import FEWEST_WITH_EVENT, Doubt
from netsim.stats.estimator import Assessment

# Times the least length. At 1 the mean wait's coverage was about 88%, and at 10 about 92%.
_TO_WARN = 10
_ORDINARY_DRAWS = 50
_COARSEST_CLOCK = 0.01  # Of a mean service.
_NEGLIGIBLE = 0.25  # Of an interval's half-width.
_TOTALS = ["sojourn", "number"]


class _Tail(NamedTuple):
    subject: str
    duration: float
    """The least that a run needs, to have met it."""
    metrics: list[str]


class RunLengthDoubts:
    def __init__(self, network: Network) -> None:
        self._network, traffic = network, network._traffic
        self._entering = sum(traffic.outside.values())
        self._rates = {n: rate for n, rate in traffic.rates.items() if n in traffic.reached}
        self._tails = list(self._long_tails())

    def apply(self, assessment: Assessment, customers: int, streams: int) -> None:
        duration = max(customers, 1) / self._entering
        half_width = assessment.estimates["number"].half_width or math.inf
        for doubt, names in (
            *self._unseen_tails(duration),
            *self._unseen_nodes(duration, half_width),
            *self._too_brief(duration / streams),
        ):
            names = [
                n for n in names if n in assessment.estimates and assessment.estimates[n].half_width
            ]
            assessment.doubt(doubt, names)
            assessment.skewed.update(names)

    def _long_tails(self) -> Iterator[_Tail]:
        traffic = self._network._traffic
        for name, rate in self._rates.items():
            node, own = self._network.nodes[name], [f"{name}.{metric}" for metric in NODE_METRICS]
            service = f"service at node {name!r} has"
            yield from _tail(service, _draws_for_mean(node.service), rate, [*_TOTALS, "loss", *own])
            # With a spare server, one long service holds nobody up.
            if node.capacity is None and node.servers - rate * node.service.mean < 2:
                delays = [*_TOTALS, *(f"{name}.{metric}" for metric in DELAYS)]
                yield from _tail(service, tail_weight(node.service), rate, delays)
            if node.arrivals and (draws := _draws_for_mean(node.arrivals)) > _ORDINARY_DRAWS:
                fed = [
                    f"{to}.{m}"
                    for to in sorted(traffic.downstream_of([name]))
                    for m in NODE_METRICS
                ]
                gaps = f"the gaps at node {name!r} have"
                yield from _tail(gaps, draws, traffic.outside[name], [*NETWORK_METRICS, *fed])

    def _unseen_tails(self, duration: float) -> Iterator[tuple[Doubt, list[str]]]:
        for subject, least, metrics in sorted(self._tails, key=lambda tail: -tail.duration):
            if duration < _TO_WARN * least:
                needed = float(f"{_TO_WARN * least * self._entering:.2g}")
                doubt = Doubt(
                    f"{subject} a heavy tail, and the run is too short to have met the long times "
                    "that decide the mean",
                    f"run about {needed:,.0f} customers",
                    withholds=duration < least,
                )
                yield doubt, metrics

    def _unseen_nodes(
        self, duration: float, half_width: float
    ) -> Iterator[tuple[Doubt, list[str]]]:
        for name, rate in self._rates.items():
            in_service = rate * self._network.nodes[name].service.mean
            if rate * duration < FEWEST_WITH_EVENT and in_service > _NEGLIGIBLE * half_width:
                reason = f"visits to node {name!r} are long, and too rare for this run to show"
                yield Doubt(reason, "{longer}"), _TOTALS

    def _too_brief(self, duration: float) -> Iterator[tuple[Doubt, list[str]]]:
        means = {name: self._network.nodes[name].service.mean for name in self._rates}
        blurred = [
            n for n, mean in means.items() if 0 < _COARSEST_CLOCK * mean < math.ulp(duration)
        ]
        if blurred:
            doubt = Doubt(
                "the run lasts so long that its clock no longer resolves the shortest services",
                "split it into more streams, each of which has its own clock, or shorten it",
            )
            everywhere = len(blurred) == sum(mean > 0 for mean in means.values())
            at_nodes = [f"{name}.{metric}" for name in blurred for metric in NODE_METRICS]
            yield doubt, [*(_TOTALS if everywhere else []), *at_nodes]


def _draws_for_mean(times: Distribution) -> float:
    """In which a few come of those that carry a large part of the mean."""
    return 10 * times.variance / times.mean**2 if times.mean else 0.0


def _tail(subject: str, draws: float, rate: float, metrics: list[str]) -> Iterator[_Tail]:
    """Nothing for an ordinary distribution, nor for infinite moments, which no length mends."""
    if _ORDINARY_DRAWS < draws < math.inf and rate > 0:
        yield _Tail(subject, draws / rate, metrics)
