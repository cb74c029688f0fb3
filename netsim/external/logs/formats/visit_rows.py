"""Anybody's table with one row for each visit."""

import numpy as np

from netsim.external.logs.columns import TIMES
from netsim.external.logs.guessing import Guess
from netsim.external.logs.options import Options
from netsim.external.logs.outcomes import apply_outcomes, infer_unserved
from netsim.external.logs.rows import Format, Rows, rows_of
from netsim.external.logs.stacking import check_unread
from netsim.external.logs.suggesting import missing_times
from netsim.external.logs.table import Table


def _read(table: Table, options: Options) -> Rows:
    guess = Guess(table, options)
    guess.take_outcome()
    guess.take_visit_times()
    guess.take_dates(TIMES)
    guess.take_labels()
    guess.check_named_times()
    if guess.lacking():
        raise missing_times(guess)
    rows = rows_of(cells := guess.cells())
    apply_outcomes(rows)
    infer_unserved(rows)
    days_as_runs(rows)
    check_unread(guess, rows)
    if not ({"node", "customer"} & options.columns.keys() or "node" in cells):
        # At a single queue a name links no visits, and may be that of a caller who rings again.
        cells.frame = cells.frame.drop(columns="customer", errors="ignore")
    return rows


def days_as_runs(rows: Rows) -> None:
    """Numbers that start again on each date are times within separate days."""
    cells = rows.cells
    if "date" in cells and rows.clock.unit is None and "replication" not in cells:
        day = cells.words("date")[0] if rows.source is None else cells.words("date")[0][rows.source]
        first, last = np.full((2, day.max() + 2), np.nan)
        np.fmin.at(first, day, rows.arrival)
        np.fmax.at(last, day, rows.arrival)
        if np.nansum(last - first) > np.nanmax(last) - np.nanmin(first):
            cells.frame["replication"] = cells.frame["date"]
            cells.names["replication"] = cells.names["date"]


FORMAT = Format(None, lambda table, options: True, _read)
