"""Compiled loops that add a block's events to rows of sums."""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned  # An unsigned index skips the test for a negative one.

from detectors.compiled import inlined, kernel
from detectors.events import (
    ENDS_VISIT,
    ENTER,
    EXIT,
    JOIN,
    LEAVE,
    LOST,
    PREEMPTED,
    RENEGE,
    START,
    UNSERVED,
    Block,
)
from netsim.analysis import columns as to

LEVEL = np.dtype([("since", "f8"), ("present", "i8"), ("waiting", "i8")])


class Occupancy(NamedTuple):
    """How things stand between two events."""

    places: np.ndarray
    """A LEVEL for the network, and then one for each node."""
    values: np.ndarray
    """Of the user's functions."""
    opened_at: np.ndarray
    """The time at which the newest row began, as an array of one."""


class Boundaries(NamedTuple):
    """New rows, each from a time that falls just before an event."""

    events: np.ndarray
    times: np.ndarray


@kernel
def entered_by_end(block: Block, before: int) -> int:
    for index in range(len(block) - 1, -1, -1):
        if block[index]["kind"] & ENTER:
            return block[index]["customer"] + 1
    return before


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
        while customer >= limit:
            if customer >= stop:
                return index
            newest += 1
            times[newest - first_new], lowest = block[index]["time"], limit
            limit = row_index[newest + 1]["start"] if newest + 1 < len(row_index) else stop
        # Behind a deep queue, those who leave are in one older row. It is seldom a new one.
        if (customer < lowest) & ((customer < older_from) | (customer >= older_until)):
            older = _last_row_from(row_index, customer, newest)
            older_from, older_until = row_index[older]["start"], row_index[older + 1]["start"]
        rows[index] = newest - (newest - older) * (customer < lowest)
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
def add_events(block: Block, rows: np.ndarray, sums: np.ndarray, with_times: float) -> None:
    """Count the events, and unless `with_times` is 0 add up their elapsed times too."""
    for index in range(len(block)):
        kind, elapsed = block[index]["kind"], block[index]["elapsed"]
        row, node = sums[unsigned(rows[index])], to.GROUP * (block[index]["node"] + 1)
        # Adding zeros is faster than branching on a kind that cannot be predicted.
        starts, exits, time = kind & START != 0, kind & EXIT != 0, elapsed * with_times
        row[to.ENTERED] += kind & ENTER != 0
        row[to.EXITED] += exits
        row[to.SOJOURN] += time * exits
        row[unsigned(node + to.STARTS)] += starts
        row[unsigned(node + to.WAITED)] += starts & (elapsed > 0)
        row[unsigned(node + to.WAIT)] += time * starts
        row[unsigned(node + to.STAY)] += time * (kind & (LEAVE | PREEMPTED) != 0)
        row[unsigned(node + to.SERVED)] += kind & LEAVE != 0
        if kind & (LOST | RENEGE | UNSERVED):
            _add_unserved(row, node, kind, elapsed, 1 - with_times)


@inlined
def _add_unserved(row: np.ndarray, node: int, kind: int, elapsed: float, in_areas: float) -> None:
    if kind & (LOST | RENEGE) and node > 0:
        row[node + to.REFUSED] += 1
    if kind & RENEGE:
        row[node + to.ABANDONED_TIME] += elapsed
        row[node + to.WAIT] -= elapsed * in_areas
        row[node + to.STAY] -= elapsed * in_areas
    if kind & UNSERVED:
        row[to.TURNED_AWAY] += 1
        row[to.TURNED_AWAY_TIME] += elapsed
        row[to.SOJOURN] -= elapsed


@inlined
def _catch_up(state: Occupancy, place: int, now: float, row: np.ndarray) -> None:
    level = state.places[place]
    span, level["since"] = now - level["since"], now
    if place > 0:
        row[to.GROUP * place + to.STAY] += span * level["present"]
        row[to.GROUP * place + to.WAIT] += span * level["waiting"]
    else:
        row[to.SOJOURN] += span * level["present"]
        for function in range(len(state.values)):
            row[to.GROUP * len(state.places) + function] += span * state.values[function]


@kernel
def add_areas(
    block: Block, values: np.ndarray, new: Boundaries, row: int, state: Occupancy, sums: np.ndarray
) -> None:
    """Integrate the numbers present and waiting, and `values`, which hold after each event."""
    crossed = 0
    for index in range(len(block)):
        while crossed < len(new.events) and new.events[crossed] == index:
            time = new.times[crossed]
            if row >= 0:
                for place in range(len(state.places)):
                    _catch_up(state, place, time, sums[row])
                sums[row, to.DURATION] = time - state.opened_at[0]
            else:
                state.places[0]["since"] = time
            row, crossed, state.opened_at[0] = row + 1, crossed + 1, time
        event = block[index]
        kind, place = event["kind"], event["node"] + 1
        _catch_up(state, 0, event["time"], sums[row])
        state.places[0]["present"] += int(kind & ENTER != 0) - int(kind & EXIT != 0)
        for function in range(len(state.values)):
            state.values[function] = values[function, index]
        if place > 0:
            _catch_up(state, place, event["time"], sums[row])
            level, joins = state.places[place], int(kind & JOIN != 0)
            level["present"] += joins - int(kind & ENDS_VISIT != 0)
            level["waiting"] += joins - int(kind & (START | RENEGE) != 0)


@kernel
def add_counts(
    block: Block, rows: np.ndarray, spans: np.ndarray, edges: np.ndarray, counts: np.ndarray
) -> None:
    """Count each time at the last edge that it exceeds.

    `spans[place, 0]` delimits the edges for waits at a place, and `spans[place, 1]` for sojourns.
    """
    for index in range(len(block)):
        kind, place = block[index]["kind"], block[index]["node"] + 1
        if kind & START:
            span = spans[place, 0]
        elif kind & (LEAVE | PREEMPTED):
            span = spans[place, 1]
        elif kind & (EXIT | UNSERVED) == EXIT:
            span = spans[0, 1]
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
            counts[rows[index], low - 1] += 1
