"""Where customers go after a service, how long they take to get there, and changes of class."""

import math
from functools import partial

import numpy as np

from detectors.events import LEAVE
from netsim.experiments.fitting.draft import Draft, Place, rounded_shares, shares_differ
from netsim.experiments.fitting.times import Times, fit_times

_NOTICEABLE = 0.01  # Of the mean sojourn, or of the visits.
_FEWEST_OF_A_CLASS = 10


class Routes:
    def __init__(self, draft: Draft) -> None:
        self._draft, visits = draft, draft.visits
        self._exit = len(visits.nodes)
        self._next = np.where(draft.goes_on, np.roll(visits.node, -1), self._exit)
        self._gaps = np.where(draft.goes_on, np.roll(visits.arrival, -1) - visits.end, np.nan)
        self._is_known = (visits.ending == LEAVE) & (draft.goes_on | ~visits.moved_on)
        if not draft.prepared.log.has_services:
            self._is_known, self._gaps = ~np.isnan(visits.start), np.full(len(visits), np.nan)
        self._targets = list(visits.nodes)
        """Where one who is bound for each node is sent."""

    def fit(self) -> None:
        self._fit_delays()
        for node, rows in self._draft.at_nodes():
            rows = rows[self._is_known[rows]]
            for place, own in self._draft.by_class(node, rows, partial(self._differ, rows)):
                # A few visits of a class could all lead back, so that it would never leave.
                self._fit_routing(place, rows[own] if len(own) >= _FEWEST_OF_A_CLASS else rows)
            self._fit_class_changes(node, rows[self._draft.goes_on[rows]])
            self._check_memory(node, rows)
        self._check_order()

    def _counts(self, rows: np.ndarray) -> np.ndarray:
        return np.bincount(self._next[rows], minlength=self._exit + 1)

    def _differ(self, rows: np.ndarray, groups: list[np.ndarray]) -> bool:
        return shares_differ([self._counts(rows[own]) for own in groups])

    def _fit_routing(self, place: Place, rows: np.ndarray) -> None:
        draft, counts = self._draft, self._counts(rows)
        if not counts[:-1].any():
            return
        routing = {to: p for to, p in zip(self._targets, rounded_shares(counts), strict=False) if p}
        for to, share in routing.items():
            draft.estimate(
                place, f"routing.{to}", share, math.sqrt(share * (1 - share) / len(rows))
            )
        rest = "; the rest leave" * bool(counts[-1])
        draft.set(place, "routing", routing, f"After {len(rows):,} services{rest}.")

    def _fit_delays(self) -> None:
        """Time between two visits becomes a node of its own, at which nobody waits."""
        draft, visits = self._draft, self._draft.visits
        inside = np.nansum(visits.exits - visits.entries)
        for index, node in enumerate(visits.nodes):
            gaps = self._gaps[(self._next == index) & (self._gaps >= 0)]
            if gaps.sum() > _NOTICEABLE * inside > 0:
                name = f"to {node}"
                while Place(name).path in draft.tables:
                    name += "'"
                place, found = Place(name), fit_times(Times.whole(gaps), draft.tick)
                mean = draft.estimate(
                    place, "service.mean", found.distribution.mean, found.standard_error
                )
                draft.comments[place.path] = f"The time from another node to {node}."
                draft.set(
                    place, "service", found.distribution, f"The mean is {mean}; {found.basis}."
                )
                draft.set(place, "servers", math.inf)
                draft.set(place, "routing", {node: 1})
                self._targets[index] = name

    def _fit_class_changes(self, node: str, rows: np.ndarray) -> None:
        classes, names = self._draft.visits.visit_class, self._draft.visits.classes
        for index, name in enumerate(names):
            counts = np.bincount(classes[rows[classes[rows] == index] + 1], minlength=len(names))
            if counts.sum() > counts[index]:
                shares = zip(names, rounded_shares(counts), strict=True)
                becomes = {other: share for other, share in shares if share and other != name}
                self._draft.set(
                    Place(node, name), "becomes", becomes, f"Of {counts.sum():,} who went on."
                )

    def _check_memory(self, node: str, rows: np.ndarray) -> None:
        """Whether the next node depends on the one before, within a class."""
        draft, classes = self._draft, self._draft.visits.visit_class[rows]
        before = np.where(draft.goes_on[rows - 1], draft.visits.node[rows - 1], self._exit)
        for each in np.unique(classes):
            counts = [
                self._counts(rows[(before == b) & (classes == each)]) for b in np.unique(before)
            ]
            if shares_differ(counts, least=0.1):
                draft.lack(
                    "where customers go next depends on where they came from, and in the model it "
                    "is chance; the loads are right, but not the spread of sojourns",
                    node,
                )
                return

    def _check_order(self) -> None:
        draft, visits = self._draft, self._draft.visits
        counts = {
            "begin before the customer's last one has ended": np.sum(self._gaps < -draft.tick),
            "follow one that was given up, after which the model's customers leave": np.sum(
                draft.goes_on & np.isnan(visits.start)
            ),
        }
        for what, count in counts.items():
            if count > _NOTICEABLE * len(visits):
                draft.lack(f"{count:,} visits {what}")
