"""Listen to a Container: its level, and the waits to take from it and to add to it."""

import math
from collections.abc import Iterable
from typing import Any

from simpy import Container
from simpy.resources.base import Get

from netsim.external.simpy.listeners.customers import Customer
from netsim.external.simpy.listeners.queues import Context, QueueHook, WaitingLine
from netsim.external.simpy.runs.trace import LEVEL


class ContainerListener:
    """`first` is a put or get that has just gone through, by which it was found."""

    def __init__(self, context: Context, container: Container, name: str, first: Any) -> None:
        self._env, self._trace, self._container = context.env, context.trace, container
        node = context.trace.add_node(name, math.inf, "stock")
        refill = context.trace.add_node(f"{name}.put", math.inf, "refill")
        self._gets = WaitingLine(context, node, "residents")
        self._puts = WaitingLine(context, refill, "all")
        self._hooks, self.handlers = [], (self._on_event, self._on_event)
        for side, line in (("get", self._gets), ("put", self._puts)):
            self._hooks.append(QueueHook(container, side, line.on_ask, line.on_cancel))
            for request in getattr(container, f"{side}_queue"):
                if request is not first:
                    line.on_ask(request)
                    self._hooks[-1].follow(request)
                    context.trace.seen.anomalies["found late", node] += 1
        change = getattr(first, "amount", 0) * (-1 if isinstance(first, Get) else 1)
        self._note_level(container.level - change)

    def _on_event(self, event: Any) -> None:
        (self._gets if isinstance(event, Get) else self._puts).pass_through(event)
        self._note_level(self._container.level)

    def full_nodes(self) -> Iterable[int]:
        return [self._gets.node] if self._gets.waiting or not self._container.level else []

    def abandon(self, customer: Customer) -> bool:
        return self._gets.abandon(customer)

    def close(self) -> None:
        for hook in reversed(self._hooks):
            hook.remove()

    def _note_level(self, level: float) -> None:
        self._trace.values += self._env._now, level, self._gets.node, LEVEL
