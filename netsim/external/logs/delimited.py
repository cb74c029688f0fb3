"""A log's text as a table: its delimiter, its header, and the rows below that.

pandas' reader is not used, as it pads a short row and can shift a long one without a word.
"""

import csv
import io
import itertools
import operator
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from netsim.errors import ModelError
from netsim.external.logs.columns import CIW_FIELDS, ROLES, Columns

_DELIMITERS = ",;\t| "
_MOST_TITLE_LINES = 100
_CIW_RECORD_TYPES = ("service", "renege", "baulk", "rejection", "interrupted service", "incomplete")


class _Header(NamedTuple):
    names: Sequence[str]
    delimiter: str
    lines: int
    """That come before the first visit."""


def read_delimited(text: str, columns: Columns) -> tuple[pd.DataFrame, str]:
    """The wanted columns as text, indexed by line number; and the delimiter."""
    with _cells_of_any_length(text):
        header = _find_header(text, columns)
        found = columns.positions(header.names)
        lines, cells = _read_rows(text, header, list(found.values()))
    table = np.array(cells, object).reshape(-1, len(found))
    return pd.DataFrame(table, np.array(lines), list(found), object), header.delimiter


@contextmanager
def _cells_of_any_length(text: str) -> Iterator[None]:
    usual = csv.field_size_limit(min(max(len(text), csv.field_size_limit()), 2**31 - 1))
    try:
        yield
    finally:
        csv.field_size_limit(usual)


def _reader(lines: Any, delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _lines(text: str) -> Iterator[str]:
    """In pieces, since a StringIO takes four bytes for each character."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + (1 << 20)) + 1 or len(text)
        yield from io.StringIO(text[start:stop])
        start = stop


def _find_header(text: str, columns: Columns) -> _Header:
    """The first line that names the most columns; failing that, the first of the widest."""
    filled = ((number, line) for number, line in enumerate(_lines(text), start=1) if line.strip())
    candidates = [
        _Header(next(_reader([line], delimiter)), delimiter, number)
        for number, line in itertools.islice(filled, _MOST_TITLE_LINES)
        for delimiter in _DELIMITERS
    ]
    if not candidates:
        raise ModelError(f"it is empty; a log has a header ({','.join(ROLES)}) and a row a visit")

    def merit(header: _Header) -> tuple[int, bool, int]:
        count = columns.count_in(header.names)
        # A title in words may name the columns too, and splits at its spaces.
        plausible = header.delimiter != " " or count == len(columns.names)
        width = sum(map(bool, header.names)) if count < 2 else 0
        return count * plausible * (count > 1), header.delimiter != " ", width

    best = max(candidates, key=merit)
    if len(best.names) == len(CIW_FIELDS) and best.names[-1].strip() in _CIW_RECORD_TYPES:
        return _Header(CIW_FIELDS, best.delimiter, best.lines - 1)
    return best


def _read_rows(text: str, header: _Header, wanted: list[int]) -> tuple[list[int], list[str]]:
    """Each visit's line number, and the wanted cells of all in one list."""
    reader = _reader(itertools.islice(_lines(text), header.lines, None), header.delimiter)
    width = max(place for place, name in enumerate(header.names, start=1) if name.strip())
    pick, blank = operator.itemgetter(*wanted), ("",) * len(wanted)
    repeated_header = pick(header.names)
    lines: list[int] = []
    cells: list[str] = []
    line = header.lines + 1
    for row in reader:
        if len(row) != width:
            row = _fitted(row, width, line, header.delimiter)
        picked = pick(row)
        # Until the first visit, a row with no digits is more of the header, such as units.
        if picked != blank and picked != repeated_header and (lines or _has_digits(picked)):
            lines.append(line)
            cells += picked
        ended = header.lines + reader.line_num
        if ended > line:
            _require_closed_quotes(row, line, header.delimiter)
        line = ended + 1
    return lines, cells


def _has_digits(cells: Sequence[str]) -> bool:
    return any(map(str.isdigit, "".join(cells)))


def _fitted(row: list[str], width: int, line: int, delimiter: str) -> list[str]:
    """Empty cells at the end, a comment and a row of mere words do no harm; other misfits might."""
    if not _has_digits(row) or row[0].startswith("#"):
        return [""] * width
    if len(row) > width and not "".join(row[width:]).strip():
        return row[:width]
    if "\n" in row[-1]:
        raise _unclosed_quote(line)
    cause = "if it is not a visit, or was cut short, remove it"
    if len(row) > width:
        cause = "put quotes round any cell that holds the delimiter"
        if delimiter == ",":
            cause = "if it has decimal commas, save the log with semicolons or decimal points"
    raise ModelError(f"the header has {width} cells and row {line} has {len(row)}; {cause}")


def _require_closed_quotes(row: list[str], line: int, delimiter: str) -> None:
    """A remark may run over several lines, but one that holds whole rows has swallowed them."""
    for cell in row:
        if any(part.count(delimiter) == len(row) - 1 for part in cell.split("\n")[1:]):
            raise _unclosed_quote(line)


def _unclosed_quote(line: int) -> ModelError:
    return ModelError(f"row {line} opens a quote that it does not close; close or remove it")
