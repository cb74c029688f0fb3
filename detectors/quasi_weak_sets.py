"""Quasi-weak regeneration, as defined on the interval sets B and R.

Belyy and Aminova, Queueing Network Simulation Based on Quasi-weak Regeneration, 2002.
"""

import math
from collections import defaultdict
from typing import Literal

from detectors.base import Detector, Hook, Point
from detectors.events import Event, Layout
from detectors.interval_sets import IntervalSet

Collisions = Literal["everyone", "handover"]


def checked_rule(collisions: Collisions) -> Collisions:
    if collisions not in ("everyone", "handover"):
        raise ValueError(f"collisions must be 'everyone' or 'handover', not {collisions!r}")
    return collisions


class QuasiWeakSets(Detector):
    """Cuts before a customer when all earlier ones have left and none met a later one.

    `B` holds the dependence groups and `R` the release groups. One who is lost, pre-empted or
    gives up takes over no server, so it collides with everyone under both rules.

    Parameters
    ----------
    collisions : str
        Whom a customer who must wait collides with: `everyone` at the node, or with `handover`,
        the paper's rule, only the one whose server it takes over.
    """

    name = "quasi-weak"

    def __init__(self, collisions: Collisions = "everyone") -> None:
        self.collisions = checked_rule(collisions)

    def begin(self, layout: Layout) -> None:
        self._groups = IntervalSet(merge_touching=False)
        self._newest = self._grouped = -1
        self.R = IntervalSet(merge_touching=True)
        self._present: defaultdict[str | None, list[int]] = defaultdict(list)
        self._waiting: defaultdict[str | None, set[int]] = defaultdict(set)
        self._last_to_leave: dict[str | None, int] = {}
        self._oldest = 0  # Inside or yet to come, so R₁ ends just before it.
        self._oldest_left = False

    @property
    def B(self) -> IntervalSet:
        # The newest customer gets its own group only when B is read, as most soon join another.
        if self._grouped < self._newest:
            self._groups.add(self._newest, self._newest)
            self._grouped = self._newest
        return self._groups

    def on_enter(self, event: Event) -> None:
        groups = self.B
        # A point's time is the next arrival, so groups are retired here. That also puts every
        # collision of an instant before the test on R.
        if self._oldest_left:
            self._oldest, self._oldest_left = self.R.first[1] + 1, False
            for last in groups.pop_through(self._oldest - 1):
                self.emit(last + 1)
        elif event.customer == 0:
            self.emit()
        self._newest = event.customer

    def on_join(self, event: Event) -> None:
        present = self._present[event.node]
        present.append(event.customer)
        if event.waits and self.collisions == "everyone":
            high = max(present)
            self._groups.add(min(present), high)
            if high == self._newest:
                self._grouped = high
        elif event.waits:
            self._waiting[event.node].add(event.customer)

    def on_start(self, event: Event) -> None:
        if event.customer in self._waiting[event.node]:
            self._waiting[event.node].remove(event.customer)
            pair = event.customer, self._last_to_leave.get(event.node, event.customer)
            # In an external model the server may have stood idle since a group that is retired.
            self.B.add(max(min(pair), self.B.first[0]), max(pair))

    def on_leave(self, event: Event) -> None:
        self._present[event.node].remove(event.customer)
        self._last_to_leave[event.node] = event.customer

    def on_preempted(self, event: Event) -> None:
        self._collide_with_everyone(event)
        self.on_leave(event)

    def on_renege(self, event: Event) -> None:
        self._collide_with_everyone(event)
        self._present[event.node].remove(event.customer)
        self._waiting[event.node].discard(event.customer)

    def on_lost(self, event: Event) -> None:
        self._collide_with_everyone(event)

    def on_contact(self, event: Event) -> None:
        self._collide_with_everyone(event)

    def on_batch(self, event: Event) -> None:
        self.B.add(event.customer - 1, event.customer)

    def on_exit(self, event: Event) -> None:
        self.R.add(event.customer, event.customer)
        if event.customer == self._oldest:
            self._oldest_left = True

    def undecided(self) -> Point | None:
        return Point(self.B.first[1] + 1, math.inf) if self.B else None

    def _hooks(self) -> dict[str, Hook]:
        hooks = super()._hooks()
        if self.collisions == "everyone" and type(self).on_start is QuasiWeakSets.on_start:
            del hooks["start"]  # A fifth of all events, and of no use to this rule.
        return hooks

    def _collide_with_everyone(self, event: Event) -> None:
        met = [event.customer, *self._present[event.node]]
        self.B.add(min(met), max(met))
