"""Detectors at work on a trace: one with its sums or its points, or several side by side."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numba.core.event import install_timer

from detectors.base import Detector, Points
from detectors.events import Block, Layout
from netsim.analysis.accumulators import Accumulator
from netsim.errors import ModelError, cause_of, located
from netsim.stats.cycle_sums import Rows

Summary = tuple[Rows, ...]
"""One stream's rows, for each cut in use."""


class Scanner(ABC):
    """One detector on one trace."""

    def __init__(self, detector: Detector, layout: Layout) -> None:
        self._detector = detector
        self._last = Points(np.zeros(1, np.int64), np.full(1, -math.inf))
        try:
            detector.reset(layout)
        except ValueError as error:
            raise ModelError(
                f"detector {detector.name!r} does not suit this model: {error}"
            ) from error

    def add(self, block: Block, length: float = math.inf) -> None:
        """Take the next block. `length` is the next at which sums will be asked for."""
        if len(block):
            points = self._detector.scan(block)
            with located(f"detector {self._detector.name!r}"):
                self._check_order(points)
            self._take(block, points, length)

    @abstractmethod
    def _take(self, block: Block, points: Points, length: float) -> None: ...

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


class Collector(Scanner):
    """Sums the cycles between its detector's points."""

    def __init__(
        self, detector: Detector, layout: Layout, accumulators: Sequence[Accumulator]
    ) -> None:
        super().__init__(detector, layout)
        self._accumulators = accumulators

    @property
    def position(self) -> int:
        """The customers so far."""
        return self._accumulators[0].cycle_sums.covered

    def through(self, length: int) -> Summary | None:
        """The sums up to the first point from this customer on, once they are complete."""
        if self.position <= length:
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

    def _take(self, block: Block, points: Points, length: float) -> None:
        undecided = self._detector.undecided()
        for accumulator in self._accumulators:
            accumulator.add(block, points, undecided, length)


class _PointRecorder(Scanner):
    def __init__(self, detector: Detector, layout: Layout) -> None:
        super().__init__(detector, layout)
        self.found = [Points.room_for(0)]

    def _take(self, block: Block, points: Points, length: float) -> None:
        self.found.append(Points(points.customers.copy(), points.times.copy()))


@dataclass
class Stopwatch:
    """Adds up the time in `running` blocks, less what Numba takes to compile or load code."""

    seconds: float = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        compiling: list[float] = []
        started = time.perf_counter()
        with install_timer("numba:compiler_lock", compiling.append):
            yield
        self.seconds += max(0.0, time.perf_counter() - started - sum(compiling))


class DetectorFailed(Exception):
    """Its arguments are the label of a detector that a run can do without, and the cause."""


@contextmanager
def blaming(name: str, optional: Collection[str]) -> Iterator[None]:
    """Turn any error into `DetectorFailed`, if this detector is optional."""
    try:
        yield
    except Exception as error:
        if name not in optional:
            raise
        raise DetectorFailed(name, cause_of(error)) from error


class FanOut:
    """Shows each block of one trace to several detectors, and times each of them.

    An error in one whose label is `optional` raises `DetectorFailed`.
    """

    def __init__(self, scanners: Mapping[str, Scanner], optional: Collection[str] = ()) -> None:
        self.active = dict(scanners)
        """Those that still get blocks. Remove one that needs no more."""
        self.watches = {label: Stopwatch() for label in scanners}
        self._optional = optional

    def add(self, block: Block, length: float = math.inf) -> None:
        for label, scanner in self.active.items():
            with blaming(label, self._optional), self.watches[label].running():
                scanner.add(block, length)


def points_found(
    detectors: Iterable[Detector], layout: Layout, blocks: Iterable[Block]
) -> list[Points]:
    """The points of each detector in these blocks."""
    recorders = {str(index): _PointRecorder(each, layout) for index, each in enumerate(detectors)}
    fan_out = FanOut(recorders)
    for block in blocks:
        fan_out.add(block)
    return [
        Points(*map(np.concatenate, zip(*each.found, strict=True))) for each in recorders.values()
    ]
