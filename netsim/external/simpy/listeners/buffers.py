"""A Store whose items are the customers, and whose takers are its servers.

An item's service lasts until its taker puts something into a buffer, asks for the next, or ends.
What the taker puts is the same customer, at its next node.
"""

import math
from collections import Counter, deque
from typing import Any

from simpy import PriorityStore, Store
from simpy.events import Initialize, Process

from detectors.events import BLOCKED, JOIN, LEAVE, RENEGE, START
from netsim.external.simpy.listeners.bytecode import code_of, function_of, loops
from netsim.external.simpy.listeners.customers import Customer
from netsim.external.simpy.listeners.queues import Context
from netsim.external.simpy.listeners.waiting import waiter
from netsim.external.simpy.runs.trace import Tag

_JOINS_READ = 20
_EMPTIED = 10  # If it empties this often and no taker ever waits, takers check before they ask.


class Worker:
    """A process that takes items, and those that it has now."""

    __slots__ = ("buffers", "is_blocked", "jobs", "since")

    def __init__(self) -> None:
        self.jobs: list[tuple[Buffer, Customer, Any]] = []
        self.buffers: set[Buffer] = set()
        self.since: float = math.nan
        self.is_blocked = False


class Workers:
    """Those of all buffers, since one may serve several."""

    def __init__(self, context: Context) -> None:
        self._env, self._trace, self._customers, _ = context
        self.of: dict[Process, Worker] = {}
        self._repeats: dict[int, tuple[Any, bool]] = {}

    def register(self, process: Process, buffer: "Buffer") -> Worker:
        if process not in self.of:
            self.of[process] = Worker()
            self._customers.workers[process] = self._on_end
            self.make_handler(process)
        self.of[process].buffers.add(buffer)
        buffer.count_workers(+1)
        return self.of[process]

    def make_handler(self, process: Process) -> None:
        self._trace.seen.handlers.add(function_of(process))
        if not self._customers.is_resident(process):
            self._customers.make_resident(process)

    def repeats(self, process: Process) -> bool:
        code = code_of(process)
        if id(code) not in self._repeats:
            self._repeats[id(code)] = code, code is not None and bool(loops(code))
        return self._repeats[id(code)][1]

    def finish(self, process: Process, worker: Worker) -> None:
        customers, kind = self._customers, LEAVE | BLOCKED if worker.is_blocked else LEAVE
        for buffer, customer, _ in worker.jobs:
            customers.close_visit(customer, buffer.node, kind)
        worker.jobs.clear()
        worker.is_blocked = False
        customers.detach(process)

    def block(self, worker: Worker) -> None:
        if not worker.is_blocked:
            worker.is_blocked = True
            for buffer, customer, _ in worker.jobs:
                self._trace.values += self._env._now, customer.number, buffer.node, BLOCKED

    def on_start(self, start: Initialize) -> None:
        """A process that a worker starts goes on with the item that the worker has."""
        worker = self.of.get(self._env._active_proc)  # type: ignore[arg-type]
        if worker is not None and worker.jobs:
            child = waiter(start)
            if child is not None and not self._customers.is_resident(child):
                self._customers.attach(child, worker.jobs[0][1])

    def _on_end(self, process: Process) -> None:
        worker = self.of.pop(process)
        self.finish(process, worker)
        for buffer in worker.buffers:
            buffer.count_workers(-1)


