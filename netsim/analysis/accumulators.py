"""Add a run's events to its cycle sums, cut by customer or by time at a detector's points."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections import deque
from typing import ClassVar

import numpy as np

from detectors.base import Point, Points
from detectors.events import ENTER, Block, Cut, entries
from netsim.analysis import accumulator_kernels as kernels
from netsim.analysis.areas import Areas, Boundaries
from netsim.analysis.columns import DURATION, ENTERED, EXITED
from netsim.analysis.metrics import NetworkMetrics
from netsim.errors import ModelError
from netsim.stats.cycle_sums import CycleSums, Opened


class Accumulator(ABC):
    """Holds each event until the detector has decided which cycle it is in."""

    cut: ClassVar[Cut]

    def __init__(self, metrics: NetworkMetrics, cycle_sums: CycleSums, detector: str) -> None:
        self.metrics, self.cycle_sums, self._detector = metrics, cycle_sums, detector
        self._held: deque[Block] = deque()
        self._entered, self._controls = 0, metrics.control_sums(self.cut == "customer")

    def add(self, block: Block, points: Points, undecided: Point | None, length: float) -> None:
        """Take the next block. `length` is the next at which the sums will be asked for."""
        self._held.append(block)
        decided = self._take_points(points, undecided)
        while self._held:
            done = self._add_decided(self._held[0], decided)
            if done < len(self._held[0]):
                self._held[0] = self._held[0][done:]
                break
            self._held.popleft()
        if self.cycle_sums.is_due(length):
            self.settle(length)

    def settle(self, length: float) -> None:
        self.cycle_sums.settle(self._finished_rows(), length)

    @abstractmethod
    def _take_points(self, points: Points, undecided: Point | None) -> float:
        """Returns the customer, or the time, before which all points are known."""

    @abstractmethod
    def _add_decided(self, block: Block, decided: float) -> int:
        """Returns the number of events added."""

    def _finished_rows(self) -> int:
        return max(0, len(self.cycle_sums.index) - 1)

    def _add_events(self, block: Block, rows: np.ndarray, newest: int, with_times: bool) -> None:
        """`newest` is the last row that was open before this block."""
        if self._controls:
            self._controls.add(block, rows, max(newest, 0), self.cycle_sums.sums)
        self.metrics.add_visits(
            block, kernels.CellRows(rows, rows), self.cycle_sums.sums, with_times
        )

    def _too_late(self, where: str) -> ModelError:
        return ModelError(
            f"detector {self._detector!r} emitted a point {where} out of order, when the run was "
            "past it; one that decides late must override undecided() to say how far it has decided"
        )


def _distinct(values: np.ndarray, last: float) -> np.ndarray:
    """Sorted values without repeats, nor any of `last`."""
    if len(values) == 0 or (values[0] != last and (values[1:] != values[:-1]).all()):
        return values
    return values[np.diff(values, prepend=last) != 0]


class ByCustomer(Accumulator):
    """Every visit counts toward the cycle of the customer who made it."""

    cut = "customer"

    def __init__(self, metrics: NetworkMetrics, cycle_sums: CycleSums, detector: str) -> None:
        super().__init__(metrics, cycle_sums, detector)
        self._points = np.zeros(0, np.int64)
        self._last_point = -1
        self._opened_at = math.nan
        self._areas = Areas(metrics, by_clock=True) if metrics.layout.on_shifts else None

    def _take_points(self, points: Points, undecided: Point | None) -> float:
        customers = _distinct(points.customers, self._last_point)
        if len(customers):
            if customers[0] < self.cycle_sums.covered:
                raise self._too_late(f"before customer {customers[0]}")
            self._last_point = customers[-1]
            self._points = np.concatenate([self._points, customers])
        return math.inf if undecided is None else undecided.customer

    def _add_decided(self, block: Block, decided: float) -> int:
        cycle_sums = self.cycle_sums
        self._entered = _entered_by_end(block, self._entered)
        stop = max(cycle_sums.covered, int(min(decided, self._entered)))
        known, newest = np.searchsorted(self._points, stop), len(cycle_sums.index) - 1
        opened = cycle_sums.open(stop, self._points[:known])
        self._points = self._points[known:]
        rows, times = np.empty(len(block), np.int32), np.empty(len(opened.order))
        done = kernels.place_by_customer(block, cycle_sums.index, newest, stop, rows, times)
        if self._areas:  # For the time on duty, which no visit shows. They give durations too.
            opened_rows = newest + 1 + np.arange(len(times))
            entered_in = np.where(block["kind"][:done] & ENTER, rows[:done], -1)
            events = np.maximum.accumulate(entered_in).searchsorted(opened_rows)
            self._areas.add(
                block[:done], Boundaries(events, times, opened_rows), newest, cycle_sums.sums
            )
        elif len(times):
            durations = (times - np.concatenate([[self._opened_at], times[:-1]]))[newest < 0 :]
            cycle_sums.sums[max(newest, 0) : newest + len(times), DURATION] = durations
            self._opened_at = times[-1]
        self._add_events(block[:done], rows[:done], newest, with_times=True)
        return done

    def _finished_rows(self) -> int:
        closed = self.cycle_sums.sums[: super()._finished_rows()]
        cell = self.metrics.cells.width
        unfinished = (closed[:, ENTERED::cell] != closed[:, EXITED::cell]).any(axis=1)
        return int(unfinished.argmax()) if unfinished.any() else len(closed)


class ByTime(Accumulator):
    """Integrates the numbers at the nodes between the points' times."""

    cut = "time"

    def __init__(self, metrics: NetworkMetrics, cycle_sums: CycleSums, detector: str) -> None:
        super().__init__(metrics, cycle_sums, detector)
        self._areas = Areas(metrics, by_clock=False)
        self._times = np.zeros(0)
        self._origin: float | None = None
        self._last_point = self._added_until = -math.inf

    def _take_points(self, points: Points, undecided: Point | None) -> float:
        if self._origin is None:
            self._origin = self._held[0]["time"][0]
        times = _distinct(np.maximum(points.times, self._origin), self._last_point)
        if len(times):
            if times[0] < self._added_until:
                raise self._too_late(f"at time {times[0]:g}")
            self._last_point = times[-1]
            self._times = np.concatenate([self._times, times])
        # The last instant may go on in the next block, and bring a point with it.
        return min(self._held[-1]["time"][-1], math.inf if undecided is None else undecided.time)

    def _add_decided(self, block: Block, decided: float) -> int:
        block = block[: bisect_left(block["time"], decided)]  # NumPy's would copy the column.
        if len(block) == 0:
            return 0
        cycle_sums, entered = self.cycle_sums, _entered_by_end(block, self._entered)
        events, positions = np.empty((2, len(self._times)), np.int64)
        known = kernels.locate_times(block, self._times, self._entered, events, positions)
        newest = len(cycle_sums.index) - 1
        opened = cycle_sums.open(entered, positions[:known])
        new = self._boundaries(block, opened, events, newest)
        self._areas.add(block, new, newest, cycle_sums.sums)
        rows = np.maximum(np.arange(newest, newest + len(new.rows) + 1, dtype=np.int32), 0)
        edges = np.concatenate([[0], new.events, [len(block)]])
        self._add_events(block, rows.repeat(edges[1:] - edges[:-1]), newest, with_times=False)
        self._entered = entered
        self._times, self._added_until = self._times[known:], block["time"][-1]
        return len(block)

    def _boundaries(
        self, block: Block, opened: Opened, events: np.ndarray, newest: int
    ) -> Boundaries:
        """`events` are those before which the points come."""
        entering, kept, order = opened
        if len(entering):  # Most blocks of a long run have none, and need not be searched.
            entering = np.flatnonzero(block["kind"] & ENTER != 0)[entering - self._entered]
        return Boundaries(
            np.concatenate([entering, events[kept]])[order],
            np.concatenate([block["time"][entering], self._times[kept]])[order],
            newest + 1 + np.arange(len(order)),
        )


def _entered_by_end(block: Block, before: int) -> int:
    for rows in block[-256:], block:  # The last entry is nearly always near the end.
        if len(entering := entries(rows)):
            return int(entering["customer"][-1]) + 1
    return before
