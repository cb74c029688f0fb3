"""The staff on duty by time of day: as given, or as the log shows it.

When a customer's wait ends, every server on duty is busy. So the number then in service is the
number on duty, and at any other start of a service it is a lower bound.
"""

import itertools
import math
import reprlib
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsim.errors import ModelError
from netsim.external.logs.clock import Clock
from netsim.external.logs.days import Calendar
from netsim.external.logs.patterns import WEEK
from netsim.external.logs.visits import Visits
from netsim.model.checks import INDEX

_SLOTS = 96
_AGREED = 0.9  # Of the waits: how many must end with just the scheduled number in service.
_GAIN = 0.03  # In that share, for a finer schedule to be taken.
_FEWEST_WAITS, _MOST_SEEN = 30, 500_000
_LONGEST_UNSEEN = 0.25  # Of the day: the time at which nobody ever waited.


class Spells(NamedTuple):
    """A node's visits on one clock, with the runs laid end to end. None is left unfinished."""

    visit: np.ndarray
    arrival: np.ndarray
    start: np.ndarray
    end: np.ndarray

    @classmethod
    def of(cls, visits: Visits, at_node: np.ndarray) -> "Spells":
        run = visits.run[at_node]
        end = np.fmin(visits.end[at_node], visits.run_ends[run])
        times = [visits.arrival[at_node], np.fmin(visits.start[at_node], end), end]
        if visits.runs > 1:
            stride = 2.0 ** math.ceil(math.log2(visits.last_time - visits.arrival.min()) + 1)
            for column in times:
                column += stride * run
        return cls(at_node, *times)

    def busy(self, among: Any = slice(None)) -> np.ndarray:
        """The number in service just after each of these starts."""
        begun = np.sort(self.start).searchsorted(self.start[among], "right")
        return begun - np.sort(self.end).searchsorted(self.start[among], "right")


