"""Listen to Resources.

Each request is followed by its identity, never by a Resource's counts. Those show no user just
after a release although others wait, and a release may be of a request that was never granted.
"""

import sys
from collections.abc import Callable, Iterator
from types import MethodType
from typing import Any

from simpy import Environment, Resource
from simpy.events import Interruption
from simpy.resources.resource import Preempted, PriorityResource, Release, Request

from detectors.events import DUTY, JOIN, LEAVE, LOST, PREEMPTED, RENEGE, RESUME, START, SUSPEND
from netsim.external.simpy.listeners.customers import DEPARTED, Customer, Customers
from netsim.external.simpy.listeners.hooks import Hook, unhook_cancel
from netsim.external.simpy.listeners.labels import Labels
from netsim.external.simpy.listeners.waiting import waiter
from netsim.external.simpy.runs.trace import Trace


class Station:
    """One Resource, and its open requests."""

    __slots__ = (
        "cancel", "capacity", "hooks", "is_plain", "node", "pooled", "resource", "resuming",
        "serving", "suspended", "waiting",
    )  # fmt: skip
    cancel: Callable[[Request], None]

    def __init__(self, resource: Resource, node: int, pooled: bool, is_plain: bool) -> None:
        self.resource, self.node, self.pooled = resource, node, pooled
        self.capacity, self.is_plain = resource.capacity, is_plain
        self.hooks: list[Hook] = []
        self.waiting: dict[Request, Customer] = {}
        self.serving: dict[Request, Customer] = {}
        self.suspended: dict[Customer, list[int]] = {}
        """Those who were pre-empted and have not asked again, with the places of those rows."""
        self.resuming: set[Request] = set()


