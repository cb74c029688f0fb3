"""Listen to somebody else's SimPy model, and write down its customers' events.

Whatever happens to a request or a process is scheduled, so a hook on the Environment's `schedule`
sees grants, releases and endings, and finds each Resource as it is first used. Only a request that
must wait schedules nothing: a hook on its Resource sees it come, and one on itself sees it cancel.
Nothing here schedules an event or changes one, so the model runs as it would unobserved.

Each request is followed by its identity, never by a Resource's counts. Those show no user just
after a release although others wait, and a release may be of a request that was never granted.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from types import MethodType
from typing import Any

from simpy import Environment, Resource
from simpy.events import NORMAL, Event, Process
from simpy.resources.resource import Release, Request

from detectors.events import JOIN, LEAVE, PREEMPTED, RENEGE, START
from netsim.external.simpy.customers import Customer, Customers
from netsim.external.simpy.hooks import Hook
from netsim.external.simpy.resource_names import Namer
from netsim.external.simpy.trace import Trace

POOL = "(others)"
"""The node of all resources that find no room for one of their own."""
MOST_NODES = 100


class _Station:
    """One Resource, and its open requests."""

    __slots__ = ("cancel", "capacity", "hook", "node", "pooled", "resource", "serving", "waiting")
    hook: Hook
    cancel: Callable[[Request], None]

    def __init__(self, resource: Resource, node: int, pooled: bool) -> None:
        self.resource, self.node, self.pooled = resource, node, pooled
        self.capacity = resource.capacity
        self.waiting: dict[Request, Customer] = {}
        self.serving: dict[Request, Customer] = {}


class Tap:
    """`nodes` maps names to their Resources; without it, every Resource that is used is a node.

    `flush` is called when the trace is full. `room` says how many nodes there may be by now.
    """

    def __init__(
        self,
        env: Environment,
        trace: Trace,
        nodes: Mapping[str, Sequence[Resource]] | None,
        flush: Callable[[], None],
        room: Callable[[], float],
    ) -> None:
        self._env, self._trace, self._room, self._note = env, trace, room, trace.values.extend
        self.customers = Customers(env, trace, flush)
        self._stations: dict[int, _Station] = {}
        self._namer = Namer(env) if nodes is None else None
        self._listening = True
        self._adopted = 0
        self.pool: int | None = None
        self.resized: set[int] = set()
        """The nodes whose capacity changed."""
        self._handlers: dict[type, Callable[[Any], None] | None] = {}
        self._hook = Hook(env, "schedule", self._listen_to(env.schedule))
        for name, resources in (nodes or {}).items():
            node = trace.add_node(name, sum(resource.capacity for resource in resources))
            for resource in resources:
                self._attach(resource, node)

    @property
    def unsound(self) -> int:
        """How many first customers to leave out, as they were not all seen whole."""
        return max(self._adopted, self.customers.unsound)

    def close(self) -> None:
        self._listening = False
        self._handlers.clear()
        self._hook.remove()
        for station in self._stations.values():
            station.hook.remove()
            for request in station.waiting:
                _unhook(request)
        self._stations.clear()

    def _listen_to(self, original: Callable[..., None]) -> Callable[..., None]:
        handlers = self._handlers

        def schedule(event: Event, priority: int = NORMAL, delay: float = 0) -> None:
            original(event, priority, delay)
            if delay or priority != NORMAL:
                return
            try:
                handler = handlers[type(event)]
            except KeyError:
                handler = handlers[type(event)] = self._handler_for(event)
            if handler is not None:
                handler(event)

        return schedule

    def _handler_for(self, event: Event) -> Callable[[Any], None] | None:
        if not self._listening:
            return None
        if isinstance(event, Request):
            return self._on_grant
        if isinstance(event, Release):
            return self._on_release
        return self.customers.on_end if isinstance(event, Process) else None

    def _discover(self, resource: object, granted: Request | None = None) -> _Station | None:
        if self._namer is None or not isinstance(resource, Resource):
            return None
        if self.pool is None and len(self._trace.names) < min(MOST_NODES, self._room() - 1):
            name = self._namer.name(resource, self._trace.names)
            return self._attach(resource, self._trace.add_node(name, resource.capacity), granted)
        if self.pool is None:
            self.pool = self._trace.add_node(POOL, math.inf)
        return self._attach(resource, self.pool, granted)

    def _attach(self, resource: Resource, node: int, granted: Request | None = None) -> _Station:
        """Start to listen, and take over the requests that it has, but for one being granted."""
        station = self._stations[id(resource)] = _Station(resource, node, node == self.pool)
        self._hook_queue(station)
        for request in resource.users:
            if request is not granted:
                station.serving[request] = self.customers.open_visit(
                    request.proc, node, JOIN | START
                )
        for request in resource.put_queue:
            if request is not granted:
                self._on_wait(station, request)
        if station.serving or station.waiting:
            self._adopted = self._trace.entered
        return station

    def _hook_queue(self, station: _Station) -> None:
        resource: Any = station.resource
        node, waiting, open_visit = station.node, station.waiting, self.customers.open_visit
        original = resource._trigger_put
        cancel_for_earlier_tap = getattr(original, "cancel", None)

        def trigger_put(release: Any) -> None:
            original(release)
            if release is None and (queue := resource.put_queue) and self._listening:
                if (request := queue[-1]) not in waiting:  # `_on_wait`, in line for speed.
                    waiting[request] = open_visit(request.proc, node, JOIN)
                    request.cancel = MethodType(cancel, request)
                if len(queue) != len(waiting):
                    self._match_queue(station)

        def cancel(request: Request) -> None:
            (cancel_for_earlier_tap or type(request).cancel)(request)
            if self._listening and request in waiting:
                self._on_renege(station, request)

        station.cancel = trigger_put.cancel = cancel  # type: ignore[attr-defined]
        station.hook = Hook(resource, "_trigger_put", trigger_put)

    def _on_wait(self, station: _Station, request: Any) -> None:
        station.waiting[request] = self.customers.open_visit(request.proc, station.node, JOIN)
        request.cancel = MethodType(station.cancel, request)

    def _on_renege(self, station: _Station, request: Request) -> None:
        _unhook(request)
        self.customers.close_visit(station.waiting.pop(request), station.node, RENEGE)

    def _match_queue(self, station: _Station) -> None:
        """Find a newcomer who was sorted into the queue, and any whom the model took out of it."""
        queue, waiting = station.resource.put_queue, station.waiting
        newcomer = next((request for request in queue if request not in waiting), None)
        if newcomer is not None:
            self._on_wait(station, newcomer)
        if len(queue) < len(waiting):
            queued = set(queue)
            for request in [request for request in waiting if request not in queued]:
                self._on_renege(station, request)

    def _on_grant(self, request: Request) -> None:
        resource = request.resource
        station = self._stations.get(id(resource)) or self._discover(resource, request)
        if station is None:
            return
        if not request._ok:
            self._on_refusal(station, request)
            return
        if len(station.serving) >= len(resource.users):
            self._on_preemption(station, request)
        if resource._capacity != station.capacity:
            self.resized.add(station.node)
        customer = station.waiting.pop(request, None)
        if customer is None:
            customer = self.customers.open_visit(request.proc, station.node, JOIN | START)
        else:
            _unhook(request)
            self._note((self._env._now, customer.number, station.node, START))
        station.serving[request] = customer

    def _on_refusal(self, station: _Station, request: Request) -> None:
        """A subclass has made the request fail."""
        if request in station.waiting:
            self._on_renege(station, request)
        else:
            self.customers.lose(request.proc, station.node)

    def _on_preemption(self, station: _Station, request: Request) -> None:
        users = station.resource.users
        if request not in users:  # A subclass that keeps its own books.
            return
        if request not in station.waiting:  # It must be at the node, to collide with its victim.
            self._on_wait(station, request)
        for victim in [each for each in station.serving if each not in users]:
            self.customers.close_visit(station.serving.pop(victim), station.node, PREEMPTED)

    def _on_release(self, release: Release) -> None:
        request, resource = release.request, release.resource
        station = self._stations.get(id(resource))
        if station is None:
            if resource.users or resource.put_queue:
                self._discover(resource)
            return
        customer = station.serving.pop(request, None)
        if customer is not None:  # `close_visit`, in line for speed.
            self._note((self._env._now, customer.number, station.node, LEAVE))
            customer.claims -= 1
            if not customer.claims:
                self.customers.exit(customer)
        elif request in station.waiting and request not in resource.put_queue:
            self._on_renege(station, request)
        # A model may make a Resource for each customer, and those must not pile up here.
        if station.pooled and not station.serving and not station.waiting:
            self._stations.pop(id(resource)).hook.remove()


def _unhook(request: Request) -> None:
    try:  # noqa: SIM105  `suppress` would cost more than all else that a grant does.
        del request.cancel
    except AttributeError:  # Another observer of the same model was first.
        pass
