"""A network's run: an engine's events, analysed with the chosen detector."""

import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace

from detectors.base import Detector
from detectors.classic import Classic
from detectors.events import Block
from detectors.recurrent_state import RecurrentState
from netsim.analysis.estimation import Analysis, Assessed, Collecting, CycleAnalysis
from netsim.analysis.fan_out import Summary
from netsim.engines.compiled import CompiledNetwork
from netsim.engines.source import EventSource
from netsim.model.network import Network
from netsim.networks.days import plan_days
from netsim.networks.deterministic import find_period
from netsim.networks.growth import HOPELESS
from netsim.networks.model_checks import ModelChecks
from netsim.networks.pilot import Pilot
from netsim.networks.selection import Choice, choose
from netsim.rounding import significant
from netsim.run.settings import FOR_CYCLES, FOR_EVERY_MODEL, Settings
from netsim.run.study import Report, Span
from netsim.stats.estimate import Estimate
from netsim.stats.findings import Assessment
from netsim.theory.networks import network_values

BLOCK_ROWS, _FEWEST_ROWS = 1 << 17, 1 << 11
_ALWAYS = FOR_EVERY_MODEL | {
    "engine",
    "quantiles",
    "tails",
    "averages",
    "service_level",
    "controls",
}
_FOR_DAYS = _ALWAYS | {"bins", "lag", "pool", "interval"}
_FIRST_STAGE, _FEWEST_FIRST_DAYS = 20_000, 64
_SHORT_RUN = 100_000  # Customers. A longer run fits its controls well enough by itself.
_MOST_VISITS_COMPILED, _MOST_VISITS_IN_PYTHON = 60_000_000, 1_000_000


class NetworkSampler:
    """`customers` is about how many come in one unit of the run's length."""

    def __init__(self, source: EventSource, collector: Collecting, customers: float = 1) -> None:
        self._source, self._collector, self._customers = source, collector, customers
        self._length = 0

    @property
    def position(self) -> int:
        return min(max(self._collector.position, 0), self._length)

    def advance(self, length: int) -> Summary | None:
        self._length = length
        self._collector.add(self._next_block(), length)
        return self._collector.through(length)

    def _next_block(self) -> Block:
        return self._source.next_block(self._usual_rows())

    def _usual_rows(self) -> int:
        return block_rows(math.ceil(self._length * self._customers))

    def so_far(self) -> Summary:
        return self._collector.so_far(self._length)


class SparingSampler(NetworkSampler):
    """For costly events: blocks shrink near the run's end, since those past it are wasted."""

    _rows = 0

    def _next_block(self) -> Block:
        rows, position = self._usual_rows(), self._collector.position
        if position > 0:
            from_end = self._rows * abs(self._length - position) // position
            rows = min(rows, max(from_end, _FEWEST_ROWS))
        block = self._source.next_block(rows)
        self._rows += len(block)
        return block


def block_rows(customers: int) -> int:
    """How many events to simulate at a time.

    The square root balances each block's fixed cost against the events past the run's end.
    """
    return min(BLOCK_ROWS, 2 * customers + 256, 256 * math.isqrt(customers + 1))


