"""How the weights of the bridge and of the mixture are spread, from paths that are then dropped.

An estimator's own paths understate its spread: they seldom hold its heavy weights, and a run
that missed them looks the healthier for it. Among paths that overflow, weights turn up in
proportion to their size. So each estimator is also shown the other's overflowing paths.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from netsim.gaussian.bridge import Bridge
from netsim.gaussian.mixture import Mixture
from netsim.gaussian.window import Window


class WeightLaw:
    """The distribution of one path's weight, as values with masses."""

    def __init__(self, values: np.ndarray, masses: np.ndarray) -> None:
        heaviest_first = np.argsort(-values)
        self._values, self._masses = values[heaviest_first], masses[heaviest_first] / masses.sum()
        self._mean = float(self._values @ self._masses)

    @classmethod
    def pooling(cls, own: np.ndarray, overflowing: np.ndarray, masses: np.ndarray) -> "WeightLaw":
        """From weights over the probability, on its own paths and on paths that overflow.

        `masses` correct the latter for the way that they were drawn.
        """
        values = np.append(own, overflowing)
        return cls(values, np.append(np.ones(len(own)), masses / masses.mean()) / (1 + values))

    def relative_sd(self, paths: float = math.inf) -> float:
        """Standard deviation over mean, as a typical run of this length would find it."""
        mean, deviation = self._seen(paths)
        return deviation / mean if mean else math.inf

    def unseen(self, paths: float) -> float:
        """How much of the mean a typical run of this length misses, in its standard errors."""
        mean, deviation = self._seen(paths)
        if mean == 0:
            return math.inf
        return (self._mean - mean) / max(deviation / math.sqrt(paths), mean / paths)

    def _seen(self, paths: float) -> tuple[float, float]:
        """The mean and standard deviation, with weights cut off where one path reaches."""
        reached = np.searchsorted(self._masses.cumsum()[:-1], 1 / paths)
        values = np.minimum(self._values, self._values[reached])
        mean = float(values @ self._masses)
        return mean, math.sqrt((values - mean) ** 2 @ self._masses)


class PilotResult(NamedTuple):
    log_probability: float
    laws: dict[str, WeightLaw]
    """By method."""


def run_pilot(
    window: Window, bridge: Bridge | None, paths: int, generator: Generator
) -> PilotResult:
    mixture, blocks = Mixture(window), defaultdict(list)
    for _ in range(math.ceil(paths / window.paths.block)):
        block = window.paths.draw(generator)[:paths]
        if bridge is not None:
            values, _, minima = bridge.weigh(block.copy(), generator)
            assert minima is not None
            raised = bridge.overflowing(block, minima, generator)
            blocks["bridge"].append(values)
            blocks["mixture on bridge"].append(mixture.weigh_overflowing(raised).values)
        blocks["mixture"].append(mixture.weigh(block, generator).values)
        if bridge is not None:
            blocks["bridge on mixture"].append(bridge.weigh(block, generator).values)

    mean = np.concatenate(blocks["mixture"]).mean()
    found = {name: np.concatenate(each) / mean for name, each in blocks.items()}
    mixed = found["mixture"]
    laws = {"mixture": WeightLaw(mixed, np.ones(len(mixed)))}
    if bridge is not None:
        bridged = found["bridge"]
        laws["bridge"] = WeightLaw.pooling(bridged, found["bridge on mixture"], mixed)
        if bridged.any():
            laws["mixture"] = WeightLaw.pooling(mixed, found["mixture on bridge"], bridged)
    return PilotResult(min(math.log(mean) + mixture.log_scale, 0), laws)
