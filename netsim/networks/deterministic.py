"""A network with nothing random in it settles into a period, and whole periods are exact."""

from collections.abc import Mapping

import numpy as np

from detectors.base import Detector, Points
from detectors.events import EXIT, Block, Cut, entries
from netsim.networks.pilot import Pilot

_REPEATS = 3


class WholePeriods(Detector):
    """A point at customer `first`, and after each `period` customers."""

    name = "periodic"
    regeneration = "proven"
    cuts: Mapping[Cut, int | None] = {"customer": 0, "time": 0}

    def __init__(self, first: int, period: int) -> None:
        self.first, self.period = first, period

    def scan(self, block: Block) -> Points:
        rows = entries(block)
        since = rows["customer"] - self.first
        rows = rows[(since >= 0) & (since % self.period == 0)]
        return Points(rows["customer"].copy(), rows["time"].copy())


def find_period(pilot: Pilot) -> WholePeriods | None:
    """The shortest period in which every stream brings someone, if the pilot shows one."""
    if not pilot.properties.is_deterministic:
        return None
    paths = _customer_paths(pilot.events)
    tolerance = 1e-13 * pilot.events["time"][-1]
    for period in range(1, len(paths) // (2 * _REPEATS) + 1):
        if np.abs(paths[-1] - paths[-1 - period]).max() > tolerance:
            continue
        differ = np.abs(paths[period:] - paths[:-period]).max(axis=1) > tolerance
        first = int(np.flatnonzero(differ).max(initial=-1)) + 1
        if first <= len(paths) // 2:
            return _once_full(pilot, paths, first, period)
    return None


def _once_full(pilot: Pilot, paths: np.ndarray, first: int, period: int) -> WholePeriods | None:
    """The state repeats only when all who are inside have paths that do."""
    entered = entries(pilot.events)["time"]
    oldest_inside = pilot.events["time"][-1] - entered[len(paths)]
    longest = max(paths[:, -1].max(), oldest_inside)
    streams = len(np.unique(paths[-period:, 0]))
    if streams < len(pilot.network._traffic.outside):
        return None
    if entered[len(paths)] - entered[first] < _REPEATS * longest:
        return None
    return WholePeriods(int(entered.searchsorted(entered[first] + longest, "right")), period)


def _customer_paths(events: Block) -> np.ndarray:
    """For each early customer: its entry node, the time to the next, its exit and sojourn."""
    came, left = entries(events), events[events["kind"] & EXIT != 0]
    left = left[np.argsort(left["customer"])]
    count = min(np.count_nonzero(left["customer"] == np.arange(len(left))), len(came) - 1)
    columns = came["node"], np.diff(came["time"]), left["node"], left["kind"], left["elapsed"]
    return np.column_stack([column[:count] for column in columns])