@dataclass(frozen=True)
class NetworkStudy:
    """`plan_network` makes one."""

    network: Network
    settings: Settings
    analysis: CycleAnalysis
    checks: ModelChecks
    exact: Mapping[str, float]
    least_length: int = 0
    """About what the chosen cycles need for an interval."""
    reason: str = ""
    """Why they were chosen."""
    cycles_are_alike: bool = False
    events: EventSource | None = None
    """If given, they are read in place of an engine's."""

    @property
    def unit(self) -> str:
        return self.analysis.unit

    @property
    def metrics(self) -> list[str]:
        return self.checks.possible

    @property
    def first_length(self) -> int:
        first = max(_FIRST_STAGE / customers_in_a_unit(self.network), _FEWEST_FIRST_DAYS)
        return max(math.ceil(first), self.least_length // 2)

    @property
    def default_cap(self) -> int:
        detector = getattr(self.analysis, "detector", None)
        in_python = detector is not None and type(detector).scan is Detector.scan
        return _default_cap(self.network, self.settings, in_python)

    def source(self, stream: int) -> EventSource:
        if self.events is not None:
            return self.events
        if self.settings.engine == "simpy":
            from netsim.engines.simpy_engine import SimpyNetwork

            return SimpyNetwork(self.network, self.settings.seed, stream)
        return CompiledNetwork(self.network, self.settings.seed, stream)

    def collector(self, span: Span) -> Collecting:
        grid = span.grid(self.analysis.cells)
        return self.analysis.collector(grid, own_detector=span.streams > 1)

    def open(self, stream: int, span: Span) -> NetworkSampler:
        is_costly = self.settings.engine == "simpy" and self.events is None
        sampler = SparingSampler if is_costly else NetworkSampler
        return sampler(self.source(stream), self.collector(span), customers_in_a_unit(self.network))

    def report(self, summaries: Sequence[Summary]) -> Report:
        repeated = self.cycles_are_alike and self.analysis.cycles(summaries).count > 0
        certain = set(self.metrics) if repeated else self.checks.certain
        found, cycles, undefined, gains = self.analysis.assess(summaries, certain)
        estimates = {n: _unrounded(e, self.exact.get(n)) for n, e in found.unchecked.items()}
        customers = int(cycles.sizes.sum() * customers_in_a_unit(self.network))
        growth = self.checks.growth(summaries[0][0], self.analysis.metrics)
        findings = [
            *growth.findings(),
            *self.checks.unreached(),
            *found.findings,
            *self.checks.findings(estimates, customers, len(summaries)),
        ]
        assessment = Assessment(estimates, findings).only(self.reported(undefined))
        report = self.analysis.report(
            Assessed(assessment, cycles, gains=gains),
            f"run more {self.unit}",
            lossless=self.checks.certain,
            exact=self.exact,
            model=self.network.to_dict(),
            is_final=growth.level > HOPELESS,
        )
        return report.plus(choice=self.reason) if self.reason else report

    def reported(self, undefined: Container[str]) -> list[str]:
        """A bin in which nobody came has no wait, and one with nobody on duty no utilization."""
        records, targets = self.analysis.records, self.settings.target
        return [
            name
            for name in self.metrics
            if name not in undefined or records[name].time_bin is None or name in targets
        ]


def plan_network(network: Network, settings: Settings, pilot: Pilot | None = None) -> NetworkStudy:
    """Make every choice that needs a pilot."""
    settings.allow_only(*keywords_for(network))
    pilot = pilot or Pilot(network, settings.seed)
    length = getattr(settings, network._unit)
    cap = length or _default_cap(network, settings, in_python=False)
    alike = False
    if network._day:
        analysis, least, reason = plan_days(pilot, settings, cap)
    else:
        choice = _steady_choice(pilot, settings, cap)
        analysis = _steady_analysis(choice, pilot, settings)
        least, reason, alike = choice.least_customers, choice.reason, choice.cycles_are_alike
    by_batches = analysis.grade == "none" and not network._day
    checks, exact = ModelChecks(network, analysis.records, by_batches), network_values(network)
    in_a_unit = customers_in_a_unit(network)
    analysis.memories = {node: each / in_a_unit for node, each in checks.memories.items()}
    may_be_short = settings.asks_for_width or not length or length * in_a_unit < _SHORT_RUN
    if analysis.metrics.controls and may_be_short:
        analysis.learn_from(pilot.events, math.ceil(pilot.customers / in_a_unit))
    return NetworkStudy(network, settings, analysis, checks, exact, least, reason, alike)


def keywords_for(network: Network) -> tuple[frozenset[str], str]:
    """Those that apply, and what to call such a network when another is refused."""
    if network.closes:
        return _FOR_DAYS | {"replications", "warm_up"}, "a network that closes"
    if network.period:
        return _FOR_DAYS | {"periods", "detector"}, "a periodic network"
    return _ALWAYS | FOR_CYCLES | {"customers"}, "a network with no period or closing time"


def _steady_choice(pilot: Pilot, settings: Settings, cap: int) -> Choice:
    choice = choose(pilot, settings, cap)
    if whole_periods := find_period(pilot):
        # From one fixed stream, the cycles between empty moments are whole periods as they are.
        if choice.detector.name == "classic" and pilot.layout.best_grade == "proven":
            return choice._replace(cycles_are_alike=True)
        if settings.detector == "auto":
            return Choice(whole_periods, reason="nothing is random", cycles_are_alike=True)
    return choice


def _steady_analysis(choice: Choice, pilot: Pilot, settings: Settings) -> Analysis:
    layout = pilot.layout
    if type(choice.detector) in (Classic, RecurrentState) and not pilot.properties.why_unproven:
        layout = replace(layout, best_grade="proven")
    if choice.by_time and settings.cut == "auto":
        settings = replace(settings, cut="time")
    sample = pilot.events if settings.quantiles else None
    return Analysis(choice.detector, layout, settings, sample, pilot.controls(settings))


def customers_in_a_unit(network: Network) -> float:
    return network._day * sum(network._traffic.outside.values()) if network._day else 1.0


def _default_cap(network: Network, settings: Settings, in_python: bool) -> int:
    slow = in_python or settings.engine == "simpy"
    visits = _MOST_VISITS_IN_PYTHON if slow else _MOST_VISITS_COMPILED
    in_a_unit = network._traffic.visits_per_customer * max(customers_in_a_unit(network), 1)
    return max(100, int(significant(visits / in_a_unit, 2)))


def _unrounded(estimate: Estimate, exact: float | None) -> Estimate:
    """The exact value in place of a certain one that differs from it by rounding alone."""
    if exact is None or estimate.half_width != 0:
        return estimate
    is_same = math.isclose(estimate.value, exact, rel_tol=1e-8)
    return Estimate(exact, exact, exact) if is_same else estimate
