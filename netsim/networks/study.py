"""A network's run: an engine's events, analysed with the chosen detector."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from detectors.base import Detector
from netsim.analysis.estimation import Analysis, Assessed
from netsim.analysis.fan_out import Collector, Summary
from netsim.engines.compiled import CompiledNetwork
from netsim.engines.source import EventSource
from netsim.model.network import Network
from netsim.networks.deterministic import find_period
from netsim.networks.model_checks import ModelChecks
from netsim.networks.pilot import Pilot
from netsim.networks.selection import Choice, choose
from netsim.run.settings import FOR_CYCLES, FOR_EVERY_MODEL, Settings
from netsim.run.study import Report, Span
from netsim.stats.estimate import Estimate
from netsim.stats.findings import Assessment
from netsim.theory.networks import network_values

BLOCK_ROWS = 1 << 15

_KEYWORDS = (
    FOR_EVERY_MODEL
    | FOR_CYCLES
    | {"customers", "engine", "quantiles", "tails", "averages", "service_level"}
)
_FIRST_STAGE = 20_000
_MOST_VISITS_COMPILED, _MOST_VISITS_IN_PYTHON = 60_000_000, 1_000_000


class NetworkSampler:
    def __init__(self, source: EventSource, collector: Collector) -> None:
        self._source, self._collector = source, collector
        self._length = 0

    @property
    def position(self) -> int:
        return min(self._collector.position, self._length)

    def advance(self, length: int) -> Summary | None:
        self._length = length
        block = self._source.next_block(block_rows(length))
        self._collector.add(block, length)
        return self._collector.through(length)

    def so_far(self) -> Summary:
        return self._collector.so_far(self._length)


def block_rows(length: int) -> int:
    """How many events to simulate at a time, so that a short run is not overshot by far."""
    return min(BLOCK_ROWS, 2 * length + 256)


@dataclass(frozen=True)
class NetworkStudy:
    """`plan_network` makes one."""

    network: Network
    settings: Settings
    choice: Choice
    analysis: Analysis
    checks: ModelChecks
    exact: Mapping[str, float]
    events: EventSource | None = None
    """If given, they are read in place of an engine's."""
    unit = "customers"

    @property
    def metrics(self) -> list[str]:
        return self.analysis.records.names

    @property
    def first_length(self) -> int:
        return max(_FIRST_STAGE, self.choice.least_customers // 2)

    @property
    def default_cap(self) -> int:
        in_python = type(self.choice.detector).scan is Detector.scan
        return _default_cap(self.network, self.settings, in_python)

    def source(self, stream: int) -> EventSource:
        if self.events is not None:
            return self.events
        if self.settings.engine == "simpy":
            from netsim.engines.simpy_engine import SimpyNetwork

            return SimpyNetwork(self.network, self.settings.seed, stream)
        return CompiledNetwork(self.network, self.settings.seed, stream)

    def collector(self, span: Span) -> Collector:
        grid = span.grid(self.analysis.cells)
        return self.analysis.collector(grid, own_detector=span.streams > 1)

    def open(self, stream: int, span: Span) -> NetworkSampler:
        return NetworkSampler(self.source(stream), self.collector(span))

    def report(self, summaries: Sequence[Summary]) -> Report:
        repeated = self.choice.cycles_are_alike and self.analysis.cycles(summaries).count > 0
        certain = set(self.metrics) if repeated else self.checks.certain
        found, cycles, _ = self.analysis.assess(summaries, certain)
        estimates = {n: _unrounded(e, self.exact.get(n)) for n, e in found.unchecked.items()}
        by_model = self.checks.findings(estimates, int(cycles.sizes.sum()), len(summaries))
        assessment = Assessment(estimates, [*self.checks.unreached(), *found.findings, *by_model])
        report = self.analysis.report(
            Assessed(assessment, cycles),
            "run more customers",
            lossless=self.checks.certain,
            exact=self.exact,
            model=self.network.to_dict(),
        )
        return report.plus(choice=self.choice.reason) if self.choice.reason else report


def plan_network(network: Network, settings: Settings, pilot: Pilot | None = None) -> NetworkStudy:
    """Make every choice that needs a pilot."""
    settings.allow_only(_KEYWORDS, "a network")
    pilot = pilot or Pilot(network, settings.seed)
    cap = settings.customers or _default_cap(network, settings, in_python=False)
    choice = choose(pilot, settings, cap)
    if whole_periods := find_period(pilot):
        # From one fixed stream, the cycles between empty moments are whole periods as they are.
        if choice.detector.name == "classic" and pilot.layout.best_grade == "proven":
            choice = choice._replace(cycles_are_alike=True)
        elif settings.detector == "auto":
            choice = Choice(whole_periods, reason="nothing is random", cycles_are_alike=True)
    sample = pilot.events if settings.quantiles else None
    analysis = Analysis(choice.detector, pilot.layout, settings, sample)
    checks = ModelChecks(network, analysis.records)
    return NetworkStudy(network, settings, choice, analysis, checks, network_values(network))


def _default_cap(network: Network, settings: Settings, in_python: bool) -> int:
    slow = in_python or settings.engine == "simpy"
    visits = _MOST_VISITS_IN_PYTHON if slow else _MOST_VISITS_COMPILED
    return max(100, int(float(f"{visits / network._traffic.visits_per_customer:.2g}")))


def _unrounded(estimate: Estimate, exact: float | None) -> Estimate:
    """The exact value in place of a certain one that differs from it by rounding alone."""
    if exact is None or estimate.half_width != 0:
        return estimate
    is_same = math.isclose(estimate.value, exact, rel_tol=1e-8)
    return Estimate(exact, exact, exact) if is_same else estimate
