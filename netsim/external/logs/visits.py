"""A log's visits as arrays: checked, and in an order that does not depend on its rows'."""

import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from detectors.events import LEAVE, LOST, PREEMPTED, RENEGE
from netsim.errors import ModelError, listed
from netsim.external.logs.cells import Cells
from netsim.external.logs.times import Times
from netsim.model.checks import SHORTEST_TIME

OPEN = 0
"""The ending of a visit that was still going on when the log ended."""

_ONLY_NODE = "queue"
_ROUNDING = 1e-14  # Of a time: what a few dozen additions may be off by.
_NEGLIGIBLE = 1e-6  # Of a typical stay.


@dataclass(frozen=True)
class Visits:
    """By customer, and then by time. Customers are numbered in the order in which they enter."""

    cells: Cells
    source: np.ndarray
    """Each visit's position among the cells."""
    nodes: tuple[str, ...]
    customer: np.ndarray
    node: np.ndarray
    arrival: np.ndarray
    start: np.ndarray
    """NaN if service never began."""
    end: np.ndarray
    """NaN if the ending is OPEN."""
    ending: np.ndarray
    """LEAVE, LOST, RENEGE, PREEMPTED or OPEN."""
    moved_on: np.ndarray
    """Whether the log says that the customer went on to another of its nodes."""

    def __len__(self) -> int:
        return len(self.source)

    @cached_property
    def firsts(self) -> np.ndarray:
        """Each customer's first visit."""
        return np.flatnonzero(np.diff(self.customer, prepend=-1))

    @cached_property
    def lasts(self) -> np.ndarray:
        return np.append(self.firsts[1:], len(self)) - 1

    @cached_property
    def entries(self) -> np.ndarray:
        return self.arrival[self.firsts]

    @cached_property
    def exits(self) -> np.ndarray:
        """NaN for a customer who is still inside when the log ends."""
        latest = np.maximum.reduceat(np.nan_to_num(self.end, nan=np.inf), self.firsts)
        return np.where(np.isinf(latest) | self.moved_on[self.lasts], np.nan, latest)

    @cached_property
    def last_time(self) -> float:
        return float(np.nanmax([self.arrival, self.start, self.end]))

    def row(self, visit: int) -> str:
        return self.cells.row(self.source[visit])

    def who(self, visit: int) -> str:
        if "customer" not in self.cells.frame:
            return f"the customer in {self.row(visit)}"
        return f"customer {self.cells.shown(self.source[visit], 'customer')} ({self.row(visit)})"


def name_of(value: object) -> str:
    """A customer's or a node's name, however the cell was typed or padded."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value)).strip()


def read_visits(cells: Cells, times: Times, exact: bool = False) -> Visits:
    """Unless `exact`, times that differ only by rounding become one."""
    arrival, start, end = (times.values if exact else _snapped(times.values)).T
    customer, _ = _numbered(cells, "customer")
    node, names = _numbered(cells, "node")
    # For a customer who is waiting again at the end, Ciw gives the start as False, which is 0.
    start = np.where(_says(cells, "record_type", ["incomplete"]) & (start < arrival), np.nan, start)
    _check_times(cells, arrival, start, end)
    served = np.where(_says(cells, "record_type", ["interrupted service"]), PREEMPTED, LEAVE)
    unserved = np.where(end > arrival, RENEGE, LOST)
    ending = np.select([np.isnan(end), np.isnan(start)], [OPEN, unserved], served)
    entries = np.full(customer.max() + 1, np.inf)
    np.minimum.at(entries, customer, arrival)
    customer = _ranks(entries)[customer]
    node, nodes = _in_order_of_use(node, names, arrival)
    moved_on = _says(cells, "destination", set(nodes))
    order = np.lexsort((end, arrival, customer))
    columns = (column[order] for column in (customer, node, arrival, start, end, ending, moved_on))
    visits = Visits(cells, order, nodes, *columns)
    _resume_after_interruptions(visits)
    _refuse_repeats(visits)
    return visits


def _snapped(values: np.ndarray) -> np.ndarray:
    stays = values[:, 2] - values[:, 0]
    typical = np.median(stays[stays > 0]) if (stays > 0).any() else 0.0
    order = np.argsort(values, axis=None)
    ordered = values.ravel()[order]
    slack = np.minimum(_ROUNDING * np.abs(ordered), _NEGLIGIBLE * typical)
    is_new = ~(np.diff(ordered, prepend=-np.inf) <= slack)
    snapped = np.empty(values.size)
    snapped[order] = ordered[is_new][np.cumsum(is_new) - 1]
    return snapped.reshape(values.shape)


def _distinct(cells: Cells, role: str) -> tuple[np.ndarray, list[str]]:
    """Each row's index into a list of names, the last of which stands for an empty cell."""
    column = cells.frame[role]
    try:
        index, values = pd.factorize(column)
    except TypeError:
        index, values = pd.factorize(column.map(str))
    return index, [*map(name_of, values.tolist()), ""]


