"""Regeneration of a slotted fluid queue, whose input has independent increments.

Whenever the workload is at a given level, what follows is independent of what came before. The
only levels that it takes with a positive probability are 0 and the buffer's size.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from detectors.base import Detector
from detectors.events import Cut, Layout


class Workloads(NamedTuple):
    """The workload around each of some consecutive slots.

    Parameters
    ----------
    earlier, at_start, at_end : numpy.ndarray
        The workload one slot before each slot's start, at its start, and at its end.
    buffer : float
        The size of the buffer.
    """

    earlier: np.ndarray
    at_start: np.ndarray
    at_end: np.ndarray
    buffer: float


class FluidRule(Detector):
    """A detector that reads a fluid queue's workload, where others read a network's events.

    Subclass it and override `starts`. Keep no state: all streams of a run share one rule.
    """

    cuts: Mapping[Cut, int | None] = {"time": None}

    def starts(self, workloads: Workloads) -> np.ndarray:
        """Return, for each slot, whether it is the first of a cycle.

        Parameters
        ----------
        workloads : Workloads
            Those of the slots.
        """
        raise NotImplementedError

    def begin(self, layout: Layout) -> None:
        raise ValueError("it reads a fluid queue's workload, and not a network's events")


class _Proven(FluidRule):
    regeneration = "proven"
    cuts: Mapping[Cut, int | None] = {"time": 0}


class Empties(_Proven):
    """After a slot in which the buffer runs dry.

    Lukashenko, Nekrasova, Morozov and Pagano, Some analytical aspects of regenerative simulation
    of fluid models, (2.1).
    """

    name = "empties"

    def starts(self, workloads: Workloads) -> np.ndarray:
        return (workloads.earlier > 0) & (workloads.at_start == 0)


class Fills(_Proven):
    """With a slot that finds the buffer empty and leaves something in it."""

    name = "fills"

    def starts(self, workloads: Workloads) -> np.ndarray:
        return (workloads.at_start == 0) & (workloads.at_end > 0)


class Empty(_Proven):
    """After any slot that leaves the buffer empty."""

    name = "empty"

    def starts(self, workloads: Workloads) -> np.ndarray:
        return workloads.at_start == 0


class Full(_Proven):
    """After any slot that leaves the buffer full. It suits a queue that is overloaded."""

    name = "full"

    def starts(self, workloads: Workloads) -> np.ndarray:
        return workloads.at_start == workloads.buffer


RULES: Mapping[str, type[FluidRule]] = {
    "empties": Empties,
    "fills": Fills,
    "empty": Empty,
    "full": Full,
}
