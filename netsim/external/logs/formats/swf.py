"""The Standard Workload Format: 18 numbers a job, in seconds, with -1 for what is not known."""

import re

import numpy as np

from netsim.errors import ModelError
from netsim.external.logs.cells import Cells
from netsim.external.logs.options import Options
from netsim.external.logs.rows import Format, Rows, places_of, rows_of
from netsim.external.logs.table import Table, numbered

_NAMES = {"arrival": ("2",), "wait": ("3",), "service": ("4",), "status": ("11",)}
_PARTS = ("2", "3", "4")  # The statuses of the parts of a job that also has a row as a whole.
_CANCELLED = "5"


def _recognises(table: Table, options: Options) -> bool:
    return table.delimiter == " " and list(table.names) == numbered(18)


def _read(table: Table, options: Options) -> Rows:
    cells = Cells.of(table, places_of(table, options, _NAMES), options)
    cells.leave_out(cells.mapped("status", _PARTS.__contains__), "rows of parts of jobs")
    began, zone = (
        re.search(rf"^;\s*{key}:\s*(-?\d+)", table.preamble, re.MULTILINE)
        for key in ("UnixStartTime", "TimeZone")
    )
    rows = rows_of(cells, sum(int(found[1]) for found in (began, zone) if found and began))
    if np.isnan(rows.start).all():
        raise ModelError(
            "no job in it has a wait time, so it is a workload that no scheduler has run"
        )
    cancelled = cells.mapped("status", _CANCELLED.__eq__) & ~(rows.end > rows.start)
    rows.end[cancelled] = np.fmax(rows.start, rows.arrival)[cancelled]
    rows.start[cancelled] = np.nan
    cells.bad_cells(np.isnan(rows.start) & ~cancelled, "wait", "says that it is not known")
    cells.bad_cells(np.isnan(rows.end), "service", "says that it is not known")
    cells.notes.append("Each job counts as one customer with one server, whatever its processors.")
    return rows


FORMAT = Format("the Standard Workload Format", _recognises, _read)
