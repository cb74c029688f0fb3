"""The call records of the Technion's bank data, in which 0:00:00 means never.

A call asks for an agent when it leaves the voice response unit. Its customer_id is the caller's,
and links no visits.
"""

import numpy as np

from netsim.external.logs.cells import Cells
from netsim.external.logs.options import Options
from netsim.external.logs.outcomes import apply_outcomes
from netsim.external.logs.rows import Format, Rows, places_of, rows_of
from netsim.external.logs.table import Table

_NAMES = {
    "date": ("date",),
    "arrival": ("vru_exit",),
    "left": ("q_exit",),
    "start": ("ser_start",),
    "end": ("ser_exit",),
    "outcome": ("outcome",),
}


def _recognises(table: Table, options: Options) -> bool:
    return table.has(*(names[0] for names in _NAMES.values()))


def _read(table: Table, options: Options) -> Rows:
    cells = Cells.of(table, places_of(table, options, _NAMES), options)
    cells.leave_out(cells.mapped("outcome", "PHANTOM".__eq__), "phantom calls")
    rows = rows_of(cells)
    apply_outcomes(rows)
    rows.end = np.where(np.isnan(rows.end), np.fmax(rows.start, rows.arrival), rows.end)
    return rows


FORMAT = Format("the Technion's call records", _recognises, _read)
