"""Balking and reneging."""

import numpy as np
from numpy import uint64 as unsigned

from detectors.compiled import inlined
from detectors.events import (
    RENEGE,
    UNSERVED,
    Block,
)
from netsim.engines.kernel.features import (
    SHARING,
    Features,
)
from netsim.engines.kernel.heaps import remove
from netsim.engines.kernel.state import (
    State,
    leave_network,
    pick,
    record,
    stage_of,
)


@inlined
def balks(state: State, features: Features, slot: int) -> bool:
    stage = features.stages[unsigned(stage_of(state, slot))]
    if not stage["balking_entries"]:
        return False
    index = unsigned(state.slots[unsigned(slot)]["node"])
    node = state.nodes[index]
    shares = features.stations[index]["discipline"] == SHARING
    busy = min(node["present"], node["servers"]) if shares else node["busy"]
    if busy < node["servers"]:
        return False
    entry = min(node["present"] - busy, stage["balking_entries"] - 1)
    return pick(state, stage["balking"] + entry) == 1


@inlined
def renege(state: State, features: Features, block: Block, slot: int) -> None:
    holder = state.slots[unsigned(slot)]
    station = features.stations[unsigned(holder["node"])]
    station["waiting"] = remove(features.visits, station["waiting"], slot)
    state.nodes[unsigned(holder["node"])]["present"] -= 1
    features.visits[unsigned(slot)]["due"] = np.inf
    record(state, block, slot, RENEGE, holder["joined"])
    leave_network(state, block, slot, UNSERVED)