def _says(cells: Cells, role: str, words: Collection[str]) -> np.ndarray:
    """Whether each row holds one of the words in one of Ciw's columns, if the log has it."""
    if role not in cells.frame:
        return np.zeros(len(cells.frame), bool)
    index, names = _distinct(cells, role)
    # A column that has empty cells is saved as 1.0, 2.0 and so on.
    return np.array([name.removesuffix(".0") in words for name in names])[index]


def _numbered(cells: Cells, role: str) -> tuple[np.ndarray, list[str]]:
    """Each row's number in the natural order of the names, in which 9 comes before 10."""
    rows = len(cells.frame)
    if role not in cells.frame:
        return (np.zeros(rows, int), [_ONLY_NODE]) if role == "node" else (np.arange(rows), [])
    index, names = _distinct(cells, role)
    ordered = sorted(sorted(dict.fromkeys(names)), key=len)
    number = dict(zip(ordered, range(-1, len(ordered)), strict=False))
    numbers = np.array([number[name] for name in names])[index]
    if numbers.min() < 0:
        raise ModelError(
            f"{cells.row(int(numbers.argmin()))}: {role} is empty; fill it in, or remove the row"
        )
    return numbers, ordered[1:]


def _ranks(values: np.ndarray) -> np.ndarray:
    ranks = np.empty(len(values), int)
    ranks[np.argsort(values, kind="stable")] = np.arange(len(values))
    return ranks


def _in_order_of_use(
    node: np.ndarray, names: list[str], arrival: np.ndarray
) -> tuple[np.ndarray, tuple[str, ...]]:
    """Numbered nodes keep their order; named ones take that of their first visits."""
    if all(name.isdigit() for name in names):
        return node, tuple(names)
    first_used = np.full(len(names), np.inf)
    np.minimum.at(first_used, node, arrival)
    ranks = _ranks(first_used)
    return ranks[node], tuple(names[index] for index in np.argsort(ranks))


def _check_times(cells: Cells, arrival: np.ndarray, start: np.ndarray, end: np.ndarray) -> None:
    if (missing := np.isnan(arrival)).any():
        raise ModelError(
            f"{cells.row(int(missing.argmax()))}: arrival is empty; fill it in, or remove the row"
        )
    for wrong, fault, later, earlier in (
        (end < start, "ends before it starts", "end", "start"),
        (start < arrival, "starts before it arrives", "start", "arrival"),
        (end < arrival, "ends before it arrives", "end", "arrival"),
    ):
        if wrong.any():
            first, *others = np.flatnonzero(wrong).tolist()
            times = ", ".join(f"{role} {cells.shown(first, role)}" for role in (earlier, later))
            also = f", like {listed(map(cells.row, others), 3)}" if others else ""
            raise ModelError(
                f"{cells.row(first)} {fault} ({times}){also}; "
                "each of start and end is a moment, on the same clock as arrival"
            )
    if np.nanmax([arrival, start, end]) - arrival.min() < SHORTEST_TIME:
        raise ModelError("no time passes in the log; check the columns arrival, start and end")


def _resume_after_interruptions(visits: Visits) -> None:
    """Ciw repeats the first arrival in every spell of a service; here each spell is a visit."""
    resumed = 1 + np.flatnonzero(
        (visits.ending[:-1] == PREEMPTED)
        & _same_as_next(visits.customer, visits.node, visits.arrival)
    )
    visits.arrival[resumed] = np.fmin(visits.end[resumed - 1], visits.start[resumed])


def _refuse_repeats(visits: Visits) -> None:
    repeated = _same_as_next(visits.customer, visits.node, visits.arrival, visits.start, visits.end)
    repeated &= visits.end[1:] > visits.arrival[1:]
    if repeated.any():
        first = int(repeated.argmax())
        raise ModelError(f"{visits.row(first + 1)} repeats {visits.row(first)}; remove one")


def _same_as_next(*columns: np.ndarray) -> np.ndarray:
    return np.logical_and.reduce([column[:-1] == column[1:] for column in columns])
