"""Quasi-weak regeneration by a compiled scan, with the points of `QuasiWeakSets`.

There is a cut before customer b + 1 exactly when no collision joins a customer up to b with a
later one. So it is enough to note, for each customer, the highest one that it is joined with,
and to take a running maximum over those who have left.
"""

import math
from typing import NamedTuple

import numpy as np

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
    PREEMPTED,
    RENEGE,
    START,
    Block,
    Layout,
)
from detectors.growth import at_least, ring_of_at_least
from detectors.quasi_weak_sets import Collisions, checked_rule

_NOBODY = -1
_PROGRESS = np.dtype([("oldest", "i8"), ("entered", "i8"), ("reach", "i8"), ("found", "i8")])
_CUSTOMER = np.dtype([("reach", "i8"), ("gone", "?")], align=True)
_NODE = np.dtype([("present", "i8"), ("last_to_collide", "i8"), ("last_to_leave", "i8")])
# Each node has a circular list of the visits that came since its last collision; the others are
# in one group already. Link n heads node n's list, and the slots' links follow the nodes'.
_LINK = np.dtype([("customer", "i8"), ("before", "u4"), ("after", "u4")])


class _State(NamedTuple):
    progress: np.ndarray
    customers: np.ndarray
    nodes: np.ndarray
    links: np.ndarray


class QuasiWeak(Detector):
    """The quasi-weak detector, at the same cost however many customers share a node.

    Parameters
    ----------
    collisions : str
        Whom a customer who must wait collides with: `everyone` at the node, or with `handover`,
        the paper's rule, only the one whose server it takes over.
    """

    name = "quasi-weak"

    def __init__(self, collisions: Collisions = "everyone") -> None:
        self.collisions = checked_rule(collisions)

    def begin(self, layout: Layout) -> None:
        count = len(layout.nodes)
        links = np.zeros(count + 64, _LINK)
        links["before"][:count] = links["after"][:count] = np.arange(count)
        nodes = np.zeros(count, _NODE)
        nodes["last_to_leave"] = _NOBODY
        self._state = _State(np.zeros(1, _PROGRESS), np.zeros(1024, _CUSTOMER), nodes, links)

    def scan(self, block: Block) -> Points:
        progress = self._state.progress[0]
        points = Points.room_for(len(block) + progress["entered"] - progress["oldest"] + 1)
        progress["found"] = 0
        handover = self.collisions == "handover"
        while (done := _scan(block, self._state, handover, points)) < len(block):
            block = block[done:]
            self._make_room(int(block[0]["slot"]))
        return points.first(progress["found"])

    def undecided(self) -> Point:
        return Point(_first_possible_cut(self._state), math.inf)

    def _make_room(self, slot: int) -> None:
        oldest, entered, _, _ = self._state.progress[0].item()
        self._state = self._state._replace(
            customers=ring_of_at_least(self._state.customers, oldest, entered - oldest + 1),
            links=at_least(self._state.links, len(self._state.nodes) + slot + 1),
        )


@inlined
def _customer(state: _State, number: int) -> np.void:
    return state.customers[np.uint64(number & (len(state.customers) - 1))]


@inlined
def _join_customers(state: _State, low: int, high: int) -> None:
    customer = _customer(state, max(low, state.progress[0]["oldest"]))
    customer["reach"] = max(customer["reach"], high)


@inlined
def _collide_with_everyone(state: _State, head: np.uint32, customer: int) -> None:
    node = state.nodes[head]
    low = high = customer
    newcomers, index = 0, state.links[head]["after"]
    while index != head:
        link = state.links[index]
        low, high = min(low, link["customer"]), max(high, link["customer"])
        following = link["after"]
        link["before"] = link["after"] = index
        newcomers, index = newcomers + 1, following
    state.links[head]["before"] = state.links[head]["after"] = head
    if node["present"] > newcomers:
        low, high = min(low, node["last_to_collide"]), max(high, node["last_to_collide"])
    node["last_to_collide"] = customer
    _join_customers(state, low, high)


@inlined
def _arrive(state: _State, head: np.uint32, index: np.uint32, customer: int) -> None:
    link, following = state.links[index], state.links[head]["after"]
    link["customer"], link["before"], link["after"] = customer, head, following
    state.links[following]["before"] = state.links[head]["after"] = index
    state.nodes[head]["present"] += 1


@inlined
def _depart(state: _State, head: np.uint32, index: np.uint32) -> None:
    link = state.links[index]
    state.links[link["before"]]["after"] = link["after"]
    state.links[link["after"]]["before"] = link["before"]
    state.nodes[head]["present"] -= 1


@inlined
def _enter(state: _State, row: np.void, points: Points) -> None:
    """Retire the groups that have left, with a point for each, and admit the newcomer."""
    progress = state.progress[0]
    oldest, reach, found = progress["oldest"], progress["reach"], progress["found"]
    if row["customer"] == 0:
        points.customers[0], points.times[0], found = 0, row["time"], 1
    while oldest < progress["entered"] and _customer(state, oldest)["gone"]:
        reach = max(reach, _customer(state, oldest)["reach"])
        oldest += 1
        points.customers[found], points.times[found] = oldest, row["time"]
        found += reach < oldest
    progress["oldest"], progress["reach"], progress["found"] = oldest, reach, found
    progress["entered"] += 1
    newcomer = _customer(state, row["customer"])
    newcomer["reach"], newcomer["gone"] = row["customer"], False


@kernel
def _scan(block: Block, state: _State, handover: bool, points: Points) -> int:
    """Scan until the block ends or an array is too small; return the rows done."""
    progress = state.progress[0]
    for position in range(len(block)):
        row = block[position]
        kind, customer = row["kind"], row["customer"]
        head, index = np.uint32(row["node"]), np.uint32(len(state.nodes) + row["slot"])
        if index >= len(state.links):
            return position
        if kind & ENTER:
            if progress["entered"] - progress["oldest"] == len(state.customers):
                return position
            _enter(state, row, points)
            if kind & IN_BATCH:
                _join_customers(state, customer - 1, customer)
        if kind & JOIN:
            _arrive(state, head, index, customer)
            if not (kind & START or handover):
                _collide_with_everyone(state, head, customer)
        elif kind & ENDS_VISIT:
            if kind & (PREEMPTED | RENEGE):
                _collide_with_everyone(state, head, customer)
            if not kind & RENEGE:
                state.nodes[head]["last_to_leave"] = customer
            _depart(state, head, index)
        elif kind & (LOST | CONTACT | EXIT):
            if kind & (LOST | CONTACT):
                _collide_with_everyone(state, head, customer)
            if kind & EXIT:
                _customer(state, customer)["gone"] = True
        elif handover and kind & START:
            predecessor = state.nodes[head]["last_to_leave"]
            if predecessor != _NOBODY:
                _join_customers(state, min(customer, predecessor), max(customer, predecessor))
    return len(block)


@kernel
def _first_possible_cut(state: _State) -> int:
    progress = state.progress[0]
    reach = progress["reach"]
    for number in range(progress["oldest"], progress["entered"]):
        reach = max(reach, _customer(state, number)["reach"])
        if reach <= number:
            return number + 1
    return progress["entered"]
