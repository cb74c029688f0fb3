"""The SimPy engine."""

from collections.abc import Callable
from typing import Any

import simpy
from simpy.core import EmptySchedule

from detectors.events import Block
from netsim.engines.inputs import NetworkInputs
from netsim.engines.simpy_clock import Clock
from netsim.engines.simpy_fifo import FifoProcesses
from netsim.engines.simpy_processes import NetworkProcesses
from netsim.model.network import Network


def start_processes(
    inputs: NetworkInputs, clock: Clock, sink: Callable[[Block], object] | None = None
) -> NetworkProcesses:
    is_plain = not (inputs.has_features or inputs.day)
    return (FifoProcesses if is_plain else NetworkProcesses)(inputs, clock, sink)


class SimpyNetwork:
    """The processes in an Environment of their own, run a block at a time."""

    def __init__(self, network: Network, seed: int, stream: int = 0) -> None:
        self._arguments, inputs = (network, seed, stream), NetworkInputs(network, seed, stream)
        self._clock = Clock(simpy.Environment(), inputs.ticks_per_unit, scale=1.0)
        self._processes, self._rows = start_processes(inputs, self._clock), 0

    def next_block(self, rows: int) -> Block:
        clock, processes = self._clock, self._processes
        events, wanted, step = clock.events, 4 * rows, clock.env.step
        while len(events) < wanted:
            try:
                step()
            except EmptySchedule:
                if not processes.is_day_over:
                    break
                processes.begin_day()
                step = clock.env.step
        processes.check_for_deadlock()
        self._rows += len(clock.events) // 4
        return clock.take_block()

    def __reduce__(self) -> tuple[Any, ...]:
        """Generators cannot be pickled, so a copy runs up to the same event."""
        return SimpyNetwork, self._arguments, self._rows

    def __setstate__(self, rows: int) -> None:
        while self._rows < rows:
            self.next_block(min(rows - self._rows, 1 << 14))
