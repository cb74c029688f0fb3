"""From any source's blocks, through one detector, to intervals."""

import copy
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from detectors.base import Detector
from detectors.events import Block, Cut, Grade, Layout
from detectors.weak import Weak
from netsim.analysis.accumulators import ByCustomer, ByTime
from netsim.analysis.columns import EXITED, SOJOURN
from netsim.analysis.fan_out import Collector, Summary
from netsim.analysis.metrics import Extras, NetworkMetrics, main_metrics
from netsim.analysis.plugins import check_declarations
from netsim.errors import ModelError, listed
from netsim.run.settings import Settings
from netsim.run.study import Report
from netsim.stats import diagnostics
from netsim.stats.cycle_sums import CycleSums
from netsim.stats.estimate import Estimate
from netsim.stats.estimator import IntervalOptions, assess
from netsim.stats.findings import Assessment, Finding
from netsim.stats.grid import CELLS, Grid
from netsim.stats.intervals import Ratio
from netsim.stats.metric import MetricSet
from netsim.stats.moments import LagMoments
from netsim.stats.pooling import Cycles, pooled_cycles
from netsim.stats.warm_up import shared_start, warm_up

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


class _Part(NamedTuple):
    cut: Cut
    metrics: NetworkMetrics
    options: IntervalOptions


class Analysis:
    """What is measured with one detector, and how. `sample` is some events, for quantiles."""

    def __init__(
        self, detector: Detector, layout: Layout, settings: Settings, sample: Block | None = None
    ) -> None:
        check_declarations(detector)
        self.detector, self._layout, self._settings = detector, layout, settings
        self.grade = max(detector.regeneration, layout.best_grade, key=_FIRMEST_FIRST.index)
        extras = Extras(settings.quantiles, settings.tails, settings.averages)
        default = "customer" if "customer" in detector.cuts else "time"
        cut = default if settings.cut == "auto" else settings.cut
        if cut == "time" or not extras.averages:
            self._parts = [self._part(cut, extras, sample)]
        elif settings.cut == "auto":
            self._parts = [
                self._part(cut, replace(extras, averages={}), sample),
                self._part("time", Extras(averages=extras.averages), None),
            ]
        else:
            raise ModelError("averages are integrals over time; set cut to time or auto")
        self.metrics = self._parts[0].metrics
        asked = (m for part in self._parts[1:] for m in part.metrics.records)
        self.records = MetricSet([*self.metrics.records, *asked])

    @property
    def cells(self) -> int:
        """For the grid. With very many columns, fewer rows are kept."""
        return CELLS if self.metrics.width <= _WIDE else CELLS // 4

    def _part(self, cut: str, extras: Extras, sample: Block | None) -> _Part:
        for valid, lag in self.detector.cuts.items():
            if valid == cut:
                options = interval_options(self._settings, lag, self.grade)
                return _Part(valid, NetworkMetrics(self._layout, extras, sample), options)
        raise ModelError(
            f"the points of detector {self.detector.name!r} cannot be cut by {cut}, "
            f"only by {listed(self.detector.cuts)}"
        )

    def collector(self, grid: Grid, own_detector: bool = False) -> Collector:
        """With `own_detector` it gets a copy, so that several can run side by side."""
        accumulators = []
        for cut, metrics, options in self._parts:
            lag = unpooled_lag(self._settings, options)
            moments = None if lag is None else LagMoments(metrics.plain_ratios, lag)
            cycle_sums = CycleSums(metrics.width, grid, self._settings.pool or 1, moments)
            accumulator = ByCustomer if cut == "customer" else ByTime
            accumulators.append(accumulator(metrics, cycle_sums, self.detector.name))
        detector = copy.deepcopy(self.detector) if own_detector else self.detector
        return Collector(detector, self._layout, accumulators)

    def cycles(self, summaries: Sequence[Summary], part: int = 0) -> Cycles:
        """The pooled cycles of all streams, after a warm-up if the points prove nothing."""
        streams, claim = [summary[part] for summary in summaries], self.detector.regeneration
        if claim not in ("approximate", "none") or streams[0].moments is not None:
            return pooled_cycles(streams)
        if len(streams) == 1:
            return pooled_cycles(streams, warm_up(streams[0], SOJOURN, EXITED, claim != "none"))
        skip, unsettled = shared_start(streams, self._parts[part].metrics.ratios)
        return replace(pooled_cycles(streams, skip), unsettled=unsettled)

    def assess(self, summaries: Sequence[Summary], certain: Container[str] = ()) -> Assessed:
        """`certain` names the metrics that the model shows to be fixed, if they never varied."""
        cycles = self.cycles(summaries)
        found = _assess(self._parts[0], cycles, certain)
        for index, part in enumerate(self._parts[1:], start=1):
            found |= _assess(part, self.cycles(summaries, index), certain).only(
                part.metrics.averages
            )
        if self.detector.regeneration == "none":
            customers = sum(summary[0].index["start"][-1] for summary in summaries)
            found = found.plus(_too_short_for_batches(found.unchecked, customers))
        return Assessed(found, cycles)

    def report(
        self, assessed: Assessed, longer: str, lossless: Container[str], **facts: Any
    ) -> Report:
        """`longer` says how to get more data, and `facts` are further fields of the report."""
        assessment, cycles = assessed
        if diagnostics.TOO_FEW in assessment.causes:
            longer += self._way_out(cycles)
        cut, _, options = self._parts[0]
        details: dict[str, Any] = {"cut": cut, "lag": options.lag}
        if isinstance(self.detector, Weak):
            details["barrier"] = self.detector.barrier.to_dict()
        own = {"detector": self.detector.name, "regeneration": self.grade, "cycles": cycles.count}
        return Report(
            assessment=assessment,
            longer=longer,
            main_metrics=main_metrics(self.records, lossless),
            details=details,
            **{**own, **facts},
        )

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


def _assess(part: _Part, cycles: Cycles, certain: Container[str]) -> Assessment:
    records = part.metrics.records
    totals, lengths, quantiles = part.metrics.ratios(cycles.sums)
    found = assess(records, Ratio(totals, lengths), cycles, part.options, certain)
    shares = found.unchecked
    estimates = {**shares, **{name: q.estimate(shares[name]) for name, q in quantiles.items()}}
    unsettled = compress(records.names, np.broadcast_to(cycles.unsettled, len(records.names)))
    short = diagnostics.SHORT_STREAMS.about(name for name in unsettled if name not in certain)
    return Assessment(estimates, [*found.findings, short])


def _too_short_for_batches(estimates: Mapping[str, Estimate], customers: int) -> Iterator[Finding]:
    if diagnostics.too_short_for_batches(customers, estimates["number"].value):
        yield diagnostics.TOO_SHORT.about(name for name, e in estimates.items() if e.half_width)
