"""A test for growing queues, where the model cannot prove that they stay finite."""

from collections.abc import Iterator

import numpy as np

from detectors.events import ENTER, EXIT, Block
from netsim.analysis.metrics import NetworkMetrics
from netsim.stats.cycle_sums import Rows
from netsim.stats.findings import Effect, Finding
from netsim.stats.intervals import quotient

_EDGES = np.array([1 / 64, 1 / 16, 1 / 4])  # Of the run. Linear growth is fourfold at each.
_LEAST_FACTOR, _FEWEST_INSIDE = 2.0, 50
HOPELESS = 10_000
"""Customers inside, past which a growing run is not taken further."""


def _grows(numbers: np.ndarray) -> bool:
    return bool(numbers[-1] > _FEWEST_INSIDE and (numbers[1:] > _LEAST_FACTOR * numbers[:-1]).all())


def grows_in(events: Block) -> bool:
    inside = np.cumsum((events["kind"] & ENTER != 0).astype(int) - (events["kind"] & EXIT != 0))
    parts = np.split(inside, (_EDGES * len(inside)).astype(int))[1:]
    return _grows(np.array([part.mean() for part in parts]))


class Growth:
    """The mean numbers in the network and at its nodes, over ever longer parts of one stream."""

    def __init__(self, rows: Rows, metrics: NetworkMetrics, applies: bool) -> None:
        starts = rows.index["start"]
        firsts = np.unique(starts[:-1].searchsorted(_EDGES * starts[-1]))
        self._metrics, self._numbers = metrics, {}
        if applies and len(firsts) == len(_EDGES) and firsts[-1] < len(rows.sums):
            values = quotient(*metrics.ratios(np.add.reduceat(rows.sums, firsts))[:2])
            self._numbers = {
                metric.node: column
                for metric, column in zip(metrics.records, values.T, strict=True)
                if metric.measure == "number" and metric.is_whole
            }

    @property
    def level(self) -> float:
        """The late number inside if it grows, and otherwise 0."""
        return self._numbers[None][-1] if self._numbers and _grows(self._numbers[None]) else 0.0

    def findings(self) -> Iterator[Finding]:
        if self.level:
            fullest = max(filter(None, self._numbers), key=lambda node: self._numbers[node][-1])
            yield Finding(
                f"the queues grow over the run, with a trend from {self._numbers[None][0]:,.0f} "
                f"customers to {self.level:,.0f}, most of them at node {fullest!r}, so there seems "
                "to be no steady state",
                "add servers or room there, lower the arrivals, or change the priorities",
                Effect.WITHHOLD_ALL,
            ).about(self._metrics.records.names)
