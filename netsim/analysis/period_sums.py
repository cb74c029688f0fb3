"""Sums over whole periods or replications, by bin of the time of day.

A visit counts toward the period in which it is recorded, and the bin in which it joined. Areas go
by the clock.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned  # An unsigned index skips the test for a negative one.

from detectors.compiled import inlined, kernel
from detectors.events import CLOSE, END, ENTER, EXIT, JOIN, LOST, NO_CUSTOMER, OPEN, Block
from detectors.growth import at_least
from netsim.analysis.accumulator_kernels import CellRows
from netsim.analysis.areas import Areas, Boundaries
from netsim.analysis.columns import DAYS, OVERTIME
from netsim.analysis.controls.tables import NONE
from netsim.analysis.fan_out import Summary
from netsim.analysis.metrics import NetworkMetrics
from netsim.stats.cycle_sums import CycleSums

_ROUNDING = 2.0**-48  # Of the clock. An event this near to an edge is at it.
_SCRATCH = 1 << 16  # Numbers, in which some periods are summed before they join their cycles.
_CURSOR = np.dtype(
    [
        ("period", "i8"),  # Of those in the scratch rows.
        ("bin", "i8"),  # That of a visit that joins now.
        ("row", "i8"),  # That of the areas.
        ("edge", "i8"),  # The next to pass,
        ("due", "f8"),  # and when.
        ("passed", "f8"),  # When the last was.
        ("lap", "i8"),
        ("closed_at", "f8"),
        ("inside", "i8"),
        ("boundaries", "i8"),
    ]
)
_EDGE = np.dtype([("time", "f8"), ("bin", "i8"), ("ends_period", "?")], align=True)


class _State(NamedTuple):
    cursor: np.ndarray
    edges: np.ndarray
    """The times within a period at which a bin or a cycle may start, in order."""
    period: float
    """Infinite for replications."""
    spare_bin: int
    """One beyond the last. It takes what counts toward none: a warm-up, and areas in overtime."""
    visit_bins: np.ndarray
    """By slot."""
    was_empty: np.ndarray
    """At the end of each period in the scratch rows."""
    overtimes: np.ndarray


class PeriodCollector:
    """Sums a trace by period, in bounded memory, and offers what a `Collector` does.

    With a finite `period` the first begins at `start`, and a cycle begins with every period or
    only `when_empty`. Otherwise each replication in the trace is a cycle, and counts from `start`.
    """

    def __init__(
        self,
        metrics: NetworkMetrics,
        cycle_sums: CycleSums,
        period: float,
        start: float,
        when_empty: bool = False,
    ) -> None:
        self._metrics, self._cycle_sums, self._when_empty = metrics, cycle_sums, when_empty
        self._areas, self._controls = Areas(metrics, by_clock=True), metrics.control_sums()
        bins, *cell = metrics.cells.shape
        room = max(2, min(_SCRATCH // metrics.width, 256))
        self._scratch = np.zeros((room, bins + 1, *cell))
        self._state = _first_state(metrics.cells.bins, period, start, room)
        self.position = -1 if math.isfinite(period) else 0
        """The number of whole periods so far; -1 before the first has begun."""
        if self.position == 0:
            cycle_sums.open(1, np.zeros(1, np.int64))

    def add(self, block: Block, length: float = math.inf) -> None:
        """Take the next block. `length` is the next at which sums will be asked for."""
        while len(block):
            block = block[self._add_to_scratch(block) :]
            self._take_whole_periods()
            if self._cycle_sums.is_due(length):
                self._settle(length)

    def through(self, length: int) -> Summary | None:
        if self.position < length:
            return None
        self._settle(length)
        rows = self._cycle_sums.through(length)
        return None if rows is None else (rows,)

    def so_far(self, length: float = math.inf) -> Summary:
        self._settle(length)
        return (self._cycle_sums.so_far() if self._when_empty else self._cycle_sums.whole(),)

    def _settle(self, length: float) -> None:
        self._cycle_sums.settle(max(0, len(self._cycle_sums.index) - 1), length)

    def _add_to_scratch(self, block: Block) -> int:
        """Returns the number of events for which there was room."""
        state = self._state
        cursor, most = state.cursor[0], len(self._scratch) * (len(state.edges) + 3)
        rows = CellRows(np.empty(len(block), np.int32), np.empty(len(block), np.int32))
        new = Boundaries(np.empty(most, np.int64), np.empty(most), np.empty(most, np.int64))
        cursor["boundaries"], first_row = 0, int(cursor["row"])
        done = _place(block, state, rows, new)
        new = Boundaries(*(each[: cursor["boundaries"]] for each in new))
        self._areas.add(block[:done], new, first_row, self._scratch)
        self._metrics.add_visits(
            block[:done], CellRows(rows.visit[:done], rows.entry[:done]), self._scratch
        )
        if self._controls:  # They go by whole periods, and the first cell holds them.
            periods = rows.visit[:done] // np.int32(self._scratch.shape[1])
            self._controls.add(
                block[:done], periods, NONE, self._scratch.reshape(len(self._scratch), -1)
            )
        if done < len(block):
            slots = at_least(state.visit_bins, int(block[done]["slot"]) + 1)
            self._state = state._replace(visit_bins=slots)
        return done

    def _take_whole_periods(self) -> None:
        state, scratch, cycle_sums = self._state, self._scratch, self._cycle_sums
        cursor = state.cursor[0]
        if not (count := int(cursor["period"])):
            return
        if math.isinf(state.period):
            scratch[:count, 0, 0, OVERTIME] = state.overtimes[:count]
            scratch[:count, 0, 0, DAYS] = 1
        positions = self.position + np.arange(count)
        points = positions[state.was_empty[:count] | (not self._when_empty)] + 1
        self.position += count
        cycle_sums.open(self.position + 1, points)
        counted = positions >= 0
        rows = cycle_sums.index["start"].searchsorted(positions[counted], "right") - 1
        firsts = np.flatnonzero(np.diff(rows, prepend=-1))
        if len(firsts):
            whole = scratch[:count, :-1].reshape(count, -1)[counted]
            cycle_sums.sums[rows[firsts]] += np.add.reduceat(whole, firsts)
        scratch[0] = scratch[count]
        scratch[1 : count + 1] = 0
        cursor["period"], cursor["row"] = 0, cursor["row"] - count * scratch.shape[1]


def _first_state(bins: Sequence[float], period: float, start: float, room: int) -> _State:
    lap, phase = divmod(start, period) if math.isfinite(period) else (0, start)
    starts, spare = np.array(bins or [phase], float), len(bins) or 1
    times = np.union1d(starts, [phase])
    edges = np.zeros(len(times), _EDGE)
    edges["time"], edges["bin"] = times, (starts.searchsorted(times, "right") - 1) % spare
    edges["ends_period"] = (times == phase) & math.isfinite(period)
    cursor = np.zeros(1, _CURSOR)
    cursor["row"] = cursor["bin"] = spare
    cursor["lap"], cursor["edge"], cursor["passed"] = lap, times.searchsorted(phase), math.inf
    cursor["due"] = start if math.isfinite(period) else math.inf
    slots = np.zeros(64, np.int32)
    return _State(cursor, edges, float(period), spare, slots, np.zeros(room, bool), np.zeros(room))


@inlined
def _bin_at(state: _State, time: float) -> int:
    cursor = state.cursor[0]
    if time >= cursor["passed"]:
        return cursor["bin"]
    periodic = state.period < np.inf
    phase, low, high = time % state.period if periodic else time, 0, len(state.edges)
    while low < high:
        middle = (low + high) >> 1
        if state.edges[middle]["time"] <= phase:
            low = middle + 1
        else:
            high = middle
    return state.edges[low - 1]["bin"] if low or periodic else state.spare_bin


@inlined
def _switch_row(state: _State, new: Boundaries, event: int, time: float, to_bin: int) -> None:
    cursor = state.cursor[0]
    count, cursor["row"] = cursor["boundaries"], cursor["period"] * (state.spare_bin + 1) + to_bin
    new.events[count], new.times[count], new.rows[count] = event, time, cursor["row"]
    cursor["boundaries"] += 1


@inlined
def _end_period(state: _State) -> None:
    cursor = state.cursor[0]
    state.was_empty[cursor["period"]] = cursor["inside"] == 0
    cursor["period"] += 1


@inlined
def _await_edge(state: _State, edge: int) -> None:
    cursor = state.cursor[0]
    if state.period < np.inf:
        cursor["lap"] += edge == len(state.edges)
        cursor["edge"] = edge % len(state.edges)
        cursor["due"] = cursor["lap"] * state.period + state.edges[cursor["edge"]]["time"]
    else:
        cursor["edge"] = edge
        cursor["due"] = state.edges[edge]["time"] if edge < len(state.edges) else np.inf


@inlined
def _pass_edge(state: _State, new: Boundaries, event: int, now: float) -> None:
    cursor = state.cursor[0]
    edge = state.edges[cursor["edge"]]
    if edge["ends_period"]:
        _end_period(state)
    cursor["bin"], cursor["passed"] = edge["bin"], cursor["due"]
    _switch_row(state, new, event, min(cursor["due"], now), edge["bin"])
    _await_edge(state, cursor["edge"] + 1)


@inlined
def _open_or_close(state: _State, new: Boundaries, event: int, kind: int, now: float) -> None:
    cursor = state.cursor[0]
    if kind & OPEN:
        edge = 0
        while edge < len(state.edges) and state.edges[edge]["time"] <= now:
            edge += 1
        cursor["bin"] = state.edges[edge - 1]["bin"] if edge else state.spare_bin
        cursor["passed"], cursor["closed_at"], cursor["inside"] = now, np.inf, 0
        _await_edge(state, edge)
        _switch_row(state, new, event, now, cursor["bin"])
    else:
        cursor["due"], cursor["closed_at"] = np.inf, min(now, cursor["closed_at"])
        if kind & END:
            state.overtimes[cursor["period"]] = now - cursor["closed_at"]
            _end_period(state)
        _switch_row(state, new, event, now, state.spare_bin)


@kernel
def _place(block: Block, state: _State, rows: CellRows, new: Boundaries) -> int:
    """Find the events' rows, until the scratch rows are full or a slot is new. Returns how many."""
    cursor, last_period = state.cursor[0], len(state.was_empty) - 1
    for index in range(len(block)):
        event = block[index]
        kind, slot, slack = event["kind"], unsigned(event["slot"]), abs(event["time"]) * _ROUNDING
        now = event["time"] + slack
        while cursor["due"] <= now and cursor["period"] < last_period:
            _pass_edge(state, new, index, event["time"])
        if cursor["period"] == last_period or slot >= unsigned(len(state.visit_bins)):
            return index
        first = cursor["period"] * (state.spare_bin + 1)
        if kind & (OPEN | CLOSE | END):
            _open_or_close(state, new, index, kind, event["time"])
        joined_in = state.visit_bins[slot]
        if kind & (ENTER | JOIN | LOST | NO_CUSTOMER):
            joined_in = _bin_at(state, now)
            if kind & JOIN:
                state.visit_bins[slot] = joined_in
        rows.visit[index] = rows.entry[index] = first + joined_in
        if kind & EXIT:
            rows.entry[index] = first + _bin_at(state, now - event["elapsed"])
        cursor["inside"] += int(kind & ENTER != 0) - int(kind & EXIT != 0)
    return len(block)
