"""A log's visits as arrays: checked, and in an order that does not depend on its rows'."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from netsim.external.logs.cells import Cells

_BY_VISIT = (
    "source", "customer", "node", "arrival", "start", "end", "ending", "moved_on", "visit_class",
    "run",
)  # fmt: skip


@dataclass(frozen=True)
class Visits:
    """By customer, and then by time. Customers are numbered by run, and then as they enter."""

    cells: Cells
    nodes: tuple[str, ...]
    classes: tuple[str, ...]
    """Empty unless there are several."""
    source: np.ndarray
    """Each visit's position among the cells."""
    customer: np.ndarray
    node: np.ndarray
    arrival: np.ndarray
    start: np.ndarray
    """NaN if service never began."""
    end: np.ndarray
    """NaN if the ending is OPEN."""
    ending: np.ndarray
    """LEAVE, LOST, BALKED, RENEGE, PREEMPTED or OPEN."""
    moved_on: np.ndarray
    """Whether the log says that the customer went on to another of its nodes."""
    visit_class: np.ndarray
    run: np.ndarray
    """The replication or the day, from 0. Times start again in each."""

    def __len__(self) -> int:
        return len(self.source)

    @property
    def runs(self) -> int:
        return int(self.run[-1]) + 1

    @cached_property
    def firsts(self) -> np.ndarray:
        """Each customer's first visit."""
        return np.flatnonzero(np.diff(self.customer, prepend=-1))

    @property
    def lasts(self) -> np.ndarray:
        return np.append(self.firsts[1:], len(self)) - 1

    @cached_property
    def entries(self) -> np.ndarray:
        return self.arrival[self.firsts]

    @cached_property
    def exits(self) -> np.ndarray:
        """NaN for a customer who is still inside when the log ends."""
        latest = np.maximum.reduceat(self.end, self.firsts)
        return np.where(self.moved_on[self.lasts], np.nan, latest)

    @cached_property
    def run_ends(self) -> np.ndarray:
        """The last time in each run."""
        starts = self.run.searchsorted(np.arange(self.runs))
        latest = (np.fmax.reduceat(times, starts) for times in (self.arrival, self.start, self.end))
        return np.fmax.reduce(list(latest))

    @property
    def last_time(self) -> float:
        return float(self.run_ends.max())

    def only(self, which: Any) -> "Visits":
        """These visits, with their customers' numbers unchanged."""
        return replace(self, **{name: getattr(self, name)[which] for name in _BY_VISIT})

    def renumbered(self) -> "Visits":
        """With no gaps in the numbers of the customers, and of the runs."""
        customer, run = (
            np.cumsum(np.diff(numbers, prepend=numbers[0]) != 0, dtype=np.int32)
            for numbers in (self.customer, self.run)
        )
        return replace(self, customer=customer, run=run)

    def shifted(self, by: np.ndarray | float, **changes: Any) -> "Visits":
        times = {name: getattr(self, name) + by for name in ("arrival", "start", "end")}
        return replace(self, **times, **changes)

    def row(self, visit: int) -> str:
        return self.cells.row(self.source[visit])

    def who(self, visit: int) -> str:
        if "customer" not in self.cells:
            return f"the customer in {self.row(visit)}"
        return f"customer {self.cells.shown(self.source[visit], 'customer')} ({self.row(visit)})"
