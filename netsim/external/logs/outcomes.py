"""A column that says who was served, who gave up and who was turned away."""

import re

import numpy as np

from detectors.events import LOST, RENEGE
from netsim.errors import listed, unknown
from netsim.external.logs.columns import plain
from netsim.external.logs.options import Question
from netsim.external.logs.rows import BALKED, OPEN, Rows

_SERVED, _UNKNOWN, _STOPPED = -1, -2, -3
_MEANINGS = {
    BALKED: re.compile("bau?lk.*"),
    RENEGE: re.compile(
        ".*(abandon|reneg).*|hang(up)?|hungup|gaveup|giveup|missed.*|(un|not)(answered|served)"
        "|noanswer|lwbs|leftwithout.*|leftqueue|walk(ed)?out|noshow|exitwith(timeout|key)|exitempty"
    ),
    LOST: re.compile("lost|reject.*|refused|turnedaway|busy|blocked|overflow|full"),
    _STOPPED: re.compile("cancel.*|dropped|timeout|timedout|left|expired"),
    _SERVED: re.compile(
        "|served|answered|agent|complete.*|done|finished|success.*|ok|handled|connected|seen"
        "|treated|resolved|closed|service|waiting|pending|running|open"
    ),
}
_FAR_LONGER, _FEWEST_TO_JUDGE = 3, 30
_YES, _NO = ("y", "yes", "true", "t", "1", "10"), ("n", "no", "false", "f", "0", "00")


def word_meaning(word: str) -> int:
    """RENEGE, LOST or BALKED; or something negative."""
    found = (meaning for meaning, form in _MEANINGS.items() if form.fullmatch(plain(word)))
    return next(found, _UNKNOWN)


def is_flag(words: list[str]) -> bool:
    return any(words) and all(plain(word) in (*_YES, *_NO, "") for word in words)


def tells_outcome(name: str, words: list[str]) -> bool:
    """Whether a column of this name, with these cells, is sure to say who was not served."""
    if is_flag(words):
        return _flag_meanings(name) is not None
    return any(word_meaning(word) > 0 or word_meaning(word) == _STOPPED for word in words)


def _flag_meanings(name: str) -> tuple[int, int] | None:
    """Those of yes and of no."""
    meaning = word_meaning(re.sub("^(is|was|call)|(yn|flag)$", "", plain(name)))
    if plain(name) and meaning != _UNKNOWN:
        return (_SERVED, RENEGE) if meaning == _SERVED else (meaning, _SERVED)
    return None


def apply_outcomes(rows: Rows) -> None:
    """One who gave up has no start. It left at the first time that the row has after arrival."""
    cells = rows.cells
    if "outcome" not in cells:
        if cells.options.gave_up:
            raise Question("gave_up needs a column of outcomes; name it in columns")
        return
    index, words = cells.words("outcome")
    meanings = _meanings(rows, words)
    stated = np.array(meanings, np.int16)[index]
    stated[(stated == _STOPPED) & ~(rows.end > rows.start)] = RENEGE
    unserved = stated > 0
    left = np.where(np.isnan(rows.start) | (rows.start <= rows.arrival), rows.end, rows.start)
    left = np.where(np.isnan(left), rows.start, left)
    if untimed := np.count_nonzero(np.isnan(left) & (stated == RENEGE)):
        cells.notes.append(
            f"{untimed:,} gave up at a time that the log lacks, and count as leaving at once."
        )
    left = np.where(np.isnan(left), rows.arrival, left)
    stated[unserved & (left > rows.arrival)] = RENEGE
    rows.end = np.where(unserved, left, rows.end)
    rows.start = np.where(unserved, np.nan, rows.start)
    rows.stated = np.maximum(stated, OPEN)
    pairs = list(zip(words, meanings, strict=True))
    if gone := [repr(word) for word, meaning in pairs if meaning > 0]:
        cells.notes.append(f"Not served: those whose {cells.names['outcome']} is {listed(gone)}.")
    if others := [repr(word) for word, meaning in pairs if meaning == _UNKNOWN]:
        cells.notes.append(
            f"Those whose {cells.names['outcome']} is {listed(others)} count as served if they "
            "have a start; if they gave up, set gave_up."
        )


def infer_unserved(rows: Rows) -> None:
    """Where no outcome says so, an empty or a zero service shows who was never served."""
    cells = rows.cells
    if not rows.has_services:
        return
    if "wait" in cells and "service" in cells and not {"start", "outcome"} & set(cells.frame):
        service = rows.end - rows.start
        never = np.isnan(service) | ((service == 0) & _zero_means_never(service))
        if (never := never & ~np.isnan(rows.start)).any():
            rows.end[never], rows.start[never] = rows.start[never], np.nan
            cells.notes.append(f"Those with no {cells.names['service']} gave up after their wait.")
    # Nobody waits many times longer than all others. In a simulation a class may be starved.
    longest = np.fmax.reduce(rows.end - rows.arrival)
    gone = (np.isnan(rows.start) | (not rows.has_waits)) & np.isnan(rows.end)
    gone &= rows.arrival + _FAR_LONGER * longest < np.fmax.reduce(rows.end)
    if rows.clock.unit and gone.any():
        rows.start[gone], rows.end[gone] = np.nan, rows.arrival[gone]
        cells.notes.append(
            f"{np.count_nonzero(gone):,} have neither a start nor an end, long before the log "
            "ends, and count as leaving unserved at once."
        )


def _zero_means_never(service: np.ndarray) -> bool:
    """Whether there are more zeros than rounding explains, beside the shortest other services."""
    lengths = np.unique(service[service > 0].round(6))
    if len(lengths) < 2 or len(service) < _FEWEST_TO_JUDGE:
        return bool(len(lengths))
    step = np.diff(lengths).min()
    counts = np.bincount((service[(service > 0) & (service < 5.5 * step)] / step + 0.5).astype(int))
    expected = counts[1:].max(initial=0)
    return bool(np.count_nonzero(service == 0) > 2 * expected + 3 * np.sqrt(expected))


def _meanings(rows: Rows, words: list[str]) -> list[int]:
    name, given = rows.cells.names["outcome"], rows.cells.options.gave_up
    if given:
        for word in given:
            if word.casefold() not in map(str.casefold, words):
                raise unknown(f"value of {name} in gave_up", word, words[:-1])
        chosen = set(map(str.casefold, given))
        return [RENEGE if word.casefold() in chosen else _SERVED for word in words]
    if is_flag(words) and (flag := _flag_meanings(name)):
        return [flag[plain(word) in _NO] if word else _SERVED for word in words]
    meanings = list(map(word_meaning, words))
    if len(words) > 2 and set(meanings[:-1]) == {_UNKNOWN}:
        counts = np.bincount(rows.cells.words("outcome")[0] % len(words))[: len(words) - 1]
        raise Question(
            f"{name} holds {listed(map(repr, words[:-1]))}; say in gave_up which mean that the "
            "customer left unserved",
            gave_up=(words[counts.argmin()],),
        )
    return meanings
