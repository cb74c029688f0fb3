"""The times of arrivals whose rate changes, or that stop at a closing time."""

from collections.abc import Sequence

import numpy as np

from detectors.compiled import kernel
from netsim.engines.random_streams import Draws

_STEP = np.dtype(
    [("start", "f8"), ("last", "f8"), ("rate", "f8"), ("before", "f8"), ("by_end", "f8")]
)
_CURSOR = np.dtype([("level", "f8"), ("step", "i8"), ("lap", "f8")])


class ArrivalTimes:
    """Inverts the cumulative rate on the sums of some draws.

    On unit exponentials that gives a Poisson process exactly, wastes no draws, and keeps common
    random numbers. With the rate 1, the draws are themselves the interarrival times. Where the day
    does not repeat, an infinite time ends each day.
    """

    def __init__(
        self,
        draws: Draws,
        rates: Sequence[tuple[float, float]],
        day: float,
        repeats: bool,
        grain: float | None = None,
    ) -> None:
        self._draws, self._period, self._grain = draws, day * repeats, grain
        self._steps = steps = np.zeros(len(rates), _STEP)
        steps["start"], steps["rate"] = np.transpose(rates)
        ends = np.append(steps["start"][1:], day)
        steps["last"] = np.nextafter(ends, 0)
        steps["by_end"] = np.cumsum(steps["rate"] * (ends - steps["start"]))
        steps["before"][1:] = steps["by_end"][:-1]
        self._cursor = np.zeros(1, _CURSOR)

    def chunk(self) -> np.ndarray:
        times = np.array(self._draws.chunk(), float)
        _invert(times, self._steps, self._period, self._cursor)
        return times if self._grain is None else np.floor(times / self._grain) * self._grain


@kernel
def _invert(values: np.ndarray, steps: np.ndarray, period: float, cursors: np.ndarray) -> None:
    cursor, whole = cursors[0], steps[len(steps) - 1]["by_end"]
    level, index, lap = cursor["level"], cursor["step"], cursor["lap"]
    for position in range(len(values)):
        level += values[position]
        if level >= whole and period == 0:
            values[position], level, index = np.inf, 0.0, 0
            continue
        if level >= whole:
            lap, level, index = lap + level // whole, level % whole, 0
        while level >= steps[index]["by_end"]:
            index += 1
        step = steps[index]
        within = min(step["start"] + (level - step["before"]) / step["rate"], step["last"])
        values[position] = lap * period + within
    cursor["level"], cursor["step"], cursor["lap"] = level, index, lap
