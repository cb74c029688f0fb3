"""Sums over consecutive stretches of a run, in bounded memory.

A row starts at each batch boundary of a grid, and at the first regeneration point from there on.
Joining rows from point to point gives pooled cycles; from boundary to boundary, batches.
"""

import copy
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detectors.growth import at_least, concatenated
from netsim.stats.grid import Grid
from netsim.stats.groups import group_sums
from netsim.stats.moments import LagMoments

ROW_INDEX = np.dtype([("start", "i8"), ("cuts_before", "i8"), ("at_point", "?")], align=True)
_LEAST_PATIENCE = 20_000


@dataclass(frozen=True)
class Rows:
    """The finished rows of one stream."""

    sums: np.ndarray
    index: np.ndarray
    """One for each row, and one for whatever follows the last."""
    moments: LagMoments | None = None


class Opened(NamedTuple):
    """What the new rows start at: `order` sorts the boundaries, followed by the points kept."""

    boundaries: np.ndarray
    kept: np.ndarray
    order: np.ndarray


class CycleSums:
    """Its owner opens rows, adds to `sums`, and says how many rows are finished.

    Use every `pool`-th regeneration point. With `moments`, each cycle between two used points is
    passed on before it is merged with others.
    """

    def __init__(
        self, width: int, grid: Grid, pool: int = 1, moments: LagMoments | None = None
    ) -> None:
        self.grid = grid
        self.sums = np.zeros((64, width))
        self.index = np.zeros(0, ROW_INDEX)
        self.covered = 0
        """Every boundary before this position has its row."""
        self._pool, self._moments = pool, moments
        self._step = grid.finest
        self._cuts = self._finished = self._passed_on = 0
        self._owes_point = False

    def open(self, stop: int, points: np.ndarray) -> Opened:
        """Open the rows up to position `stop`, given the positions of the points not yet seen."""
        boundaries = self.grid.boundaries(self.covered, stop)
        if len(boundaries) == 0 and not self._owes_point and self._moments is None:
            self.covered, self._cuts = max(self.covered, stop), self._cuts + len(points)
            return Opened(boundaries, boundaries, boundaries)
        first_used = -self._cuts % self._pool
        following = np.searchsorted(points, boundaries)
        if self._moments is not None:
            kept = np.arange(first_used, len(points), self._pool)
        else:
            kept = np.concatenate([[0], following]) if self._owes_point else following
            kept = np.unique(kept + (first_used - kept) % self._pool)
            self._owes_point = bool(len(kept) and kept[-1] >= len(points))
            kept = kept[kept < len(points)]
        index = np.zeros(len(boundaries) + len(kept), ROW_INDEX)
        index["start"] = np.concatenate([boundaries, points[kept]])
        index["cuts_before"] = self._cuts + np.concatenate([following, kept])
        index["at_point"][len(boundaries) :] = True
        order = np.argsort(index["start"], kind="stable")
        if len(index):
            self.sums = at_least(self.sums, len(self.index) + len(index))
            self.index = concatenated(self.index, index[order])
        self.covered, self._cuts = max(self.covered, stop), self._cuts + len(points)
        return Opened(boundaries, kept, order)

    def is_due(self, length: float) -> bool:
        """Whether `settle` could have anything to do."""
        return self._moments is not None or self.covered >= min(length, self._next_doubling)

    def settle(self, finished: int, length: float) -> None:
        """Take the first rows as finished, and merge those that a run of `length` can spare."""
        self._finished = finished
        if self._moments is not None:
            end = min(finished, self._end_row(length))
            fresh = slice(self._passed_on, max(end, self._passed_on))
            self._moments.add(self.sums[fresh], self.index["at_point"][fresh])
            self._passed_on = fresh.stop
            self._merge(self._passed_on)
        while self._finished and self._next_doubling <= min(
            length, self.index["start"][self._finished]
        ):
            behind = int(np.searchsorted(self.index["start"], self._next_doubling))
            self._step *= 2
            self._merge(behind)

    def through(self, length: int) -> Rows | None:
        """The rows up to the first point from `length` on, or None if they are not finished.

        If that point is too long in coming, the rows end at a boundary instead.
        """
        end = self._end_row(length)
        return self._first(end) if end <= self._finished and end < len(self.index) else None

    def so_far(self) -> Rows:
        """The finished rows, less the cycle in progress unless it is already the longest."""
        index = self.index[: self._finished + 1]
        if not len(index):
            return Rows(self.sums[:0], np.zeros(1, ROW_INDEX))
        points = np.flatnonzero(index["at_point"])
        lengths = np.diff(index["start"][points], append=index["start"][-1])
        if len(points) > 1 and lengths[-1] <= lengths[:-1].max():
            return self._first(points[-1])
        return self._first(self._finished)

    def whole(self) -> Rows:
        """All rows, if every position is a point and nothing is in the last one yet."""
        if not len(self.index):
            return self.so_far()
        ends_empty = self.index["start"][-1] == self.covered - 1 and self.index["at_point"][-1]
        if ends_empty or self._pool > 1:
            return self.so_far()
        end = np.array([(self.covered - 1, self._cuts - 1, True)], ROW_INDEX)
        sums = self.sums[: len(self.index)].copy()
        return Rows(sums, concatenated(self.index, end), self._moments)

    @property
    def _next_doubling(self) -> int:
        return 2 * self.grid.cells * self._step

    def _end_row(self, length: float) -> int:
        if length >= self.covered:
            return len(self.index)
        starts, at_point = self.index["start"], self.index["at_point"]
        open_for = length - starts[at_point & (starts < length)].max(initial=0)
        # A cycle that is half of the run rules out an interval, whenever it ends.
        hopeless = open_for > max(length / 2, _LEAST_PATIENCE)
        patience = 0 if hopeless else max(int(length) // 4, _LEAST_PATIENCE)
        give_up = self.grid.round_up(int(length) + patience)
        ends = (at_point & (starts >= length)) | (starts >= give_up)
        return int(ends.argmax()) if ends.any() else len(starts)

    def _first(self, count: int) -> Rows:
        moments = copy.copy(self._moments)
        if moments is not None and self.index["at_point"][self._passed_on]:
            moments.close_cycle()
        return Rows(self.sums[:count].copy(), self.index[: count + 1].copy(), moments)

    def _merge(self, count: int) -> None:
        """Among the first rows, keep the first in each cell and the first there at a point."""
        if count == 0:
            return
        cells = self.grid.cell(self.index["start"][:count], self._step)
        keep = np.diff(cells, prepend=-1) != 0
        points = np.flatnonzero(self.index["at_point"][:count])
        keep[points[np.diff(cells[points], prepend=-1) != 0]] = True
        kept, used = np.flatnonzero(keep), len(self.index)
        spared = count - len(kept)
        sums = np.zeros(self.sums.shape)
        sums[: len(kept)] = group_sums(self.sums[:count], kept)
        sums[len(kept) : used - spared] = self.sums[count:used]
        index = concatenated(self.index[kept], self.index[count:])
        self.sums, self.index, self._finished = sums, index, self._finished - spared
        self._passed_on = max(0, self._passed_on - spared)
