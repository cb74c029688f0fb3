"""Visits as events in time order.

A log does not say in which order things happened within one instant, so they get the engines':
services end and pass their servers on; those customers move on, by number; newcomers enter.
Newcomers have the highest numbers, so the last two steps are simply the order of the customers.
"""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd

from detectors.events import END, ENTER, EXIT, JOIN, LOST, PREEMPTED, START, Block
from detectors.growth import concatenated
from detectors.linking import Linker, of_class
from netsim.external.logs.pairing import pair_keys
from netsim.external.logs.visits import Visits

MARK = np.dtype([("run", "i4"), ("time", "f8"), ("count", "i4"), ("node", "i2"), ("kind", "i4")])
"""An event that is about no customer: a run opens, closes or ends, or the staff changes."""

_EVENT = np.dtype([("time", "f8"), ("visit", "i4"), ("kind", "i4")])
_PART = 1 << 16  # Customers whose events are made at once.


def blocks(
    visits: Visits,
    until: float = np.inf,
    nodes: np.ndarray | None = None,
    marks: np.ndarray | None = None,
) -> Iterator[Block]:
    """The events up to and at `until`. `nodes` gives other numbers to the log's nodes.

    `marks` come before the events of their instant, except that END comes after them.
    """
    linker = Linker()
    class_bits = np.array([of_class(number) for number in range(len(visits.classes) or 1)])
    marks = np.zeros(0, MARK) if marks is None else marks
    for part, since, before in _parts(visits):
        events = concatenated(_ends_and_starts(part), *_moves(part))
        time = events["time"]
        events = events.compress((time >= since) & (time < before) & (time <= until))
        own = (marks["run"] >= part.run[0]) & (marks["run"] <= part.run[-1])
        own = marks[own & (marks["time"] >= since) & (marks["time"] < before)]
        first, last = own[own["kind"] != END], own[own["kind"] == END]
        visit, kind = events["visit"], events["kind"]
        columns = {
            "run": part.run[visit],
            "time": events["time"],
            "count": part.customer[visit],
            "node": part.node[visit] if nodes is None else nodes[part.node[visit]],
            "kind": kind
            + class_bits[part.visit_class[visit]] * (kind & (ENTER | JOIN | LOST) != 0),
        }
        run, *rest = (np.concatenate([first[n], c, last[n]]) for n, c in columns.items())
        order = np.lexsort((rest[0], run)) if run.any() else np.argsort(rest[0], kind="stable")
        if len(order):
            yield linker.link(*(column[order] for column in rest))


def _parts(visits: Visits) -> Iterator[tuple[Visits, float, float]]:
    """Whole runs; or stretches of the only one, each with all who are inside during it."""
    if visits.runs > 1:
        starts = np.unique(visits.run.searchsorted(visits.run[::_PART]))
        for first, stop in itertools.pairwise([*starts, len(visits)]):
            yield visits.only(slice(first, stop)), -np.inf, np.inf
        return
    edges = [-np.inf, *np.unique(visits.entries[_PART::_PART]), np.inf]
    firsts, inside = np.append(visits.firsts, len(visits)), np.zeros(0, int)
    for since, before in itertools.pairwise(edges):
        chosen = np.append(inside, np.arange(*firsts[visits.entries.searchsorted([since, before])]))
        if len(chosen):
            part = visits.only(chosen)
            yield part, since, before
            latest = np.maximum.reduceat(
                np.fmax(part.end, np.fmax(part.start, part.arrival)), part.firsts
            )
            inside = chosen[np.repeat(latest >= before, part.lasts - part.firsts + 1)]


def _places(visits: Visits) -> np.ndarray:
    """A number for each node in each run."""
    return visits.run * np.int64(len(visits.nodes)) + visits.node


def _events(time: np.ndarray, visit: np.ndarray, kind: np.ndarray | int) -> np.ndarray:
    events = np.empty(len(time), _EVENT)
    events["time"], events["visit"], events["kind"] = time, visit, kind
    return events


