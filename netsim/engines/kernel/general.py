"""The events of a network with any features."""

import numpy as np
from numpy import uint64 as unsigned

from detectors.compiled import inlined
from detectors.events import (
    BALK,
    BLOCKED,
    ENTER,
    EXIT,
    IN_BATCH,
    JOIN,
    LEAVE,
    LOST,
    OUT_OF_TURN,
    UNSERVED,
    Block,
)
from netsim.engines.inputs import DISPATCHED, OUT
from netsim.engines.kernel.arrivals import arrive
from netsim.engines.kernel.blocking import can_release, hold, is_held_back, needs_room, release
from netsim.engines.kernel.dispatch import next_node, shortest
from netsim.engines.kernel.event_list import (
    NOBODY,
    has_event_at,
    push,
)
from netsim.engines.kernel.features import (
    SHARING,
    Features,
    set_timer,
)
from netsim.engines.kernel.impatience import balks, renege
from netsim.engines.kernel.queueing import (
    can_serve,
    end_service,
    enqueue,
    must_let_head_start,
    serve_head,
    start_service,
)
from netsim.engines.kernel.sharing import end_sharing, start_sharing
from netsim.engines.kernel.state import (
    State,
    ask_to_settle,
    draw,
    leave_network,
    number_anew,
    pick,
    rank_of,
    record,
    stage_of,
)
from netsim.engines.source import (
    ARRIVING,
    BATCHING,
    COMPLETING,
    RENEGING,
    ROUTING,
    SETTLING,
)

_STAYS = -3  # In place of a destination.


@inlined
def settle_if_needed(state: State, features: Features, now: float, index: int) -> None:
    if can_serve(state, features, now, index) or can_release(state, features, index):
        ask_to_settle(state, now, index)


@inlined
def _visit(
    state: State, features: Features, block: Block, now: float, slot: int, kind: int
) -> None:
    holder, visit = state.slots[unsigned(slot)], features.visits[unsigned(slot)]
    index, stage = holder["node"], unsigned(stage_of(state, slot))
    node, impatient = state.nodes[unsigned(index)], features.stages[stage]["patience"] != NOBODY
    # Everybody draws, served or not, so that variants of a model keep common random numbers.
    visit["service"] = visit["remaining"] = draw(state, state.stages[stage]["services"])
    patience = draw(state, features.stages[stage]["patience"]) if impatient else 0.0
    holder["joined"], visit["waited"] = state.clock[0]["now"], -state.clock[0]["now"]
    visit["customer"], visit["due"], visit["has_started"] = holder["customer"], np.inf, 0
    # One who comes straight back to a node that blocks joins before that node can settle.
    if node["is_unsettled"] and must_let_head_start(state, features, now, slot):
        serve_head(state, features, block, now, index)
    is_full = node["present"] >= node["capacity"]
    if is_full or balks(state, features, slot):
        leave_network(state, block, slot, kind | LOST | UNSERVED | (0 if is_full else BALK))
    elif features.stations[unsigned(index)]["discipline"] == SHARING:
        start_sharing(state, features, block, now, slot, kind | JOIN)
    elif node["busy"] < node["servers"] and features.stations[unsigned(index)]["waiting"] == NOBODY:
        node["present"] += 1
        start_service(state, features, block, now, slot, kind | JOIN)
    else:
        node["present"] += 1
        record(state, block, slot, kind | JOIN, holder["joined"])
        enqueue(state, features, slot)
        if impatient:
            set_timer(state, features, slot, now + patience, RENEGING)
    settle_if_needed(state, features, now, index)


@inlined
def _vacate(state: State, features: Features, block: Block, now: float, slot: int) -> None:
    holder, visit = state.slots[unsigned(slot)], features.visits[unsigned(slot)]
    node = state.nodes[unsigned(holder["node"])]
    record(state, block, slot, LEAVE | (BLOCKED if visit["is_blocked"] else 0), holder["joined"])
    visit["is_blocked"] = 0
    node["present"] -= 1
    node["busy"] -= 1
    settle_if_needed(state, features, now, holder["node"])


