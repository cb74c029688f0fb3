"""What an external run's entries and exits show, whichever detector is used."""

import math

import numpy as np
from scipy.fft import dct
from scipy.special import fdtri

from detectors.events import ENTER, EXIT, JOIN, RENEGE, START, Block

_SAMPLES = 256
_RUNS_OF_ARRIVALS = tuple(4**power for power in range(1, 11))
_CLEAR = 5.0  # Standard errors of a correlation.
_STRETCHES, _STRONG = 64, 0.45  # The correlation between neighbours that is too much.
_SLOWEST, _FALSE_ALARM = 4, 1e-3  # Cosine waves, of up to two periods in the run.
_OVERDUE = 20  # Times the number inside, which is how many enter during a typical stay.


class _Durations:
    """The lag-1 correlation of the times that successive runs of `size` arrivals take."""

    def __init__(self, size: int) -> None:
        self.size, self.count = size, 0
        self._recent = np.zeros(0)
        self._sums = np.zeros(5)

    def add(self, times: np.ndarray) -> None:
        times = np.concatenate([self._recent, times])
        self._recent, spans = times[-2:], np.diff(times)
        one, other = spans[:-1], spans[1:]
        self.count += len(one)
        self._sums += one.sum(), other.sum(), one @ one, other @ other, one @ other

    @property
    def correlation(self) -> float:
        one, other, one_squared, other_squared, product = self._sums / max(self.count, 1)
        least = min(one_squared - one * one, other_squared - other * other)
        if least <= 1e-9 * one_squared:  # Regular arrivals, whose spacing varies by rounding.
            return 0.0
        spread = math.sqrt(one_squared - one * one) * math.sqrt(other_squared - other * other)
        return float((product - one * other) / spread)


class PopulationMonitor:
    """Who is inside, and a bounded sample of the times and numbers that arrivals met."""

    def __init__(self) -> None:
        self.entered = self._waiting = 0
        self._inside = np.zeros(0, np.int64)
        self._stride = 1
        self._times, self._numbers = np.zeros(0), np.zeros(0, np.int64)
        self._durations = [_Durations(size) for size in _RUNS_OF_ARRIVALS]

    def add(self, block: Block) -> None:
        enters, exits = block["kind"] & ENTER != 0, block["kind"] & EXIT != 0
        times, first = block["time"][enters], self.entered
        numbers = self.inside + np.arange(len(times)) - (np.cumsum(exits) - exits)[enters]
        self.entered += len(times)
        joined, served = (np.count_nonzero(block["kind"] & each) for each in (JOIN, START | RENEGE))
        self._waiting += int(joined - served)
        inside = np.concatenate([self._inside, np.arange(first, self.entered)])
        self._inside = np.delete(inside, inside.searchsorted(block["customer"][exits]))

        sampled = slice(-first % self._stride, None, self._stride)
        self._times = np.concatenate([self._times, times[sampled]])
        self._numbers = np.concatenate([self._numbers, numbers[sampled]])
        while len(self._times) > 2 * _SAMPLES:
            self._times, self._numbers = self._times[::2], self._numbers[::2]
            self._stride *= 2
        for durations in self._durations:
            if len(ends := times[-first % durations.size :: durations.size]):
                durations.add(ends)

    @property
    def inside(self) -> int:
        return len(self._inside)

    @property
    def unsettled(self) -> int:
        """The customers from the oldest one inside on, whose cycles cannot be summed yet."""
        return self.entered - int(self._inside[0]) if self.inside else 0

    def someone_stays(self, beyond: float) -> bool:
        """Whether a customer has outstayed this many arrivals, and by far the typical stay."""
        return self.unsettled > max(beyond, _OVERDUE * self.inside)

    def arrivals_stopped(self, now: float) -> bool:
        """Whether all have left, and nobody has come for longer than everybody took to come."""
        if self.inside or self.entered < _OVERDUE:
            return False
        return bool(float(now) - self._times[-1] > self._times[-1] - self._times[0])

    @property
    def grows(self) -> bool:
        """Whether the population left its early range for good, and went on rising."""
        if len(self._numbers) < 40:
            return False
        early = self._numbers[: len(self._numbers) // 10]
        _, second, third, last = np.array_split(self._numbers, 4)
        return bool(min(third.min(), last.min()) > early.max() and last.mean() > second.mean())

    @property
    def few_wait(self) -> bool:
        """If so, a rising number inside is no sign of an overloaded node."""
        return self._waiting < self.inside / 4

    @property
    def arrivals_have_memory(self) -> bool:
        """In a renewal stream, runs of arrivals take independent times, however long they are."""
        return any(
            abs(each.correlation) > max(0.05, _CLEAR / math.sqrt(each.count))
            for each in self._durations
            if each.count
        )

    @property
    def rate_varies_slowly(self) -> bool:
        """Whether the arrival rate has swings so long that the run holds only a few."""
        spans = _in_stretches(np.diff(self._times))
        if spans is None:
            return False
        power = dct(spans)[1:] ** 2
        slow, fast = power[:_SLOWEST], power[_SLOWEST:]
        stands_out = slow.mean() > fdtri(len(slow), len(fast), 1 - _FALSE_ALARM) * fast.mean()
        return bool(stands_out or _correlation(spans) > _STRONG)

    @property
    def number_decorrelates(self) -> bool:
        """Whether the number inside forgets its past soon enough for batch means."""
        numbers = _in_stretches(self._numbers)
        return numbers is None or _correlation(numbers) < _STRONG


def _in_stretches(values: np.ndarray) -> np.ndarray | None:
    """Means over stretches of equal length, less their mean; None if too few, or all alike."""
    size = len(values) // _STRETCHES
    if size == 0:
        return None
    means = values[: len(values) // size * size].reshape(-1, size).mean(axis=1)
    return means - means.mean() if np.ptp(means) > 1e-6 * means.mean() else None


def _correlation(centred: np.ndarray) -> float:
    return float(centred[1:] @ centred[:-1] / (centred @ centred))
