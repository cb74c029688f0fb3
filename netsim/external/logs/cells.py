"""The columns of a log that matter, as they were written, and what is wrong with its rows."""

import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netsim.errors import ModelError, listed
from netsim.external.logs.options import Options, Question
from netsim.external.logs.table import Table

_MOST_SKIPPED = 0.2  # Of the rows. With more, the columns must mean something else.
_ALWAYS_FEW = 2


@dataclass
class Cells:
    """`frame` has a column for each role. Its index is what a message calls each row."""

    frame: pd.DataFrame
    names: dict[str, str]
    """The log's own name for each role."""
    options: Options
    delimiter: str | None = None
    notes: list[str] = field(default_factory=list)
    misfits: Mapping[int, str] = field(default_factory=dict)
    faults: list[tuple[np.ndarray, str]] = field(default_factory=list)
    """The positions of impossible rows, and what is wrong with the first of them."""

    @classmethod
    def of(cls, table: Table, places: Mapping[str, int], options: Options) -> "Cells":
        found = table.read(sorted(set(places.values())))
        columns = {role: found[place].array for role, place in places.items()}
        frame = pd.DataFrame(columns, found.index, copy=False)
        if (empty := frame.isna().all(axis="columns").to_numpy()).any():
            frame = frame[~empty]
        names = {role: table.names[place].strip() for role, place in places.items()}
        cells = cls(frame, names, options, table.delimiter, list(table.notes), table.misfits)
        cells.require_rows()
        return cells

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, role: str) -> bool:
        return role in self.frame

    def require_rows(self) -> None:
        if len(self) == 0:
            raise ModelError(next(iter(self.misfits.values()), "the log holds no visits"))

    def row(self, position: int) -> str:
        return f"row {self.frame.index[position]}"

    def shown(self, position: int, role: str) -> str:
        return str(self.frame[role].iloc[position]).strip()[:60]

    def leave_out(self, rows: np.ndarray, what: str) -> None:
        """Drop rows that are no visits, and say so. No fault may have been recorded yet."""
        if rows.any():
            self.notes.append(f"Left out {np.count_nonzero(rows):,} {what}.")
            self.frame = self.frame[~rows]
            self.require_rows()

    def words(self, role: str) -> tuple[np.ndarray, list[str]]:
        """Each row's index into a list of names, the last of which stands for an empty cell."""
        if role not in self:
            return np.full(len(self), -1, np.int8), [""]
        index, names = coded(self.frame[role])
        return index, [*map(name_of, names.to_pylist()), ""]

    def mapped(self, role: str, meaning: Callable[[str], Any]) -> np.ndarray:
        """The meaning of each row's cell, in a column of few distinct ones."""
        index, names = self.words(role)
        return np.array([meaning(name) for name in names])[index]

    def fault(self, positions: np.ndarray, message: Callable[[int], str]) -> None:
        """Record impossible rows. `message` words it for the first, given its position."""
        if len(positions := np.setdiff1d(positions, self.bad_rows())):
            self.faults.append((positions, message(int(positions[0]))))

    def bad_cells(self, wrong: np.ndarray, role: str, cause: str) -> None:
        self.fault(np.flatnonzero(wrong), lambda at: self.about(at, role, cause))

    def about(self, position: int, role: str, cause: str) -> str:
        return f"{self.row(position)}: {role} is {self.shown(position, role)!r}, which {cause}"

    def bad_rows(self) -> np.ndarray:
        return np.concatenate([np.zeros(0, int), *(rows for rows, _ in self.faults)])

    def skipped(self) -> list[str]:
        """The impossible rows, if they may be skipped. Otherwise they are refused."""
        rows = [*(f"row {line}" for line in self.misfits), *map(self.row, np.sort(self.bad_rows()))]
        few = len(rows) <= max(_MOST_SKIPPED * len(self), min(_ALWAYS_FEW, len(self) - 1))
        if not rows or (few and self.options.skip_bad_rows):
            return rows
        causes = "; ".join([*list(self.misfits.values())[:1], *(m for _, m in self.faults)][:3])
        if len(rows) > 1:
            causes += f"; in all {len(rows):,} rows are impossible ({listed(rows, 5)})"
        if few:
            raise Question(
                f"{causes}; mend or skip {'them' if rows[1:] else 'it'}", skip_bad_rows=True
            )
        read = listed((f"{role}={name}" for role, name in self.names.items()), 12)
        message = f"{causes}; that is too many to skip, so check the columns ({read})"
        has_both = "end" in self.names and {"start", "wait"} & self.names.keys()
        if has_both and "end" not in self.options.columns and not self.misfits:
            raise Question(message, columns={"end": None})  # Its waits may still be sound.
        raise ModelError(message)


def name_of(value: object) -> str:
    """A customer's or a node's name, however the cell was typed or padded."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return unicodedata.normalize("NFC", str(value)).strip()


def typed(column: pd.Series) -> pd.Series:
    """Python's objects as one of pandas' types, if they all fit it."""
    try:
        return column.infer_objects()
    except OverflowError:
        return column


def texts_of(column: pd.Series) -> Any:
    """As Arrow's strings, with null where a value is missing."""
    if column.dtype == object or not pd.api.types.is_string_dtype(column.dtype):
        missing = column.isna().tolist()
        pairs = zip(column.tolist(), missing, strict=True)
        return pa.chunked_array([[None if gone else name_of(v) for v, gone in pairs]], pa.string())
    texts = pa.array(column)
    return texts if isinstance(texts, pa.ChunkedArray) else pa.chunked_array([texts])


def _whole_numbers(texts: Any) -> np.ndarray | None:
    """If each text is just how its number is written. Numbers are told apart far faster."""
    if texts.null_count or not pc.all(pc.ascii_is_decimal(texts)).as_py():
        return None
    lengths = np.asarray(pc.binary_length(texts))
    if lengths.max() > 18 or (np.asarray(pc.starts_with(texts, "0")) & (lengths > 1)).any():
        return None
    return np.asarray(pc.cast(texts, pa.int64()))


def coded(column: pd.Series) -> tuple[np.ndarray, Any]:
    """Each row's index into the sorted names, in which 9 comes before 10; -1 if it has none."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        index, names = coded(pd.Series(column.cat.categories))
        return np.append(index, -1)[column.cat.codes], names
    if column.dtype.kind in "iuf":
        index, values = pd.factorize(column, sort=True)
        return index.astype(np.int32), pa.array(np.asarray(values))
    texts = texts_of(column)
    if (numbers := _whole_numbers(texts)) is not None:
        return coded(pd.Series(numbers))
    texts = pc.utf8_trim_whitespace(texts)
    if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
        rough = texts.combine_chunks().dictionary_encode()
        texts = pa.array(map(name_of, rough.dictionary.to_pylist())).take(rough.indices)
    found = pc.dictionary_encode(texts)
    found = found.combine_chunks() if isinstance(found, pa.ChunkedArray) else found
    lengths = pc.binary_length(found.dictionary)
    keys = pa.table({"length": lengths, "name": found.dictionary})
    order = np.asarray(pc.sort_indices(keys, [("length", "ascending"), ("name", "ascending")]))
    order = order[np.count_nonzero(np.asarray(lengths) == 0) :]
    number = np.full(len(lengths) + 1, -1, np.int32)
    number[order] = np.arange(len(order))
    return number[np.asarray(found.indices.fill_null(-1))], found.dictionary.take(order)
