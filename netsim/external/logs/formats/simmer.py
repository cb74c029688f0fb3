"""R simmer's get_mon_arrivals. start_time is the arrival, and activity_time the service."""

import numpy as np

from netsim.external.logs.cells import Cells
from netsim.external.logs.options import Options
from netsim.external.logs.rows import Format, Rows, places_of, rows_of
from netsim.external.logs.table import Table

_NAMES = {
    "customer": ("name",),
    "node": ("resource",),
    "arrival": ("start_time",),
    "end": ("end_time",),
    "service": ("activity_time",),
    "replication": ("replication",),
    "finished": ("finished",),
}


def _recognises(table: Table, options: Options) -> bool:
    return table.has("name", "start_time", "end_time", "activity_time")


def _read(table: Table, options: Options) -> Rows:
    cells = Cells.of(table, places_of(table, options, _NAMES), options)
    if "finished" in cells:
        still_to_come = cells.mapped("arrival", lambda time: time in ("-1", "-1.0"))
        cells.leave_out(still_to_come, "arrivals that were generated but had not yet come")
    rows = rows_of(cells)
    unfinished = cells.mapped("finished", lambda word: word.casefold() in ("false", "0"))
    idle = rows.start == rows.end
    if "node" in cells and 0 < np.mean(idle) < 1:
        # By resource, one who was rejected or reneged has a row with no activity.
        unfinished = idle
        cells.notes.append("Those with no activity_time at a resource count as unserved there.")
    rows.start[unfinished & idle] = np.nan
    if "node" not in cells:
        cells.notes.append(
            "The whole trajectory counts as one node; for each resource's, export with "
            "per_resource = TRUE."
        )
    return rows


FORMAT = Format("simmer's arrivals", _recognises, _read)