class Shifts(NamedTuple):
    starts: tuple[float, ...]
    counts: tuple[int, ...]
    period: float | None = None
    """After which they repeat. None for once in each run."""

    def within(self, calendar: Calendar) -> "Shifts":
        """With a period, if the log has one. Times that span a day or more make it a week."""
        if self.period or calendar.period is None:
            return self
        first, day = self.starts[0], calendar.period
        ends = max(
            first + day if first < day else 0, calendar.hours.closes if calendar.hours else 0
        )
        period = day * (1 if self.starts[-1] < ends else WEEK)
        pairs = sorted(zip(np.mod(self.starts, period).tolist(), self.counts, strict=True))
        return Shifts(*zip(*pairs, strict=True), period)  # type: ignore[call-arg]

    def at(self, times: np.ndarray) -> np.ndarray:
        """Before the first shift the last is on duty, if they repeat, and otherwise the first."""
        phases = times % self.period if self.period else np.maximum(times, self.starts[0])
        return np.array(self.counts)[np.searchsorted(self.starts, phases, "right") - 1]

    def changes(self, since: float, until: float) -> tuple[np.ndarray, np.ndarray]:
        """The times and counts from `since` on, with that time as the first."""
        starts = np.array(self.starts)
        laps = np.arange(since // self.period, until // self.period + 1) if self.period else [0]
        times = (np.multiply(laps, self.period or 0)[:, None] + starts).ravel()
        counts, inside = np.tile(self.counts, len(laps)), (times > since) & (times < until)
        return np.append(since, times[inside]), np.append(self.at(np.array(since)), counts[inside])

    def conflict(self, calendar: Calendar, spells: Spells) -> str | None:
        seen = _starts_seen(calendar, spells)
        duty = self.at(seen.time + seen.midnight)
        if np.count_nonzero(seen.busy > duty) > 2 * (1 - _AGREED) * len(duty):
            return "services often began with more busy than the schedule has on duty"
        if np.count_nonzero((seen.busy < duty) & seen.waited) > seen.waited.sum() / 2:
            return "customers often waited with fewer in service than the schedule has on duty"
        return None


def is_schedule(given: Any) -> bool:
    if hasattr(given, "shift_end_dates"):
        return True
    pairs = isinstance(given, list | tuple) and len(given) > 0
    return pairs and all(isinstance(step, list | tuple) for step in given)


def given_shifts(given: Any, clock: Clock) -> Shifts:
    """From pairs of a time and the number on duty from then on, or from a ciw.Schedule."""
    period = None
    if hasattr(given, "shift_end_dates"):
        period, offset = float(given.shift_end_dates[-1]), getattr(given, "offset", 0)
        starts = [(offset + time) % period for time in (0, *given.shift_end_dates[:-1])]
        given = sorted(zip(starts, given.numbers_of_servers, strict=True))
    if any(len(step) != 2 for step in given):
        raise ModelError(f"a schedule is like [[0, 3], [8, 6]], not {reprlib.repr(given)}")
    starts = clock.times_of("the start of each shift", (time for time, _ in given))
    counts = [INDEX.check("the number on each shift", count) for _, count in given]
    if any(a >= b for a, b in itertools.pairwise(starts)) or not any(counts):
        raise ModelError("a schedule's times must rise, and some shift must have a server")
    return Shifts(tuple(starts), tuple(counts), period)


class _Starts(NamedTuple):
    time: np.ndarray
    midnight: np.ndarray
    """Of its day, if times start again each day."""
    busy: np.ndarray
    waited: np.ndarray


def _starts_seen(calendar: Calendar, spells: Spells) -> _Starts:
    served = np.flatnonzero(spells.end > spells.start)
    served = served[:: 1 + len(served) // _MOST_SEEN]
    visit = spells.visit[served]
    midnight = np.zeros(len(visit))
    if calendar.days is not None:
        midnight += calendar.days[calendar.visits.run[visit]] * (calendar.period or 0)
    waited = spells.start[served] > spells.arrival[served]
    return _Starts(calendar.visits.start[visit], midnight, spells.busy(served), waited)


def inferred_shifts(calendar: Calendar, spells: Spells) -> tuple[Shifts, str | None] | None:
    """The shifts and any diagnostic on them; None if one number explains the log as well."""
    if calendar.regime == "steady":
        return None
    seen = _starts_seen(calendar, spells)
    if seen.waited.sum() < _FEWEST_WAITS:
        return None
    levels, best = seen.busy[seen.waited], None
    agreed = np.bincount(levels).max() / len(levels)
    for edges, period in _grids(calendar):
        times = seen.time + (seen.midnight if period else 0)
        slot = edges.searchsorted(times % period if period else times, "right") - 1
        slot = slot % len(edges) if period else slot.clip(0)
        # Each half of the waits judges the other's schedule, as a finer one always fits its own.
        halves = np.cumsum(seen.waited) // _FEWEST_WAITS % 2 == 0
        matches = 0
        for half in (halves, ~halves):
            on_duty = _counts(slot, seen, half, len(edges))[0][slot]
            matches += int(np.count_nonzero((on_duty == seen.busy) & seen.waited & ~half))
        share = matches / len(levels)
        if share > agreed + (_GAIN if share > _AGREED else 3 * _GAIN):
            counts, unseen = _counts(slot, seen, seen.waited, len(edges))
            agreed, new = share, np.flatnonzero(np.diff(counts, prepend=-1))
            shifts = Shifts(tuple(edges[new].tolist()), tuple(counts[new].tolist()), period)
            best = shifts, _diagnostic(np.mean(counts[slot][seen.waited] == levels), unseen)
    return best


def _grids(calendar: Calendar) -> list[tuple[np.ndarray, float | None]]:
    """The times at which shifts may start, with their period: in a day, and then in a week."""
    period, hours = calendar.period, calendar.hours
    if period is None:
        assert hours is not None
        return [(np.linspace(*hours, _SLOTS, endpoint=False).round(9), None)]
    is_week = calendar.period_is_week
    edges = np.linspace(0, period, _SLOTS * (WEEK if is_week else 1), endpoint=False).round(9)
    if hours:
        is_open = (edges - hours.opens) % period < hours.closes - hours.opens
        edges = np.union1d(edges[is_open], [hours.opens % period])
    week = (period * np.arange(WEEK)[:, None] + edges).ravel()
    return [(edges, period)] if is_week else [(edges, period), (week, WEEK * period)]


def _counts(
    slot: np.ndarray, seen: _Starts, among: np.ndarray, slots: int
) -> tuple[np.ndarray, float]:
    """The number on duty in each slot, and the share of the time in which that is a guess."""
    waits = seen.waited & among
    known = pd.Series(seen.busy[waits]).groupby(slot[waits]).median().reindex(range(slots))
    known, least = np.ceil(known), np.zeros(slots)
    np.maximum.at(least, slot, seen.busy)
    # Where nobody waited, take the smaller neighbour that is enough for those served there.
    near = np.array([known.ffill(), known.bfill()])
    filled = np.fmin.reduce(np.where(near >= least, near, np.nan))
    counts = np.where(np.isnan(known), np.where(np.isnan(filled), least, filled), known)
    unsure = np.isnan(known) & (near[0] != near[1])
    return np.maximum(counts, 1).astype(int), float(unsure.mean())


def _diagnostic(agreed: float, unseen: float) -> str | None:
    if agreed < _AGREED:
        return "the number in service while customers waited differs from day to day"
    if unseen > _LONGEST_UNSEEN:
        return "at some hours nobody waited, so there may have been more servers than were used"
    return None
