"""Listen to a Store, and tell whether its takers or its items are the customers."""

from collections.abc import Iterable
from typing import Any

from simpy import Store
from simpy.events import Process
from simpy.resources.base import Get

from netsim.external.simpy.listeners.buffers import Buffer, Workers
from netsim.external.simpy.listeners.bytecode import frames_of, is_in_loop, puts_back
from netsim.external.simpy.listeners.customers import Customer
from netsim.external.simpy.listeners.pools import Pool
from netsim.external.simpy.listeners.queues import Context, Handler, QueueHook
from netsim.external.simpy.listeners.waiting import waiter


class StoreListener:
    """The first get decides. Until then the items are noted as if they were customers.

    `first` is a put or get that has just gone through, by which the Store was found.
    """

    def __init__(
        self, context: Context, workers: Workers, store: Store, name: str, first: Any
    ) -> None:
        self._context, self._workers, self._store, self._name = context, workers, store, name
        self._buffer = Buffer(context, workers, store, name)
        self._pool: Pool | None = None
        self._is_decided = self._was_stocked = False
        self.handlers: list[Handler] = [self._on_early_put, self._on_first_get]
        """Of a put and of a get that has gone through."""
        self._putters: set[Process] = set()
        self._gets = QueueHook(store, "get", self._decide, None)
        self._puts = None
        if store.capacity < float("inf"):
            buffer = self._buffer
            self._puts = QueueHook(store, "put", buffer.on_put_asked, buffer.on_put_cancelled)
        self._in_hand = [first._value] if isinstance(first, Get) else []
        items = [*store.items, *self._in_hand]
        if first is not None and not self._in_hand:
            items = _without(items, first.item)
        self._buffer.match(items, is_start=True)
        self._size = len(items)
        for request in list(store.get_queue):
            self._gets.on_ask(request)
            if self._pool is not None and request is not first:
                self._gets.follow(request)
                context.trace.seen.anomalies["found late", self._pool.line.node] += 1
        self._size = -1

    def _on_first_get(self, event: Any) -> None:
        self._decide(event)
        (self._pool or self._buffer).on_get(event)

    def _on_early_put(self, event: Any) -> None:
        if self._was_stocked and self._pool is None and self._comes_back(event):
            self._become_pool(len(self._store.items) - 1)
        if not self._is_decided and event.proc is not None and len(self._putters) < 100:
            self._putters.add(event.proc)
        (self._pool or self._buffer).on_put(event)

    def full_nodes(self) -> Iterable[int]:
        if self._pool is not None:
            return self._pool.full_nodes()
        return [self._buffer.node] if self._store.items else []

    def abandon(self, customer: Customer) -> bool:
        return self._buffer.holds(customer) if self._pool is None else self._pool.abandon(customer)

    def close(self) -> None:
        for hook in filter(None, (self._puts, self._gets)):
            hook.remove()

    def _decide(self, request: Any) -> None:
        """Servers ask again and again, and do not put back into a stock what they took."""
        self._is_decided, process = True, request.proc
        size = len(self._store.items) if self._size < 0 else self._size
        is_stocked = size > 0 and not any(each.is_alive for each in self._putters)
        self._putters.clear()
        frames = [] if process is None else frames_of(process)
        parent = process and waiter(process)
        repeats = any(map(is_in_loop, frames)) or (
            parent is not None and not is_stocked and self._context.customers.is_resident(parent)
        )
        # One who has a job in hand may fetch a server for it, and start a process with both.
        worker = self._workers.of.get(process)
        hands_on = worker and worker.jobs and any("process" in f.f_code.co_names for f in frames)
        if repeats and not (is_stocked and (hands_on or any(puts_back(f.f_code) for f in frames))):
            self._was_stocked = is_stocked
            self._context.trace.nodes[self._buffer.node].use = "buffer"
            if self._size < 0 and not request.triggered:
                self._buffer.match(self._store.items, is_start=True)
            self._gets.on_ask = self._buffer.on_ask
            on_put = self._on_early_put if is_stocked else self._buffer.on_put
            self.handlers = [on_put, self._buffer.on_get]
        else:
            self._become_pool(size)
        self._gets.on_ask(request)

    def _comes_back(self, put: Any) -> bool:
        """Whether the very first service ends with its item being put back."""
        worker = self._workers.of.get(put.proc)
        jobs = worker.jobs if worker and not self._buffer.served else ()
        return any(buffer is self._buffer and get._value is put.item for buffer, _, get in jobs)

    def _become_pool(self, in_stock: int) -> None:
        taken = self._buffer.withdraw()
        self._pool = pool = Pool(self._context, self._store, self._name, in_stock + len(taken))
        self.handlers = [pool.on_put, pool.on_get]
        self._gets.on_ask, self._gets.on_cancel = pool.line.on_ask, pool.line.on_cancel
        if self._puts is not None:
            self._puts.on_ask, self._puts.on_cancel = lambda _: None, None
        if taken:
            for request in taken:
                pool.lend(request)
            for request in self._store.get_queue:
                pool.line.on_ask(request)
                self._gets.follow(request)
            late = len(taken) + len(self._store.get_queue)
            self._context.trace.seen.anomalies["found late", pool.line.node] += late


def _without(items: list[Any], item: Any) -> list[Any]:
    """By identity, since the model's own items may not be comparable."""
    place = next((index for index, each in enumerate(items) if each is item), len(items))
    return items[:place] + items[place + 1 :]
