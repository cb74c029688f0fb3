"""Weak regeneration, by trials against a barrier.

A trial starts at an arrival, and splits the customers into the old, who came before, and the
new. The barrier lends each server to the old up to its offset, and to the new from then on. While
both sides keep to their own servers neither can delay the other. So a trial that succeeds tells
one thing about the old and another about the new, and the new regenerate.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from detectors.barrier import Barrier
from detectors.base import Detector, Point, Points
from detectors.compiled import inlined, kernel
from detectors.events import (
    CONTACT,
    ENDS_VISIT,
    ENTER,
    EXIT,
    IN_BATCH,
    JOIN,
    LOST,
    NOWHERE,
    PREEMPTED,
    RENEGE,
    START,
    Block,
    Cut,
    Layout,
)

LONGEST_TRIAL = 200_000
"""New customers at which a trial fails, since a run must hold a trial's events until it ends."""

_ANY = 2**62
_IDLE = -1
_ROUNDING = 2.0**-50  # Of the clock. An event this near to an offset is at the same instant.

_TRIAL = np.dtype(
    [
        ("first", "i8"),  # The first new customer, or _IDLE between trials.
        ("began", "f8"),
        ("step", "i8"),  # The next to take,
        ("due", "f8"),  # and when.
        ("old_inside", "i8"),
        ("inside", "i8"),
        ("crowded", "i8"),  # Nodes with more customers than a trial may start with.
    ]
)
# The last three fields hold for the trial named in `first`. They are set when that trial first
# meets the node, so that starting a trial costs the same in a network of any size.
_NODE = np.dtype(
    [
        ("present", "i8"),
        ("most_old_at_first", "i8"),
        ("most_new_at_first", "i8"),
        ("first", "i8"),
        ("new", "i8"),
        ("most_old", "i8"),
        ("most_new", "i8"),
    ]
)
# The limits that a node has from an offset on, in order of time. The last step is the horizon.
_STEP = np.dtype([("offset", "f8"), ("node", "i8"), ("most_old", "i8"), ("most_new", "i8")])


class _State(NamedTuple):
    trial: np.ndarray
    nodes: np.ndarray
    """The first stands for no node at all."""
    steps: np.ndarray


class Weak(Detector):
    """The weak detector. Its cycles by customer are independent, and by time one-dependent.

    Parameters
    ----------
    barrier : Barrier
        Any that was chosen without seeing the run that it cuts. `netsim.fit_barrier` fits one.
    """

    name = "weak"
    regeneration = "proven"
    cuts: Mapping[Cut, int | None] = {"customer": 0, "time": 1}

    def __init__(self, barrier: Barrier) -> None:
        if not isinstance(barrier, Barrier):
            raise ValueError(
                f"Weak needs a Barrier, not a {type(barrier).__name__}; "
                "netsim.fit_barrier(network) fits one, and Barrier(offsets, horizon) builds one"
            )
        self.barrier = barrier

    def begin(self, layout: Layout) -> None:
        self.barrier.check(layout)
        self._state = _initial_state(self.barrier, layout)

    def scan(self, block: Block) -> Points:
        points = Points.room_for(len(block) + 1)
        return points.first(_scan(block, self._state, self.layout.restart_index, points))

    def undecided(self) -> Point | None:
        first = int(self._state.trial[0]["first"])
        return None if first == _IDLE else Point(first, math.inf)


def _limits(kept: int, servers: float) -> tuple[int, int]:
    """The most old and new customers at a node where the old still keep so many servers."""
    if servers >= _ANY:
        return _ANY, _ANY
    return _ANY if kept == servers else kept, int(servers) - kept if kept else _ANY


def _initial_state(barrier: Barrier, layout: Layout) -> _State:
    at_first, steps = [(_ANY, _ANY)], []
    for index, (name, servers) in enumerate(zip(layout.nodes, layout.servers, strict=True), 1):
        offsets = barrier.offsets.get(name, ())
        at_first.append(_limits(len(offsets), servers))
        steps += [
            (offset, index, *_limits(kept, servers))
            for kept, offset in enumerate(offsets)
            if offset < (offsets[kept - 1] if kept else barrier.horizon)
        ]
    steps = [*sorted(steps), (barrier.horizon, 0, _ANY, _ANY)]
    trial, nodes = np.zeros(1, _TRIAL), np.zeros(len(at_first), _NODE)
    trial["first"], trial["due"], nodes["first"] = _IDLE, math.inf, _IDLE
    nodes["most_old_at_first"], nodes["most_new_at_first"] = np.transpose(at_first)
    return _State(trial, nodes, np.array(steps, _STEP))


