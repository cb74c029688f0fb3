"""Add up the controls from a trace.

Each is a draw's noise, times a weight that was fixed before the draw had any effect, so its mean is
0. The trace shows a draw only when it has run out, so the weights are kept until then. An
exponential service is in effect drawn anew at every instant, and takes that instant's weights.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned  # An unsigned index skips the test for a negative one.

from detectors.compiled import inlined, kernel
from detectors.events import (
    BLOCKED,
    CLOSE,
    DEFERRED,
    DUTY,
    ENDS_VISIT,
    ENTER,
    EXIT,
    IN_BATCH,
    JOIN,
    LEAVE,
    LOST,
    NO_CUSTOMER,
    OPEN,
    RESUME,
    START,
    SUSPEND,
    Block,
    Layout,
    gives_wait,
)
from detectors.growth import at_least
from netsim.analysis.controls.tables import NONE, ControlTables

# A node's controls: of its services, and of the work that is sent to it.
# A draw is weighted by 1, by the node's queue, and by how near the node is to having one.
PER_NODE = 8
SERVICE, SERVICE_SQUARED, INFLOW, INFLOW_SQUARED = 0, 3, 4, 7
_gives_wait = inlined(gives_wait)
_PENDING = 1024  # A power of two. Of two customers that share an entry, one has no control.

_NODE = np.dtype(
    [
        *((name, "f8") for name in ("present", "servers", "spread", "queue", "nearness")),
        ("running", "f8"),  # The scales of the exponential services in progress,
        ("since", "f8"),  # and the time up to which they are counted.
    ]
)
_WEIGHTS = np.dtype([("queue", "f8"), ("nearness", "f8")])
_SLOT = np.dtype([("queue", "f4"), ("nearness", "f4"), ("wait", "f8")])
_MOVE = np.dtype([("customer", "i8"), ("stage", "i8")])


class _State(NamedTuple):
    nodes: np.ndarray
    slots: np.ndarray
    fed: np.ndarray
    """By target of a source: the weights at its last arrival."""
    levels: np.ndarray
    """By source: its cumulative rate then, or NaN."""
    moves: np.ndarray
    """Those who have left a node at this instant, and not yet gone on."""
    by_customer: bool
    """Whether a cycle holds its customers' whole services, and so must hold their plain noise."""


def columns_for(nodes: int) -> int:
    """The last is the noise of all interarrival times."""
    return PER_NODE * nodes + 1


class ControlSums:
    """Keeps how things stand between two blocks."""

    def __init__(
        self, tables: ControlTables, layout: Layout, first_column: int, by_customer: bool
    ) -> None:
        self._first_column = first_column
        nodes, moves = np.zeros(len(layout.nodes), _NODE), np.zeros(_PENDING, _MOVE)
        nodes["servers"], moves["customer"] = layout.servers, NONE
        nodes["spread"] = np.sqrt(np.nan_to_num(nodes["servers"], posinf=1))
        fed, levels = np.zeros(len(tables.targets), _WEIGHTS), np.full(len(tables.sources), np.nan)
        self._tables, self._extras = tables, True if tables.has_extras else None
        self._state = _State(nodes, np.zeros(64, _SLOT), fed, levels, moves, by_customer)

    def add(self, block: Block, rows: np.ndarray, entry_row: int, sums: np.ndarray) -> None:
        """An interarrival time counts where it began: at first in `entry_row`, unless NONE."""
        tables, extras, first, done = self._tables, self._extras, self._first_column, 0
        while True:
            done, entry_row = _add(
                block, rows, done, entry_row, tables, self._state, sums, first, extras
            )
            if done == len(block):
                return
            slots = at_least(self._state.slots, int(block[done]["slot"]) + 1)
            self._state = self._state._replace(slots=slots)


@inlined
def _weigh(node: np.void) -> None:
    """With many servers, a queue is near when the idle ones are few against their square root."""
    idle = node["servers"] - node["present"]
    node["queue"] = max(1 - idle, 0.0)
    root = node["spread"] / (node["spread"] + max(idle, 0.0))
    node["nearness"] = root * root


@inlined
def _add_weighted(row: np.ndarray, first: int, noise: float, weights: np.void) -> None:
    row[unsigned(first)] += noise
    row[unsigned(first + 1)] += noise * weights["queue"]
    row[unsigned(first + 2)] += noise * weights["nearness"]


