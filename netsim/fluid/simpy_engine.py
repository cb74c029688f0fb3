"""The fluid queue as a SimPy process."""

import itertools
from collections.abc import Callable, Generator
from typing import Any

import numpy as np
import simpy

from netsim.fluid.engine import Slots, first_levels, input_noise
from netsim.model.fluid import FluidQueue, Slot

_AT_ONCE = 4096


class FluidProcess:
    """Runs a fluid queue in a SimPy Environment, from now on, and notes each slot as it ends.

    With a `sink` it hands the slots on, a block at a time, so that they do not pile up.
    """

    def __init__(
        self,
        env: simpy.Environment,
        queue: FluidQueue,
        seed: int,
        stream: int = 0,
        sink: Callable[[Slots], object] | None = None,
    ) -> None:
        self.env, self.queue, self.seed, self.stream = env, queue, seed, stream
        self._slot, self._sink = Slot.of(queue), sink
        self._arrived: list[float] = []
        self._lost: list[float] = []
        self._levels = first_levels(self._slot)
        env.process(self._run(env.now))

    @property
    def workload(self) -> float:
        """At the end of the latest slot."""
        return self._levels[-1]

    @property
    def pending(self) -> int:
        """How many slots `take_block` would give."""
        return len(self._arrived)

    def take_block(self) -> Slots:
        """The slots that have ended since the last call."""
        block = Slots(np.array(self._arrived), np.array(self._lost), np.array(self._levels))
        self._arrived, self._lost, self._levels = [], [], self._levels[-2:]
        return block

    def _run(self, origin: float) -> Generator[simpy.Event, Any, None]:
        env, slot, noise = self.env, self._slot, input_noise(self.seed, self.stream)
        chunks = iter(lambda: noise.standard_normal(_AT_ONCE).tolist(), None)
        for number, normal in enumerate(itertools.chain.from_iterable(chunks), start=1):
            # From the origin, so that rounding does not add up.
            yield env.timeout(max(origin + number * self.queue.step - env.now, 0))
            arrived = slot.mean + slot.deviation * normal
            level, gain = self.workload, arrived - slot.drain
            self._arrived.append(arrived)
            self._lost.append(max(gain - (slot.buffer - level), 0.0))
            self._levels.append(min(max(level + gain, 0.0), slot.buffer))
            if self._sink is not None and self.pending >= _AT_ONCE:
                self._sink(self.take_block())


class SimpyFluid:
    """The process in an Environment of its own, run a block at a time."""

    def __init__(self, queue: FluidQueue, seed: int, stream: int = 0) -> None:
        self._process = FluidProcess(simpy.Environment(), queue, seed, stream)
        self._slots = 0

    def next_block(self, slots: int) -> Slots:
        while self._process.pending < slots:
            self._process.env.step()
        self._slots += slots
        return self._process.take_block()

    def __reduce__(self) -> tuple[Any, ...]:
        """Generators cannot be pickled, so a copy runs up to the same slot."""
        process = self._process
        return SimpyFluid, (process.queue, process.seed, process.stream), self._slots

    def __setstate__(self, slots: int) -> None:
        while self._slots < slots:
            self.next_block(min(slots - self._slots, _AT_ONCE))
