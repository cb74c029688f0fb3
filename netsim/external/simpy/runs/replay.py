"""Turn a recording into blocks of events, as a reading of it says."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from detectors.events import (
    BALK,
    DEFERRED,
    DUTY,
    ENTER,
    EXIT,
    LEAVE,
    NOWHERE,
    PREEMPTED,
    RESUME,
    START,
    SUSPEND,
    UNSERVED,
    Block,
)
from detectors.linking import Linker, of_class
from netsim.external.simpy.runs.reading import Reading
from netsim.external.simpy.runs.trace import GONE, KIND_BITS, LEVEL, NOBODY, TAG_SHIFT, Recording

_COMING_AND_GOING = ENTER | EXIT | UNSERVED


class Part(NamedTuple):
    """A stretch of a run."""

    visits: Block
    """As detectors need it: all who make visits are customers, and stay until those have ended."""
    counted: Block
    """The same, but only true customers enter and exit, and they exit when they go."""
    passages: Block | None
    """The entries and exits of `counted` alone, if they differ from those of `visits`."""
    levels: np.ndarray
    """Raw rows, with the layout's nodes."""


class _Inside(NamedTuple):
    """The customers who have entered and not exited, by their recorded numbers."""

    recorded: np.ndarray
    tag: np.ndarray
    number: np.ndarray
    counted_number: np.ndarray
    entered: np.ndarray
    is_gone: np.ndarray


