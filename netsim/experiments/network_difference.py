"""The difference between two networks.

They regenerate at different points, so cycles cannot be paired. Batches of the same customers can.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from netsim.analysis.columns import EXITED, NODE_METRICS, SOJOURN
from netsim.experiments.paired_study import PairedStudy, exact_differences
from netsim.model.network import Network
from netsim.networks.model_checks import Foresight
from netsim.networks.study import NetworkStudy
from netsim.run.settings import FOR_EVERY_MODEL, Settings
from netsim.run.study import Report
from netsim.stats import diagnostics
from netsim.stats.cycle_sums import Rows
from netsim.stats.diagnostics import FEWEST_WITH_EVENT, Doubt
from netsim.stats.differences import Linearised, as_ratio, batches_that_differ, linearised
from netsim.stats.estimator import Assessment, IntervalOptions, Ratios, assess
from netsim.stats.pooling import Cycles, common_boundaries, sums_between
from netsim.stats.warm_up import SHORT_STREAMS, shared_start, warm_up
from netsim.theory.networks import network_values

_KEYWORDS = FOR_EVERY_MODEL | {"customers", "engine", "quantiles", "tails"}
_ALIKE = Doubt(
    f"the two models differed in fewer than {FEWEST_WITH_EVENT} stretches of the run, if at all",
    "if it matters, {longer}",
)
_AT_JUMP = Doubt("the quantile lies at a jump of its distribution", "compare tails instead")


class NetworkDifference(PairedStudy):
    def __init__(self, first: Network, second: Network, settings: Settings) -> None:
        settings.allow_only(_KEYWORDS, "a difference, which is taken over paired batches")
        networks, each = (first, second), replace(settings, detector="batch")
        studies = [NetworkStudy(network, each) for network in networks]
        super().__init__(networks, studies, settings)
        self._measured = [study.analysis.metrics for study in studies]
        based_on = self._measured[0].based_on
        idle = _metrics_at(first.nodes.keys() - (first._traffic.reached & second._traffic.reached))
        self.metrics = [name for name in self.metrics if based_on.get(name, name) not in idle]
        changed = _touched(first, second)
        untouched = _metrics_at(first.nodes.keys() - changed)
        touched = [n for n in self.metrics if changed and based_on.get(n, n) not in untouched]
        self._untouched = ~np.isin(self.metrics, touched)
        self._foresights = [Foresight(network, touched, based_on) for network in networks]
        self._exact = [network_values(network) for network in networks]
        equal = [n for n, gap in exact_differences(touched, *self._exact).items() if gap == 0]
        fixed = self._foresights[0].certain & self._foresights[1].certain
        self._certain = self._untouched | np.isin(self.metrics, [*equal, *fixed])
        """Metrics that never differ if they did not in the run."""

    def report(self, summaries: Sequence[Any]) -> Report:
        sides = [[pair[side][0] for pair in summaries] for side in range(2)]
        skip, unsettled = self._warm_up(sides)
        boundaries = [common_boundaries(pair) for pair in zip(*sides, strict=True)]
        boundaries = [each[each >= skip] for each in boundaries]
        sizes = np.concatenate([np.diff(each) for each in boundaries])
        sums = [np.concatenate(list(map(sums_between, rows, boundaries))) for rows in sides]
        if not len(sizes):
            sizes, sums = np.zeros(1, int), [np.zeros((1, each.width)) for each in self._measured]
        first, second = (
            linearised(metrics, each, self.metrics)
            for metrics, each in zip(self._measured, sums, strict=True)
        )
        found = self._assess(first, second, sizes)
        found.doubt(SHORT_STREAMS, self._named(np.isin(self.metrics, unsettled) & ~self._certain))
        for foresight in self._foresights:
            foresight.apply(found, int(sizes.sum()), len(summaries))
        found.doubts = {doubt: names for doubt, names in found.doubts.items() if names}
        result = self._result(found, [first.values.tolist(), second.values.tolist()], self._exact)
        return Report(replace(result, detector="batch", cycles=len(sizes)), found.skewed)

    def _warm_up(self, sides: Sequence[Sequence[Rows]]) -> tuple[int, list[str]]:
        """Where both have forgotten their start, and the metrics for which one never does."""
        if len(sides[0]) == 1:
            return max(warm_up(rows, SOJOURN, EXITED, only_if_clear=False) for (rows,) in sides), []
        skip = 0
        unsettled: list[str] = []
        for streams, metrics in zip(sides, self._measured, strict=True):
            start = shared_start(streams, metrics.ratios)
            skip = max(skip, start.skip)
            unsettled += compress(metrics.names, start.unsettled)
        return skip, unsettled

    def _assess(self, first: Linearised, second: Linearised, sizes: np.ndarray) -> Assessment:
        differing = np.where(self._untouched, 0, batches_that_differ(first.ratio, second.ratio))
        values, errors = second.values - first.values, second.errors - first.errors
        ratio = as_ratio(values * (differing > 0), errors * (differing > 0), sizes)
        still = np.count_nonzero(ratio.totals, axis=0) == 0
        ratios = Ratios(self.metrics, ratio.totals, ratio.lengths, -math.inf, math.inf, still)
        batches = Cycles(ratio.totals, sizes, len(sizes))
        found = assess(ratios, batches, IntervalOptions(self._settings.confidence))
        in_doubt = ~(still & self._certain)
        found.doubt(diagnostics.TOO_FEW, self._named(in_doubt & diagnostics.too_few(batches)))
        found.doubt(diagnostics.SELDOM, self._named(in_doubt & (first.seldom | second.seldom)))
        found.doubt(_ALIKE, self._named(in_doubt & (differing < FEWEST_WITH_EVENT)))
        found.doubt(_AT_JUMP, self._named(in_doubt & (first.at_jump | second.at_jump)))
        return found

    def _named(self, which: np.ndarray) -> list[str]:
        return list(compress(self.metrics, which))


def _touched(first: Network, second: Network) -> set[str]:
    """The nodes that differ, and all that lie behind one. The rest cannot tell the two apart."""
    names = {*first.nodes, *second.nodes}
    in_both = first.nodes.keys() & second.nodes.keys()
    if [n for n in first.nodes if n in in_both] != [n for n in second.nodes if n in in_both]:
        return names  # Their order settles ties between arrivals.
    changed = {name for name in names if first.nodes.get(name) != second.nodes.get(name)}
    return set().union(
        *(each._traffic.downstream_of(changed & each.nodes.keys()) for each in (first, second))
    )


def _metrics_at(nodes: set[str]) -> set[str]:
    return {f"{node}.{metric}" for node in nodes for metric in NODE_METRICS}
