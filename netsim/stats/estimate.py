"""One metric's value and interval."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """`low` and `high` are None where there is no honest interval."""

    value: float
    low: float | None = None
    high: float | None = None

    @property
    def half_width(self) -> float | None:
        return None if self.low is None or self.high is None else (self.high - self.low) / 2

    def covers(self, value: float) -> bool:
        """Whether there is an interval, and the value is in it."""
        return self.low is not None and self.high is not None and self.low <= value <= self.high
