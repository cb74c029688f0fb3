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
_LEVEL = np.dtype([("present", "f8"), ("waiting", "f8"), ("blocked", "f8")])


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
        self._state = _State(places, levels, values, np.zeros(1), metrics.group, by_clock)

    def add(self, block: Block, boundaries: Boundaries, row: int, sums: np.ndarray) -> None:
        """`row` is the one that is open, or -1 before the first."""
        values = self._metrics.function_values(block, self._state.places["present"][1:].astype(int))
        by_class = sums.reshape(-1, *self._metrics.cells.shape[1:])
        _add_areas(block, values, boundaries, row, self._state, by_class)


@inlined
def _catch_up_network(state: _State, now: float, row: np.ndarray) -> None:
    place = state.places[0]
    span, place["since"] = now - place["since"], now
    column = to.PRESENT_AREA if state.by_clock else to.SOJOURN
    for each in range(len(row)):
        row[each, column] += span * state.levels[0, each]["present"]
    for function in range(len(state.values)):
        row[0, state.group * len(state.places) + function] += span * state.values[function]


@inlined
def _catch_up_node(state: _State, index: int, now: float, row: np.ndarray) -> None:
    place, first = state.places[unsigned(index)], state.group * index
    span, place["since"] = now - place["since"], now
    present = unsigned(first + (to.PRESENT_AREA if state.by_clock else to.STAY))
    waiting = unsigned(first + (to.WAITING_AREA if state.by_clock else to.WAIT))
    for each in range(len(row)):
        level = state.levels[unsigned(index), each]
        row[each, present] += span * level["present"]
        row[each, waiting] += span * level["waiting"]
        if place["shares"] and place["present"] > place["servers"]:
            row[each, waiting] += (
                span * level["present"] * (1 - place["servers"] / place["present"])
            )
        if level["blocked"]:
            column = first + (to.BLOCKED_AREA if state.by_clock else to.BLOCKED_TIME)
            row[each, column] += span * level["blocked"]
    if place["on_shifts"]:
        row[0, unsigned(first + to.ON_DUTY)] += span * place["servers"]


@inlined
def _close_row(state: _State, time: float, row: int, sums: np.ndarray) -> None:
    if row >= 0:
        _catch_up_network(state, time, sums[row])
        for index in range(1, len(state.places)):
            _catch_up_node(state, index, time, sums[row])
        sums[row, 0, to.DURATION] += time - state.opened_at[0]
    for place in state.places:
        place["since"] = time
    state.opened_at[0] = time


@inlined
def _apply_at_node(state: _State, event: np.void, row: np.ndarray) -> None:
    kind, index = event["kind"], event["node"] + 1
    place, level = (
        state.places[unsigned(index)],
        state.levels[unsigned(index), event["visit_class"]],
    )
    change = int(kind & JOIN != 0) - int(kind & ENDS_VISIT != 0)
    place["present"] += change
    level["present"] += change
    level["waiting"] += int(kind & (JOIN | SUSPEND) != 0) - int(
        kind & (START | RENEGE | RESUME) != 0
    )
    if state.by_clock:
        row[event["visit_class"], unsigned(state.group * index + to.DEPARTED)] += kind & LEAVE != 0
    if kind & BLOCKED:
        level["blocked"] += -1 if kind & LEAVE else 1
    if kind & DUTY:
        place["servers"] = event["slot"]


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
    index = 0
    for boundary in range(len(new.events) + 1):
        is_last, cells = boundary == len(new.events), sums[max(row, 0)]
        while index < (len(block) if is_last else new.events[boundary]):
            event = block[unsigned(index)]
            kind, of_class = event["kind"], event["entry_class"]
            if row >= 0:
                _catch_up_network(state, event["time"], cells)
                if event["node"] >= 0:
                    _catch_up_node(state, event["node"] + 1, event["time"], cells)
            state.levels[0, of_class]["present"] += int(kind & ENTER != 0) - int(kind & EXIT != 0)
            if state.by_clock:
                cells[of_class, to.DEPARTED] += kind & (EXIT | UNSERVED) == EXIT
            for function in range(len(state.values)):
                state.values[function] = values[function, index]
            if event["node"] >= 0:
                _apply_at_node(state, event, cells)
            elif kind & OPEN:
                _empty(state)
            index += 1
        if not is_last:
            _close_row(state, new.times[boundary], row, sums)
            row = new.rows[boundary]
