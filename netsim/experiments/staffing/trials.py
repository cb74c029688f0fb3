"""Simulate one staffing for just as long as it takes to judge it."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from netsim.errors import ModelError
from netsim.experiments.staffing.requirements import Constraint, Verdict
from netsim.experiments.staffing.shifts import Counts, Roster
from netsim.networks.study import customers_in_a_unit, plan_network
from netsim.run.driver import drive
from netsim.run.settings import DEFAULT_PRECISION, Settings
from netsim.run.stopping import Outcome, StoppingRule
from netsim.run.streams import Progress
from netsim.stats.diagnostics import SELDOM
from netsim.stats.estimate import Estimate

Groups = Sequence[Collection[Constraint]]
"""A trial ends when in each group one constraint is missed, or all are judged."""

_GROWTH, _MOST_STAGES = 3.0, 8  # From the shortest run to the default cap.
_SEARCH_CONFIDENCE = 0.99
_FINER = 3  # A confirming run may go on to this many times the precision of the search.
_ROUGH_CUSTOMERS, _FEWEST_ROUGH_DAYS = 50_000, 12


class Trial(NamedTuple):
    counts: Counts
    outcome: Outcome | None
    """None if the model was refused, or its run failed."""
    verdicts: Mapping[Constraint, Verdict]
    passed: Collection[Constraint]
    failure: str = ""

    def estimate(self, constraint: Constraint) -> Estimate | None:
        """None also in a bin to which nobody came."""
        return self.outcome and self.outcome.report.assessment.estimates.get(constraint.name)

    def slack(self, constraint: Constraint) -> float:
        if (estimate := self.estimate(constraint)) is None:
            return math.inf if self.outcome else -math.inf
        return constraint.slack(estimate)

    def failing(self, constraints: Collection[Constraint]) -> list[Constraint]:
        """The worst first."""
        return sorted((each for each in constraints if each not in self.passed), key=self.slack)

    def about(self, constraints: Collection[Constraint]) -> "Trial":
        return self._replace(verdicts={each: self.verdicts[each] for each in constraints})


@dataclass(frozen=True)
class _Decision(StoppingRule):
    """Its stages have fixed lengths, so the allowed error can be shared among them."""

    groups: Groups = ()

    def verdicts(self, outcome: Outcome) -> dict[Constraint, Verdict]:
        return {each: self._verdict(each, outcome) for group in self.groups for each in group}

    def may_stop(self, outcome: Outcome) -> bool:
        verdicts = self.verdicts(outcome)
        found = ({verdicts[each] for each in group} for group in self.groups)
        return all(Verdict.MISSED in each or Verdict.OPEN not in each for each in found)

    def growth(self, estimates: Mapping[str, Estimate]) -> float:
        return _GROWTH

    def _verdict(self, constraint: Constraint, outcome: Outcome) -> Verdict:
        report, metric = outcome.report, constraint.metric
        estimates = report.assessment.estimates
        if (estimate := estimates.get(metric.name)) is None:
            return Verdict.MET  # Nobody came in that bin.
        if metric.name not in report.assessment.causes.get(SELDOM, ()):
            return constraint.verdict(estimate, self.precision or 0)
        parts = 1 if metric.time_bin is None else len(report.details["bins"])
        customers = (report.customers or outcome.length) / parts
        return constraint.verdict_if_rare(estimate, customers, estimates["sojourn"].value)


class Trials:
    """All but the confirming runs have one seed, and so common random numbers."""

    def __init__(
        self,
        roster: Roster,
        settings: Settings,
        progress: Progress | None,
        say: Callable[[str], None],
    ) -> None:
        self._roster, self._progress, self._say = roster, progress, say
        self._precision = settings.precision or DEFAULT_PRECISION
        self.settings = replace(settings, precision=None)
        self._kept: dict[tuple[Counts, int], Outcome] = {}
        self.runs = self._confirmations = 0
        analysis = plan_network(roster.staffed(roster.ample), self.settings).analysis
        self.records, self.bins = analysis.records, list(analysis.times.get("bins", ()))

    def rough(self, counts: Counts, groups: Groups, longer: int = 1) -> Trial:
        """A short run, whose estimates are taken as they are."""
        trial = self._trial(counts, groups, self._precision, rough=longer)
        return trial._replace(passed={c for c in trial.verdicts if trial.slack(c) >= 0})

    def judge(self, counts: Counts, groups: Groups) -> Trial:
        """A close call passes if a longer run is likely to confirm it."""
        trial = self._trial(counts, groups, self._precision)
        close = (c for c, verdict in trial.verdicts.items() if verdict is Verdict.CLOSE)
        likely = [c for c in close if trial.slack(c) >= self._precision / 2]
        return trial._replace(passed={*trial.passed, *likely})

    def confirm(self, counts: Counts, constraints: Collection[Constraint]) -> Trial:
        """On fresh random numbers. The allowed error is shared among constraints and stages."""
        self._confirmations += 1
        seed = np.random.SeedSequence([self.settings.seed, self._confirmations]).generate_state(1)
        two_sided = 2 * (1 - self.settings.confidence) / (len(constraints) * _MOST_STAGES)
        unit = 10.0 ** math.floor(math.log10(two_sided) - 1)
        confidence = round(1 - math.floor(two_sided / unit + 1e-6) * unit, 12)
        fresh = replace(self.settings, seed=int(seed[0]), confidence=min(confidence, 1 - 1e-9))
        return self._trial(counts, [constraints], self._precision / _FINER, fresh=fresh)

    def short_run(self, counts: Counts, longer: int = 1, **changes: object) -> Outcome:
        """Any error in the settings is raised."""
        network = self._roster.staffed(counts)
        unit = "replications" if network.closes else "periods" if network.period else "customers"
        length = max(math.ceil(_ROUGH_CUSTOMERS / customers_in_a_unit(network)), _FEWEST_ROUGH_DAYS)
        length = min(longer * length, getattr(self.settings, unit) or longer * length)
        return self._run(counts, replace(self.settings, **{unit: length}, **changes))  # type: ignore[arg-type]

    def _trial(
        self,
        counts: Counts,
        groups: Groups,
        precision: float,
        rough: int = 0,
        fresh: Settings | None = None,
    ) -> Trial:
        rule = _Decision((), precision, None, groups)
        outcome = None if fresh else self._kept.get((counts, rough))
        try:
            if rough:
                outcome = outcome or self.short_run(counts, rough)
            elif outcome is None or not rule.may_stop(outcome):
                searching = replace(self.settings, confidence=_SEARCH_CONFIDENCE)
                outcome = self._run(counts, fresh or searching, rule)
        except ModelError as error:
            return Trial(
                counts, None, {c: Verdict.MISSED for g in groups for c in g}, (), str(error)
            )
        if not fresh:
            self._kept[counts, rough] = outcome
        verdicts = rule.verdicts(outcome)
        return Trial(
            counts, outcome, verdicts, {c for c, v in verdicts.items() if v is Verdict.MET}
        )

    def _run(self, counts: Counts, settings: Settings, rule: StoppingRule | None = None) -> Outcome:
        self.runs += 1
        self._say("Confirming" if settings.seed != self.settings.seed else f"Trial {self.runs}")
        study = plan_network(self._roster.staffed(counts), settings)
        outcome = drive(study, settings, self._progress, rule)
        if outcome.error:
            raise outcome.error
        return outcome
