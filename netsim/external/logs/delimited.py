"""A log's text as a table: its delimiter, its header, and the rows below that.

pandas' reader is not used, as it pads a short row and can shift a long one without a word. Arrow's
reads a file in which every line is a row, and Python's reads all others.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from netsim.errors import ModelError
from netsim.external.logs.columns import CIW_FIELDS, PLAIN_FIELDS
from netsim.external.logs.table import HEAD_ROWS, Table, header_merit, numbered
from netsim.files.reading import Utf8

_DELIMITERS = ",;\t| "
_MOST_TITLE_LINES, _MOST_COMMENT_LINES = 100, 2_000
_BATCH_ROWS = 1 << 16
_CIW_RECORD_TYPES = ("service", "renege", "baulk", "rejection", "interrupted service", "incomplete")
_SLURM_TEXT = ("JobName", "Constraints", "Comment", "SubmitLine")
_NUMBERS_ALONE = re.compile(r"\s*(?:-?\d[\d.]*(?:[eE][-+]?\d+)?\s+){3,}")
_RULE = re.compile(r" *-+(?: +-+){2,} *\n")
_DATUM = re.compile(r"\s*-?\d[-+\d:.,/TZ ]*(?:[AP]M)?")


class _Header(NamedTuple):
    names: Sequence[str]
    delimiter: str
    lines: int
    """That come before the first visit."""
    spans: Sequence[tuple[int, int]] = ()
    """Of each cell within a line, if the columns have fixed widths."""


def read_delimited(text: Utf8, expected: Sequence[str]) -> Table:
    """`expected` are names that the header should hold."""
    with _lines_of(text) as lines:
        first = list(itertools.islice(lines, _MOST_COMMENT_LINES))
        header = _find_header(first, expected)
    width = max(place for place, name in enumerate(header.names, start=1) if name.strip())
    header = header._replace(names=header.names[:width])
    misfits: dict[int, str] = {}
    head = _read_any(text, header, {}, list(range(width)), HEAD_ROWS)
    read = partial(_read, text, header, misfits)
    preamble = "".join(first[: header.lines])
    return Table(header.names, head, read, header.delimiter, preamble, misfits=misfits)


@contextmanager
def _lines_of(text: Utf8) -> Iterator[Iterable[str]]:
    usual = csv.field_size_limit(2**31 - 1)
    try:
        with io.TextIOWrapper(text.open(), "utf-8-sig") as lines:
            yield lines
    finally:
        csv.field_size_limit(usual)


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_header(lines: list[str], expected: Sequence[str]) -> _Header:
    """The first line that names the most columns; failing that, the first of the widest."""
    filled = [(number, line) for number, line in enumerate(lines, start=1) if line.strip()]
    if not filled:
        raise ModelError(
            f"it is empty; a log has a header ({','.join(PLAIN_FIELDS)}) and a row a visit"
        )
    if re.match(r"\s*(<[?!a-z]|\[\s*($|\{)|\{\s*($|\"))", filled[0][1]):
        raise ModelError("it is XML, HTML or JSON, and no table; export it as CSV")
    number, line = next(((n, s) for n, s in filled if s.lstrip()[0] != ";"), filled[0])
    if _NUMBERS_ALONE.fullmatch(line + " "):
        return _Header(numbered(len(line.split())), " ", number - 1)
    filled = filled[:_MOST_TITLE_LINES]
    for (_, above), (number, line) in itertools.pairwise(filled):
        if _RULE.fullmatch(line):
            spans = [found.span() for found in re.finditer("-+", line)]
            return _Header([above[a:b].strip() for a, b in spans], " ", number, spans)
    # The lines that follow the first few with many digits are visits, and cannot be the header.
    visits = [n for n, (_, line) in enumerate(filled) if len(re.findall(r"\d+", line)) > 2]
    candidates = [
        _Header(next(_reader([line], delimiter)), delimiter, number)
        for number, line in filled[: visits[20] if len(visits) > 20 else None]
        for delimiter in _DELIMITERS
    ]
    shapes = {(each.delimiter, len(each.names)) for each in candidates if _is_data(each)}
    delimited = {
        each.lines
        for each in candidates
        if each.delimiter != " " and (each.delimiter, len(each.names)) in shapes and each.names[2:]
    }

    def merit(header: _Header) -> tuple[int, bool, int]:
        # A title in words may name the columns too, and splits at its spaces. So do long names.
        plausible = header.delimiter != " " or (
            (" ", len(header.names)) in shapes and header.lines not in delimited
        )
        count = header_merit(header.names, expected) if plausible and not _is_data(header) else 0
        width = 0 if count else sum(map(bool, header.names))
        return count, header.delimiter != " " and len(header.names) > 1, width

    return _with_names(max(candidates, key=merit), candidates)


def _is_data(header: _Header) -> bool:
    return sum(bool(_DATUM.fullmatch(cell)) for cell in header.names) >= 2


def _with_names(best: _Header, candidates: list[_Header]) -> _Header:
    if not any(name.strip() for name in best.names):
        raise ModelError("it has no header, and no cells that hold anything")
    if not _is_data(best):
        return best
    shape = best.delimiter, len(best.names)
    first = next(each for each in candidates if (each.delimiter, len(each.names)) == shape)
    if not _is_data(first) and any(name.strip() for name in first.names):
        return first
    is_ciw = len(best.names) == len(CIW_FIELDS) and best.names[-1].strip() in _CIW_RECORD_TYPES
    names = CIW_FIELDS if is_ciw else numbered(len(best.names))
    return _Header(names, best.delimiter, first.lines - 1)


def _read(text: Utf8, header: _Header, misfits: dict[int, str], wanted: list[int]) -> pd.DataFrame:
    frame = _read_regular(text, header, wanted)
    return _read_any(text, header, misfits, wanted) if frame is None else frame


def _read_regular(text: Utf8, header: _Header, wanted: list[int]) -> pd.DataFrame | None:
    """None unless every line below the header is one row, with no comments and no padded quotes."""
    if header.delimiter == " " or text.is_annotated:
        return None
    names = numbered(len(header.names))
    chosen = [names[place] for place in wanted]
    try:
        with text.open() as file:
            found = pyarrow.csv.read_csv(
                file,
                pyarrow.csv.ReadOptions(
                    use_threads=False, skip_rows=header.lines, column_names=names
                ),
                pyarrow.csv.ParseOptions(delimiter=header.delimiter),
                pyarrow.csv.ConvertOptions(
                    column_types=dict.fromkeys(chosen, pa.string()), include_columns=chosen
                ),
            )
    except pa.ArrowInvalid:
        return None
    if len(found) != text.lines - header.lines:
        return None
    lines = pd.RangeIndex(header.lines + 1, text.lines + 1)
    return _visits_among(dict(zip(wanted, found.columns, strict=True)), lines, header)


def _read_any(
    text: Utf8, header: _Header, misfits: dict[int, str], wanted: list[int], most: int | None = None
) -> pd.DataFrame:
    chunks: dict[int, list[pa.Array]] = {place: [] for place in wanted}
    numbers = [np.zeros(0, int)]
    with _lines_of(text) as lines:
        rows = itertools.islice(_rows(lines, header, misfits), most)
        while batch := list(itertools.islice(rows, _BATCH_ROWS)):
            numbers.append(np.array([line for line, _ in batch]))
            for place, chunk in chunks.items():
                chunk.append(pa.array([row[place] for _, row in batch], pa.string()))
    columns = {place: pa.chunked_array(chunk, pa.string()) for place, chunk in chunks.items()}
    return _visits_among(columns, pd.Index(np.concatenate(numbers)), header)


def _rows(
    lines: Iterable[str], header: _Header, misfits: dict[int, str]
) -> Iterator[tuple[int, list[str]]]:
    """Each row that fits the header, with its line number."""
    lines, line = itertools.islice(lines, header.lines, None), header.lines + 1
    if header.spans:
        cut = ([text[a:b].strip() for a, b in header.spans] for text in lines)
        yield from enumerate(cut, start=line)
        return
    reader, width = _reader(lines, header.delimiter), len(header.names)
    for row in reader:
        ended = header.lines + reader.line_num
        if ended > line:
            _require_closed_quotes(row, line, header)
        if len(row) > width and header.delimiter == "|":
            row = _with_bars_kept(row, header.names)
        if len(row) == width or (len(row) > width and not "".join(row[width:]).strip()):
            if not (row[0].startswith("# ") or row[0] == ";"):
                yield line, row
        elif _has_digits(row) and not row[0].startswith(("#", ";")):
            misfits[line] = _misfit(row, width, line, header.delimiter)
        line = ended + 1


def _with_bars_kept(row: list[str], names: Sequence[str]) -> list[str]:
    """Slurm quotes nothing, so a bar in free text adds cells. The times show where."""
    extra = len(row) - len(names)
    for place in (n for n, name in enumerate(names) if name in _SLURM_TEXT and "Submit" in names):
        mended = [*row[:place], "|".join(row[place : place + extra + 1]), *row[place + extra + 1 :]]
        times = [mended[n] for n, name in enumerate(names) if name in ("Submit", "Start", "End")]
        if all(re.match(r"\d{4}-\d\d-\d\dT|Unknown|None", time) for time in times):
            return mended
    return row


def _visits_among(columns: dict[int, Any], lines: pd.Index, header: _Header) -> pd.DataFrame:
    """Less the empty rows, repeats of the header, and rows such as units that continue it."""
    arrays = {place: pd.arrays.ArrowExtensionArray(cells) for place, cells in columns.items()}
    frame = pd.DataFrame(arrays, lines, copy=False)
    blank, repeated = np.ones((2, len(frame)), bool)
    for place, cells in columns.items():
        if blank.any() or repeated.any():
            trimmed = pc.utf8_trim_whitespace(cells)
            blank &= np.asarray(pc.equal(trimmed, ""))
            repeated &= np.asarray(pc.equal(trimmed, header.names[place].strip()))
    top = enumerate(frame[:10].itertuples(index=False))
    blank[: next((number for number, row in top if _has_digits(row)), 0)] = True
    return frame[~(blank | repeated)] if (blank | repeated).any() else frame


def _has_digits(cells: Sequence[str]) -> bool:
    return any(map(str.isdigit, "".join(cells)))


def _misfit(row: list[str], width: int, line: int, delimiter: str) -> str:
    if "\n" in row[-1]:
        raise _unclosed_quote(line)
    cause = "if it is not a visit, or was cut short, remove it"
    if len(row) > width:
        cause = "put quotes round any cell that holds the delimiter"
        if delimiter == ",":
            cause = "if it has decimal commas, save the log with semicolons or decimal points"
    return f"the header has {width} cells and row {line} has {len(row)}; {cause}"


def _require_closed_quotes(row: list[str], line: int, header: _Header) -> None:
    """A remark may run over several lines, but one that holds whole rows has swallowed them."""
    for cell in row:
        parts = cell.split("\n")[1:]
        if any(part.count(header.delimiter) == len(header.names) - 1 for part in parts):
            raise _unclosed_quote(line)


def _unclosed_quote(line: int) -> ModelError:
    return ModelError(f"row {line} opens a quote that it does not close; close or remove it")
