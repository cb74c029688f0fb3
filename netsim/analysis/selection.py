"""How many cycles a detector's points will give a run, judged from those in a pilot."""

import math

import numpy as np

from detectors.base import Points
from netsim.stats.grid import CELLS
from netsim.stats.pooling import effective_count

_FEWEST_SEEN, _FEWEST_GLIMPSED = 8, 3


class CycleRate:
    """Counts are of effective cycles: as many equal ones would spread the customers as evenly.

    So a few long cycles that hold most of the customers count as few, among any number of short.
    """

    def __init__(self, cuts: np.ndarray, customers: int, pool: int = 1) -> None:
        sizes = np.diff(cuts, prepend=0, append=customers)
        self._sizes = sizes[sizes > 0].astype(float)
        # Any network has some cuts while it fills up.
        self._late_cuts = int(np.count_nonzero(cuts > customers / 10))
        self._pooling = (pool - 1) * customers / max(len(self._sizes), 1)
        self.seen = float(effective_count(self._sizes)) if customers else 0.0
        self.cycle = customers / self.seen + self._pooling if self.is_known else math.inf
        """Customers for each effective cycle."""

    @property
    def is_known(self) -> bool:
        return self.seen >= _FEWEST_SEEN

    @property
    def is_glimpsed(self) -> bool:
        """Whether points do come, but too few did to tell how often."""
        return not self.is_known and self._late_cuts >= _FEWEST_GLIMPSED

    def pooled(self, length: float) -> float:
        """The cycles that a run keeps apart: it joins those that start within one cell."""
        cell = max(length / CELLS, self._pooling)
        return float(np.minimum(self._sizes, cell).sum() / self._sizes.sum() * length / cell)


def cuts_of(points: Points, by_time: bool) -> np.ndarray:
    """Points that share a time count once when the run is cut by time."""
    if not by_time:
        return points.customers
    return points.customers[np.diff(points.times, prepend=-math.inf) > 0]
