"""queueing-tool's data, in which `service` is when service starts, and 0 means not yet."""

from netsim.external.logs.cells import Cells
from netsim.external.logs.options import Options
from netsim.external.logs.rows import Format, Rows, places_of, rows_of
from netsim.external.logs.table import Table

_NAMES = {"node": ("q_id",), "arrival": ("arrival",), "start": ("service",), "end": ("departure",)}


def _recognises(table: Table, options: Options) -> bool:
    return table.has("arrival", "service", "departure", "num_queued", "q_id")


def _read(table: Table, options: Options) -> Rows:
    cells = Cells.of(table, places_of(table, options, _NAMES), options)
    if "customer" not in cells and len(cells.words("node")[1]) > 2:
        cells.notes.append("No column links an agent's visits, so each counts as a customer.")
    return rows_of(cells)


FORMAT = Format("queueing-tool's data", _recognises, _read)
