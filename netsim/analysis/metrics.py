"""Everything that is measured on a network: means, time averages, tails and quantiles."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np

from detectors.events import EXIT, ROW, UNSERVED, Block, Layout, gives_wait
from netsim.analysis import accumulator_kernels, columns
from netsim.analysis.accumulator_kernels import CellRows
from netsim.analysis.averages import Function, Numbers, evaluate
from netsim.analysis.cells import Cells
from netsim.analysis.controls.sums import ControlSums, columns_for
from netsim.analysis.controls.tables import ControlTables
from netsim.errors import ModelError, located, unknown
from netsim.model.checks import one_of
from netsim.report.result import Regime
from netsim.run.settings import Settings
from netsim.stats.metric import Metric, MetricSet, column
from netsim.stats.quantiles import SAME, Quantile, Survival, edges_near

_TIMES = ("wait", "sojourn")
"""The measures that have tails and quantiles, in the order in which the kernel expects them."""


_MAIN_IF_THERE = ("renege", "balk", "blocked")


@dataclass(frozen=True)
class Extras:
    """What the user asks for beside the means."""

    quantiles: Sequence[float] = ()
    tails: Mapping[str, Sequence[float]] = field(default_factory=dict)
    averages: Mapping[str, Function] = field(default_factory=dict)
    service_level: Mapping[str, float] = field(default_factory=dict)
    bins: Sequence[float] = ()
    controls: ControlTables | None = None

    @classmethod
    def of(
        cls, settings: Settings, bins: Sequence[float] = (), controls: ControlTables | None = None
    ) -> "Extras":
        asked = settings.quantiles, settings.tails, settings.averages, settings.service_level
        return cls(*asked, bins, controls)


class _Histogram(NamedTuple):
    """The edges at which one kind of time is counted, and the columns that hold the counts."""

    edges: np.ndarray
    columns: slice


class NetworkMetrics:
    """Lays out the columns of a row, and forms ratios of them.

    Quantiles need `sample`: some events of the same system, to place their edges by.
    """

    def __init__(
        self, layout: Layout, extras: Extras, sample: Block | None = None, regime: Regime = "steady"
    ) -> None:
        self.layout, self.averages = layout, dict(extras.averages)
        self.by_clock = regime != "steady"
        narrow = columns.is_plain(layout) and not (self.by_clock or extras.service_level)
        self.group = columns.NARROW if narrow else columns.WIDE
        self._limits = _service_limits(layout, extras.service_level)
        means = MetricSet(columns.means(layout, self.group, self.by_clock, extras.service_level))
        first_average = self.group * (len(layout.nodes) + 1)
        averages = [
            Metric(name, None, column(index), column(columns.DURATION), lowest=-math.inf)
            for index, name in enumerate(self.averages, first_average)
        ]
        self.controls, first_control = extras.controls, first_average + len(averages)
        self._first_count = first_control + (columns_for(len(layout.nodes)) if self.controls else 0)
        self.control_columns = slice(first_control, self._first_count)
        width = self._lay_out_counts(_edges(means, layout, extras, sample))
        on_duty = [] if narrow else range(self.group + columns.ON_DUTY, first_average, self.group)
        self.cells = Cells(width, layout.classes, extras.bins, [columns.DURATION, *on_duty])
        self.width = math.prod(self.cells.shape)
        tails = [self._tail(means[of], t) for of, times in extras.tails.items() for t in times]
        self._quantiles = self._split(
            _share_of(mean)._replace(level=level)
            for mean in _with_quantiles(means)
            for level in extras.quantiles
        )
        before = self._split(mean for mean in means if mean.node is None)
        before += [columns.overtime()] if regime == "finite" else []
        before += self._split(mean for mean in means if mean.node is not None)
        after = self._split(tails)
        if taken := set(self.averages) & {m.name for m in (*before, *after, *self._quantiles)}:
            raise ModelError(f"averages: {min(taken)!r} is the name of a metric; choose another")
        self._plain = MetricSet([*before, *self._split(averages, by_class=False), *after])
        self.records = MetricSet([*self._plain, *self._quantiles])

    def _split(self, metrics: Iterable[Metric], by_class: bool = True) -> list[Metric]:
        return [part for metric in metrics for part in self.cells.split(metric, by_class)]

    def _lay_out_counts(self, edges: Mapping[Metric, np.ndarray]) -> int:
        """Returns the width of a cell."""
        places = {node: place for place, node in enumerate((None, *self.layout.nodes))}
        self._spans = np.zeros((len(places), len(_TIMES), 2), np.int64)
        self._histograms: dict[tuple[str | None, str], _Histogram] = {}
        width = self._first_count
        for mean, found in edges.items():
            span = np.array([width, width + len(found)])
            self._spans[places[mean.node], _TIMES.index(mean.measure)] = span - self._first_count
            self._histograms[mean.node, mean.measure] = _Histogram(found, slice(*span))
            width += len(found)
        self._edges = np.concatenate([[], *edges.values()])
        return width

    def _tail(self, mean: Metric, threshold: float) -> Metric:
        edges, counts = self._histograms[mean.node, mean.measure]
        above = counts.start + int(np.searchsorted(edges, threshold * (1 + SAME)))
        return _share_of(mean)._replace(threshold=threshold, numerator=column(above))

    def add_visits(
        self, block: Block, rows: CellRows, sums: np.ndarray, with_times: bool = True
    ) -> None:
        """Add the events to their rows of `sums`, which have the cells of one bin."""
        cells, classes = sums.reshape(-1, self.cells.width), len(self.layout.classes)
        if classes:
            rows = CellRows(
                rows.visit * classes + block["visit_class"],
                rows.entry * classes + block["entry_class"],
            )
        by_cause = True if self.group == columns.WIDE else None
        accumulator_kernels.add_events(block, rows, cells, self.group, float(with_times), by_cause)
        if self._histograms:
            counts = cells[:, self._first_count :]
            accumulator_kernels.add_counts(block, rows, self._spans, self._edges, counts)
        if self._limits is not None:
            accumulator_kernels.add_prompt(block, rows.visit, self._limits, cells)

    def control_sums(self, by_customer: bool = False) -> ControlSums | None:
        """For one stream."""
        return self.controls and ControlSums(
            self.controls, self.layout, self.control_columns.start, by_customer
        )

    def sojourns(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the summed sojourns and the exits, by which a warm-up is judged."""
        whole = sums.reshape(len(sums), -1, self.cells.width)
        return whole[..., columns.SOJOURN].sum(axis=1), whole[..., columns.EXITED].sum(axis=1)

    def entered(self, sums: np.ndarray) -> int:
        return round(sums.reshape(-1, self.cells.width)[:, columns.ENTERED].sum())

    def function_values(self, block: Block, present_before: np.ndarray) -> np.ndarray:
        values = np.empty((len(self.averages), len(block)))
        for index, (name, function) in enumerate(self.averages.items()):
            numbers = Numbers(block, self.layout.nodes, present_before)
            values[index] = evaluate(name, function, numbers)
        return values

    def plain_ratios(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Numerators and denominators of all but the quantiles, which come last in `records`."""
        return self._plain.ratios(self._cumulated(sums))

    def ratios(self, sums: np.ndarray) -> tuple[np.ndarray, np.ndarray, dict[str, Quantile]]:
        """A quantile's ratio is the share of values above it, as these sums estimate it."""
        sums, quantiles, shares = self._cumulated(sums), {}, []
        if not self._quantiles:
            return *self._plain.ratios(sums), {}
        whole = sums.sum(axis=0)
        for metric in self._quantiles:
            edges, counts = self._histograms[metric.node, metric.measure]
            first = self.cells.width * self.cells.index_of(metric)
            counts = slice(first + counts.start, first + counts.stop)
            values = np.sum([sums[:, at] * weight for at, weight in metric.denominator], axis=0)
            survival = Survival(edges, whole[counts] / max(values.sum(), 1))
            quantile = Quantile(survival, 1 - (metric.level or 0), sums[:, counts], values)
            left, part = quantile.survival.locate(quantile.share)
            between = column(counts.start + left, 1 - part) + column(counts.start + left + 1, part)
            shares.append(metric._replace(numerator=between))
            quantiles[metric.name] = quantile
        return *MetricSet([*self._plain, *shares]).ratios(sums), quantiles

    def _cumulated(self, sums: np.ndarray) -> np.ndarray:
        """The sums with their totals, and each edge's count taken over all the times above it."""
        if self.width == self._first_count and not (self.cells.classes or self.cells.bins):
            return sums
        cells = self.cells.with_totals(sums)
        for _, counts in self._histograms.values():
            cells[..., counts] = cells[..., counts][..., ::-1].cumsum(axis=2)[..., ::-1]
        return cells.reshape(len(sums), cells.shape[1] * cells.shape[2])


def main_metrics(metrics: Iterable[Metric], lossless: Container[str]) -> list[str]:
    """The names for the short table. `lossless` names losses that are not worth a line."""

    def is_main(metric: Metric) -> bool:
        by_class, by_bin = metric.customer_class is not None, metric.time_bin is not None
        if by_class and by_bin:
            return False
        if not metric.is_mean or metric.measure in ("wait", "service_level"):
            return True
        if metric.node is None and metric.measure not in ("throughput", "loss"):
            return metric.measure != ("number" if by_class else "sojourn") or metric.is_whole
        if metric.measure == "loss" and metric.node is not None:
            return metric.name not in lossless
        if metric.measure == "utilization":
            return not by_class
        return metric.is_whole and (metric.node is None or metric.measure in _MAIN_IF_THERE)

    return [metric.name for metric in metrics if is_main(metric)]


def _service_limits(layout: Layout, asked: Mapping[str, float]) -> np.ndarray | None:
    for node in asked:
        with located("service_level"):
            one_of("node", node, layout.nodes)
    return np.array([asked.get(node, -1) * (1 + SAME) for node in layout.nodes]) if asked else None


def _share_of(mean: Metric) -> Metric:
    """The record for a share of the times that this mean is taken over."""
    return mean._replace(numerator=(), highest=1, is_delay=False)


def _with_quantiles(means: MetricSet) -> list[Metric]:
    return [m for m in means if m.measure == ("sojourn" if m.node is None else "wait")]


def _edges(
    means: MetricSet, layout: Layout, extras: Extras, sample: Block | None
) -> dict[Metric, np.ndarray]:
    """For each mean whose times must be counted, the edges to count them at."""
    edges = {}
    if extras.quantiles:
        sample = np.zeros(0, ROW) if sample is None else sample
        exits = sample.compress(sample["kind"] & (EXIT | UNSERVED) == EXIT)
        starts = sample.compress(gives_wait(sample["kind"]))
        waits = (starts.compress(starts["node"] == index) for index in range(len(layout.nodes)))
        scale = float(exits["elapsed"].mean()) if exits["elapsed"].any() else 1.0
        for mean, rows in zip(_with_quantiles(means), [exits, *waits], strict=True):
            classes = rows["entry_class" if mean.node is None else "visit_class"]
            parts = [rows[classes == each] for each in np.unique(classes) if layout.classes]
            found = (edges_near(extras.quantiles, p["elapsed"], scale) for p in (rows, *parts))
            edges[mean] = reduce(np.union1d, found)
    for of, thresholds in extras.tails.items():
        known = {mean.name: mean for mean in means if mean.measure in _TIMES}
        if of not in known:
            with located("tails"):
                raise unknown("wait or sojourn", of, known)
        edges[known[of]] = np.union1d(edges.get(known[of], []), np.multiply(thresholds, 1 + SAME))
    return edges
