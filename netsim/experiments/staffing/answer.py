"""The outcome of a search, in words and tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from netsim.analysis.results import build_result, warnings_of
from netsim.errors import listed
from netsim.experiments.staffing.requirements import Constraint, Requirement, Verdict
from netsim.experiments.staffing.search import Search
from netsim.experiments.staffing.shifts import Roster, Shift
from netsim.experiments.staffing.trials import Trial
from netsim.report import table
from netsim.report.outline import Outline, Table
from netsim.report.result import Result
from netsim.report.staffing import Attainment, DayClock, StaffedShift, StaffPlan
from netsim.report.wording import requirement_in_words
from netsim.run.settings import Settings
from netsim.run.stopping import StoppingRule
from netsim.stats.diagnostics import SELDOM
from netsim.stats.estimate import Estimate
from netsim.stats.metric import Metric

_MUCH_LOST = 0.1
_COUNT_THE_LOST = ("loss", "renege", "balk", "service_level", "throughput")
_UNDECIDED = {
    Verdict.NO_INTERVAL: "cannot be judged, as a heavy tail leaves that mean with no interval",
    Verdict.OPEN: "could not be judged within the cap on a run's length",
    Verdict.CLOSE: "is too near the limit to be shown to meet it",
}


@dataclass(frozen=True)
class Answer:
    roster: Roster
    constraints: Sequence[Constraint]
    settings: Settings
    clock: DayClock

    def found(self, trial: Trial, search: Search) -> StaffPlan:
        """`trial` has confirmed the staffing."""
        level = f"{100 * self.settings.confidence:.10g}%"
        met = f"That meets every requirement, with {level} confidence."
        if len(trial.counts) > 1:
            met += f" {_how_few(search)}"
        notes = [
            f"The search had seed {self.settings.seed}.",
            f"A fresh run confirmed it: {table.headline(self._result(trial))}.",
            *self._on_undecided(search.one_fewer),
        ]
        warnings = list(self._on_losses(trial))
        return self._plan(trial, search.one_fewer, [self._needs(trial), met], notes, warnings, True)

    def unconfirmed(self, trial: Trial, why: str) -> StaffPlan:
        answer = [self._needs(trial), "That is not confirmed."]
        return self._plan(trial, {}, answer, [], [why], False)

    def way_out(self, trial: Trial, constraint: Constraint) -> str:
        """What to do about a constraint that this trial was not shown to meet."""
        verdict, nodes = trial.verdicts[constraint], self.roster.network.nodes
        if verdict is Verdict.OPEN:
            return f"raise the cap on {trial.outcome.unit if trial.outcome else 'customers'}"
        if verdict is Verdict.NO_INTERVAL:
            return "require a quantile or a tail in place of the mean"
        if verdict is Verdict.MISSED and trial.slack(constraint) >= 0:
            return "no run can show that something never happens, so relax the requirement a little"
        shifts = zip(self.roster.shifts, trial.counts, strict=True)
        full = dict.fromkeys(s.node for s, n in shifts if n == s.most == nodes[s.node].capacity)
        if full:
            return f"relax the requirement, or raise the capacity at {listed(full)}"
        others = ", staff other nodes too," if len(nodes) > len(self.roster.nodes) else ","
        return f"relax the requirement{others} or shorten the services"

    def out_of_reach(self, trial: Trial, failing: Sequence[Constraint], servers: str) -> StaffPlan:
        """`failing` has the worst first, and `servers` says what staffing the trial had."""
        worst: dict[Requirement, Constraint] = {}
        for constraint in failing:
            worst.setdefault(constraint.requirement, constraint)
        result, answer = self._result(trial), []
        for requirement, constraint in worst.items():
            estimate = result[constraint.name]
            is_missed = trial.verdicts[constraint] is Verdict.MISSED and trial.slack(constraint) < 0
            metric, value = constraint.metric, table.rounded(estimate.value, estimate)
            answer.append(
                f"No staffing {'meets' if is_missed else 'can be shown to meet'} {requirement}: "
                f"{servers}, {metric._replace(time_bin=None).name} is {value}{self._when(metric)}."
            )
        ways_out = dict.fromkeys(self.way_out(trial, each) for each in worst.values())
        warnings = [*self._run_warnings(trial), *ways_out]
        attained = self._attained(trial)
        return StaffPlan(
            model=None,
            servers={},
            converged=False,
            result=result,
            seed=self.settings.seed,
            _attained=attained,
            _shifts=[],
            _clock=self.clock,
            _outline=Outline(self._question, answer, [self._table(attained, result)], [], warnings),
        )

    def _plan(
        self,
        trial: Trial,
        one_fewer: Mapping[int, Trial],
        answer: list[str],
        notes: list[str],
        warnings: list[str],
        converged: bool,
    ) -> StaffPlan:
        result, attained = self._result(trial), self._attained(trial)
        staffed = enumerate(zip(self.roster.shifts, trial.counts, strict=True))
        shifts = [self._shift(shift, n, one_fewer.get(index)) for index, (shift, n) in staffed]
        tables = [self._staff(shifts, one_fewer, result), self._table(attained, result)]
        return StaffPlan(
            model=self.roster.staffed(trial.counts),
            servers=self.roster.servers(trial.counts),
            converged=converged,
            result=result,
            seed=self.settings.seed,
            _attained=attained,
            _shifts=shifts,
            _clock=self.clock,
            _outline=Outline(
                self._question, answer, tables, notes, [*warnings, *self._run_warnings(trial)]
            ),
        )

    @property
    def _is_binned(self) -> bool:
        return any(each.name != each.requirement.metric for each in self.constraints)

    @property
    def _question(self) -> str:
        wishes = " and ".join(dict.fromkeys(map(self._in_words, self.constraints)))
        each = ", in every part of the day" * self._is_binned
        cheapest = ", at the least cost" * (len(set(self.roster.costs.values())) > 1)
        return f"How many servers at {listed(self.roster.nodes)}, so that {wishes}{each}{cheapest}?"

    def _in_words(self, constraint: Constraint) -> str:
        (name, at_most, limit), metric = constraint
        words = requirement_in_words(
            metric._replace(time_bin=None),
            at_most,
            limit,
            self.settings.service_level,
            names_node=len(self.roster.network.nodes) > 1,
        )
        return words + self._when(metric) if name == metric.name else words

    def _when(self, metric: Metric) -> str:
        if metric.time_bin is None:
            return ""
        return f" in the part of the day from {self.clock.shown(metric.time_bin)}"

    def _needs(self, trial: Trial) -> str:
        roster, parts = self.roster, []
        for node in roster.nodes:
            own = {s: n for s, n in zip(roster.shifts, trial.counts, strict=True) if s.node == node}
            fewest, most = min(own.values()), max(own.values())
            if fewest == most:
                throughout = " all day" * (len(own) > 1)
                parts.append(f"{node} needs {most:,} server{'s' * (most != 1)}{throughout}")
                continue
            mean = sum(shift.cost * count for shift, count in own.items()) / roster.costs[node]
            parts.append(
                f"{node} needs {fewest:,} to {most:,} servers by time of day, "
                f"{mean:.4g} on average against {roster.network._traffic.servers[node]:.4g} before"
            )
        has_costs = set(roster.costs.values()) != {1}
        cost = f", at a cost of {roster.cost(trial.counts):.6g}" if has_costs else ""
        return f"{'; '.join(parts)}{cost}."

    def _label(self, shift: Shift) -> str:
        if len(self.roster.starts[shift.node]) == 1:
            return f"at {shift.node}"
        return f"{shift.node} from {self.clock.shown(shift.start)}"

    def _named(self, name: str, start: float | None) -> str:
        """A metric, with its bin only if that is not the one that begins at `start`."""
        metric = next(each.metric for each in self.constraints if each.name == name)
        whole = metric._replace(time_bin=None).name
        if metric.time_bin is None or metric.time_bin == start:
            return whole
        return f"{whole} from {self.clock.shown(metric.time_bin)}"

    def _result(self, trial: Trial) -> Result:
        assert trial.outcome is not None
        targets = dict.fromkeys(c.name for c in self.constraints if trial.estimate(c))
        rule = StoppingRule(tuple(targets), None, None)
        length: dict[str, Any] = {trial.outcome.unit: trial.outcome.length}
        settings = replace(trial.outcome.settings, **length)
        return build_result(trial.outcome._replace(rule=rule, settings=settings))

    def _attained(self, trial: Trial) -> list[Attainment]:
        found = []
        for wanted in dict.fromkeys(each.requirement for each in self.constraints):
            own = [c for c in self.constraints if c.requirement == wanted and trial.estimate(c)]
            worst = min(own, key=lambda c: (c in trial.passed, trial.slack(c)), default=None)
            if worst and (estimate := trial.estimate(worst)):
                whole = None if worst.name == wanted.metric else wanted.metric
                met = worst in trial.passed
                found.append(
                    Attainment(str(wanted), wanted.limit, worst.name, estimate, met, whole)
                )
        return found

    def _shift(self, shift: Shift, count: int, fewer: Trial | None) -> StaffedShift:
        start = shift.start if len(self.roster.starts[shift.node]) > 1 else None
        staffed = StaffedShift(shift.node, start, count, self.roster.before(shift), None, None)
        if fewer is None or fewer.outcome is None:
            return staffed
        worst = fewer.failing(fewer.verdicts)[0]
        return staffed._replace(metric=worst.name, one_fewer=fewer.estimate(worst))

    def _staff(
        self, shifts: Sequence[StaffedShift], one_fewer: Mapping[int, Trial], result: Result
    ) -> Table:
        rows = []
        for index, (node, start, servers, before, metric, fewer) in enumerate(shifts):
            if metric and fewer:
                with_these = result.estimates.get(metric)
                effect = [self._named(metric, start), _value(with_these), _value(fewer)]
            elif index in one_fewer:
                effect = [one_fewer[index].failure.partition(": ")[0], "", ""]
            else:
                effect = ["a minimum of one" if one_fewer and servers == 1 else "", "", ""]
            when = ["" if start is None else self.clock.shown(start)] * self.roster.is_schedule
            rows.append([node, *when, f"{servers:,}", f"{before:.4g}", *effect])
        header = ["node", *["from"] * self.roster.is_schedule, "servers", "before"]
        effects = ["limited by", "with these", "with one fewer"]
        return Table([*header, *effects], rows, (0, len(header)), "The staff")

    def _table(self, attained: Sequence[Attainment], result: Result) -> Table:
        header = ["requirement", "estimate", table.interval_title(result.confidence)]
        rows = [[each.requirement, *table.estimate_cells(each.estimate)] for each in attained]
        if any(each.metric in result.exact for each in attained):
            header.append("exact")
            for row, (_, _, name, estimate, *_) in zip(rows, attained, strict=True):
                row.append(
                    table.rounded(result.exact[name], estimate) if name in result.exact else ""
                )
        if self._is_binned:
            starts = {each.name: each.metric.time_bin for each in self.constraints}
            header.append("at its worst, from")
            for row, each in zip(rows, attained, strict=True):
                row.append(
                    "" if (start := starts[each.metric]) is None else self.clock.shown(start)
                )
        return Table(header, rows, caption="The requirements")

    def _on_undecided(self, one_fewer: Mapping[int, Trial]) -> Iterator[str]:
        places: dict[Verdict, list[str]] = {}
        for index, trial in sorted(one_fewer.items()):
            if not trial.is_ruled_out:
                verdict = next(each for each in _UNDECIDED if each in trial.verdicts.values())
                places.setdefault(verdict, []).append(self._label(self.roster.shifts[index]))
        for verdict, labels in places.items():
            yield f"One server fewer ({listed(labels, 6)}) {_UNDECIDED[verdict]}."

    def _on_losses(self, trial: Trial) -> Iterator[str]:
        """Those who give up have no wait, so few servers can look good."""
        measures = {each.metric.measure for each in self.constraints}
        if trial.outcome and measures.isdisjoint(_COUNT_THE_LOST):
            lost = trial.outcome.report.assessment.estimates["loss"].value
            if lost > _MUCH_LOST:
                yield (
                    f"{lost:.0%} of the customers leave unserved, and no requirement counts them; "
                    "add one, such as loss<=0.05"
                )

    def _run_warnings(self, trial: Trial) -> list[str]:
        """The run's own warnings, as far as they concern the requirements."""
        assert trial.outcome is not None
        report = trial.outcome.report
        rare = report.assessment.causes.get(SELDOM, ())
        names = {c.name for c in self.constraints if trial.estimate(c) and c.name not in rare}
        return warnings_of(replace(report, assessment=report.assessment.only(names)))


def _how_few(search: Search) -> str:
    """A staffing that was not shown to pass may not have been shown to fail either."""
    is_sure = all(trial.is_ruled_out for trial in search.one_fewer.values())
    if not search.tried_all_cheaper:
        return f"No single server {'can be spared' if is_sure else 'was shown to be spare'}."
    is_sure = is_sure and not search.left_undecided
    return f"No cheaper staffing {'does' if is_sure else 'was shown to'}."


def _value(estimate: Estimate | None) -> str:
    return "" if estimate is None else f"{estimate.value:#.3g}".rstrip(".")
