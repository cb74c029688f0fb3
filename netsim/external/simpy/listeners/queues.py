"""Hooks on the queue of puts or of gets at a Store or a Container."""

from collections.abc import Callable
from types import MethodType
from typing import Any, Literal, NamedTuple

from simpy import Environment, Process

from detectors.events import JOIN, LEAVE, RENEGE, START
from netsim.external.simpy.listeners.bytecode import frames_of, loops, may_turn_away, name_of
from netsim.external.simpy.listeners.customers import DEPARTED, Customer, Customers
from netsim.external.simpy.listeners.hooks import Hook, unhook_cancel
from netsim.external.simpy.listeners.labels import Labels
from netsim.external.simpy.listeners.waiting import waiter
from netsim.external.simpy.runs.trace import Trace

Handler = Callable[[Any], None]


class Context(NamedTuple):
    """What the listeners of one Environment share."""

    env: Environment
    trace: Trace
    customers: Customers
    labels: Labels

    def look_for_refusals(self, process: Process) -> None:
        """Call this as the process brings a customer."""
        codes = [frame.f_code for frame in frames_of(process)]
        if any(map(loops, codes)):
            self.trace.seen.may_refuse.update(name_of(c) for c in codes if may_turn_away(c))


class QueueHook:
    """Calls `on_ask` with each new request before it is tried, and `on_cancel` if it gives up.

    `side` is `put` or `get`.
    """

    def __init__(self, resource: Any, side: str, on_ask: Handler, on_cancel: Handler | None):
        self.on_ask, self.on_cancel = on_ask, on_cancel
        self._resource, self._queue = resource, f"{side}_queue"
        self._listening = True
        original, name, latest = getattr(resource, f"_trigger_{side}"), self._queue, None

        def trigger(cause: Any) -> None:
            nonlocal latest
            queue = cause is None and self._listening and getattr(resource, name)
            if not queue or queue[-1] is latest:
                original(cause)
                return
            self.on_ask(latest := queue[-1])
            request = latest
            original(None)
            if self.on_cancel is not None and not request.triggered:
                self.follow(request)

        self._hook = Hook(resource, f"_trigger_{side}", trigger)

    def follow(self, request: Any) -> None:
        earlier = request.cancel.__func__

        def cancel(request: Any) -> None:
            earlier(request)
            if self._listening and self.on_cancel is not None and not request.triggered:
                self.on_cancel(request)

        request.cancel = MethodType(cancel, request)

    def remove(self) -> None:
        self._listening = False
        self._hook.remove()
        for request in getattr(self._resource, self._queue):
            unhook_cancel(request)


class WaitingLine:
    """Those who wait at one node for a put or a get to go through.

    `helpers` says whose visits are kept out of the network's metrics: nobody's, those of residents
    that act for no customer, or everybody's.
    """

    def __init__(
        self, context: Context, node: int, helpers: Literal["none", "residents", "all"] = "none"
    ) -> None:
        self._env, self._trace, self._customers, self._labels = context
        self.node, self._helpers = node, helpers
        self.waiting: dict[Any, Customer] = {}

    def on_ask(self, request: Any) -> None:
        if request not in self.waiting:
            self.waiting[request] = self._open(request, JOIN)

    def on_cancel(self, request: Any) -> None:
        if request in self.waiting:
            self._customers.close_visit(self.waiting.pop(request), self.node, RENEGE)

    def start(self, request: Any) -> Customer:
        customer, values = self.waiting.pop(request, None), self._trace.values
        if customer is None:
            return self._open(request, JOIN | START)
        now = self._env._now
        if values and values[-1] & JOIN and values[-4:-1] == [now, customer.number, self.node]:
            values[-1] |= START
        else:
            unhook_cancel(request)
            values += now, customer.number, self.node, START
        return customer

    def pass_through(self, request: Any) -> None:
        self._customers.close_visit(self.start(request), self.node, LEAVE)

    def abandon(self, customer: Customer) -> bool:
        if customer not in self.waiting.values():
            return False
        for request in [each for each, owner in self.waiting.items() if owner is customer]:
            if waiter(request) is None:
                self.on_cancel(request)
                self.waiting[request] = DEPARTED
                self._trace.seen.anomalies["not cancelled", self.node] += 1
        return customer in self.waiting.values()

    def _open(self, request: Any, kind: int) -> Customer:
        process, customers = request.proc, self._customers
        if self._helpers != "none" and (
            self._helpers == "all"
            or (process not in customers.of and (process is None or customers.is_resident(process)))
        ):
            return customers.open_alone(customers.tag(process, "helper"), self.node, kind)
        customer = customers.open_visit(process, self.node, kind, request)
        priority = getattr(request, "priority", None)
        if self._labels.attribute or priority is not None:
            self._labels.add(priority, process)
        return customer
