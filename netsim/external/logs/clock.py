"""What a log's times mean: their unit, and where the days begin."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from netsim.errors import ModelError
from netsim.external.logs.options import SECONDS_IN
from netsim.model.checks import NON_NEGATIVE

_TIME_OF_DAY = re.compile(r"\s*(\d{1,3}):([0-5]\d)(?::([0-5]\d))?\s*")


@dataclass(frozen=True)
class Clock:
    """If it has a `unit`, time 0 is a midnight; and if it has an `origin`, that of this Monday."""

    unit: str | None = None
    """None for plain numbers."""
    origin: datetime.date | None = None
    changes: tuple[tuple[float, float], ...] = ()
    """From each of these times on, local time is so much ahead, as in summer."""

    @property
    def day(self) -> float | None:
        return None if self.unit is None else 86_400 / SECONDS_IN[self.unit]

    def ahead(self, times: np.ndarray) -> np.ndarray | float:
        """What to add for local time."""
        if not self.changes:
            return 0.0
        since, amounts = np.transpose(self.changes)
        return np.append(0, amounts)[since.searchsorted(times, "right")]

    def time_of(self, name: str, given: object) -> float:
        """A number in the log's unit, or a time of day such as "8:30"."""
        if isinstance(given, str) and (found := _TIME_OF_DAY.fullmatch(given)):
            if self.unit is None:
                raise ModelError(f"{name}: the log's times are numbers, so {given!r} must be too")
            seconds = 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)
            return seconds / SECONDS_IN[self.unit]
        if isinstance(given, str) and re.fullmatch(r"\s*\d+\.?\d*\s*", given):
            given = float(given)
        return NON_NEGATIVE.check(name, given)

    def times_of(self, name: str, given: Iterable[object]) -> list[float]:
        """Times in order, which may pass midnight once, as 22:00 and 2:00 do."""
        times = [self.time_of(name, each) for each in given]
        if self.day and times and times[-1] < times[0] < self.day:
            later = [time + self.day * (time < times[0]) for time in times]
            return later if later == sorted(later) else times
        return times

    def shown(self, time: float) -> str:
        """A time of day."""
        if self.unit is None:
            return f"{time:.6g}"
        hours, minutes = divmod(round(time * SECONDS_IN[self.unit] / 60), 60)
        return f"{hours:02}:{minutes:02}"
