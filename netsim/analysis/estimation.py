"""From any source's blocks, through one detector, to intervals."""

import copy
import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from detectors.base import Detector, Points
from detectors.events import Block, Cut, Grade, Layout
from netsim.analysis.accumulators import Accumulator, ByCustomer, ByTime
from netsim.analysis.columns import EXITED, SOJOURN
from netsim.analysis.metrics import Extras, Metrics, Quantile
from netsim.analysis.plugins import check_declarations
from netsim.analysis.results import worded
from netsim.errors import ModelError, listed, located
from netsim.report.result import Result
from netsim.run.settings import Settings
from netsim.stats import diagnostics
from netsim.stats.cycle_sums import CycleSums, Rows
from netsim.stats.estimate import Estimate
from netsim.stats.estimator import Assessment, IntervalOptions, Ratios, assess
from netsim.stats.grid import CELLS, Grid
from netsim.stats.moments import LagMoments
from netsim.stats.pooling import Cycles, pooled_cycles
from netsim.stats.warm_up import SHORT_STREAMS, shared_start, warm_up

Summary = tuple[Rows, ...]
"""One stream's rows, for each cut in use."""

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


class _Part(NamedTuple):
    cut: Cut
    metrics: Metrics
    options: IntervalOptions


class Collector:
    """One stream's detector and sums."""

    def __init__(
        self, detector: Detector, layout: Layout, accumulators: Sequence[Accumulator]
    ) -> None:
        self._detector, self._accumulators = detector, accumulators
        self._last = Points(np.zeros(1, np.int64), np.full(1, -math.inf))
        try:
            detector.reset(layout)
        except ValueError as error:
            raise ModelError(
                f"detector {detector.name!r} does not suit this model: {error}"
            ) from error

    @property
    def customers(self) -> int:
        return self._accumulators[0].cycle_sums.covered

    def add(self, block: Block, length: float = math.inf) -> None:
        """Take the next block. `length` is the next for which `through` will be asked."""
        if len(block) == 0:
            return
        points = self._detector.scan(block)
        with located(f"detector {self._detector.name!r}"):
            self._check_order(points)
        undecided = self._detector.undecided()
        for accumulator in self._accumulators:
            accumulator.add(block, points, undecided, length)

    def through(self, length: int) -> Summary | None:
        """The sums up to the first point from this customer on, once they are complete."""
        if self.customers <= length:
            return None
        found = []
        for accumulator in self._accumulators:
            accumulator.settle(length)
            if (rows := accumulator.cycle_sums.through(length)) is None:
                return None
            found.append(rows)
        return tuple(found)

    def so_far(self, length: float = math.inf) -> Summary:
        for accumulator in self._accumulators:
            accumulator.settle(length)
        return tuple(accumulator.cycle_sums.so_far() for accumulator in self._accumulators)

    def _check_order(self, points: Points) -> None:
        if len(points.times) == 0:
            return
        for what, last, values in zip(("customer", "time"), self._last, points, strict=True):
            if not (values[0] >= last[0] and (values[1:] >= values[:-1]).all()):
                values = np.concatenate([last, values])
                at = np.flatnonzero(~(values[1:] >= values[:-1]))[0]
                raise ModelError(
                    f"it emitted a point at {what} {values[at + 1]:g} after one at {values[at]:g}, "
                    "which is out of order; neither customers nor times may go back"
                )
        self._last = Points(points.customers[-1:], points.times[-1:])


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
        self.names = list(dict.fromkeys(n for part in self._parts for n in part.metrics.names))

    @property
    def cells(self) -> int:
        """For the grid. With very many columns, fewer rows are kept."""
        return CELLS if self.metrics.width <= _WIDE else CELLS // 4

    def _part(self, cut: str, extras: Extras, sample: Block | None) -> _Part:
        for valid, lag in self.detector.cuts.items():
            if valid == cut:
                options = interval_options(self._settings, lag, self.grade)
                return _Part(valid, Metrics(self._layout, extras, sample), options)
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

    def assess(
        self, summaries: Sequence[Summary], certain: Collection[str] = ()
    ) -> tuple[Assessment, Cycles]:
        """`certain` names the metrics that the model shows to be fixed, if they never varied."""
        cycles = self.cycles(summaries)
        found = _assess(self._parts[0], cycles, certain)
        for index, part in enumerate(self._parts[1:], start=1):
            by_time = _assess(part, self.cycles(summaries, index), certain)
            found.include(by_time, part.metrics.averages)
        if self.detector.regeneration == "none":
            customers = sum(summary[0].index["start"][-1] for summary in summaries)
            if diagnostics.too_short_for_batches(customers, found.estimates["number"].value):
                uncertain = [name for name, each in found.estimates.items() if each.half_width]
                found.doubt(diagnostics.TOO_SHORT, uncertain)
        return found, cycles

    def result(self, assessment: Assessment, cycles: Cycles, longer: str) -> Result:
        """`longer` is the advice on how to get more data."""
        if diagnostics.TOO_FEW in assessment.doubts:
            longer += self._way_out(cycles)
        cut, _, options = self._parts[0]
        return Result(
            detector=self.detector.name,
            regeneration=self.grade,
            cycles=cycles.count,
            confidence=options.confidence,
            warnings=worded(assessment, longer, self._settings.target or self.names[:1]),
            estimates=assessment.estimates,
            details={"cut": cut, "lag": options.lag},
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


def _assess(part: _Part, cycles: Cycles, certain: Collection[str]) -> Assessment:
    metrics = part.metrics
    totals, lengths, quantiles = metrics.ratios(cycles.sums)
    fixed = np.array([name in certain for name in metrics.names])
    ratios = Ratios(
        metrics.names,
        totals,
        lengths,
        metrics.lowest,
        metrics.highest,
        fixed,
        metrics.delays,
        metrics.per_item,
    )
    found = assess(ratios, cycles, part.options)
    found.doubt(SHORT_STREAMS, list(compress(metrics.names, cycles.unsettled & ~fixed)))
    for name, quantile in quantiles.items():
        found.estimates[name] = _as_quantile(found.estimates[name], quantile)
    return found


def _as_quantile(above: Estimate, quantile: Quantile) -> Estimate:
    """From the estimate of the share of values above a quantile, to that of the quantile."""
    survival, share = quantile
    value = survival.quantile(share)
    if above.low is None or above.high is None:
        return Estimate(value)
    low, high = survival.interval(share, above.value, above.low, above.high)
    return Estimate(value, min(low, value), max(high, value))
