"""The Detector interface: events in, regeneration points out."""

import math
import operator
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from detectors.events import ENTER, KINDS, Block, Cut, Event, Grade, Layout, unpack

Hook = Callable[[Event], None]


class Point(NamedTuple):
    """A regeneration point.

    Parameters
    ----------
    customer : int
        The first customer of the new cycle.
    time : float
        When the new cycle begins.
    """

    customer: int
    time: float


class Points(NamedTuple):
    """The points found in one block, as columns."""

    customers: np.ndarray
    times: np.ndarray

    @classmethod
    def room_for(cls, count: int) -> "Points":
        return cls(np.empty(count, np.int64), np.empty(count))

    def first(self, count: int) -> "Points":
        return Points(self.customers[:count], self.times[:count])


class Detector:
    """Watches a run and emits the points at which it regenerates.

    Subclass it, override the hooks that you need, and call `emit`. A run calls `begin` once and
    then a hook for each event, in time order. What comes before the first point is left out.
    """

    regeneration: Grade = "approximate"
    """How firm the points are. A run lowers this if its arrivals do not allow as much."""

    cuts: Mapping[Cut, int | None] = {"customer": None, "time": None}
    """The valid cuts, each with the lag beyond which its cycles are independent.

    A lag of None is taken from the data.
    """

    layout: Layout

    @cached_property
    def name(self) -> str:
        """What results call it. A class or an object may set its own."""
        return type(self).__name__

    def begin(self, layout: Layout) -> None:
        """Set up the state for a new run. Raise ValueError to refuse the model.

        Parameters
        ----------
        layout : Layout
            The system to be watched.
        """

    def on_enter(self, event: Event) -> None:
        """A customer comes from outside. It has not yet joined its first node.

        Parameters
        ----------
        event : Event
            Who, where and when.
        """

    def on_join(self, event: Event) -> None:
        """A customer comes to a node; `event.waits` says whether it must queue.

        Parameters
        ----------
        event : Event
            Who, where and when.
        """

    def on_start(self, event: Event) -> None:
        """A customer's service begins.

        Parameters
        ----------
        event : Event
            Who, where and when.
        """

    def on_preempted(self, event: Event) -> None:
        """A customer loses its server to another, which ends its visit.

        Parameters
        ----------
        event : Event
            Who, where and when.
        """

    def on_leave(self, event: Event) -> None:
        """A customer's service ends, and it leaves the node.

        Parameters
        ----------
        event : Event
            Who, where and when.
        """

    def on_renege(self, event: Event) -> None:
        """A customer leaves a queue unserved.

        Parameters
        ----------
        event : Event
            Who, where and when.
        """

    def on_lost(self, event: Event) -> None:
        """A customer finds a node full or balks, and does not join it.

        Parameters
        ----------
        event : Event
            Who, where and when.
        """

    def on_exit(self, event: Event) -> None:
        """A customer leaves the system, served or not.

        Parameters
        ----------
        event : Event
            Who, where and when.
        """

    def on_contact(self, event: Event) -> None:
        """A customer affects all who are at a node, or they affect it, other than by queueing.

        It is blocked by that node, is dispatched by its number, shares its servers, or loses its
        server there and stays.

        Parameters
        ----------
        event : Event
            Who, where and when.
        """

    def on_batch(self, event: Event) -> None:
        """The customer who has just entered came in one batch with the one before it.

        Parameters
        ----------
        event : Event
            Who, where and when.
        """

    def emit(self, customer: int | None = None, time: float | None = None) -> None:
        """Report a point. Points must come in order.

        Parameters
        ----------
        customer : int, optional
            The first of the new cycle: by default the one who is entering, or else the next.
        time : float, optional
            By default now.
        """
        try:
            customer = self._next_customer if customer is None else operator.index(customer)
            time = self._now if time is None else float(time)
        except TypeError:
            raise TypeError(
                f"emit takes a customer's number and a time, not {customer!r} and {time!r}"
            ) from None
        self._customers_out.append(customer)
        self._times_out.append(time)

    def undecided(self) -> Point | None:
        """The earliest point in the past that may yet be emitted, or None if there is none.

        A detector that emits a point after its customer came, or after its time, must override
        this. The run holds its events from here on, so the sooner it moves the better.
        """
        return None

    def reset(self, layout: Layout) -> None:
        """Make ready for a run, which calls this before its first block.

        Parameters
        ----------
        layout : Layout
            The system to be watched.
        """
        self.layout = layout
        self._customers_out: list[int] = []
        self._times_out: list[float] = []
        self._next_customer = 0
        self._now = -math.inf
        self.begin(layout)

    def scan(self, block: Block) -> Points:
        """Return the points in a block of events. Compiled detectors replace this method.

        Parameters
        ----------
        block : numpy.ndarray
            The next events, in a layout that is private.
        """
        hooks = self._hooks()
        wanted = ENTER | sum(bit for bit, kind in KINDS.items() if kind in hooks)
        for event in unpack(block, self.layout, wanted):
            self._now, customer, _, kind, _ = event
            if kind == "enter":
                self.on_enter(event)
                self._next_customer = customer + 1
            else:
                hooks[kind](event)
        points = Points(np.array(self._customers_out, np.int64), np.array(self._times_out, float))
        self._customers_out, self._times_out = [], []
        return points

    def _hooks(self) -> dict[str, Hook]:
        """Those that are overridden, by kind. Events of other kinds are never unpacked."""
        hooks = {kind: getattr(self, f"on_{kind}") for kind in KINDS.values()}
        return {
            kind: hook
            for kind, hook in hooks.items()
            if getattr(hook, "__func__", None) is not getattr(Detector, f"on_{kind}")
        }