@inlined
def _stop(trial: np.void) -> None:
    trial["first"], trial["due"] = _IDLE, math.inf


@inlined
def _await_step(state: _State, step: int) -> None:
    trial = state.trial[0]
    time = trial["began"] + state.steps[np.uint64(step)]["offset"]
    trial["step"], trial["due"] = step, time - abs(time) * _ROUNDING


@inlined
def _meet(node: np.void, first: int) -> None:
    met = node["first"] == first
    node["new"] *= met
    node["most_old"] = node["most_old"] if met else node["most_old_at_first"]
    node["most_new"] = node["most_new"] if met else node["most_new_at_first"]
    node["first"] = first


@inlined
def _take_steps(state: _State, now: float, points: Points, found: int) -> int:
    """Pass the offsets up to now, and add a point if the trial reaches its horizon."""
    trial = state.trial[0]
    while trial["due"] <= now:
        step = state.steps[np.uint64(trial["step"])]
        if trial["step"] == len(state.steps) - 1:
            points.customers[found] = trial["first"]
            points.times[found] = min(trial["began"] + step["offset"], now)
            _stop(trial)
            return found + (trial["old_inside"] == 0)
        node = state.nodes[np.uint64(step["node"])]
        _meet(node, trial["first"])
        node["most_old"], node["most_new"] = step["most_old"], step["most_new"]
        if node["present"] - node["new"] > node["most_old"]:
            _stop(trial)
        else:
            _await_step(state, trial["step"] + 1)
    return found


@inlined
def _start(state: _State, row: np.void) -> None:
    trial = state.trial[0]
    trial["first"], trial["began"] = row["customer"], row["time"]
    trial["old_inside"] = trial["inside"]
    _await_step(state, 0)


@inlined
def _breaches(trial: np.void, node: np.void, row: np.void, change: int) -> bool:
    """Count the event for its side. It has no branches, as they would be hard to predict."""
    kind, is_new = row["kind"], row["customer"] >= trial["first"]
    _meet(node, trial["first"])
    node["new"] += change * is_new
    trial["old_inside"] -= (kind & EXIT != 0) & (not is_new)
    # One who is turned away counts as being there, or one side could cause that for the other.
    turned_away = kind & (LOST | PREEMPTED | RENEGE | CONTACT) != 0
    new = node["new"] + (turned_away & is_new)
    old = node["present"] + turned_away - new
    # A network's sides cannot collide within their limits, but an external model's may.
    collides = turned_away | (kind & (JOIN | START) == JOIN)
    return (
        (old > node["most_old"])
        | (new > node["most_new"])
        | (collides & (old > 0) & (new > 0))
        | (row["customer"] - trial["first"] >= LONGEST_TRIAL)
    )


@kernel
def _scan(block: Block, state: _State, restart_node: int, points: Points) -> int:
    trial, found = state.trial[0], 0
    for row in block:
        kind, node = row["kind"], state.nodes[np.uint64(row["node"] + 1)]
        enters = kind & ENTER != 0
        restarts = (restart_node == NOWHERE) | (row["node"] == restart_node)
        may_start = enters & restarts & (kind & IN_BATCH == 0)
        # The second round is for a trial that starts here, and ends at once if its horizon is 0.
        while True:
            found = _take_steps(state, row["time"], points, found)
            if not (may_start & (trial["first"] == _IDLE) & (trial["crowded"] == 0)):
                break
            _start(state, row)
            may_start = False
        change = int(kind & JOIN != 0) - int(kind & ENDS_VISIT != 0)
        before, most = node["present"], node["most_old_at_first"]
        node["present"] = before + change
        trial["crowded"] += int(before + change > most) - int(before > most)
        trial["inside"] += int(enters) - int(kind & EXIT != 0)
        if trial["first"] != _IDLE and _breaches(trial, node, row, change):
            _stop(trial)
    return found
