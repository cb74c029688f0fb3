"""Processor sharing, in virtual time.

All who are present advance alike, so each is done when the service attained at the node reaches a
level that is known as it joins. Only the first to be done has an event. A visit's wait is the time
that it loses by sharing.
"""

import numpy as np
from numpy import uint64 as unsigned

from detectors.compiled import inlined
from detectors.events import (
    DEFERRED,
    LEAVE,
    START,
    Block,
)
from netsim.engines.kernel.event_list import (
    NOBODY,
)
from netsim.engines.kernel.features import (
    Features,
    clear_timer,
    set_timer,
)
from netsim.engines.kernel.heaps import insert, remove
from netsim.engines.kernel.state import (
    State,
    record,
    record_contact,
)
from netsim.engines.source import (
    COMPLETING,
    NEGLIGIBLE,
)


@inlined
def _speed(node: np.void) -> float:
    return min(1.0, node["servers"] / node["present"])


@inlined
def pause_sharing(state: State, features: Features, now: float, index: int) -> None:
    """Bring the node up to now, before its number of customers or servers changes."""
    node, station = state.nodes[unsigned(index)], features.stations[unsigned(index)]
    if station["serving"] == NOBODY:
        station["attained"] = station["missed"] = 0
    else:
        span = now - station["updated"]
        station["attained"] += span * _speed(node)
        station["missed"] += span * (1 - _speed(node))
        clear_timer(state, features, station["serving"])
    station["updated"] = now


@inlined
def resume_sharing(state: State, features: Features, now: float, index: int) -> None:
    node, station = state.nodes[unsigned(index)], features.stations[unsigned(index)]
    if station["serving"] == NOBODY:
        return
    first = station["serving"]
    visit = features.visits[unsigned(first)]
    left = max(visit["key"] - station["attained"], 0)
    received = station["attained"] - (visit["key"] - visit["service"])
    # A service that ends just as the last server leaves does not wait for the next shift.
    if node["servers"] or left < NEGLIGIBLE * received:
        due = now + left / _speed(node) if node["servers"] else now
        set_timer(state, features, first, due, COMPLETING)


@inlined
def start_sharing(
    state: State, features: Features, block: Block, now: float, slot: int, kind: int
) -> None:
    holder, visit = state.slots[unsigned(slot)], features.visits[unsigned(slot)]
    index = holder["node"]
    node, station = state.nodes[unsigned(index)], features.stations[unsigned(index)]
    pause_sharing(state, features, now, index)
    node["present"] += 1
    visit["waited"], level = -station["missed"], station["attained"] + visit["service"]
    station["serving"] = insert(features.visits, station["serving"], slot, 0.0, level)
    record(state, block, slot, kind | START | DEFERRED, holder["joined"])
    if node["present"] > node["servers"]:
        record_contact(state, block, slot, index)
    resume_sharing(state, features, now, index)


@inlined
def end_sharing(state: State, features: Features, block: Block, now: float, slot: int) -> None:
    holder, visit = state.slots[unsigned(slot)], features.visits[unsigned(slot)]
    index = holder["node"]
    station = features.stations[unsigned(index)]
    pause_sharing(state, features, now, index)
    station["attained"] = max(station["attained"], visit["key"])
    station["serving"] = remove(features.visits, slot, slot)
    waited = (visit["waited"] + station["missed"]) / state.clock[0]["ticks_per_unit"]
    record(state, block, slot, DEFERRED, 0.0)["elapsed"] = waited
    record(state, block, slot, LEAVE, holder["joined"])
    state.nodes[unsigned(index)]["present"] -= 1
    resume_sharing(state, features, now, index)
