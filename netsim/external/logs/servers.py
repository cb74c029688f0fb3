"""How many servers each of a log's nodes has: as given and checked, or as the log shows."""

import math
import reprlib
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netsim.errors import ModelError, located, unknown
from netsim.external.logs.visits import Visits, name_of
from netsim.model.node import checked_servers

_SLIP = 0.01  # Of the time at a level: what clerks' overlapping entries may add above it.
_STEADY = 0.9  # Of the time with a queue: how often every server must then be busy.


class Staffing(NamedTuple):
    servers: float
    inferred: bool
    conflict: str | None = None
    """Why the log does not bear that number out."""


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


def given_servers(servers: object, nodes: Sequence[str]) -> dict[str, float]:
    """From counts by node; a list of them, as Ciw has for nodes 1, 2, …; or one for all."""
    if servers is None:
        return {}
    if isinstance(servers, list | tuple):
        if not all(node.isdigit() for node in nodes):
            raise ModelError(
                f"servers must map nodes to counts, as in {{{nodes[0]!r}: 2}}, "
                f"not {reprlib.repr(servers)}"
            )
        servers = {n: count for n, count in enumerate(servers, start=1) if str(n) in nodes}
    if not isinstance(servers, Mapping):
        servers = dict.fromkeys(nodes, servers)
    counts = {}
    for key, count in servers.items():
        name = name_of(key)
        alike = [name] if name in nodes else [n for n in nodes if n.casefold() == name.casefold()]
        if len(alike) != 1:
            with located("servers"):
                raise unknown("node", name, nodes)
        with located(f"node {alike[0]!r}"):
            counts[alike[0]] = checked_servers(count)
    return counts


def staffing(
    visits: Visits, given: Mapping[str, float], window: tuple[float, float]
) -> dict[str, Staffing]:
    """`window` is the time in which the log shows everybody."""
    by_node = np.argsort(visits.node.astype(np.int16), kind="stable")
    found = {}
    parts = np.split(by_node, np.cumsum(np.bincount(visits.node))[:-1])
    for name, at_node in zip(visits.nodes, parts, strict=True):
        occupancy = _occupancy(visits, at_node, window)
        if name not in given:
            found[name] = _inferred(occupancy)
        elif occupancy.overflows(count := given[name]):
            raise _too_many(visits, at_node, name, int(count), len(occupancy.time) - 1)
        else:
            idle = f"customers often waited with fewer than {count:g} in service"
            found[name] = Staffing(count, False, idle if occupancy.idles(count) else None)
    return found


def _occupancy(visits: Visits, at_node: np.ndarray, window: tuple[float, float]) -> _Occupancy:
    end = np.fmin(visits.end[at_node], visits.last_time)
    start = np.fmin(visits.start[at_node], end)
    times = np.concatenate([visits.arrival[at_node], start, end])
    order = np.argsort(times, kind="stable")
    step = (order // len(at_node))[:-1]
    waiting, busy = np.cumsum(np.array([[1, -1, 0], [0, 1, -1]])[:, step], axis=1)
    lasting = np.diff(times[order]) > 0
    spans = np.diff(np.clip(times[order], *window))[lasting]
    busy, waiting = busy[lasting], waiting[lasting]
    return _Occupancy(np.bincount(busy, spans, 2), np.bincount(busy, spans * (waiting > 0), 2))


def _inferred(occupancy: _Occupancy) -> Staffing:
    most = len(occupancy.time) - 1
    if not occupancy.queueing.any():
        return Staffing(most, True, "nobody waited, so there may be more servers than were used")
    usual = max(int(occupancy.queueing.argmax()), 1)
    count = most if occupancy.overflows(usual) else usual
    varies = "customers often waited while servers seemed free, so their number may vary"
    return Staffing(count, True, varies if occupancy.idles(count) else None)


def _too_many(visits: Visits, at_node: np.ndarray, name: str, count: int, most: int) -> ModelError:
    end = np.fmin(visits.end, math.inf)
    served = at_node[visits.start[at_node] < end[at_node]]
    served = served[np.argsort(visits.start[served], kind="stable")]
    ended = np.searchsorted(np.sort(end[served]), visits.start[served], "right")
    first = served[np.argmax(np.arange(len(served)) - ended >= count)]
    return ModelError(
        f"{visits.row(first)} starts a service at node {name!r} while all {count} of its servers "
        f"are busy, and the log has up to {most} in service there; correct servers, or leave the "
        "node out to have it inferred"
    )