class Buffer:
    """Its node is unused until somebody asks for an item: a Store may only collect what is done."""

    def __init__(self, context: Context, workers: Workers, store: Store, name: str) -> None:
        self._env, self._trace, self._customers, self._labels = context
        self._workers, self._store, self._note = workers, store, context.trace.values.extend
        self.node = context.trace.add_node(name, 0, "unused")
        self._node = context.trace.nodes[self.node]
        self._tag = context.trace.bits(Tag(name, "item"))
        self._is_plain = not (isinstance(store, PriorityStore) or context.labels.attribute)
        self._inside: dict[int, deque[tuple[Customer, Any]]] = {}
        """By the item's identity. Equal tokens are one object, and leave in the order they came."""
        self._outside: dict[Any, Customer] = {}
        """By the put that waits for room."""
        self._count = self._working = self._emptied = self.served = 0
        self._context, self._has_idled, self._joins_to_read = context, False, _JOINS_READ
        self._sources: set[Process] = set()

    def count_workers(self, change: int) -> None:
        self._working += change
        self._node.servers = self._node.most_servers = max(self._node.servers, self._working)

    def on_ask(self, request: Any) -> None:
        process = request.proc
        worker = self._workers.of.get(process)
        if worker is not None and worker.jobs:
            last, _, asked = worker.jobs[-1]
            gathers = worker.since == self._env._now and (
                asked.callbacks is not None or all(job[0] is not self for job in worker.jobs)
            )
            if not gathers:
                last.served += 1
                self._workers.finish(process, worker)
        if process is not None and (worker is None or self not in worker.buffers):
            self._workers.register(process, self)
        if not self._has_idled and not self._store.items:
            self._has_idled = self._node.is_timed = True

    def on_get(self, request: Any) -> None:
        item, process = request._value, request.proc
        queue = self._inside.get(id(item))
        if queue is None or self._count != len(self._store.items) + 1:
            self.match([*self._store.items, item])
            queue = self._inside[id(item)]
        customer, _ = queue.popleft()
        if not queue:
            del self._inside[id(item)]
        self._count -= 1
        now = self._env._now
        self._note((now, customer.number, self.node, START))
        if not (self._has_idled or self._count or self._store.put_queue):
            self._emptied += 1
            self._node.is_timed = self._emptied < _EMPTIED
        worker = self._workers.of.get(process)
        if worker is None:
            self._customers.close_visit(customer, self.node, LEAVE)
            return
        if worker.is_blocked:
            self._workers.finish(process, worker)
        if not worker.jobs:
            self._customers.attach(process, customer)
        elif any(job[0] is self for job in worker.jobs):
            self._node.servers = self._node.most_servers = math.inf  # It serves in batches.
        worker.jobs.append((self, customer, request))
        worker.since = now

    def on_put_asked(self, put: Any) -> None:
        if len(self._store.items) >= self._store.capacity or len(self._store.put_queue) > 1:
            worker = self._workers.of.get(put.proc)
            if worker is not None and worker.jobs:
                self._workers.block(worker)
            elif put not in self._outside:
                self._outside[put] = self._join(put.item, put.proc)

    def on_put_cancelled(self, put: Any) -> None:
        if put in self._outside:
            self._customers.close_visit(self._outside.pop(put), self.node, RENEGE)

    def on_put(self, put: Any) -> None:
        customer = self._outside.pop(put, None) if self._outside else None
        self._add(customer or self._join(put.item, put.proc), put.item)

    def holds(self, customer: Customer) -> bool:
        """Whether it waits here or is served. One that does is likeliest to have come last."""
        if self._node.use != "buffer":
            return False
        queued = (each for queue in reversed(self._inside.values()) for each, _ in reversed(queue))
        served = (job[1] for worker in self._workers.of.values() for job in worker.jobs)
        return customer in served or customer in queued

    def match(self, items: list[Any], is_start: bool = False) -> None:
        """Catch up with a model that edits the list of items itself."""
        wanted = Counter(map(id, items))
        for key, queue in list(self._inside.items()):
            while len(queue) > wanted[key]:
                self._customers.close_visit(queue.popleft()[0], self.node, RENEGE)
                self._count -= 1
                self._trace.seen.anomalies["edited", self.node] += 1
            if not queue:
                del self._inside[key]
        for item in items:
            if len(self._inside.get(id(item), ())) < wanted[id(item)]:
                self._add(self._join(item, None), item)
                self._trace.seen.anomalies["edited", self.node] += not is_start

    def withdraw(self) -> list[Any]:
        """It is a pool after all. Returns the requests whose items are out."""
        self._node.use, taken = "unused", []
        for process, worker in self._workers.of.items():
            if own := [request for buffer, _, request in worker.jobs if buffer is self]:
                taken += own
                self._workers.finish(process, worker)
            if worker.buffers == {self}:
                self._trace.seen.handlers.discard(function_of(process))
        self.match([], is_start=True)
        return taken

    def _add(self, customer: Customer, item: Any) -> None:
        if id(item) in self._inside:
            self._inside[id(item)].append((customer, item))
        else:
            self._inside[id(item)] = deque([(customer, item)])
        self._count += 1

    def _join(self, item: Any, process: Any) -> Customer:
        customers, workers = self._customers, self._workers
        if self._joins_to_read and process is not None:
            self._joins_to_read -= 1
            self._context.look_for_refusals(process)
        worker, is_used = workers.of.get(process), self._node.use == "buffer"
        if worker is not None and worker.jobs:
            customer = worker.jobs[0][1]
            customer.claims += is_used
            worker.jobs[0][0].served += 1
            workers.finish(process, worker)
            if is_used:
                self._note((self._env._now, customer.number, self.node, JOIN | customer.tag))
            else:
                customer = customers.open_alone(self._tag, self.node, JOIN)
        elif is_used and process not in self._sources and process and self._is_the_item(process):
            customer = customers.open_visit(process, self.node, JOIN)
        else:
            customer = customers.open_alone(self._tag, self.node, JOIN)
        if not self._is_plain:
            self._labels.add(self._priority(item), None, item)
        return customer

    def _is_the_item(self, process: Process) -> bool:
        """A process that puts one thing stands for it. One that puts many is their source."""
        if self._workers.repeats(process):
            self._sources = {process, *list(self._sources)[:64]}
            self._workers.make_handler(process)
            return False
        parent = waiter(process) if process.callbacks else None
        return process in self._customers.of or parent is None or not self._workers.repeats(parent)

    def _priority(self, item: Any) -> Any:
        if not isinstance(self._store, PriorityStore):
            return None
        return item[0] if isinstance(item, tuple) and item else getattr(item, "priority", None)
