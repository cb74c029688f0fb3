"""A log's events through the analysis of its regime."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from detectors.events import CLOSE, DUTY, END, NOWHERE, OPEN, RENEGE, Block, Layout
from netsim.analysis.period_sums import PeriodCollector
from netsim.analysis.periods import Day, PeriodAnalysis, ReplicationAnalysis
from netsim.errors import ModelError
from netsim.external import diagnostics
from netsim.external.logs import remarks
from netsim.external.logs.clock import Clock
from netsim.external.logs.days import Calendar
from netsim.external.logs.events import MARK, blocks
from netsim.external.logs.preparing import PreparedLog
from netsim.external.logs.profiles import flow_of, profile_of
from netsim.external.logs.rows import BALKED
from netsim.external.logs.servers import Staffing
from netsim.external.logs.shifts import Shifts
from netsim.external.logs.visits import Visits
from netsim.external.logs.window import Window, window_of
from netsim.external.run import ExternalRun
from netsim.run.settings import Settings
from netsim.run.stopping import Outcome
from netsim.run.study import Report
from netsim.stats.estimate import Estimate
from netsim.stats.findings import Assessment, Finding
from netsim.stats.grid import Grid
from netsim.stats.metric import Metric

_LONGER = "use a longer log"
_OF_WAITS = ("wait", "p_wait", "queue", "service_level")
_OF_SERVICES = ("sojourn", "number", "utilization", "overtime")

Staff = Mapping[str, Staffing]


def outcome_of(prepared: PreparedLog, settings: Settings) -> Outcome:
    log, calendar = prepared.log, prepared.calendar
    visits, window, staff = calendar.visits, prepared.window, prepared.staff
    if calendar.regime == "steady":
        if not log.has_services and settings.detector == "auto":  # It is never seen to be empty.
            settings = replace(settings, detector="batch")
        report, unit, length = _steady(calendar, staff, settings, window)
    else:
        report, unit, length = _by_days(calendar, staff, settings, window, log.clock)
    if window:
        report = report.plus(
            warnings=remarks.on_narrow_window(visits, window),
            notes=remarks.on_window(visits, window),
        )
    report = report.plus(
        findings=remarks.guessed_servers(staff, report.assessment.unchecked),
        warnings=remarks.on_suspect_input(visits, staff),
        notes=[*calendar.notes, *remarks.on_servers(staff, log.clock), *remarks.on_visits(visits)],
        servers={n: "inf" if math.isinf(s.servers) else s.servers for n, s in staff.items()},
        inferred_servers=[name for name, each in staff.items() if each.inferred],
        shifts={name: _as_data(each.shifts) for name, each in staff.items() if each.shifts},
        profile=profile_of(calendar, staff),
        flow=flow_of(visits),
    )
    if not log.has_waits:
        why = "the log does not show when services start, so it gives no waits"
        report = _without(report, _OF_WAITS, visits.nodes).plus(warnings=[why])
    if not log.has_services:
        why = "the log does not show when services end, so it gives only waits and losses"
        report = _without(report, _OF_SERVICES, visits.nodes).plus(warnings=[why])
    return Outcome.given(report, settings, unit, length)


def _as_data(shifts: Shifts) -> dict[str, object]:
    steps = [list(step) for step in zip(shifts.starts, shifts.counts, strict=True)]
    return {"period": shifts.period, "servers": steps}


def _layout(visits: Visits, staff: Staff) -> Layout:
    def nodes_with(ending: int) -> tuple[str, ...]:
        return tuple(visits.nodes[n] for n in np.unique(visits.node[visits.ending == ending]))

    return Layout(
        visits.nodes,
        tuple(each.servers for each in staff.values()),
        best_grade="assumed",
        classes=visits.classes,
        reneging=nodes_with(RENEGE),
        balking=nodes_with(BALKED),
        on_shifts=tuple(name for name, each in staff.items() if each.shifts),
    )


def _steady(
    calendar: Calendar, staff: Staff, settings: Settings, window: Window | None
) -> tuple[Report, str, int]:
    visits = calendar.visits
    if settings.bins:
        raise ModelError("a steady state has no bins; leave out regime, detector and cut")
    run = ExternalRun(_layout(visits, staff), settings, window.customers.start if window else 0)
    for block in _blocks(calendar, staff, window.closes if window else math.inf):
        run.add(block)
    refusals = [] if window else [remarks.unusable(visits, window_of(visits))]
    report = run.report(_LONGER, settings.target, refusals, ended=not window)
    if window is None:
        found, plain = report.assessment, _plain_averages(calendar, staff, settings)
        values = {name: plain.get(name, each) for name, each in found.unchecked.items()}
        report = replace(report, assessment=Assessment(values, found.findings))
        report = report.plus(question="Averages over the whole log")
    return report, "customers", len(visits.entries)


def _plain_averages(calendar: Calendar, staff: Staff, settings: Settings) -> dict[str, Estimate]:
    """Over all rows, as one run. Cycles would leave out what follows the last arrival."""
    visits = calendar.visits
    closes = np.nextafter(visits.run_ends, np.inf)  # So that the last to leave counts.
    whole = replace(calendar, regime="finite", opens=visits.entries[:1], closes=closes)
    events = _blocks(whole, staff, math.inf)
    sample, day = next(events), Day(visits.last_time, visits.entries[0])
    plain = replace(settings, pool=None, lag=None)
    analysis = ReplicationAnalysis(day, _layout(visits, staff), plain, sample)
    collector = _collected(analysis, itertools.chain([sample], events))
    return dict(analysis.assess([collector.so_far()]).assessment.unchecked)


def _collected(
    analysis: ReplicationAnalysis | PeriodAnalysis, events: Iterator[Block]
) -> PeriodCollector:
    collector = analysis.collector(Grid(cells=analysis.cells))
    for block in events:
        collector.add(block)
    return collector


def _by_days(
    calendar: Calendar, staff: Staff, settings: Settings, window: Window | None, clock: Clock
) -> tuple[Report, str, int]:
    visits = calendar.visits
    if given := {"detector", "cut"} & settings.given.keys():
        raise ModelError(f"{max(given)} is for the steady regime; here the cycles are days or runs")
    notes = []
    if calendar.pool and calendar.pool > 1 and settings.pool is None:
        settings = replace(settings, pool=calendar.pool)
        notes.append("Days differ by weekday or follow each other, so they were pooled by weeks.")
    events = _blocks(calendar, staff, window.closes if window else math.inf)
    sample = next(events)
    analysis = _analysis(calendar, _layout(visits, staff), settings, sample, window)
    collector = _collected(analysis, itertools.chain([sample], events))
    if collector.position < 1:
        raise ModelError("the log holds no whole period; set regime to steady or finite")
    assessed = analysis.assess([collector.so_far()])
    kept = [
        m for m in analysis.records if m.name not in assessed.undefined or m.name in settings.target
    ]
    found = assessed.assessment.only([metric.name for metric in kept])
    unseen = diagnostics.unseen_losses(kept, found, settings.target)
    findings = [
        *_refusals(calendar, window, found),
        *diagnostics.without_a_model(found.findings, unseen),
    ]
    assessed = assessed._replace(assessment=Assessment(found.unchecked, findings))
    report = analysis.report(assessed, _LONGER, unseen, is_seeded=False)
    assumption = remarks.assumption(calendar)
    if calendar.regime == "periodic":
        notes.append(f"{collector.position:,} whole periods are used, and the rest is left out.")
    question = remarks.question(calendar, clock, settings.warm_up)
    report = report.plus(notes=[assumption, *notes], assumption=assumption, question=question)
    return report, analysis.unit, collector.position


def _analysis(
    calendar: Calendar, layout: Layout, settings: Settings, sample: Block, window: Window | None
) -> ReplicationAnalysis | PeriodAnalysis:
    if calendar.hours is None:
        assert calendar.period is not None
        start = window.opens if window else calendar.visits.entries[0]
        return PeriodAnalysis(calendar.period, layout, settings, sample, start=start, settled=True)
    opens, closes = calendar.hours
    if not settings.warm_up and calendar.opens.min() < opens:  # Some came before it opened.
        if isinstance(settings.bins, int):
            starts = np.linspace(opens, closes, settings.bins, endpoint=False).round(9)
            settings = replace(settings, bins=tuple(starts.tolist()))
        opens = calendar.opens.min()
    is_simulated = calendar.days is None and "date" not in calendar.visits.cells.names
    return ReplicationAnalysis(Day(closes, float(opens)), layout, settings, sample, is_simulated)


def _refusals(calendar: Calendar, window: Window | None, found: Assessment) -> Iterator[Finding]:
    visits = calendar.visits
    if calendar.regime == "periodic" and window is None:
        yield remarks.unusable(visits, window_of(visits)).about(found.unchecked)
    if calendar.days is not None:
        yield from (each.about(found.unchecked) for each in remarks.unfinished_days(visits))


def _blocks(calendar: Calendar, staff: Staff, until: float) -> Iterator[Block]:
    visits, marks = calendar.visits, []
    opens, ends = [visits.entries[0]], np.minimum(visits.run_ends, until)
    if calendar.regime == "finite":
        opens, ends = calendar.opens.tolist(), np.maximum(ends, calendar.closes)
        for kind, times in ((OPEN, opens), (CLOSE, calendar.closes), (END, ends)):
            marks += [(run, time, 0, NOWHERE, kind) for run, time in enumerate(times)]
    for node, each in enumerate(staff.values()):
        for run in range(visits.runs) if each.shifts else ():
            assert each.shifts is not None
            midnight = 0 if calendar.days is None else calendar.days[run] * (calendar.period or 0)
            last = calendar.closes[run] if calendar.regime == "finite" else ends[run]
            times, counts = each.shifts.changes(midnight + opens[run], midnight + last)
            times = np.maximum(times - midnight, opens[run])
            marks += [(run, t, n, node, DUTY) for t, n in zip(times, counts, strict=True)]
    return blocks(visits, until, marks=np.array(marks, MARK))


def _without(report: Report, measures: Sequence[str], nodes: Sequence[str]) -> Report:
    names = report.assessment.unchecked
    metrics = (Metric(measure, node) for node in (None, *nodes) for measure in measures)
    unknown = set(remarks.forms_of(metrics, names))
    kept = [name for name in names if name not in unknown]
    return replace(report, assessment=report.assessment.only(kept))
