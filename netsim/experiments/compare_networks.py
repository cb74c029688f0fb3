"""Several detectors on one trace of a network."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple, cast

from detectors.base import Detector
from netsim.analysis.estimation import Analysis
from netsim.analysis.fan_out import DetectorFailed, FanOut, Stopwatch, Summary, blaming
from netsim.analysis.plugins import plugin_detectors
from netsim.analysis.results import delivered
from netsim.analysis.selection import BUILT_IN
from netsim.engines.compiled import CompiledNetwork
from netsim.errors import ModelError
from netsim.experiments.detector_facts import DetectorFacts, cycle_correlation, first_usable_length
from netsim.model.network import Network
from netsim.networks.pilot import Pilot
from netsim.networks.study import NetworkStudy, block_rows, plan_network
from netsim.report.comparison_table import Comparison
from netsim.run.driver import drive
from netsim.run.settings import Settings
from netsim.run.stopping import Outcome, Stop, StoppingRule
from netsim.run.streams import Progress, share
from netsim.run.study import Report, Span
from netsim.stats.diagnostics import FEWEST_CYCLES
from netsim.stats.metric import Metric

Candidate = str | Detector

_CYCLES_FOR_CORRELATION = 20_000


class _Timed(NamedTuple):
    summary: Summary
    seconds: float


class _ComparisonSampler:
    def __init__(
        self, studies: Mapping[str, NetworkStudy], optional: Collection[str], index: int, span: Span
    ) -> None:
        self._source = next(iter(studies.values())).source(index)
        self._cap, self._length = span.cap, 0
        self._reached: dict[str, Summary] = {}
        self._collectors: dict[str, Any] = {}
        for label, study in studies.items():
            with blaming(label, optional):
                self._collectors[label] = study.collector(span)
        self._fan_out = FanOut(self._collectors, optional)

    @property
    def position(self) -> int:
        return min(self._length, *(each.position for each in self._collectors.values()))

    def advance(self, length: int) -> dict[str, _Timed] | None:
        if length != self._length:
            self._length, self._reached = length, {}
        self._fan_out.add(self._source.next_block(block_rows(length)), length)
        for label, collector in self._collectors.items():
            if label not in self._reached and (summary := collector.through(length)):
                self._reached[label] = summary
                if length == self._cap:  # The trace goes on for those whose last cycle is open.
                    del self._fan_out.active[label]
        return self.so_far() if len(self._reached) == len(self._collectors) else None

    def so_far(self) -> dict[str, _Timed]:
        return {
            label: _Timed(
                self._reached.get(label) or collector.so_far(self._length),
                self._fan_out.watches[label].seconds,
            )
            for label, collector in self._collectors.items()
        }


class _ComparisonStudy:
    """The driver is shown the detector that is furthest from stopping, of those with intervals.

    So a run goes on until all that can have the precision do. `latest` holds what the last
    report found for each.
    """

    unit = "customers"

    def __init__(
        self, studies: Mapping[str, NetworkStudy], optional: Collection[str], settings: Settings
    ) -> None:
        self._studies, self._optional = studies, optional
        self.metrics = next(iter(studies.values())).metrics
        self.first_length = min(study.first_length for study in studies.values())
        self.default_cap = min(study.default_cap for study in studies.values())
        self._rule = StoppingRule.of(settings, self.metrics, has_length=bool(settings.customers))
        self.latest: dict[str, tuple[Report, DetectorFacts]] = {}

    def open(self, stream: int, span: Span) -> _ComparisonSampler:
        return _ComparisonSampler(self._studies, self._optional, stream, span)

    def report(self, summaries: Sequence[Mapping[str, _Timed]]) -> Report:
        for label, study in self._studies.items():
            own = [stream[label].summary for stream in summaries]
            cycles = study.analysis.cycles(own)
            finished = int(cycles.sizes.sum()) - cycles.unfinished
            mean_length = finished / cycles.count if cycles.count and finished else None
            seconds = sum(stream[label].seconds for stream in summaries)
            self.latest[label] = study.report(own), DetectorFacts(seconds, mean_length)
        return max((report for report, _ in self.latest.values()), key=self._distance)

    def _distance(self, report: Report) -> tuple[bool, bool, bool, float]:
        estimates, rule = report.assessment.estimates, self._rule
        has_intervals = all(estimates[name].low is not None for name in rule.targets)
        unsettled = not report.assessment.unsettled.isdisjoint(rule.targets)
        return has_intervals, not rule.is_met(estimates), unsettled, rule.growth(estimates)


class NetworkComparison:
    """A plug-in that was not asked for by name is left out if it fails, and the run starts over."""

    def __init__(
        self,
        network: Network,
        settings: Settings,
        chosen: Sequence[Candidate] | None,
        added: Sequence[Candidate],
    ) -> None:
        if network._day:
            raise ModelError(
                "a network with a time of day is cut into whole days, so there are no detectors "
                "to compare; use run"
            )
        self._network, self._settings = network, settings
        self._pilot = Pilot(network, settings.seed)
        offered = list(plugin_detectors()) if chosen is None else []
        self._left_out = {
            name: "its name is one of netsim's own; rename its entry point"
            for name in offered
            if name in ("auto", *BUILT_IN)
        }
        plugins = [name for name in offered if name not in (*self._left_out, *added)]
        if chosen is None:
            reasons = {name: self._pilot.properties.why_not(name) for name in BUILT_IN}
            self._left_out |= {name: why for name, why in reasons.items() if why}
            chosen = [name for name, why in reasons.items() if not why]
            chosen = ["auto", *chosen] if network._traffic.homes else chosen
        self._candidates = _labelled([*chosen, *added, *plugins])
        self._optional = {label for label, each in self._candidates.items() if each in plugins}
        self._studies: dict[str, NetworkStudy] = {}
        self._planning = {label: Stopwatch() for label in self._candidates}

    def run(self, progress: Progress | None) -> Comparison:
        while True:
            try:
                return self._attempt(progress)
            except DetectorFailed as failure:
                label, self._left_out[label] = failure.args
                del self._candidates[label]
                self._studies.pop(label, None)

    def _attempt(self, progress: Progress | None) -> Comparison:
        study = _ComparisonStudy(self._planned(), self._optional, self._settings)
        whole = drive(study, self._settings, progress)
        error, results = whole.error, {}
        for label, (report, facts) in study.latest.items():
            own = whole._replace(
                report=report,
                settings=replace(whole.settings, detector=self._candidates[label]),
                stop=whole.stop if whole.error else Stop.COMPARISON,
            )
            facts = facts._replace(seconds=facts.seconds + self._planning[label].seconds)
            try:
                facts = facts if error else self._replayed(label, own, facts)
            except KeyboardInterrupt as interruption:
                error = interruption
            results[label] = facts.result(own)
        return delivered(Comparison(results, self._left_out), error)

    def _planned(self) -> dict[str, NetworkStudy]:
        for label, candidate in self._candidates.items():
            if label not in self._studies:
                own = replace(self._settings, detector=candidate)
                with blaming(label, self._optional), self._planning[label].running():
                    self._studies[label] = plan_network(self._network, own, self._pilot)
        return self._studies

    def _replayed(self, label: str, outcome: Outcome, facts: DetectorFacts) -> DetectorFacts:
        """Add the facts that need the start of the first stream to be run again."""
        study, length = self._studies[label], share(outcome.length, 0, self._settings.stream_count)
        detector = cast(Analysis, study.analysis).detector
        with blaming(label, self._optional), _state_kept(detector):
            facts = facts._replace(first_usable_length=first_usable_length(study, outcome, length))
            if outcome.report.cycles < FEWEST_CYCLES:
                return facts
            target = outcome.rule.targets[0]
            is_average = target in self._settings.averages
            enough = _CYCLES_FOR_CORRELATION * (facts.mean_cycle_length or 1)
            correlation = cycle_correlation(
                CompiledNetwork(self._network, self._settings.seed),  # Either engine's events.
                self._pilot.layout,
                detector,
                metric=Metric("number") if is_average else study.analysis.records[target],
                cut="time" if is_average else outcome.report.details["cut"],
                lag=1,
                customers=min(length, round(enough)),
            )
        return facts._replace(lag1_correlation=correlation)


@contextmanager
def _state_kept(detector: Detector) -> Iterator[None]:
    """So that after a replay a user's object still shows how the whole run left it."""
    state = dict(vars(detector))
    try:
        yield
    finally:
        vars(detector).update(state)


def _is_same(one: Candidate, other: Candidate) -> bool:
    """Objects go by identity, as a user's class may define equality."""
    return one is other or (isinstance(one, str) and one == other)


def _labelled(candidates: Iterable[Candidate]) -> dict[str, Candidate]:
    """Each once, under its name, with a number if another has that name."""
    labelled: dict[str, Candidate] = {}
    for each in candidates:
        if any(_is_same(each, other) for other in labelled.values()):
            continue
        label = name = each if isinstance(each, str) else str(each.name)
        count = 1
        while label in labelled:
            count += 1
            label = f"{name} ({count})"
        labelled[label] = each
    return labelled
