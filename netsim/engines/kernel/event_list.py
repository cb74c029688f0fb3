"""The future events of a compiled run: a binary heap for the next few, and a calendar for the rest.

A heap alone slows as servers are added. So it holds only the events of the current bucket of time.
Later ones wait unsorted in a ring of buckets, each a linked list of calendar entries.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64 as unsigned  # An unsigned index skips the test for a negative one.

from detectors.compiled import inlined

NOBODY = -1

# Of two events at one time, the one of lower rank comes first.
EVENT = np.dtype([("time", "f8"), ("rank", "i8")])
CALENDAR_ENTRY = np.dtype([("time", "f8"), ("rank", "i8"), ("next", "i8")])
CURSOR = np.dtype(
    [("size", "i8"), ("top_is_spent", "i8"), ("buckets_per_tick", "f8"), ("bucket", "i8")]
)


class EventList(NamedTuple):
    cursor: np.ndarray
    """One CURSOR. A spent top has been handled, and the next event pushed takes its place."""
    heap: np.ndarray
    calendar: np.ndarray
    """The first entry of each bucket."""
    entries: np.ndarray
    """One for each owner, which has at most one event pending."""


@inlined
def _precedes(time: float, rank: int, other: np.void) -> bool:
    return (time < other["time"]) | ((time == other["time"]) & (rank < other["rank"]))


@inlined
def _put(heap: np.ndarray, place: int, time: float, rank: int) -> None:
    entry = heap[unsigned(place)]
    entry["time"], entry["rank"] = time, rank


@inlined
def _rise(heap: np.ndarray, place: int, time: float, rank: int) -> None:
    while place > 0:
        parent = heap[unsigned((place - 1) >> 1)]
        if not _precedes(time, rank, parent):
            break
        _put(heap, place, parent["time"], parent["rank"])
        place = (place - 1) >> 1
    _put(heap, place, time, rank)


@inlined
def _replace_top(heap: np.ndarray, size: int, time: float, rank: int) -> None:
    """Sink the hole to a leaf and rise from there, which takes fewer branches than stopping."""
    place, child = 0, 1
    while child < size:
        right = heap[unsigned(child + 1)]  # Past the end, times are infinite.
        child += _precedes(right["time"], right["rank"], heap[unsigned(child)])
        earlier = heap[unsigned(child)]
        _put(heap, place, earlier["time"], earlier["rank"])
        place, child = child, 2 * child + 1
    _rise(heap, place, time, rank)


@inlined
def push(events: EventList, time: float, rank: int) -> None:
    """Add an event that is known to fall in the current bucket."""
    cursor = events.cursor[0]
    if cursor["top_is_spent"]:
        cursor["top_is_spent"] = 0
        _replace_top(events.heap, cursor["size"], time, rank)
    else:
        cursor["size"] += 1
        _rise(events.heap, cursor["size"] - 1, time, rank)


@inlined
def schedule(events: EventList, time: float, rank: int, owner: int) -> None:
    cursor = events.cursor[0]
    bucket = int(min(time * cursor["buckets_per_tick"], 2.0**62))
    if bucket <= cursor["bucket"]:
        push(events, time, rank)
    else:
        place = unsigned(bucket & (len(events.calendar) - 1))
        entry = events.entries[unsigned(owner)]
        entry["time"], entry["rank"], entry["next"] = time, rank, events.calendar[place]
        events.calendar[place] = owner


@inlined
def next_bucket(events: EventList) -> None:
    """Move the next bucket's entries to the heap. Those of a later lap of the ring go back."""
    cursor = events.cursor[0]
    cursor["bucket"] += 1
    place = unsigned(cursor["bucket"] & (len(events.calendar) - 1))
    owner, events.calendar[place] = events.calendar[place], NOBODY
    while owner != NOBODY:
        entry = events.entries[unsigned(owner)]
        following = entry["next"]
        schedule(events, entry["time"], entry["rank"], owner)
        owner = following


@inlined
def drop_spent_top(events: EventList) -> None:
    cursor = events.cursor[0]
    if cursor["top_is_spent"]:
        cursor["size"], cursor["top_is_spent"] = cursor["size"] - 1, 0
        last = events.heap[unsigned(cursor["size"])]
        time, rank = last["time"], last["rank"]
        last["time"] = np.inf
        if cursor["size"]:
            _replace_top(events.heap, cursor["size"], time, rank)


@inlined
def has_event_at(events: EventList, now: float) -> bool:
    """Whether another event is due in the instant that is being handled."""
    heap = events.heap
    if events.cursor[0]["top_is_spent"]:
        return min(heap[1]["time"], heap[2]["time"]) == now
    return heap[0]["time"] == now


@inlined
def cancel(events: EventList, time: float, rank: int, owner: int) -> None:
    """Take out an event that was scheduled. Its bucket holds few, so they are searched."""
    cursor = events.cursor[0]
    bucket = int(min(time * cursor["buckets_per_tick"], 2.0**62))
    if bucket <= cursor["bucket"]:
        drop_spent_top(events)
        place = 0
        while events.heap[unsigned(place)]["rank"] != rank:
            place += 1
        _rise(events.heap, place, -np.inf, rank)
        cursor["top_is_spent"] = 1
        drop_spent_top(events)
        return
    first = unsigned(bucket & (len(events.calendar) - 1))
    other, following = events.calendar[first], events.entries[unsigned(owner)]["next"]
    if other == owner:
        events.calendar[first] = following
        return
    while events.entries[unsigned(other)]["next"] != owner:
        other = events.entries[unsigned(other)]["next"]
    events.entries[unsigned(other)]["next"] = following
