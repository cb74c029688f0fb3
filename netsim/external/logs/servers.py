"""How many servers each of a log's nodes has: as given and checked, or as the log shows."""

import itertools
import reprlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netsim.errors import ModelError, located, unknown
from netsim.external.logs.cells import name_of
from netsim.external.logs.clock import Clock
from netsim.external.logs.days import Calendar
from netsim.external.logs.shifts import Shifts, Spells, given_shifts, inferred_shifts, is_schedule
from netsim.external.logs.visits import Visits
from netsim.model.node import checked_servers

_PART = 1 << 18  # Visits that are gone through at once.
_SLIP = 0.01  # Of the time at a level: what clerks' overlapping entries may add above it.
_STEADY = 0.9  # Of the time with a queue: how often every server must then be busy.


class Staffing(NamedTuple):
    servers: float
    """With shifts, the most on duty."""
    inferred: bool
    conflict: str | None = None
    """Why the log does not bear that number out."""
    shifts: Shifts | None = None


class _Occupancy(NamedTuple):
    """The time spent with 0, 1, 2, … in service: in all, and while somebody waits."""

    time: np.ndarray
    queueing: np.ndarray

    def overflows(self, count: float) -> bool:
        if count >= len(self.time):
            return False
        return bool(self.time[int(count) + 1 :].sum() > _SLIP * self.time[int(count)])

    def idles(self, count: float) -> bool:
        below = self.queueing[: int(min(count, len(self.queueing)))].sum()
        return bool(below > (1 - _STEADY) * self.queueing.sum())


def named_in(servers: object) -> list[str]:
    return list(map(name_of, servers)) if isinstance(servers, Mapping) else []


def given_servers(servers: object, nodes: Sequence[str], clock: Clock) -> dict[str, float | Shifts]:
    """From counts or schedules by node; a list, as Ciw has for nodes 1, 2, …; or one for all."""
    if servers is None:
        return {}
    if isinstance(servers, list | tuple) and not is_schedule(servers):
        if not all(node.isdigit() for node in nodes):
            raise ModelError(
                f"servers must map nodes to counts, as in {{{nodes[0]!r}: 2}}, "
                f"not {reprlib.repr(servers)}"
            )
        servers = {n: count for n, count in enumerate(servers, start=1) if str(n) in nodes}
    if not isinstance(servers, Mapping):
        servers = dict.fromkeys(nodes, servers)
    counts: dict[str, float | Shifts] = {}
    for key, count in servers.items():
        name = name_of(key)
        alike = [name] if name in nodes else [n for n in nodes if n.casefold() == name.casefold()]
        if len(alike) != 1:
            with located("servers"):
                raise unknown("node", name, nodes)
        with located(f"node {alike[0]!r}"):
            counts[alike[0]] = (
                given_shifts(count, clock) if is_schedule(count) else checked_servers(count)
            )
    return counts


def staffing(
    calendar: Calendar, given: Mapping[str, float | Shifts], window: tuple[float, float]
) -> dict[str, Staffing]:
    """`window` is the time in which the log shows everybody."""
    visits, found = calendar.visits, {}
    by_node = np.argsort(visits.node, kind="stable")
    counts = np.bincount(visits.node, minlength=len(visits.nodes))
    for name, at_node in zip(visits.nodes, np.split(by_node, np.cumsum(counts)[:-1]), strict=True):
        count, spells = given.get(name), Spells.of(visits, at_node)
        if isinstance(count, Shifts):
            count = count.within(calendar)
            found[name] = Staffing(
                max(count.counts), False, count.conflict(calendar, spells), count
            )
        elif count is not None:
            found[name] = _checked(_occupancy(spells, window), count, visits, spells, name)
        elif shifts := inferred_shifts(calendar, spells):
            found[name] = Staffing(max(shifts[0].counts), True, shifts[1], shifts[0])
        else:
            found[name] = _inferred(_occupancy(spells, window))
    return found


def _checked(
    occupancy: _Occupancy, count: float, visits: Visits, spells: Spells, name: str
) -> Staffing:
    if occupancy.idles(count):  # As with shifts, where one may overlap the next.
        idle = f"customers often waited with fewer than {count:g} in service, as with shifts"
        return Staffing(count, False, idle)
    if occupancy.overflows(count):
        first = spells.visit[np.where(spells.busy() > count, spells.start, np.inf).argmin()]
        raise ModelError(
            f"{visits.row(first)} starts a service at node {name!r} while all {count:g} of its "
            f"servers are busy, and the log has up to {len(occupancy.time) - 1} in service there; "
            "correct servers, or leave the node out to have it inferred"
        )
    return Staffing(count, False)


def _occupancy(spells: Spells, window: tuple[float, float]) -> _Occupancy:
    columns = [np.sort(times) for times in (spells.arrival, spells.start, spells.end)]
    edges = [-np.inf, *np.unique(columns[0][_PART::_PART]), np.inf]
    time: np.ndarray = np.zeros(2)
    queueing = time
    for since, before in itertools.pairwise(edges):
        bounds = [column.searchsorted([since, before]) for column in columns]
        parts = [column[a:b] for column, (a, b) in zip(columns, bounds, strict=True)]
        times = np.concatenate([*parts, [before] if before < np.inf else []])
        order = np.argsort(times, kind="stable")
        step = np.repeat([0, 1, 2], list(map(len, parts)))[order[:-1]]
        came, began, left = (a + np.cumsum(step == n) for n, (a, _) in enumerate(bounds))
        lasting = np.diff(times[order]) > 0
        spans, busy = np.diff(np.clip(times[order], *window))[lasting], (began - left)[lasting]
        totals = (time, spans), (queueing, spans * (came > began)[lasting])
        time, queueing = (
            np.bincount(np.append(np.arange(len(old)), busy), np.append(old, new))
            for old, new in totals
        )
    return _Occupancy(time, queueing)


def _inferred(occupancy: _Occupancy) -> Staffing:
    most = len(occupancy.time) - 1
    if not occupancy.queueing.any():
        return Staffing(most, True, "nobody waited, so there may be more servers than were used")
    usual = max(int(occupancy.queueing.argmax()), 1)
    count = most if occupancy.overflows(usual) else usual
    varies = "customers often waited while servers seemed free, so their number may vary"
    return Staffing(count, True, varies if occupancy.idles(count) else None)
