"""The candidate detectors for an external run, which has no pilot: they run side by side."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from detectors import Barrier, Batch, Detector
from detectors.barrier_fit import fit
from detectors.events import ENTER, Block, Layout
from netsim.analysis.estimation import Analysis
from netsim.analysis.fan_out import FanOut, Summary, points_found
from netsim.analysis.selection import CLEAR_GAIN, ENOUGH, CycleRate, make_detector, select
from netsim.run.settings import Settings
from netsim.stats.cycle_sums import Rows
from netsim.stats.diagnostics import too_few
from netsim.stats.grid import Grid
from netsim.stats.pooling import pooled_cycles

BY_TIME = "batches of time"
"""The label of the candidate that is always there, since it needs no customer to leave."""

_MOST_TO_FIT = 5_000
_MOST_LEFT_OUT = 0.1  # Of the run, for `auto` to take the weak detector.


class Candidate(NamedTuple):
    detector: Detector
    settings: Settings
    first: int = 0
    """Customers before this one were used to fit it, and are left out."""


class Candidates:
    """Their sums over one trace. `stretch` is its start, which places the quantiles' edges."""

    def __init__(self, by_label: Mapping[str, Candidate], layout: Layout, stretch: Block) -> None:
        self.by_label, self._stretch = by_label, stretch
        analyses = {label: self.analysis(label, layout) for label in by_label}
        self._collectors = {
            label: analysis.collector(Grid(cells=analysis.cells), own_detector=True)
            for label, analysis in analyses.items()
        }
        self._fan_out = FanOut(self._collectors)

    @property
    def by_customer(self) -> list[str]:
        """The labels of those that wait for customers to leave, in order of preference."""
        return [label for label in self._collectors if label != BY_TIME]

    def analysis(self, label: str, layout: Layout) -> Analysis:
        detector, settings, _ = self.by_label[label]
        return Analysis(detector, layout, settings, self._stretch)

    def add(self, block: Block) -> None:
        self._fan_out.add(block)

    def keep_only_by_time(self) -> None:
        for label in self.by_customer:
            del self._collectors[label], self._fan_out.active[label]

    def summary(self, label: str, first: int) -> Summary:
        first = max(first, self.by_label[label].first)
        return tuple(_rows_from(rows, first) for rows in self._collectors[label].so_far())

    def best(self, first: int, customers: int, may_batch: bool) -> str:
        """The label of the one to report, with the customers before `first` left out."""
        if len(labels := self.by_customer) == 1:
            return labels[0]
        latest = max(first, _MOST_LEFT_OUT * customers)
        rows = {n: self.summary(n, first)[0] for n in labels if self.by_label[n].first <= latest}
        return select(rows, _CyclesSoFar(rows, customers, may_batch))[0]


class _CyclesSoFar(NamedTuple):
    """What `select` needs to know, for a run that cannot be lengthened."""

    rows: Mapping[str, Rows]
    customers: int
    may_batch: bool

    def spacing(self, name: str) -> float:
        index = self.rows[name].index
        starts = index["start"] - index["start"][0]
        seen = CycleRate(starts[index["at_point"]], starts[-1]).seen
        return self.customers / seen if seen else math.inf

    def has_enough(self, name: str) -> bool:
        return ENOUGH * self.spacing(name) <= self.customers

    def is_ample(self, name: str) -> bool:
        return self.has_enough(name)

    def can_use(self, name: str) -> bool:
        return not (self.may_batch and too_few(pooled_cycles([self.rows[name]])))


def candidates_for(
    layout: Layout, settings: Settings, stretch: Block, whole: bool
) -> dict[str, Candidate]:
    """In order of preference. `stretch` is the start of the run, or if `whole` all of it so far."""
    arrivals = np.flatnonzero(stretch["kind"] & ENTER)
    spent = min(_MOST_TO_FIT, len(arrivals) // 3)

    @cache
    def barrier() -> Barrier:
        return fit(stretch[: arrivals[spent]], layout) if spent else Barrier()

    def candidate(asked: str | Detector) -> Candidate:
        return Candidate(make_detector(asked, barrier), settings, spent if asked == "weak" else 0)

    def rate_of(name: str) -> CycleRate:
        (points,) = points_found([make_detector(name, barrier)], layout, [stretch])
        return CycleRate(points.customers, len(arrivals))

    by_time = {BY_TIME: Candidate(Batch(), replace(settings, cut="time", lag=None, pool=None))}
    if settings.detector != "auto":
        return {"asked": candidate(settings.detector)} | by_time
    names = ["classic"]
    if (empties := rate_of("classic").seen) < ENOUGH:  # Otherwise the others would only cost time.
        # A short run cannot spare the customers that a fit takes.
        if not whole and (weak := rate_of("weak")).is_known and weak.seen > CLEAR_GAIN * empties:
            names.append("weak")
        names += ["quasi-weak", "batch"]
    return {name: candidate(name) for name in names} | by_time


def _rows_from(rows: Rows, first: int) -> Rows:
    if first == 0:
        return rows
    start = min(int(rows.index["start"].searchsorted(first)), len(rows.sums))
    return Rows(rows.sums[start:], rows.index[start:])
