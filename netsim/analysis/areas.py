"""Integrals over time of the numbers present, waiting, blocked and on duty."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned  # An unsigned index skips the test for a negative one.

from detectors.compiled import inlined, kernel
from detectors.events import (
    BLOCKED,
    DUTY,
    ENDS_VISIT,
    ENTER,
    EXIT,
    JOIN,
    LEAVE,
    OPEN,
    RENEGE,
    RESUME,
    START,
    SUSPEND,
    UNSERVED,
    Block,
)
from netsim.analysis import columns as to
from netsim.analysis.metrics import NetworkMetrics

_PLACE = np.dtype(
    [("since", "f8"), ("present", "f8"), ("servers", "f8"), ("shares", "?"), ("on_shifts", "?")],
    align=True,
)
_LEVEL = np.dtype([("since", "f8"), ("present", "f8"), ("waiting", "f8"), ("blocked", "f8")])


class Boundaries(NamedTuple):
    """The times from which the areas go to another row, each of which falls before an event."""

    events: np.ndarray
    times: np.ndarray
    rows: np.ndarray


class _State(NamedTuple):
    places: np.ndarray
    """The network, and then each node."""
    levels: np.ndarray
    """By place and class."""
    values: np.ndarray
    """Of the user's functions."""
    opened_at: np.ndarray
    """The time of the last boundary, as an array of one."""
    unused_row: np.ndarray
    """Takes what comes before the first boundary."""
    group: int
    by_clock: bool
    """Whether the areas have columns of their own, or stand in for the visits' times."""


class Areas:
    """Keeps how things stand between two blocks."""

    def __init__(self, metrics: NetworkMetrics, by_clock: bool) -> None:
        self._metrics, layout = metrics, metrics.layout
        places = np.zeros(len(layout.nodes) + 1, _PLACE)
        places["servers"][1:] = layout.servers
        places["shares"][1:] = np.isin(layout.nodes, layout.sharing)
        places["on_shifts"][1:] = np.isin(layout.nodes, layout.on_shifts)
        levels = np.zeros((len(places), metrics.cells.shape[1]), _LEVEL)
        values = np.zeros(len(metrics.averages))
        unused = np.zeros(metrics.cells.shape[1:])
        self._state = _State(places, levels, values, np.zeros(1), unused, metrics.group, by_clock)

    def add(self, block: Block, boundaries: Boundaries, row: int, sums: np.ndarray) -> None:
        """`row` is the one that is open, or -1 before the first."""
        values = self._metrics.function_values(block, self._state.places["present"][1:].astype(int))
        by_class = sums.reshape(-1, *self._metrics.cells.shape[1:])
        _add_areas(block, values, boundaries, row, self._state, by_class)


@inlined
def _catch_up_network(state: _State, of_class: int, now: float, cell: np.ndarray) -> None:
    level = state.levels[0, unsigned(of_class)]
    span, level["since"] = now - level["since"], now
    cell[unsigned(to.PRESENT_AREA if state.by_clock else to.SOJOURN)] += span * level["present"]


@inlined
def _catch_up_functions(state: _State, now: float, row: np.ndarray) -> None:
    span, state.places[0]["since"] = now - state.places[0]["since"], now
    for function in range(len(state.values)):
        row[0, state.group * len(state.places) + function] += span * state.values[function]


@inlined
def _catch_up_class(state: _State, index: int, of_class: int, now: float, cell: np.ndarray) -> None:
    level, first = state.levels[unsigned(index), of_class], state.group * index
    span, level["since"] = now - level["since"], now
    cell[unsigned(first + (to.PRESENT_AREA if state.by_clock else to.STAY))] += (
        span * level["present"]
    )
    cell[unsigned(first + (to.WAITING_AREA if state.by_clock else to.WAIT))] += (
        span * level["waiting"]
    )
    if level["blocked"]:
        cell[first + (to.BLOCKED_AREA if state.by_clock else to.BLOCKED_TIME)] += (
            span * level["blocked"]
        )


