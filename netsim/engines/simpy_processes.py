"""A network with any features: a SimPy process for each source, customer and the timetable."""

import math
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from functools import cache, partial
from itertools import chain, count, repeat
from typing import Any

import simpy

from detectors.events import (
    BALK,
    BLOCKED,
    CLOSE,
    CONTACT,
    DUTY,
    END,
    ENTER,
    EXIT,
    IN_BATCH,
    LOST,
    NOWHERE,
    OPEN,
    OUT_OF_TURN,
    Block,
)
from detectors.linking import of_class
from netsim.engines.arrival_times import ArrivalTimes
from netsim.engines.inputs import (
    CLOSING,
    DISPATCHED,
    NO_CLASS,
    OUT,
    Choice,
    NetworkInputs,
    SourceInputs,
    StageInputs,
)
from netsim.engines.simpy_clock import Clock
from netsim.engines.simpy_stations import Customer, SharedStation, Station
from netsim.engines.source import (
    ARRIVING,
    BATCHING,
    RENEGING,
    ROUTING,
    SETTLING,
    SHIFTING,
    check_for_deadlock,
    overcrowded,
)
from netsim.model.checks import MOST_INSIDE

Steps = Generator[simpy.Event, Any, Any]
_ROWS_TO_SINK = 1 << 14


def _one_by_one(draws: Any) -> Iterator[float]:
    return chain.from_iterable(draws.chunk().tolist() for _ in count())


def _outcomes(draws: Callable[[Any], Iterator[float]], choice: Choice) -> Iterator[int]:
    if not choice.thresholds:
        return repeat(choice.outcomes[0])
    places = map(partial(bisect_right, choice.thresholds), draws(choice.draws))
    return map(choice.outcomes.__getitem__, places)


