"""The plain averages of some runs of one scenario, with intervals across them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from detectors.events import END, NOWHERE, OPEN, ROW, Block
from netsim.analysis.estimation import Assessed
from netsim.analysis.periods import Day, ReplicationAnalysis
from netsim.external.simpy.runs.history import INSIDE, SLICES, STOCK, WAITING, History
from netsim.external.simpy.runs.reading import NO_CLASS, Reading
from netsim.external.simpy.runs.replay import Replay
from netsim.external.simpy.runs.trace import Recording
from netsim.run.settings import Settings
from netsim.stats.estimator import IntervalOptions, assess
from netsim.stats.findings import Assessment
from netsim.stats.grid import Grid
from netsim.stats.intervals import Ratio, quotient
from netsim.stats.metric import Metric
from netsim.stats.pooling import Cycles

_OF_A_SERVICE = ("sojourn", "number", "utilization", "blocked")
_SAMPLED_RUNS = 20
_STEADY_ONLY: dict[str, Any] = {
    "detector": "auto", "cut": "auto", "lag": None, "pool": None,
}  # fmt: skip


class Averages:
    """One pass over each run. `metrics` are those that mean something for this model."""

    def __init__(self, runs: Sequence[Recording], reading: Reading, settings: Settings) -> None:
        self.runs, self.reading = runs, reading
        self.day = day = Day(max(run.closes for run in runs), min(run.opens for run in runs))
        self._settings = replace(settings, **_STEADY_ONLY)
        self.analysis = ReplicationAnalysis(day, reading.layout, self._settings, self._sample())
        self.start = day.opens + (settings.warm_up or 0)
        self.slices = np.linspace(day.opens, day.closes, SLICES + 1)
        self._batches = np.linspace(self.start, day.closes, SLICES + 1)
        self._bins = np.array([*(self.analysis.metrics.cells.bins or [self.start]), day.closes])
        times = np.unique(np.concatenate([self.slices, self._batches, self._bins]))
        self.histories = [History(len(reading.nodes), times, r.opens, r.closes) for r in runs]
        self._summaries = [self._sum(*each) for each in zip(runs, self.histories, strict=True)]
        self._stocks = [n for n, node in reading.nodes.items() if node.use == "stock"]
        found = self.analysis.assess(self._summaries)
        levels = [Metric("level", node) for node in self._stocks]
        levels += [m._replace(time_bin=b) for b in self.analysis.metrics.cells.bins for m in levels]
        self.metrics = self._meaningful(found, levels)
        whole = found.assessment | self._assess_levels(levels, self._level_sums(), found.cycles)
        self.assessed = Assessed(whole.only([m.name for m in self.metrics]), found.cycles)

    def by_run(self) -> dict[str, np.ndarray]:
        """Each run's own value of each mean, or NaN."""
        sums = np.array([summary[0].sums.sum(axis=0) for summary in self._summaries])
        totals, lengths = self.analysis.metrics.plain_ratios(sums)
        values = np.where(lengths > 0, quotient(totals, lengths), np.nan)
        found = dict(zip(self.analysis.metrics.records.names, values.T, strict=False))
        names = (Metric("level", node).name for node in self._stocks)
        found |= zip(names, quotient(*self._level_sums()).T, strict=False)
        return {metric.name: found[metric.name] for metric in self.metrics if metric.name in found}

    def curves(self) -> dict[str, np.ndarray]:
        """By metric, a row for each run with its mean in each slice of time, or NaN."""
        nodes = list(self.reading.nodes)
        wanted = [(Metric("number"), INSIDE, -1)]
        wanted += [(Metric("queue", node), WAITING, nodes.index(node)) for node in nodes]
        wanted += [(Metric("level", node), STOCK, nodes.index(node)) for node in self._stocks]
        means = {}
        for curve in {curve for _, curve, _ in wanted}:
            pairs = (history.areas(curve, self.slices) for history in self.histories)
            means[curve] = np.array([np.where(t > 0, quotient(a, t), np.nan) for a, t in pairs])
        return {metric.name: means[curve][:, place] for metric, curve, place in wanted}

    def steady_levels(self) -> Assessment:
        """Of a single run, by batch means."""
        areas, spans = self.histories[0].areas(STOCK, self._batches)
        totals = areas[self._stock_places].T
        cycles = Cycles(totals, np.ones(SLICES, int), SLICES)
        metrics = [Metric("level", node) for node in self._stocks]
        sums = totals, np.broadcast_to(spans[:, None], totals.shape)
        return self._assess_levels(
            metrics, sums, cycles, IntervalOptions(self._settings.confidence)
        )

    @property
    def _stock_places(self) -> list[int]:
        return [list(self.reading.nodes).index(node) for node in self._stocks]

    def _sample(self) -> Block | None:
        if not self._settings.quantiles:
            return None
        firsts = (islice(Replay(run, self.reading), 2) for run in self.runs[:_SAMPLED_RUNS])
        blocks = [part.counted for parts in firsts for part in parts]
        return np.concatenate([np.zeros(0, ROW), *blocks], dtype=ROW)

    def _sum(self, run: Recording, history: History) -> Any:
        collector = self.analysis.collector(Grid())
        collector.add(_mark(run.opens, OPEN))
        for part in Replay(run, self.reading):
            collector.add(part.counted)
            history.add(part)
        collector.add(_mark(run.closes, END))
        return collector.so_far()

    def _level_sums(self) -> tuple[np.ndarray, np.ndarray]:
        """A row for each run, with the whole run's columns and then those of each bin."""
        totals, lengths = [], []
        for history in self.histories:
            areas, spans = history.areas(STOCK, self._bins)
            areas = areas[self._stock_places]
            totals.append(np.concatenate([areas.sum(axis=1), areas.T.ravel()]))
            lengths.append(np.repeat([spans.sum(), *spans], len(areas)))
        return np.array(totals), np.array(lengths)

    def _assess_levels(
        self,
        metrics: list[Metric],
        sums: tuple[np.ndarray, np.ndarray],
        cycles: Cycles,
        options: IntervalOptions | None = None,
    ) -> Assessment:
        if not metrics:
            return Assessment({})
        ratio = Ratio(*(each[:, : len(metrics)] for each in sums))
        return assess(metrics, ratio, cycles, options or self.analysis.options)

    def _meaningful(self, found: Assessed, levels: list[Metric]) -> list[Metric]:
        values = found.assessment.unchecked
        undefined = set(found.undefined)
        kept = [
            metric
            for metric in self.analysis.records
            if metric.name not in undefined and self._means_something(metric)
        ]
        absent = set(self._lone_classes())
        kept = [m for m in kept if (m.node, m.customer_class) not in absent]
        stuck = self.stuck_from_the_start
        kept = [m for m in kept if not self._may_miss_losses(m) or values[m.name].value]
        kept = [m for m in kept if not (m.node in stuck and m.measure in ("wait", "p_wait"))]
        return kept + levels * (self.day.closes > self.start)

    @property
    def stuck_from_the_start(self) -> set[str]:
        """Where some wait and nobody ever left, the few who were served show nothing."""
        never = np.all([np.isinf(each.last_left) for each in self.histories], axis=0)
        waiting = np.any([each.at_end(WAITING) > 0 for each in self.histories], axis=0)
        nodes = zip(self.reading.nodes, never & waiting, strict=False)
        return {node for node, is_stuck in nodes if is_stuck}

    def _may_miss_losses(self, metric: Metric) -> bool:
        """Then a loss of 0 would say too much. A process that finds a stock short may not ask."""
        reading = self.reading
        unplaced = any(len(nodes) > 1 for nodes in reading.balkers.values())
        takers = reading.visitors[metric.node] if metric.node in self._stocks else ()
        unasked = any(tag.role == "helper" for tag in takers)
        unseen = reading.unrequested or reading.may_refuse or unplaced or unasked
        return metric.measure == "loss" and bool(unseen)

    def _means_something(self, metric: Metric) -> bool:
        reading = self.reading
        if metric.measure == "overtime" or metric.customer_class == NO_CLASS:
            return False
        if metric.node is not None:
            node = reading.nodes[metric.node]
            has_service = node.is_timed and node.use in ("servers", "buffer")
            return has_service or metric.measure not in _OF_A_SERVICE
        if metric.measure in self._settings.averages:
            return True
        if metric.measure == "loss" and reading.unrequested:
            return False
        is_timed = all(node.is_timed for node in reading.nodes.values())
        is_sound = not any(run.seen.miscounted for run in self.runs)
        return (
            bool(reading.counted) and is_sound and (is_timed or metric.measure not in _OF_A_SERVICE)
        )

    def _lone_classes(self) -> Iterator[tuple[str | None, str]]:
        """The classes that never come to a node, and one that has a node to itself."""
        classes = self.reading.layout.classes
        for node, tags in self.reading.visitors.items() if classes else ():
            come = {
                classes[self.reading.class_of(t)] for t in tags if t.who in self.reading.present
            }
            is_named = self.reading.classes_by not in ("function", "priority")
            kept = come if len(come) > 1 or is_named else set()
            yield from ((node, name) for name in classes if name not in kept)


def _mark(time: float, kind: int) -> Block:
    row = np.zeros(1, ROW)
    row["time"], row["node"], row["kind"] = time, NOWHERE, kind
    return row