class Replay:
    def __init__(self, run: Recording, reading: Reading) -> None:
        self._run, self._linker, layout = run, Linker(), reading.layout
        places = {name: index for index, name in enumerate(layout.nodes)}
        names = [None if node.use == "unused" else node.name for node in run.nodes] + [None]
        # By the recorded node, with a last entry for NOWHERE.
        self._place = np.array([places.get(name or "", NOWHERE) for name in names])
        self._defers = np.array([name in reading.suspending for name in names])
        self._on_duty = {
            index: node.servers
            for index, node in enumerate(run.nodes)
            if names[index] in layout.on_shifts
        }
        # By tag.
        self._is_present = np.array([tag.who in reading.present for tag in run.tags])
        self._is_counted = np.array([tag.who in reading.counted for tag in run.tags])
        self._class = of_class(np.array([reading.class_of(tag) for tag in run.tags]))
        self._is_break = np.array([[(t.who, n) in reading.breaks for n in names] for t in run.tags])
        balks_at = (reading.balkers.get(tag.source, ()) for tag in run.tags)
        self._balks_at = np.array([places[min(n)] if len(n) == 1 else NOWHERE for n in balks_at])
        self._inside = _Inside(*(np.zeros(0, kind) for kind in (int, int, int, int, float, bool)))
        self._entered = self._counted = 0
        self.has_two_views = bool(reading.present - reading.counted) or run.has_lingering
        self._is_plain = not (
            self.has_two_views
            or layout.on_shifts
            or reading.suspending
            or reading.balkers
            or not self._is_counted[list(run.entries)].all()
            or any(n.kinds & (DUTY if n.use != "unused" else KIND_BITS) for n in run.nodes)
        )

    def __iter__(self) -> Iterator[Part]:
        if self._on_duty:
            nodes, counts = self._place[list(self._on_duty)], list(self._on_duty.values())
            block = self._linker.link([self._run.opens] * len(nodes), counts, nodes, DUTY)
            yield Part(block, block, None, np.zeros(0, [("node", int)]))
        for rows in self._run:
            is_level = rows["kind"] == LEVEL
            levels = rows[is_level]
            levels["node"] = self._place[levels["node"]]
            is_void = is_level | ((rows["who"] == NOBODY) & (rows["kind"] != DUTY))
            yield Part(*self._blocks(rows[~is_void] if is_void.any() else rows), levels)

    def _blocks(self, rows: np.ndarray) -> tuple[Block, Block, Block | None]:
        time, node = rows["time"], rows["node"].astype(int)
        kind, tag = (rows["kind"] & KIND_BITS).astype(int), rows["kind"] >> TAG_SHIFT
        if self._is_plain:  # Every row stands as it is, which saves most of the work.
            kind |= self._class[tag]
            block = self._linker.link(time, rows["who"], self._place[node], kind)
            return block, block, None
        inside, at = self._look_up(rows, kind, tag)
        is_duty, goes, exits = kind == DUTY, kind == GONE, kind & EXIT != 0
        is_break = self._is_break[inside.tag[at], node] & ~is_duty
        duties = self._duties(rows, np.flatnonzero(is_duty | is_break))

        place = np.where(is_break, NOWHERE, self._place[node])
        balks = kind & BALK != 0
        place[balks] = self._balks_at[tag[balks]]
        kind = np.where((place == NOWHERE) & (node != NOWHERE), kind & ENTER, kind & ~GONE)
        is_kept = self._is_present[inside.tag[at]] & ~is_duty & ((kind != 0) | goes)
        defers = self._defers[node] & (place != NOWHERE)
        kind[defers & (kind & START != 0)] |= DEFERRED
        ends_deferred = is_kept & defers & (kind & (LEAVE | PREEMPTED) != 0)

        # Each recorded row becomes up to three: its whole wait, itself, and the number on duty.
        copies = ends_deferred.astype(int) + is_kept + (duties >= 0)
        source, after = np.repeat(np.arange(len(rows)), copies), np.cumsum(copies)
        columns = [inside.number[at][source], place[source], (kind | self._class[tag])[source]]
        columns[2][(after - copies)[ends_deferred]] = DEFERRED
        last, shifts = after[duties >= 0] - 1, duties >= 0
        columns[0][last], columns[1][last] = duties[shifts], self._place[node[shifts]]
        columns[2][last] = DUTY
        block = self._linker.link(time[source], *columns)

        inside.is_gone[at[goes]] = True
        views: tuple[Block, Block | None] = (block, None)
        if self.has_two_views:
            views = self._as_counted(block, inside, at[source], goes[source])
        stays = np.ones(len(inside.tag) - 1, bool)
        stays[at[exits]] = False
        self._inside = _Inside(*(column[:-1][stays] for column in inside))
        return block, *views

    def _look_up(
        self, rows: np.ndarray, kind: np.ndarray, tag: np.ndarray
    ) -> tuple[_Inside, np.ndarray]:
        """All who are inside during these rows, with a spare entry, and each row's place there."""
        enters = np.flatnonzero(kind & ENTER)
        tags = tag[enters].astype(int)
        present, counted = self._is_present[tags], self._is_counted[tags]
        new = _Inside(
            rows["who"][enters].astype(int),
            tags,
            self._entered + np.cumsum(present) - 1,
            self._counted + np.cumsum(counted) - 1,
            rows["time"][enters],
            np.zeros(len(enters), bool),
        )
        self._entered += int(present.sum())
        self._counted += int(counted.sum())
        inside = _Inside(
            *(
                np.concatenate([old, more, np.zeros(1, old.dtype)])
                for old, more in zip(self._inside, new, strict=True)
            )
        )
        who = np.where(kind == DUTY, 0, rows["who"]).astype(int)
        return inside, inside.recorded[:-1].searchsorted(who)

    def _duties(self, rows: np.ndarray, changes: np.ndarray) -> np.ndarray:
        """The number on duty after each row that changes it, and otherwise -1."""
        duties, kind = np.full(len(rows), -1), rows["kind"][changes]
        begins, ends = kind & (START | RESUME) != 0, kind & (LEAVE | PREEMPTED | SUSPEND) != 0
        steps = np.where(kind == DUTY, rows["who"][changes], ends.astype(int) - begins)
        for node, before in self._on_duty.items():
            own = (rows["node"][changes] == node) & (steps != 0)
            counts = before + np.cumsum(steps[own])
            duties[changes[own]] = np.maximum(np.ceil(counts), 0)
            self._on_duty[node] = counts[-1] if len(counts) else before
        return duties

    def _as_counted(
        self, block: Block, inside: _Inside, at: np.ndarray, goes: np.ndarray
    ) -> tuple[Block, Block]:
        counted = block.copy()
        kind = counted["kind"]
        kind[inside.is_gone[at] & (kind & EXIT != 0)] = 0
        kind[goes] = EXIT
        counted["elapsed"][goes] = counted["time"][goes] - inside.entered[at[goes]]
        kind[~self._is_counted[inside.tag[at]]] &= ~_COMING_AND_GOING
        passes = kind & _COMING_AND_GOING != 0
        passages = counted[passes]
        passages["kind"] &= _COMING_AND_GOING
        passages["node"], passages["slot"] = NOWHERE, 0
        passages["customer"] = inside.counted_number[at[passes]]
        return counted, passages
