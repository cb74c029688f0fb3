"""How the numbers inside, the queues and the levels of one run went over time."""

import numpy as np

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
)
from netsim.external.simpy.runs.replay import Part

SLICES = 128
INSIDE, WAITING, PRESENT, STOCK = range(4)
"""The curves of each node. The network has the first, after the last node."""


class History:
    """Integrates step functions up to each of some times, which are in order."""

    def __init__(self, nodes: int, times: np.ndarray, opens: float, closes: float) -> None:
        self._times, self._opens, self._closes = times, opens, closes
        self._shape = (4, nodes + 1, len(times) + 1)
        self._steps, self._moments = np.zeros((2, *self._shape))
        self._levels: dict[int, float] = {}
        self.last_left = np.full(nodes + 1, -np.inf)

    def add(self, part: Part) -> None:
        time, node, kind = (part.counted[name] for name in ("time", "node", "kind"))
        slices = self._times.searchsorted(time)
        for curve, up, down in (
            (INSIDE, ENTER, EXIT),
            (WAITING, JOIN | SUSPEND, START | RENEGE | RESUME),
            (PRESENT, JOIN, ENDS_VISIT),
        ):
            steps = (kind & up != 0).astype(float) - (kind & down != 0)
            self._add(curve, np.array(-1) if curve == INSIDE else node, time, slices, steps)
        leaves = kind & (LEAVE | PREEMPTED) != 0
        self.last_left[node[leaves]] = time[leaves]
        for place in np.unique(part.levels["node"]).tolist():
            rows = part.levels[part.levels["node"] == place]
            if place not in self._levels:
                rows["time"][0] = self._opens
            steps = np.diff(rows["who"], prepend=self._levels.get(place, 0))
            self._add(
                STOCK, np.array(place), rows["time"], self._times.searchsorted(rows["time"]), steps
            )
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

    def _add(
        self, curve: int, node: np.ndarray, time: np.ndarray, slices: np.ndarray, steps: np.ndarray
    ) -> None:
        _, places, width = self._shape
        cells = node.astype(int) % places * width + slices
        for sums, weights in ((self._steps, steps), (self._moments, steps * (time - self._opens))):
            sums[curve] += np.bincount(cells, weights, places * width).reshape(places, width)