class Resources:
    """`discover` is called with a Resource that is not known, and any request being granted."""

    def __init__(
        self,
        env: Environment,
        trace: Trace,
        customers: Customers,
        labels: Labels,
        discover: Callable[[Any, Request | None], Station | None],
    ) -> None:
        self._env, self._trace, self._note = env, trace, trace.values.extend
        self._customers, self._labels, self._discover = customers, labels, discover
        self._stations: dict[int, Station] = {}
        self._listening = True
        self.polls: list[Callable[[], None]] = []
        """What to call at every event. It stays empty until a capacity may change."""

    def attach(self, resource: Resource, node: int, pooled: bool, granted: Any = None) -> Station:
        """Start to listen, and take over the requests that it has, but for one being granted."""
        is_plain = not (isinstance(resource, PriorityResource) or self._labels.attribute)
        station = self._stations[id(resource)] = Station(resource, node, pooled, is_plain)
        self._hook_queue(station)
        if type(resource).capacity is not Resource.capacity or not resource.capacity:
            self.follow_capacities()
        for request in resource.users:
            if request is not granted:
                station.serving[request] = self._open(station, request, JOIN | START)
        for request in resource.put_queue:
            if request is not granted:
                self._on_wait(station, request)
        if station.serving or station.waiting:
            self._trace.seen.adopted = self._trace.entered
        return station

    def knows(self, resource: object) -> bool:
        return id(resource) in self._stations

    def close(self) -> None:
        self._listening = False
        self.polls.clear()
        for station in self._stations.values():
            for hook in station.hooks:
                hook.remove()
            for request in station.waiting:
                unhook_cancel(request)
        self._stations.clear()

    def follow_capacities(self) -> None:
        self.polls[:] = [self._read_capacities]

    def full_nodes(self) -> Iterator[int]:
        for station in self._stations.values():
            if station.waiting or len(station.serving) >= station.capacity:
                yield station.node

    def abandon(self, customer: Customer) -> bool:
        waits = False
        for station in self._stations.values():
            while customer in station.suspended:
                self._give_up(station, customer)
            if customer in station.waiting.values():
                for request in [r for r, owner in station.waiting.items() if owner is customer]:
                    if waiter(request) is None:
                        self._on_renege(station, request)
                        station.waiting[request] = DEPARTED
                        self._trace.seen.anomalies["not cancelled", station.node] += 1
                    else:
                        waits = True
        return waits

    def on_grant(self, request: Request) -> None:
        resource = request.resource
        station = self._stations.get(id(resource)) or self._discover(resource, request)
        if station is None:
            return
        if not request._ok:
            self._on_refusal(station, request)
            return
        if len(station.serving) >= len(resource.users):
            self._on_preemption(station, request)
        if resource._capacity != station.capacity and not self.polls:
            self.follow_capacities()
            self._read_capacities()
        customer = station.waiting.pop(request, None)
        if customer is not None:
            unhook_cancel(request)
            kind = START
            if station.resuming and request in station.resuming:
                station.resuming.remove(request)
                kind = RESUME
            self._note((self._env._now, customer.number, station.node, kind))
        elif station.is_plain:
            customer = self._customers.open_visit(request.proc, station.node, JOIN | START, request)
        else:
            customer = self._open(station, request, JOIN | START)
        station.serving[request] = customer

    def on_release(self, release: Release) -> None:
        request, resource = release.request, release.resource
        station = self._stations.get(id(resource))
        if station is None:
            self._customers.unseen = {request.proc}
            if resource.users or resource.put_queue:
                self._discover(resource, None)
            return
        customer = station.serving.pop(request, None)
        if customer is None:
            if request in station.waiting and request not in resource.put_queue:
                self._on_renege(station, request)
        elif request.callbacks is None and release.proc is request.proc:
            self._note((self._env._now, customer.number, station.node, LEAVE))  # `close_visit`
            customer.claims -= 1
            if not customer.claims:
                self._customers.exit(customer)
        else:
            self._on_unusual_release(station, release, customer)
        # A model may make a Resource for each customer, and those must not pile up here.
        if station.pooled and not (station.serving or station.waiting or station.suspended):
            for hook in self._stations.pop(id(resource)).hooks:
                hook.remove()

    def on_interrupt(self, interruption: Interruption) -> None:
        """A resident that does not ask again at once has dropped that piece of work."""
        cause = interruption.value.cause  # type: ignore[union-attr]
        station = isinstance(cause, Preempted) and self._stations.get(id(cause.resource))
        customer = self._customers.of.get(interruption.process)
        if station and customer is not None and customer.resident is not None:
            interruption.callbacks.append(
                lambda _: (
                    self._give_up(station, customer) if customer in station.suspended else None
                )
            )

    def _on_unusual_release(self, station: Station, release: Release, customer: Customer) -> None:
        request, customers = release.request, self._customers
        missed = request.callbacks is not None and customers.take_back_start(customer, station.node)
        customers.on_hand_over(customer, request.proc, release.proc)
        customers.close_visit(customer, station.node, RENEGE if missed else LEAVE)

    def _open(self, station: Station, request: Any, kind: int) -> Customer:
        """A new visit, unless the customer comes back to one that was pre-empted."""
        if station.suspended and not kind & LOST and (owner := self._owner(station, request)):
            self._end_suspension(station, owner)
            if kind & START:
                self._note((self._env._now, owner.number, station.node, RESUME))
            else:
                station.resuming.add(request)
            return owner
        customer = self._customers.open_visit(request.proc, station.node, kind, request)
        if not station.is_plain:
            self._labels.add(getattr(request, "priority", None), request.proc)
        return customer

    def _owner(self, station: Station, request: Any) -> Customer | None:
        """The suspended customer that makes this request, perhaps through a new child process."""
        process, known = request.proc, self._customers.of
        parent = None if process is None or process in known else waiter(process)
        customer = known.get(parent or process)
        if customer is None or customer not in station.suspended:
            return None
        if parent is not None and customer.resident is None:
            self._customers.attach(process, customer)
        return customer

    def _hook_queue(self, station: Station) -> None:
        resource: Any = station.resource
        node, waiting, open_visit = station.node, station.waiting, self._customers.open_visit
        original, is_plain = resource._trigger_put, station.is_plain
        cancel_for_earlier_tap = getattr(original, "cancel", None)

        def trigger_put(release: Any) -> None:
            original(release)
            if release is None and (queue := resource.put_queue) and self._listening:
                if is_plain and (request := queue[-1]) not in waiting:  # `_on_wait`, in line.
                    waiting[request] = open_visit(request.proc, node, JOIN, request)
                    request.cancel = MethodType(cancel, request)
                if len(queue) != len(waiting):
                    self._match_queue(station)

        def cancel(request: Request) -> None:
            (cancel_for_earlier_tap or type(request).cancel)(request)
            if self._listening and request in waiting and sys.exc_info()[0] is not GeneratorExit:
                self._on_renege(station, request)

        station.cancel = trigger_put.cancel = cancel  # type: ignore[attr-defined]
        station.hooks.append(Hook(resource, "_trigger_put", trigger_put))
        if hasattr(resource.put_queue, "__dict__"):
            station.hooks.append(Hook(resource.put_queue, "append", self._refusing(station)))

    def _refusing(self, station: Station) -> Callable[[Request], None]:
        """A queue that has a `maxlen` raises an error, and nothing is scheduled."""
        original = station.resource.put_queue.append

        def append(request: Request) -> None:
            try:
                original(request)
            except Exception:
                if self._listening:
                    self._on_refusal(station, request)
                raise

        return append

    def _on_wait(self, station: Station, request: Any) -> None:
        station.waiting[request] = self._open(station, request, JOIN)
        request.cancel = MethodType(station.cancel, request)

    def _on_renege(self, station: Station, request: Request) -> None:
        unhook_cancel(request)
        customer, kind = station.waiting.pop(request), RENEGE
        if request in station.resuming:
            station.resuming.remove(request)
            self._note((self._env._now, customer.number, station.node, RESUME))
            kind = PREEMPTED
        self._customers.close_visit(customer, station.node, kind)

    def _match_queue(self, station: Station) -> None:
        """Find a newcomer who was sorted into the queue, and any whom the model took out of it."""
        queue, waiting = station.resource.put_queue, station.waiting
        for request in reversed(queue):
            if request not in waiting:
                self._on_wait(station, request)
                break
        if len(queue) < len(waiting):
            queued = set(queue)
            for request in [request for request in waiting if request not in queued]:
                self._on_renege(station, request)

    def _on_refusal(self, station: Station, request: Request) -> None:
        if request in station.waiting:
            self._on_renege(station, request)
        else:
            self._customers.drop_claim(self._open(station, request, LOST))

    def _on_preemption(self, station: Station, request: Request) -> None:
        users = station.resource.users
        if request not in users:  # A subclass that keeps its own list of users.
            return
        if request not in station.waiting:  # It must be at the node, to collide with its victim.
            self._on_wait(station, request)
        for victim in [each for each in station.serving if each not in users]:
            customer = station.serving.pop(victim)
            if isinstance(station.resource, PriorityResource):
                self._note((self._env._now, customer.number, station.node, SUSPEND))
                station.suspended.setdefault(customer, []).append(self._trace.last_row)
            else:
                self._customers.close_visit(customer, station.node, PREEMPTED)

    def _end_suspension(self, station: Station, customer: Customer) -> int:
        place = station.suspended[customer].pop()
        if not station.suspended[customer]:
            del station.suspended[customer]
        return place

    def _give_up(self, station: Station, customer: Customer) -> None:
        """It never came back, so its visit ended when it was pre-empted."""
        if self._trace.amend(self._end_suspension(station, customer), PREEMPTED):
            self._customers.drop_claim(customer)
        else:
            self._note((self._env._now, customer.number, station.node, RESUME))
            self._customers.close_visit(customer, station.node, PREEMPTED)

    def _read_capacities(self) -> None:
        for station in self._stations.values():
            if (capacity := station.resource.capacity) != station.capacity and not station.pooled:
                self._note((self._env._now, capacity - station.capacity, station.node, DUTY))
                station.capacity, node = capacity, self._trace.nodes[station.node]
                total = sum(s.capacity for s in self._stations.values() if s.node == station.node)
                node.most_servers = max(node.most_servers, total)
