"""The columns of a log that matter, as they were written."""

import os
import reprlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from netsim.errors import ModelError
from netsim.external.logs.columns import CIW_FIELDS, ROLES, Columns
from netsim.external.logs.delimited import read_delimited
from netsim.files.reading import read_decoded


@dataclass(frozen=True)
class Cells:
    """`frame` has a column for each role. Its index is what a message calls each row."""

    frame: pd.DataFrame
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)

    def row(self, position: int) -> str:
        return f"row {self.frame.index[position]}"

    def shown(self, position: int, role: str) -> str:
        return str(self.frame[role].iloc[position]).strip()[:60]


def read_cells(
    log: object, columns: Columns, encoding: str | None = None, expected: Collection[str] = ()
) -> Cells:
    """`expected` are names that the log should hold, which help to tell its code page."""
    if isinstance(log, str | os.PathLike):
        text, guessed = read_decoded(log, encoding, [*expected, *columns.names])
        cells = Cells(*read_delimited(text, columns))
        if guessed:
            cells.notes.append(
                f"The file is not Unicode, and was read as {guessed}; "
                "if names look wrong, set encoding."
            )
    elif hasattr(log, "read") and not isinstance(log, pd.DataFrame):
        raise ModelError("give the path of the log, not an open file")
    else:
        frame = log if isinstance(log, pd.DataFrame) else _frame_of(log)
        if any(name is not None and name not in frame for name in frame.index.names):
            frame = frame.reset_index(allow_duplicates=True)
        if len(frame):
            found = columns.positions(list(frame.columns))
            frame = frame.iloc[:, list(found.values())].set_axis(list(found), axis="columns")
        cells = Cells(frame.dropna(how="all"))
    if len(cells.frame) == 0:
        raise ModelError("the log holds no visits")
    return cells


def _frame_of(log: Any) -> pd.DataFrame:
    if isinstance(log, bytes) or not isinstance(log, Iterable):
        raise ModelError(
            f"visits must be a path, a DataFrame or a list of records, not {reprlib.repr(log)}"
        )
    if isinstance(log, Mapping) or (isinstance(log, np.ndarray) and log.dtype.names):
        try:
            return pd.DataFrame(log)
        except ValueError:
            raise ModelError("a mapping of visits needs columns of one length") from None
    records = list(log)
    if not records:
        return pd.DataFrame()
    first = records[0]
    if isinstance(first, Mapping) or is_dataclass(first):
        kind: Any = Mapping if isinstance(first, Mapping) else type(first)
        _require_alike(records, [isinstance(record, kind) for record in records])
        return pd.DataFrame(records)
    if not _is_row(first) or not (names := _names_of(first)):
        raise ModelError(
            f"row 0 is {reprlib.repr(first)}; a visit is a dict, a Ciw record, "
            f"or a tuple of ({', '.join(ROLES)})"
        )
    if len(set(map(type, records))) > 1 or len(set(map(len, records))) > 1:
        _require_alike(records, [_is_row(row) and len(row) == len(first) for row in records])
    return pd.DataFrame(list(map(tuple, records)), columns=names)


def _is_row(record: object) -> bool:
    return isinstance(record, tuple | list) or np.ndim(record) == 1  # type: ignore[arg-type]


def _names_of(row: Any) -> Sequence[str]:
    by_length = {len(ROLES): ROLES, len(CIW_FIELDS): CIW_FIELDS}
    return getattr(row, "_fields", None) or by_length.get(len(row), ())


def _require_alike(records: Sequence[object], alike: list[bool]) -> None:
    if not all(alike):
        odd = alike.index(False)
        raise ModelError(f"row {odd} is {reprlib.repr(records[odd])}, which is not like row 0")
