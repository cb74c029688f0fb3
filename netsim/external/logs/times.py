"""A log's three columns of times, as numbers on one clock."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from netsim.errors import ModelError
from netsim.external.logs.cells import Cells
from netsim.external.logs.columns import TIMES
from netsim.external.logs.numerals import BadCell, read_numbers
from netsim.external.logs.timestamps import (
    DATE_ORDERS,
    looks_like_timestamp,
    read_timestamps,
    seconds_of,
)
from netsim.model.checks import LONGEST_TIME, one_of

_SECONDS_IN = {"milliseconds": 1e-3, "seconds": 1, "minutes": 60, "hours": 3600, "days": 86_400}
# Ciw writes False for a time that has not come.
_EMPTY_WORDS = ("", "-", "NaN", "NaT", "NA", "<NA>", "N/A", "#N/A", "None", "null", "False", "\\N")
_EMPTY = {form for word in _EMPTY_WORDS for form in (word, word.lower(), word.upper())}


@dataclass(frozen=True)
class Notation:
    """How times are written, where the log itself does not show it."""

    unit: str | None = None
    decimal: str | None = None
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ModelError(f"decimal must be '.' or ',', not {self.decimal!r}")
        for name, options in (("unit", _SECONDS_IN), ("date_order", DATE_ORDERS)):
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), options)


class Times(NamedTuple):
    values: np.ndarray
    """A row for each visit: arrival, start and end, with NaN for an empty cell."""
    unit: str | None
    """None for plain numbers."""


def read_times(cells: Cells, notation: Notation) -> Times:
    values, stamped = _from_types(cells.frame[list(TIMES)]) or _from_text(cells, notation)
    if (huge := np.abs(values) > LONGEST_TIME).any():
        raise _bad_cell(cells, int(huge.argmax()), f"is not a number within ±{LONGEST_TIME:g}")
    if stamped:
        unit = notation.unit or "seconds"
        return Times(values / _SECONDS_IN[unit], unit)
    if notation.unit:
        raise ModelError("unit is for timestamps, and these times are numbers; leave it out")
    return Times(values, None)


def _from_types(table: pd.DataFrame) -> tuple[np.ndarray, bool] | None:
    """The values, and whether they were timestamps; None unless all have one type of time."""
    columns = [table[role].dropna().infer_objects() for role in TIMES]
    columns = [column for column in columns if len(column)]
    if not columns or any(column.dtype.kind not in "iufmM" for column in columns):
        return None
    filled = pd.concat(columns, ignore_index=True)
    if filled.dtype.kind == "O":
        return None
    stamped = filled.dtype.kind in "mM"
    values = np.full(table.shape, np.nan)
    values.T[table.notna().to_numpy().T] = seconds_of(filled) if stamped else filled.to_numpy(float)
    return values, stamped


def _from_text(cells: Cells, notation: Notation) -> tuple[np.ndarray, bool]:
    written = cells.frame[list(TIMES)].to_numpy(object).ravel().tolist()
    stripped = pd.Series(list(map(str.strip, map(str, written))), dtype=object)
    filled = np.flatnonzero(~stripped.isin(_EMPTY))
    texts = stripped.iloc[filled].tolist()
    sample = texts[:: 1 + len(texts) // 25]
    stamped = 2 * sum(map(looks_like_timestamp, sample)) > len(sample)
    values = np.full((len(cells.frame), len(TIMES)), np.nan)
    try:
        if stamped:
            values.flat[filled] = read_timestamps(texts, notation.date_order)
        elif texts:
            values.flat[filled] = read_numbers(texts, notation.decimal, cells.delimiter)
    except BadCell as error:
        raise _bad_cell(cells, int(filled[error.position]), str(error)) from None
    return values, stamped


def _bad_cell(cells: Cells, cell: int, cause: str) -> ModelError:
    position, index = divmod(cell, len(TIMES))
    shown = cells.shown(position, TIMES[index])
    return ModelError(f"{cells.row(position)}: {TIMES[index]} is {shown!r}, which {cause}")
