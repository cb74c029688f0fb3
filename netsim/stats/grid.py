"""Fixed positions along a run, in customers or slots, near which its cycles are pooled."""

from dataclasses import dataclass

import numpy as np

CELLS = 256
_WIDEST_FIRST_STEP = 64  # A run may be interrupted long before its end.


@dataclass(frozen=True)
class Grid:
    """Batch boundaries whose spacing doubles with the run, so that few lie behind any position."""

    finest: int = 1
    cells: int = CELLS
    """Between this many boundaries and twice as many are kept."""
    end: int | None = None
    """One more boundary, where the run must be able to stop."""

    @classmethod
    def for_run(cls, first: int, cap: int, cells: int = CELLS) -> "Grid":
        """The grid for a run that is assessed from length `first` on, up to `cap`."""
        return cls(min(cls(cells=cells).step(first), _WIDEST_FIRST_STEP), cells, cap)

    def step(self, position: int) -> int:
        return max(self.finest, 1 << max(0, (position // self.cells).bit_length() - 1))

    def round_up(self, position: int) -> int:
        """The first boundary at or after the position."""
        step = self.step(position)
        boundary = -(-position // step) * step
        return (
            min(boundary, self.end) if self.end is not None and position <= self.end else boundary
        )

    def boundaries(self, start: int, stop: int) -> np.ndarray:
        found: list[int] = []
        while (first := self.round_up(start)) < stop:
            doubling = self.cells << max(1, (start // self.cells).bit_length())
            end = self.end if self.end is not None and start <= self.end else stop
            found += range(first, max(min(stop, doubling, end), first + 1), self.step(start))
            start = found[-1] + 1
        return np.array(found, np.int64)

    def cell(self, positions: np.ndarray, step: int) -> np.ndarray:
        """Numbers that are equal for positions with no boundary of this spacing between them."""
        return positions // step + (0 if self.end is None else positions >= self.end)
