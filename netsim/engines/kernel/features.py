"""What a network keeps beside its State if it has more than FIFO nodes and one class."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned

from detectors.compiled import inlined
from netsim.engines.kernel.event_list import (
    cancel,
    schedule,
)
from netsim.engines.kernel.state import (
    State,
    rank_of,
)

# By their places in the model's RULES.
FIFO, LIFO, RANDOM, SHARING = range(4)
RESTART = 2
SHORTEST = 1

STATION = np.dtype(
    [
        # The first slots of three heaps. Those who share the servers are in the second.
        ("waiting", "i4"),
        ("serving", "i4"),
        ("bound_here", "i4"),
        ("discipline", "i1"),
        ("preemption", "i1"),
        ("when_full", "i1"),
        ("dispatch", "i1"),
        ("may_block", "i8"),
        ("sequence", "f8"),  # Counts up, to put things in order.
        # For processor sharing: the service that one who had always been there would have had
        # and would have missed, and when that was last worked out.
        ("attained", "f8"),
        ("missed", "f8"),
        ("updated", "f8"),
    ]
)
CLASS_AT_NODE = np.dtype(
    [
        ("priority", "f8"),
        ("race", "f8"),  # For random order: the key of the last to be served.
        *((name, "i4") for name in ("racing_with", "patience", "order", "candidates")),
        *((name, "i4") for name in ("next_class", "batch", "balking", "balking_entries")),
    ]
)
VISIT = np.dtype(
    [
        ("priority", "f8"),
        ("key", "f8"),
        ("customer", "i8"),
        *((name, "i4") for name in ("child", "sibling", "before", "destination")),
        ("service", "f8"),
        ("remaining", "f8"),
        ("waited", "f8"),
        ("due", "f8"),  # When its pending event is, if it has one,
        ("phase", "i2"),  # and of what kind.
        ("home", "i2"),
        ("has_started", "i2"),
        ("is_blocked", "i2"),
    ]
)


class Features(NamedTuple):
    stations: np.ndarray
    """One for each node."""
    stages: np.ndarray
    visits: np.ndarray
    """One for each slot."""


@inlined
def set_timer(state: State, features: Features, slot: int, time: float, phase: int) -> None:
    visit = features.visits[unsigned(slot)]
    visit["due"], visit["phase"] = time, phase
    schedule(state.events, time, rank_of(state, phase, slot), len(state.sources) + 1 + slot)


@inlined
def clear_timer(state: State, features: Features, slot: int) -> None:
    visit = features.visits[unsigned(slot)]
    if visit["due"] < np.inf:
        rank = rank_of(state, visit["phase"], slot)
        cancel(state.events, visit["due"], rank, len(state.sources) + 1 + slot)
        visit["due"] = np.inf
