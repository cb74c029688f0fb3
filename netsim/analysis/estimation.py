"""From any source's blocks, through one detector, to intervals."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple, Protocol

import numpy as np

from detectors.base import Detector
from detectors.batch import Batch
from detectors.classic import Classic
from detectors.events import Block, Cut, Grade, Layout
from detectors.weak import Weak
from netsim.analysis.accumulators import ByCustomer, ByTime
from netsim.analysis.controlled import Gain, controlled_ratio, groups_to_fit, with_gains
from netsim.analysis.controls.tables import ControlTables
from netsim.analysis.fan_out import Collector, Summary
from netsim.analysis.metrics import Extras, NetworkMetrics, main_metrics
from netsim.analysis.plugins import check_declarations
from netsim.errors import ModelError, listed
from netsim.report.result import Regime
from netsim.run.settings import Settings
from netsim.run.study import Report
from netsim.stats import diagnostics
from netsim.stats.cycle_sums import CycleSums, Rows
from netsim.stats.estimator import IntervalOptions, assess
from netsim.stats.findings import Assessment, Finding
from netsim.stats.grid import CELLS, Grid
from netsim.stats.intervals import Ratio
from netsim.stats.metric import Metric, MetricSet
from netsim.stats.moments import LagMoments
from netsim.stats.pooling import Cycles, pooled_cycles, regrouped
from netsim.stats.unmet_queues import with_unmet_queues
from netsim.stats.warm_up import SharedStart, shared_start, warm_up

_WIDE = 2_000
_MEMORIES_SKIPPED, _MOST_SKIPPED = 3, 0.02  # The second is a share of the run.
_FEWEST_PILOT_CYCLES = 10
_FIRMEST_FIRST: tuple[Grade, ...] = ("proven", "approximate", "assumed", "none")


def interval_options(settings: Settings, known_lag: int | None, grade: Grade) -> IntervalOptions:
    """`known_lag` is the detector's. It is relied on only where the points are proven."""
    proven_lag = known_lag if grade == "proven" else None
    lag = proven_lag if settings.lag is None else settings.lag
    if lag is None and settings.pool is not None and settings.interval == "normal":
        lag = known_lag
    proven = proven_lag is not None and lag is not None and lag >= proven_lag
    return IntervalOptions(settings.confidence, settings.interval, lag, proven)


def unpooled_lag(settings: Settings, options: IntervalOptions) -> int | None:
    """The lag, if the settings ask for the papers' formula on cycles of exactly `pool` points."""
    asked = settings.interval == "normal" or (
        settings.interval == "auto" and settings.lag is not None
    )
    return options.lag if asked and settings.pool is not None else None


class Assessed(NamedTuple):
    assessment: Assessment
    cycles: Cycles
    undefined: Collection[str] = ()
    """The metrics that are means over nothing, such as the wait at a node that served nobody."""
    gains: Mapping[str, Gain] = {}
    """For the metrics that have control variates."""


class Part(NamedTuple):
    """Metrics that share a cut."""

    cut: Cut
    metrics: NetworkMetrics
    options: IntervalOptions


class Collecting(Protocol):
    """Sums one stream's cycles."""

    @property
    def position(self) -> int: ...

    def add(self, block: Block, length: float = ...) -> None: ...

    def through(self, length: int) -> Summary | None: ...

    def so_far(self, length: float = ...) -> Summary: ...


