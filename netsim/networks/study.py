"""A network's run: an engine's events, analysed with the chosen detector."""

import math
from collections.abc import Sequence
from dataclasses import replace

from detectors.base import Detector
from netsim.analysis.estimation import Analysis, Collector, Summary
from netsim.engines.compiled import CompiledNetwork
from netsim.engines.source import EventSource
from netsim.model.network import Network
from netsim.networks.deterministic import find_period
from netsim.networks.model_checks import Foresight
from netsim.networks.pilot import Pilot
from netsim.networks.selection import Choice, choose
from netsim.run.settings import FOR_CYCLES, FOR_EVERY_MODEL, Settings
from netsim.run.study import Report, Span
from netsim.stats.estimate import Estimate
from netsim.theory.networks import network_values

BLOCK_ROWS = 1 << 15
_KEYWORDS = FOR_EVERY_MODEL | FOR_CYCLES | {"customers", "engine", "quantiles", "tails", "averages"}
_FIRST_STAGE = 20_000
_MOST_VISITS_COMPILED, _MOST_VISITS_IN_PYTHON = 60_000_000, 1_000_000


class NetworkSampler:
    def __init__(self, source: EventSource, collector: Collector) -> None:
        self._source, self._collector = source, collector
        self._length = 0

    @property
    def position(self) -> int:
        return min(self._collector.customers, self._length)

    def advance(self, length: int) -> Summary | None:
        self._length = length
        block = self._source.next_block(min(BLOCK_ROWS, 2 * length + 256))
        self._collector.add(block, length)
        return self._collector.through(length)

    def so_far(self) -> Summary:
        return self._collector.so_far(self._length)


class NetworkStudy:
    unit = "customers"

    def __init__(self, network: Network, settings: Settings, pilot: Pilot | None = None) -> None:
        settings.allow_only(_KEYWORDS, "a network")
        self._network, self._settings = network, settings
        pilot = pilot or Pilot(network, settings.seed)
        choice = choose(pilot, settings, settings.customers or self._cap(in_python=False))
        periodic = find_period(pilot)
        # From one fixed stream, the cycles between empty moments are whole periods as they are.
        self._repeats = periodic is not None and (
            choice.detector.name == "classic" and pilot.layout.best_grade == "proven"
        )
        if periodic is not None and not self._repeats and settings.detector == "auto":
            choice, self._repeats = Choice(periodic, reason="nothing is random"), True
        self._details = choice.details
        sample = pilot.events if settings.quantiles else None
        self.analysis = Analysis(choice.detector, pilot.layout, settings, sample)
        self.metrics = self.analysis.names
        self.first_length = max(_FIRST_STAGE, choice.least_customers // 2)
        self.default_cap = self._cap(in_python=type(choice.detector).scan is Detector.scan)
        self._foresight = Foresight(network, self.metrics, self.analysis.metrics.based_on)
        self._exact = network_values(network)

    def _cap(self, in_python: bool) -> int:
        slow = in_python or self._settings.engine == "simpy"
        visits = _MOST_VISITS_IN_PYTHON if slow else _MOST_VISITS_COMPILED
        return max(100, int(float(f"{visits / self._network._traffic.visits_per_customer:.2g}")))

    def source(self, stream: int) -> EventSource:
        if self._settings.engine == "simpy":
            from netsim.engines.simpy_engine import SimpyNetwork

            return SimpyNetwork(self._network, self._settings.seed, stream)
        return CompiledNetwork(self._network, self._settings.seed, stream)

    def collector(self, span: Span) -> Collector:
        grid = span.grid(self.analysis.cells)
        return self.analysis.collector(grid, own_detector=span.streams > 1)

    def open(self, stream: int, span: Span) -> NetworkSampler:
        return NetworkSampler(self.source(stream), self.collector(span))

    def report(self, summaries: Sequence[Summary]) -> Report:
        repeated = self._repeats and self.analysis.cycles(summaries).count > 0
        certain = set(self.metrics) if repeated else self._foresight.certain
        assessment, cycles = self.analysis.assess(summaries, certain)
        self._foresight.apply(assessment, int(cycles.sizes.sum()), len(summaries))
        for name, value in self._exact.items():
            found = assessment.estimates[name]
            if found.half_width == 0 and math.isclose(found.value, value, rel_tol=1e-8):
                assessment.estimates[name] = Estimate(value, value, value)  # Undo the rounding.
        result = self.analysis.result(assessment, cycles, "run more customers")
        details, model = {**result.details, **self._details}, self._network.to_dict()
        result = replace(result, exact=self._exact, model=model, details=details)
        return Report(result, assessment.skewed)
