"""The outcome of a search, in words and tables."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from netsim.analysis.results import build_result, warnings_of
from netsim.errors import listed
from netsim.experiments.staffing.requirements import Constraint, Verdict
from netsim.experiments.staffing.shifts import Roster, Shift
from netsim.experiments.staffing.trials import Trial
from netsim.report import table
from netsim.report.outline import Outline, Table
from netsim.report.result import Result
from netsim.report.staffing import Attainment, DayClock, StaffedShift, StaffPlan
from netsim.run.settings import Settings
from netsim.run.stopping import StoppingRule
from netsim.stats.diagnostics import SELDOM
from netsim.stats.estimate import Estimate

_MUCH_LOST = 0.1


@dataclass(frozen=True)
class Answer:
    roster: Roster
    constraints: Sequence[Constraint]
    settings: Settings
    clock: DayClock

    def found(self, trial: Trial, one_fewer: Mapping[int, Trial], is_cheapest: bool) -> StaffPlan:
        """`trial` has confirmed the staffing."""
        least = "No cheaper staffing does." if is_cheapest else "No single server can be spared."
        answer = [
            self._needs(trial),
            f"That meets every requirement, with {100 * self.settings.confidence:.10g}% confidence."
            + f" {least}" * (len(trial.counts) > 1),
        ]
        close = [i for i, t in one_fewer.items() if Verdict.MISSED not in t.verdicts.values()]
        notes = [
            f"The search had seed {self.settings.seed}.",
            f"A fresh run confirmed it: {table.headline(self._result(trial))}.",
        ]
        if close:
            where = listed((self._label(self.roster.shifts[index]) for index in sorted(close)), 6)
            notes.append(
                f"One server fewer ({where}) is too near the limit to be shown to meet it."
            )
        return self._plan(trial, one_fewer, answer, notes, list(self._on_losses(trial)), True)

    def unconfirmed(self, trial: Trial, one_fewer: Mapping[int, Trial], why: str) -> StaffPlan:
        answer = [self._needs(trial), "That is not confirmed."]
        return self._plan(trial, one_fewer, answer, [], [why], False)

    def out_of_reach(self, trial: Trial, failing: Sequence[Constraint], servers: str) -> StaffPlan:
        """`servers` says what staffing the trial had."""
        worst = {each.requirement: each for each in reversed(failing)}
        result, answer = self._result(trial), []
        for requirement, constraint in reversed(worst.items()):
            estimate, is_missed = (
                result[constraint.name],
                trial.verdicts[constraint] is Verdict.MISSED,
            )
            is_missed = is_missed and trial.slack(constraint) < 0
            answer.append(
                f"No staffing {'meets' if is_missed else 'can be shown to meet'} {requirement}: "
                f"{servers}, {constraint.name} is {table.rounded(estimate.value, estimate)}."
            )
        warnings = [w for w in result.warnings if any(c.name in w for c in worst.values())]
        warnings.append("relax the requirement, staff other nodes too, or shorten the services")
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
        shifts = [
            self._shift(shift, count, one_fewer.get(index))
            for index, (shift, count) in enumerate(
                zip(self.roster.shifts, trial.counts, strict=True)
            )
        ]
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
                self._question, answer, tables, notes, [*warnings, *self._doubts(trial)]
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
        bound = "at most" if at_most else "at least"
        is_share = metric.highest == 1 and metric.level is None
        amount = f"{bound} {100 * limit:.10g}%" if is_share else f"{bound} {limit:.12g}"
        if name == f"{metric.node}.service_level":
            within = self.settings.service_level[str(metric.node)]
            where = f" at {metric.node}" * (len(self.roster.network.nodes) > 1)
            return f"{amount} of customers start service{where} within {within:.6g}"
        return f"{name} is {amount}"

    def _needs(self, trial: Trial) -> str:
        roster, parts = self.roster, []
        for node in roster.nodes:
            own = [
                (s, n) for s, n in zip(roster.shifts, trial.counts, strict=True) if s.node == node
            ]
            counts = [count for _, count in own]
            if len(own) == 1:
                parts.append(f"{node} needs {counts[0]:,} server{'s' * (counts[0] != 1)}")
                continue
            mean = sum(shift.cost * count for shift, count in own) / roster.costs[node]
            parts.append(
                f"{node} needs {min(counts):,} to {max(counts):,} servers by time of day, "
                f"{mean:.4g} on average against {roster.network._traffic.servers[node]:.4g} before"
            )
        cost = f", at a cost of {roster.cost(trial.counts):.6g}" * (
            set(roster.costs.values()) != {1}
        )
        return f"{'; '.join(parts)}{cost}."

    def _label(self, shift: Shift) -> str:
        has_steps = len(self.roster.starts[shift.node]) > 1
        return (
            f"{shift.node} from {self.clock.shown(shift.start)}"
            if has_steps
            else f"at {shift.node}"
        )

    def _named(self, name: str, start: float | None) -> str:
        """A metric, with its bin only if that is not the one that begins with the shift."""
        metric = next(each.metric for each in self.constraints if each.name == name)
        whole = metric._replace(time_bin=None).name
        return (
            whole
            if metric.time_bin in (None, start)
            else f"{whole} from {self.clock.shown(metric.time_bin or 0)}"
        )

    def _result(self, trial: Trial) -> Result:
        assert trial.outcome is not None
        targets = dict.fromkeys(c.name for c in self.constraints if trial.estimate(c))
        rule = StoppingRule(tuple(targets), None, None)
        length = {trial.outcome.unit: trial.outcome.length}
        settings = replace(trial.outcome.settings, **length)  # type: ignore[arg-type]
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
            effect = [
                one_fewer[index].failure.partition(":")[0] if index in one_fewer else "",
                "",
                "",
            ]
            if metric and fewer:
                effect = [
                    self._named(metric, start),
                    _value(result.estimates.get(metric)),
                    _value(fewer),
                ]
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

    def _on_losses(self, trial: Trial) -> Iterator[str]:
        """Those who give up have no wait, so few servers can look good."""
        measures = {each.metric.measure for each in self.constraints}
        if trial.outcome and measures.isdisjoint(
            {"loss", "renege", "balk", "service_level", "throughput"}
        ):
            lost = trial.outcome.report.assessment.estimates["loss"].value
            if lost > _MUCH_LOST:
                yield (
                    f"{lost:.0%} of the customers leave unserved, and no requirement counts them; "
                    "add one, such as loss<=0.05"
                )

    def _doubts(self, trial: Trial) -> list[str]:
        """The run's own warnings, as far as they concern the requirements."""
        assert trial.outcome is not None
        report = trial.outcome.report
        rare = report.assessment.causes.get(SELDOM, ())
        names = {c.name for c in self.constraints if trial.estimate(c) and c.name not in rare}
        return warnings_of(replace(report, assessment=report.assessment.only(names)))


def _value(estimate: Estimate | None) -> str:
    return "" if estimate is None else f"{estimate.value:#.3g}".rstrip(".")
