"""The stretch of a log in which nobody is missing.

A log may lack the customers who were inside when it began, and those inside when it ended, and
it need not say so. Near either end the system would then look emptier than it was, and would seem
to regenerate. Nobody unseen is taken to stay longer than the longest stay that the log shows, so
that much is left out at each end.
"""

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


def window_of(visits: Visits) -> Window:
    entries = visits.entries
    stays = np.nan_to_num(visits.exits - entries)
    longest = float(stays.max())
    # A log of all who came by some time goes on while they leave, without the later arrivals.
    opens, closes = entries[0] + longest, min(entries[-1], visits.last_time - longest)
    stranded = np.flatnonzero(np.isnan(visits.exits) & (entries < closes - longest))
    if len(stranded):
        closes = entries[stranded[0]]
    customers = range(*np.searchsorted(entries, [opens, closes], "right"))
    return Window(opens, closes, customers, longest, int(stays.argmax()), stranded)
