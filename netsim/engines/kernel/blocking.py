"""Blocking after service: a customer keeps its server until its next node has room."""

from numpy import uint64 as unsigned

from detectors.compiled import inlined
from detectors.events import (
    BLOCKED,
    Block,
)
from netsim.engines.inputs import OUT
from netsim.engines.kernel.event_list import (
    NOBODY,
)
from netsim.engines.kernel.features import (
    Features,
)
from netsim.engines.kernel.heaps import insert, remove
from netsim.engines.kernel.state import (
    State,
    record,
    record_contact,
)


@inlined
def needs_room(features: Features, destination: int) -> bool:
    return destination != OUT and features.stations[unsigned(destination)]["when_full"] != 0


@inlined
def is_held_back(state: State, slot: int, destination: int) -> bool:
    """One who comes back to its own node makes room there itself."""
    node = state.nodes[unsigned(destination)]
    return (
        node["present"] >= node["capacity"] and destination != state.slots[unsigned(slot)]["node"]
    )


@inlined
def hold(state: State, features: Features, block: Block, slot: int, destination: int) -> None:
    station, joined = (
        features.stations[unsigned(destination)],
        state.slots[unsigned(slot)]["joined"],
    )
    features.visits[unsigned(slot)]["is_blocked"] = 1
    station["sequence"] += 1
    station["bound_here"] = insert(
        features.visits, station["bound_here"], slot, 0.0, station["sequence"]
    )
    record(state, block, slot, BLOCKED, joined)
    record_contact(state, block, slot, destination)


@inlined
def can_release(state: State, features: Features, index: int) -> bool:
    node = state.nodes[unsigned(index)]
    return (
        features.stations[unsigned(index)]["bound_here"] != NOBODY
        and node["present"] < node["capacity"]
    )


@inlined
def release(features: Features, index: int) -> int:
    """Return the slot of the one who has been blocked longest by this node."""
    station = features.stations[unsigned(index)]
    slot = station["bound_here"]
    station["bound_here"] = remove(features.visits, slot, slot)
    return slot
