"""The one place where a Result is made, for every kind of run."""

from collections.abc import Collection, Iterator
from typing import Any, TypeVar

from netsim.errors import CutShort, Interrupted, listed
from netsim.report.result import Result
from netsim.report.table import LENGTH_UNITS
from netsim.run.stopping import Outcome, Stop
from netsim.run.study import Report
from netsim.stats.findings import Effect
from netsim.version import library_versions

Found = TypeVar("Found")

_WARNINGS = {
    Effect.WITHHOLD: "no interval for {names}: {reason}; {remedy}",
    Effect.WITHHOLD_ALL: "no interval for {names}: {reason}; {remedy}",
    Effect.WARN: "the interval may be too narrow for {names}: {reason}; {remedy}",
    Effect.REMARK: "{reason}; {remedy}",
}
_NOTES = {Effect.WITHHOLD_QUIETLY: "No interval for {names}: {reason}."}
_MOST_NAMED = 6


def build_result(outcome: Outcome) -> Result:
    """Apply every finding, put it into words, and say whether the run met its stopping rule."""
    report, settings, rule = outcome.report, outcome.settings, outcome.rule
    estimates = report.assessment.estimates
    notes = [*_worded(report, rule.targets, _NOTES), *report.notes]
    main = [name for name in report.main_metrics or estimates if name in estimates]
    lengths: dict[str, Any] = {"customers": report.customers, outcome.unit: outcome.length}
    return Result(
        regime=report.regime,
        detector=report.detector,
        regeneration=report.regeneration,
        method=report.method,
        cycles=report.cycles,
        seed=settings.seed if report.is_seeded else None,
        confidence=settings.confidence,
        targets=rule.targets,
        converged=outcome.error is None and rule.is_met(estimates),
        warnings=(*warnings_of(report, rule.targets), *_misses(outcome)),
        estimates=estimates,
        exact=report.exact,
        approximations=report.approximations,
        details={**report.details, **({"notes": notes} if notes else {})},
        model=report.model,
        settings=settings.to_dict(),
        main_metrics=tuple(main),
        versions=library_versions(),
        **{unit: lengths[unit] for unit in LENGTH_UNITS if unit in lengths},
    )


def finished(outcome: Outcome) -> Result:
    """Return the result, or if the run was cut short raise an exception that holds it."""
    return delivered(build_result(outcome), outcome.error)


def delivered(found: Found, error: BaseException | None) -> Found:
    """Return what was found, or raise the error that cut it short, with that as its `result`."""
    if error is None:
        return found
    if isinstance(error, CutShort):
        error.result = found
        raise error from None
    raise Interrupted(found) from None


def warnings_of(report: Report, targets: Collection[str] = ()) -> list[str]:
    """One for each cause, which says what to do next. Those on the input and targets lead."""
    return [*report.warnings, *_worded(report, targets, _WARNINGS)]


def _worded(report: Report, targets: Collection[str], forms: dict[Effect, str]) -> Iterator[str]:
    estimates = report.assessment.estimates
    causes = {c: names for c, names in report.assessment.causes.items() if c.effect in forms}
    covers_all = len(causes) == 1 and all(each.low == each.high for each in estimates.values())
    order = {name: (name not in targets, index) for index, name in enumerate(estimates)}
    for cause, names in sorted(causes.items(), key=lambda item: set(targets).isdisjoint(item[1])):
        about = listed(sorted(set(names), key=order.__getitem__), _MOST_NAMED)
        yield forms[cause.effect].format(
            names="any uncertain metric" if covers_all and len(names) > _MOST_NAMED else about,
            reason=cause.reason,
            remedy=cause.remedy.replace("{longer}", report.longer),
        )


def _misses(outcome: Outcome) -> list[str]:
    estimates = outcome.report.assessment.estimates
    if outcome.report.is_final and outcome.error is None:
        return []
    if outcome.stop is Stop.GIVEN:
        if all(each.low is None for each in estimates.values()):
            return []  # The findings have said why, and nothing stopped the run.
        return list(outcome.misses(outcome.report.longer))
    misses = list(outcome.misses(f"raise {outcome.unit} to that"))
    return misses or ([] if outcome.error is None else [outcome.stopped])
