"""Exact values for the fluid queue, and approximations of its loss."""

import math
from collections.abc import Iterable
from functools import lru_cache

from scipy.special import exprel

from netsim.model.fluid import FluidQueue, Slot
from netsim.stats.metric import Metric
from netsim.theory.fluid_law import STEEPEST, ReflectedWalk, mean_excess

OVERSHOOT = 0.5825971579390107
"""−ζ(1/2)/√(2π): by how many standard deviations a normal walk passes a distant level."""

_reflected_walk = lru_cache(maxsize=64)(ReflectedWalk)


def fluid_values(queue: FluidQueue, thresholds: Iterable[float] = ()) -> dict[str, float]:
    """The loss, the mean workload, and the probability of a workload above each threshold."""
    slot = Slot.of(queue)
    overloaded, unit = slot.drift > 0, slot.deviation
    # Seen from the end that it keeps returning to, every queue drifts toward 0.
    still = abs(slot.drift) >= STEEPEST * unit
    walk = None if still else _reflected_walk(-abs(slot.drift) / unit, slot.buffer / unit)
    distance, spill = (0.0, 0.0) if walk is None else (unit * walk.mean, unit * walk.spill)

    def above(level: float) -> float:
        if walk is None or level >= slot.buffer:
            return float(slot.first_level > level)
        if overloaded:
            return 1 - walk.above((slot.buffer - level) / unit)
        return walk.above(level / unit)

    return {
        "loss": 0.0 if math.isinf(slot.buffer) else (max(slot.drift, 0) + spill) / slot.mean,
        "workload": slot.buffer - distance if overloaded else distance,
        **{Metric("workload", threshold=level).name: above(level) for level in thresholds},
    }


def relaxation_slots(slot: Slot) -> float:
    """Roughly how long the workload takes to forget where it was.

    It is one over the spectral gap of Brownian motion reflected at both ends.
    """
    if slot.deviation == 0:
        return 0.0
    width = slot.buffer / slot.deviation + 2 * OVERSHOOT
    return 2 / ((slot.drift / slot.deviation) ** 2 + (math.pi / width) ** 2)


def loss_approximations(queue: FluidQueue) -> dict[str, float]:
    """Those that apply to this queue, by name. With θ = 2(C − m)/σ²:

    Kim-Shroff        E(X − C)⁺/m · exp(−θb), for X over a unit of time; needs m < C
    continuous-time   (C − m) / (m·(exp(θb) − 1)); needs b > 0
    slot-corrected    the same, with both ends of the buffer moved out by the overshoot
    """
    if queue.variance == 0 or math.isinf(queue.buffer):
        return {}
    spare, deviation = queue.service_rate - queue.mean_rate, math.sqrt(queue.variance)
    decay = 2 * spare / queue.variance

    def continuous(buffer: float) -> float:
        return queue.variance / (2 * queue.mean_rate * buffer) / float(exprel(decay * buffer))

    found = {}
    if spare > 0:
        unbuffered = deviation * float(mean_excess(spare / deviation)) / queue.mean_rate
        found["Kim-Shroff"] = unbuffered * math.exp(-decay * queue.buffer)
    if queue.buffer > 0:
        found["continuous-time"] = continuous(queue.buffer)
    found["slot-corrected"] = continuous(queue.buffer + 2 * OVERSHOOT * Slot.of(queue).deviation)
    return found
