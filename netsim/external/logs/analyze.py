"""Intervals from a log of visits."""

import contextlib
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from detectors.events import Layout
from netsim.errors import ModelError, located
from netsim.external.logs import remarks
from netsim.external.logs.cells import read_cells
from netsim.external.logs.columns import RUN, Columns
from netsim.external.logs.events import blocks
from netsim.external.logs.export import ExportedRun, NotThatRun
from netsim.external.logs.servers import Staffing, given_servers, named_in, staffing
from netsim.external.logs.times import Notation, read_times
from netsim.external.logs.visits import Visits, read_visits
from netsim.external.logs.window import window_of
from netsim.external.run import KEYWORDS, ExternalRun
from netsim.report.result import Result
from netsim.run.settings import Settings
from netsim.stats.estimate import Estimate

_MOST_NODES = 1_000
_ENOUGH_CUSTOMERS = 1_000  # In the window, for it to be used however much it leaves out.


def analyze(
    visits: str | os.PathLike[str] | Iterable[Any],
    *,
    servers: Mapping[Any, float] | Sequence[float] | float | None = None,
    columns: Mapping[str, Any] | None = None,
    unit: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    **keywords: Any,
) -> Result:
    """Estimate a system's steady state, with intervals, from a log with one row for each visit.

    `visits` is the path of a CSV file, a DataFrame, or a list of dicts, tuples or Ciw's records,
    in any order. The columns are customer, node, arrival, start and end; `columns` maps these to
    other names. Nodes that `servers` leaves out have theirs inferred. Timestamps are measured in
    `unit`, by default seconds. `encoding`, `decimal` and `date_order` settle what a file leaves
    open. The other `keywords` are those of `simulate` that concern estimates, such as `quantiles`.

    >>> log = [(n, "desk", 10 * n, 10 * n, 10 * n + 1 + n % 5) for n in range(2000)]
    >>> round(analyze(log, servers={"desk": 1})["desk.utilization"].value, 2)
    0.3
    """
    keywords = {name: value for name, value in keywords.items() if value is not None}
    if refused := keywords.keys() & {"customers", "seed"}:
        raise ModelError(f"{min(refused)} does not apply to a log")
    settings = Settings.of(**keywords)
    settings.allow_only(KEYWORDS, "a log")
    wanted, notation = Columns(columns), Notation(unit, decimal, date_order)
    in_file = isinstance(visits, str | os.PathLike)
    with located(str(visits)) if in_file else contextlib.nullcontext():
        cells = read_cells(visits, wanted, encoding, named_in(servers))
        times = read_times(cells, notation)
        log = read_visits(cells, times, exact=RUN in cells.frame)
    counts = given_servers(servers, log.nodes)
    notes = [*cells.notes, *([f"Times are in {times.unit}."] if times.unit else [])]
    result = None
    if RUN in cells.frame:
        try:
            result = ExportedRun.of(cells).replay(log, counts, keywords)
            notes.append(f"The log is netsim's own, and was analysed with the model in {RUN}.")
        except NotThatRun as reason:
            notes.append(f"The column {RUN} was ignored, as {reason}.")
    result = result or _analysed(log, counts, settings)
    notes = [*result.details.get("notes", ()), *notes]
    details = {**result.details, "visits": len(log), "unit": times.unit, "notes": notes}
    return replace(result, details=details)


def _analysed(log: Visits, counts: Mapping[str, float], settings: Settings) -> Result:
    if len(log.nodes) > _MOST_NODES:
        raise ModelError(
            f"the log has {len(log.nodes):,} nodes, and the limit is {_MOST_NODES:,}; "
            "check that the column of nodes is the right one"
        )
    window, customers = window_of(log), len(log.entries)
    usable = len(window.customers) >= min(customers / 2, _ENOUGH_CUSTOMERS)
    span = (window.opens, window.closes) if usable else (-math.inf, math.inf)
    staff = staffing(log, counts, span)
    run = ExternalRun(
        Layout(log.nodes, tuple(each.servers for each in staff.values())),
        settings,
        longer="use a longer log",
        leave_out=window.customers.start if usable else 0,
    )
    for block in blocks(log, until=span[1]):
        run.add(block)
    refusal = None if usable else remarks.unusable(log, window)
    result = run.report(settings, refusal, ended=not usable).result
    notes = [
        *result.details["notes"],
        *(remarks.on_window(log, window) if usable else ()),
        *remarks.on_servers(staff),
        *remarks.on_visits(log),
    ]
    warnings = (
        *(remarks.on_narrow_window(log, window) if usable else ()),
        *remarks.on_doubtful_input(log, staff),
        *result.warnings,
    )
    details = {
        **result.details,
        "notes": notes,
        "servers": {n: "inf" if math.isinf(s.servers) else s.servers for n, s in staff.items()},
        "inferred_servers": [name for name, each in staff.items() if each.inferred],
    }
    result = replace(result, customers=customers, warnings=warnings, details=details)
    return _without_guessed_utilizations(result, staff)


def _without_guessed_utilizations(result: Result, staff: Mapping[str, Staffing]) -> Result:
    """An interval for a share of the servers is worth no more than their number."""
    guessed = {f"{name}.utilization" for name, s in staff.items() if s.inferred and s.doubt}
    return replace(
        result,
        estimates={
            n: Estimate(e.value) if n in guessed else e for n, e in result.estimates.items()
        },
        converged=result.converged and guessed.isdisjoint(result.targets),
    )
