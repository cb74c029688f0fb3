"""Dates and clock times as microseconds from 1970 or from midnight, which floats hold exactly."""

import datetime
import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from netsim.external.logs.cells import Cells, texts_of, typed
from netsim.external.logs.contents import filled_texts
from netsim.external.logs.options import DATE_ORDERS, Question

SECOND = 1e6
DAY = 86_400 * SECOND
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d")
_ZONE = re.compile(r"(?:Z|([-+])(\d\d):?(\d\d)?)$")
_DATE_AND_CLOCK = r"^(?:(?P<date>.*?)[ ,T]+)??(?P<clock>\d+:\d\d.*|\d\d?\.\d\d(?:\.\d\d)?(?: .*)?)$"
_CLOCK = re.compile(
    r"(\d{1,9})[:.]([0-5]\d)(?:[:.]([0-5]\d(?:[.,]\d+)?))?\s*(?:([AP])\.?M\.?)?"
    r"\s*(Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)
_DAYS = re.compile(r"(\d{1,5})(?: days?)?|day ?(\d{1,5})", re.IGNORECASE | re.ASCII)
_FAR_LONGER = 10
_MIXED_ZONES = "has a time zone where others have none, or the reverse"


class Stamps(NamedTuple):
    values: np.ndarray
    """In universal time if they have zones; NaN for an empty or a bad cell."""
    zones: np.ndarray | None = None
    """What to add for local time."""


class _Split(NamedTuple):
    clocks: Stamps
    date_of: np.ndarray
    dates: list[str]


def read_stamps(cells: Cells, roles: Sequence[str], dated: bool) -> dict[str, Stamps]:
    """Columns that all have dates, in one order of day and month, or that all have none."""
    found: dict[str, Stamps] = {}
    split: dict[str, _Split] = {}
    for role in roles:
        if quick := _from_type(cells.frame[role]) or (dated and _from_iso(cells.frame[role])):
            found[role] = quick
        else:
            split[role] = _split(cells, role, dated)
    days = _days_of(cells, split) if dated and split else {}
    for role, (clocks, date_of, dates) in split.items():
        day = np.array([*(days.get(date, _whole_days(date)) for date in dates), np.nan])[date_of]
        cause = "is not a date, or not in the same order as the others"
        cells.bad_cells(np.isnan(day) & ~np.isnan(clocks.values), role, cause)
        found[role] = Stamps(clocks.values + day * DAY, clocks.zones)
    filled = [role for role in roles if not np.isnan(found[role].values).all()]
    for role in filled[1:]:
        if (found[role].zones is None) != (found[filled[0]].zones is None) and "date" not in role:
            cells.bad_cells(~np.isnan(found[role].values), role, _MIXED_ZONES)
    return found


def _from_type(column: pd.Series) -> Stamps | None:
    column = typed(column)
    if column.dtype.kind not in "mM" or isinstance(column.dtype, pd.ArrowDtype):
        return None
    if getattr(column.dtype, "tz", None) is None:
        return Stamps(_microseconds(column.to_numpy()))
    universal = _microseconds(column.dt.tz_convert(None).to_numpy())
    return Stamps(universal, _microseconds(column.dt.tz_localize(None).to_numpy()) - universal)


def _microseconds(moments: np.ndarray) -> np.ndarray:
    whole = moments.astype(f"{moments.dtype.kind}8[us]", copy=False)
    return np.where(np.isnat(moments), np.nan, whole.view(np.int64))


def _from_iso(column: pd.Series) -> Stamps | None:
    """The fast way, for the usual form. What it cannot vouch for takes the slow one."""
    first = filled_texts(column[:1000]).drop_null()[:1].to_pylist()
    if not first or not _ISO.match(first[0]):
        return None
    zoned = _ZONE.search(first[0][16:]) is not None
    for texts_in in (texts_of, filled_texts):
        texts = texts_in(column)
        for unit in ("us", "ns"):
            try:
                moments = pc.cast(texts, pa.timestamp(unit, "UTC" if zoned else None))
            except pa.ArrowInvalid:
                continue
            return Stamps(_microseconds(moments.to_numpy()), _zones(texts) if zoned else None)
    return None


def _zones(texts: Any) -> np.ndarray:
    ends = pc.replace_substring_regex(pc.utf8_slice_codeunits(texts, -6), r"^[\d:.]*", "")
    index, distinct = _distinct(ends)
    return np.array([*(_read_clock(f"0:00{end}")[1] for end in distinct), 0])[index]


def _distinct(texts: Any) -> tuple[np.ndarray, list[str]]:
    """Each cell's index into the distinct ones, or -1."""
    found = texts.dictionary_encode().combine_chunks()
    return np.asarray(found.indices.fill_null(-1)), found.dictionary.to_pylist()


def _split(cells: Cells, role: str, dated: bool) -> _Split:
    texts = filled_texts(cells.frame[role])
    if not pc.all(pc.string_is_ascii(texts), min_count=0).as_py():
        texts = pc.utf8_normalize(texts, "NFKC")  # Newer programs put a narrow space before AM.
    if role == "date":  # A column of numbers with an empty cell is saved as 250314.0.
        texts = pc.replace_substring_regex(texts, r"^(\d+)\.0$", r"\1")
    else:
        texts = pc.if_else(pc.is_in(texts, pa.array(["0", "-1"], texts.type)), None, texts)
    if not dated:  # Slurm writes days before a duration, as in 2-03:00:00.
        texts = pc.replace_substring_regex(texts, r"^(\d+)-(\d\d:)", r"\1 days \2")
    # C's ctime puts the year last.
    elif pc.any(pc.match_substring_regex(texts[:100], r":\d\d \d{4}$")).as_py():
        texts = pc.replace_substring_regex(texts, r"([\d:]{8}) (\d{4})$", r"\2 \1")
    parts = pc.extract_regex(texts, _DATE_AND_CLOCK)
    alone = pc.match_substring_regex(texts, r"^\d\d?\.\d\d\.\d\d$") if dated else False
    date = pc.if_else(alone, texts, pc.coalesce(pc.struct_field(parts, "date"), texts))
    clock = pc.if_else(alone, "0:00", pc.struct_field(parts, "clock").fill_null("0:00"))
    (date_of, dates), (clock_of, clocks) = _distinct(date), _distinct(clock)
    values, zones = np.array([*map(_read_clock, clocks), (np.nan, np.nan)]).T[:, clock_of]
    filled = date_of >= 0
    values[~filled] = np.nan
    cells.bad_cells(np.isnan(values) & filled, role, "is not a time such as 2024-03-01 14:05:30")
    has_date = np.array([*(bool(d) if dated else np.isnan(_whole_days(d)) for d in dates), dated])
    cause = "has a date where others have none, or the reverse" if dated else "is not a clock time"
    cells.bad_cells(has_date[date_of] != dated, role, cause)
    zoned = 2 * np.count_nonzero(~np.isnan(zones)) > np.count_nonzero(filled)
    cells.bad_cells(filled & (np.isnan(zones) == zoned), role, _MIXED_ZONES)
    return _Split(Stamps(values, zones if zoned else None), date_of, dates)


def _read_clock(text: str) -> tuple[float, float]:
    """The time from midnight, and the zone. Either may be NaN."""
    if not (found := _CLOCK.fullmatch(text)):
        return np.nan, np.nan
    hour, minute, second, half, zone, sign, zone_hour, zone_minute = found.groups("")
    hours = int(hour) % 12 + 12 * (half in "Pp") if half else int(hour)
    offset = int(f"{sign}1") * (60 * int(zone_hour or 0) + int(zone_minute or 0))
    seconds = 60 * (60 * hours + int(minute) - offset) + float(second.replace(",", ".") or 0)
    return round(seconds * SECOND), 60 * offset * SECOND if zone or sign else np.nan


def _whole_days(text: str) -> float:
    """As pandas writes them before a duration, and as a column of days numbers them."""
    found = _DAYS.fullmatch(text or "0")
    return float(found[1] or found[2]) if found else np.nan


def _days_of(cells: Cells, split: Mapping[str, _Split]) -> dict[str, float]:
    """Each date's day. The orders that suit the most dates must all give the same."""
    dates = list(dict.fromkeys(date for each in split.values() for date in each.dates if date))
    if not dates or ("date" in split and all(_DAYS.fullmatch(date) for date in dates)):
        return {}
    orders = [cells.options.date_order] if cells.options.date_order else _orders_for(dates[0])
    readings = {order: np.array([_day(date, order) for date in dates]) for order in orders}
    fewest = min(np.isnan(days).sum() for days in readings.values())
    valid = {order: days for order, days in readings.items() if np.isnan(days).sum() == fewest}
    if fewest == len(dates):
        return dict.fromkeys(dates, np.nan)
    spans = {order: np.nanmax(days) - np.nanmin(days) for order, days in valid.items()}
    best = min(spans, key=spans.__getitem__)
    for order, days in valid.items():
        shift = days - valid[best]
        differs = np.abs(shift - shift[np.isnan(shift).argmin()]) > 0
        # Digits with no separators, read in the wrong order, scatter over the years.
        if differs.any() and not (dates[0].isdigit() and spans[order] > _FAR_LONGER * spans[best]):
            raise _ambiguous(cells, split, dates[differs.argmax()], best, order)
    return dict(zip(dates, valid[best].tolist(), strict=True))


def _orders_for(date: str) -> Sequence[str]:
    if date.isdigit():
        return DATE_ORDERS[::-1]
    found = _NUMERIC_DATE.fullmatch(date)
    return {".": DATE_ORDERS[:1], "-": DATE_ORDERS}.get(found[2] if found else "", DATE_ORDERS[:2])


def _ambiguous(
    cells: Cells, split: Mapping[str, _Split], date: str, best: str, other: str
) -> Question:
    role, found = next((role, each) for role, each in split.items() if date in each.dates)
    position = int(np.argmax(found.date_of == found.dates.index(date)))
    cause = (
        "is ambiguous, as day and month may be either way round; "
        f"set date_order to {best} or {other}"
    )
    return Question(cells.about(position, role, cause), date_order=best)


def _day(text: str, order: str) -> float:
    numbers: Sequence[str] = ()
    if found := _NUMERIC_DATE.fullmatch(text):
        numbers, order = found.group(1, 3, 4), "ymd" if len(found[1]) > 2 else order
    elif re.fullmatch(r"\d{6,8}", text, re.ASCII):
        year = r"(\d\d)" if len(text) == 6 else r"((?:19|20)\d\d)"
        found = re.fullmatch("".join(year if c == "y" else r"(\d\d)" for c in order), text.zfill(8))
        found = found if len(text) > 6 else re.fullmatch(year * 3, text)
        numbers = found.groups() if found else ()
    try:
        if numbers:
            part = dict(zip(order, map(int, numbers), strict=True))
            century = 2000 if part["y"] < 69 else 1900 if part["y"] < 100 else 0
            return datetime.date(part["y"] + century, part["m"], part["d"]).toordinal() - _EPOCH
        if re.search(r"[A-Za-z]{3}", text) and len(re.findall(r"\d+", text)) == 2:
            with warnings.catch_warnings(action="ignore"):
                return pd.to_datetime(text[:80], dayfirst=True).toordinal() - _EPOCH
    except (ValueError, OverflowError):
        pass
    return np.nan
