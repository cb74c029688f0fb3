"""Visits as a format's reader gives them: unchecked, and in the order of the file."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from detectors.events import BALK, LEAVE, LOST, PREEMPTED, RENEGE
from netsim.errors import ModelError
from netsim.external.logs.cells import Cells
from netsim.external.logs.clock import Clock
from netsim.external.logs.columns import DURATIONS
from netsim.external.logs.options import Options
from netsim.external.logs.table import Table
from netsim.external.logs.times import read_times

OPEN = 0
"""The ending of a visit that was still going on when the log ended."""
BALKED = LOST | BALK
_ROUNDING = 1e-12  # Of the clock: what is lost in writing a time with 15 digits.


@dataclass
class Rows:
    cells: Cells
    clock: Clock
    arrival: np.ndarray
    start: np.ndarray
    end: np.ndarray
    source: np.ndarray | None = None
    """The position among the cells that has each visit's customer and node, if not its own."""
    stated: np.ndarray | None = None
    """Each visit's ending where the log states it, and otherwise OPEN."""
    moved_on: np.ndarray | None = None
    """Whether the log says that the customer went on to another of its nodes."""
    has_waits: bool = True
    """False if the log has one time for both arrival and start."""
    has_services: bool = True
    """False if it shows only waits. Each visit then ends at its start."""

    def endings(self) -> np.ndarray:
        """What the empty cells imply, where the log states nothing else."""
        ending = np.full(len(self.end), LEAVE, np.int16)
        unserved = np.isnan(self.start)
        ending[unserved] = np.where(self.end[unserved] > self.arrival[unserved], RENEGE, LOST)
        if self.stated is not None:
            # An interruption needs a start, and one who is turned away spends no time.
            fits = np.where(self.stated == PREEMPTED, ~unserved, unserved)
            fits &= (self.stated & LOST == 0) | (ending == LOST)
            ending = np.where(fits & (self.stated != OPEN), self.stated, ending).astype(np.int16)
        ending[np.isnan(self.end)] = OPEN
        return ending


class Format(NamedTuple):
    """One way to lay a log out."""

    name: str | None
    """How a note calls it. None for a table that is nobody's in particular."""
    recognises: Callable[[Table, Options], bool]
    read: Callable[[Table, Options], Rows]


def places_of(
    table: Table, options: Options, usual: Mapping[str, tuple[str, ...]] | None = None
) -> dict[str, int]:
    """The column of each role: the one that the user names, or the first `usual` one there is."""
    places = {}
    for role, name in options.columns.items():
        if name is not None:
            if (place := table.find(name)) is None:
                raise ModelError(f"columns: there is no column {name!r} among {table.shown()}")
            places[role] = place
    for role, names in (usual or {}).items():
        if role not in options.columns and (place := table.find(*names)) is not None:
            places[role] = place
    return places


def rows_of(cells: Cells, seconds_from: float | None = None) -> Rows:
    """From one row a visit, with any times that fix its arrival, start and end."""
    times, clock = read_times(cells, seconds_from)
    for role in DURATIONS:
        if role in times:
            cells.bad_cells(times[role] < -_rounding(times[role]), role, "is negative")
    if "arrival" not in times and not {"start", "wait"} <= times.keys():
        raise ModelError("columns: a log cannot do without arrival; name its column")
    arrival = times["arrival"] if "arrival" in times else times["start"] - times["wait"]
    start, end = times.get("start"), times.get("end")
    has_services = bool({"end", "service", "sojourn"} & times.keys())
    if end is None and "sojourn" in times:
        end = arrival + times["sojourn"]
    if start is None and "wait" in times:
        start = arrival + np.maximum(times["wait"], 0)
    elif start is None and end is not None:
        start = _started(arrival, end - times["service"])
    if start is None:
        raise ModelError("columns: nothing fixes the start; name start, wait, or end and service")
    if end is None:
        end = start + times.get("service", 0)
    elif "start" not in times:
        start = -_started(-end, -start)
    # Those who were never served may still have the time at which they left, or their wait.
    for left in (times.get("left"), arrival + times["wait"] if "wait" in times else None):
        if left is not None:
            waited = np.isnan(end) & (np.isnan(start) | ("start" not in times and "left" in times))
            waited &= ~np.isnan(left)
            end, start = np.where(waited, left, end), np.where(waited, np.nan, start)
    has_waits = cells.names.get("arrival") != cells.names.get("start")
    return Rows(cells, clock, arrival, start, end, has_waits=has_waits, has_services=has_services)


def _rounding(values: np.ndarray) -> float:
    return 1e-9 * float(np.fmax.reduce(np.abs(values), initial=0))


def _started(arrival: np.ndarray, start: np.ndarray) -> np.ndarray:
    """A start that was worked out from rounded times is the arrival, if only rounding differs."""
    gap = start - arrival
    slack = _ROUNDING * float(np.fmax.reduce(np.abs(start), initial=0))
    if (gap < -slack).any():
        digits = (10.0**-n for n in range(1, 9) if not _rounding_left(gap, n))
        slack = max(slack, 1.5 * next(digits, 0) * bool(_rounding_left(gap, 0)))
    return np.where(np.abs(gap) <= slack, arrival, start)


def _rounding_left(values: np.ndarray, decimals: int) -> bool:
    return bool((np.abs(values - values.round(decimals)) > 10.0 ** -(decimals + 2)).any())
