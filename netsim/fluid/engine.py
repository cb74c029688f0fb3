"""The fluid queue's compiled engine, and the blocks of slots that both engines give."""

from typing import NamedTuple, Protocol

import numpy as np

from detectors.compiled import kernel
from detectors.fluid import Workloads
from netsim.engines.random_streams import generator
from netsim.model.fluid import FluidQueue, Slot


class Slots(NamedTuple):
    """Consecutive slots."""

    arrived: np.ndarray
    lost: np.ndarray
    levels: np.ndarray
    """The workload at the end of the two slots before these, and then of each of these."""

    @property
    def workload(self) -> np.ndarray:
        return self.levels[2:]

    def workloads(self, buffer: float) -> Workloads:
        return Workloads(self.levels[:-2], self.levels[1:-1], self.levels[2:], buffer)


class FluidSource(Protocol):
    def next_block(self, slots: int) -> Slots: ...


def input_noise(seed: int, stream: int) -> np.random.Generator:
    """One standard normal a slot, so that all variants of a queue have common random numbers."""
    return generator(seed, stream, "fluid input")


def first_levels(slot: Slot) -> list[float]:
    """A queue that starts empty counts as having just run dry."""
    return [slot.buffer, slot.first_level]


class CompiledFluid:
    def __init__(self, queue: FluidQueue, seed: int, stream: int = 0) -> None:
        self._slot, self._noise = Slot.of(queue), input_noise(seed, stream)
        self._last_levels = first_levels(self._slot)

    def next_block(self, slots: int) -> Slots:
        block = Slots(self._noise.standard_normal(slots), np.empty(slots), np.empty(slots + 2))
        block.levels[:2], slot = self._last_levels, self._slot
        _fill(block, slot.mean, slot.deviation, slot.drain, slot.buffer)
        self._last_levels = block.levels[-2:].tolist()
        return block


@kernel
def _fill(block: Slots, mean: float, deviation: float, drain: float, buffer: float) -> None:
    """Lindley's recursion. `block.arrived` comes in holding standard normals."""
    level = block.levels[1]
    for index in range(len(block.arrived)):
        block.arrived[index] = arrived = mean + deviation * block.arrived[index]
        gain = arrived - drain
        block.lost[index] = max(gain - (buffer - level), 0.0)
        block.levels[index + 2] = level = min(max(level + gain, 0.0), buffer)
