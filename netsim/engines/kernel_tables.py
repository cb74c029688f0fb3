"""A network's inputs as the arrays of records that the kernel reads."""

import math
from itertools import zip_longest
from typing import Any

import numpy as np

from netsim.engines.arrival_times import ArrivalTimes
from netsim.engines.inputs import Choice, NetworkInputs
from netsim.engines.kernel import features, state, timetable
from netsim.engines.kernel.event_list import CALENDAR_ENTRY, CURSOR, EVENT, NOBODY, EventList
from netsim.engines.random_streams import Draws
from netsim.model.checks import MOST_INSIDE
from netsim.model.network import Network
from netsim.model.node import RULES

_UNLIMITED = 2**62
_SHALLOW_HEAP = 8  # Events. Up to here, a heap alone is faster.
# At most, beside one for each candidate of a dispatch: a whole wait, a leaving, a return home,
# another's suspension and start, a join, a contact, and the end of the day.
_ROWS_A_STEP = 8


class KernelTables:
    """Numbers the sequences of draws and the choices as the tables come to refer to them."""

    def __init__(self, inputs: NetworkInputs) -> None:
        self._inputs, self._network = inputs, inputs.network
        self.sequences: dict[Draws | ArrivalTimes, int] = {}
        self._choices: dict[Choice, int] = {}

    def make_timetable(self) -> timetable.Timetable | None:
        if not self._inputs.timetable:
            return None
        place = np.zeros(1, timetable.PLACE)
        place["period"] = 0 if self._network.closes else self._inputs.day
        return timetable.Timetable(place, np.array(self._inputs.timetable, timetable.CHANGE))

    def make_features(self) -> features.Features:
        inputs, nodes = self._inputs, self._network.nodes
        stations = np.zeros(len(nodes), features.STATION)
        stations["waiting"] = stations["serving"] = stations["bound_here"] = NOBODY
        for rule, options in RULES.items():
            stations[rule] = [options.index(getattr(node, rule)) for node in nodes.values()]
        stations["may_block"] = [name in self._network._traffic.blocking for name in nodes]
        first_with: dict[tuple[int, float], int] = {}
        stages = [
            {
                "priority": stage.priority,
                "racing_with": first_with.setdefault(
                    (index // inputs.classes, stage.priority), index
                ),
                "patience": self._buffer(stage.patience),
                "order": self._buffer(stage.order),
                "candidates": self._choice(stage.candidates),
                "next_class": self._choice(stage.next_class),
                "batch": self._choice(stage.batch),
                "balking": min(map(self._choice, stage.balking), default=NOBODY),
                "balking_entries": len(stage.balking),
            }
            for index, stage in enumerate(inputs.stages)
        ]
        by_class = _records(stages, features.CLASS_AT_NODE)
        return features.Features(stations, by_class, np.zeros(0, features.VISIT))

    def make_state(self) -> state.State:
        """Ask for this last, as it lists the choices. Its slots and draws are yet to be added."""
        inputs = self._inputs
        stages = [(self._buffer(s.services), self._choice(s.routing)) for s in inputs.stages]
        sources = [
            {
                "node": source.node,
                "times": self._buffer(source.times),
                "gives_times": isinstance(source.times, ArrivalTimes),
                "classes": self._choice(source.classes),
                "population": source.population,
            }
            for source in inputs.sources
        ]
        clock = np.zeros(1, state.CLOCK)
        clock["ticks_per_unit"], clock["classes"] = inputs.ticks_per_unit, inputs.classes
        clock["rows_a_step"] = _ROWS_A_STEP + max(len(s.candidates.outcomes) for s in inputs.stages)
        choices, outcomes = self._choice_tables()
        return state.State(
            clock,
            self._nodes(),
            np.array(stages, state.STAGE),
            _records(sources, state.SOURCE),
            choices,
            outcomes,
            slots=np.zeros(0, state.SLOT),
            events=_event_list(self._network, inputs.ticks_per_unit),
            draws=np.zeros(0),
            buffers=np.zeros(len(self.sequences), state.BUFFER),
            low_buffers=np.zeros(len(self.sequences), np.int64),
        )

    def _buffer(self, draws: Draws | ArrivalTimes | None) -> int:
        return NOBODY if draws is None else self.sequences.setdefault(draws, len(self.sequences))

    def _choice(self, choice: Choice) -> int:
        return self._choices.setdefault(choice, len(self._choices))

    def _choice_tables(self) -> tuple[np.ndarray, np.ndarray]:
        choices: list[tuple[int, ...]] = []
        outcomes: list[tuple[float, int]] = []
        for choice in self._choices:
            choices.append((len(outcomes), len(choice.outcomes), self._buffer(choice.draws), 0))
            outcomes += zip_longest(choice.thresholds, choice.outcomes, fillvalue=math.inf)  # type: ignore[arg-type]
        return np.array(choices, state.CHOICE), np.array(outcomes, state.OUTCOME)

    def _nodes(self) -> np.ndarray:
        given = self._network.nodes.values()
        nodes = np.zeros(len(given), state.NODE)
        nodes["servers"] = [min(node._most_servers, _UNLIMITED) for node in given]
        nodes["capacity"] = [node.capacity or _UNLIMITED for node in given]
        return nodes


def _records(rows: list[dict[str, Any]], dtype: np.dtype) -> np.ndarray:
    records = np.zeros(len(rows), dtype)
    for name in rows[0]:
        records[name] = [row[name] for row in rows]
    return records


def _event_list(network: Network, ticks_per_unit: float) -> EventList:
    """An empty list, whose buckets hold about one event each. A small network gets one bucket."""
    traffic = network._traffic
    pending = float(len(traffic.sources))
    rate = sum(traffic.rate_of(source.arrivals) for source in traffic.sources)
    for name, work in traffic.work.items():
        if work > 0:
            busy = min(work, network.nodes[name]._most_servers)
            pending, rate = pending + busy, rate + traffic.rates[name] * busy / work
    for place, stage in traffic.stages.items():
        if stage.patience is not None:
            pending += traffic.stage_rates[place] * stage.patience.mean
    cursor, buckets = np.zeros(1, CURSOR), 1
    if pending > _SHALLOW_HEAP:
        cursor["buckets_per_tick"] = rate / ticks_per_unit
        buckets = 1 << int(4 * min(pending, MOST_INSIDE)).bit_length()
    calendar = np.full(buckets, NOBODY, np.int32)
    return EventList(cursor, np.zeros(0, EVENT), calendar, np.zeros(0, CALENDAR_ENTRY))
