"""vidigi's event log. A queue event leads to the next resource_use, whatever their names."""

import re

import numpy as np
import pandas as pd

from netsim.errors import ModelError
from netsim.external.logs.cells import Cells
from netsim.external.logs.options import Options
from netsim.external.logs.pairing import NONE, at, keys_of, match, pair_keys, previous_end
from netsim.external.logs.rows import Format, Rows, places_of
from netsim.external.logs.table import Table
from netsim.external.logs.times import read_event_times

_NAMES = {
    "customer": ("entity_id", "patient"),
    "event": ("event",),
    "event_type": ("event_type",),
    "time": ("time",),
    "replication": ("run_number", "run", "rep"),
    "resource": ("resource_id",),
}
_TYPES = ("queue", "resource_use", "resource_use_end", "arrival_departure")
_QUEUE, _USE, _USE_END, _DEPARTURE = range(4)
_SUFFIX = re.compile(
    r"[_ ]?(begins?|starts?|started|ends?|ended|completed?|finished)$|^(start|end)_"
)


def _recognises(table: Table, options: Options) -> bool:
    places = places_of(table, options, _NAMES) if table.has("event_type", "event") else {}
    return {"customer", "time"} <= places.keys() and any(
        table.head[places["event_type"]].isin(_TYPES)
    )


def _read(table: Table, options: Options) -> Rows:
    cells = Cells.of(table, places_of(table, options, _NAMES), options)
    cells.leave_out(~cells.mapped("event_type", _TYPES.__contains__), "rows of custom events")
    time, clock = read_event_times(cells)
    step = cells.mapped("event_type", lambda kind: (*_TYPES, kind).index(kind))
    step[np.isnan(time) | cells.mapped("event", "arrival".__eq__)] = NONE
    if not (step == _USE).any():
        raise ModelError("this vidigi log has no resource_use events, so it shows no service")
    event, names = cells.words("event")
    node, nodes = pd.factorize(np.array([_SUFFIX.sub("", name) or name for name in names]))
    node, entity = node[event], keys_of(cells, "replication", "customer")
    uses, ends = _services(cells, entity, node, step, time)
    queues, nexts = _queues(entity, step, time)
    used = (nexts != NONE) & (step[nexts] == _USE)
    arrival = np.full(len(time), np.nan)
    arrival[nexts[used]] = time[queues[used]]
    start, end = time[uses], at(time, ends)
    unqueued = start if used.any() else previous_end(entity[uses], start, end)
    if not used.any():
        cells.notes.append("It has no queue events, so a wait begins when the last service ends.")
    arrival = np.where(np.isnan(arrival[uses]), unqueued, arrival[uses])
    # A queue belongs to the node that it usually leads to. One that leads to none is no visit.
    leads_to = pd.Series(node[nexts[used]]).groupby(event[queues[used]]).agg(lambda n: n.mode()[0])
    waiting = ~used & np.isin(event[queues], leads_to.index)
    node[queues[waiting]] = leads_to[event[queues[waiting]]]
    if stages := np.count_nonzero(~used & ~waiting):
        cells.notes.append(f"Left out {stages:,} queue events that lead to no resource.")
    if "node" not in cells:
        cells.frame["node"] = pd.Categorical.from_codes(node, nodes)
    return Rows(
        cells,
        clock,
        np.concatenate([arrival, time[queues[waiting]]]),
        np.concatenate([start, np.full(np.count_nonzero(waiting), np.nan)]),
        np.concatenate([end, at(time, nexts[waiting])]),
        np.concatenate([uses, queues[waiting]]),
    )


def _services(
    cells: Cells, entity: np.ndarray, node: np.ndarray, step: np.ndarray, time: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each use's row and that of its end: one of the same name, or resource, or else the exit."""
    uses, ends = np.flatnonzero(step == _USE), np.flatnonzero(step == _USE_END)
    resource = keys_of(cells, "resource")
    for label in (node, resource, np.zeros(len(node), int)):
        keys = pair_keys(entity, label)
        if np.isin(keys[ends], keys[uses]).all():
            break
    uses, ends = match(keys, time, uses, ends)
    cells.fault(ends[uses == NONE], lambda row: cells.about(row, "event", "ends nothing"))
    uses, ends = uses[uses != NONE], ends[uses != NONE]
    exits = np.full(entity.max() + 1, NONE)
    exits[entity[step == _DEPARTURE]] = np.flatnonzero(step == _DEPARTURE)
    return uses, np.where(ends == NONE, exits[entity[uses]], ends)


def _queues(
    entity: np.ndarray, step: np.ndarray, time: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each queue event's row, and that of the entity's next queue, use or exit."""
    rows = np.flatnonzero(np.isin(step, (_QUEUE, _USE, _DEPARTURE)))
    # Within an instant the file's order holds, unless sorting has put a use before its queue.
    in_file = rows[np.lexsort((time[rows], entity[rows]))]
    by_step = rows[np.lexsort((step[rows], time[rows], entity[rows]))]
    rows = max(in_file, by_step, key=lambda order: np.count_nonzero(np.diff(step[order]) == 1))
    nexts = np.append(np.where(np.diff(entity[rows]) == 0, rows[1:], NONE), NONE)
    return rows[step[rows] == _QUEUE], nexts[step[rows] == _QUEUE]


FORMAT = Format("vidigi's event log", _recognises, _read)
