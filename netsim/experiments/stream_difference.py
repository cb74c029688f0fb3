"""The difference between two fluid queues, or two overflow probabilities.

Their estimators have no batches in common, so whole streams are paired. The error comes from the
jackknife, which leaves out one group of streams at a time and suits any smooth estimator.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from netsim.analysis.results import warnings_of
from netsim.experiments.paired_study import SIDES, PairedStudy
from netsim.run.study import Report
from netsim.stats.diagnostics import SKEWED
from netsim.stats.differences import as_ratio
from netsim.stats.estimator import IntervalOptions, assess
from netsim.stats.findings import Finding
from netsim.stats.metric import Metric
from netsim.stats.pooling import Cycles

GROUPS = 32
_LACKING = Finding("one of the two models has none of its own", "see its warning")


class StreamDifference(PairedStudy):
    def report(self, summaries: Sequence[Any]) -> Report:
        reports = self._reports(summaries)
        own = [self._values(report) for report in reports]
        sizes = np.ones(min(GROUPS, len(summaries)))
        ratio = as_ratio(own[1] - own[0], self._errors(summaries, len(sizes)), sizes)
        found = assess(
            [Metric(name).as_difference() for name in self.metrics],
            ratio,
            Cycles(ratio.totals, sizes, len(sizes)),
            IntervalOptions(self._settings.confidence, lag=0, proven=True),
            certain=[name for name in self.metrics if self._is_certain(name, reports)],
        )
        warnings = []
        for side, report in zip(SIDES, reports, strict=True):
            estimates = report.assessment.estimates
            lacking = _LACKING.about(name for name in self.metrics if estimates[name].low is None)
            found = found.plus([lacking, SKEWED.about(report.assessment.unsettled)])
            of_side = warnings_of(report, self._settings.target)
            warnings += [f"in the {side} model, {warning}" for warning in of_side]
        exact = [report.exact for report in reports]
        return self._report(found, [each.tolist() for each in own], exact, warnings=warnings)

    def _errors(self, summaries: Sequence[Any], groups: int) -> np.ndarray:
        """What each group adds to the error of each difference."""
        if groups < 2:
            return np.zeros((groups, len(self.metrics)))
        without = np.empty((groups, len(self.metrics)))
        for group in range(groups):
            rest = [pair for index, pair in enumerate(summaries) if index % groups != group]
            first, second = (self._values(report) for report in self._reports(rest))
            without[group] = second - first
        return (without.mean(axis=0) - without) * (groups - 1) / groups

    def _reports(self, summaries: Sequence[Any]) -> list[Report]:
        return [
            study.report([pair[side] for pair in summaries])
            for side, study in enumerate(self._studies)
        ]

    def _values(self, report: Report) -> np.ndarray:
        return np.array([report.assessment.unchecked[name].value for name in self.metrics])

    def _is_certain(self, name: str, reports: Sequence[Report]) -> bool:
        same = self._models[0] == self._models[1]
        return same or all(report.assessment.estimates[name].half_width == 0 for report in reports)
