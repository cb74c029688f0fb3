"""The compiled engine: sets up the kernel's arrays, and keeps them supplied."""

import math

import numpy as np

from detectors.events import ROW, Block
from detectors.growth import at_least
from netsim.engines import kernel
from netsim.engines.event_list import CALENDAR_ENTRY, CURSOR, EVENT, NOBODY, EventList
from netsim.engines.random_streams import CHUNK, NetworkDraws
from netsim.engines.source import overcrowded
from netsim.model.checks import MOST_INSIDE
from netsim.model.network import Network

_UNLIMITED = 2**62
_BUFFERED_CHUNKS = 16  # In all: a small network has deep buffers, and returns for more less often.
_RUNNING_LOW = 504  # Draws. Such a buffer is refilled between blocks, to spare the kernel a stop.
_SHALLOW_HEAP = 8  # Events. Up to here, a heap alone is faster.


class CompiledNetwork:
    def __init__(self, network: Network, seed: int, stream: int = 0) -> None:
        self._network = network
        draws = NetworkDraws(network, seed, stream)
        in_kernel_order = [d for n in draws.nodes for d in (n.services, n.interarrivals, n.choices)]
        self._draws = {index: each for index, each in enumerate(in_kernel_order) if each}
        self._depth = max(1, _BUFFERED_CHUNKS // len(self._draws))
        length = _RUNNING_LOW + self._depth * CHUNK
        self._starts = {index: place * length for place, index in enumerate(self._draws)}
        self._state = kernel.State(
            np.zeros(1, kernel.CLOCK),
            *_nodes_and_routes(network, draws),
            slots=np.zeros(0, kernel.SLOT),
            events=_event_list(network, draws.ticks_per_unit),
            draws=np.empty(length * len(self._draws)),
            buffers=np.zeros(len(in_kernel_order), kernel.BUFFER),
            low_buffers=np.zeros(4, np.int64),
        )
        self._state.clock["ticks_per_unit"] = draws.ticks_per_unit
        for index in self._draws:
            self._refill(index)
        self._add_slots()
        for index, node in enumerate(draws.nodes):
            if node.interarrivals:
                kernel.schedule_first_arrival(self._state, index)

    def next_block(self, rows: int) -> Block:
        block = np.empty(rows + kernel.ROWS_A_STEP, ROW)
        clock = self._state.clock[0]
        clock["rows"], buffers = 0, self._state.buffers
        unread = buffers["end"] - buffers["next"]
        for index in np.flatnonzero((unread > 0) & (unread <= _RUNNING_LOW)).tolist():
            self._refill(index)
        while clock["rows"] < rows:
            kernel.advance(self._state, block)
            for index in self._state.low_buffers[: clock["low_buffers"]].tolist():
                self._refill(index)
            clock["low_buffers"] = 0
            if clock["free_slot"] == NOBODY:
                self._add_slots()
        return block[: clock["rows"]]

    def _refill(self, index: int) -> None:
        values, start = self._state.draws, self._starts[index]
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
        slots = np.zeros(min(max(64, 2 * taken), MOST_INSIDE), kernel.SLOT)
        slots[:taken] = state.slots
        slots["next"][taken:] = np.arange(taken + 1, len(slots) + 1)
        slots["next"][-1] = NOBODY
        heap = np.zeros(len(slots) + len(state.nodes) + 2, EVENT)
        heap["time"] = math.inf
        heap[: len(state.events.heap)] = state.events.heap
        state.clock["free_slot"] = taken
        events = state.events._replace(heap=heap, entries=at_least(state.events.entries, len(heap)))
        self._state = state._replace(slots=slots, events=events)


def _event_list(network: Network, ticks_per_unit: float) -> EventList:
    """An empty list, whose buckets hold about one event each. A small network gets one bucket."""
    traffic = network._traffic
    pending, rate = float(len(traffic.outside)), sum(traffic.outside.values())
    for name, node in network.nodes.items():
        if node.service.mean > 0:
            busy = min(traffic.rates[name] * node.service.mean, node.servers)
            pending, rate = pending + busy, rate + busy / node.service.mean
    cursor, buckets = np.zeros(1, CURSOR), 1
    if pending > _SHALLOW_HEAP:
        cursor["buckets_per_tick"] = rate / ticks_per_unit
        buckets = 1 << int(4 * min(pending, MOST_INSIDE)).bit_length()
    calendar = np.full(buckets, NOBODY, np.int32)
    return EventList(cursor, np.zeros(0, EVENT), calendar, np.zeros(0, CALENDAR_ENTRY))


def _nodes_and_routes(network: Network, draws: NetworkDraws) -> tuple[np.ndarray, np.ndarray]:
    nodes = np.zeros(len(network.nodes), kernel.NODE)
    nodes["servers"] = [min(node.servers, _UNLIMITED) for node in network.nodes.values()]
    nodes["capacity"] = [node.capacity or _UNLIMITED for node in network.nodes.values()]
    nodes["routes"] = [len(node.destinations) for node in draws.nodes]
    nodes["first_route"] = np.cumsum(nodes["routes"]) - nodes["routes"]
    routes = [
        route
        for node in draws.nodes
        for route in zip([*node.thresholds, math.inf], node.destinations, strict=True)
    ]
    return nodes, np.array(routes, kernel.ROUTE)
