"""The stopping rule of a trial: it ends when its constraints are judged."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from netsim.experiments.staffing.requirements import Constraint, Verdict
from netsim.networks.study import NetworkStudy
from netsim.run.stopping import Outcome, StoppingRule
from netsim.stats.diagnostics import SELDOM
from netsim.stats.estimate import Estimate
from netsim.stats.metric import Metric

Groups = Sequence[Collection[Constraint]]
"""A trial ends when in each group one constraint is missed, or all are judged."""

_GROWTH, MOST_STAGES = 3.0, 8  # From the shortest run to the default cap.
_LEAST_SHARE = 0.1  # Of a cluster of rare events, that falls on the customers in question.


@dataclass(frozen=True)
class Decision(StoppingRule):
    """Its stages have fixed lengths, so the allowed error can be shared among them."""

    groups: Groups
    bin_shares: Mapping[float | None, float]
    """Of the day, by each bin's start."""
    never_bounded: Collection[str]
    """The metrics that a heavy tail leaves without an interval, however long the run."""

    @classmethod
    def for_study(
        cls, study: NetworkStudy, groups: Groups, precision: float, bins: Mapping[float, float]
    ) -> "Decision":
        """`bins` has the end of each, by its start."""
        day = sum(end - start for start, end in bins.items())
        shares: dict[float | None, float] = {None: 1}
        shares |= {start: (end - start) / day for start, end in bins.items()}
        heavy = (each for each in study.checks.heavy_tails() if each.effect.withholds)
        never_bounded = {name for each in heavy for name in each.metrics}
        return cls((), precision, None, groups, shares, never_bounded)

    def verdicts(self, outcome: Outcome) -> dict[Constraint, Verdict]:
        return {each: self._verdict(each, outcome) for group in self.groups for each in group}

    def may_stop(self, outcome: Outcome) -> bool:
        verdicts = self.verdicts(outcome)
        found = ({verdicts[each] for each in group} for group in self.groups)
        return all(Verdict.MISSED in each or Verdict.OPEN not in each for each in found)

    def growth(self, estimates: Mapping[str, Estimate]) -> float:
        return _GROWTH

    def _verdict(self, constraint: Constraint, outcome: Outcome) -> Verdict:
        assessment, name = outcome.report.assessment, constraint.name
        if (estimate := assessment.estimates.get(name)) is None:
            return Verdict.MET  # Nobody came in that bin.
        if name in assessment.causes.get(SELDOM, ()):
            customers = self._customers(constraint.metric, outcome)
            verdict = constraint.verdict_if_rare(
                estimate, customers, assessment.estimates["sojourn"].value
            )
        else:
            verdict = constraint.verdict(estimate, self.precision or 0)
        is_hopeless = verdict is Verdict.OPEN and name in self.never_bounded
        return Verdict.NO_INTERVAL if is_hopeless else verdict

    def _customers(self, metric: Metric, outcome: Outcome) -> float:
        """How many a rare event had the chance to befall. A small class, node or bin has few."""
        estimates = outcome.report.assessment.estimates
        everybody = (outcome.report.customers or outcome.length) * self.bin_shares[metric.time_bin]
        if not metric.per_item:
            return everybody
        rate = Metric(
            "throughput",
            metric.node,
            customer_class=metric.customer_class,
            time_bin=metric.time_bin,
        )
        if rate.name not in estimates or not estimates["throughput"].value:
            return 0
        served = everybody * (1 - estimates["loss"].value)
        own = served * estimates[rate.name].value / estimates["throughput"].value
        return min(everybody, own / _LEAST_SHARE)
