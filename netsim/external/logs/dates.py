"""A column of dates as people keep it: in parts, as weekdays, or once at the top of each day."""

import numpy as np
import pandas as pd

from netsim.external.logs.cells import Cells
from netsim.external.logs.contents import filled_texts

_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_FEWEST_A_DAY = 3


def is_weekday(word: str) -> bool:
    return word[:3].casefold() in _WEEKDAYS and (len(word) < 6 or word.casefold().endswith("day"))


def complete_dates(cells: Cells) -> None:
    """Give each row a date or the number of a day, if its cell and those round it show which."""
    if "date" not in cells:
        return
    blank = np.asarray(filled_texts(cells.frame["date"]).is_null())
    if blank.mean() > 1 / 2 and not blank[0]:
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
        cells.frame["date"] = cells.frame["date"].array.take(above)
        cells.notes.append("A row with no date has that of the row above.")
    index, words = cells.words("date")
    if "month" in cells:
        year = cells.mapped("year", str) if "year" in cells else "2000"
        month = cells.mapped("month", lambda name: name if name.isdigit() else _month(name))
        parts = pd.DataFrame({"year": year, "month": month, "day": np.array(words)[index]})
        cells.frame["date"] = (parts["year"] + "-" + parts["month"] + "-" + parts["day"]).array
    elif all(map(is_weekday, words[:-1])) and index.min() >= 0:
        weekday = np.array([_WEEKDAYS.index(word[:3].casefold()) for word in words[:-1]])[index]
        steps = np.diff(weekday, prepend=weekday[0]) % len(_WEEKDAYS)
        if _FEWEST_A_DAY * np.count_nonzero(steps) < len(steps):
            cells.frame["weekday"] = cells.frame["date"]
            cells.frame["date"] = 1 + np.cumsum(steps)
            cells.notes.append("A new day begins wherever the weekday changes.")


def _month(name: str) -> str:
    found = pd.to_datetime(name[:3], format="%b", errors="coerce")
    return name if pd.isna(found) else str(found.month)
