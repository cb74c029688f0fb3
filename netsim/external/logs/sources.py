"""Files and Python objects as tables."""

import os
import reprlib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import python_calamine

from netsim.errors import ModelError, unknown
from netsim.external.logs.columns import CIW_FIELDS, PLAIN_FIELDS
from netsim.external.logs.delimited import read_delimited
from netsim.external.logs.options import Options, Question
from netsim.external.logs.table import HEAD_ROWS, Table, header_merit
from netsim.files.reading import first_bytes, read_utf8

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MOST_TITLE_ROWS = 30


def open_table(log: object, options: Options, expected: Collection[str] = ()) -> Table:
    """`expected` are names that the log should hold, which help to tell its code page."""
    names = [str(name) for name in options.columns.values() if name is not None]
    signature = first_bytes(log, 4) if isinstance(log, str | os.PathLike) else None
    if signature in _WORKBOOKS:
        return _workbook(Path(str(log)), options.sheet, names)
    if options.sheet is not None:
        raise ModelError("sheet is for workbooks, and this is not one; leave it out")
    if signature == b"PAR1":
        return _parquet(Path(str(log)))
    if isinstance(log, str | os.PathLike):
        text = read_utf8(log, options.encoding, [*expected, *names])
        table = read_delimited(text, names)
        if text.guessed:
            table.notes.append(
                f"The file is not Unicode, and was read as {text.guessed}; "
                "if names look wrong, set encoding."
            )
        return table
    if hasattr(log, "read") and not isinstance(log, pd.DataFrame):
        raise ModelError("give the path of the log, not an open file")
    frame = log if isinstance(log, pd.DataFrame) else _frame_of(log)
    if any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    return Table.of(frame)


def _parquet(path: Path) -> Table:
    def read(wanted: list[int]) -> pd.DataFrame:
        try:
            found = pyarrow.parquet.read_table(path, columns=[names[place] for place in wanted])
            frame = found.to_pandas(ignore_metadata=True, date_as_object=False)
        except (pa.ArrowException, OSError) as error:
            raise _damaged("Parquet file", error) from None
        return frame.set_axis(wanted, axis="columns")

    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            names, first = file.schema_arrow.names, next(file.iter_batches(HEAD_ROWS), None)
    except (pa.ArrowException, OSError) as error:
        raise _damaged("Parquet file", error) from None
    if first is None:
        return Table.of(pd.DataFrame())
    head = first.to_pandas(ignore_metadata=True, date_as_object=False)
    return Table(names, head.set_axis(range(len(names)), axis="columns"), read)


def _damaged(kind: str, error: Exception) -> ModelError:
    return ModelError(f"it is no {kind} that can be read ({str(error)[:200]}); save it again")


def _workbook(path: Path, wanted: str | None, expected: Sequence[str]) -> Table:
    """The sheet that was asked for, or else the one with the best header."""
    try:
        with path.open("rb") as file:
            book = python_calamine.CalamineWorkbook.from_filelike(file)
        if wanted is not None and wanted not in book.sheet_names:
            raise unknown("sheet", wanted, book.sheet_names)
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in ([wanted] if wanted else book.sheet_names)
        }
    except python_calamine.CalamineError as error:
        raise _damaged("workbook", error) from None
    headers = {name: _header_row(rows, expected) for name, rows in sheets.items() if rows}
    if not headers:
        return Table.of(pd.DataFrame())
    best = max(headers, key=lambda name: headers[name][0])
    rows, top = sheets[best], headers[best][1]
    if len(alike := [n for n, (_, row) in headers.items() if sheets[n][row] == rows[top]]) > 1:
        raise Question(
            f"the sheets {reprlib.repr(alike)} have the same columns; name one in sheet, or join "
            "them into one",
            sheet=best,
        )
    frame = pd.DataFrame(rows[top + 1 :], range(top + 2, len(rows) + 1), rows[top], object)
    frame = frame.where(frame != "", None)
    return Table.of(frame, [f"Read from the sheet {best!r}."] if len(headers) > 1 else [])


def _header_row(rows: list[list[Any]], expected: Sequence[str]) -> tuple[tuple[int, int], int]:
    """The best row's merit, and its index."""
    texts = [[c for c in row if isinstance(c, str) and c] for row in rows[:_MOST_TITLE_ROWS]]
    merits = [(header_merit(cells, expected), len(cells)) for cells in texts]
    return max(merits), merits.index(max(merits))


def _frame_of(log: Any) -> pd.DataFrame:
    if isinstance(log, bytes) or not isinstance(log, Iterable):
        raise ModelError(
            f"visits must be a path, a DataFrame or a list of records, not {reprlib.repr(log)}"
        )
    if isinstance(log, Mapping) or (isinstance(log, np.ndarray) and log.dtype.names):
        try:
            return _framed(log)
        except ValueError:
            raise ModelError("a mapping of visits needs columns of one length") from None
    records = list(log)
    if not records:
        return pd.DataFrame()
    first = records[0]
    if isinstance(first, Mapping) or is_dataclass(first):
        kind: Any = Mapping if isinstance(first, Mapping) else type(first)
        _require_alike(records, [isinstance(record, kind) for record in records])
        return _framed(records)
    if not _is_row(first) or not (names := _names_of(first)):
        raise ModelError(
            f"row 0 is {reprlib.repr(first)}; a visit is a dict, a Ciw record, "
            f"or a tuple of ({', '.join(PLAIN_FIELDS)})"
        )
    if len(set(map(type, records))) > 1 or len(set(map(len, records))) > 1:
        _require_alike(records, [_is_row(row) and len(row) == len(first) for row in records])
    return _framed(list(map(tuple, records)), names)


def _framed(data: Any, columns: Sequence[str] | None = None) -> pd.DataFrame:
    try:
        return pd.DataFrame(data, columns=columns)
    except OverflowError:  # pandas 2 tries a huge integer as a float.
        return pd.DataFrame(data, columns=columns, dtype=object)


def _is_row(record: object) -> bool:
    return isinstance(record, tuple | list) or np.ndim(record) == 1  # type: ignore[arg-type]


def _names_of(row: Any) -> Sequence[str]:
    by_length = {len(PLAIN_FIELDS): PLAIN_FIELDS, len(CIW_FIELDS): CIW_FIELDS}
    return getattr(row, "_fields", None) or by_length.get(len(row), ())


def _require_alike(records: Sequence[object], alike: list[bool]) -> None:
    if not all(alike):
        odd = alike.index(False)
        raise ModelError(f"row {odd} is {reprlib.repr(records[odd])}, which is not like row 0")
