"""Trials worked out from their definition: each side is replayed alone, in a plain simulator.

It shares no code with the engines or the detector. Times are whole ticks, so that ties are exact.
"""

import heapq
import math
from collections import defaultdict, deque
from typing import NamedTuple

from detectors.events import unpack

COMPLETING, ROUTING, ARRIVING = range(3)


def ticks(time):
    return round(time * 1e7)


class Customer(NamedTuple):
    number: int
    arrival: int
    visits: list
    """[node, service time]; the time is infinite if the trace does not show it."""
    follows: bool = False
    """Whether it came in one batch with the customer before."""


class Moment(NamedTuple):
    time: float
    present: dict
    """The number at each node, counting one who is being lost."""
    last_to_arrive: int


class Trial(NamedTuple):
    first: int
    succeeded: bool
    next_arrival: int
    """The first customer to come after it ended."""


def customers_in(block, layout):
    customers, started = [], {}
    for event in unpack(block, layout):
        if event.kind == "enter":
            customers.append(Customer(event.customer, ticks(event.time), []))
        elif event.kind in ("join", "lost"):
            customers[event.customer].visits.append([event.node, math.inf])
        elif event.kind == "start":
            started[event.customer] = ticks(event.time)
        elif event.kind == "leave":
            customers[event.customer].visits[-1][1] = ticks(event.time) - started[event.customer]
    return customers


def alone(network, customers):
    """Yield the state after each event of these customers, in an otherwise empty network."""
    pending = [(customer.arrival, ARRIVING, customer, 0) for customer in customers]
    present, queues, last = dict.fromkeys(network.nodes, 0), defaultdict(deque), -1
    while pending:
        now, phase, customer, step = heapq.heappop(pending)
        if step == len(customer.visits):
            continue
        name, service = customer.visits[step]
        node, lost = network.nodes[name], False
        if phase == COMPLETING:
            present[name] -= 1
            heapq.heappush(pending, (now, ROUTING, customer, step + 1))
            if queues[name]:
                waiter, its_step = queues[name].popleft()
                done = now + waiter.visits[its_step][1]
                heapq.heappush(pending, (done, COMPLETING, waiter, its_step))
        elif not (lost := present[name] == node.capacity):
            present[name] += 1
            if present[name] <= node.servers:
                heapq.heappush(pending, (now + service, COMPLETING, customer, step))
            else:
                queues[name].append((customer, step))
        last = customer.number if phase == ARRIVING else last
        if lost:
            yield Moment(now, present | {name: present[name] + 1}, last)
        yield Moment(now, dict(present), last)


class Referee:
    def __init__(self, network, barrier, customers, alone=alone):
        self.network, self.customers, self.alone = network, customers, alone
        self.horizon = ticks(barrier.horizon)
        self.offsets = {
            name: [ticks(offset) for offset in barrier.offsets.get(name, ())]
            for name, node in network.nodes.items()
            if math.isfinite(node.servers)
        }

    def trials(self, restart_node):
        """Those that begin a horizon before the last arrival."""
        free_from = 0
        for customer in self.customers:
            if customer.arrival + self.horizon >= self.customers[-1].arrival:
                return
            starts = customer.number >= free_from and not customer.follows
            if starts and restart_node in (None, customer.visits[0][0]):
                trial = self.trial(customer)
                free_from = trial.next_arrival
                yield trial

    def trial(self, first):
        ends = [self.old_breach(first), self.new_breach(first)]
        ends = [end for end in ends if end is not None]
        horizon = self.next_arrival(first, first.arrival + self.horizon)
        return Trial(first.number, not ends, min(ends, default=horizon))

    def next_arrival(self, first, time):
        return next(c.number for c in self.customers[first.number + 1 :] if c.arrival >= time)

    def servers_of_old(self, name, since):
        return sum(offset > since for offset in self.offsets[name])

    def old_breach(self, first):
        """The first arrival after the old, left alone, break the barrier; None if they do not."""
        moments = list(self.alone(self.network, self.customers[: first.number]))
        start, end = first.arrival, first.arrival + self.horizon
        offsets = {self.horizon, *(each for node in self.offsets.values() for each in node)}
        # The start comes after the old's events at its time, and an offset before those at its.
        checks = [(start, _state(moments, start + 1))]
        checks += [(start + each, _state(moments, start + max(each, 1))) for each in offsets]
        checks += [(m.time, m.present) for m in moments if start < m.time < end]
        for time, present in sorted(checks, key=lambda check: check[0]):
            crowded = any(
                present.get(name, 0) > self.servers_of_old(name, time - start) < node.servers
                for name, node in self.network.nodes.items()
                if name in self.offsets
            )
            if crowded or (time == end and any(present.values())):
                return self.next_arrival(first, time)
        return None

    def new_breach(self, first):
        """The same for the new, whose limits only ever loosen."""
        for moment in self.alone(self.network, self.customers[first.number :]):
            since = moment.time - first.arrival
            if since >= self.horizon:
                break
            for name in self.offsets:
                kept = self.servers_of_old(name, since)
                if kept and moment.present[name] > self.network.nodes[name].servers - kept:
                    return moment.last_to_arrive + 1
        return None


def _state(moments, time):
    """Just before this time."""
    return next((moment.present for moment in reversed(moments) if moment.time < time), {})
