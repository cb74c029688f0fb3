"""Plain averages of a log's rows, for its pictures: through the day, and from node to node."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from detectors.events import LEAVE
from netsim.external.logs.days import Calendar
from netsim.external.logs.patterns import WEEK
from netsim.external.logs.servers import Staffing
from netsim.external.logs.visits import Visits
from netsim.rounding import significant

_SLOTS, _SLOTS_IN_A_WEEK = 24, 84
_MOST_NODES, _MOST_ROUTES = 12, 200


def profile_of(calendar: Calendar, staff: Mapping[str, Staffing]) -> dict[str, Any]:
    """For the busiest nodes: the arrival rate, the mean wait, and the servers busy and on duty."""
    visits = calendar.visits
    wraps = calendar.period if calendar.regime == "periodic" else None
    since, until = np.array([visits.entries.min()]), np.array([visits.last_time])
    if calendar.hours:
        since, until = calendar.opens, calendar.closes
    span = (0, wraps) if wraps else calendar.hours or (since[0], until[0])
    slots = _SLOTS_IN_A_WEEK if calendar.period_is_week else _SLOTS
    if calendar.hours and calendar.period:  # Half hours, if they fit.
        halves = 48 * (span[1] - span[0]) / calendar.period
        slots = round(halves) if halves in range(12, 49) else slots
    edges = np.linspace(span[0], span[1], slots + 1)
    open_for = time_in_slots(since, until, edges, wraps)
    nodes = {}
    for node in np.sort(np.argsort(-np.bincount(visits.node), kind="stable")[:_MOST_NODES]):
        here = visits.node == node
        arrival, start, end = visits.arrival[here], visits.start[here], visits.end[here]
        phases, served = arrival % wraps if wraps else arrival, ~np.isnan(start)
        waits = (start - arrival)[served]
        busy = time_in_slots(start[end > start], end[end > start], edges, wraps)
        nodes[visits.nodes[node]] = {
            "arrivals": _ratios(_sums(phases, edges), open_for),
            "wait": _ratios(_sums(phases[served], edges, waits), _sums(phases[served], edges)),
            "busy": _ratios(busy, open_for),
            "on_duty": _on_duty(staff[visits.nodes[node]], calendar, edges),
        }
    return {"edges": edges.tolist(), "nodes": nodes}


def _sums(times: np.ndarray, edges: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    return np.histogram(times, len(edges) - 1, (edges[0], edges[-1]), weights=weights)[0]


def time_in_slots(
    since: np.ndarray, until: np.ndarray, edges: np.ndarray, period: float | None
) -> np.ndarray:
    """How much of these stretches of time falls into each slot."""
    width, total = edges[1] - edges[0], np.zeros(len(edges) - 1)
    for sign, times in ((1, until), (-1, since)):
        laps, phases = np.divmod(times, period) if period else (0, times.clip(*edges[[0, -1]]))
        counts = _sums(phases, edges)
        within = _sums(phases, edges, phases) - counts * edges[:-1]
        total += sign * (within + width * (np.sum(laps) + counts.sum() - counts.cumsum()))
    return total


def _on_duty(staff: Staffing, calendar: Calendar, edges: np.ndarray) -> list[float | None]:
    middles = (edges[1:] + edges[:-1]) / 2
    if staff.shifts is None:
        return [None if math.isinf(staff.servers) else staff.servers] * len(middles)
    days = np.arange(WEEK) if calendar.days is None else calendar.days[: 100 * WEEK]
    times = days[:, None] * (calendar.period or 0) + middles
    return staff.shifts.at(times).mean(axis=0).round(3).tolist()


def _ratios(totals: np.ndarray, lengths: np.ndarray) -> list[float | None]:
    pairs = zip(totals, lengths, strict=True)
    return [significant(max(t / n, 0), 5) if n > 1e-9 * lengths.max() else None for t, n in pairs]


def flow_of(visits: Visits) -> dict[str, Any]:
    """How many enter at each node, visit it and leave it unserved, and take each route."""
    count = len(visits.nodes)
    moves = visits.customer[1:] == visits.customer[:-1]
    routes = np.bincount(visits.node[:-1][moves] * np.int32(count) + visits.node[1:][moves])
    unserved = np.isnan(visits.start) & ~np.isnan(visits.end) & (visits.ending != LEAVE)
    kinds = {"visits": slice(None), "entries": visits.firsts, "unserved": unserved}
    totals = {k: np.bincount(visits.node[which], minlength=count) for k, which in kinds.items()}
    return {
        "nodes": {
            name: {kind: int(counts[node]) for kind, counts in totals.items()}
            for node, name in enumerate(visits.nodes)
        },
        "routes": [
            [visits.nodes[route // count], visits.nodes[route % count], int(routes[route])]
            for route in np.argsort(-routes, kind="stable")[:_MOST_ROUTES]
            if routes[route]
        ],
    }
