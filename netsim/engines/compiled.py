"""The compiled engine: runs the kernel, and keeps its arrays supplied."""

import math
from collections import defaultdict

import numpy as np

from detectors.events import ROW, Block
from detectors.growth import at_least
from netsim.engines.inputs import NetworkInputs
from netsim.engines.kernel.event_list import EVENT, NOBODY
from netsim.engines.kernel.loop import advance
from netsim.engines.kernel.state import SLOT
from netsim.engines.kernel_tables import KernelTables
from netsim.engines.random_streams import CHUNK
from netsim.engines.source import RENEGING, check_for_deadlock, overcrowded
from netsim.model.checks import MOST_INSIDE
from netsim.model.network import Network

_BUFFERED_CHUNKS = 16  # In all: a small network has deep buffers, and returns for more less often.
_RUNNING_LOW = 504  # Draws. Such a buffer is refilled between blocks, to spare the kernel a stop.


class CompiledNetwork:
    def __init__(self, network: Network, seed: int, stream: int = 0) -> None:
        inputs = NetworkInputs(network, seed, stream)
        self._network, tables = network, KernelTables(inputs)
        self._timetable = tables.make_timetable()
        self._features = tables.make_features() if inputs.has_features else None
        state, self._draws = tables.make_state(), list(tables.sequences)
        self._depth = max(1, _BUFFERED_CHUNKS // len(self._draws))
        self._length = _RUNNING_LOW + self._depth * CHUNK
        self._state = state._replace(draws=np.empty(self._length * len(self._draws)))
        for index in range(len(self._draws)):
            self._refill(index)
        self._add_slots()

    def next_block(self, rows: int) -> Block:
        clock, buffers = self._state.clock[0], self._state.buffers
        block, clock["rows"] = np.empty(rows + clock["rows_a_step"], ROW), 0
        unread = buffers["end"] - buffers["next"]
        for index in np.flatnonzero(unread <= _RUNNING_LOW).tolist():
            self._refill(index)
        while (before := clock["rows"]) < rows:
            advance(self._state, self._timetable, self._features, block)
            assert clock["rows"] <= len(block), "a step wrote more rows than it had room for"
            for index in self._state.low_buffers[: clock["low_buffers"]].tolist():
                self._refill(index)
            clock["low_buffers"] = 0
            if clock["free_slot"] == NOBODY:
                self._add_slots()
            if not before < clock["rows"] < rows:
                self._check_for_deadlock()
        return block[: clock["rows"]]

    def _refill(self, index: int) -> None:
        values, start = self._state.draws, index * self._length
        unread, end = self._state.buffers[index].item()
        filled = start + end - unread
        values[start:filled] = values[unread:end]
        for _ in range(self._depth):
            values[filled : filled + CHUNK] = self._draws[index].chunk()
            filled += CHUNK
        self._state.buffers[index] = start, filled

    def _add_slots(self) -> None:
        state, taken = self._state, len(self._state.slots)
        if taken >= MOST_INSIDE:
            raise overcrowded(self._network, state.nodes["present"].tolist())
        slots = np.zeros(min(max(64, 2 * taken), MOST_INSIDE), SLOT)
        slots[:taken] = state.slots
        slots["next"][taken:] = np.arange(taken + 1, len(slots) + 1)
        slots["next"][-1] = NOBODY
        heap = np.zeros(len(slots) + len(state.nodes) + len(state.sources) + 4, EVENT)
        heap["time"] = math.inf
        heap[: len(state.events.heap)] = state.events.heap
        state.clock["free_slot"] = taken
        events = state.events._replace(heap=heap, entries=at_least(state.events.entries, len(heap)))
        self._state = state._replace(slots=slots, events=events)
        if features := self._features:
            self._features = features._replace(visits=at_least(features.visits, len(slots)))

    def _check_for_deadlock(self) -> None:
        if self._features is None or (self._features.stations["bound_here"] == NOBODY).all():
            return
        state = self._state
        if state.nodes["is_unsettled"].any():  # Somebody may be about to move.
            return
        visits, nodes = self._features.visits[: len(state.slots)], state.slots["node"]
        blocked, bound_for = visits["is_blocked"] != 0, defaultdict(list)
        destinations = visits["destination"][blocked].tolist()
        for node, to in zip(nodes[blocked].tolist(), destinations, strict=True):
            bound_for[node].append(to)
        impatient = set(nodes[(visits["phase"] == RENEGING) & (visits["due"] < math.inf)].tolist())
        present, last_servers = state.nodes["present"].tolist(), None
        if self._timetable and self._timetable.place[0]["is_closed"]:
            last_servers = np.maximum(state.nodes["servers"], state.nodes["busy"]).tolist()
        check_for_deadlock(self._network, present, last_servers, bound_for, impatient)
