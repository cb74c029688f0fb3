"""The difference between two fluid queues, or two overflow probabilities.

Their estimators have no batches in common, so whole streams are paired. The error comes from the
jackknife, which leaves out one group of streams at a time and suits any smooth estimator.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.experiments.paired_study import SIDES, PairedStudy
from netsim.report.result import Result
from netsim.run.study import Report
from netsim.stats.diagnostics import Doubt
from netsim.stats.differences import as_ratio
from netsim.stats.estimator import IntervalOptions, Ratios, assess
from netsim.stats.pooling import Cycles

GROUPS = 32
_LACKING = Doubt("one of the two models has none of its own", "see its warning")


class StreamDifference(PairedStudy):
    def report(self, summaries: Sequence[Any]) -> Report:
        reports = self._reports(summaries)
        own = [self._values(report.result) for report in reports]
        sizes = np.ones(min(GROUPS, len(summaries)))
        ratio = as_ratio(own[1] - own[0], self._errors(summaries, len(sizes)), sizes)
        certain = np.array([self._is_certain(name, reports) for name in self.metrics])
        ratios = Ratios(self.metrics, ratio.totals, ratio.lengths, -math.inf, math.inf, certain)
        options = IntervalOptions(self._settings.confidence, lag=0, proven=True)
        found = assess(ratios, Cycles(ratio.totals, sizes, len(sizes)), options)
        warnings = []
        for side, (result, skewed) in zip(SIDES, reports, strict=True):
            found.doubt(_LACKING, [name for name in self.metrics if result[name].low is None])
            found.skewed.update(skewed)
            warnings += [f"in the {side} model, {warning}" for warning in result.warnings]
        exact = [report.result.exact for report in reports]
        result = self._result(found, [each.tolist() for each in own], exact, warnings)
        return Report(result, found.skewed)

    def _errors(self, summaries: Sequence[Any], groups: int) -> np.ndarray:
        """What each group adds to the error of each difference."""
        if groups < 2:
            return np.zeros((groups, len(self.metrics)))
        without = np.empty((groups, len(self.metrics)))
        for group in range(groups):
            rest = [pair for index, pair in enumerate(summaries) if index % groups != group]
            first, second = (self._values(report.result) for report in self._reports(rest))
            without[group] = second - first
        return (without.mean(axis=0) - without) * (groups - 1) / groups

    def _reports(self, summaries: Sequence[Any]) -> list[Report]:
        return [
            study.report([pair[side] for pair in summaries])
            for side, study in enumerate(self._studies)
        ]

    def _values(self, result: Result) -> np.ndarray:
        return np.array([result[name].value for name in self.metrics])

    def _is_certain(self, name: str, reports: Sequence[Report]) -> bool:
        same = self._models[0] == self._models[1]
        return same or all(report.result[name].half_width == 0 for report in reports)
