"""Intervals from a log of visits."""

import contextlib
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from detectors.base import Detector
from detectors.events import Layout
from netsim.analysis.results import finished
from netsim.errors import ModelError, located
from netsim.external.logs import remarks
from netsim.external.logs.cells import read_cells
from netsim.external.logs.columns import RUN, Columns
from netsim.external.logs.events import blocks
from netsim.external.logs.export import ExportedRun, NotThatRun
from netsim.external.logs.servers import given_servers, named_in, staffing
from netsim.external.logs.times import Notation, read_times
from netsim.external.logs.visits import Visits, read_visits
from netsim.external.logs.window import window_of
from netsim.external.run import ExternalRun
from netsim.report.result import Result
from netsim.run.keywords import Averages, Levels, Tails, Targets, run_keywords
from netsim.run.settings import Settings, keywords_among
from netsim.run.stopping import Outcome
from netsim.run.study import Report

_MOST_NODES = 1_000
_ENOUGH_CUSTOMERS = 1_000  # In the window, for it to be used however much it leaves out.


@run_keywords("a log", seed="seed does not apply to a log")
def analyze(
    visits: str | os.PathLike[str] | Iterable[Any],
    *,
    servers: Mapping[Any, float] | Sequence[float] | float | None = None,
    columns: Mapping[str, Any] | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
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
) -> Result:
    """Estimate a system's steady state, with intervals, from a log with one row for each visit.

    The keywords about estimates have the defaults that `simulate` gives them. A log that `visits`
    made has those of its run.

    Parameters
    ----------
    visits : path, pandas.DataFrame or list
        A CSV file, a DataFrame, or a list of dicts, tuples or Ciw's records, in any order. The
        columns are customer, node, arrival, start and end.
    servers : mapping, list or int, optional
        The number of servers at each node, or at all. Those left out are inferred.
    columns : mapping, optional
        The log's own name for each column, as in ``{"customer": "patient"}``.
    unit : str, optional
        What timestamps are measured in: `seconds` (the default), `minutes`, `hours` or `days`.
    encoding : str, optional
        The file's code page, if it is not detected rightly.
    decimal : str, optional
        A point or a comma, if the file leaves that open.
    date_order : str, optional
        `dmy`, `mdy` or `ymd`, if the file leaves that open.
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
    keywords = {
        name: given for name, given in keywords_among(locals()).items() if given is not None
    }
    settings = Settings.of(**keywords)
    wanted, notation = Columns(columns), Notation(unit, decimal, date_order)
    in_file = isinstance(visits, str | os.PathLike)
    with located(str(visits)) if in_file else contextlib.nullcontext():
        cells = read_cells(visits, wanted, encoding, named_in(servers))
        times = read_times(cells, notation)
        log = read_visits(cells, times, exact=RUN in cells.frame)
    counts = given_servers(servers, log.nodes)
    notes = [*cells.notes, *([f"Times are in {times.unit}."] if times.unit else [])]
    outcome = None
    if RUN in cells.frame:
        try:
            outcome = ExportedRun.of(cells).replay(log, counts, keywords)
            notes.append(f"The log is netsim's own, and was analysed with the model in {RUN}.")
        except NotThatRun as reason:
            notes.append(f"The column {RUN} was ignored, as {reason}.")
    outcome = outcome or Outcome.given(
        _report(log, counts, settings), settings, "customers", len(log.entries)
    )
    report = outcome.report.plus(notes=notes, visits=len(log), unit=times.unit)
    return finished(outcome._replace(report=report))


def _report(log: Visits, counts: Mapping[str, float], settings: Settings) -> Report:
    if len(log.nodes) > _MOST_NODES:
        raise ModelError(
            f"the log has {len(log.nodes):,} nodes, and the limit is {_MOST_NODES:,}; "
            "check that the column of nodes is the right one"
        )
    window, customers = window_of(log), len(log.entries)
    usable = len(window.customers) >= min(customers / 2, _ENOUGH_CUSTOMERS)
    span = (window.opens, window.closes) if usable else (-math.inf, math.inf)
    staff = staffing(log, counts, span)
    layout = Layout(log.nodes, tuple(each.servers for each in staff.values()))
    run = ExternalRun(layout, settings, leave_out=window.customers.start if usable else 0)
    for block in blocks(log, until=span[1]):
        run.add(block)
    refusals = [] if usable else [remarks.unusable(log, window)]
    report = run.report("use a longer log", settings.target, refusals, ended=not usable)
    if usable:
        report = report.plus(
            warnings=remarks.on_narrow_window(log, window), notes=remarks.on_window(log, window)
        )
    return report.plus(
        findings=remarks.guessed_servers(staff),
        warnings=remarks.on_suspect_input(log, staff),
        notes=[*remarks.on_servers(staff), *remarks.on_visits(log)],
        servers={n: "inf" if math.isinf(s.servers) else s.servers for n, s in staff.items()},
        inferred_servers=[name for name, each in staff.items() if each.inferred],
    )