@inlined
def _level(tables: ControlTables, source: np.void, time: float) -> float:
    low, high, laps = source["steps"]["first"], source["steps"]["stop"], 0.0
    if high - low > 1 and tables.period:
        laps, time = divmod(time, tables.period)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if tables.steps[middle]["start"] <= time else (low, middle)
    step = tables.steps[unsigned(low)]
    return laps * source["by_period"] + step["before"] + step["rate"] * (time - step["start"])


@inlined
def _end_interarrival(
    tables: ControlTables, state: _State, row: np.ndarray, index: int, time: float, came: int
) -> None:
    source = tables.sources[unsigned(index)]
    level = _level(tables, source, time)
    gap = level - state.levels[unsigned(index)]
    state.levels[unsigned(index)] = level if came else np.nan
    known = not np.isnan(gap)
    noise = came - gap if known else 0.0
    square = (noise * noise - source["scv"] * gap) * source["square_scale"] if known else 0.0
    row[unsigned(PER_NODE * len(state.nodes))] += noise * source["batch"]
    for each in range(source["fed"]["first"], source["fed"]["stop"]):
        target, weights = tables.targets[unsigned(each)], state.fed[unsigned(each)]
        first, work = PER_NODE * target["node"], target["work"]
        _add_weighted(row, first + INFLOW, noise * work, weights)
        row[unsigned(first + INFLOW_SQUARED)] += square * work * work * weights["nearness"]
        node = state.nodes[unsigned(target["node"])]
        weights["queue"], weights["nearness"] = node["queue"] * came, node["nearness"] * came


@inlined
def _add_newcomer(
    tables: ControlTables, state: _State, row: np.ndarray, stage: np.void, is_first: bool
) -> None:
    """The noise of a batch's class and size, with the weights from before its first came."""
    fed = tables.sources[unsigned(stage["source"])]["fed"]
    for each in range(fed["first"], fed["stop"]):
        target = tables.targets[unsigned(each)]
        noise = tables.values[stage["brings"] + each - fed["first"]] - is_first * target["work"]
        _add_weighted(row, PER_NODE * target["node"] + INFLOW, noise, state.fed[unsigned(each)])


@inlined
def _enter(
    tables: ControlTables,
    state: _State,
    began: np.ndarray,
    row: np.ndarray,
    stage: np.void,
    event: np.void,
    extras: bool | None,
) -> None:
    """`began` is the row of the interarrival time that ends here."""
    if stage["source"] == NONE:
        return
    is_first = not event["kind"] & IN_BATCH
    if is_first:
        _end_interarrival(tables, state, began, stage["source"], event["time"], 1)
    if extras is not None and stage["brings"] != NONE:
        _add_newcomer(tables, state, row, stage, is_first)


@inlined
def _add_route(
    tables: ControlTables, state: _State, row: np.ndarray, stage: np.void, to: int
) -> None:
    route = stage["routes"]["first"]
    count = stage["routes"]["stop"] - route
    while count > 1:
        half = count >> 1
        route += half * (tables.routes[unsigned(route + half)]["to"] <= to)
        count -= half
    offset = tables.routes[unsigned(route)]["values"] - stage["routed"]["first"]
    for each in range(stage["routed"]["first"], stage["routed"]["stop"]):
        node, noise = tables.targets[unsigned(each)]["node"], tables.values[unsigned(offset + each)]
        _add_weighted(row, PER_NODE * node + INFLOW, noise, state.nodes[unsigned(node)])


@inlined
def _follow_route(
    tables: ControlTables, state: _State, row: np.ndarray, event: np.void, place: int, ends: bool
) -> None:
    kind, customer = event["kind"], event["customer"]
    move = state.moves[unsigned(customer & (_PENDING - 1))]
    if (move["customer"] == customer) & (kind & (JOIN | LOST | EXIT) != 0):
        move["customer"], to = NONE, place if kind & (JOIN | LOST) else NONE
        _add_route(tables, state, row, tables.stages[unsigned(move["stage"])], to)
    if ends & (tables.stages[unsigned(place)]["routes"]["stop"] > 0):
        move["customer"], move["stage"] = customer, place


