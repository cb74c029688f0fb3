"""Dates with times of day, and clock times alone, as seconds from an origin of their own."""

import datetime
import re
import warnings
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from netsim.external.logs.numerals import BadCell

DATE_ORDERS = ("dmy", "mdy", "ymd")
_DAY = 86_400
_LONGEST = 80  # Characters.
_LOOKS_LIKE_ONE = re.compile(r"\d:\d\d|^\d{1,4}([-/])\w+\1\d+$|^\d\d?\.\d\d?\.\d{4}$")
_ISO = re.compile(r"\d{4}-\d\d-\d\d")
_DATE_AND_CLOCK = re.compile(r"^(.*?)[ ,T]*+(?:(?<!\d)(\d++:\d\d.*))?$", re.MULTILINE)
_CLOCK = re.compile(
    r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([AP])\.?M\.?)?"
    r"\s*(Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_NUMERIC_DATE = re.compile(r"(\d{1,4})([-/.]) ?(\d\d?)\2 ?(\d{1,4})\.?", re.ASCII)


def looks_like_timestamp(text: str) -> bool:
    return _LOOKS_LIKE_ONE.search(text) is not None


def seconds_of(moments: pd.Series) -> np.ndarray:
    """Taking the origin off first keeps the digits that a float would lose."""
    return ((moments - moments.min()) / pd.Timedelta(seconds=1)).to_numpy(float)


def read_timestamps(texts: list[str], date_order: str | None) -> np.ndarray:
    if _ISO.match(texts[0]) and (seconds := _read_iso(texts)) is not None:
        return seconds
    _refuse(np.array([len(text) > _LONGEST or "\n" in text for text in texts]), "is not a time")
    parts = np.array(_DATE_AND_CLOCK.findall("\n".join(texts)), object)
    (date_of, dates), (clock_of, clocks) = map(pd.factorize, parts.T)
    seconds, zoned = np.array([_read_clock(clock) for clock in clocks]).T
    _refuse(np.isnan(seconds)[clock_of], "is not a time such as 2024-03-01 14:05:30")
    _refuse((zoned != zoned[0])[clock_of], "has a time zone where others have none, or the reverse")
    dated = dates != ""
    _refuse((dated != dated[0])[date_of], "has a date where others have none, or the reverse")
    days = _read_dates(dates, date_of, date_order) if dated[0] else np.zeros(1)
    return days[date_of] * _DAY + seconds[clock_of]


def _refuse(wrong: np.ndarray, cause: str) -> None:
    if wrong.any():
        raise BadCell(int(wrong.argmax()), cause)


def _read_iso(texts: list[str]) -> np.ndarray | None:
    """The fast way, for the usual form. What it cannot vouch for takes the slow one."""
    joined = "".join(texts)
    zoned = joined.count("+") + joined.count("Z") + joined.count("-") - 2 * len(texts)
    if zoned not in (0, len(texts)):
        return None
    try:
        moments = pd.to_datetime(pd.Series(texts, dtype=object), format="ISO8601", utc=True)
        return None if moments.hasnans else seconds_of(moments)
    except (ValueError, OverflowError):
        return None


def _read_clock(text: str) -> tuple[float, bool]:
    """The seconds from midnight, or NaN; and whether a zone was given."""
    if not (found := _CLOCK.fullmatch(text or "0:00")):
        return np.nan, False
    hour, minute, second, half, zone, sign, zone_hour, zone_minute = found.groups("")
    hours = int(hour)
    if half:
        hours = hours % 12 + 12 * (half in "Pp")
    offset = int(f"{sign}1") * (60 * int(zone_hour or 0) + int(zone_minute or 0))
    minutes = 60 * hours + int(minute) - offset
    return 60 * minutes + float(second.replace(",", ".") or 0), bool(zone or sign)


def _read_dates(dates: Sequence[str], date_of: np.ndarray, order: str | None) -> np.ndarray:
    """Days from the first. Every order that suits all of the dates must give the same."""
    first = _NUMERIC_DATE.fullmatch(dates[0])
    orders = [order] if order else ["dmy"] if first and first[2] == "." else ["dmy", "mdy"]
    if not order and first and first[2] == "-":
        orders.append("ymd")
    readings = [np.array(list(map(_day_reader(each), dates))) for each in orders]
    valid = [days - days[0] for days in readings if not np.isnan(days).any()]
    if not valid:
        best = max(readings, key=lambda days: np.isnan(days).argmax())
        _refuse(np.isnan(best)[date_of], "is not a date, or not in the same order as the others")
    for other in valid[1:]:
        _refuse(
            (other != valid[0])[date_of],
            "is ambiguous, as day and month may be either way round; set date_order to dmy or mdy",
        )
    return valid[0]


def _day_reader(order: str) -> Callable[[str], float]:
    def day(text: str) -> float:
        try:
            if found := _NUMERIC_DATE.fullmatch(text):
                numbers = map(int, found.group(1, 3, 4))
                part = dict(zip("ymd" if len(found[1]) > 2 else order, numbers, strict=True))
                year = part["y"] + (2000 if part["y"] < 69 else 1900 if part["y"] < 100 else 0)
                return datetime.date(year, part["m"], part["d"]).toordinal()
            if found := re.fullmatch(r"(\d+) days?", text):  # As pandas writes a duration.
                return float(found[1])
            if re.search(r"[A-Za-z]{3}", text) and len(re.findall(r"\d+", text)) == 2:
                with warnings.catch_warnings(action="ignore"):
                    return pd.to_datetime(text, dayfirst=True).toordinal()
        except (ValueError, OverflowError):
            pass
        return np.nan

    return day
