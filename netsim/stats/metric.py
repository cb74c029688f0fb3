"""A metric is a record of what is divided by what. Its name is made from it, and never parsed."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

Terms = tuple[tuple[int, float], ...]
"""A weighted sum of the columns of a row of cycle sums, as pairs of column and weight."""


class Metric(NamedTuple):
    """The long-run ratio of two sums.

    >>> Metric("wait", "ward", level=0.95, customer_class="urgent", time_bin=8).name
    'ward.wait.p95[urgent]@8'
    """

    measure: str
    node: str | None = None
    """None for the whole system."""
    numerator: Terms = ()
    denominator: Terms = ()
    lowest: float = 0.0
    highest: float = math.inf
    per_item: bool = False
    """Whether the denominator counts the observations, as visits do for a wait."""
    is_delay: bool = False
    """Whether it is a time or a backlog, whose error grows with it as the load rises."""
    threshold: float | None = None
    """Makes it the probability that the measure exceeds this."""
    level: float | None = None
    """Makes it this quantile of the measure."""
    customer_class: str | None = None
    time_bin: float | None = None
    """The start of a bin of the time of day."""

    @property
    def name(self) -> str:
        name = self.measure if self.node is None else f"{self.node}.{self.measure}"
        if self.threshold is not None:
            name += f">{self.threshold:.15g}"
        if self.level is not None:
            name += f".p{100 * self.level:.12g}"
        if self.customer_class is not None:
            name += f"[{self.customer_class}]"
        if self.time_bin is not None:
            name += f"@{self.time_bin:.12g}"
        return name

    @property
    def is_mean(self) -> bool:
        return self.threshold is None and self.level is None

    @property
    def is_whole(self) -> bool:
        return self.customer_class is None and self.time_bin is None

    def as_difference(self) -> "Metric":
        """The change in it from one model to another, which may have either sign."""
        return self._replace(lowest=-math.inf, highest=math.inf, per_item=False, is_delay=False)


def column(index: int, weight: float = 1.0) -> Terms:
    """One column as terms. Adding two of these gives their sum."""
    return ((index, weight),)


class MetricSet:
    """Metrics in the order in which they are reported."""

    def __init__(self, metrics: Iterable[Metric]) -> None:
        self._by_name = {metric.name: metric for metric in metrics}
        self.names = list(self._by_name)

    def __iter__(self) -> Iterator[Metric]:
        return iter(self._by_name.values())

    def __getitem__(self, name: str) -> Metric:
        return self._by_name[name]

    def at(self, node: str | None, measures: Iterable[str], means_only: bool = True) -> list[str]:
        """The names of these measures at a node, or with None of the whole system."""
        found = (each for measure in measures for each in self._by_place.get((node, measure), ()))
        return [metric.name for metric in found if metric.is_mean or not means_only]

    def ratios(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Numerators and denominators, with a column for each metric."""
        totals, lengths = (
            sum(sums[:, columns] * weights for columns, weights in terms) for terms in self._terms
        )
        return np.asarray(totals), np.asarray(lengths)

    @cached_property
    def _by_place(self) -> dict[tuple[str | None, str], list[Metric]]:
        places = defaultdict(list)
        for metric in self:
            places[metric.node, metric.measure].append(metric)
        return places

    @cached_property
    def _terms(self) -> list[list[tuple[np.ndarray, np.ndarray]]]:
        return [_stacked(m.numerator for m in self), _stacked(m.denominator for m in self)]


def _stacked(sums: Iterable[Terms]) -> list[tuple[np.ndarray, np.ndarray]]:
    """The columns and weights of every sum's first term, then of every second term, and so on."""
    layers = (np.array(layer).T for layer in zip_longest(*sums, fillvalue=(0, 0.0)))
    return [(columns.astype(int), weights) for columns, weights in layers]
