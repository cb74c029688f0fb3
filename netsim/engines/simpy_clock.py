"""SimPy events at exact ticks and in a fixed order, and the record of what happens."""

from typing import Any

import simpy
from simpy.events import NORMAL

from detectors.events import DEFERRED, Block
from detectors.linking import Linker
from netsim.engines.simpy_stations import Customer
from netsim.engines.source import ARRIVING

_FIRST_PRIORITY = [NORMAL + ((phase + 1) << 48) for phase in range(ARRIVING + 1)]


class Clock:
    """`scale` is the number of ticks in a unit of the Environment's time, which starts now."""

    def __init__(self, env: simpy.Environment, ticks_per_unit: float, scale: float) -> None:
        self.ticks_per_unit, self._scale = ticks_per_unit, scale
        self.events: list[float] = []
        """The time, customer, node and kind of each, in one flat list."""
        self._waits: dict[int, float] = {}
        self._linker = Linker()
        self.restart(env)

    def restart(self, env: simpy.Environment) -> None:
        self.env, self.origin, self.now = env, float(env.now), 0.0

    def log(self, customer: int, node: int, kind: int) -> None:
        self.events.extend((self.origin + self.now / self.ticks_per_unit, customer, node, kind))

    def log_wait(self, customer: int, node: int, wait: float) -> None:
        """Log a wait that the events alone do not show, as under processor sharing."""
        self._waits[len(self.events) // 4] = wait / self.ticks_per_unit
        self.log(customer, node, DEFERRED)

    def take_block(self) -> Block:
        """The events since the last call."""
        block = self._linker.link_flat(self.events)
        block["elapsed"][list(self._waits)] = list(self._waits.values())
        self.events.clear()
        self._waits.clear()
        return block

    def wake(self, customer: Customer, ticks: float, phase: int) -> None:
        self.fire(customer.wakeup, ticks, phase, customer.number)

    def cancel(self, customer: Customer) -> None:
        """SimPy cannot unschedule an event, so the customer waits for a new one instead."""
        old: Any = customer.wakeup
        if old.triggered and old.callbacks is not None:
            customer.wakeup = self.env.event()
            customer.wakeup.callbacks, old.callbacks = old.callbacks, []

    def at(self, ticks: float, phase: int, order: int) -> simpy.Event:
        return self.fire(self.env.event(), ticks, phase, order)

    def fire(self, event: simpy.Event, ticks: float, phase: int, order: int) -> simpy.Event:
        """Schedule the event at exactly this tick, in its turn within the instant."""
        event._ok, event._value = True, (ticks, phase)  # As `Timeout` does, which has no priority.
        now, time = self.env.now, self.origin + ticks / self._scale
        if now + (delay := time - now) == time:
            self.env.schedule(event, _FIRST_PRIORITY[phase] + order, delay)  # type: ignore[arg-type]
        else:
            # SimPy takes delays, and this one would round; from nearer by it is exact.
            self._fire_after(0.75 * delay, event, ticks, phase, order)
        return event

    def _fire_after(self, delay: float, *arguments: Any) -> None:
        def try_again(_: simpy.Event) -> None:
            self.fire(*arguments)

        self.env.timeout(delay).callbacks.append(try_again)
