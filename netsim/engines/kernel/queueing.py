"""Who waits, in what order, and who is served: disciplines, priorities and pre-emption."""

from numpy import uint64 as unsigned

from detectors.compiled import inlined
from detectors.events import (
    CONTACT,
    DEFERRED,
    RESUME,
    START,
    SUSPEND,
    Block,
)
from netsim.engines.kernel.event_list import (
    NOBODY,
    has_event_at,
)
from netsim.engines.kernel.features import (
    FIFO,
    LIFO,
    RANDOM,
    RESTART,
    Features,
    clear_timer,
    set_timer,
)
from netsim.engines.kernel.heaps import insert, remove
from netsim.engines.kernel.state import (
    PHASE_SHIFT,
    SLOT_BITS,
    State,
    draw,
    record,
    stage_of,
)
from netsim.engines.source import (
    COMPLETING,
)

_AT_HEAD = -(2.0**52)  # Below the key of every newcomer.


@inlined
def enqueue(state: State, features: Features, slot: int) -> None:
    station = features.stations[unsigned(state.slots[unsigned(slot)]["node"])]
    stage = features.stages[unsigned(stage_of(state, slot))]
    station["sequence"] += 1
    key = -station["sequence"] if station["discipline"] == LIFO else station["sequence"]
    if station["discipline"] == RANDOM:
        # Of exponential clocks, each is as likely as any other to ring next, however old it is.
        key = features.stages[unsigned(stage["racing_with"])]["race"] + draw(state, stage["order"])
    station["waiting"] = insert(features.visits, station["waiting"], slot, stage["priority"], key)


@inlined
def start_service(
    state: State, features: Features, block: Block, now: float, slot: int, kind: int
) -> None:
    holder, visit = state.slots[unsigned(slot)], features.visits[unsigned(slot)]
    station = features.stations[unsigned(holder["node"])]
    state.nodes[unsigned(holder["node"])]["busy"] += 1
    kind |= RESUME if visit["has_started"] else START | (DEFERRED if station["preemption"] else 0)
    record(state, block, slot, kind, holder["joined"])
    visit["has_started"], visit["waited"] = 1, visit["waited"] + state.clock[0]["now"]
    set_timer(state, features, slot, now + visit["remaining"], COMPLETING)
    if station["preemption"]:
        station["sequence"] += 1
        worst_first = -features.stages[unsigned(stage_of(state, slot))]["priority"]
        station["serving"] = insert(
            features.visits, station["serving"], slot, worst_first, -station["sequence"]
        )


@inlined
def end_service(state: State, features: Features, block: Block, slot: int) -> None:
    station = features.stations[unsigned(state.slots[unsigned(slot)]["node"])]
    if station["preemption"]:
        station["serving"] = remove(features.visits, station["serving"], slot)
        waited = features.visits[unsigned(slot)]["waited"]
        record(state, block, slot, DEFERRED, 0.0)["elapsed"] = max(waited, 0)


@inlined
def _has_service_ending(state: State, features: Features, now: float, index: int) -> bool:
    """Of those that began before this instant."""
    cursor = state.events.cursor[0]
    if has_event_at(state.events, now):
        for place in range(cursor["top_is_spent"], cursor["size"]):
            event = state.events.heap[unsigned(place)]
            if event["time"] == now and event["rank"] >> PHASE_SHIFT == COMPLETING:
                slot = unsigned(event["rank"] & ((1 << SLOT_BITS) - 1))
                if state.slots[slot]["node"] == index and features.visits[slot]["remaining"] > 0:
                    return True
    return False


@inlined
def can_serve(state: State, features: Features, now: float, index: int) -> bool:
    """Whether the head of the queue can have a free server, or take one.

    It takes none until the services that end here in this instant have ended.
    """
    node, station = state.nodes[unsigned(index)], features.stations[unsigned(index)]
    if station["waiting"] == NOBODY or node["busy"] > node["servers"]:
        return False
    if node["busy"] < node["servers"]:
        return True
    return (
        station["serving"] != NOBODY
        and features.visits[unsigned(station["waiting"])]["priority"]
        < -features.visits[unsigned(station["serving"])]["priority"]
        and not _has_service_ending(state, features, now, index)
    )


@inlined
def must_let_head_start(state: State, features: Features, now: float, slot: int) -> bool:
    """Whether a newcomer could take the server that is the head's, or find it free and not balk."""
    index = state.slots[unsigned(slot)]["node"]
    station = features.stations[unsigned(index)]
    stage = features.stages[unsigned(stage_of(state, slot))]
    if not can_serve(state, features, now, index):
        return False
    outranks = stage["priority"] < features.visits[unsigned(station["waiting"])]["priority"]
    overtakes = station["discipline"] != FIFO or (outranks and not station["preemption"])
    return overtakes or stage["balking_entries"] > 0


@inlined
def _suspend(state: State, features: Features, block: Block, now: float, index: int) -> None:
    station = features.stations[unsigned(index)]
    slot = station["serving"]
    visit = features.visits[unsigned(slot)]
    visit["remaining"] = (
        visit["service"] if station["preemption"] == RESTART else visit["due"] - now
    )
    visit["waited"] -= state.clock[0]["now"]
    clear_timer(state, features, slot)
    record(state, block, slot, SUSPEND | CONTACT, state.slots[unsigned(slot)]["joined"])
    state.nodes[unsigned(index)]["busy"] -= 1
    station["serving"] = remove(features.visits, slot, slot)
    station["sequence"] += 1
    key = _AT_HEAD - station["sequence"]
    station["waiting"] = insert(features.visits, station["waiting"], slot, -visit["priority"], key)


@inlined
def serve_head(state: State, features: Features, block: Block, now: float, index: int) -> None:
    node, station = state.nodes[unsigned(index)], features.stations[unsigned(index)]
    if node["busy"] == node["servers"]:
        _suspend(state, features, block, now, index)
    slot = station["waiting"]
    visit, stage = features.visits[unsigned(slot)], features.stages[unsigned(stage_of(state, slot))]
    if not visit["has_started"]:
        features.stages[unsigned(stage["racing_with"])]["race"] = visit["key"]
    station["waiting"] = remove(features.visits, slot, slot)
    clear_timer(state, features, slot)
    start_service(state, features, block, now, slot, 0)
