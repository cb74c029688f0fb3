"""Ciw's records. A blocked customer holds its server until exit_date."""

import numpy as np
import pandas as pd

from detectors.events import PREEMPTED, RENEGE
from netsim.external.logs.cells import Cells
from netsim.external.logs.options import Options
from netsim.external.logs.pairing import keys_of, pair_keys
from netsim.external.logs.rows import BALKED, OPEN, Format, Rows, places_of, rows_of
from netsim.external.logs.table import Table

_NAMES = {
    "customer": ("customer", "id_number"),
    "node": ("node",),
    "arrival": ("arrival", "arrival_date"),
    "start": ("start", "service_start_date"),
    "end": ("end", "exit_date", "service_end_date"),
    "class": ("customer_class",),
    "replication": ("replication", "rep", "run", "trial", "seed"),
    "record_type": ("record_type",),
    "destination": ("destination",),
}
_ENDINGS = {"interrupted service": PREEMPTED, "baulk": BALKED, "renege": RENEGE}


def _recognises(table: Table, options: Options) -> bool:
    needed = {"node", "arrival", "start", "end"}
    return table.has("id_number") and needed <= places_of(table, options, _NAMES).keys()


def _read(table: Table, options: Options) -> Rows:
    rows = rows_of(cells := Cells.of(table, places_of(table, options, _NAMES), options))
    rows.stated = cells.mapped("record_type", lambda kind: _ENDINGS.get(kind, OPEN))
    # A column that has empty cells is saved as 1.0, 2.0 and so on.
    nodes = set(cells.words("node")[1][:-1])
    rows.moved_on = cells.mapped("destination", lambda node: node.removesuffix(".0") in nodes)
    # For a customer who is waiting again at the end, Ciw gives the start as False, which is 0.
    waiting = cells.mapped("record_type", "incomplete".__eq__) & (rows.start < rows.arrival)
    rows.start[waiting] = np.nan
    if (rows.stated == PREEMPTED).any():
        _split_into_spells(rows, rows.stated == PREEMPTED)
    return rows


def _split_into_spells(rows: Rows, interrupted: np.ndarray) -> None:
    """Ciw repeats the first arrival in every spell of a service; here each spell is a visit.

    It can also date a renege before the interruption that sent the customer back to the queue.
    """
    visit = keys_of(rows.cells, "replication", "customer", "node")
    visit = pair_keys(visit, pd.factorize(rows.arrival)[0])
    order = np.lexsort((rows.end, ~interrupted, visit))
    resumed = interrupted[order[:-1]] & (np.diff(visit[order]) == 0)
    before, after = order[:-1][resumed], order[1:][resumed]
    rows.arrival[after] = np.fmin(rows.end[before], rows.start[after])
    rows.end[after] = np.maximum(rows.end[after], rows.arrival[after])


FORMAT = Format("Ciw's records", _recognises, _read)
