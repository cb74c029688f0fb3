"""The choice of the next node: at random, the shortest queue, or in turn."""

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
def next_node(state: State, features: Features, slot: int) -> int:
    """Or DISPATCHED, for the shortest queue, which is chosen only as the customer moves."""
    stage = unsigned(stage_of(state, slot))
    destination = pick(state, state.stages[stage]["routing"])
    station = features.stations[unsigned(state.slots[unsigned(slot)]["node"])]
    if destination != DISPATCHED or station["dispatch"] == SHORTEST:
        return destination
    candidates = state.choices[unsigned(features.stages[stage]["candidates"])]
    turn, candidates["turn"] = candidates["turn"], (candidates["turn"] + 1) % candidates["count"]
    state.clock[0]["out_of_turn"] += int(candidates["turn"] != 0) - int(turn != 0)
    return state.outcomes[unsigned(candidates["first"] + turn)]["value"]


@inlined
def shortest(state: State, features: Features, block: Block, slot: int, held: int) -> int:
    """`held` is the node whose server the customer still has, where it does not count itself."""
    stage = features.stages[unsigned(stage_of(state, slot))]
    candidates = state.choices[unsigned(stage["candidates"])]
    first, fewest, ties = candidates["first"], 1 << 62, 0
    for place in range(first, first + candidates["count"]):
        index = state.outcomes[unsigned(place)]["value"]
        record_contact(state, block, slot, index)
        present = state.nodes[unsigned(index)]["present"] - (index == held)
        ties, fewest = (1, present) if present < fewest else (ties + (present == fewest), fewest)
    skipped, index = int(draw(state, candidates["draws"]) * ties), OUT
    for place in range(first, first + candidates["count"]):
        index = state.outcomes[unsigned(place)]["value"]
        skipped -= state.nodes[unsigned(index)]["present"] - (index == held) == fewest
        if skipped < 0:
            break
    return index
