"""A state to begin cycles at, where no arrival can: the one that a pilot enters most often."""

from collections import Counter

import numpy as np

from detectors.events import ENDS_VISIT, ENTER, JOIN, Block
from detectors.recurrent_state import RecurrentState, StateCodes
from netsim.analysis.selection import CycleRate
from netsim.networks.pilot import Pilot
from netsim.run.settings import Settings

_MOST_TRIED = 50


def recurrent_state(pilot: Pilot, settings: Settings) -> tuple[RecurrentState, CycleRate] | None:
    """None if no state that the pilot entered often is a regeneration state."""
    if not pilot.properties.has_recurrent_states:
        return None
    events = pilot.events
    codes = StateCodes(pilot.layout).of(events)
    # A time that is counted as it ends began in an earlier cycle.
    counts_times = settings.quantiles or settings.tails or settings.service_level
    for code, _ in Counter(codes[codes != 0].tolist()).most_common(_MOST_TRIED):
        rows = np.flatnonzero(codes == code)
        if _regenerates(pilot, events[: rows[0] + 1]):
            cuts = np.cumsum(events["kind"] & ENTER != 0)[rows]
            detector = RecurrentState(code, lag=None if counts_times else 0)
            return detector, CycleRate(cuts, pilot.customers, settings.pool or 1)
    return None


def _regenerates(pilot: Pilot, events: Block) -> bool:
    """Whether the state after these events does."""
    stages = list(pilot.network._traffic.all_stages.values())
    places = events["node"].astype(int) * (len(pilot.layout.classes) or 1) + events["visit_class"]
    changes = (events["kind"] & JOIN != 0).astype(int) - (events["kind"] & ENDS_VISIT != 0)
    counts = np.bincount(places, changes, len(stages)).astype(int).tolist()
    return pilot.properties.is_whole_state(
        dict(zip(stages, counts, strict=True)), stages[places[-1]]
    )
