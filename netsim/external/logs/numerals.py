"""Numbers written with a decimal point or a decimal comma, with or without thousands marks."""

import re

import numpy as np

from netsim.errors import ModelError

_SPACERS = " '’\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}"
_OTHER = {".": ",", ",": "."}


class BadCell(ModelError):
    """Its text follows the cell's, as in "row 7: start is 'x', which is not a number"."""

    def __init__(self, position: int, cause: str) -> None:
        super().__init__(cause)
        self.position = position


def read_numbers(texts: list[str], decimal: str | None, delimiter: str | None) -> np.ndarray:
    """One decimal mark must suit all of the texts."""
    joined = "\n".join(texts)
    if joined.count("\n") >= len(texts):
        raise BadCell(next(n for n, text in enumerate(texts) if "\n" in text), "is not a number")
    if decimal != "," and "_" not in joined:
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
            raise BadCell(position, "is not a number")
        setting = "decimal is set to" if given else "other times have"
        raise BadCell(position, f"does not fit the decimal mark {mark!r} that {setting}; use one")
    used = [mark for mark in ".," if mark in joined]
    if len(fitting) == 1 or not used:
        return fitting[0]
    # Every mark has three digits after it. Whole numbers beside them suggest thousands.
    has_whole = re.search(r"^[1-9]\d*$", joined, re.MULTILINE)
    if used == ["."] and (delimiter in (",", None) or not has_whole):
        return "."
    if used == [","] and delimiter == ";" and not has_whole:
        return ","
    raise BadCell(
        joined.count("\n", 0, joined.index(used[0])),
        f"is ambiguous, as {used[0]!r} may mark decimals or thousands; set decimal to '.' or ','",
    )
