"""Visits as events in time order.

A log does not say in which order things happened within one instant, so they get the engines':
services end and pass their servers on; those customers move on, by number; newcomers enter.
Newcomers have the highest numbers, so the last two steps are simply the order of the customers.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from detectors.events import ENTER, EXIT, JOIN, LOST, PREEMPTED, START, Block
from detectors.linking import Linker
from netsim.external.logs.visits import Visits

_EVENT = np.dtype([("time", "f8"), ("visit", "i4"), ("kind", "i2")])
_BLOCK_ROWS = 1 << 15


def blocks(
    visits: Visits, until: float = np.inf, nodes: np.ndarray | None = None
) -> Iterator[Block]:
    """The events up to and at `until`. `nodes` gives other numbers to the log's nodes."""
    events = np.concatenate([_handovers(visits), *_moves(visits)], dtype=_EVENT)
    order = np.argsort(events["time"], kind="stable")
    order = order[: np.count_nonzero(events["time"] <= until)]
    node = visits.node if nodes is None else nodes[visits.node]
    linker = Linker()
    for first in range(0, len(order), _BLOCK_ROWS):
        part = events[order[first : first + _BLOCK_ROWS]]
        visit = part["visit"]
        yield linker.link(part["time"], visits.customer[visit], node[visit], part["kind"])


def _events(time: np.ndarray, visit: np.ndarray, kind: np.ndarray | int) -> np.ndarray:
    events = np.empty(len(time), _EVENT)
    events["time"], events["visit"], events["kind"] = time, visit, kind
    return events


def _ends_with_the_moves(visits: Visits) -> np.ndarray:
    return (visits.end == visits.arrival) | (visits.ending == PREEMPTED)


def _handovers(visits: Visits) -> np.ndarray:
    """Ends, and starts after a wait. At a node, each end is followed by the start it allows."""
    ends = (visits.end > visits.arrival) & ~_ends_with_the_moves(visits)
    fleeting = ends & (visits.end == visits.start)
    leaving = np.flatnonzero(ends & ~fleeting)
    starting = np.flatnonzero(visits.start > visits.arrival)
    starting = starting[np.argsort(visits.arrival[starting], kind="stable")]
    left_turns = _turns(visits.end[leaving], visits.node[leaving])
    start_turns = _turns(visits.start[starting], visits.node[starting])
    passing = starting[fleeting[starting]]
    events = np.concatenate(
        [
            _events(visits.end[leaving], leaving, visits.ending[leaving]),
            _events(visits.start[starting], starting, START),
            _events(visits.end[passing], passing, visits.ending[passing]),
        ],
        dtype=_EVENT,
    )
    turns = np.concatenate([left_turns, start_turns, start_turns[fleeting[starting]]])
    return events[np.argsort(turns, kind="stable")]


def _turns(time: np.ndarray, node: np.ndarray) -> np.ndarray:
    """How many before each have the same time and node."""
    turns, tied = np.zeros(len(time), int), pd.Series(time).duplicated(keep=False).to_numpy()
    frame = pd.DataFrame({"time": time[tied], "node": node[tied]})
    turns[tied] = frame.groupby(["time", "node"], sort=False).cumcount()
    return turns


def _moves(visits: Visits) -> tuple[np.ndarray, np.ndarray]:
    """Each customer's joins and exit; and apart from them, those that must close their instant."""
    times = np.full((len(visits), 3), np.nan)
    kinds = np.empty(times.shape, np.int16)
    times[:, 0] = visits.arrival
    kinds[:, 0] = np.where(
        visits.ending == LOST, LOST, JOIN | START * (visits.start == visits.arrival)
    )
    kinds[visits.firsts, 0] |= ENTER
    ends = _ends_with_the_moves(visits) & (visits.ending != LOST)
    times[ends, 1], kinds[:, 1] = visits.end[ends], visits.ending
    times[visits.lasts, 2], kinds[:, 2] = visits.exits, EXIT
    used = np.flatnonzero(~np.isnan(times))
    events = _events(times.ravel()[used], used // 3, kinds.ravel()[used])

    late = _are_late(events, visits)
    deferred = events[late]
    deferred["kind"] &= ~ENTER
    events["kind"][late] &= ENTER  # Entries keep their places, and so the customers' order.
    return events[events["kind"] != 0], deferred


def _are_late(events: np.ndarray, visits: Visits) -> np.ndarray:
    """A customer who queues, is lost or is pre-empted must meet whoever takes the server then.

    That one may come later in the engines' order, if the log is from elsewhere or is rounded.
    """
    time, kind, visit = events["time"], events["kind"], events["visit"]
    late = kind & PREEMPTED != 0
    joins = np.flatnonzero(kind & (JOIN | LOST))
    joins = joins[pd.Series(time[joins]).duplicated(keep=False).to_numpy()]
    served = kind[joins] & START != 0
    at_one_door = pd.Series(joins * served).groupby([time[joins], visits.node[visit[joins]]])
    late[joins] = ~served & (joins < at_one_door.transform("max").to_numpy())
    if not late.any():
        return late
    # What the same customer does next in that instant must wait too.
    return pd.Series(late).groupby([visits.customer[visit], time], sort=False).cummax().to_numpy()