@inlined
def _complete(state: State, features: Features, block: Block, now: float, slot: int) -> None:
    """One who may be blocked draws its route now, and keeps its server if that may block."""
    index, visit = state.slots[unsigned(slot)]["node"], features.visits[unsigned(slot)]
    station = features.stations[unsigned(index)]
    if station["discipline"] == SHARING:
        end_sharing(state, features, block, now, slot)
        settle_if_needed(state, features, now, index)
        return
    end_service(state, features, block, slot)
    if station["may_block"]:
        visit["destination"] = next_node(state, features, slot)
        if visit["destination"] == DISPATCHED or needs_room(features, visit["destination"]):
            return
    _vacate(state, features, block, now, slot)


@inlined
def _route(state: State, features: Features, block: Block, now: float, slot: int) -> int:
    index, visit = state.slots[unsigned(slot)]["node"], features.visits[unsigned(slot)]
    may_block = features.stations[unsigned(index)]["may_block"] != 0
    destination = visit["destination"] if may_block else next_node(state, features, slot)
    if destination == DISPATCHED:
        destination = shortest(state, features, block, slot, index if may_block else NOBODY)
        visit["destination"] = destination
        if may_block and not needs_room(features, destination):
            _vacate(state, features, block, now, slot)
            push(state.events, now, rank_of(state, ROUTING, slot))  # Its node settles first.
            return _STAYS
    if may_block and needs_room(features, destination):
        if is_held_back(state, slot, destination):
            hold(state, features, block, slot, destination)
            # A pre-emption may have waited for this server.
            settle_if_needed(state, features, now, index)
            return _STAYS
        _vacate(state, features, block, now, slot)
    return destination


@inlined
def _move_on(state: State, features: Features, block: Block, slot: int, destination: int) -> int:
    """Change class. For one of a population, a return ends a sojourn and starts the next."""
    holder = state.slots[unsigned(slot)]
    holder["class"] = pick(state, features.stages[unsigned(stage_of(state, slot))]["next_class"])
    if features.visits[unsigned(slot)]["home"] != destination:
        return 0
    record(state, block, slot, EXIT, holder["entered"])
    number_anew(state, slot)
    return ENTER


@inlined
def handle(
    state: State, features: Features, block: Block, now: float, phase: int, slot: int
) -> None:
    """For an arrival `slot` is the source, and for settling the node."""
    kind, destination = 0, _STAYS
    if phase in (ARRIVING, BATCHING):
        kind = ENTER | (IN_BATCH if state.sources[unsigned(slot)]["left"] else 0)
        source, slot = slot, arrive(state, features, now, slot)
        kind |= OUT_OF_TURN if state.clock[0]["out_of_turn"] else 0
        destination = destination if slot == NOBODY else state.sources[unsigned(source)]["node"]
    elif phase == SETTLING and can_serve(state, features, now, slot):
        serve_head(state, features, block, now, slot)
        settle_if_needed(state, features, now, slot)
    elif phase == SETTLING:
        if can_release(state, features, slot):
            slot = release(features, slot)
            destination = _route(state, features, block, now, slot)
    elif phase == RENEGING:
        renege(state, features, block, slot)
        settle_if_needed(state, features, now, state.slots[unsigned(slot)]["node"])
    else:
        if phase == COMPLETING:
            features.visits[unsigned(slot)]["due"] = np.inf
            _complete(state, features, block, now, slot)
        if phase == COMPLETING and has_event_at(state.events, now):
            push(state.events, now, rank_of(state, ROUTING, slot))
        else:
            destination = _route(state, features, block, now, slot)
    if destination == OUT:
        leave_network(state, block, slot, 0)
    elif destination != _STAYS:
        kind = kind or _move_on(state, features, block, slot, destination)
        state.slots[unsigned(slot)]["node"] = destination
        _visit(state, features, block, now, slot, kind)
