"""From recordings to the outcome that a Result is built from."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from netsim.analysis.columns import NETWORK_MEASURES
from netsim.analysis.metrics import main_metrics
from netsim.errors import ModelError
from netsim.external.simpy.runs import remarks
from netsim.external.simpy.runs.averages import Averages
from netsim.external.simpy.runs.reading import Choices, Reading
from netsim.external.simpy.runs.replications import distinct, replicated_report
from netsim.external.simpy.runs.single import (
    steady_report,
    with_plain_values,
    without_miscounted_start,
)
from netsim.external.simpy.runs.trace import Recording
from netsim.rounding import significant
from netsim.run.settings import Settings
from netsim.run.stopping import Outcome
from netsim.run.study import Report
from netsim.stats.estimate import Estimate
from netsim.stats.findings import Assessment

_NOTHING = (
    "no interval: there is nothing to observe, as no process has used an observed Resource, Store "
    f"or Container so far; {remarks.EXPLICIT_WAYS}"
)
_MOST_CURVES = 24


def outcome_of(runs: Sequence[Recording], settings: Settings, choices: Choices) -> Outcome:
    """Of one run, or of several of one scenario."""
    made, runs, asked, first = len(runs), distinct(runs), settings, 0
    if len(runs) == 1:
        run, settings, first = without_miscounted_start(runs[0], settings)
        runs = [run]
    reading = Reading(runs, choices)
    if not reading.nodes:
        return _nothing(runs, asked)
    averages = Averages(runs, reading, settings)
    if not averages.metrics:
        return _nothing(runs, asked)
    customers = sum(reading.entries[who] for who in reading.counted or reading.present)
    if len(runs) == 1:
        report, unit, length = _single(averages, settings), "customers", customers
    else:
        report, unit, length = replicated_report(averages, settings), "replications", len(runs)
        report = replace(report, customers=report.customers or customers)
    notes = [*remarks.notes(averages)]
    if first:
        notes.append(f"The first {first:,} customers were not seen whole, and are left out.")
    copies = (
        f"{made - len(runs):,} of the {made:,} runs repeat another event for event, and are left "
        "out; if the model is random, give each run a seed of its own"
    )
    report = replace(report, main_metrics=_main(averages), notes=[*notes, *report.notes]).plus(
        warnings=[*remarks.warnings(averages), *[copies] * (made > len(runs))],
        servers=remarks.servers(reading),
        inside=remarks.inside_at_end(averages),
        **_for_pictures(averages),
    )
    return _with_targets(report, asked, averages, unit, length)


def _single(averages: Averages, settings: Settings) -> Report:
    steady = steady_report(averages.runs[0], averages.reading, settings)
    report = replace(steady, assessment=with_plain_values(steady.assessment, averages))
    span = f"from time {averages.start:.10g} to {averages.day.closes:.10g}"
    if any(estimate.low is not None for estimate in report.assessment.estimates.values()):
        return report.plus(question=f"Averages {span}, with intervals for the steady state")
    notes = [note for note in report.notes if note != report.details["assumption"]]
    report = replace(report, regime="finite", notes=notes)
    return report.plus(question=f"Averages of this one run, {span}")


def _main(averages: Averages) -> list[str]:
    values = averages.assessed.assessment.unchecked
    lossless = {
        m.name for m in averages.metrics if m.measure == "loss" and not values[m.name].value
    }
    levels = [m.name for m in averages.metrics if m.measure == "level"]
    return [*main_metrics(averages.metrics, lossless), *levels]


def _with_targets(
    report: Report, settings: Settings, averages: Averages, unit: str, length: int
) -> Outcome:
    """A target that these runs leave undefined is missed, and no mistake."""
    known, defined = averages.analysis.records.names, report.assessment.unchecked
    lacking = [name for name in settings.target if name in known and name not in defined]
    if not lacking:
        return Outcome.given(report, settings, unit, length)
    error = ModelError(f"the target {lacking[0]} has no value in this run")
    settings = replace(settings, target=tuple(n for n in settings.target if n not in lacking))
    outcome = Outcome.given(report.plus(warnings=[str(error)]), settings, unit, length)
    return outcome._replace(error=error)


def _for_pictures(averages: Averages) -> dict[str, Any]:
    """The curves' means and deciles over the runs, and each run's own main values."""
    curves = averages.curves()
    largest = sorted(curves, key=lambda name: -np.nansum(curves[name]))[:_MOST_CURVES]
    over_time = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # A run of no length has no mean.
        for name in filter(largest.__contains__, curves):
            over_time[name] = {"mean": _listed(np.nanmean(curves[name], axis=0))}
            if len(averages.runs) > 1:
                low, high = np.nanquantile(curves[name], [0.1, 0.9], axis=0)
                over_time[name] |= {"low": _listed(low), "high": _listed(high)}
    found: dict[str, Any] = {
        "over_time": {"span": averages.slices[[0, -1]].tolist(), "curves": over_time}
    }
    if len(averages.runs) > 1:
        found["by_run"] = {name: _listed(values, 10) for name, values in averages.by_run().items()}
    return found


def _listed(values: np.ndarray, digits: int = 4) -> list[float | None]:
    return [significant(each, digits) if each == each else None for each in values.tolist()]


def _nothing(runs: Sequence[Recording], settings: Settings) -> Outcome:
    waits = sum((run.seen.unexplained for run in runs), Counter())
    report = Report(
        assessment=Assessment(dict.fromkeys(NETWORK_MEASURES[1:3], Estimate(0.0))),
        longer="",
        detector="classic",
        regeneration="assumed",
        warnings=[_NOTHING, *remarks.unexplained_waits(waits)],
        is_seeded=False,
    )
    # The metrics' names are not known yet, so neither can a target be checked.
    return Outcome.given(report, Settings.of(confidence=settings.confidence), "customers", 0)
