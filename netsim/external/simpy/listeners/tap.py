"""Listen to somebody else's SimPy model, and write down its customers' events.

Whatever happens to a request or a process is scheduled, so a hook on the Environment's `schedule`
sees grants, releases and endings, and finds each Resource as it is first used. Only a request that
must wait schedules nothing: a hook on its Resource sees it come, and one on itself sees it cancel.
Nothing here schedules an event or changes one's outcome, so the model runs as it would unobserved.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from heapq import heappush
from typing import Any

from simpy import Container, Environment, Resource, Store
from simpy.events import NORMAL, Condition, Event, Initialize, Interruption, Process, Timeout
from simpy.resources.base import BaseResource, Get, Put
from simpy.resources.resource import Release, Request

from netsim.external.simpy.listeners.buffers import Workers
from netsim.external.simpy.listeners.bytecode import code_of, function_of, may_resize
from netsim.external.simpy.listeners.containers import ContainerListener
from netsim.external.simpy.listeners.customers import Customers
from netsim.external.simpy.listeners.hooks import Hook
from netsim.external.simpy.listeners.labels import Labels
from netsim.external.simpy.listeners.queues import Context, Handler
from netsim.external.simpy.listeners.resource_names import Namer
from netsim.external.simpy.listeners.resources import Resources, Station
from netsim.external.simpy.listeners.stores import StoreListener
from netsim.external.simpy.listeners.waiting import waiter
from netsim.external.simpy.runs.trace import Trace

POOL = "(others)"
"""The node of all resources that find no room for one of their own."""
MOST_NODES = 100
_STARTS_READ = 300  # The processes that set a model up are among the first.
_PLAIN_SCHEDULE = Environment.schedule


class Tap:
    """`nodes` maps names to their Resources; without it, every one that is used is a node.

    `attribute` is what the user named to tell the classes apart.
    """

    def __init__(
        self,
        env: Environment,
        trace: Trace,
        nodes: Mapping[str, Sequence[Any]] | None,
        attribute: str | None = None,
    ) -> None:
        self._env, self._trace, self._listening = env, trace, True
        self.customers = Customers(env, trace)
        self._context = Context(env, trace, self.customers, Labels(trace, attribute))
        self._resources = Resources(*self._context, self._discover)
        self._workers = Workers(self._context)
        self.customers.places.append(self._resources)
        self._stocks: dict[int, StoreListener | ContainerListener] = {}
        self._namer = Namer(env) if nodes is None else None
        self._pool: int | None = None
        self.on_first_process: Callable[[], None] = lambda: None
        self._starts, self._codes, self._found_any = 0, set[Any](), False
        self._handlers: dict[type, Handler | None] = {}
        self._hook = Hook(env, "schedule", self._listen_to(env.schedule))
        for name, group in (nodes or {}).items():
            if isinstance(group[0], Resource):
                node = trace.add_node(name, sum(resource.capacity for resource in group))
                for resource in group:
                    self._resources.attach(resource, node, pooled=False)
            else:
                self._attach_stock(group[0], name, None)
        for *_, event in sorted(env._queue, key=lambda item: item[:3])[:_STARTS_READ]:
            if isinstance(event, Initialize):
                self._on_start(event)
            elif process := waiter(event):
                self._read_code(process)
        if env._queue and not self._starts:
            self._search()

    def close(self) -> None:
        self._listening = False
        self._handlers.clear()
        self._hook.remove()
        self._resources.close()
        for listener in self._stocks.values():
            listener.close()
        self._stocks.clear()

    def _listen_to(self, original: Callable[..., Any]) -> Callable[..., Any]:
        env, handlers, polls = self._env, self._handlers, self._resources.polls

        def schedule(event: Event, priority: Any = NORMAL, delay: float = 0) -> None:
            # SimPy's own line, since calling it would add a tenth to the cost of observing.
            heappush(env._queue, (env._now + delay, priority, next(env._eid), event))
            if polls:
                polls[0]()
            if delay or priority < 0:  # `step` schedules the event of `run(until=...)` twice.
                return
            try:
                handler = handlers[type(event)]
            except KeyError:
                handler = handlers[type(event)] = self._handler_for(event)
            if handler is not None:
                handler(event)

        def any_schedule(event: Event, *arguments: Any, **keywords: Any) -> Any:
            returned = original(event, *arguments, **keywords)
            if polls:
                polls[0]()
            if type(event) not in handlers:
                handlers[type(event)] = self._handler_for(event)
            is_again = arguments[:1] == (-1,)
            if (handler := handlers[type(event)]) is not None and not is_again:
                handler(event)
            return returned

        return schedule if getattr(original, "__func__", None) is _PLAIN_SCHEDULE else any_schedule

    def _handler_for(self, event: Event) -> Handler | None:
        kinds: list[tuple[Any, Handler | None]] = [
            (Request, self._resources.on_grant),
            (Release, self._resources.on_release),
            (Process, self.customers.on_end),
            (Initialize, self._on_start),
            (Interruption, self._resources.on_interrupt),
            (Put | Get, self._on_put_or_get),
            (Timeout | Condition, None),
            (Event, self._on_other),
        ]
        return next(h for kind, h in kinds if isinstance(event, kind)) if self._listening else None

    def _on_start(self, start: Any) -> None:
        self._starts += 1
        if self._starts <= _STARTS_READ and (process := waiter(start)) is not None:
            is_new, parent = self._read_code(process), self._env.active_process
            if parent is not None and is_new:
                self._context.look_for_refusals(parent)
            elif parent is None:
                self.customers.initial_processes.add(process)
                self._trace.seen.initial_functions.add(function_of(process))
        self._workers.on_start(start)
        if self._starts == 1:  # The model is set up by the time that its first process runs.
            start.callbacks[:] = [self._before_first, *start.callbacks, self._search_again]
        if self._starts >= _STARTS_READ:
            self._handlers[Initialize] = self._workers.on_start if self._stocks else None

    def _read_code(self, process: Process) -> bool:
        """Returns whether it is new."""
        if (code := code_of(process)) is None or code in self._codes:
            return False
        self._codes.add(code)
        self._trace.seen.names_read.update(code.co_names, code.co_freevars, [code.co_name])
        if may_resize(code):
            self._resources.follow_capacities()
        return True

    def _before_first(self, _: object) -> None:
        self._search()
        self.on_first_process()

    def _search(self) -> None:
        """Find what may make its first request wait, which would schedule nothing."""
        found = self._namer.search() if self._namer and self._listening else []
        self._found_any = bool(found)
        for each in found:
            if isinstance(each, Store | Container) and id(each) not in self._stocks:
                self._discover_stock(each, None)
            elif isinstance(each, Resource) and not (each.capacity or self._resources.knows(each)):
                self._discover(each, None)

    def _search_again(self, _: object) -> None:
        """The first process may be the one that sets the model up."""
        if not self._found_any:
            self._search()

    def _on_put_or_get(self, event: Any) -> None:
        listener = self._stocks.get(id(event.resource)) or self._on_unknown_stock(event)
        if listener is not None and event._ok:
            listener.handlers[isinstance(event, Get)](event)

    def _on_unknown_stock(self, event: Any) -> StoreListener | ContainerListener | None:
        if self._namer is None:
            return None
        if (listener := self._discover_stock(event.resource, event)) is None:
            self._unexplained(event.proc, f"a {type(event.resource).__name__}")
        return listener

    def _on_other(self, event: Event) -> None:
        process, known = waiter(event), self.customers.of
        # One who put itself into a buffer may wait for its server to say that it is done.
        is_served = process in known and known[process] is known.get(self._env.active_process)
        if process is not None and not is_served:
            self._unexplained(process, f"an event of the model's own ({type(event).__name__})")

    def _unexplained(self, process: Process | None, what: str) -> None:
        self._trace.seen.unexplained[function_of(process), what] += 1

    def _has_room(self) -> bool:
        return self._pool is None and len(self._trace.nodes) - len(self._stocks) < MOST_NODES

    def _name(self, resource: BaseResource) -> str:
        assert self._namer is not None
        return self._namer.name(resource, self._trace.names)

    def _discover(self, resource: object, granted: Request | None) -> Station | None:
        if self._namer is None or not isinstance(resource, Resource):
            return None
        if self._has_room():
            node = self._trace.add_node(self._name(resource), resource.capacity)
            return self._resources.attach(resource, node, False, granted)
        if self._pool is None:
            self._pool = self._trace.add_node(POOL, math.inf)
            self._trace.seen.anomalies["pooled", self._pool] = MOST_NODES
        return self._resources.attach(resource, self._pool, True, granted)

    def _discover_stock(self, stock: Any, first: Any) -> StoreListener | ContainerListener | None:
        if not isinstance(stock, Store | Container) or len(self._stocks) >= MOST_NODES:
            return None
        return self._attach_stock(stock, self._name(stock), first)

    def _attach_stock(self, stock: Any, name: str, first: Any) -> StoreListener | ContainerListener:
        listener = self._stocks[id(stock)] = (
            StoreListener(self._context, self._workers, stock, name, first)
            if isinstance(stock, Store)
            else ContainerListener(self._context, stock, name, first)
        )
        self.customers.places.append(listener)
        self._handlers.pop(Initialize, None)
        return listener
