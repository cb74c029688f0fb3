"""Importance sampling for a fluid queue: cycles that are steered toward a level seldom reached.

A cycle starts from an empty buffer with the drift reversed. If it passes the level it is weighted
by the likelihood ratio, and finished with the plain drift. See Asmussen and Glynn, Stochastic
Simulation: Algorithms and Analysis, on exponential change of measure.
"""

import math
from dataclasses import dataclass

import numpy as np

from detectors.compiled import kernel
from netsim.model.fluid import Slot
from netsim.stats.estimate import Estimate
from netsim.theory.fluid import OVERSHOOT

_AIM = np.dtype([(name, "f8") for name in ("level", "drift", "tilt", "toll")])
_QUEUE = np.dtype([(name, "f8") for name in ("drift", "deviation", "buffer")])
_CYCLE = np.dtype([("level", "f8"), ("steered_slots", "i8"), ("weight", "f8"), ("passed", "?")])
_LOG_SMALLEST = math.log(1e-290)
# Below this, twisted cycles pass the level several times as often as plain ones, slot for slot.
_LOG_RARE = -4.0


@dataclass(frozen=True)
class Twist:
    """How to steer a queue whose drift is below 0, and whose input varies, past a level.

    At the buffer's size it measures the fluid lost, and below that the slots above the level.
    """

    slot: Slot
    level: float

    @property
    def drift(self) -> float:
        """Reversed, unless that would carry one slot far past the level, where nothing counts."""
        return min(-self.slot.drift, self.level + self.slot.deviation)

    @property
    def tilt(self) -> float:
        """A rise of x in n slots has the likelihood ratio exp(−tilt·x − toll·n)."""
        return (self.drift - self.slot.drift) / self.slot.deviation**2

    @property
    def toll(self) -> float:
        """It is 0 for the reversed drift, whose tilt is θ = 2(C − m)/σ²."""
        return -self.tilt * (self.drift + self.slot.drift) / 2

    @property
    def log_scale(self) -> float:
        """Weights are kept as shares of the greatest possible one. This is its logarithm."""
        return -self.tilt * self.level - self.toll

    @property
    def fits_a_float(self) -> bool:
        return self.log_scale > _LOG_SMALLEST

    @property
    def pays(self) -> bool:
        return self.fits_a_float and self._log_rarity < _LOG_RARE

    @property
    def plain_rate(self) -> float:
        """Roughly how many plain cycles pass the level, for each slot."""
        attempts = min(1.0, 2 * (self.slot.drift / self.slot.deviation) ** 2)
        return attempts * math.exp(self._log_rarity)

    @property
    def _log_rarity(self) -> float:
        distance = self.level / self.slot.deviation + 2 * OVERSHOOT
        return min(2 * self.slot.drift / self.slot.deviation * distance, self.log_scale)


class TwistedCycles:
    """One cycle after another, each ending with the first slot that leaves the buffer empty."""

    def __init__(self, twist: Twist, noise: np.random.Generator) -> None:
        slot, self._noise = twist.slot, noise
        self._aim = np.array([(twist.level, twist.drift, twist.tilt, twist.toll)], _AIM)
        self._queue = np.array([(slot.drift, slot.deviation, slot.buffer)], _QUEUE)
        self._cycle = np.zeros(1, _CYCLE)

    def next_block(self, slots: int) -> tuple[np.ndarray, np.ndarray]:
        """For each slot, whether it starts a cycle, and its weighted amount."""
        starts, amounts = np.empty(slots, bool), self._noise.standard_normal(slots)
        _steer(self._queue[0], self._aim[0], self._cycle[0], starts, amounts)
        return starts, amounts


@kernel
def _steer(
    queue: np.void, aim: np.void, cycle: np.void, starts: np.ndarray, amounts: np.ndarray
) -> None:
    """`amounts` comes in holding standard normals."""
    level, steered, weight = cycle["level"], cycle["steered_slots"], cycle["weight"]
    passed, counts_loss = cycle["passed"], aim["level"] == queue["buffer"]
    for index in range(len(amounts)):
        starts[index] = level == 0
        level += (queue["drift"] if passed else aim["drift"]) + queue["deviation"] * amounts[index]
        excess, amounts[index] = level - aim["level"], 0.0
        if excess > 0:
            if not passed:
                passed, weight = True, math.exp(-aim["tilt"] * excess - aim["toll"] * steered)
            amounts[index] = weight * excess if counts_loss else weight
            level = min(level, queue["buffer"])
        steered += 1
        if level <= 0:
            level, steered, passed = 0.0, 0, False
    cycle["level"], cycle["steered_slots"], cycle["weight"] = level, steered, weight
    cycle["passed"] = passed


def independent_quotient(top: Estimate, bottom: Estimate, by_corners: bool = False) -> Estimate:
    """The quotient of two positive estimates from separate cycles.

    Their relative variances add, side by side. `by_corners` gives [a₁/b₂, b₁/a₂] instead.
    """
    value = top.value / bottom.value if bottom.value else 0.0
    if top.low is None or top.high is None or not bottom.low or bottom.high is None or not value:
        return Estimate(value)
    if by_corners:
        return Estimate(value, top.low / bottom.high, top.high / bottom.low)
    below = math.hypot(1 - top.low / top.value, bottom.high / bottom.value - 1)
    above = math.hypot(top.high / top.value - 1, 1 - bottom.low / bottom.value)
    return Estimate(value, value * max(1 - below, 0), value * (1 + above))
