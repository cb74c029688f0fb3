"""A fit, in words and tables."""

from collections.abc import Iterator, Sequence

from netsim.errors import listed
from netsim.experiments.fitting.draft import Draft
from netsim.report import table
from netsim.report.fit import Pair
from netsim.report.outline import Outline, Table
from netsim.report.result import Result

_MARKS = {True: "", False: "differs", None: "unknown"}


def heading(draft: Draft) -> str:
    """What the model is of, and what its times mean."""
    calendar, unit = draft.calendar, draft.clock.unit
    lines = [f"Times are in {unit or 'the unit of the log'}."]
    if calendar.hours and (unit or draft.opens):
        opens, closes = draft.when(0), draft.when(draft.day or 0)
        lines.append(f"Time 0 is {opens}, when it opens, and it closes at {closes}.")
    elif calendar.period and unit:
        lines.append(f"Time 0 is {'Monday at ' * calendar.period_is_week}midnight.")
    return " ".join(lines)


def size_of(draft: Draft) -> str:
    visits = draft.visits
    runs = "runs" if draft.calendar.days is None else "days"
    return f"{len(visits):,} visits" + f" in {visits.runs:,} {runs}" * (visits.runs > 1)


def outline_of(draft: Draft, pairs: Sequence[Pair], observed: Result, simulated: Result) -> Outline:
    differing = [pair for pair in pairs if pair.agrees is False]
    warnings = [f"the model falls short: {lack}" for lack in draft.lacks]
    warnings += _disagreements(draft, differing)
    if all(pair.agrees is None for pair in pairs):
        warnings += [*simulated.warnings[:1], "the model could not be checked; use a longer log"]
    if differing:
        answer = (
            f"The model disagrees with the log on {len(differing):,} of {len(pairs):,} figures."
        )
    elif warnings:
        answer = "The model's figures are not seen to differ from the log's, but it falls short."
    elif not any(pair.log.half_width for pair in pairs):
        answer = "The model is not seen to differ from the log, which has no intervals."
    else:
        answer = "The model agrees with the log."
    of_log = (note for note in draft.prepared.log.notes if note not in heading(draft))
    notes = [heading(draft), *of_log, *draft.calendar.notes]
    notes.append(f"The model ran for {table.headline(simulated)}.")
    question = f"A model fitted to {size_of(draft)}, beside its log"
    return Outline(question, [answer], [_table(pairs, observed)], notes, warnings)


def _table(pairs: Sequence[Pair], observed: Result) -> Table:
    """Bins are shown for one node, and for any at which they differ."""
    binned = [pair for pair in pairs if pair.time_bin is not None]
    shown = {pair.metric for pair in binned if pair.agrees is False}
    shown |= {max(binned, key=lambda pair: pair.log.value).metric} if binned else set()
    title = table.interval_title(observed.confidence)
    rows = [
        [
            p.label,
            *table.estimate_cells(p.log),
            *table.estimate_cells(p.model),
            _MARKS[p.agrees],
        ]
        for p in sorted(pairs, key=lambda pair: pair.time_bin is not None)
        if p.time_bin is None or p.metric in shown
    ]
    return Table(
        ["metric", "log", title, "model", title, "check"], rows, (0, 5), "The log and the model"
    )


def _disagreements(draft: Draft, differing: Sequence[Pair]) -> Iterator[str]:
    for way, is_lower in (("lower", True), ("higher", False)):
        own = [pair for pair in differing if (pair.model.value < pair.log.value) == is_lower]
        own.sort(key=lambda pair: pair.time_bin is not None)
        figures = (f"{p.label} ({p.model.value:.3g} against {p.log.value:.3g})" for p in own)
        if own:
            yield f"the model is {way} than the log on {listed(figures, 4)}"
    if differing and not draft.lacks:
        yield (
            "no cause was found; look for what a log does not show, such as breaks, work between "
            "customers, staff who serve several queues, blocking or a closed population, and put "
            "it into the model"
        )