class CycleAnalysis(ABC):
    """What is measured over cycles, and how. A subclass is a way to cut them.

    `claim` is how firm its points are where the model allows it.
    """

    regime: Regime = "steady"
    unit = "customers"
    times: Mapping[str, Any] = {}
    """The period, the closing time and their like, for a result's details."""
    memories: Mapping[str | None, float] = {}
    """How long each node's queue takes to forget its state, in `unit`; under None, the longest."""

    def __init__(
        self, name: str, claim: Grade, layout: Layout, settings: Settings, parts: Sequence[Part]
    ) -> None:
        self.name, self._claim, self.grade = name, claim, weaker(claim, layout.best_grade)
        self._layout, self._settings, self._parts = layout, settings, parts
        self.metrics, self.options = parts[0].metrics, parts[0].options
        asked = (m for part in parts[1:] for m in part.metrics.records if _is_average(m, part))
        self.records = MetricSet([*self.metrics.records, *asked])
        self._pilot_cycles: dict[int, Cycles] = {}

    @property
    def cells(self) -> int:
        """For the grid. With very many columns, fewer rows are kept."""
        return CELLS if self.metrics.width <= _WIDE else CELLS // 4

    @abstractmethod
    def collector(self, grid: Grid, own_detector: bool = False) -> Collecting:
        """With `own_detector` it gets a copy of any detector, so that several can run at once."""

    def learn_from(self, pilot: Block, length: int) -> None:
        """Fit the controls to these events too, which hold about this length of an independent run.

        A short run that met no long queue would by itself take too little from the controls.
        """
        for collector, by_batches in self._for_pilot(Grid.for_run(length, 2 * length, self.cells)):
            collector.add(pilot)
            found = [pooled_cycles([rows], length // 20) for rows in collector.so_far()]
            if found[0].count >= _FEWEST_PILOT_CYCLES:
                groups = (
                    groups_to_fit(length, self.memories.get(None, 0)) if by_batches else self.cells
                )
                self._pilot_cycles = dict(enumerate(regrouped(each, groups) for each in found))
                return

    def _for_pilot(self, grid: Grid) -> Iterator[tuple[Collecting, bool]]:
        """Ways to cut a pilot, the best first, each with whether it gives batches."""
        yield self.collector(grid), not self._has_like_ends

    def warm_up(self, streams: Sequence[Rows], part: int = 0) -> SharedStart:
        """How much of each stream to leave out. There is none where points are proven."""
        metrics = self._parts[part].metrics
        if self._claim not in ("approximate", "none") or streams[0].moments is not None:
            return SharedStart(0, False)
        if len(streams) > 1:
            return shared_start(streams, metrics.ratios)
        skip = warm_up(streams[0], metrics.sojourns, self._claim != "none")
        if metrics.controls:
            # A rise from empty that hides in the plain noise would show beside what controls leave.
            most = _MOST_SKIPPED * streams[0].index["start"][-1]
            skip = max(skip, int(min(_MEMORIES_SKIPPED * self.memories.get(None, 0), most)))
        return SharedStart(skip, False)

    def cycles(self, summaries: Sequence[Summary], part: int = 0) -> Cycles:
        """The pooled cycles of all streams."""
        streams = [summary[part] for summary in summaries]
        skip, unsettled = self.warm_up(streams, part)
        return replace(pooled_cycles(streams, skip), unsettled=unsettled)

    def assess(self, summaries: Sequence[Summary], certain: Container[str] = ()) -> Assessed:
        """`certain` names the metrics that the model shows to be fixed, if they never varied."""
        found, cycles, undefined, gains = self._assess(0, summaries, certain)
        for index, part in enumerate(self._parts[1:], start=1):
            averages = [m.name for m in part.metrics.records if _is_average(m, part)]
            more = self._assess(index, summaries, certain)
            found |= more.assessment.only(averages)
            gains = {**gains, **{name: more.gains[name] for name in averages if name in more.gains}}
        return Assessed(found.plus(self._findings(found, summaries)), cycles, undefined, gains)

    def report(
        self, assessed: Assessed, longer: str, lossless: Container[str], **facts: Any
    ) -> Report:
        """`longer` says how to get more data, and `facts` are further fields of the report."""
        assessment, cycles, *_ = assessed
        if diagnostics.TOO_FEW in assessment.causes:
            longer += self._way_out(cycles)
        report = Report(
            assessment=assessment,
            longer=longer,
            main_metrics=main_metrics(self.records, lossless),
            regime=self.regime,
            **{**self._facts(cycles), **facts},
        )
        return with_gains(report, assessed.gains, self._settings.target)

    def controlled(
        self, plain: Ratio, cycles: Cycles, certain: Container[str] = (), part: int = 0
    ) -> tuple[Ratio, dict[str, Gain]]:
        """The metrics' ratios with control variates, and what those gain."""
        memory = None if self._has_like_ends else self.memories.get(None, 0)
        pilot = self._pilot_cycles.get(part)
        return controlled_ratio(self._parts[part].metrics, plain, cycles, pilot, memory, certain)

    def options_for(self, gains: np.ndarray, part: int = 0) -> IntervalOptions:
        """`gains` are each metric's from control variates, and 1 where it has none."""
        options = replace(self._parts[part].options, gains=gains)
        if self._has_like_ends or (gains == 1).all():
            return options
        return replace(options, lag=None, with_end_effects=gains != 1)

    def _assess(self, part: int, summaries: Sequence[Summary], certain: Container[str]) -> Assessed:
        metrics, cycles = self._parts[part].metrics, self.cycles(summaries, part)
        totals, lengths, quantiles = metrics.ratios(cycles.sums)
        ratio, gains = self.controlled(Ratio(totals, lengths), cycles, certain, part)
        names = metrics.records.names
        options = self.options_for(
            np.array([gains[n].gain if n in gains else 1 for n in names]), part
        )
        memories = np.array([self.memories.get(each.node, 0) for each in metrics.records])
        options = replace(options, memories=memories)
        found = assess(metrics.records, ratio, cycles, options, certain)
        estimates = dict(found.unchecked)
        for name, quantile in quantiles.items():
            estimates[name] = quantile.estimate(estimates[name])
            if options.allows_for_congestion:
                estimates[name] = with_unmet_queues(quantile, estimates[name], options.confidence)
        unsettled = compress(names, np.broadcast_to(cycles.unsettled, len(names)))
        short = diagnostics.SHORT_STREAMS.about(name for name in unsettled if name not in certain)
        undefined = set(compress(names, lengths.sum(axis=0) <= 0))
        return Assessed(Assessment(estimates, [*found.findings, short]), cycles, undefined, gains)

    @property
    def _has_like_ends(self) -> bool:
        """Whether every cycle begins in one state, so that the controls leave no end effects."""
        return self.grade == "proven" and self.name != "weak"

    def _facts(self, cycles: Cycles) -> dict[str, Any]:
        details = {"cut": self._parts[0].cut, "lag": self.options.lag, **self.times}
        return {
            "detector": self.name,
            "regeneration": self.grade,
            "cycles": cycles.count,
            "details": details,
            "customers": self.metrics.entered(cycles.sums) if self.times else None,
        }

    def _cycle_sums(self, part: Part, grid: Grid) -> CycleSums:
        lag = unpooled_lag(self._settings, part.options)
        moments = None if lag is None else LagMoments(part.metrics.plain_ratios, lag)
        return CycleSums(part.metrics.width, grid, self._settings.pool or 1, moments)

    def _findings(self, found: Assessment, summaries: Sequence[Summary]) -> Iterable[Finding]:
        """Those that are particular to the way of cutting."""
        return ()

    def _way_out(self, cycles: Cycles) -> str:
        """Advice to add where the cycles are too few."""
        return ""


class Analysis(CycleAnalysis):
    """A steady state, cut by one detector. `sample` is some events, for quantiles."""

    def __init__(
        self,
        detector: Detector,
        layout: Layout,
        settings: Settings,
        sample: Block | None = None,
        controls: ControlTables | None = None,
    ) -> None:
        check_declarations(detector)
        self.detector, extras = detector, Extras.of(settings, controls=controls)

        def part(cut: Any, extras: Extras, sample: Block | None) -> Part:
            if cut not in detector.cuts:
                raise ModelError(
                    f"the points of detector {detector.name!r} cannot be cut by {cut}, "
                    f"only by {listed(detector.cuts)}"
                )
            grade = weaker(detector.regeneration, layout.best_grade)
            options = interval_options(settings, detector.cuts[cut], grade)
            return Part(cut, NetworkMetrics(layout, extras, sample), options)

        default = "customer" if "customer" in detector.cuts else "time"
        cut = default if settings.cut == "auto" else settings.cut
        if cut == "time" or not extras.averages:
            parts = [part(cut, extras, sample)]
        elif settings.cut == "auto":
            parts = [
                part(cut, replace(extras, averages={}), sample),
                part("time", Extras(averages=extras.averages, controls=controls), None),
            ]
        else:
            raise ModelError("averages are integrals over time; set cut to time or auto")
        super().__init__(detector.name, detector.regeneration, layout, settings, parts)

    def collector(self, grid: Grid, own_detector: bool = False) -> Collector:
        return self._cut_by(copy.deepcopy(self.detector) if own_detector else self.detector, grid)

    def _cut_by(self, detector: Detector, grid: Grid) -> Collector:
        accumulators = [
            (ByCustomer if part.cut == "customer" else ByTime)(
                part.metrics, self._cycle_sums(part, grid), self.name
            )
            for part in self._parts
        ]
        return Collector(detector, self._layout, accumulators)

    def _for_pilot(self, grid: Grid) -> Iterator[tuple[Collecting, bool]]:
        """The run's own detector may be a user's, which should see the run alone."""
        yield self._cut_by(Classic(), grid), False
        yield self._cut_by(Batch(), grid), True

    def _facts(self, cycles: Cycles) -> dict[str, Any]:
        facts = super()._facts(cycles)
        if isinstance(self.detector, Weak):
            facts["details"]["barrier"] = self.detector.barrier.to_dict()
        return facts

    def _findings(self, found: Assessment, summaries: Sequence[Summary]) -> Iterator[Finding]:
        estimates = found.unchecked
        customers = sum(summary[0].index["start"][-1] for summary in summaries)
        too_short = diagnostics.too_short_for_batches(customers, estimates["number"].value)
        if self._claim == "none" and too_short:
            yield diagnostics.TOO_SHORT.about(name for name, e in estimates.items() if e.half_width)

    def _way_out(self, cycles: Cycles) -> str:
        name = self.detector.name
        if self.grade == "none" or self._settings.detector == "auto":
            return ""
        why = "the network hardly ever empties" if name == "classic" else "its points are rare here"
        if cycles.count == 0 and type(self.detector).scan is Detector.scan:
            why += ", or it kept state from an earlier run, which begin() should reset"
        return (
            f", or set detector to auto, which can fall back on batch means: {name} gave "
            f"{cycles.count:,} cycles, as {why}"
        )


def weaker(one: Grade, other: Grade) -> Grade:
    return max(one, other, key=_FIRMEST_FIRST.index)


def _is_average(metric: Metric, part: Part) -> bool:
    return metric.node is None and metric.measure in part.metrics.averages
