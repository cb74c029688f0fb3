"""Intervals from a log of visits."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from detectors.base import Detector
from netsim.analysis.results import finished
from netsim.external.logs.columns import RUN
from netsim.external.logs.days import Asked
from netsim.external.logs.export import ExportedRun, NotThatRun
from netsim.external.logs.keywords import LOG_KEYWORDS
from netsim.external.logs.preparing import PreparedLog, prepare_log
from netsim.external.logs.reading import Log
from netsim.external.logs.regimes import outcome_of
from netsim.report.result import Result
from netsim.run.keywords import Averages, Bins, Levels, Limits, Tails, Targets, run_keywords
from netsim.run.stopping import Outcome


@run_keywords("a log", LOG_KEYWORDS, seed="seed does not apply to a log")
def analyze(
    visits: str | os.PathLike[str] | Iterable[Any],
    *,
    servers: Mapping[Any, Any] | Sequence[Any] | float | None = None,
    columns: Mapping[str, Any] | None = None,
    unit: str | None = None,
    duration_unit: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    gave_up: str | Iterable[str] | None = None,
    skip_bad_rows: bool = False,
    regime: str | None = None,
    period: str | float | None = None,
    hours: str | Sequence[str | float] | None = None,
    precision: float | None = None,
    tolerance: float | None = None,
    target: Targets = None,
    detector: str | Detector | None = None,
    cut: str | None = None,
    lag: int | str | None = None,
    pool: int | str | None = None,
    interval: str | None = None,
    confidence: float | None = None,
    quantiles: Levels = None,
    tails: Tails = None,
    averages: Averages = None,
    service_level: Limits = None,
    bins: Bins = None,
    warm_up: float | None = None,
) -> Result:
    """Estimate a system's waits, losses and loads, with intervals, from its log.

    The keywords about estimates have the defaults that `simulate` gives them. A log that `visits`
    made has those of its run.

    Parameters
    ----------
    {keywords}

    Returns
    -------
    Result
        The estimates, with notes on how the log was read.

    Examples
    --------
    >>> log = [(n, "desk", 10 * n, 10 * n, 10 * n + 1 + n % 5) for n in range(2000)]
    >>> round(analyze(log, servers={"desk": 1})["desk.utilization"].value, 2)
    0.3
    """
    prepared = prepare_log(visits, dict(locals()))
    log, notes = prepared.log, list(prepared.log.notes)
    outcome = _replayed(prepared, notes) if RUN in log.visits.cells else None
    return result_of(outcome or outcome_of(prepared, prepared.settings), log, notes)


def result_of(outcome: Outcome, log: Log, notes: Sequence[str]) -> Result:
    """With the facts of how the log was read."""
    report = outcome.report.plus(
        notes=notes,
        columns=log.visits.cells.names,
        visits=len(log.visits),
        unit=log.clock.unit,
        skipped_rows=log.skipped,
    )
    return finished(outcome._replace(report=report))


def _replayed(prepared: PreparedLog, notes: list[str]) -> Outcome | None:
    visits = prepared.log.visits
    servers: dict[str, Any] = dict(prepared.given_servers)
    try:
        if prepared.asked != Asked():
            raise NotThatRun("a regime, a period or hours were given")
        outcome = ExportedRun.of(visits.cells).replay(visits, servers, prepared.keywords)
    except NotThatRun as reason:
        notes.append(f"The column {RUN} was ignored, as {reason}.")
        return None
    notes.append(f"The log is netsim's own, and was analysed with the model in {RUN}.")
    return outcome
