"""The SimPy processes of a network of FIFO nodes, with one class and no time of day.

They give the same events as the general ones, in less than half of the time.
"""

from collections import deque

from simpy import Event

from detectors.events import ENTER, EXIT, JOIN, LEAVE, LOST, START
from netsim.engines.inputs import OUT, SourceInputs
from netsim.engines.simpy_processes import NetworkProcesses, Steps
from netsim.engines.source import ARRIVING, COMPLETING, ROUTING


class FifoProcesses(NetworkProcesses):
    def _begin(self) -> None:
        stages = self._inputs.stages
        self._queues: list[deque[tuple[int, Event]]] = [deque() for _ in stages]
        self._services = [self._draws(stage.services) for stage in stages]
        self._routes = [self._picks(stage.routing) for stage in stages]
        super()._begin()

    def _arrivals(self, source: SourceInputs, order: int) -> Steps:
        fire, env, ticks = self.clock.fire, self.clock.env, 0.0
        for gap in self._draws(source.times):
            ticks += gap
            yield fire(Event(env), ticks, ARRIVING, order)
            env.process(self._visits(self._count_in(), source.node, ticks))

    def _visits(self, number: int, node: int, ticks: float) -> Steps:
        clock, env, entering = self.clock, self.clock.env, ENTER
        log, origin, per_unit = clock.events.extend, clock.origin, clock.ticks_per_unit
        time = origin + ticks / per_unit
        while (station := self.stations[node]).present < station.capacity:
            served, queue, services = Event(env), self._queues[node], self._services[node]
            station.present += 1
            if station.present <= station.servers:
                log((time, number, node, entering | JOIN | START))
                clock.fire(served, ticks + next(services), COMPLETING, number)
            else:
                log((time, number, node, entering | JOIN))
                queue.append((number, served))
            ticks, _ = yield served

            time, entering = origin + ticks / per_unit, 0
            log((time, number, node, LEAVE))
            station.present -= 1
            if queue:
                head, served = queue.popleft()
                log((time, head, node, START))
                clock.fire(served, ticks + next(services), COMPLETING, head)
            if env.peek() == env.now:
                yield clock.at(ticks, ROUTING, number)
            if (onward := next(self._routes[node])) == OUT:
                log((time, number, node, EXIT))
                break
            node = onward
        else:
            log((time, number, node, entering | LOST | EXIT))
        self._inside -= 1
