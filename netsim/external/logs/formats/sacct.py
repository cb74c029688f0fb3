"""Slurm's sacct, with or without --parsable. Each partition is a node."""

import numpy as np
import pyarrow.compute as pc

from netsim.external.logs.cells import Cells, texts_of
from netsim.external.logs.options import Options
from netsim.external.logs.rows import Format, Rows, places_of, rows_of
from netsim.external.logs.table import Table

_NAMES = {
    "job": ("JobID", "JobIDRaw"),
    "node": ("Partition",),
    "arrival": ("Submit",),
    "start": ("Start",),
    "end": ("End",),
    "state": ("State",),
}
_ELAPSED = {"service": ("Elapsed",)}


def _recognises(table: Table, options: Options) -> bool:
    jobs = table.has("JobID") or table.has("JobIDRaw")
    return jobs and table.has("Submit", "Start") and (table.has("End") or table.has("Elapsed"))


def _read(table: Table, options: Options) -> Rows:
    names = _NAMES if table.has("End") else _NAMES | _ELAPSED
    cells = Cells.of(table, places_of(table, options, names), options)
    steps = pc.match_substring_regex(texts_of(cells.frame["job"]), r"\.[^.]").fill_null(False)
    cells.leave_out(np.asarray(steps), "rows of job steps, such as .batch")
    rows = rows_of(cells)
    # Older versions give a job that was cancelled in the queue a start, at its end.
    cancelled = cells.mapped("state", lambda state: state.startswith(("CANCELLED", "DEADLINE")))
    rows.start[cancelled & (rows.start == rows.end)] = np.nan
    rows.end[cells.mapped("state", ("RUNNING", "PENDING").__contains__)] = np.nan
    rows.start[cells.mapped("state", "PENDING".__eq__)] = np.nan
    cells.notes.append("Each job counts as one customer with one server, whatever its processors.")
    return rows


FORMAT = Format("Slurm's sacct", _recognises, _read)
