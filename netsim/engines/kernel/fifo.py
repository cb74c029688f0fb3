"""The events of a network of FIFO nodes with one class, whose queues are linked lists."""

import numpy as np
from numpy import uint64 as unsigned

from detectors.compiled import inlined
from detectors.events import (
    ENTER,
    JOIN,
    LEAVE,
    LOST,
    START,
    UNSERVED,
    Block,
)
from netsim.engines.inputs import OUT
from netsim.engines.kernel.event_list import (
    has_event_at,
    push,
    schedule,
)
from netsim.engines.kernel.state import (
    State,
    admit,
    await_arrival,
    draw,
    leave_network,
    pick,
    rank_of,
    record,
)
from netsim.engines.source import (
    ARRIVING,
    COMPLETING,
    ROUTING,
)


@inlined
def _serve(state: State, now: float, slot: int, index: int) -> None:
    state.nodes[unsigned(index)]["busy"] += 1
    ends = now + draw(state, state.stages[unsigned(index)]["services"])
    schedule(state.events, ends, rank_of(state, COMPLETING, slot), len(state.sources) + 1 + slot)


@inlined
def _visit(state: State, block: Block, now: float, slot: int, index: int, kind: int) -> None:
    node, holder = state.nodes[unsigned(index)], state.slots[unsigned(slot)]
    holder["node"], holder["joined"] = index, state.clock[0]["now"]
    if node["busy"] < node["servers"]:
        record(state, block, slot, kind | JOIN | START, holder["joined"])
        _serve(state, now, slot, index)
    elif node["present"] < node["capacity"]:
        record(state, block, slot, kind | JOIN, holder["joined"])
        if node["present"] == node["busy"]:
            node["first_waiting"] = slot
        else:
            state.slots[unsigned(node["last_waiting"])]["next"] = slot
        node["last_waiting"] = slot
    else:
        leave_network(state, block, slot, kind | LOST | UNSERVED)
        return
    node["present"] += 1


@inlined
def can_start(node: np.void) -> bool:
    return (node["present"] > node["busy"]) & (node["busy"] < node["servers"])


@inlined
def serve_first(state: State, block: Block, now: float, index: int) -> None:
    node = state.nodes[unsigned(index)]
    slot = node["first_waiting"]
    node["first_waiting"] = state.slots[unsigned(slot)]["next"]
    record(state, block, slot, START, state.slots[unsigned(slot)]["joined"])
    _serve(state, now, slot, index)


@inlined
def handle(state: State, block: Block, now: float, phase: int, slot: int) -> None:
    """For an arrival, `slot` is the source."""
    if phase == ARRIVING:
        destination, kind = state.sources[unsigned(slot)]["node"], ENTER
        await_arrival(state, now, slot)
        slot = admit(state)
    else:
        index = state.slots[unsigned(slot)]["node"]
        if phase == COMPLETING:
            node = state.nodes[unsigned(index)]
            record(state, block, slot, LEAVE, state.slots[unsigned(slot)]["joined"])
            node["present"] -= 1
            node["busy"] -= 1
            if can_start(node):
                serve_first(state, block, now, index)
            if has_event_at(state.events, now):
                push(state.events, now, rank_of(state, ROUTING, slot))
                return
        destination, kind = pick(state, state.stages[unsigned(index)]["routing"]), 0
    if destination == OUT:
        leave_network(state, block, slot, 0)
    else:
        _visit(state, block, now, slot, destination, kind)