def _ends_with_the_moves(visits: Visits) -> np.ndarray:
    return (visits.end == visits.arrival) | (visits.ending == PREEMPTED)


def _ends_and_starts(visits: Visits) -> np.ndarray:
    """Ends, and starts after a wait. At a node, each end is followed by the start it allows."""
    ends = (visits.end > visits.arrival) & ~_ends_with_the_moves(visits)
    instantaneous = ends & (visits.end == visits.start)
    leaving = np.flatnonzero(ends & ~instantaneous)
    starting = np.flatnonzero(visits.start > visits.arrival)
    starting = starting[np.argsort(visits.arrival[starting], kind="stable")]
    place = _places(visits)
    left_turns = _turns(visits.end[leaving], place[leaving])
    start_turns = _turns(visits.start[starting], place[starting])
    passing = starting[instantaneous[starting]]
    events = concatenated(
        _events(visits.end[leaving], leaving, visits.ending[leaving]),
        _events(visits.start[starting], starting, START),
        _events(visits.end[passing], passing, visits.ending[passing]),
    )
    turns = np.concatenate([left_turns, start_turns, start_turns[instantaneous[starting]]])
    return events.take(np.argsort(turns, kind="stable"))


def _turns(time: np.ndarray, node: np.ndarray) -> np.ndarray:
    """How many before each have the same time and node."""
    turns, tied = np.zeros(len(time), int), pd.Series(time).duplicated(keep=False).to_numpy()
    group = _groups(time[tied], node[tied])
    turns[tied] = pd.Series(group).groupby(group, sort=False).cumcount()
    return turns


def _moves(visits: Visits) -> tuple[np.ndarray, np.ndarray]:
    """Each customer's joins and exit; and apart from them, those that must close their instant."""
    times = np.full((len(visits), 3), np.nan)
    kinds = np.empty(times.shape, np.int32)
    times[:, 0] = visits.arrival
    lost = visits.ending & LOST != 0
    kinds[:, 0] = np.where(lost, visits.ending, JOIN | START * (visits.start == visits.arrival))
    kinds[visits.firsts, 0] |= ENTER
    ends = _ends_with_the_moves(visits) & ~lost
    times[ends, 1], kinds[:, 1] = visits.end[ends], visits.ending
    times[visits.lasts, 2], kinds[:, 2] = visits.exits, EXIT
    used = np.flatnonzero(~np.isnan(times))
    events = _events(times.ravel()[used], used // 3, kinds.ravel()[used])

    late = _are_late(events, visits)
    deferred = events.compress(late)
    deferred["kind"] &= ~ENTER
    events["kind"][late] &= ENTER  # Entries keep their places, and so the customers' order.
    return events.compress(events["kind"] != 0), deferred


def _are_late(events: np.ndarray, visits: Visits) -> np.ndarray:
    """A customer who queues, is lost or is pre-empted must meet whoever takes the server then.

    That one may come later in the engines' order, if the log is from elsewhere or is rounded.
    """
    time, kind, visit = events["time"], events["kind"], events["visit"]
    late = kind & PREEMPTED != 0
    joins = np.flatnonzero(kind & (JOIN | LOST))
    served = kind[joins] & START != 0
    shared = pd.Series(time[joins]).isin(time[joins[~served]]).to_numpy()
    joins, served = joins[shared], served[shared]
    place_and_time = _groups(time[joins], _places(visits)[visit[joins]])
    last_served = np.zeros(len(joins), int)
    np.maximum.at(last_served, place_and_time, joins * served)
    late[joins] = ~served & (joins < last_served[place_and_time])
    # What the same customer does next in that instant must wait too.
    customer = visits.customer[visit]
    theirs = np.flatnonzero(np.isin(customer, customer[late], kind="table"))
    instant = _groups(time[theirs], customer[theirs])
    late[theirs] = pd.Series(late[theirs]).groupby(instant, sort=False).cummax()
    return late


def _groups(time: np.ndarray, number: np.ndarray) -> np.ndarray:
    """A number for each pair of a time and a number."""
    return pair_keys(pd.factorize(time)[0], number)
