"""One stream of weighted paths, summed in constant memory."""

import math
from dataclasses import dataclass, field

import numpy as np

from netsim.engines.random_streams import generator
from netsim.gaussian.window import Estimator, Weights
from netsim.stats.grid import CELLS


@dataclass(frozen=True)
class WeightSums:
    """Paths are independent, so they are dealt in turn to a fixed number of batches."""

    totals: np.ndarray = field(default_factory=lambda: np.zeros(CELLS))
    sizes: np.ndarray = field(default_factory=lambda: np.zeros(CELLS, np.int64))
    squares: float = 0.0
    late: float = 0.0
    lowest: float = math.inf
    """The least Ȳ, for the bridge."""

    @classmethod
    def of(cls, weights: Weights, count: int, first_batch: int) -> "WeightSums":
        """Of the first `count` weights."""
        values, batches = weights.values[:count], (first_batch + np.arange(count)) % CELLS
        return cls(
            np.bincount(batches, values, CELLS),
            np.bincount(batches, minlength=CELLS),
            float(np.square(values).sum()),
            float(weights.late[:count].sum()),
            math.inf if weights.minima is None else float(weights.minima[:count].min()),
        )

    def __add__(self, other: "WeightSums") -> "WeightSums":
        return WeightSums(
            self.totals + other.totals,
            self.sizes + other.sizes,
            self.squares + other.squares,
            self.late + other.late,
            min(self.lowest, other.lowest),
        )

    @property
    def paths(self) -> int:
        return int(self.sizes.sum())

    @property
    def mean(self) -> float:
        return float(self.totals.sum()) / max(self.paths, 1)

    @property
    def effective_paths(self) -> float:
        """How many equal weights would be as concentrated as these."""
        return float(self.totals.sum()) ** 2 / self.squares if self.squares else 0.0

    @property
    def relative_sd(self) -> float | None:
        """Of one path's weight, over their mean."""
        if self.paths < 2 or not self.effective_paths:
            return None
        excess = max(self.paths / self.effective_paths - 1, 0)
        return math.sqrt(excess * self.paths / (self.paths - 1))


class OverflowSampler:
    """Draws whole blocks whatever the length, so a run is the start of any longer one."""

    def __init__(self, estimator: Estimator, seed: int, stream: int) -> None:
        self._estimator, self._stream = estimator, stream
        self._generator = generator(seed, stream, "paths")
        self._sums = WeightSums()
        self._block: Weights | None = None
        """Drawn, and not yet in the sums."""

    @property
    def position(self) -> int:
        return self._sums.paths

    def next_block(self) -> Weights:
        paths = self._estimator.window.paths.draw(self._generator)
        return self._estimator.weigh(paths, self._generator)

    def advance(self, length: int) -> WeightSums | None:
        done = self.position
        if done >= length:
            return self._sums
        block = self._block = self._block or self.next_block()
        count = min(length - done, len(block.values))
        sums = self._sums + WeightSums.of(block, count, self._stream + done)
        if count < len(block.values):
            return sums
        self._sums, self._block = sums, None
        return None

    def so_far(self) -> WeightSums:
        return self._sums
