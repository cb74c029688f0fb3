"""A Store whose takers are the customers. If they put its items back, those are its servers."""

from collections.abc import Iterable
from typing import Any

from simpy import Store

from detectors.events import DUTY, LEAVE, RENEGE
from netsim.external.simpy.listeners.bytecode import code_of, loops
from netsim.external.simpy.listeners.customers import Customer
from netsim.external.simpy.listeners.queues import Context, WaitingLine
from netsim.external.simpy.runs.trace import LEVEL

_TOKENS = (int, float, str, type(None))


class Pool:
    """It counts as a stock that is used up, until an item comes back."""

    def __init__(self, context: Context, store: Store, name: str, size: int) -> None:
        self._env, self._trace, self._customers, _ = context
        self._store, self._size, self._was_stocked = store, size, size > 0
        self.line = WaitingLine(context, context.trace.add_node(name, size, "stock"))
        self._node = context.trace.nodes[self.line.node]
        self._lent: dict[Any, Customer] = {}
        """By the request, whose value is the item."""
        self._by_item: dict[int, list[Any]] = {}
        self._by_process: dict[Any, list[Any]] = {}
        self._is_refilled = False
        self._note_level(size)

    def on_get(self, request: Any) -> None:
        self.lend(request)
        if self._node.use == "stock" or len(self._store.items) + len(self._lent) != self._size:
            self._count()

    def lend(self, request: Any) -> None:
        self._lent[request] = self.line.start(request)
        self._by_item.setdefault(id(request._value), []).append(request)
        self._by_process.setdefault(request.proc, []).append(request)

    def on_put(self, put: Any) -> None:
        request = self._returned(put)
        if request is None:
            self._is_refilled = True
        else:
            self._node.use = "servers"
            customer, node = self._take_back(request), self.line.node
            missed = request.callbacks is not None
            missed = missed and self._customers.take_back_start(customer, node)
            if put.proc is not request.proc:
                self._customers.on_hand_over(customer, request.proc, put.proc)
            self._customers.close_visit(customer, node, RENEGE if missed else LEAVE)
        self._count()

    def full_nodes(self) -> Iterable[int]:
        return [] if self._store.items else [self.line.node]

    def abandon(self, customer: Customer) -> bool:
        if self._node.use == "stock" and self._is_refilled:
            for request, owner in list(self._lent.items()):
                if not owner.processes:
                    self._customers.close_visit(self._take_back(request), self.line.node, LEAVE)
        return self.line.abandon(customer)

    def _returned(self, put: Any) -> Any:
        """The get whose item this is. Equal tokens are one object, so the putter's own go first."""
        own, same = self._by_process.get(put.proc), self._by_item.get(id(put.item))
        if own:
            for request in own:
                if request._value is put.item:
                    return request
            return (same or own)[0]
        if same and isinstance(put.item, _TOKENS) and self._node.use == "stock":
            code = put.proc and code_of(put.proc)
            return same[0] if self._was_stocked and not (code and loops(code)) else None
        return same[0] if same and not self._adds_a_server(put, len(same)) else None

    def _adds_a_server(self, put: Any, lent: int) -> bool:
        """Where tokens are all alike, a rota puts one in that it never took out."""
        alike = lent + sum(item is put.item for item in self._store.items)
        customers = self._customers
        return (
            alike > 2
            and put.proc in customers.initial_processes
            and put.proc not in customers.workers
        )

    def _take_back(self, request: Any) -> Customer:
        if len(same := self._by_item.pop(key := id(request._value))) > 1:
            same.remove(request)
            self._by_item[key] = same
        if len(own := self._by_process.pop(request.proc)) > 1:
            own.remove(request)
            self._by_process[request.proc] = own
        return self._lent.pop(request)

    def _count(self) -> None:
        if self._node.use == "stock":
            self._note_level(len(self._store.items))
        size = len(self._store.items) + len(self._lent)
        if size != self._size:
            self._trace.values += self._env._now, size - self._size, self.line.node, DUTY
            self._size, self._node.most_servers = size, max(size, self._node.most_servers)

    def _note_level(self, level: int) -> None:
        self._trace.values += self._env._now, level, self.line.node, LEVEL
