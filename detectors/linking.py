"""Turn plain events into blocks, by linking each event to the visit that it belongs to."""

import struct
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from detectors.compiled import inlined, kernel
from detectors.events import (
    BLOCKED,
    CONTACT,
    DEFERRED,
    DUTY,
    ENDS_VISIT,
    ENTER,
    EXIT,
    JOIN,
    LOST,
    NO_CUSTOMER,
    PREEMPTED,
    RENEGE,
    RESUME,
    ROW,
    START,
    SUSPEND,
    UNSERVED,
    Block,
)
from detectors.growth import at_least, ring_of_at_least

_NONE = 0  # Slot 0 is never handed out, so zeroed memory is an empty list.
_CUSTOMER = np.dtype(
    [("entered", "f8"), ("visit", "i4"), ("inside", "?"), ("unserved", "?"), ("class", "u2")]
)
_VISIT = np.dtype(
    [
        ("joined", "f8"),
        ("waited", "f8"),  # So far; while it waits, less the time at which that began.
        ("node", "i4"),
        ("next", "i4"),
        ("started", "?"),
        ("class", "u1"),
    ],
    align=True,
)
_STATE = np.dtype([("oldest", "i8"), ("entered", "i8"), ("free", "i8"), ("slots", "i8")])
_CLASS_SHIFT = 22
_OF_A_VISIT = START | ENDS_VISIT | DEFERRED | SUSPEND | RESUME | BLOCKED
_LONG_RING, _SPARSE = 1 << 16, 16


def of_class(index: Any) -> Any:
    """The bits of a kind that name a class, by its place in the layout's classes."""
    return index << _CLASS_SHIFT


class _Stragglers(NamedTuple):
    """Customers who stayed so long that the ring has moved on without them, in order."""

    numbers: np.ndarray
    customers: np.ndarray


