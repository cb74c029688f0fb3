"""What the times of arrival show of days and weeks."""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

WEEK = 7
_SLOTS = 24
_USUAL_DAYS = (24.0, 1440.0, 86_400.0)  # In hours, minutes and seconds.
_SPREADSHEET_DATES = (30_000, 70_000)
_SURE, _LIKELY = 1e-5, 0.01
CLEARLY_NONE = 15.0
"""So many arrivals would be expected in a stretch, for their absence to be no chance."""


class Hours(NamedTuple):
    """From a midnight. A place that closes after the next has `closes` beyond a day."""

    opens: float
    closes: float


def _counts(times: np.ndarray, period: float, slots: int) -> np.ndarray:
    """A row for each whole period, from the first arrival on."""
    first = times.min()
    laps = int((times.max() - first) // period)
    if not 0 < laps < len(times):
        return np.zeros((0, slots))
    cells = np.bincount(((times - first) * (slots / period)).astype(int), minlength=laps * slots)
    return cells[: laps * slots].reshape(laps, slots)


def _columns_differ(counts: np.ndarray) -> float:
    """The p-value of a two-way analysis of variance, with at least Poisson's noise."""
    laps, slots = counts.shape
    if laps < 2 or slots < 2 or not counts.any():
        return 1.0
    effects = counts.mean(axis=0) - counts.mean()
    left = counts - counts.mean(axis=1, keepdims=True) - effects
    noise = max((left**2).sum() / ((laps - 1) * (slots - 1)), counts.mean())
    return float(fdtrc(slots - 1, (laps - 1) * (slots - 1), laps * effects.var(ddof=1) / noise))


def varies_within(times: np.ndarray, day: float) -> bool:
    return _columns_differ(_counts(times, day, _SLOTS)) < _SURE


def varies_by_weekday(times: np.ndarray, day: float) -> bool:
    return _columns_differ(_counts(times, WEEK * day, WEEK)) < _LIKELY / 10


def days_are_linked(days: np.ndarray) -> bool:
    """Whether the open days' counts differ by weekday, or follow each other. `days` has each
    customer's."""
    counts = np.bincount(days - days.min())
    weeks = counts[: len(counts) // WEEK * WEEK].reshape(-1, WEEK)
    centred = counts[counts > 0] - counts[counts > 0].mean()
    follows = centred[1:] @ centred[:-1] > 2 * (centred @ centred) / np.sqrt(len(centred))
    return bool(follows or _columns_differ(weeks[:, weeks.any(axis=0)]) < _LIKELY)


def is_spreadsheet_date(times: np.ndarray) -> bool:
    return bool(_SPREADSHEET_DATES[0] < times.min() < times.max() < _SPREADSHEET_DATES[1])


def length_of_day(times: np.ndarray) -> float | None:
    """For plain numbers: the usual length of a day by which the arrivals vary most, if any."""
    best, strongest = None, 0.0
    for day in (1.0,) * is_spreadsheet_date(times) + _USUAL_DAYS:
        counts = _counts(times, day, _SLOTS)
        # Arrivals on a lattice repeat with any period that is a multiple of its step.
        if len(counts) > 2 and len(np.unique((times[:5000] % day / day).round(6))) > 250:
            strength = counts.mean(axis=0).std() / counts.mean()
            if _columns_differ(counts) < _SURE / 100 and strength > 1.5 * strongest:
                best, strongest = day, strength
    return best


def opening_hours(times: np.ndarray, day: float) -> Hours | None:
    """All but the longest stretch of the day in which next to nobody ever comes, if it is long."""
    phases, days = np.sort(times % day), len(np.unique(times // day))
    for strays in (days // 10, 0):
        ahead = np.append(phases, phases[: strays + 1] + day)[strays + 1 :]
        last = int(np.argmax(ahead - phases))
        # The strays go only if that gains much, for otherwise they are the day's first and last.
        if strays and (ahead - phases)[last] > np.diff(phases, append=phases[0] + day).max() * 1.2:
            break
    gap = (ahead - phases)[last]
    if gap < day / 24 or gap > 0.99 * day or len(times) * gap / day < CLEARLY_NONE + np.log(days):
        return None
    opens = ahead[last] % day
    return Hours(float(opens), float(opens + day - gap))
