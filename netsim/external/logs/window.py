"""The stretch of a log in which nobody is missing.

A log may lack the customers who were inside when it began, and those inside when it ended, and
it need not say so. Near either end the system would then look emptier than it was, and would seem
to regenerate. Nobody unseen is taken to stay longer than the longest stay that the log shows, so
that much is left out at each end.
"""

import itertools
from typing import NamedTuple

import numpy as np

from netsim.external.logs.visits import Visits


class Window(NamedTuple):
    opens: float
    closes: float
    customers: range
    """Those who enter in it."""
    longest_stay: float
    longest_stayer: int
    stranded: np.ndarray
    """Those who never leave, though they came long before the end. The first closes the window."""


def window_of(visits: Visits, warm_up: float = 0) -> Window:
    entries = visits.entries
    stays = np.nan_to_num(visits.exits - entries)
    longest = float(stays.max())
    # A log of all who came by some time goes on while they leave, without the later arrivals.
    opens, closes = entries[0] + max(longest, warm_up), min(entries[-1], visits.last_time - longest)
    stranded = np.flatnonzero(np.isnan(visits.exits) & (entries < closes - longest))
    if len(stranded):
        closes = entries[stranded[0]]
    customers = range(*np.searchsorted(entries, [opens, closes], "right"))
    return Window(opens, closes, customers, longest, int(stays.argmax()), stranded)


def spliced(visits: Visits) -> Visits | None:
    """Several runs as one, each cut at arrivals that found it empty. None if they are too rare."""
    kept, shifts, clock = [], np.zeros(len(visits)), 0.0
    bounds = visits.run.searchsorted(np.arange(visits.runs + 1))
    for first, stop in itertools.pairwise(bounds):
        run = visits.only(slice(first, stop)).renumbered()
        window = window_of(run)
        latest = np.maximum.accumulate(np.nan_to_num(run.exits, nan=np.inf))
        points = 1 + np.flatnonzero(run.entries[1:] >= latest[:-1])
        points = points[(points >= window.customers.start) & (points < window.customers.stop)]
        if len(points) < 2 or points[-1] - points[0] < len(run.entries) / 2:
            return None
        kept.append(np.arange(*(first + run.firsts[points[[0, -1]]])))
        shifts[first:stop] = clock - run.entries[points[0]]
        clock += run.entries[points[-1]] - run.entries[points[0]]
    joined = visits.shifted(shifts, run=np.zeros_like(visits.run))
    return joined.only(np.concatenate(kept)).renumbered()
