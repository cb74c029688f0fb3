"""The choice of the next node: at random, the shortest queue, or in turn."""

import numpy as np
from numpy import uint64 as unsigned

from detectors.compiled import inlined
from detectors.events import (
    Block,
)
from netsim.engines.inputs import DISPATCHED, OUT
from netsim.engines.kernel.features import (
    SHORTEST,
    Features,
)
from netsim.engines.kernel.state import (
    State,
    draw,
    pick,
    record_contact,
    stage_of,
)


@inlined
def next_node(state: State, features: Features, block: Block, slot: int) -> int:
    stage = unsigned(stage_of(state, slot))
    destination = pick(state, state.stages[stage]["routing"])
    if destination != DISPATCHED:
        return destination
    candidates = state.choices[unsigned(features.stages[stage]["candidates"])]
    if features.stations[unsigned(state.slots[unsigned(slot)]["node"])]["dispatch"] == SHORTEST:
        return _shortest(state, block, slot, candidates)
    turn, candidates["turn"] = candidates["turn"], (candidates["turn"] + 1) % candidates["count"]
    state.clock[0]["out_of_turn"] += int(candidates["turn"] != 0) - int(turn != 0)
    return state.outcomes[unsigned(candidates["first"] + turn)]["value"]


@inlined
def _shortest(state: State, block: Block, slot: int, candidates: np.void) -> int:
    first, fewest, ties = candidates["first"], 1 << 62, 0
    for place in range(first, first + candidates["count"]):
        index = state.outcomes[unsigned(place)]["value"]
        record_contact(state, block, slot, index)
        present = state.nodes[unsigned(index)]["present"]
        ties, fewest = (1, present) if present < fewest else (ties + (present == fewest), fewest)
    skipped, index = int(draw(state, candidates["draws"]) * ties), OUT
    for place in range(first, first + candidates["count"]):
        index = state.outcomes[unsigned(place)]["value"]
        skipped -= state.nodes[unsigned(index)]["present"] == fewest
        if skipped < 0:
            break
    return index
