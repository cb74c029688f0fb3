"""Which detector `auto` takes: the firmest that has enough cycles.

It goes by the numbers of cycles alone, since a choice by the intervals would favour narrow ones.
"""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Protocol

import numpy as np

from detectors import Barrier, Batch, Classic, Detector, QuasiWeak, Weak
from detectors.base import Points
from netsim.analysis.plugins import plugin_detectors
from netsim.errors import unknown
from netsim.stats.grid import CELLS
from netsim.stats.pooling import effective_count

ENOUGH = 100
"""Effective cycles, from which proven ones are taken however many others there are.

`python -m scenarios enough_cycles` measures the coverage on either side of it.
"""
CLEAR_GAIN = 1.5
"""How many times the cycles a detector must offer to displace a firmer one."""

_MAKERS: Mapping[str, Callable[[Callable[[], Barrier]], Detector]] = {
    "classic": lambda barrier: Classic(),
    "weak": lambda barrier: Weak(barrier()),
    "quasi-weak": lambda barrier: QuasiWeak(),
    "batch": lambda barrier: Batch(),
}
BUILT_IN = tuple(_MAKERS)
_PLENTY = {
    "classic": "the network empties often enough",
    "weak": "the network empties too seldom, but a barrier gives enough proven cycles",
}
_FEWEST_SEEN, _FEWEST_GLIMPSED = 8, 3


def make_detector(asked: str | Detector, barrier: Callable[[], Barrier] = Barrier) -> Detector:
    """The detector of this name. `barrier` is called only if the weak detector needs one."""
    if isinstance(asked, Detector):
        return asked
    if asked in _MAKERS:
        return _MAKERS[asked](barrier)
    plugins = plugin_detectors()
    if asked not in plugins:
        raise unknown("detector", asked, ["auto", *BUILT_IN, *plugins])
    return plugins[asked]()


class Prospects(Protocol):
    """What each candidate detector would give a run, judged from a pilot or from its cycles."""

    def spacing(self, name: str) -> float:
        """Customers for each effective cycle."""

    def is_ample(self, name: str) -> bool:
        """Whether the run has enough cycles at the length that it would have anyway."""

    def has_enough(self, name: str) -> bool:
        """Whether it has enough at a length that it can afford."""

    def can_use(self, name: str) -> bool:
        """Whether the cycles would give an interval, if a wide one."""


def select(candidates: Collection[str], prospects: Prospects) -> tuple[str, str]:
    """The name of the detector to use, and why. Quasi-weak must be a candidate if it may win."""
    firm = [name for name in ("classic", "weak") if name in candidates]
    if "classic" in firm and prospects.is_ample("classic"):
        return "classic", _PLENTY["classic"]
    # Weak comes first here, because classic cycles would by now make the run longer.
    for name in reversed(firm):
        if prospects.has_enough(name):
            return name, _PLENTY[name]
    for name in firm:
        if rivals_quasi_weak(name, prospects):
            return name, "cycles are few, but no detector finds many more"
    # Under heavy load a few cycles cover better than batches do, so those are the last resort.
    if not prospects.can_use("quasi-weak"):
        return "batch", "no detector finds enough cycles in a run of this length"
    return "quasi-weak", "proven cycles would be too few in a run of this length"


def rivals_quasi_weak(name: str, prospects: Prospects) -> bool:
    close = prospects.spacing(name) <= CLEAR_GAIN * prospects.spacing("quasi-weak")
    return close and prospects.can_use(name)


class CycleRate:
    """How often a detector's cuts come, in effective cycles.

    That is the number of equal cycles that would spread the customers as evenly.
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
