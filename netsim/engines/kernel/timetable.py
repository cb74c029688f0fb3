"""Changes of shift, and the closing of a day."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned

from detectors.compiled import inlined
from detectors.events import (
    CLOSE,
    DUTY,
    END,
    NOWHERE,
    OPEN,
    Block,
)
from netsim.engines.inputs import CLOSING
from netsim.engines.kernel import fifo
from netsim.engines.kernel.event_list import (
    schedule,
)
from netsim.engines.kernel.features import (
    SHARING,
    Features,
)
from netsim.engines.kernel.general import settle_if_needed
from netsim.engines.kernel.sharing import pause_sharing, resume_sharing
from netsim.engines.kernel.state import (
    PHASE_SHIFT,
    State,
    ask_to_settle,
    record_marker,
)
from netsim.engines.source import (
    SHIFTING,
)

CHANGE = np.dtype([("time", "f8"), ("node", "i8"), ("servers", "i8")])
PLACE = np.dtype([("next", "i8"), ("lap", "f8"), ("period", "f8"), ("is_closed", "i8")])


class Timetable(NamedTuple):
    place: np.ndarray
    """One PLACE. Its period is 0 if the day closes."""
    changes: np.ndarray


@inlined
def _await_change(state: State, timetable: Timetable) -> None:
    place = timetable.place[0]
    time = place["lap"] * place["period"] + timetable.changes[unsigned(place["next"])]["time"]
    schedule(state.events, time, SHIFTING << PHASE_SHIFT, len(state.sources))


@inlined
def open_day(state: State, timetable: Timetable, block: Block) -> None:
    place = timetable.place[0]
    place["next"] = place["is_closed"] = 0
    if not place["period"]:
        record_marker(state, block, OPEN, NOWHERE, 0)
    _await_change(state, timetable)


@inlined
def _staff(state: State, features: Features | None, now: float, index: int, servers: int) -> None:
    node = state.nodes[unsigned(index)]
    if features is None:
        node["servers"] = servers
        if fifo.can_start(node):
            ask_to_settle(state, now, index)
    elif features.stations[unsigned(index)]["discipline"] == SHARING:
        pause_sharing(state, features, now, index)
        node["servers"] = servers
        resume_sharing(state, features, now, index)
    else:
        node["servers"] = servers
        settle_if_needed(state, features, now, index)


@inlined
def make_change(
    state: State, timetable: Timetable, features: Features | None, block: Block, now: float
) -> None:
    place = timetable.place[0]
    change = timetable.changes[unsigned(place["next"])]
    if change["node"] == CLOSING:
        place["is_closed"] = 1
        record_marker(state, block, CLOSE, NOWHERE, 0)
        return
    record_marker(state, block, DUTY, change["node"], change["servers"])
    _staff(state, features, now, change["node"], change["servers"])
    place["next"] = (place["next"] + 1) % len(timetable.changes)
    place["lap"] += place["next"] == 0
    _await_change(state, timetable)


@inlined
def end_day_if_over(state: State, timetable: Timetable, block: Block) -> None:
    """No event is pending then, so the next day can start the clock again."""
    clock = state.clock[0]
    if timetable.place[0]["is_closed"] and clock["inside"] == 0:
        record_marker(state, block, END, NOWHERE, 0)
        clock["is_open"] = 0
