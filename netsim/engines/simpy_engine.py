"""The SimPy engine: a process for each arrival stream, and one for each customer."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field
from itertools import chain, count, repeat
from typing import Any

import numpy as np
import simpy
from simpy.events import NORMAL

from detectors.events import ENTER, EXIT, JOIN, LEAVE, LOST, START, Block
from detectors.linking import Linker
from netsim.engines.random_streams import OUT, Draws, NetworkDraws, NodeDraws
from netsim.engines.source import ARRIVING, COMPLETING, ROUTING, overcrowded
from netsim.model.checks import MOST_INSIDE
from netsim.model.network import Network, Node

Steps = Generator[simpy.Event, Any, None]
_ROWS_TO_SINK = 1 << 14


def _one_by_one(draws: Draws | None) -> Iterator[float]:
    return chain.from_iterable(draws.chunk().tolist() for _ in count()) if draws else iter(())


def _destinations(draws: NodeDraws) -> Iterator[int]:
    if (choices := draws.choices) is None:
        return repeat(draws.destinations[0])
    routes = (np.searchsorted(draws.thresholds, choices.chunk(), "right") for _ in count())
    return chain.from_iterable(np.take(draws.destinations, each).tolist() for each in routes)


class _Station:
    def __init__(self, index: int, node: Node, draws: NodeDraws) -> None:
        self.index, self.servers, self.capacity = index, node.servers, node.capacity
        self.is_entry = draws.interarrivals is not None
        self.services = _one_by_one(draws.services)
        self.interarrivals = _one_by_one(draws.interarrivals)
        self.destinations = _destinations(draws)
        self.present = 0
        self.waiting: deque[tuple[int, simpy.Event]] = deque()


@dataclass
class NetworkProcesses:
    """Runs a network in a SimPy Environment, from now on, and notes what happens in `events`.

    With a `sink`, the events are passed to it from time to time, so that they do not pile up.
    """

    env: simpy.Environment
    network: Network
    seed: int
    stream: int = 0
    sink: Callable[[Block], object] | None = None
    events: list[float] = field(default_factory=list)
    """Four values for each."""

    def __post_init__(self) -> None:
        draws = NetworkDraws(self.network, self.seed, self.stream)
        self._origin, self._ticks_per_unit = self.env.now, draws.ticks_per_unit
        self._entered = self._inside = 0
        self._linker = Linker()
        self.stations = [
            _Station(index, node, draws.nodes[index])
            for index, node in enumerate(self.network.nodes.values())
        ]
        for station in self.stations:
            if station.is_entry:
                self.env.process(self._arrivals(station))

    def take_block(self) -> Block:
        """The events since the last call."""
        block = self._linker.link_flat(self.events)
        self.events.clear()
        return block

    def _arrivals(self, station: _Station) -> Steps:
        ticks = 0.0
        for interarrival in station.interarrivals:
            ticks += interarrival
            yield self._fire(self.env.event(), ticks, ARRIVING, station.index)
            if self._inside >= MOST_INSIDE:
                raise overcrowded(self.network, [each.present for each in self.stations])
            if self.sink and len(self.events) >= 4 * _ROWS_TO_SINK:
                self.sink(self.take_block())
            self.env.process(self._customer(self._entered, station, ticks))
            self._entered += 1

    def _customer(self, number: int, station: _Station, ticks: float) -> Steps:
        env, note, entering = self.env, self.events.extend, ENTER
        self._inside += 1
        while station.present != station.capacity:
            served = env.event()
            station.present += 1
            if station.present <= station.servers:
                self._serve(station, number, served, ticks, entering | JOIN | START)
            else:
                note((env.now, number, station.index, entering | JOIN))
                station.waiting.append((number, served))
            ticks, entering = (yield served), 0

            now = env.now
            note((now, number, station.index, LEAVE))
            station.present -= 1
            if station.waiting:
                self._serve(station, *station.waiting.popleft(), ticks, START)
            if env.peek() == now:
                yield self._fire(env.event(), ticks, ROUTING, number)
            destination = next(station.destinations)
            if destination == OUT:
                note((now, number, station.index, EXIT))
                break
            station = self.stations[destination]
        else:
            note((env.now, number, station.index, entering | LOST | EXIT))
        self._inside -= 1

    def _serve(
        self, station: _Station, number: int, served: simpy.Event, ticks: float, kind: int
    ) -> None:
        self.events.extend((self.env.now, number, station.index, kind))
        self._fire(served, ticks + next(station.services), COMPLETING, number)

    def _fire(self, event: simpy.Event, ticks: float, phase: int, order: int) -> simpy.Event:
        """Schedule the event at exactly this tick, in its turn within the instant."""
        now, time = self.env.now, self._origin + ticks / self._ticks_per_unit
        delay = time - now
        if now + delay == time:
            # As `Timeout` does it, which takes no priority.
            event._ok, event._value = True, ticks
            self.env.schedule(event, NORMAL + (phase << 48) + order, delay)  # type: ignore[arg-type]
        else:
            # SimPy takes delays, and this one would round; from nearer by it is exact.
            def try_again(_: simpy.Event) -> None:
                self._fire(event, ticks, phase, order)

            self.env.timeout(0.75 * delay).callbacks.append(try_again)
        return event


class SimpyNetwork:
    """The processes in an Environment of their own, run a block at a time."""

    def __init__(self, network: Network, seed: int, stream: int = 0) -> None:
        self._processes = NetworkProcesses(simpy.Environment(), network, seed, stream)
        self._rows = 0

    def next_block(self, rows: int) -> Block:
        events, step = self._processes.events, self._processes.env.step
        while len(events) < 4 * rows:
            step()
        self._rows += len(events) // 4
        return self._processes.take_block()

    def __reduce__(self) -> tuple[Any, ...]:
        """Generators cannot be pickled, so a copy runs up to the same event."""
        run = self._processes
        return SimpyNetwork, (run.network, run.seed, run.stream), self._rows

    def __setstate__(self, rows: int) -> None:
        while self._rows < rows:
            self.next_block(min(rows - self._rows, 1 << 14))
