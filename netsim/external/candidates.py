"""Detectors that run side by side on a foreign run, and the choice among them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from detectors import Batch, Classic, Detector, QuasiWeak
from detectors.barrier import Barrier
from detectors.barrier_fit import fit, points_in
from detectors.events import ENTER, Block, Layout, entries
from detectors.weak import Weak
from netsim.analysis.estimation import Analysis, Summary
from netsim.analysis.plugins import plugin_detectors
from netsim.analysis.selection import CycleRate
from netsim.errors import unknown
from netsim.networks.selection import ENOUGH
from netsim.run.settings import Settings
from netsim.stats.cycle_sums import Rows
from netsim.stats.diagnostics import too_few
from netsim.stats.grid import Grid
from netsim.stats.pooling import pooled_cycles

_BY_NAME: dict[str, Callable[[], Detector]] = {
    "classic": Classic,
    "quasi-weak": QuasiWeak,
    "batch": Batch,
}
_CLEARLY_MORE = 1.5
_MOST_TO_FIT = 5_000
_MOST_LEFT_OUT = 0.1  # Of the run, for `auto` to take the weak detector.


class Candidate:
    """One detector's sums. Customers before `first` were used to fit it, and are left out."""

    def __init__(
        self, detector: Detector, layout: Layout, settings: Settings, sample: Block, first: int = 0
    ) -> None:
        self.detector, self._settings, self._sample, self.first = detector, settings, sample, first
        self._length = settings.customers or math.inf
        analysis = self.analysis(layout)
        grid = Grid(cells=analysis.cells, end=settings.customers)
        self._collector = analysis.collector(grid, own_detector=True)
        self.complete: Summary | None = None

    def analysis(self, layout: Layout) -> Analysis:
        return Analysis(self.detector, layout, self._settings, self._sample)

    def add(self, block: Block) -> None:
        if self.complete is None:
            self._collector.add(block, self._length)
            if self._settings.customers:
                self.complete = self._collector.through(self._settings.customers)

    def summary(self, first: int) -> Summary:
        whole = self.complete or self._collector.so_far(self._length)
        return tuple(_rows_from(rows, max(first, self.first)) for rows in whole)


def _rows_from(rows: Rows, first: int) -> Rows:
    if first == 0:
        return rows
    start = min(int(rows.index["start"].searchsorted(first)), len(rows.sums))
    return Rows(rows.sums[start:], rows.index[start:])


def check_name(detector: str | Detector) -> None:
    built_in = ("auto", "weak", *_BY_NAME)
    if isinstance(detector, str) and detector not in built_in:
        if detector not in plugin_detectors():
            raise unknown("detector", detector, [*built_in, *plugin_detectors()])
        plugin_detectors()[detector]()  # A broken one should fail before the run.


def candidates(layout: Layout, settings: Settings, stretch: Block, whole: bool) -> list[Candidate]:
    """The firmest first. `stretch` is the start of the run, or if `whole` all of it so far."""
    asked = settings.detector
    if isinstance(asked, Detector):
        return [Candidate(asked, layout, settings, stretch)]
    if asked == "weak":
        return [_weak(layout, settings, stretch)]
    if asked != "auto":
        make = _BY_NAME.get(asked) or plugin_detectors()[asked]
        return [Candidate(make(), layout, settings, stretch)]
    customers = len(entries(stretch))
    empties = CycleRate(points_in(stretch, layout, Classic()).customers, customers)
    if empties.seen >= ENOUGH:  # The others would only cost time.
        return [Candidate(Classic(), layout, settings, stretch)]
    running = [Candidate(make(), layout, settings, stretch) for make in _BY_NAME.values()]
    if not whole:  # A short run cannot spare the customers that a fit takes.
        weak = _weak(layout, settings, stretch)
        found = CycleRate(points_in(stretch, layout, weak.detector).customers, customers)
        if math.isfinite(found.cycle) and found.seen > _CLEARLY_MORE * empties.seen:
            running.insert(1, weak)
    return running


def _weak(layout: Layout, settings: Settings, stretch: Block) -> Candidate:
    rows = np.flatnonzero(stretch["kind"] & ENTER)
    spent = min(_MOST_TO_FIT, min(len(rows), settings.customers or len(rows)) // 3)
    barrier = fit(stretch[: rows[spent]], layout) if spent else Barrier()
    return Candidate(Weak(barrier), layout, settings, stretch, first=spent)


def by_time(layout: Layout, settings: Settings, stretch: Block) -> Candidate:
    """Batches of time, which need no customer to leave."""
    return Candidate(Batch(), layout, replace(settings, cut="time", lag=None, pool=None), stretch)


def pick(running: Sequence[Candidate], first: int, customers: int, may_batch: bool) -> Candidate:
    """By the numbers of cycles alone: a choice by the intervals would favour narrow ones."""
    best, most = running[0], 0.0
    for candidate in running[:-1]:
        if candidate.first <= max(first, _MOST_LEFT_OUT * customers):
            cycles = _effective_cycles(candidate.summary(first)[0])
            if cycles >= ENOUGH:
                return candidate
            if cycles > _CLEARLY_MORE * most:
                best, most = candidate, cycles
    # Under heavy load a few cycles cover better than batches do, so those are the last resort.
    if may_batch and too_few(pooled_cycles(best.summary(first)[:1])):
        return running[-1]
    return best


def _effective_cycles(rows: Rows) -> float:
    starts = rows.index["start"] - rows.index["start"][0]
    return CycleRate(starts[rows.index["at_point"]], starts[-1]).seen
