"""Simulate one staffing for just as long as it takes to judge it."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from netsim.errors import ModelError
from netsim.experiments.staffing.decision import MOST_STAGES, Decision, Groups
from netsim.experiments.staffing.requirements import Constraint, Verdict
from netsim.experiments.staffing.shifts import Counts, Roster
from netsim.networks.study import NetworkStudy, customers_in_a_unit, plan_network
from netsim.run.driver import drive
from netsim.run.settings import DEFAULT_PRECISION, Settings
from netsim.run.stopping import Outcome
from netsim.run.streams import Progress
from netsim.stats.estimate import Estimate

_SEARCH_CONFIDENCE = 0.99
_FINER = 3  # A confirming run may go on to this many times the precision of the search.
_ROUGH_CUSTOMERS, _FEWEST_ROUGH_DAYS = 50_000, 12


class Trial(NamedTuple):
    counts: Counts
    outcome: Outcome | None
    """None if the model was refused, its queues kept growing, or its run failed."""
    verdicts: Mapping[Constraint, Verdict]
    passed: Collection[Constraint]
    failure: str = ""

    @classmethod
    def failed(cls, counts: Counts, groups: Groups, error: ModelError) -> "Trial":
        verdicts = {each: Verdict.MISSED for group in groups for each in group}
        return cls(counts, None, verdicts, (), str(error))

    @property
    def is_ruled_out(self) -> bool:
        """Whether it was shown to fail, which is more than not being shown to pass."""
        return self.outcome is None or Verdict.MISSED in self.verdicts.values()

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
        self._settings = replace(settings, precision=None)
        self._rough: dict[tuple[Counts, int], Outcome] = {}
        self._judged: dict[Counts, tuple[Outcome, Decision]] = {}
        self._runs = self._confirmations = 0
        study = plan_network(roster.staffed(roster.ample), self._settings)
        self.metrics = {name: study.analysis.records[name] for name in study.metrics}
        self.bins = _bin_ends(study.analysis.times.get("bins", ()), roster)
        """The end of each bin, by its start."""

    def rough(self, counts: Counts, groups: Groups, longer: int = 1) -> Trial:
        """A short run, whose estimates are taken as they are."""
        try:
            if (counts, longer) not in self._rough:
                self._rough[counts, longer] = self.short_run(counts, longer)
        except ModelError as error:
            return Trial.failed(counts, groups, error)
        verdicts = {each: Verdict.OPEN for group in groups for each in group}
        trial = Trial(counts, self._rough[counts, longer], verdicts, ())
        return trial._replace(passed={each for each in verdicts if trial.slack(each) >= 0})

    def judge(self, counts: Counts, groups: Groups) -> Trial:
        """A close call passes if a longer run is likely to confirm it."""
        kept = self._judged.get(counts)
        if kept is None or not replace(kept[1], groups=groups).may_stop(kept[0]):
            searching = replace(self._settings, confidence=_SEARCH_CONFIDENCE)
            try:
                kept = self._decided(counts, groups, searching, self._precision)
            except ModelError as error:
                return Trial.failed(counts, groups, error)
        outcome, rule = self._judged[counts] = kept
        trial = _with_verdicts(counts, outcome, replace(rule, groups=groups))
        close = (c for c, verdict in trial.verdicts.items() if verdict is Verdict.CLOSE)
        likely = [c for c in close if trial.slack(c) >= self._precision / 2]
        return trial._replace(passed={*trial.passed, *likely})

    def confirm(self, counts: Counts, constraints: Collection[Constraint]) -> Trial:
        """On fresh random numbers. The allowed error is shared among constraints and stages."""
        self._confirmations += 1
        seed = np.random.SeedSequence([self._settings.seed, self._confirmations]).generate_state(1)
        two_sided = 2 * (1 - self._settings.confidence) / (len(constraints) * MOST_STAGES)
        unit = 10.0 ** math.floor(math.log10(two_sided) - 1)  # Two digits, for a readable level.
        confidence = round(1 - math.floor(two_sided / unit + 1e-6) * unit, 12)
        fresh = replace(self._settings, seed=int(seed[0]), confidence=min(confidence, 1 - 1e-9))
        try:
            found = self._decided(counts, [constraints], fresh, self._precision / _FINER)
        except ModelError as error:
            return Trial.failed(counts, [constraints], error)
        return _with_verdicts(counts, *found)

    def short_run(self, counts: Counts, longer: int = 1, **changes: Any) -> Outcome:
        """`changes` are to the settings. Any error is raised."""
        network = self._roster.staffed(counts)
        unit = network._unit
        length = max(math.ceil(_ROUGH_CUSTOMERS / customers_in_a_unit(network)), _FEWEST_ROUGH_DAYS)
        changes[unit] = min(longer * length, getattr(self._settings, unit) or longer * length)
        return self._run(self._planned(counts, replace(self._settings, **changes)))

    def _decided(
        self, counts: Counts, groups: Groups, settings: Settings, precision: float
    ) -> tuple[Outcome, Decision]:
        study = self._planned(counts, settings)
        rule = Decision.for_study(study, groups, precision, self.bins)
        return self._run(study, rule), rule

    def _planned(self, counts: Counts, settings: Settings) -> NetworkStudy:
        self._runs += 1
        self._say("Confirming" if settings.seed != self._settings.seed else f"Trial {self._runs}")
        return plan_network(self._roster.staffed(counts), settings)

    def _run(self, study: NetworkStudy, rule: Decision | None = None) -> Outcome:
        outcome = drive(study, study.settings, self._progress, rule)
        if outcome.error:
            raise outcome.error
        if outcome.report.is_final:  # Behind a loss, only a run can show that a node is overloaded.
            growth = next(iter(outcome.report.assessment.causes))
            raise ModelError(f"the network is unstable: {growth.reason}; {growth.remedy}")
        return outcome


def _with_verdicts(counts: Counts, outcome: Outcome, rule: Decision) -> Trial:
    verdicts = rule.verdicts(outcome)
    met = {each for each, verdict in verdicts.items() if verdict is Verdict.MET}
    return Trial(counts, outcome, verdicts, met)


def _bin_ends(starts: Sequence[float], roster: Roster) -> dict[float, float]:
    """In a period, the last bin goes on to the start of the first."""
    if not starts:
        return {}
    last = roster.network.closes or (roster.network.period or 0) + starts[0]
    return dict(zip(starts, [*starts[1:], last], strict=True))
