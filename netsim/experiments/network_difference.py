"""The difference between two networks.

They regenerate at different points, so cycles cannot be paired. Batches of the same customers can.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from netsim.analysis.controlled import Gain, with_gains
from netsim.analysis.estimation import CycleAnalysis
from netsim.analysis.metrics import main_metrics
from netsim.errors import ModelError
from netsim.experiments.paired_study import PairedStudy, exact_differences
from netsim.model.network import Network
from netsim.model.properties import Properties
from netsim.networks.model_checks import ModelChecks
from netsim.networks.study import NetworkStudy, customers_in_a_unit, keywords_for, plan_network
from netsim.run.settings import FOR_CYCLES, Settings
from netsim.run.study import Report
from netsim.stats import diagnostics
from netsim.stats.cycle_sums import Rows
from netsim.stats.diagnostics import FEWEST_WITH_EVENT
from netsim.stats.differences import (
    Linearised,
    as_ratio,
    batches_that_differ,
    linearised,
    with_controls,
)
from netsim.stats.estimator import assess
from netsim.stats.findings import Assessment, Finding
from netsim.stats.intervals import Ratio
from netsim.stats.metric import MetricSet
from netsim.stats.pooling import Cycles, common_boundaries, sums_between

_ALIKE = Finding(
    f"the two models differed in fewer than {FEWEST_WITH_EVENT} stretches of the run, if at all",
    "if it matters, {longer}",
)
_AT_JUMP = Finding("the quantile lies at a jump of its distribution", "compare tails instead")


class NetworkDifference(PairedStudy):
    def __init__(self, first: NetworkStudy, second: NetworkStudy, settings: Settings) -> None:
        networks = first.network, second.network
        super().__init__(networks, (first, second), settings)
        self._networks = first, second
        self._analyses = first.analysis, second.analysis
        self._measured = [analysis.metrics for analysis in self._analyses]
        self._exact = [first.exact, second.exact]
        places = {None, *(first.network._traffic.reached & second.network._traffic.reached)}
        shared = (first.analysis.records[name] for name in self.metrics)
        self._records = MetricSet(each.as_difference() for each in shared if each.node in places)
        self.metrics = self._records.names
        changed = _touched(*networks)
        touched = MetricSet(
            m for m in self._records if changed and (m.node is None or m.node in changed)
        )
        self._untouched = ~np.isin(self.metrics, touched.names)
        self._checks = [ModelChecks(network, touched) for network in networks]
        equal = [n for n, by in exact_differences(touched.names, *self._exact).items() if by == 0]
        fixed = self._checks[0].certain & self._checks[1].certain
        self._certain = self._untouched | np.isin(self.metrics, [*equal, *fixed])
        """Metrics that never differ if they did not in the run."""
        self._main = main_metrics(self._records, first.checks.certain & second.checks.certain)

    def report(self, summaries: Sequence[Any]) -> Report:
        sides = [[pair[side][0] for pair in summaries] for side in range(2)]
        skip, unsettled = self._warm_up(sides)
        boundaries = [common_boundaries(pair) for pair in zip(*sides, strict=True)]
        boundaries = [each[each >= skip] for each in boundaries]
        sizes = np.concatenate([np.diff(each) for each in boundaries])
        sums = [np.concatenate(list(map(sums_between, rows, boundaries))) for rows in sides]
        if not len(sizes):
            sizes, sums = np.zeros(1, int), [np.zeros((1, each.width)) for each in self._measured]
        undefined: set[str] = set()
        batches = [Cycles(each, sizes, len(sizes)) for each in sums]
        plain, controlled = zip(*map(self._linearised, self._analyses, batches), strict=True)
        (first, second), gains = with_controls(plain, controlled, sizes)
        found = self._assess(first, second, sizes, gains)
        for study, rows, own in zip(self._networks, sides, (first, second), strict=True):
            growth = study.checks.growth(rows[0], study.analysis.metrics)
            found = found.plus(each.about(self.metrics) for each in growth.findings())
            undefined |= set(self._named(own.ratio.lengths.sum(axis=0) <= 0))
        too_short = self._named(np.isin(self.metrics, unsettled) & ~self._certain)
        found = found.plus([diagnostics.SHORT_STREAMS.about(too_short)])
        customers = int(sizes.sum() * customers_in_a_unit(self._networks[0].network))
        for checks in self._checks:
            found = found.plus(checks.findings(found.unchecked, customers, len(summaries)))
        analysis, kept = self._analyses[0], set(self._networks[0].reported(undefined))
        report = self._report(
            found.only([name for name in self.metrics if name in kept]),
            [first.values.tolist(), second.values.tolist()],
            self._exact,
            regime=analysis.regime,
            detector=analysis.name,
            cycles=len(sizes),
            main_metrics=self._main,
        )
        gained = zip(self.metrics, plain[1].values - plain[0].values, gains, strict=True)
        by_name = {name: Gain(float(value), float(by)) for name, value, by in gained if by != 1}
        return with_gains(report.plus(**analysis.times), by_name, self._settings.target)

    def _linearised(self, analysis: CycleAnalysis, batches: Cycles) -> list[Linearised]:
        """Without control variates, and with them."""
        totals, lengths, quantiles = analysis.metrics.ratios(batches.sums)
        columns = {name: index for index, name in enumerate(analysis.metrics.records.names)}
        shared, plain = np.array([columns[name] for name in self.metrics]), Ratio(totals, lengths)
        ratios = plain, analysis.controlled(plain, batches)[0]
        return [linearised(ratio.only(shared), self.metrics, quantiles) for ratio in ratios]

    def _warm_up(self, sides: Sequence[Sequence[Rows]]) -> tuple[int, list[str]]:
        """Where both have forgotten their start, and the metrics for which one never does."""
        skip = 0
        unsettled: list[str] = []
        for streams, analysis in zip(sides, self._analyses, strict=True):
            start, names = analysis.warm_up(streams), analysis.records.names
            skip = max(skip, start.skip)
            unsettled += compress(names, np.broadcast_to(start.unsettled, len(names)))
        return skip, unsettled

    def _assess(
        self, first: Linearised, second: Linearised, sizes: np.ndarray, gains: np.ndarray
    ) -> Assessment:
        differing = np.where(self._untouched, 0, batches_that_differ(first.ratio, second.ratio))
        values, errors = second.values - first.values, second.errors - first.errors
        ratio = as_ratio(values * (differing > 0), errors * (differing > 0), sizes)
        still = np.count_nonzero(ratio.totals, axis=0) == 0
        batches = Cycles(ratio.totals, sizes, len(sizes))
        options = self._analyses[0].options_for(gains)
        found = assess(self._records, ratio, batches, options, certain=set(self._named(still)))
        uncertain = ~(still & self._certain)
        holds: dict[Finding, np.ndarray | bool] = {
            diagnostics.TOO_FEW: diagnostics.too_few(batches, options.fewest),
            diagnostics.SELDOM: first.seldom | second.seldom,
            _ALIKE: differing < FEWEST_WITH_EVENT,
            _AT_JUMP: first.at_jump | second.at_jump,
        }
        return found.plus(each.about(self._named(uncertain & holds[each])) for each in holds)

    def _named(self, which: np.ndarray) -> list[str]:
        return list(compress(self.metrics, which))


def plan_difference(first: Network, second: Network, settings: Settings) -> NetworkDifference:
    (keywords, kind), (_, other_kind) = keywords_for(first), keywords_for(second)
    if kind != other_kind:
        raise ModelError(f"{kind} and {other_kind} answer different questions; give two alike")
    settings.allow_only(keywords, kind)
    settings.allow_only(
        keywords - FOR_CYCLES - {"averages"}, "a difference, which is taken over paired batches"
    )
    each = settings if first.closes else replace(settings, detector="batch")
    return NetworkDifference(plan_network(first, each), plan_network(second, each), settings)


def _touched(first: Network, second: Network) -> set[str]:
    """The nodes that differ, and all that lie behind one. The rest cannot tell the two apart."""
    names = {*first.nodes, *second.nodes}
    in_both = first.nodes.keys() & second.nodes.keys()
    if [n for n in first.nodes if n in in_both] != [n for n in second.nodes if n in in_both]:
        return names  # Their order settles ties between arrivals.
    if first != second and not (Properties(first).is_plain and Properties(second).is_plain):
        return names  # Blocking, dispatch and the like carry a change upstream too.
    changed = {name for name in names if first.nodes.get(name) != second.nodes.get(name)}
    return set().union(
        *(each._traffic.downstream_of(changed & each.nodes.keys()) for each in (first, second))
    )
