"""A model while it is being fitted: its fields, their comments and errors, and what it lacks."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

from netsim.errors import listed
from netsim.external.logs.preparing import PreparedLog
from netsim.model.writing import Path
from netsim.stats.estimate import Estimate

SURE = 1e-4
"""The level of the tests for a difference. A fit makes many of them."""


class Place(NamedTuple):
    """Where a field goes: to a node, or to one class at that node."""

    node: str
    of_class: str | None = None

    @property
    def path(self) -> Path:
        if self.of_class is None:
            return ("nodes", self.node)
        return ("classes", self.of_class, "at", self.node)


class Draft:
    def __init__(self, prepared: PreparedLog) -> None:
        self.prepared, self.calendar = prepared, prepared.calendar
        self.visits, self.clock = self.calendar.visits, prepared.log.clock
        self.tables: dict[Path, dict[str, Any]] = defaultdict(dict)
        self.tables |= {Place(node).path: {} for node in self.visits.nodes}
        self.comments: dict[Path, str] = {}
        self.parameters: dict[str, Estimate] = {}
        """By the names that `vary` takes."""
        self._lacks: dict[str, list[str]] = defaultdict(list)
        hours = self.calendar.hours
        self.opens = hours.opens if hours else 0.0
        """The log's time that is the model's 0."""
        self.day = hours.closes - hours.opens if hours else self.calendar.period
        self._z = NormalDist().inv_cdf((1 + prepared.settings.confidence) / 2)

    @cached_property
    def tick(self) -> float:
        """The step of the log's clock, or 0 if it shows none."""
        visits = self.visits
        spans = np.concatenate([(t - visits.arrival)[:20_000] for t in (visits.start, visits.end)])
        spans = spans[np.isfinite(spans)]
        rounding = 1e3 * np.spacing(visits.last_time)
        steps = np.diff(np.unique(np.append(spans, 0)))
        if not len(steps := steps[steps > rounding]):
            return 0.0
        tick = float(np.median(steps[steps < 1.5 * steps.min()]))
        return tick if np.mean(np.abs(spans / tick - np.round(spans / tick)) < 0.05) > 0.9 else 0.0

    @cached_property
    def goes_on(self) -> np.ndarray:
        """For each visit, whether the next row is the same customer's."""
        return np.append(self.visits.customer[1:] == self.visits.customer[:-1], False)

    def at_nodes(self) -> list[tuple[str, np.ndarray]]:
        """Each node, and the positions of its visits."""
        order, counts = np.argsort(self.visits.node, kind="stable"), np.bincount(self.visits.node)
        return list(zip(self.visits.nodes, np.split(order, counts.cumsum()[:-1]), strict=True))

    def by_class(
        self, node: str, rows: np.ndarray, differ: Callable[[list[np.ndarray]], bool]
    ) -> list[tuple[Place, np.ndarray]]:
        """Positions in `rows`: all of them for the node, or if its classes differ, each one's."""
        classes = self.visits.visit_class[rows]
        own = {name: np.flatnonzero(classes == at) for at, name in enumerate(self.visits.classes)}
        own = {name: found for name, found in own.items() if len(found)}
        if len(own) > 1 and differ(list(own.values())):
            return [(Place(node, name), found) for name, found in own.items()]
        return [(Place(node), np.arange(len(rows)))]

    def set(self, place: Place, field: str, value: Any, comment: str = "") -> None:
        self.tables[place.path][field] = value
        self.comments[(*place.path, field)] = comment

    def lack(self, what: str, node: str | None = None) -> None:
        """Say how the model falls short. The nodes at which it does so alike are named together."""
        self._lacks[what] += [] if node is None else [repr(node)]

    @property
    def lacks(self) -> list[str]:
        return [
            f"at node{'s' * (len(nodes) > 1)} {listed(nodes, 5)}, {what}" if nodes else what
            for what, nodes in self._lacks.items()
        ]

    def estimate(self, place: Place, name: str, value: float, error: float) -> str:
        """Keep a parameter with its interval, and return those in words."""
        value, half_width = float(value), float(self._z * error)
        key = ".".join([*(place.path if place.of_class else [place.node]), name])
        known = math.isfinite(half_width)
        self.parameters[key] = (
            Estimate(value, max(value - half_width, 0), value + half_width)
            if known
            else Estimate(value)
        )
        return f"{value:.4g}" + f" ± {half_width:.2g}" * (known and half_width > 0)

    def of_the_day(self, time: float) -> float:
        """The model's time for a time of the log's day, less the rounding errors of its unit."""
        digits = 9 - math.floor(math.log10(self.day or 1))
        return round(float(time - self.opens), digits) + 0.0

    def when(self, time: float) -> str:
        """A time of the model's day, as the log's clock shows it."""
        return self.calendar.shown(self.opens + time, self.clock)


def shares_differ(counts: Sequence[np.ndarray] | np.ndarray, least: float = 0.02) -> bool:
    """Whether rows of counts are in other proportions, surely and by more than `least`."""
    table = np.array(counts, float)
    table = table[table.any(axis=1)][:, table.any(axis=0)]
    if min(table.shape) < 2:
        return False
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    statistic = 2 * xlogy(table, table / expected).sum()
    gap = (np.abs(table - expected) / table.sum(axis=1, keepdims=True)).max()
    return bool(gap > least and chdtrc((len(table) - 1) * (table.shape[1] - 1), statistic) < SURE)


def rounded_shares(counts: np.ndarray) -> list[float]:
    """To four decimals, and summing to 1. None that was seen becomes 0."""
    units = np.maximum(np.round(1e4 * counts / counts.sum()), counts > 0)
    units[units.argmax()] += 1e4 - units.sum()
    return (units / 1e4).tolist()
