"""Several runs of one scenario: intervals across them, and what those are intervals of."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from netsim.analysis.periods import FEWEST_REPLICATIONS
from netsim.external import diagnostics
from netsim.external.simpy.runs import across
from netsim.external.simpy.runs.averages import Averages
from netsim.external.simpy.runs.single import steady_report, with_plain_values
from netsim.external.simpy.runs.trace import Recording
from netsim.rounding import significant
from netsim.run.settings import Settings
from netsim.run.study import Report
from netsim.stats import diagnostics as tests
from netsim.stats.estimate import Estimate
from netsim.stats.findings import Assessment, Effect, Finding

_MORE = "make more runs"
_USUAL_PRECISION = 0.05
_FEWEST_TO_BE_COPIES, _MOST_TESTED = 20, 200
_FIRST_TESTED = 3  # If none of these runs has a steady-state interval, the rest are not tried.
_ASSUMPTION = "Assumed, not proven: the runs are independent replications of one scenario."
_FEW = Finding(
    f"an interval across runs needs {FEWEST_REPLICATIONS} of them, and these are too short for "
    "steady-state intervals",
    "make more runs, or longer ones",
    Effect.WITHHOLD_ALL,
)
_UNALIKE = Finding(
    "the runs differ by more than chance, so they seem to be of several scenarios that could not "
    "be told apart",
    "name the variable that sets them apart with --scenario, or set env.scenario in the script",
    Effect.WITHHOLD_ALL,
)


def distinct(runs: Sequence[Recording]) -> list[Recording]:
    """Without those that repeat an earlier one's events. Runs of very few may do so by chance."""
    first = {(run.rows, run.fingerprint): run for run in reversed(runs)}
    return [
        run
        for run in runs
        if first[run.rows, run.fingerprint] is run
        or (len(first) > 1 and run.entries.total() < _FEWEST_TO_BE_COPIES)
    ]


def replicated_report(averages: Averages, settings: Settings) -> Report:
    found, count = averages.assessed.assessment, len(averages.runs)
    own = _steady_runs(averages, settings)
    steady = {
        name: across.steady_interval(
            estimate.value, [run.get(name, Estimate(0)) for run in own], settings.confidence
        )
        for name, estimate in found.unchecked.items()
        if own
    }
    report = averages.analysis.report(averages.assessed, _MORE, (), is_seeded=False)
    if (first := min(run.closes for run in averages.runs)) < averages.day.closes:
        after = f", from time {averages.start:.10g} on" * bool(settings.warm_up)
        ends = f"ends between {first:.6g} and {averages.day.closes:.6g}"
        report = report.plus(question=f"Averages of a run that starts empty and {ends}{after}")
    if count < FEWEST_REPLICATIONS and steady:
        lacking = [name for name, estimate in steady.items() if estimate.low is None]
        found = Assessment(steady, [tests.SELDOM.about(lacking)])
        question = f"Long-run averages in steady state, from {count} runs"
        report = replace(report, regime="steady", longer="make longer runs").plus(question=question)
    elif count < FEWEST_REPLICATIONS:
        found = Assessment(found.unchecked, [_FEW.about(found.unchecked)])
    unseen = diagnostics.unseen_losses(averages.metrics, found, settings.target)
    findings = [
        _UNALIKE.about(found.unchecked if _are_unalike(averages, own, settings) else ()),
        *diagnostics.without_a_model(found.findings, unseen),
    ]
    report = replace(report, assessment=Assessment(found.unchecked, findings))
    if all(estimate.low is None for estimate in report.assessment.estimates.values()):
        return report
    report = report.plus(notes=[_ASSUMPTION], assumption=_ASSUMPTION)
    if count < FEWEST_REPLICATIONS:
        return report
    start = across.on_the_start(averages.curves()["number"], averages.slices, averages.start)
    given = {name: [e.low, e.high] for name, e in steady.items() if e.low is not None}
    notes = [*_on_start(start, bool(settings.warm_up)), *_on_precision(report, settings, count)]
    return report.plus(notes=notes, start=start, steady_state=given)


def _steady_runs(averages: Averages, settings: Settings) -> list[Mapping[str, Estimate]]:
    """Each run's own steady-state estimates, or none if over a tenth of the runs lack them."""
    own, lacking = [], 0
    for run in averages.runs if len(averages.runs) <= _MOST_TESTED else ():
        steady = steady_report(run, averages.reading, settings).assessment
        if any(estimate.low is not None for estimate in steady.estimates.values()):
            steady = with_plain_values(steady, Averages([run], averages.reading, settings))
        own.append(steady.estimates)
        lacking += all(estimate.low is None for estimate in own[-1].values())
        if lacking > len(averages.runs) // 10 or lacking == len(own) == _FIRST_TESTED:
            return []
    return list(own)


def _are_unalike(
    averages: Averages, own: Sequence[Mapping[str, Estimate]], settings: Settings
) -> bool:
    wholes = [m for m in averages.metrics if m.customer_class is None and m.time_bin is None]
    names = [m.name for m in wholes if m.measure in ("utilization", "throughput")]
    columns = [[run[name] for run in own if name in run] for name in names]
    if across.spread_too_far(columns, settings.confidence):
        return True
    values = averages.by_run()
    # A service time shows a change of speed that the number of arrivals would hide.
    for node in averages.reading.nodes:
        rates = [m.name for m in wholes if m.node == node and m.name in names]
        if len(rates) == 2 and (values[rates[1]] > 0).all():
            values[node] = values[rates[0]] / values[rates[1]]
            names.append(node)
    return len(averages.runs) >= FEWEST_REPLICATIONS and across.form_groups(
        [values[name] for name in names]
    )


def _on_start(start: Mapping[str, object], has_warm_up: bool) -> Iterator[str]:
    if start.get("warm_up"):
        yield (
            f"The start {'still ' * has_warm_up}shows in these averages; for long-run ones, a "
            f"warm-up of {start['warm_up']:.12g} would hide it."
        )
    elif start.get("shows"):
        yield "The number inside changes all through a run, so no warm-up would hide the start."
    elif start:
        yield "The start does not show in these averages."


def _on_precision(report: Report, settings: Settings, count: int) -> Iterator[str]:
    """Where a precision is asked for, the result's own warning says this."""
    estimates = report.assessment.estimates
    name = next(iter(settings.target or estimates))
    estimate = estimates.get(name, Estimate(0))
    if not settings.asks_for_width and estimate.half_width and estimate.value:
        share = estimate.half_width / abs(estimate.value)
        if share > _USUAL_PRECISION:
            needed = math.ceil(significant(count * (share / _USUAL_PRECISION) ** 2, 2))
            yield (
                f"{name} is known to ±{share:.0%}; ±{_USUAL_PRECISION:.0%} needs about "
                f"{max(needed, count + 1):,} runs."
            )
