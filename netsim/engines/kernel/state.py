"""What every network has, and the small steps that all features take."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned

from detectors.compiled import inlined
from detectors.events import (
    CONTACT,
    EXIT,
    Block,
)
from netsim.engines.kernel.event_list import (
    EventList,
    push,
    schedule,
)
from netsim.engines.source import (
    ARRIVING,
    SETTLING,
)

CLOCK = np.dtype(
    [
        ("now", "f8"),
        ("ticks_per_unit", "f8"),
        ("entered", "i8"),
        ("inside", "i8"),
        ("free_slot", "i8"),
        ("rows", "i8"),
        ("rows_a_step", "i8"),
        ("low_buffers", "i8"),
        ("classes", "i8"),
        ("is_open", "i8"),
        ("out_of_turn", "i8"),  # Round-robin dispatchers that are not at their first node.
    ]
)
NODE = np.dtype(
    [
        ("present", "i8"),
        ("busy", "i8"),
        ("servers", "i8"),
        ("capacity", "i8"),
        ("first_waiting", "i4"),
        ("last_waiting", "i4"),
        ("is_unsettled", "i8"),
    ]
)
# A stage's fields are the numbers of its buffers and choices, or NOBODY.
STAGE = np.dtype([(name, "i4") for name in ("services", "routing")])
SOURCE = np.dtype(
    [
        (name, "i4")
        for name in ("node", "times", "gives_times", "classes", "population", "left", "batch_class")
    ]
)
CHOICE = np.dtype([(name, "i4") for name in ("first", "count", "draws", "turn")])
OUTCOME = np.dtype([("threshold", "f8"), ("value", "i8")])
SLOT = np.dtype(
    [
        ("customer", "i8"),
        ("entered", "f8"),
        ("joined", "f8"),
        ("next", "i4"),
        ("node", "i2"),
        ("class", "u1"),
        ("entry_class", "u1"),
    ]
)
BUFFER = np.dtype([("next", "u4"), ("end", "u4")])

# An event's rank breaks ties: by phase, then by customer, then by slot, node or source.
SLOT_BITS, PHASE_SHIFT = 21, 60


class State(NamedTuple):
    clock: np.ndarray
    nodes: np.ndarray
    stages: np.ndarray
    sources: np.ndarray
    choices: np.ndarray
    outcomes: np.ndarray
    slots: np.ndarray
    """One for each customer inside."""
    events: EventList
    """Its owners are the sources, then the timetable, and then the slots."""
    draws: np.ndarray
    buffers: np.ndarray
    """Where each sequence of random numbers is in `draws`."""
    low_buffers: np.ndarray


@inlined
def draw(state: State, index: int) -> float:
    buffer = state.buffers[unsigned(index)]
    value = state.draws[buffer["next"]]
    buffer["next"] += 1
    # One step can take two numbers from a buffer, so it is refilled while one is left.
    if buffer["next"] + 1 == buffer["end"]:
        clock = state.clock[0]
        state.low_buffers[clock["low_buffers"]] = index
        clock["low_buffers"] += 1
    return value


@inlined
def pick(state: State, index: int) -> int:
    choice = state.choices[unsigned(index)]
    outcome, count = choice["first"], choice["count"]
    if count > 1:
        uniform = draw(state, choice["draws"])
        while count > 1:
            half = count >> 1
            outcome += half * (state.outcomes[unsigned(outcome + half - 1)]["threshold"] <= uniform)
            count -= half
    return state.outcomes[unsigned(outcome)]["value"]


@inlined
def stage_of(state: State, slot: int) -> int:
    holder = state.slots[unsigned(slot)]
    return holder["node"] * state.clock[0]["classes"] + holder["class"]


@inlined
def rank_of(state: State, phase: int, slot: int) -> int:
    return phase << PHASE_SHIFT | state.slots[unsigned(slot)]["customer"] << SLOT_BITS | slot


@inlined
def record(state: State, block: Block, slot: int, kind: int, since: float) -> np.void:
    clock, holder = state.clock[0], state.slots[unsigned(slot)]
    row = block[unsigned(clock["rows"])]
    clock["rows"] += 1
    row["time"], row["elapsed"] = clock["now"], clock["now"] - since
    row["customer"], row["slot"], row["kind"] = holder["customer"], slot, kind
    row["node"], row["visit_class"] = holder["node"], holder["class"]
    row["entry_class"] = holder["entry_class"]
    return row


@inlined
def record_contact(state: State, block: Block, slot: int, node: int) -> None:
    record(state, block, slot, CONTACT, state.clock[0]["now"])["node"] = node


@inlined
def record_marker(state: State, block: Block, kind: int, node: int, on_duty: int) -> None:
    clock, row = state.clock[0], record(state, block, 0, kind, state.clock[0]["now"])
    row["customer"], row["slot"], row["node"] = max(clock["entered"] - 1, 0), on_duty, node
    row["visit_class"] = row["entry_class"] = 0


@inlined
def number_anew(state: State, slot: int) -> None:
    clock, holder = state.clock[0], state.slots[unsigned(slot)]
    holder["customer"], holder["entered"] = clock["entered"], clock["now"]
    holder["entry_class"] = holder["class"]
    clock["entered"] += 1


@inlined
def admit(state: State) -> int:
    clock = state.clock[0]
    slot = clock["free_slot"]
    clock["free_slot"] = state.slots[unsigned(slot)]["next"]
    clock["inside"] += 1
    number_anew(state, slot)
    return slot


@inlined
def leave_network(state: State, block: Block, slot: int, kind: int) -> None:
    clock, holder = state.clock[0], state.slots[unsigned(slot)]
    record(state, block, slot, kind | EXIT, holder["entered"])
    holder["next"], clock["free_slot"] = clock["free_slot"], slot
    clock["inside"] -= 1


@inlined
def ask_to_settle(state: State, now: float, index: int) -> None:
    """A step does a bounded amount of work, so what it makes possible is an event of its own."""
    node = state.nodes[unsigned(index)]
    if not node["is_unsettled"]:
        node["is_unsettled"] = 1
        push(state.events, now, SETTLING << PHASE_SHIFT | index)


@inlined
def await_arrival(state: State, now: float, index: int) -> None:
    source = state.sources[unsigned(index)]
    time = draw(state, source["times"]) + (0 if source["gives_times"] else now)
    if time < np.inf:
        schedule(state.events, time, ARRIVING << PHASE_SHIFT | index, index)
