"""One metric's value and interval."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Estimate:
    """A metric's value and its confidence interval.

    Parameters
    ----------
    value : float
        The point estimate.
    low, high : float or None
        The ends of the interval, or None where the data support none.
    """

    value: float
    low: float | None = None
    high: float | None = None

    @property
    def half_width(self) -> float | None:
        return None if self.low is None or self.high is None else (self.high - self.low) / 2

    def covers(self, value: float) -> bool:
        """Return whether there is an interval, and a value is in it.

        Parameters
        ----------
        value : float
            Such as the exact value.
        """
        return self.low is not None and self.high is not None and self.low <= value <= self.high