@inlined
def _catch_up_servers(state: _State, index: int, now: float, row: np.ndarray) -> None:
    """The time on duty, and the service that sharing withholds. Both depend on the servers."""
    place, first = state.places[unsigned(index)], state.group * index
    span, place["since"] = now - place["since"], now
    if place["shares"] and place["present"] > place["servers"]:
        withheld = span * (1 - place["servers"] / place["present"])
        waiting = unsigned(first + (to.WAITING_AREA if state.by_clock else to.WAIT))
        for each in range(len(row)):
            row[each, waiting] += withheld * state.levels[unsigned(index), each]["present"]
    if place["on_shifts"]:
        row[0, unsigned(first + to.ON_DUTY)] += span * place["servers"]


@inlined
def _close_row(state: _State, time: float, row: np.ndarray) -> None:
    _catch_up_functions(state, time, row)
    for each in range(len(row)):
        _catch_up_network(state, each, time, row[each])
    for index in range(1, len(state.places)):
        _catch_up_servers(state, index, time, row)
        for each in range(len(row)):
            _catch_up_class(state, index, each, time, row[each])
    row[0, to.DURATION] += time - state.opened_at[0]
    state.opened_at[0] = time


@inlined
def _apply_at_node(state: _State, event: np.void, row: np.ndarray) -> None:
    kind, index, of_class = event["kind"], event["node"] + 1, event["visit_class"]
    place, level = state.places[unsigned(index)], state.levels[unsigned(index), of_class]
    cell = row[of_class]
    _catch_up_class(state, index, of_class, event["time"], cell)
    if place["shares"] or kind & DUTY:
        _catch_up_servers(state, index, event["time"], row)
    change = int(kind & JOIN != 0) - int(kind & ENDS_VISIT != 0)
    place["present"] += change
    level["present"] += change
    level["waiting"] += int(kind & (JOIN | SUSPEND) != 0) - int(
        kind & (START | RENEGE | RESUME) != 0
    )
    if state.by_clock:
        cell[unsigned(state.group * index + to.DEPARTED)] += kind & LEAVE != 0
    if kind & BLOCKED:
        level["blocked"] += -1 if kind & LEAVE else 1
    if kind & DUTY:
        place["servers"] = event["slot"]


@inlined
def _apply_in_network(state: _State, event: np.void, row: np.ndarray) -> None:
    kind, of_class = event["kind"], event["entry_class"]
    cell = row[of_class]
    _catch_up_network(state, of_class, event["time"], cell)
    state.levels[0, of_class]["present"] += int(kind & ENTER != 0) - int(kind & EXIT != 0)
    if state.by_clock:
        cell[to.DEPARTED] += kind & (EXIT | UNSERVED) == EXIT


@inlined
def _empty(state: _State) -> None:
    """A replication may have been stopped with customers inside."""
    for index in range(len(state.places)):
        state.places[index]["present"] = 0
        for level in state.levels[index]:
            level["present"] = level["waiting"] = level["blocked"] = 0


@kernel
def _add_areas(
    block: Block, values: np.ndarray, new: Boundaries, row: int, state: _State, sums: np.ndarray
) -> None:
    """`values` hold after each event."""
    first = 0
    for boundary in range(len(new.events) + 1):
        is_last, cells = boundary == len(new.events), sums[row] if row >= 0 else state.unused_row
        stop = len(block) if is_last else max(first, new.events[boundary])
        for index in range(first, stop):
            event = block[unsigned(index)]
            if event["kind"] & (ENTER | EXIT):
                _apply_in_network(state, event, cells)
            if len(state.values):
                _catch_up_functions(state, event["time"], cells)
                for function in range(len(state.values)):
                    state.values[function] = values[function, index]
            if event["node"] >= 0 and event["kind"] != EXIT:
                _apply_at_node(state, event, cells)
            elif event["kind"] & OPEN:
                _empty(state)
        if not is_last:
            _close_row(state, new.times[boundary], cells)
            first, row = stop, new.rows[boundary]
