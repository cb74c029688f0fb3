"""How the numbers inside, the queues and the levels of one run went over time."""

import numpy as np

from detectors.compiled import kernel
from detectors.events import (
    ENDS_VISIT,
    ENTER,
    EXIT,
    JOIN,
    LEAVE,
    PREEMPTED,
    RENEGE,
    RESUME,
    START,
    SUSPEND,
    Block,
)
from netsim.external.simpy.runs.replay import Part

SLICES = 128
INSIDE, WAITING, PRESENT, STOCK = range(4)
"""The curves of each node. The network has the first, after the last node."""
_STEPS = (
    (INSIDE, ENTER, EXIT),
    (WAITING, JOIN | SUSPEND, START | RENEGE | RESUME),
    (PRESENT, JOIN, ENDS_VISIT),
)


class History:
    """Integrates step functions up to each of some times, which are in order."""

    def __init__(self, nodes: int, times: np.ndarray, opens: float, closes: float) -> None:
        self._times, self._opens, self._closes = times, opens, closes
        self._steps, self._moments = np.zeros((2, 4, nodes + 1, len(times) + 1))
        self._levels: dict[int, float] = {}
        self.last_left = np.full(nodes + 1, -np.inf)

    def add(self, part: Part) -> None:
        sums = self._steps, self._moments, self.last_left
        _add_events(part.counted, self._times, self._opens, *sums)
        for place in np.unique(part.levels["node"]).tolist():
            rows = part.levels[part.levels["node"] == place]
            if place not in self._levels:
                rows["time"][0] = self._opens
            steps = np.diff(rows["who"], prepend=self._levels.get(place, 0))
            cells = STOCK, place, self._times.searchsorted(rows["time"])
            np.add.at(self._steps, cells, steps)
            np.add.at(self._moments, cells, steps * (rows["time"] - self._opens))
            self._levels[place] = rows["who"][-1]

    def at_end(self, curve: int) -> np.ndarray:
        return self._steps[curve].sum(axis=1)

    def areas(self, curve: int, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """By node, the areas between some of the times; and how long the run lasted in each."""
        which = self._times.searchsorted(edges)
        ends = np.minimum(edges, self._closes) - self._opens
        steps, moments = (
            each[curve].cumsum(axis=1)[:, which] for each in (self._steps, self._moments)
        )
        areas = np.diff(ends * steps - moments, axis=1)
        return np.where(areas > 1e-9 * np.abs(moments[:, 1:]), areas, 0), np.diff(ends)


@kernel
def _add_events(
    block: Block,
    times: np.ndarray,
    opens: float,
    steps: np.ndarray,
    moments: np.ndarray,
    last_left: np.ndarray,
) -> None:
    cell = 0
    for row in block:
        while cell < len(times) and times[cell] < row.time:
            cell += 1
        for curve, up, down in _STEPS:
            step = int(row.kind & up != 0) - int(row.kind & down != 0)
            place = -1 if curve == INSIDE else row.node
            steps[curve, place, cell] += step
            moments[curve, place, cell] += step * (row.time - opens)
        if row.kind & (LEAVE | PREEMPTED):
            last_left[row.node] = row.time
