"""What a column's cells look like."""

import re
from collections import Counter
from enum import Enum, auto
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netsim.external.logs.cells import texts_of, typed

# Ciw writes False for a time that has not come, and Slurm Unknown or None.
_EMPTY_WORDS = (
    "", "-", "--", "?", "NaN", "NaT", "NA", "<NA>", "N/A", "#N/A", "None", "Null", "False", "\\N",
    "Unknown", "Never", "0000-00-00 00:00:00", "0000-00-00",
)  # fmt: skip
_EMPTY = sorted({form for word in _EMPTY_WORDS for form in (word, word.lower(), word.upper())})
_SAMPLE = 60
_UNIX_TIMES = (6e8, 4e9)  # Seconds, from 1989 to 2096.
_DATE = re.compile(
    r"\d{1,4}([-/.]) ?(?:\d\d?|[A-Za-z]{3,9})\1 ?(?:\d{4}|\d\d?)(?!\d)"
    r"|(?:\d\d? [A-Za-z]{3,9}\.?|[A-Za-z]{3,9}\.? \d\d?),? (?:\d{4}|\d\d(?![\d:]))"
    r"|[A-Za-z]{3} +\d\d? [\d:]{8} (?:[A-Z]+ )?\d{4}"
)
_CLOCK = re.compile(r"\d:\d\d|\d[ T]\d\d?\.\d\d")
_DOTTED_CLOCK = re.compile(r"[012]?\d\.([0-5]\d)\.[0-5]\d")
WORDED = re.compile(
    r"(?:\d+(?:\.\d+)? ?(?:d|days?|h|hrs?|hours?|m|mins?|minutes?|s|secs?|seconds?|ms),? ?)+"
    r"|P(?:\d+D)?T[\d.HMS]+"
)
"""A length of time such as "3m 20s", "45 sec" or ISO's "PT3M20S"."""
_NUMBER = re.compile(r"[-+−]?[.,]?\d[\d.,'’\s]*(?:[eE][-+]?\d+)?")


class Kind(Enum):
    STAMP = auto()
    """A date with a time of day."""
    DATE = auto()
    CLOCK = auto()
    """A time of day or a duration, as hours, minutes and seconds."""
    NUMBER = auto()
    TEXT = auto()
    EMPTY = auto()


def filled_texts(column: pd.Series) -> Any:
    """Arrow's strings, unpadded, with null for every way to say "nothing"."""
    texts = pc.utf8_trim_whitespace(texts_of(column))
    return pc.if_else(pc.is_in(texts, pa.array(_EMPTY, texts.type)), None, texts)


def kind_of(column: pd.Series) -> Kind:
    """By most of a sample of its cells. A zero may stand for "never" in a column of any kind."""
    sample = column.iloc[:: 1 + len(column) // (1_000 * _SAMPLE)].dropna()
    sample = typed(sample.iloc[:: 1 + len(sample) // (10 * _SAMPLE)])
    if len(sample) and sample.dtype.kind in "iufm":
        return Kind.CLOCK if sample.dtype.kind == "m" else Kind.NUMBER
    texts = filled_texts(sample).drop_null().to_pylist()
    texts = [text for text in texts if text not in ("0", "-1")] or texts
    kinds = Counter(map(_kind_of_text, texts[:: 1 + len(texts) // _SAMPLE]))
    dotted = [int(each[1]) for each in map(_DOTTED_CLOCK.fullmatch, texts) if each]
    if len(dotted) == len(texts) and any(not 1 <= middle <= 12 for middle in dotted):
        return Kind.CLOCK  # 14.05.30 could be a date, and 14.35.30 could not.
    if kinds[Kind.STAMP]:  # A spreadsheet writes midnight as a date alone.
        kinds[Kind.STAMP] += kinds.pop(Kind.DATE, 0)
    found = kinds.most_common(1)[0][0] if texts else Kind.EMPTY
    if found is Kind.STAMP and all(re.search(r"[ T]0?0:00(:00)?$|^[^ T]*$", t) for t in texts):
        return Kind.DATE
    return found


def unix_tick(numbers: np.ndarray) -> float | None:
    """If they count from 1970, their unit in seconds."""
    low, high = np.fmin.reduce(numbers), np.fmax.reduce(numbers)
    for tick in (1, 1e-3, 1e-6, 1e-9):
        if _UNIX_TIMES[0] < low * tick <= high * tick < _UNIX_TIMES[1]:
            return tick if high < 1.5 * low else None
    return None


def numbers_in(column: pd.Series) -> np.ndarray:
    """A rough reading, with NaN for all but plain numbers."""
    return np.array(pd.to_numeric(filled_texts(column).to_pandas(), "coerce"), float)


def is_unix_time(column: pd.Series) -> bool:
    numbers = numbers_in(column)
    return bool((numbers > 0).any() and unix_tick(numbers[numbers > 0]))


def _kind_of_text(text: str) -> Kind:
    if len(text) > 80:
        return Kind.TEXT
    if WORDED.fullmatch(text):
        return Kind.CLOCK
    dated, timed = _DATE.search(text), _CLOCK.search(text)
    if dated and timed:
        return Kind.STAMP
    if dated and (not _NUMBER.fullmatch(text) or re.fullmatch(r"\d\d?\.\d\d?\.\d{2,4}", text)):
        return Kind.DATE
    if _NUMBER.fullmatch(text) or re.fullmatch(r"\d{4}\.\d\d\.\d\d", text):
        return Kind.NUMBER
    return Kind.CLOCK if timed and text[0].isdigit() else Kind.TEXT
