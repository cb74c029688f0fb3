"""Everything that is measured on a network: means, time averages, tails and quantiles."""

import math
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from detectors.events import EXIT, ROW, START, UNSERVED, Block, Layout
from netsim.analysis import accumulator_kernels, columns
from netsim.analysis.averages import Function, Numbers, evaluate
from netsim.errors import ModelError, located, unknown
from netsim.stats.metric import Metric, MetricSet, column
from netsim.stats.quantiles import SAME, Quantile, Survival, edges_near

_TIMES = ("wait", "sojourn")
"""The measures that have tails and quantiles, in the order in which the kernel expects them."""


@dataclass(frozen=True)
class Extras:
    """What the user asks for beside the means."""

    quantiles: Sequence[float] = ()
    tails: Mapping[str, Sequence[float]] = field(default_factory=dict)
    averages: Mapping[str, Function] = field(default_factory=dict)


class _Histogram(NamedTuple):
    """The edges at which one kind of time is counted, and the columns that hold the counts."""

    edges: np.ndarray
    columns: slice


class NetworkMetrics:
    """Lays out the columns of a row, and forms ratios of them.

    Quantiles need `sample`: some events of the same system, to place their edges by.
    """

    def __init__(self, layout: Layout, extras: Extras, sample: Block | None = None) -> None:
        self.layout, self.averages = layout, dict(extras.averages)
        means = MetricSet(columns.means(layout))
        first_average = columns.GROUP * (len(layout.nodes) + 1)
        averages = [
            Metric(name, None, column(index), column(columns.DURATION), lowest=-math.inf)
            for index, name in enumerate(self.averages, first_average)
        ]
        self._first_count = first_average + len(averages)
        self._lay_out_counts(_edges(means, layout, extras, sample))
        tails = [self._tail(means[of], t) for of, times in extras.tails.items() for t in times]
        self._quantiles = [
            _share_of(mean)._replace(level=level)
            for mean in _with_quantiles(means)
            for level in extras.quantiles
        ]
        if taken := set(self.averages) & {m.name for m in (*means, *tails, *self._quantiles)}:
            raise ModelError(f"averages: {min(taken)!r} is the name of a metric; choose another")
        self._plain = MetricSet([*means, *averages, *tails])
        self.records = MetricSet([*self._plain, *self._quantiles])

    def _lay_out_counts(self, edges: Mapping[Metric, np.ndarray]) -> None:
        places = {node: place for place, node in enumerate((None, *self.layout.nodes))}
        self._spans = np.zeros((len(places), len(_TIMES), 2), np.int64)
        self._histograms: dict[tuple[str | None, str], _Histogram] = {}
        self.width = self._first_count
        for mean, found in edges.items():
            span = np.array([self.width, self.width + len(found)])
            self._spans[places[mean.node], _TIMES.index(mean.measure)] = span - self._first_count
            self._histograms[mean.node, mean.measure] = _Histogram(found, slice(*span))
            self.width += len(found)
        self._edges = np.concatenate([[], *edges.values()])

    def _tail(self, mean: Metric, threshold: float) -> Metric:
        edges, counts = self._histograms[mean.node, mean.measure]
        above = counts.start + int(np.searchsorted(edges, threshold * (1 + SAME)))
        return _share_of(mean)._replace(threshold=threshold, numerator=column(above))

    def count_exceedances(self, block: Block, rows: np.ndarray, sums: np.ndarray) -> None:
        if self._histograms:
            counts = sums[:, self._first_count :]
            accumulator_kernels.add_counts(block, rows, self._spans, self._edges, counts)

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
            count = sum(whole[index] * weight for index, weight in metric.denominator)
            quantile = Quantile(
                Survival(edges, whole[counts] / max(count, 1)), 1 - (metric.level or 0)
            )
            left, part = quantile.survival.locate(quantile.share)
            between = column(counts.start + left, 1 - part) + column(counts.start + left + 1, part)
            shares.append(metric._replace(numerator=between))
            quantiles[metric.name] = quantile
        return *MetricSet([*self._plain, *shares]).ratios(sums), quantiles

    def _cumulated(self, sums: np.ndarray) -> np.ndarray:
        """The sums with each edge's count taken over all the times above that edge."""
        sums = sums.copy() if self._histograms else sums
        for _, counts in self._histograms.values():
            sums[:, counts] = sums[:, counts][:, ::-1].cumsum(axis=1)[:, ::-1]
        return sums


def main_metrics(metrics: Iterable[Metric], lossless: Container[str]) -> list[str]:
    """The names for the short table. `lossless` names losses that are not worth a line."""
    return [
        metric.name
        for metric in metrics
        if metric.node is None
        or not metric.is_mean
        or metric.measure in ("wait", "utilization")
        or (metric.measure == "loss" and metric.name not in lossless)
    ]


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
        sojourns = sample["elapsed"][sample["kind"] & (EXIT | UNSERVED) == EXIT]
        starts = sample[sample["kind"] & START != 0]
        waits = (starts["elapsed"][starts["node"] == index] for index in range(len(layout.nodes)))
        scale = float(sojourns.mean()) if sojourns.any() else 1.0
        for mean, times in zip(_with_quantiles(means), [sojourns, *waits], strict=True):
            edges[mean] = edges_near(extras.quantiles, times, scale)
    for of, thresholds in extras.tails.items():
        known = {mean.name: mean for mean in means if mean.measure in _TIMES}
        if of not in known:
            with located("tails"):
                raise unknown("wait or sojourn", of, known)
        edges[known[of]] = np.union1d(edges.get(known[of], []), np.multiply(thresholds, 1 + SAME))
    return edges
