"""Whether a log is one long run, a set of days or replications, or a run with a period."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from netsim.analysis.periods import FEWEST_REPLICATIONS
from netsim.errors import ModelError
from netsim.external.logs import patterns
from netsim.external.logs.clock import Clock
from netsim.external.logs.patterns import CLEARLY_NONE, WEEK, Hours
from netsim.external.logs.reading import Log
from netsim.external.logs.visits import Visits
from netsim.external.logs.window import spliced, window_of
from netsim.model.checks import POSITIVE, one_of
from netsim.rounding import significant

_LONG_RUN = 1_000
_FEWEST_WEEKS_POOLED, _FEWEST_WEEKS = 6, 11
_MOST_OVERNIGHT = 0.01
_STEP = 1 / 288  # Of a day: opening hours are rounded to five minutes.


class Asked(NamedTuple):
    """What the user says of the log's days, in the log's unit."""

    regime: str | None = None
    period: float | None = None
    hours: Hours | None = None
    by_time_of_day: bool = False

    @classmethod
    def of(cls, clock: Clock, regime: Any, period: Any, hours: Any) -> "Asked":
        if regime is not None:
            one_of("regime", regime, ("auto", "steady", "periodic", "finite"))
        if isinstance(period, str):
            one_of("period", period, ("day", "week"))
            if clock.day is None:
                raise ModelError("period: the log's times are numbers, so give its length")
            period = clock.day * (WEEK if period == "week" else 1)
        if hours is not None:
            parts = hours.split("-") if isinstance(hours, str) else hours
            if not isinstance(parts, list | tuple) or len(parts) != 2:
                raise ModelError('hours must be when it opens and closes, as in ("8:00", "17:30")')
            opens, closes = (clock.time_of("hours", part) for part in parts)
            hours = Hours(opens, closes + (period or clock.day or 0) * (closes <= opens))
            if hours.closes <= opens or regime in ("steady", "periodic"):
                raise ModelError("hours are for the finite regime, and must open before they close")
        if period is not None and regime == "steady":
            raise ModelError("a steady state has no period; leave one of the two out")
        period = None if period is None else POSITIVE.check("period", period)
        return cls("finite" if hours else None if regime == "auto" else regime, period, hours)


@dataclass(frozen=True)
class Calendar:
    """A log as its regime sees it. In the finite one each day is a run, timed from its midnight."""

    regime: str
    visits: Visits
    period: float | None = None
    """The length of a day, or of a week that repeats."""
    hours: Hours | None = None
    """The usual ones."""
    opens: np.ndarray = field(default_factory=lambda: np.zeros(0))
    closes: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """For each run."""
    days: np.ndarray | None = None
    """The number of each run's day, if runs are days. With dates, 0 is a Monday."""
    pool: int | None = None
    """The days in a week, if they differ by weekday or follow each other."""
    notes: tuple[str, ...] = ()
    period_is_week: bool = False

    def shown(self, time: float, clock: Clock) -> str:
        """A time on this clock as people would say it, so a night closes at 07:00 and not 31:00."""
        day = clock.day if self.hours and self.period == clock.day else None
        return clock.shown(time - day if day and time > day else time)

    def in_its_day(self, times: Sequence[float], day: float) -> tuple[float, ...]:
        """Times of day, in order on this clock. A night's hours go on past 24:00."""
        if self.hours:
            opens, closes = self.hours
            times = [time + day * (time < opens and time + day < closes) for time in times]
        elif self.period == day and times[0] < day and times[-1] < times[0] + day:
            times = [time % day for time in times]
        return tuple(sorted({significant(time, 12) for time in times}))


