"""A row of sums holds a cell of columns for each bin of the time of day and each class."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from netsim.stats.metric import Metric, Terms


@dataclass(frozen=True)
class Cells:
    width: int
    """Of one cell."""
    classes: Sequence[str]
    bins: Sequence[float]
    """Their starts."""
    shared: Sequence[int]
    """The columns that are about no customer, such as a duration. The first class holds them."""

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.bins) or 1, len(self.classes) or 1, self.width

    def with_totals(self, sums: np.ndarray) -> np.ndarray:
        """A copy, indexed by row, cell and column, to which `split` refers once it is flattened.

        The first cell is the whole. The totals of each class and of each bin have cells too.
        """
        cells = sums.reshape(len(sums), *self.shape).copy()
        if self.classes:
            cells = np.concatenate([cells.sum(axis=2, keepdims=True), cells], axis=2)
            cells[..., self.shared] = cells[:, :, :1][..., self.shared]
        if self.bins:
            cells = np.concatenate([cells.sum(axis=1, keepdims=True), cells], axis=1)
        return cells.reshape(len(sums), cells.shape[1] * cells.shape[2], self.width)

    def split(self, metric: Metric, by_class: bool = True) -> Iterator[Metric]:
        """The metric for the whole, and then for each class and bin."""
        yield metric
        for time_bin in (None, *self.bins):
            for name in (None, *self.classes) if by_class else (None,):
                if name is not None or time_bin is not None:
                    part = metric._replace(customer_class=name, time_bin=time_bin)
                    first = self.width * self.index_of(part)
                    yield part._replace(
                        numerator=_moved(metric.numerator, first),
                        denominator=_moved(metric.denominator, first),
                    )

    def index_of(self, metric: Metric) -> int:
        """The cell that a metric is of, among those of `with_totals`."""
        name, start = metric.customer_class, metric.time_bin
        of_class = 0 if name is None else 1 + self.classes.index(name)
        return of_class + (0 if start is None else 1 + self.bins.index(start)) * (
            len(self.classes) + 1
        )


def _moved(terms: Terms, by: int) -> Terms:
    return tuple((index + by, weight) for index, weight in terms)
