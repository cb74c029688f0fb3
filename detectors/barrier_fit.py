"""Fit a barrier to a stretch of events, which must then be left out of the run that it cuts.

Every weak point is a quasi-weak cut, and each cut has a box of the offsets that would admit it.
Coordinate ascent finds offsets within many boxes, under each of a few caps on the horizon. Long
trials stand in each other's way, so the candidates are then judged by the points that they give.
"""

import math
from collections import defaultdict

import numpy as np

from detectors.barrier import Barrier
from detectors.barrier_boxes import NEVER, Boxes, Servers, boxes_at, scale_up_to
from detectors.base import Detector, Points
from detectors.classic import Classic
from detectors.compiled import inlined, kernel
from detectors.events import ENTER, NOWHERE, Block, Layout, entries
from detectors.quasi_weak import QuasiWeak
from detectors.weak import Weak

_CAPS = (0.1, 0.4, 0.72, 0.93)
"""Each cap on the horizon gives this share of the cuts' old customers time to leave."""
_MISS_DISCOUNTS = (1.0, 0.6, 0.5, 0.4, 0.3)
"""A box counts for this share for each other server that misses it, sweep by sweep."""
_MOST_MISSES = 31
_PLATEAU = 0.01  # Of a server's range of scores: levels this near to its best are as good.


def fit(block: Block, layout: Layout) -> Barrier:
    """The barrier that gives most points in a run's first events; zeros if none beats them."""
    cuts, waits = _cuts(block, layout)
    if not waits.any():
        return Barrier()
    scale = scale_up_to(1.02 * np.quantile(waits[waits > 0], 0.97))
    cuts = cuts[block["time"][cuts] + scale[-1] < block["time"][-1]]
    if len(cuts) == 0:
        return Barrier()
    boxes, servers = boxes_at(cuts, block, layout, scale)
    cleared = boxes.cleared[(boxes.cleared > 0) & (boxes.cleared < NEVER)]
    caps = np.unique(np.quantile(cleared, _CAPS, method="higher")) if len(cleared) else cleared
    candidates = (_barrier(*_ascend(boxes, servers, cap), servers, layout, scale) for cap in caps)

    # A candidate is judged on the events that it was fitted to, so it must win by a margin.
    classic = len(points_in(block, layout, Classic()).times)
    best, most = Barrier(), classic + math.sqrt(classic)
    for barrier in dict.fromkeys(candidates):
        if (found := len(points_in(block, layout, Weak(barrier)).times)) > most:
            best, most = barrier, found
    return best


def best_possible(block: Block, cuts: Points) -> np.ndarray:
    """The customers of as many of these quasi-weak cuts as any barrier could admit.

    A trial lasts until its old customers have left, and the next cannot start before.
    """
    arrivals = entries(block)["time"][cuts.customers]
    following = np.searchsorted(arrivals, cuts.times).tolist()
    chosen, index = [], 0
    while index < len(following):
        chosen.append(index)
        index = max(index + 1, following[index])
    return cuts.customers[chosen]


def points_in(block: Block, layout: Layout, detector: Detector) -> Points:
    detector.reset(layout)
    return detector.scan(block)


def _cuts(block: Block, layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the quasi-weak cuts at which a trial may start, and how late each was known."""
    cuts = points_in(block, layout, QuasiWeak())
    rows = np.flatnonzero(block["kind"] & ENTER)[cuts.customers]
    usable = (layout.restart_index == NOWHERE) | (block["node"][rows] == layout.restart_index)
    return rows[usable], (cuts.times - block["time"][rows])[usable]


def _ascend(boxes: Boxes, servers: Servers, cap: int) -> tuple[np.ndarray, int]:
    """The servers' levels, and the horizon's."""
    boxes = Boxes(*(bounds.compress(boxes.cleared <= cap, axis=-1) for bounds in boxes))
    levels = np.zeros(len(servers.node), np.uint8)
    misses = np.count_nonzero(boxes.low, axis=0)
    for discount in _MISS_DISCOUNTS:
        weights = discount ** np.arange(_MOST_MISSES + 1)
        _sweep(boxes, servers.in_first_half, weights, levels, misses, np.zeros(int(cap) + 2))
    return levels, max(levels.max(initial=0), boxes.cleared[misses == 0].max(initial=0))


def _barrier(
    levels: np.ndarray, horizon: int, servers: Servers, layout: Layout, scale: np.ndarray
) -> Barrier:
    offsets = defaultdict(list)
    for node, offset in zip(servers.node[levels > 0], scale[levels[levels > 0]], strict=True):
        offsets[layout.nodes[node]].append(offset)
    return Barrier(offsets, scale[horizon])


@inlined
def _best_level(scores: np.ndarray, cap: int, in_first_half: bool) -> int:
    """The middle of the best levels, unless they reach 0 or the cap, which cost a trial nothing."""
    best = 0.0
    for level in range(cap + 1):
        best = max(best, scores[level])
    good = best - _PLATEAU * (best - min(scores[0], scores[cap]))
    low, high = 0, cap
    while scores[low] < good:
        low += 1
    while scores[high] < good:
        high -= 1
    if high == cap and (low > 0 or in_first_half):
        return cap
    middle = (low + high) // 2 if low else 0
    return middle if scores[middle] >= good else low


@kernel
def _sweep(
    boxes: Boxes,
    in_first_half: np.ndarray,
    weights: np.ndarray,
    levels: np.ndarray,
    misses: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Move each server in turn to its best level. `misses` counts the servers that miss a box."""
    cap = len(scores) - 2
    for server in range(len(levels)):
        low, high, level = boxes.low[server], boxes.high[server], levels[server]
        for each in range(len(scores)):
            scores[each] = 0
        for cut in range(len(misses)):
            misses[cut] -= (level < low[cut]) | (level >= high[cut])
            # Most boxes admit every level of most servers, and say nothing about them.
            if (low[cut] < high[cut]) & ((low[cut] > 0) | (high[cut] <= cap)):
                weight = weights[min(misses[cut], _MOST_MISSES)]
                scores[low[cut]] += weight
                scores[min(high[cut], cap + 1)] -= weight
        for each in range(cap):
            scores[each + 1] += scores[each]
        levels[server] = level = _best_level(scores, cap, in_first_half[server])
        for cut in range(len(misses)):
            misses[cut] += (level < low[cut]) | (level >= high[cut])
