"""One stream of a fluid queue's run: plain cycles, and beside them any twisted ones."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from detectors.fluid import FluidRule
from netsim.errors import ModelError
from netsim.fluid.engine import FluidSource, Slots
from netsim.fluid.metrics import AMOUNTS, POINTS, SLOTS, FluidMetrics
from netsim.fluid.twisting import TwistedCycles
from netsim.stats.cycle_sums import CycleSums, Rows
from netsim.stats.grid import Grid
from netsim.stats.moments import LagMoments

Summary = tuple[Rows, ...]
"""The rows of the plain cycles, and then those of each twist."""

_SMALLEST_BLOCK, _LARGEST_BLOCK = 1 << 12, 1 << 16


class BySlot:
    def __init__(
        self, amounts: int, grid: Grid, pool: int = 1, moments: LagMoments | None = None
    ) -> None:
        self._cycle_sums = CycleSums(AMOUNTS + amounts, grid, pool, moments)

    @property
    def slots(self) -> int:
        return self._cycle_sums.covered

    def add(self, starts: np.ndarray, amounts: Sequence[np.ndarray]) -> None:
        """Take the next slots: whether each is the first of a cycle, and what it adds."""
        cycle_sums, first, rows = self._cycle_sums, self.slots, len(self._cycle_sums.index)
        if len(starts) == 0:
            return
        points = first + np.flatnonzero(starts)
        cycle_sums.open(first + len(starts), points)
        in_progress = max(rows - 1, 0)
        bounds = np.append(np.maximum(cycle_sums.index["start"][in_progress:], first), self.slots)
        sums, sizes = cycle_sums.sums[in_progress : len(cycle_sums.index)], np.diff(bounds)
        sums[:, SLOTS] += sizes
        sums[:, POINTS] += np.diff(np.searchsorted(points, bounds))
        filled = np.flatnonzero(sizes)
        for column, values in enumerate(amounts, start=AMOUNTS):
            sums[filled, column] += np.add.reduceat(values, bounds[filled] - first, dtype=float)

    def settle(self, length: float = math.inf) -> None:
        """Merge the rows that a run of this length can spare."""
        self._cycle_sums.settle(max(len(self._cycle_sums.index) - 1, 0), length)

    def through(self, length: int) -> Rows | None:
        """The rows up to the first point from this slot on, once they are complete."""
        self.settle(length)
        return self._cycle_sums.through(length)

    def so_far(self, length: float = math.inf) -> Rows:
        self.settle(length)
        return self._cycle_sums.so_far()


@dataclass
class FluidCollector:
    """Cuts any source's slots into cycles, and sums them."""

    rule: FluidRule
    buffer: float
    metrics: FluidMetrics
    accumulator: BySlot

    @property
    def slots(self) -> int:
        return self.accumulator.slots

    def add(self, block: Slots, length: float = math.inf) -> None:
        """`length` is the next for which the sums will be asked."""
        starts = self.rule.starts(block.workloads(self.buffer))
        if np.shape(starts) != block.workload.shape:
            raise ModelError(
                f"detector {self.rule.name!r}: starts must give one truth value for each slot"
            )
        self.accumulator.add(starts, self.metrics.amounts(block))
        self.accumulator.settle(length)

    def so_far(self) -> Summary:
        return (self.accumulator.so_far(),)


class PlainSampler:
    def __init__(self, source: FluidSource, collector: FluidCollector) -> None:
        self._source, self._collector, self.accumulator = source, collector, collector.accumulator

    def extend(self, slots: int, length: int) -> None:
        self._collector.add(self._source.next_block(slots), length)


class TwistedSampler:
    def __init__(self, source: TwistedCycles, accumulator: BySlot) -> None:
        self._source, self.accumulator = source, accumulator

    def extend(self, slots: int, length: int) -> None:
        starts, amounts = self._source.next_block(slots)
        self.accumulator.add(starts, [amounts])
        self.accumulator.settle(length)


def shares(length: int, twists: int) -> list[int]:
    """Of a stream's slots. The twists, if there are any, share half of them."""
    twisted = [max(length // (2 * twists), 1) for _ in range(twists)]
    return [max(length // 2, 1) if twists else length, *twisted]


class FluidSampler:
    def __init__(self, parts: Sequence[PlainSampler | TwistedSampler]) -> None:
        self._parts = parts
        self._lengths = [0] * len(parts)

    @property
    def position(self) -> int:
        return sum(min(part.accumulator.slots, length) for part, length in self._with_lengths())

    def advance(self, length: int) -> Summary | None:
        self._lengths, found = shares(length, len(self._parts) - 1), []
        for part, share in self._with_lengths():
            if (rows := part.accumulator.through(share)) is None:
                # A block's size depends on its place alone, so that even the rounding repeats.
                size = min(max(part.accumulator.slots // 4, _SMALLEST_BLOCK), _LARGEST_BLOCK)
                part.extend(size, share)
            else:
                found.append(rows)
        return tuple(found) if len(found) == len(self._parts) else None

    def so_far(self) -> Summary:
        return tuple(part.accumulator.so_far(length) for part, length in self._with_lengths())

    def _with_lengths(self) -> "zip[tuple[PlainSampler | TwistedSampler, int]]":
        return zip(self._parts, self._lengths, strict=True)