class NetworkProcesses:
    """Runs a network in a SimPy Environment, from now on. Its `clock` logs what happens.

    With a `sink`, the events are passed to it from time to time, so that they do not pile up.
    """

    def __init__(
        self, inputs: NetworkInputs, clock: Clock, sink: Callable[[Block], object] | None = None
    ) -> None:
        self._inputs, self.clock, self._sink = inputs, clock, sink
        self.network = network = inputs.network
        self._draws = cache(_one_by_one)
        self._picks = cache(partial(_outcomes, self._draws))
        self._turns: dict[Choice, int] = {}
        self._entered = self._inside = 0
        self.stations = [
            (SharedStation if node.discipline == "ps" else Station)(clock, index, node)
            for index, node in enumerate(network.nodes.values())
        ]
        self._may_block = [name in network._traffic.blocking for name in network.nodes]
        self._begin()

    def _begin(self) -> None:
        self._is_closed = False
        self._turns.clear()
        if self.network.closes:
            self.clock.log(0, NOWHERE, OPEN)
        if self._inputs.timetable:
            self.clock.env.process(self._timetable())
        for order, source in enumerate(self._inputs.sources):
            self.clock.env.process(self._arrivals(source, order))

    @property
    def is_day_over(self) -> bool:
        return self._is_closed and not self._inside

    def begin_day(self) -> None:
        """Each replication has an Environment of its own."""
        self.clock.log(0, NOWHERE, END)
        self.clock.restart(simpy.Environment())
        self._begin()

    def check_for_deadlock(self) -> None:
        bound_for = defaultdict(list)
        for station in self.stations:
            for _, origin in station.bound_here:
                bound_for[origin.index].append(station.index)
        if bound_for and not any(station.is_unsettled for station in self.stations):
            timed = (
                s for s in self.stations if any(c.wakeup.triggered for c in s.waiting.values())
            )
            present = [station.present for station in self.stations]
            last = [max(s.servers, s.busy) for s in self.stations] if self._is_closed else None
            check_for_deadlock(self.network, present, last, bound_for, {s.index for s in timed})

    def _pick(self, choice: Choice) -> int:
        return next(self._picks(choice))

    def _stage(self, node: int, customer_class: int) -> StageInputs:
        return self._inputs.stages[node * self._inputs.classes + customer_class]

    def _timetable(self) -> Steps:
        clock, period = self.clock, 0 if self.network.closes else self._inputs.day
        for lap in count():
            for time, node, servers in self._inputs.timetable:
                clock.now, _ = yield clock.at(lap * period + time, SHIFTING, 0)
                if node == CLOSING:
                    self._is_closed = True
                    clock.log(0, NOWHERE, CLOSE)
                    return
                clock.log(servers, node, DUTY)
                self.stations[node].staff(servers)
                self._settle_if_needed(self.stations[node])

    def _arrivals(self, source: SourceInputs, order: int) -> Steps:
        clock, ticks = self.clock, 0.0
        for drawn in [0.0] if source.times is None else self._draws(source.times):
            ticks = drawn if isinstance(source.times, ArrivalTimes) else ticks + drawn
            if math.isinf(ticks):
                return
            clock.now, _ = yield clock.at(ticks, BATCHING if source.population else ARRIVING, order)
            if (customer_class := self._pick(source.classes)) == NO_CLASS:
                continue
            size = source.population or self._pick(self._stage(source.node, customer_class).batch)
            for member in range(size):
                if member:
                    yield clock.at(ticks, BATCHING, order)
                self._admit(source, customer_class, IN_BATCH if member else 0)

    def _count_in(self) -> int:
        """Returns the newcomer's number."""
        if self._inside >= MOST_INSIDE:
            raise overcrowded(self.network, [each.present for each in self.stations])
        if self._sink and len(self.clock.events) >= 4 * _ROWS_TO_SINK:
            self._sink(self.clock.take_block())
        self._entered, self._inside = self._entered + 1, self._inside + 1
        return self._entered - 1

    def _admit(self, source: SourceInputs, customer_class: int, kind: int) -> None:
        env, home = self.clock.env, source.node if source.population else None
        customer = Customer(self._count_in(), customer_class, home, env.event())
        kind |= ENTER | OUT_OF_TURN * any(self._turns.values())
        env.process(self._customer(customer, self.stations[source.node], kind))

    def _customer(self, customer: Customer, station: Station, kind: int) -> Steps:
        clock = self.clock
        while self._join(customer, station, kind):
            clock.now, phase = yield customer.wakeup
            if phase == RENEGING:
                station.renege(customer)
                self._settle_if_needed(station)
            destination = OUT if phase == RENEGING else (yield from self._leave(customer, station))
            kind = 0
            if destination != OUT:
                stage = self._stage(station.index, customer.of_class)
                customer.of_class = self._pick(stage.next_class)
            if destination in (OUT, customer.home):
                clock.log(customer.number, station.index, EXIT)
                if destination == OUT:
                    break
                customer.number, self._entered, kind = self._entered, self._entered + 1, ENTER
            station = self.stations[destination]
        self._inside -= 1

    def _join(self, customer: Customer, station: Station, kind: int) -> bool:
        """Returns whether it stays."""
        stage = self._stage(station.index, customer.of_class)
        customer.service = customer.remaining = self._service(stage, station)
        patience = next(self._draws(stage.patience)) if stage.patience else None
        kind += of_class(customer.of_class)
        # One who comes straight back to a node that blocks joins before that node can settle.
        is_head_due = station.is_unsettled and station.can_serve()
        if is_head_due and (stage.balking or station.could_be_overtaken(stage.priority)):
            station.serve_head()
        is_full = station.present >= station.capacity
        if is_full or self._balks(stage, station):
            kind |= LOST | EXIT | BALK * (not is_full)
            self.clock.log(customer.number, station.index, kind)
            self._settle_if_needed(station)
            return False
        customer.priority, customer.has_started = stage.priority, False
        customer.wakeup = self.clock.env.event()
        station.join(customer, kind, patience, stage.order and self._draws(stage.order))
        self._settle_if_needed(station)
        return True

    def _balks(self, stage: StageInputs, station: Station) -> bool:
        if not stage.balking or (waiting := station.queue_seen) is None:
            return False
        return bool(self._pick(stage.balking[min(waiting, len(stage.balking) - 1)]))

    def _service(self, stage: StageInputs, station: Station) -> float:
        # Like the kernel, draw a service for a lost customer only in a network with features.
        if station.present >= station.capacity and not self._inputs.has_features:
            return 0.0
        return next(self._draws(stage.services))

    def _leave(self, customer: Customer, station: Station) -> Steps:
        """From the end of a service until its server is free. Returns the destination."""
        clock, destination = self.clock, None
        station.end_service(customer)
        if self._may_block[station.index]:
            destination = self._next_node(customer, station)
        if destination == DISPATCHED:
            yield clock.at(clock.now, ROUTING, customer.number)
            destination = self._shortest(customer, station, held=station.index)
        onward = None if destination in (None, OUT) else self.stations[destination or 0]
        needs_room = onward is not None and onward.node.when_full == "block"
        if not needs_room:
            station.vacate(customer)
            self._settle_if_needed(station)
        if clock.env.peek() == clock.env.now:
            yield clock.at(clock.now, ROUTING, customer.number)
        if onward is not None and needs_room:
            is_held = onward.present >= onward.capacity and onward is not station
            if is_held:
                clock.log(customer.number, station.index, BLOCKED)
                clock.log(customer.number, onward.index, CONTACT)
                onward.bound_here.append((customer, station))
                customer.wakeup = clock.env.event()
                self._settle_if_needed(station)  # A pre-emption may have waited for this server.
                yield customer.wakeup
            station.vacate(customer, BLOCKED * is_held)
            self._settle_if_needed(station)
        if destination is None:
            destination = self._next_node(customer, station)
        return self._shortest(customer, station) if destination == DISPATCHED else destination

    def _next_node(self, customer: Customer, station: Station) -> int:
        """Or DISPATCHED, for the shortest queue, which is chosen only as the customer moves."""
        stage = self._stage(station.index, customer.of_class)
        destination = self._pick(stage.routing)
        if destination != DISPATCHED or station.node.dispatch == "shortest":
            return destination
        turn = self._turns.get(stage.candidates, 0)
        self._turns[stage.candidates] = (turn + 1) % len(stage.candidates.outcomes)
        return stage.candidates.outcomes[turn]

    def _shortest(self, customer: Customer, station: Station, held: int | None = None) -> int:
        """`held` is the node whose server it still has, where it does not count itself."""
        candidates = self._stage(station.index, customer.of_class).candidates
        present = {i: self.stations[i].present - (i == held) for i in candidates.outcomes}
        for index in present:
            self.clock.log(customer.number, index, CONTACT)
        fewest = min(present.values())
        ties = [index for index in present if present[index] == fewest]
        return ties[int(next(self._draws(candidates.draws)) * len(ties))]

    def _settle_if_needed(self, station: Station) -> None:
        if not station.is_unsettled and (station.can_serve() or station.can_release()):
            station.is_unsettled = True
            due = self.clock.at(self.clock.now, SETTLING, station.index)
            due.callbacks.append(lambda _: self._settle(station))

    def _settle(self, station: Station) -> None:
        station.is_unsettled = False
        if station.can_serve():
            station.serve_head()
            self._settle_if_needed(station)
        elif station.can_release():
            station.bound_here.popleft()[0].wakeup.succeed()