@inlined
def _run_services(
    row: np.ndarray, stage: np.void, node: np.void, event: np.void, ends: bool
) -> float:
    """Weigh the time that exponential services have run, less their mean for one that ends."""
    noise = node["running"] * (event["time"] - node["since"])
    noise -= ends * stage["running"] * stage["mean"]
    first, node["since"] = PER_NODE * event["node"] + SERVICE, event["time"]
    row[unsigned(first + 1)] += noise * node["queue"]
    row[unsigned(first + 2)] += noise * node["nearness"]
    return noise


@inlined
def _own_service(stage: np.void, event: np.void, ends: bool) -> float:
    """Over one visit these add up to the noise of its service, which is its stay less its wait."""
    time = (int(ends) - int(_gives_wait(event["kind"]))) * event["elapsed"]
    return stage["running"] * (time - ends * stage["mean"])


@inlined
def _end_service(row: np.ndarray, stage: np.void, event: np.void, slot: np.void) -> None:
    excess, first = event["elapsed"] - slot["wait"] - stage["mean"], PER_NODE * event["node"]
    _add_weighted(row, first + SERVICE, excess * stage["scale"], slot)
    square = (excess * excess - stage["variance"]) * stage["square_scale"]
    row[unsigned(first + SERVICE_SQUARED)] += square * slot["nearness"]


@inlined
def _at_marker(tables: ControlTables, state: _State, row: np.ndarray, event: np.void) -> None:
    if event["kind"] & DUTY:
        node = state.nodes[event["node"]]
        noise = _run_services(row, tables.stages[0], node, event, False)
        row[PER_NODE * event["node"] + SERVICE] += noise * (not state.by_customer)
        node["servers"], node["spread"] = event["slot"], np.sqrt(max(event["slot"], 1))
        _weigh(node)
    elif event["kind"] & (OPEN | CLOSE):
        for index in range(len(tables.sources)):
            _end_interarrival(tables, state, row, index, event["time"], 0)
            state.levels[index] = 0 if event["kind"] & OPEN else np.nan


@kernel
def _add(
    block: Block,
    rows: np.ndarray,
    start: int,
    entry_row: int,
    tables: ControlTables,
    state: _State,
    sums: np.ndarray,
    first_column: int,
    extras: bool | None,
) -> tuple[int, int]:
    """Returns the first event whose slot is new, or else their number; and the last entry's row.

    Where `extras` is None, Numba does not compile the branches for them.
    """
    first, has_routes = unsigned(first_column), len(tables.routes) > 0
    for index in range(start, len(block)):
        event = block[unsigned(index)]
        kind = event["kind"]
        if kind == EXIT and not has_routes:
            continue
        current = rows[unsigned(index)]
        row = sums[unsigned(current)][first:]
        if extras is not None and kind & NO_CUSTOMER:
            _at_marker(tables, state, row, event)
            continue
        if event["slot"] >= len(state.slots):
            return index, entry_row
        place = event["node"] * tables.classes + event["visit_class"]
        stage, node = tables.stages[unsigned(place)], state.nodes[unsigned(event["node"])]
        if kind & ENTER:
            began = row if entry_row == NONE else sums[unsigned(entry_row)][first:]
            _enter(tables, state, began, row, stage, event, extras)
            entry_row = NONE if entry_row == NONE else current
        ends = (kind & LEAVE != 0) != (kind & BLOCKED != 0)
        if has_routes:
            _follow_route(tables, state, row, event, place, ends)
        if kind == EXIT:
            continue
        noise = 0.0
        if kind & (JOIN | ENDS_VISIT | BLOCKED | SUSPEND) or event["time"] > node["since"]:
            noise = _run_services(row, stage, node, event, ends)
            node["present"] += int(kind & JOIN != 0) - int(kind & ENDS_VISIT != 0)
            _weigh(node)
        if state.by_customer:
            noise = _own_service(stage, event, ends)
        row[unsigned(PER_NODE * event["node"] + SERVICE)] += noise
        node["running"] += stage["running"] * (
            int(kind & (START | RESUME) != 0) - int(ends or kind & SUSPEND != 0)
        )
        if not stage["by_draw"]:
            continue
        slot = state.slots[unsigned(event["slot"])]
        if kind & (START | DEFERRED):
            slot["wait"] = event["elapsed"]
        if kind & START:
            slot["queue"], slot["nearness"] = node["queue"], node["nearness"]
        elif ends:
            _end_service(row, stage, event, slot)
    return len(block), entry_row
