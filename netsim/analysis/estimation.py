"""From any source's blocks, through one detector, to intervals."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Collection, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple, Protocol

import numpy as np

from detectors.base import Detector
from detectors.events import Block, Cut, Grade, Layout
from detectors.weak import Weak
from netsim.analysis.accumulators import ByCustomer, ByTime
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
from netsim.stats.pooling import Cycles, pooled_cycles
from netsim.stats.warm_up import SharedStart, shared_start, warm_up

_WIDE = 2_000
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

    def __init__(
        self, name: str, claim: Grade, layout: Layout, settings: Settings, parts: Sequence[Part]
    ) -> None:
        self.name, self._claim, self.grade = name, claim, weaker(claim, layout.best_grade)
        self._layout, self._settings, self._parts = layout, settings, parts
        self.metrics, self.options = parts[0].metrics, parts[0].options
        asked = (m for part in parts[1:] for m in part.metrics.records if _is_average(m, part))
        self.records = MetricSet([*self.metrics.records, *asked])

    @property
    def cells(self) -> int:
        """For the grid. With very many columns, fewer rows are kept."""
        return CELLS if self.metrics.width <= _WIDE else CELLS // 4

    @abstractmethod
    def collector(self, grid: Grid, own_detector: bool = False) -> Collecting:
        """With `own_detector` it gets a copy of any detector, so that several can run at once."""

    def warm_up(self, streams: Sequence[Rows], part: int = 0) -> SharedStart:
        """How much of each stream to leave out. There is none where points are proven."""
        metrics = self._parts[part].metrics
        if self._claim not in ("approximate", "none") or streams[0].moments is not None:
            return SharedStart(0, False)
        if len(streams) == 1:
            return SharedStart(warm_up(streams[0], metrics.sojourns, self._claim != "none"), False)
        return shared_start(streams, metrics.ratios)

    def cycles(self, summaries: Sequence[Summary], part: int = 0) -> Cycles:
        """The pooled cycles of all streams."""
        streams = [summary[part] for summary in summaries]
        skip, unsettled = self.warm_up(streams, part)
        return replace(pooled_cycles(streams, skip), unsettled=unsettled)

    def assess(self, summaries: Sequence[Summary], certain: Container[str] = ()) -> Assessed:
        """`certain` names the metrics that the model shows to be fixed, if they never varied."""
        found, cycles, undefined = _assess(self._parts[0], self.cycles(summaries), certain)
        for index, part in enumerate(self._parts[1:], start=1):
            averages = [m.name for m in part.metrics.records if _is_average(m, part)]
            found |= _assess(part, self.cycles(summaries, index), certain).assessment.only(averages)
        return Assessed(found.plus(self._findings(found, summaries)), cycles, undefined)

    def report(
        self, assessed: Assessed, longer: str, lossless: Container[str], **facts: Any
    ) -> Report:
        """`longer` says how to get more data, and `facts` are further fields of the report."""
        assessment, cycles, _ = assessed
        if diagnostics.TOO_FEW in assessment.causes:
            longer += self._way_out(cycles)
        return Report(
            assessment=assessment,
            longer=longer,
            main_metrics=main_metrics(self.records, lossless),
            regime=self.regime,
            **{**self._facts(cycles), **facts},
        )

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
        self, detector: Detector, layout: Layout, settings: Settings, sample: Block | None = None
    ) -> None:
        check_declarations(detector)
        self.detector, extras = detector, Extras.of(settings)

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
                part("time", Extras(averages=extras.averages), None),
            ]
        else:
            raise ModelError("averages are integrals over time; set cut to time or auto")
        super().__init__(detector.name, detector.regeneration, layout, settings, parts)

    def collector(self, grid: Grid, own_detector: bool = False) -> Collector:
        accumulators = [
            (ByCustomer if part.cut == "customer" else ByTime)(
                part.metrics, self._cycle_sums(part, grid), self.name
            )
            for part in self._parts
        ]
        detector = copy.deepcopy(self.detector) if own_detector else self.detector
        return Collector(detector, self._layout, accumulators)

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


def _assess(part: Part, cycles: Cycles, certain: Container[str]) -> Assessed:
    records = part.metrics.records
    totals, lengths, quantiles = part.metrics.ratios(cycles.sums)
    found = assess(records, Ratio(totals, lengths), cycles, part.options, certain)
    shares = found.unchecked
    estimates = {**shares, **{name: q.estimate(shares[name]) for name, q in quantiles.items()}}
    unsettled = compress(records.names, np.broadcast_to(cycles.unsettled, len(records.names)))
    short = diagnostics.SHORT_STREAMS.about(name for name in unsettled if name not in certain)
    undefined = set(compress(records.names, lengths.sum(axis=0) <= 0))
    return Assessed(Assessment(estimates, [*found.findings, short]), cycles, undefined)
