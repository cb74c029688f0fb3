"""Times of day with no date of their own: those past midnight, and zeros that mean "never"."""

import numpy as np

from netsim.external.logs.cells import Cells
from netsim.external.logs.options import Question
from netsim.external.logs.timestamps import DAY, SECOND

_HOUR = 3600 * SECOND


def in_sequence(times: dict[str, np.ndarray]) -> None:
    """Put each row's later times on the day of its first, or on the next."""
    first, *later = times
    if any((values >= DAY).any() for values in times.values()):
        return  # Hours that run on past 24 are time elapsed.
    zero = {role: times[role] == 0 for role in times}
    for role in later:
        # Where nobody waits, a start may be midnight by chance. A start and an end are not both.
        other = "end" if role == "start" else "start"
        never = zero[role] & ~zero[first] & zero.get(other, False)
        gap = (times[role] - times[first]) % DAY
        usual = gap[~zero[role] & ~zero[first] & (times[role] >= times[first])]
        longest = 2 * usual.max(initial=0)
        times[role][never | (zero[role] & (gap > longest))] = np.nan
        if role == "start":
            unqueued = zero[first] & (gap > max(longest, _HOUR))
            times[first][unqueued] = times[role][unqueued]
        before = times[role] < times[first]
        times[role][before & (gap < max(DAY / 2, min(longest, DAY - _HOUR)))] += DAY
        times[role][times[role] - times[first] >= DAY - SECOND] -= DAY


def mend_afternoons(columns: list[np.ndarray]) -> bool:
    """Where 12:59 is followed by 1:00 and some hours have nobody, move those before them on."""
    low = min(np.fmin.reduce(np.where(values == 0, np.nan, values)) for values in columns)
    high = max(np.fmax.reduce(values) for values in columns)
    if not (_HOUR <= low < 2 * _HOUR and 12 * _HOUR <= high < 13 * _HOUR):
        return False
    unused = np.setdiff1d(np.arange(1, 12), np.concatenate(columns) // _HOUR)
    for values in columns if len(unused) else ():
        values[(values > 0) & (values < unused[-1] * _HOUR)] += 12 * _HOUR
    return bool(len(unused))


def require_one_day_each(cells: Cells, role: str, times: np.ndarray) -> None:
    """Rows that are sorted by weekday may hold that day of several weeks."""
    if (back := np.diff(times) < -3 * _HOUR).any():
        raise _stacked(cells, role, int(back.argmax()) + 1)


def days_passed(cells: Cells, role: str, clock: np.ndarray) -> np.ndarray | int:
    """With no dates, rows that come in order of time show when the next day begins."""
    known = np.flatnonzero(~np.isnan(clock))
    steps = np.diff(clock[known])
    if "date" in cells.options.columns or "replication" in cells or (clock >= DAY).any():
        return 0
    if len(steps) and np.mean(steps <= 0) > 0.9 > np.mean(steps >= 0):  # The latest come first.
        return -days_passed(cells, role, DAY - SECOND - np.minimum(clock, DAY - SECOND))
    back = steps < -max(np.ptp(clock[known]) / 2, _HOUR) if len(steps) else steps < 0
    if not back.any() or np.mean(steps < -_HOUR) > 0.1 + 1 / len(steps):
        return 0
    if (overnight := back & (steps > 3 * _HOUR - DAY)).any():
        if _changes_with_each(cells, known, back):
            return 0
        raise _stacked(cells, role, int(known[overnight.argmax() + 1]))
    passed = np.zeros(len(clock), int)
    passed[known[1:]] = np.cumsum(back.astype(int) - (steps > DAY - 3 * _HOUR))
    return passed


def _changes_with_each(cells: Cells, known: np.ndarray, back: np.ndarray) -> bool:
    """Whether the clock goes back only because the rows are sorted by node or by class."""
    indexes = [cells.words(role)[0][known] for role in ("node", "class") if role in cells]
    return any((np.diff(index) != 0)[back].all() for index in indexes)


def _stacked(cells: Cells, role: str, position: int) -> Question:
    return Question(
        cells.about(position, role, "is hours before the row above, and there are no dates")
        + "; if a new day begins there, add a column of dates, or name one as date or "
        "replication; if all is one day, say so with --columns date="
    )
