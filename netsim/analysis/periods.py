"""The finite and the periodic regime: cycles are replications, or whole periods."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from detectors.events import Block, Grade, Layout
from netsim.analysis.controls.tables import ControlTables
from netsim.analysis.estimation import CycleAnalysis, Part, interval_options, weaker
from netsim.analysis.metrics import Extras, NetworkMetrics
from netsim.analysis.period_sums import PeriodCollector
from netsim.errors import ModelError
from netsim.rounding import significant
from netsim.run.settings import Settings
from netsim.stats.cycle_sums import Rows
from netsim.stats.grid import Grid
from netsim.stats.pooling import Cycles
from netsim.stats.warm_up import SharedStart

FEWEST_REPLICATIONS, FEWEST_PERIODS = 5, 10


class Day(NamedTuple):
    """The clock of a replication: the earliest that one opens, and the latest that one closes."""

    closes: float
    opens: float = 0.0


class ReplicationAnalysis(CycleAnalysis):
    """Each replication is a cycle. Those not known to be `independent` are tested and pooled."""

    regime = "finite"
    unit = "replications"

    def __init__(
        self,
        day: Day,
        layout: Layout,
        settings: Settings,
        sample: Block | None = None,
        independent: bool = True,
        controls: ControlTables | None = None,
    ) -> None:
        self._start = day.opens + (settings.warm_up or 0)
        if self._start >= day.closes and settings.warm_up:
            raise ModelError(
                f"warm_up ({settings.warm_up:g}) leaves nothing of a run that closes at "
                f"{day.closes:g}; shorten it"
            )
        bins = bin_starts(settings.bins, self._start, day.closes, wraps=False)
        self.times = {**day._asdict(), "warm_up": settings.warm_up or 0, "bins": bins}
        options = interval_options(settings, 0, "proven" if independent else "assumed")
        options = replace(options, fewest=FEWEST_REPLICATIONS, congests=False)
        metrics = NetworkMetrics(layout, Extras.of(settings, bins, controls), sample, "finite")
        super().__init__(
            "replication", "proven", layout, settings, [Part("time", metrics, options)]
        )

    def collector(self, grid: Grid, own_detector: bool = False) -> PeriodCollector:
        sums = self._cycle_sums(self._parts[0], grid)
        return PeriodCollector(self.metrics, sums, math.inf, self._start)


class PeriodAnalysis(CycleAnalysis):
    """Whole periods from the time `start` on, as batches, or cut `when_empty` at that phase.

    Unless the system is known to be `settled` by `start`, batches get a warm-up.
    """

    regime = "periodic"
    unit = "periods"

    def __init__(
        self,
        period: float,
        layout: Layout,
        settings: Settings,
        sample: Block | None = None,
        *,
        start: float = 0.0,
        when_empty: bool = False,
        settled: bool = False,
        controls: ControlTables | None = None,
    ) -> None:
        self._period, self._start = period, start
        self._when_empty, self._settled = when_empty, settled
        claim: Grade = "proven" if when_empty else "none"
        options = interval_options(settings, 0, weaker(claim, layout.best_grade))
        if not when_empty:
            options = replace(options, fewest=FEWEST_PERIODS)
        bins = bin_starts(settings.bins, 0, period, wraps=True)
        self.times = {"period": period, "phase": start % period, "bins": bins}
        metrics = NetworkMetrics(layout, Extras.of(settings, bins, controls), sample, "periodic")
        name = "classic" if when_empty else "batch"
        super().__init__(name, claim, layout, settings, [Part("time", metrics, options)])

    def collector(self, grid: Grid, own_detector: bool = False) -> PeriodCollector:
        sums = self._cycle_sums(self._parts[0], grid)
        return PeriodCollector(self.metrics, sums, self._period, self._start, self._when_empty)

    def warm_up(self, streams: Sequence[Rows], part: int = 0) -> SharedStart:
        return SharedStart(0, False) if self._settled else super().warm_up(streams, part)

    def _way_out(self, cycles: Cycles) -> str:
        asked = self._when_empty and self._settings.detector != "auto"
        return ", or set detector to auto, which can fall back on batch means" if asked else ""


def bin_starts(
    bins: int | Sequence[float] | None, first: float, end: float, wraps: bool
) -> list[float]:
    """Where the bins wrap around, the time before the first belongs to the last."""
    if bins is None:
        return []
    if isinstance(bins, int):
        return [significant(first + (end - first) * index / bins, 12) for index in range(bins)]
    if bins[-1] >= end:
        raise ModelError(
            f"bins gives their start times, so each must be before {end:g}, and {bins[-1]:g} is not"
        )
    return list(bins) if wraps else [first, *(start for start in bins if start > first)]
