"""How a network with a time of day is cut: into replications, or into whole periods."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from detectors.events import ENTER, EXIT, JOIN, RENEGE, RESUME, START, SUSPEND, Block
from netsim.analysis.estimation import CycleAnalysis
from netsim.analysis.periods import Day, PeriodAnalysis, ReplicationAnalysis
from netsim.analysis.selection import ENOUGH, CycleRate, select
from netsim.errors import ModelError
from netsim.model.schedules import Schedule
from netsim.networks.pilot import Pilot
from netsim.run.settings import Settings

_PHASES = 96
_CHEAP_VISITS = 2_000_000
_FEWEST_CYCLES = 50
_MOSTLY = 0.9  # Of the periods.


class DayPlan(NamedTuple):
    analysis: CycleAnalysis
    least_length: int = 0
    reason: str = ""


def plan_days(pilot: Pilot, settings: Settings, cap: int) -> DayPlan:
    """`cap` is the run's length, or with a precision the most that it may take."""
    network, properties = pilot.network, pilot.properties
    sample = pilot.events if settings.quantiles else None
    controls = pilot.controls(settings)
    if network.closes:
        layout = replace(pilot.layout, best_grade="proven")  # Each day is built anew.
        day = Day(network.closes)
        return DayPlan(ReplicationAnalysis(day, layout, settings, sample, controls=controls))
    period, why_not = network.period or 0, properties.why_not("classic") or properties.why_unproven
    if settings.detector not in ("auto", "classic", "batch"):
        raise ModelError("a periodic network is cut into whole periods, by auto, classic or batch")
    if settings.detector == "classic" and why_not:
        raise ModelError(f"classic points do not hold here, as {why_not}; set detector to auto")
    reason = why_not or ""
    if settings.detector != "batch" and not why_not:
        phase, rate = _emptiest_phase(pilot, period)
        visits = period * sum(network._traffic.rates.values())
        affordable = min(cap, _CHEAP_VISITS / visits)
        longest = cap if settings.periods and not settings.asks_for_width else affordable
        name, reason = select(["classic"], _Empties(rate.cycle, longest))
        if "classic" in (name, settings.detector):
            analysis = PeriodAnalysis(
                period,
                pilot.layout,
                settings,
                sample,
                start=phase,
                when_empty=True,
                controls=controls,
            )
            return DayPlan(analysis, int(min(ENOUGH * rate.cycle, longest)), reason)
    settled = _forgets_within_a_period(pilot, period)
    analysis = PeriodAnalysis(
        period, pilot.layout, settings, sample, start=2 * period, settled=settled, controls=controls
    )
    return DayPlan(analysis, reason=reason)


class _Empties(NamedTuple):
    """The prospects of classic cycles. Their only rival is a batch of each period."""

    periods_a_cycle: float
    longest: float

    def spacing(self, name: str) -> float:
        return self.periods_a_cycle if name == "classic" else 1.0

    def is_ample(self, name: str) -> bool:
        return ENOUGH * self.periods_a_cycle <= self.longest

    def has_enough(self, name: str) -> bool:
        return self.is_ample(name)

    def can_use(self, name: str) -> bool:
        return name == "classic" and _FEWEST_CYCLES * self.periods_a_cycle <= self.longest


def _level(events: Block, up: int, down: int) -> np.ndarray:
    return np.cumsum((events["kind"] & up != 0).astype(int) - (events["kind"] & down != 0))


def _emptiest_phase(pilot: Pilot, period: float) -> tuple[float, CycleRate]:
    events, traffic = pilot.events, pilot.network._traffic
    given = [*(s.arrivals for s in traffic.sources), *(n.servers for n in traffic.nodes.values())]
    steps = [at for each in given if isinstance(each, Schedule) for at, _ in each._steps(period)]
    phases = np.union1d(np.arange(_PHASES) * period / _PHASES, steps)
    periods = min(math.floor(events["time"][-1] / period), 5_000)
    times = np.add.outer(period * np.arange(1, periods), phases)
    is_empty = np.append(0, _level(events, ENTER, EXIT))[events["time"].searchsorted(times)] == 0
    best = int(is_empty.sum(axis=0).argmax())
    return float(phases[best]), CycleRate(np.flatnonzero(is_empty[:, best]), len(is_empty))


def _forgets_within_a_period(pilot: Pilot, period: float) -> bool:
    """Whether stays are shorter than a period, and most periods have a time when nobody waits."""
    events = pilot.events
    periods = math.floor(events["time"][-1] / period)
    stays = events["elapsed"][events["kind"] & EXIT != 0]
    if pilot.layout.sharing or pilot.network._traffic.homes or periods < 5:
        return False
    waiting = _level(events, JOIN | SUSPEND, START | RESUME | RENEGE)
    cleared = np.unique(events["time"][waiting == 0] // period)
    return bool(stays.max(initial=0) < period and len(cleared) >= _MOSTLY * periods)
