"""Arrivals from outside, of any class and in batches. A population is one batch at time 0."""

from numpy import uint64 as unsigned

from detectors.compiled import inlined
from detectors.events import NOWHERE
from netsim.engines.inputs import NO_CLASS
from netsim.engines.kernel.event_list import NOBODY, push
from netsim.engines.kernel.features import Features
from netsim.engines.kernel.state import PHASE_SHIFT, State, admit, await_arrival, pick
from netsim.engines.source import BATCHING


@inlined
def arrive(state: State, features: Features, now: float, index: int) -> int:
    """Admit the source's next customer, and return its slot, or NOBODY if none comes."""
    source = state.sources[unsigned(index)]
    if not source["left"]:
        if not source["population"]:
            await_arrival(state, now, index)
        source["batch_class"] = pick(state, source["classes"])
        if source["batch_class"] == NO_CLASS:
            return NOBODY
        stage = features.stages[
            unsigned(source["node"] * state.clock[0]["classes"] + source["batch_class"])
        ]
        source["left"] = source["population"] or pick(state, stage["batch"])
    source["left"] -= 1
    if source["left"]:
        push(state.events, now, BATCHING << PHASE_SHIFT | index)
    state.slots[unsigned(state.clock[0]["free_slot"])]["class"] = source["batch_class"]
    slot = admit(state)
    features.visits[unsigned(slot)]["home"] = source["node"] if source["population"] else NOWHERE
    return slot