def calendar_of(log: Log, asked: Asked) -> Calendar:
    visits, clock = log.visits, log.clock
    if visits.runs > 1:
        return _of_runs(visits, asked, clock)
    if asked.regime == "steady":
        return Calendar("steady", visits)
    local = visits.entries + clock.ahead(visits.entries)
    day = asked.period or clock.day or patterns.length_of_day(local)
    if day is None or (np.ptp(local) < day and np.ptp(local // day) == 0):
        if asked.regime == "periodic":
            cause = "shorter than its period" if day else "not seen to repeat; give its period"
            raise ModelError(f"the log is {cause}")
        if asked.regime == "finite" or asked.by_time_of_day:
            if day is None:
                return _of_runs(visits, asked._replace(regime="finite"), clock)
            return _of_days(visits, clock, day, asked.hours or _span_of(local, day), asked)
        return Calendar("steady", visits)
    if asked.regime != "periodic":
        hours = asked.hours or patterns.opening_hours(local, day)
        if hours is None and asked.regime == "finite":
            hours = Hours(0, day)
        is_shown = np.ptp(local) > day and not asked.period
        if hours and (asked.regime or (is_shown and _empties(visits, local, day, hours))):
            return _of_days(visits, clock, day, hours, asked)
    return _of_periods(visits, local, day, asked, clock)


def _span_of(local: np.ndarray, day: float) -> Hours:
    return Hours(local.min() % day, local.min() % day + np.ptp(local))


def _day_numbers(local: np.ndarray, day: float, hours: Hours) -> np.ndarray:
    """The next day begins halfway through the hours closed."""
    return np.floor((local - (hours.opens + hours.closes - day) / 2) / day).astype(np.int32)


def _empties(visits: Visits, local: np.ndarray, day: float, hours: Hours) -> bool:
    """Whether nearly everybody has left by the time that it opens again."""
    reopens = (_day_numbers(local, day, hours) + 1) * day + hours.opens
    return bool(np.mean(local + visits.exits - visits.entries > reopens) <= _MOST_OVERNIGHT)


def _of_periods(
    visits: Visits, local: np.ndarray, day: float, asked: Asked, clock: Clock
) -> Calendar:
    if asked.period:
        return Calendar("periodic", visits, day, period_is_week=day == WEEK * (clock.day or 0))
    window, is_weekly = window_of(visits), patterns.varies_by_weekday(local, day)
    days = (window.closes - window.opens) / day
    wanted = asked.regime or asked.by_time_of_day
    if not wanted and (days < 2 or not (is_weekly or patterns.varies_within(local, day))):
        return Calendar("steady", visits)
    by_weeks = is_weekly and days >= _FEWEST_WEEKS * WEEK
    if by_weeks and not asked.by_time_of_day:
        return Calendar("periodic", visits, WEEK * day, period_is_week=True)
    return Calendar("periodic", visits, day, pool=WEEK if by_weeks else None)


def _of_days(visits: Visits, clock: Clock, day: float, hours: Hours, asked: Asked) -> Calendar:
    if not asked.hours:
        hours = _rounded(hours, day * _STEP)
    ahead = clock.ahead(visits.entries)
    number = _day_numbers(visits.entries + ahead, day, hours)
    days, run = np.unique(number, return_inverse=True)
    shift = (ahead - number * day)[visits.customer]
    visits = visits.shifted(shift, run=run[visits.customer].astype(np.int32))
    opens, closes = (np.full(len(days), time) for time in hours)
    notes = []
    if not asked.hours:
        groups = [days % WEEK == weekday for weekday in range(WEEK)]
        for group in (*groups, days == days[0], days == days[-1]):
            own = _own_hours(visits.entries, group[run], group.mean(), hours)
            own = _rounded(own, day * _STEP)
            opens[group] = np.maximum(opens[group], own.opens)
            closes[group] = np.minimum(closes[group], own.closes)
        if short := np.count_nonzero(closes - opens < hours.closes - hours.opens - day * _STEP):
            notes.append(f"Days with shorter hours, by their weekday or the log's ends: {short:,}.")
    outside = (visits.entries < hours.opens) | (visits.entries > hours.closes)
    if outside.any():
        notes.append(
            f"{np.count_nonzero(outside):,} customers came outside the hours. They count, and a "
            "day on which one came early opens then."
        )
    opens = np.minimum(opens, visits.entries[run.searchsorted(np.arange(len(days)))])
    weeks = (days[-1] - days[0] + 1) / WEEK
    is_weekly = weeks >= 2 and patterns.days_are_linked(number)
    pool = round(len(days) / weeks) if is_weekly and weeks >= _FEWEST_WEEKS_POOLED else None
    closes = np.maximum(opens, closes)
    return Calendar("finite", visits, day, hours, opens, closes, days, pool, tuple(notes))


def _rounded(hours: Hours, step: float) -> Hours:
    opens = math.floor(hours.opens / step + 1e-9)
    closes = max(math.ceil(hours.closes / step - 1e-9), opens + 1)
    return Hours(significant(opens * step, 12), significant(closes * step, 12))


def _own_hours(entries: np.ndarray, mine: np.ndarray, share: float, usual: Hours) -> Hours:
    """Those of some days, where the others show that many would have come earlier or later."""
    own, others = entries[mine], entries[~mine]
    if len(own) == 0 or len(others) == 0:
        return usual
    first, last = own.min(), own.max()
    within = int(np.count_nonzero((others >= first) & (others <= last)))
    volume = min(len(own) / max(within, 1), share / (1 - share))
    return Hours(
        first if volume * np.count_nonzero(others < first) > CLEARLY_NONE else usual.opens,
        last if volume * np.count_nonzero(others > last) > CLEARLY_NONE else usual.closes,
    )


def _of_runs(visits: Visits, asked: Asked, clock: Clock) -> Calendar:
    runs, run = visits.runs, visits.run[visits.firsts]
    counts = np.bincount(run)
    few_and_long = runs < FEWEST_REPLICATIONS and counts.min() >= _LONG_RUN
    if asked.regime == "periodic":
        raise ModelError("the log has several runs, which are analysed in the finite regime")
    if asked.regime == "steady" or (few_and_long and asked == Asked()):
        if (joined := spliced(visits)) is not None:
            note = f"The {runs:,} runs were joined end to end, at arrivals that found them empty."
            return Calendar("steady", joined, notes=(note,))
        if asked.regime:
            raise ModelError(
                f"the log has {runs:,} runs, and they do not empty often enough to be joined into "
                "one steady state; leave out regime, detector and cut, and set warm_up"
            )
    if clock.day:  # Each run is timed from its own first midnight.
        midnights = visits.entries[np.cumsum(counts) - counts] // clock.day * clock.day
        visits = visits.shifted(-midnights[visits.run])
    first, last = visits.entries[np.cumsum(counts) - counts], visits.entries[np.cumsum(counts) - 1]
    hours = asked.hours or _common_hours(first, last, visits.last_time)
    opens, closes = np.minimum(first, hours.opens), np.full(runs, hours.closes)
    calendar = Calendar("finite", visits, None, hours, opens, closes)
    if not asked.hours and runs > 1 and np.ptp(counts) == 0:
        note = "Every run has as many customers, so each is taken to close at its last arrival."
        return replace(calendar, closes=np.maximum(last, opens), notes=(note,))
    return calendar


def _common_hours(first: np.ndarray, last: np.ndarray, latest: float) -> Hours:
    span = (last.max() - first.min()) or (latest - first.min())
    opens = 0.0 if 0 <= first.min() < span / 10 else first.min()
    return _rounded(Hours(opens, first.min() + span), 10.0 ** math.floor(math.log10(span) - 2))
