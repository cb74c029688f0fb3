"""The nodes of the SimPy engine: who waits, who is served, and who is blocked."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any, Protocol

import simpy
from sortedcontainers import SortedDict

from detectors.events import CONTACT, DEFERRED, JOIN, LEAVE, RENEGE, RESUME, START, SUSPEND
from netsim.engines.source import COMPLETING, NEGLIGIBLE, RENEGING
from netsim.model.node import Node


@dataclass(eq=False, slots=True)
class Customer:
    number: int
    of_class: int
    home: int | None
    """The node at which one of a population starts each sojourn."""
    wakeup: simpy.Event
    """What its process waits for. Its value is the phase in which it comes."""
    priority: float = 0.0
    service: float = 0.0
    remaining: float = 0.0
    due: float = 0.0
    has_started: bool = False
    key: Any = None
    """Its place among those waiting, or those in service."""
    missed_before: float = 0.0
    """Under processor sharing, the station's total of service lost when this customer joined."""


class Run(Protocol):
    """What a station needs of the run. Times are in ticks."""

    now: float

    def log(self, customer: int, node: int, kind: int) -> None: ...

    def log_wait(self, customer: int, node: int, wait: float) -> None: ...

    def wake(self, customer: Customer, ticks: float, phase: int) -> None: ...

    def cancel(self, customer: Customer) -> None: ...


class Station:
    """A queue in order of priority and discipline, and its servers."""

    def __init__(self, run: Run, index: int, node: Node) -> None:
        self._run, self.index, self.node = run, index, node
        self.servers, self.capacity = node._most_servers, node.capacity or math.inf
        self.present = self.busy = self._sequence = 0
        self.is_unsettled = False
        self.waiting: Any = SortedDict()
        self._serving: Any = SortedDict()
        self._last_served: dict[float, float] = {}
        """By priority, its place in the queue. In random order a newcomer's place is this plus a
        unit exponential, so that all who wait are equally likely to be next."""
        self._preempts = node.preemption != "none"
        self.bound_here: deque[tuple[Customer, Station]] = deque()

    @property
    def queue_seen(self) -> int | None:
        """The number waiting if every server is busy, and otherwise None."""
        return self.present - self.busy if self.busy >= self.servers else None

    def join(self, customer: Customer, kind: int, patience: float | None, order: Any) -> None:
        self.present += 1
        if self.busy < self.servers and not self.waiting:
            self._start(customer, kind | JOIN)
            return
        self._run.log(customer.number, self.index, kind | JOIN)
        self._sequence += 1
        place: float = -self._sequence if self.node.discipline == "lifo" else self._sequence
        if self.node.discipline == "random":
            place = self._last_served.get(customer.priority, 0) + next(order)
        self._enqueue(customer, place)
        if patience is not None:
            self._run.wake(customer, self._run.now + patience, RENEGING)

    def renege(self, customer: Customer) -> None:
        del self.waiting[customer.key]
        self.present -= 1
        self._run.log(customer.number, self.index, RENEGE)

    def end_service(self, customer: Customer) -> None:
        if self._preempts:
            del self._serving[customer.key]
            self._run.log(customer.number, self.index, DEFERRED)

    def vacate(self, customer: Customer, kind: int = 0) -> None:
        self._run.log(customer.number, self.index, LEAVE | kind)
        self.present, self.busy = self.present - 1, self.busy - 1

    def staff(self, servers: int) -> None:
        self.servers = servers

    def can_serve(self) -> bool:
        if not self.waiting or self.busy > self.servers:
            return False
        if self.busy < self.servers:
            return True
        if not self._serving or self.waiting.keys()[0][0] >= self._serving.keys()[-1][0]:
            return False
        # Services that end in this instant do so before anybody is pre-empted.
        return not any(c.due == self._run.now and c.remaining for c in self._serving.values())

    def could_be_overtaken(self, priority: float) -> bool:
        """Whether a newcomer could go ahead of the head of the queue, other than by pre-emption."""
        outranks = priority < self.waiting.keys()[0][0]
        return self.node.discipline != "fifo" or (outranks and not self._preempts)

    def can_release(self) -> bool:
        return bool(self.bound_here) and self.present < self.capacity

    def serve_head(self) -> None:
        if self.busy == self.servers:
            self._suspend(self._serving.popitem()[1])
        (priority, place, _), customer = self.waiting.popitem(0)
        if not customer.has_started:
            self._last_served[priority] = place
        self._run.cancel(customer)
        self._start(customer, 0)

    def _enqueue(self, customer: Customer, place: float) -> None:
        customer.key = customer.priority, place, customer.number
        self.waiting[customer.key] = customer

    def _start(self, customer: Customer, kind: int) -> None:
        self.busy += 1
        kind |= RESUME if customer.has_started else START | DEFERRED * self._preempts
        self._run.log(customer.number, self.index, kind)
        customer.has_started, customer.due = True, self._run.now + customer.remaining
        self._run.wake(customer, customer.due, COMPLETING)
        if self._preempts:
            self._sequence += 1
            customer.key = customer.priority, self._sequence
            self._serving[customer.key] = customer

    def _suspend(self, victim: Customer) -> None:
        restarts = self.node.preemption == "restart"
        victim.remaining = victim.service if restarts else victim.due - self._run.now
        self._run.cancel(victim)
        self._run.log(victim.number, self.index, SUSPEND)
        self.busy, self._sequence = self.busy - 1, self._sequence + 1
        self._enqueue(victim, -(2.0**52) - self._sequence)


class SharedStation(Station):
    """Processor sharing. Each is done when the service attained here reaches its own level."""

    _attained = _missed = _updated = 0.0

    @property
    def queue_seen(self) -> int | None:
        return int(self.present - self.servers) if self.present >= self.servers else None

    def join(self, customer: Customer, kind: int, patience: float | None, order: Any) -> None:
        self._pause()
        self.present += 1
        customer.key = self._attained + customer.service, customer.number
        customer.missed_before, self._serving[customer.key] = self._missed, customer
        self._run.log(customer.number, self.index, kind | JOIN | START | DEFERRED)
        if self.present > self.servers:
            self._run.log(customer.number, self.index, CONTACT)
        self._resume()

    def end_service(self, customer: Customer) -> None:
        self._pause()
        self._attained = max(self._attained, customer.key[0])
        del self._serving[customer.key]
        self._run.log_wait(customer.number, self.index, self._missed - customer.missed_before)

    def vacate(self, customer: Customer, kind: int = 0) -> None:
        self._run.log(customer.number, self.index, LEAVE)
        self.present -= 1
        self._resume()

    def staff(self, servers: int) -> None:
        self._pause()
        self.servers = servers
        self._resume()

    @property
    def _speed(self) -> float:
        return min(1.0, self.servers / self.present)

    def _pause(self) -> None:
        span, self._updated = self._run.now - self._updated, self._run.now
        if self._serving:
            self._attained += span * self._speed
            self._missed += span * (1 - self._speed)
            self._run.cancel(self._serving.values()[0])
        else:
            self._attained = self._missed = 0.0

    def _resume(self) -> None:
        if not self._serving:
            return
        (level, _), first = self._serving.peekitem(0)
        left, received = max(level - self._attained, 0), self._attained - (level - first.service)
        if self.servers:
            self._run.wake(first, self._run.now + left / self._speed, COMPLETING)
        elif left < NEGLIGIBLE * received:  # It ends just as the last server leaves.
            self._run.wake(first, self._run.now, COMPLETING)
