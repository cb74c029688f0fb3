"""The event loop.

It is compiled apart for networks with and without a timetable, and with and without features:
Numba drops the branches for an argument that is None.
"""

from numpy import uint64 as unsigned

from detectors.compiled import inlined, kernel
from detectors.events import Block
from netsim.engines.kernel import fifo, general
from netsim.engines.kernel.event_list import (
    NOBODY,
    drop_spent_top,
    next_bucket,
    push,
)
from netsim.engines.kernel.features import Features
from netsim.engines.kernel.state import PHASE_SHIFT, SLOT_BITS, State, ask_to_settle, await_arrival
from netsim.engines.kernel.timetable import Timetable, end_day_if_over, make_change, open_day
from netsim.engines.source import BATCHING, SETTLING, SHIFTING

_MOST_IDLE = 1 << 20  # Empty buckets, after which the caller may look for a deadlock.


@inlined
def _begin(state: State, timetable: Timetable | None, block: Block) -> None:
    """The run, or a replication."""
    clock = state.clock[0]
    clock["is_open"], clock["now"], state.events.cursor[0]["bucket"] = 1, 0, 0
    for choice in state.choices:
        choice["turn"] = clock["out_of_turn"] = 0
    if timetable is not None:
        open_day(state, timetable, block)
    for index in range(len(state.sources)):
        if state.sources[index]["population"]:
            # All are in place before a service of no length can end, and take another's room.
            push(state.events, 0.0, BATCHING << PHASE_SHIFT | index)
        else:
            await_arrival(state, 0.0, index)


@inlined
def _step(
    state: State, timetable: Timetable | None, features: Features | None, block: Block
) -> None:
    clock = state.clock[0]
    now, rank = state.events.heap[0]["time"], state.events.heap[0]["rank"]
    phase, slot = rank >> PHASE_SHIFT, rank & ((1 << SLOT_BITS) - 1)
    clock["now"], state.events.cursor[0]["top_is_spent"] = now / clock["ticks_per_unit"], 1
    if phase == SETTLING:
        state.nodes[unsigned(slot)]["is_unsettled"] = 0
    if phase == SHIFTING:
        if timetable is not None:
            make_change(state, timetable, features, block, now)
    elif features is not None:
        general.handle(state, features, block, now, phase, slot)
    elif phase != SETTLING:
        fifo.handle(state, block, now, phase, slot)
    elif timetable is not None:
        fifo.serve_first(state, block, now, slot)
        if fifo.can_start(state.nodes[unsigned(slot)]):
            ask_to_settle(state, now, slot)
    drop_spent_top(state.events)
    if timetable is not None:
        end_day_if_over(state, timetable, block)


@kernel
def advance(
    state: State, timetable: Timetable | None, features: Features | None, block: Block
) -> None:
    """Run until the block is full, a buffer of draws is low, or no slot is free."""
    clock, idle = state.clock[0], 0
    while (
        clock["rows"] + clock["rows_a_step"] <= len(block)
        and clock["low_buffers"] == 0
        and clock["free_slot"] != NOBODY
        and idle < _MOST_IDLE
    ):
        if state.events.cursor[0]["size"]:
            _step(state, timetable, features, block)
        elif clock["is_open"]:
            next_bucket(state.events)
            idle += 1
        else:
            _begin(state, timetable, block)
