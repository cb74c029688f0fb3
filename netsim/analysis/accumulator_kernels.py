"""Compiled loops that add a block's events to rows of sums."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned  # An unsigned index skips the test for a negative one.

from detectors.compiled import inlined, kernel
from detectors.events import (
    BALK,
    BLOCKED,
    DUTY,
    ENTER,
    EXIT,
    LEAVE,
    LOST,
    PREEMPTED,
    RENEGE,
    START,
    UNSERVED,
    Block,
    gives_wait,
)
from netsim.analysis import columns as to

_gives_wait = inlined(gives_wait)


class CellRows(NamedTuple):
    """For each event, the row that its visit counts toward, and that of its customer's sojourn."""

    visit: np.ndarray
    entry: np.ndarray


@kernel
def place_by_customer(
    block: Block, row_index: np.ndarray, newest: int, stop: int, rows: np.ndarray, times: np.ndarray
) -> int:
    """Find each event's row, up to customer `stop`, and when the rows after `newest` begin.

    Returns the number of events placed.
    """
    first_new, older, older_from, older_until = newest + 1, 0, 0, 0
    lowest = row_index[newest]["start"] if newest >= 0 else 0
    limit = row_index[first_new]["start"] if first_new < len(row_index) else stop
    for index in range(len(block)):
        customer = block[index]["customer"]
        while customer >= limit and not block[index]["kind"] & DUTY:
            if customer >= stop:
                return index
            newest += 1
            times[newest - first_new], lowest = block[index]["time"], limit
            limit = row_index[newest + 1]["start"] if newest + 1 < len(row_index) else stop
        # Behind a deep queue, those who leave are in one older row. It is seldom a new one.
        if (customer < lowest) & ((customer < older_from) | (customer >= older_until)):
            older = _last_row_from(row_index, customer, newest)
            older_from, older_until = row_index[older]["start"], row_index[older + 1]["start"]
        rows[index] = max(newest - (newest - older) * (customer < lowest), 0)
    return len(block)


@inlined
def _last_row_from(row_index: np.ndarray, customer: int, beyond: int) -> int:
    low = 0
    while beyond - low > 1:
        middle = (low + beyond) >> 1
        if row_index[middle]["start"] <= customer:
            low = middle
        else:
            beyond = middle
    return low


@kernel
def locate_times(
    block: Block, times: np.ndarray, entered: int, events: np.ndarray, positions: np.ndarray
) -> int:
    """Find the event that each time comes before, and the last customer to enter by that time.

    Within an instant, a time comes after departures and before arrivals from outside. Returns
    the number of times found.
    """
    found = 0
    for index in range(len(block)):
        now, enters = block[index]["time"], block[index]["kind"] & ENTER != 0
        while found < len(times) and (times[found] < now or (times[found] == now and enters)):
            events[found] = index
            positions[found] = entered if times[found] == now else entered - 1
            found += 1
        entered += enters
    return found


@kernel
def add_events(
    block: Block,
    rows: CellRows,
    sums: np.ndarray,
    group: int,
    with_times: float,
    by_cause: bool | None,
) -> None:
    """Count the events, and unless `with_times` is 0 add up their elapsed times too.

    Where `by_cause` is None, Numba does not compile its branch.
    """
    for index in range(len(block)):
        kind, elapsed = block[index]["kind"], block[index]["elapsed"]
        row, whole = sums[unsigned(rows.visit[index])], sums[unsigned(rows.entry[index])]
        node = group * (block[index]["node"] + 1)
        # Adding zeros is faster than branching on a kind that cannot be predicted.
        starts, exits, time = _gives_wait(kind), kind & EXIT != 0, elapsed * with_times
        whole[to.ENTERED] += kind & ENTER != 0
        whole[to.EXITED] += exits
        whole[to.SOJOURN] += time * exits
        row[unsigned(node + to.STARTS)] += starts
        row[unsigned(node + to.WAITED)] += starts & (elapsed > 0)
        row[unsigned(node + to.WAIT)] += time * starts
        row[unsigned(node + to.STAY)] += time * (kind & (LEAVE | PREEMPTED) != 0)
        row[unsigned(node + to.SERVED)] += kind & LEAVE != 0
        if kind & (LOST | RENEGE | UNSERVED | PREEMPTED | BLOCKED):
            _add_unserved(row, whole, node, kind, elapsed, 1 - with_times)
            if by_cause is not None and node > 0:
                _add_by_cause(row, node, kind, time)


@inlined
def _add_unserved(
    row: np.ndarray, whole: np.ndarray, node: int, kind: int, elapsed: float, in_areas: float
) -> None:
    if kind & (LOST | RENEGE) and node > 0:
        row[node + to.REFUSED] += 1
    if kind & RENEGE:
        row[node + to.ABANDONED_TIME] += elapsed
        row[node + to.WAIT] -= elapsed * in_areas
        row[node + to.STAY] -= elapsed * in_areas
    if kind & UNSERVED:
        whole[to.TURNED_AWAY] += 1
        whole[to.TURNED_AWAY_TIME] += elapsed
        whole[to.SOJOURN] -= elapsed


@inlined
def _add_by_cause(row: np.ndarray, node: int, kind: int, time: float) -> None:
    row[node + to.BALKED] += kind & BALK != 0
    row[node + to.RENEGED] += kind & RENEGE != 0
    row[node + to.CUT_SHORT] += kind & PREEMPTED != 0
    if kind & BLOCKED:
        row[node + to.BLOCKED_TIME] += time if kind & LEAVE else -time


@kernel
def add_prompt(block: Block, rows: np.ndarray, limits: np.ndarray, sums: np.ndarray) -> None:
    """Count the services that began within their node's limit."""
    for index in range(len(block)):
        node = block[index]["node"]
        if block[index]["kind"] & START and block[index]["elapsed"] <= limits[node]:
            sums[unsigned(rows[index]), to.WIDE * (node + 1) + to.PROMPT] += 1


@kernel
def add_counts(
    block: Block, rows: CellRows, spans: np.ndarray, edges: np.ndarray, counts: np.ndarray
) -> None:
    """Count each time at the last edge that it exceeds.

    `spans[place, 0]` delimits the edges for waits at a place, and `spans[place, 1]` for sojourns.
    """
    for index in range(len(block)):
        kind, place = block[index]["kind"], block[index]["node"] + 1
        row = rows.visit[index]
        if _gives_wait(kind):
            span = spans[place, 0]
        elif kind & (LEAVE | PREEMPTED):
            span = spans[place, 1]
        elif kind & (EXIT | UNSERVED) == EXIT:
            span, row = spans[0, 1], rows.entry[index]
        else:
            continue
        low, high = span[0], span[1]
        while low < high:
            middle = (low + high) >> 1
            if edges[middle] < block[index]["elapsed"]:
                low = middle + 1
            else:
                high = middle
        if low > span[0]:
            counts[row, low - 1] += 1