class Linker:
    """Makes blocks from events that have only a time, a customer, a node and a kind.

    The events must be in time order, and be consistent: customers enter in order of
    their numbers, and close every visit before they exit. A customer who need not wait has JOIN
    and START in one row. `LOST` stands alone, with no JOIN; `PREEMPTED` ends a visit.

    A visit that may be suspended has START with DEFERRED, and a row of DEFERRED alone just before
    its service ends. A DUTY row has the number on duty in place of a customer.
    """

    def __init__(self) -> None:
        self._state = np.zeros(1, _STATE)
        self._customers = np.zeros(1024, _CUSTOMER)
        self._visits = np.zeros(1024, _VISIT)
        self._stragglers = _Stragglers(np.zeros(0, np.int64), np.zeros(0, _CUSTOMER))

    def link_flat(self, values: Sequence[float]) -> Block:
        """Link one flat list of each event's time, customer, node and kind."""
        # Packing is twice as fast as NumPy's own conversion.
        columns = (
            np.frombuffer(struct.pack(f"{len(values) // 4}{code}", *values[first::4]), code)
            for first, code in enumerate("dqqq")
        )
        return self.link(*columns)

    def link(self, time: ArrayLike, customer: ArrayLike, node: ArrayLike, kind: ArrayLike) -> Block:
        """Link four columns of equal length.

        A kind that enters, joins or is lost may have `of_class(index)` added to it.
        """
        block = np.zeros(np.size(time), ROW)
        block["time"], block["customer"], block["node"], block["kind"] = time, customer, node, kind
        self._set_aside_stragglers()
        oldest, entered, _, slots = self._state[0].item()
        self._customers = ring_of_at_least(self._customers, oldest, entered - oldest + len(block))
        self._visits = at_least(self._visits, slots + len(block) + 1)
        linked = _link(block, self._state, self._customers, self._stragglers, self._visits)
        if linked < len(block):
            row = block[linked]
            raise ValueError(
                f"an event of customer {row['customer']} at time {row['time']} does not follow "
                "from that customer's earlier events"
            )
        return block

    def _set_aside_stragglers(self) -> None:
        """One customer who never leaves must not make the ring grow for ever."""
        oldest, entered, _, slots = self._state[0].item()
        if entered - oldest < max(_LONG_RING, _SPARSE * slots):
            return
        older = np.arange(oldest, (oldest + entered) // 2)
        numbers = np.concatenate([self._stragglers.numbers, older])
        in_ring = self._customers[older % len(self._customers)]
        customers = np.concatenate([self._stragglers.customers, in_ring], dtype=_CUSTOMER)
        self._stragglers = _Stragglers(numbers[customers["inside"]], customers[customers["inside"]])
        self._state["oldest"] = older[-1] + 1


@inlined
def _position(numbers: np.ndarray, number: int) -> int:
    """Of the number among sorted ones, or -1."""
    low, high = 0, len(numbers)
    while low < high:
        middle = (low + high) >> 1
        if numbers[middle] < number:
            low = middle + 1
        else:
            high = middle
    return low if low < len(numbers) and numbers[low] == number else -1


@inlined
def _open_visit(row: np.void, state: np.void, customer: np.void, visits: np.ndarray) -> None:
    slot = state["free"]
    if slot == _NONE:
        state["slots"] += 1
        slot = state["slots"]
    else:
        state["free"] = visits[slot]["next"]
    visit = visits[slot]
    visit["joined"], visit["node"] = row["time"], row["node"]
    visit["started"], visit["class"] = row["kind"] & START != 0, row["visit_class"]
    visit["waited"] = 0 if visit["started"] else -row["time"]
    visit["next"], customer["visit"] = customer["visit"], slot
    customer["unserved"] = False
    row["slot"] = slot


@inlined
def _continue_visit(row: np.void, state: np.void, customer: np.void, visits: np.ndarray) -> bool:
    """Apply the row to the customer's earliest open visit that it fits, if there is one."""
    in_service = row["kind"] & (START | RENEGE) == 0  # A suspended visit counts as in service.
    found, before_found, before, slot = _NONE, _NONE, _NONE, customer["visit"]
    while slot != _NONE:
        if visits[slot]["node"] == row["node"] and visits[slot]["started"] == in_service:
            found, before_found = slot, before
        before, slot = slot, visits[slot]["next"]
    if found == _NONE:
        return False
    visit = visits[found]
    row["slot"], row["elapsed"] = found, row["time"] - visit["joined"]
    visit["started"], row["visit_class"] = True, visit["class"]
    if row["kind"] & (START | RESUME):
        visit["waited"] += row["time"]
    elif row["kind"] & SUSPEND:
        visit["waited"] -= row["time"]
        row["kind"] |= CONTACT
    elif row["kind"] & DEFERRED:
        row["elapsed"] = max(visit["waited"], 0)
    if row["kind"] & ENDS_VISIT:
        customer["unserved"] = row["kind"] & (RENEGE | PREEMPTED) != 0
        if before_found == _NONE:
            customer["visit"] = visit["next"]
        else:
            visits[before_found]["next"] = visit["next"]
        visit["next"], state["free"] = state["free"], found
    return True


@kernel
def _link(
    block: Block,
    states: np.ndarray,
    customers: np.ndarray,
    stragglers: _Stragglers,
    visits: np.ndarray,
) -> int:
    """Fill in `elapsed` and `slot`; stop at the first row that makes no sense."""
    state, mask = states[0], len(customers) - 1
    for index in range(len(block)):
        row = block[index]
        row["visit_class"] = row["kind"] >> _CLASS_SHIFT
        row["kind"] &= (1 << _CLASS_SHIFT) - 1
        kind, customer = row["kind"], customers[row["customer"] & mask]
        if kind & NO_CUSTOMER:
            row["slot"] = row["customer"] if kind & DUTY else 0
            row["customer"] = max(state["entered"] - 1, 0)
            continue
        if kind & ENTER:
            if row["customer"] != state["entered"]:
                return index
            state["entered"] += 1
            customer["entered"], customer["visit"] = row["time"], _NONE
            customer["inside"], customer["unserved"] = True, False
            customer["class"] = row["visit_class"]
        if row["customer"] < state["oldest"]:
            position = _position(stragglers.numbers, row["customer"])
            if position < 0:
                return index
            customer = stragglers.customers[position]
        if row["customer"] >= state["entered"] or not customer["inside"]:
            return index
        row["entry_class"] = customer["class"]
        if kind & JOIN:
            _open_visit(row, state, customer, visits)
        elif kind & _OF_A_VISIT and not _continue_visit(row, state, customer, visits):
            return index
        if kind & LOST:
            customer["unserved"] = True
        if kind & EXIT:
            if customer["visit"] != _NONE or kind & ENDS_VISIT:
                return index
            customer["inside"] = False
            row["elapsed"] = row["time"] - customer["entered"]
            if customer["unserved"]:
                row["kind"] |= UNSERVED
            while state["oldest"] < state["entered"]:
                if customers[state["oldest"] & mask]["inside"]:
                    break
                state["oldest"] += 1
    return len(block)
