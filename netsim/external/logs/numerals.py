"""Numbers written with a decimal point or a decimal comma, with or without thousands marks."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netsim.errors import ModelError
from netsim.external.logs.cells import Cells
from netsim.external.logs.contents import filled_texts
from netsim.model.checks import LONGEST_TIME

_SPACERS = " '’\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_NUMERAL = rf"^[-+−]?[.,]?\d[\d.,{_SPACERS}]*([eE][-+]?\d+)?$"
_OTHER = {".": ",", ",": "."}


class _BadCell(ModelError):
    """Its text follows the cell's, as in "row 7: start is 'x', which is not a number"."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


def read_numbers(cells: Cells, roles: Sequence[str]) -> dict[str, np.ndarray]:
    """Columns that share one decimal mark, with NaN for an empty or a bad cell."""
    found = {role: _plain_numbers(cells.frame[role], cells) for role in roles}
    if any(numbers is None for numbers in found.values()):
        written = [role for role in roles if not _is_numeric(cells.frame[role])]
        found |= _any_numbers(cells, written)
    for role, numbers in found.items():
        huge = np.abs(numbers) > LONGEST_TIME
        cells.bad_cells(huge, role, f"is not a number within ±{LONGEST_TIME:g}")
        numbers[huge] = np.nan
    return found


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _plain_numbers(column: pd.Series, cells: Cells) -> Any:
    """The fast way, where a point can only mark decimals. Otherwise None."""
    if _is_numeric(column):
        return column.to_numpy(float, copy=True, na_value=np.nan)
    texts, decimal = filled_texts(column), cells.options.decimal
    if decimal == "," or not (
        decimal
        or cells.delimiter in (",", None)
        or not pc.any(pc.match_substring(texts, "."), min_count=0).as_py()
        or pc.any(pc.match_substring_regex(texts[:1000], r"\.(\d\d?|\d{4,})$")).as_py()
    ):
        return None
    try:
        return pc.cast(texts, pa.float64()).to_numpy().copy()
    except pa.ArrowInvalid:
        return None


def _any_numbers(cells: Cells, roles: Sequence[str]) -> dict[str, np.ndarray]:
    texts = np.full((len(cells), len(roles)), None)
    for place, role in enumerate(roles):
        column = filled_texts(cells.frame[role])
        wrong = pc.invert(pc.match_substring_regex(column, _NUMERAL)).fill_null(False)
        cells.bad_cells(np.asarray(wrong), role, "is not a number")
        texts[:, place] = np.asarray(pc.if_else(wrong, None, column))
    filled, values = np.flatnonzero(pd.notna(texts)), np.full(texts.shape, np.nan)
    try:
        if len(filled):
            written = texts.ravel()[filled].tolist()
            values.flat[filled] = _read(written, cells.options.decimal, cells.delimiter)
    except _BadCell as error:
        position, place = divmod(int(filled[error.position]), len(roles))
        raise ModelError(cells.about(position, roles[place], str(error))) from None
    return dict(zip(roles, values.T.copy(), strict=True))


def _read(texts: list[str], decimal: str | None, delimiter: str | None) -> np.ndarray:
    """One decimal mark must suit all of the texts."""
    joined = "\n".join(texts)
    if decimal != ",":
        try:
            numbers = np.array(texts, object).astype(float)
        except ValueError:
            pass
        else:
            if decimal or "." not in joined or _first_misfit(joined, ",") is not None:
                return numbers
    mark = _decimal_mark(joined, decimal, delimiter)
    for sign in _SPACERS + _OTHER[mark]:
        joined = joined.replace(sign, "")
    return np.array(joined.replace(mark, ".").replace("−", "-").split("\n"), object).astype(float)


def _first_misfit(joined: str, mark: str) -> int | None:
    grouped = rf"[1-9]\d{{0,2}}(?:[{_SPACERS}{_OTHER[mark]}]\d{{3}})+"
    number = rf"[-+−]?(?=[{mark}]?\d)(?:\d*+|{grouped})(?:[{mark}]\d*+)?(?:[eE][-+]?\d+)?"
    found = re.search(rf"\n(?!{number}$)", "\n" + joined, re.MULTILINE | re.ASCII)
    return None if found is None else joined.count("\n", 0, found.start())


def _decimal_mark(joined: str, given: str | None, delimiter: str | None) -> str:
    misfits = {mark: _first_misfit(joined, mark) for mark in given or ".,"}
    fitting = [mark for mark, misfit in misfits.items() if misfit is None]
    if not fitting:
        position, mark = max((misfit or 0, mark) for mark, misfit in misfits.items())
        if _first_misfit(joined.split("\n")[position], _OTHER[mark]) is not None:
            raise _BadCell(position, "is not a number")
        setting = "decimal is set to" if given else "other times have"
        raise _BadCell(position, f"does not fit the decimal mark {mark!r} that {setting}; use one")
    used = [mark for mark in ".," if mark in joined]
    if len(fitting) == 1 or not used:
        return fitting[0]
    # Every mark has three digits after it. Whole numbers beside them suggest thousands.
    has_whole = re.search(r"^[1-9]\d*$", joined, re.MULTILINE)
    if used == ["."] and (delimiter in (",", None) or not has_whole):
        return "."
    if used == [","] and delimiter == ";" and not has_whole:
        return ","
    raise _BadCell(
        joined.count("\n", 0, joined.index(used[0])),
        f"is ambiguous, as {used[0]!r} may mark decimals or thousands; set decimal to '.' or ','",
    )
