"""The compiled event loop of a network. `CompiledNetwork` owns its arrays."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned  # An unsigned index skips the test for a negative one.

from detectors.compiled import inlined, kernel
from detectors.events import ENTER, EXIT, JOIN, LEAVE, LOST, START, UNSERVED, Block
from netsim.engines.event_list import (
    NOBODY,
    EventList,
    drop_spent_top,
    has_event_at,
    next_bucket,
    push,
    schedule,
)
from netsim.engines.random_streams import OUT
from netsim.engines.source import ARRIVING, COMPLETING, ROUTING

ROWS_A_STEP = 3
SERVICES, INTERARRIVALS, CHOICES = range(3)

CLOCK = np.dtype(
    [
        ("now", "f8"),
        ("ticks_per_unit", "f8"),
        ("entered", "i8"),
        ("free_slot", "i8"),
        ("rows", "i8"),
        ("low_buffers", "i8"),
    ]
)
NODE = np.dtype(
    [
        ("present", "i8"),
        ("servers", "i8"),
        ("capacity", "i8"),
        ("first_waiting", "i4"),
        ("last_waiting", "i4"),
        ("first_route", "i4"),
        ("routes", "i4"),
    ]
)
ROUTE = np.dtype([("threshold", "f8"), ("destination", "i8")])
SLOT = np.dtype(
    [("customer", "i8"), ("entered", "f8"), ("joined", "f8"), ("node", "i4"), ("next", "i4")]
)
BUFFER = np.dtype([("next", "u4"), ("end", "u4")])
# An event's rank breaks ties: by phase, then by customer, then by slot or node.
_SLOT_BITS, _PHASE_SHIFT = 21, 61


class State(NamedTuple):
    clock: np.ndarray
    nodes: np.ndarray
    routes: np.ndarray
    slots: np.ndarray
    """One for each customer inside."""
    events: EventList
    """Its owners are the nodes, for their next arrivals, and then the slots."""
    draws: np.ndarray
    buffers: np.ndarray
    """Three for each node: where its services, interarrival times and choices are in `draws`."""
    low_buffers: np.ndarray


@inlined
def _draw(state: State, node: int, purpose: int) -> float:
    buffer = state.buffers[unsigned(3 * node + purpose)]
    value = state.draws[buffer["next"]]
    buffer["next"] += 1
    # One step can take two numbers from a buffer, so it is refilled while one is left.
    if buffer["next"] + 1 == buffer["end"]:
        clock = state.clock[0]
        state.low_buffers[clock["low_buffers"]] = 3 * node + purpose
        clock["low_buffers"] += 1
    return value


@inlined
def _rank(state: State, phase: int, slot: int) -> int:
    return phase << _PHASE_SHIFT | state.slots[unsigned(slot)]["customer"] << _SLOT_BITS | slot


@inlined
def _record(state: State, block: Block, slot: int, kind: int, since: float) -> None:
    clock, holder = state.clock[0], state.slots[unsigned(slot)]
    row = block[unsigned(clock["rows"])]
    clock["rows"] += 1
    row["time"], row["elapsed"] = clock["now"], clock["now"] - since
    row["customer"], row["node"] = holder["customer"], holder["node"]
    row["slot"], row["kind"] = slot, kind
    row["visit_class"] = row["entry_class"] = 0


@inlined
def _serve(state: State, now: float, slot: int, node: int) -> None:
    ends = now + _draw(state, node, SERVICES)
    schedule(state.events, ends, _rank(state, COMPLETING, slot), len(state.nodes) + slot)


@inlined
def _exit(state: State, block: Block, slot: int, kind: int) -> None:
    clock, holder = state.clock[0], state.slots[unsigned(slot)]
    _record(state, block, slot, kind | EXIT, holder["entered"])
    holder["next"], clock["free_slot"] = clock["free_slot"], slot


@inlined
def _visit(state: State, block: Block, now: float, slot: int, index: int, kind: int) -> None:
    node, holder = state.nodes[unsigned(index)], state.slots[unsigned(slot)]
    holder["node"], holder["joined"] = index, state.clock[0]["now"]
    if node["present"] < node["servers"]:
        _record(state, block, slot, kind | JOIN | START, holder["joined"])
        _serve(state, now, slot, index)
    elif node["present"] < node["capacity"]:
        _record(state, block, slot, kind | JOIN, holder["joined"])
        if node["present"] == node["servers"]:
            node["first_waiting"] = slot
        else:
            state.slots[unsigned(node["last_waiting"])]["next"] = slot
        node["last_waiting"] = slot
    else:
        _exit(state, block, slot, kind | LOST | UNSERVED)
        return
    node["present"] += 1


@inlined
def _complete(state: State, block: Block, now: float, slot: int) -> None:
    holder = state.slots[unsigned(slot)]
    node = state.nodes[unsigned(holder["node"])]
    _record(state, block, slot, LEAVE, holder["joined"])
    node["present"] -= 1
    if node["present"] >= node["servers"]:
        successor = node["first_waiting"]
        waiter = state.slots[unsigned(successor)]
        node["first_waiting"] = waiter["next"]
        _record(state, block, successor, START, waiter["joined"])
        _serve(state, now, successor, holder["node"])


@inlined
def _choose_destination(state: State, index: int) -> int:
    node = state.nodes[unsigned(index)]
    route, count = np.int64(node["first_route"]), np.int64(node["routes"])
    if count > 1:
        choice = _draw(state, index, CHOICES)
        while count > 1:
            half = count >> 1
            route += half * (state.routes[unsigned(route + half - 1)]["threshold"] <= choice)
            count -= half
    return state.routes[unsigned(route)]["destination"]


@inlined
def _admit(state: State) -> int:
    clock = state.clock[0]
    slot = clock["free_slot"]
    holder = state.slots[unsigned(slot)]
    clock["free_slot"] = holder["next"]
    holder["customer"], holder["entered"] = clock["entered"], clock["now"]
    clock["entered"] += 1
    return slot


@inlined
def _step(state: State, block: Block) -> None:
    clock = state.clock[0]
    now, rank = state.events.heap[0]["time"], state.events.heap[0]["rank"]
    phase, slot = rank >> _PHASE_SHIFT, rank & ((1 << _SLOT_BITS) - 1)
    clock["now"], state.events.cursor[0]["top_is_spent"] = now / clock["ticks_per_unit"], 1
    if phase == ARRIVING:
        destination, kind = slot, ENTER
        schedule(state.events, now + _draw(state, destination, INTERARRIVALS), rank, destination)
        slot = _admit(state)
    else:
        if phase == COMPLETING:
            _complete(state, block, now, slot)
            if has_event_at(state.events, now):
                push(state.events, now, _rank(state, ROUTING, slot))
                return
        destination, kind = _choose_destination(state, state.slots[unsigned(slot)]["node"]), 0
    if destination == OUT:
        _exit(state, block, slot, 0)
    else:
        _visit(state, block, now, slot, destination, kind)
    drop_spent_top(state.events)


@kernel
def advance(state: State, block: Block) -> None:
    """Run until the block is full, a buffer of draws is low, or no slot is free."""
    clock = state.clock[0]
    while (
        clock["rows"] + ROWS_A_STEP <= len(block)
        and clock["low_buffers"] == 0
        and clock["free_slot"] != NOBODY
    ):
        if state.events.cursor[0]["size"]:
            _step(state, block)
        else:
            next_bucket(state.events)


@kernel
def schedule_first_arrival(state: State, node: int) -> None:
    schedule(state.events, _draw(state, node, INTERARRIVALS), ARRIVING << _PHASE_SHIFT | node, node)
