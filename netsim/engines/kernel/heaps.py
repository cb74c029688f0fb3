"""Pairing heaps of visits, in order of priority, key and customer.

A visit is in one heap at most, and holds its own links, so a heap needs no memory of its own.
See Fredman, Sedgewick, Sleator and Tarjan, The Pairing Heap.
"""

import numpy as np
from numpy import uint64 as unsigned

from detectors.compiled import inlined
from netsim.engines.kernel.event_list import (
    NOBODY,
)


@inlined
def _link(visits: np.ndarray, one: int, other: int) -> int:
    """Join two heaps, and return the root."""
    a, b = visits[unsigned(one)], visits[unsigned(other)]
    by_key = (b["key"] < a["key"]) | ((b["key"] == a["key"]) & (b["customer"] < a["customer"]))
    swap = (b["priority"] < a["priority"]) | ((b["priority"] == a["priority"]) & by_key)
    root, below = (other, one) if swap else (one, other)
    parent, child = visits[unsigned(root)], visits[unsigned(below)]
    child["sibling"], child["before"] = parent["child"], root
    if parent["child"] != NOBODY:
        visits[unsigned(parent["child"])]["before"] = below
    parent["child"] = below
    return root


@inlined
def insert(visits: np.ndarray, root: int, slot: int, priority: float, key: float) -> int:
    visit = visits[unsigned(slot)]
    visit["priority"], visit["key"], visit["child"] = priority, key, NOBODY
    return slot if root == NOBODY else _link(visits, root, slot)


@inlined
def _join_children(visits: np.ndarray, slot: int) -> int:
    """In pairs from the left, and then those from the right."""
    child, pairs = visits[unsigned(slot)]["child"], NOBODY
    while child != NOBODY:
        pair, second = child, visits[unsigned(child)]["sibling"]
        child = second
        if second != NOBODY:
            child = visits[unsigned(second)]["sibling"]
            pair = _link(visits, pair, second)
        visits[unsigned(pair)]["sibling"], pairs = pairs, pair
    root = NOBODY
    while pairs != NOBODY:
        pair, pairs = pairs, visits[unsigned(pairs)]["sibling"]
        root = pair if root == NOBODY else _link(visits, root, pair)
    return root


@inlined
def remove(visits: np.ndarray, root: int, slot: int) -> int:
    """Take out any visit, and return the new root."""
    rest, visit = _join_children(visits, slot), visits[unsigned(slot)]
    if slot == root:
        return rest
    before = visits[unsigned(visit["before"])]
    if before["child"] == slot:
        before["child"] = visit["sibling"]
    else:
        before["sibling"] = visit["sibling"]
    if visit["sibling"] != NOBODY:
        visits[unsigned(visit["sibling"])]["before"] = visit["before"]
    return root if rest == NOBODY else _link(visits, root, rest)
