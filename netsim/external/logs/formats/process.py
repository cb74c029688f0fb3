"""Process-mining logs: a case, an activity, and start and end columns or start and complete rows.

The names are those of the XES standard, and of the exports of pm4py, Disco, Apromore and bupaR.
"""

from dataclasses import replace

import numpy as np

from netsim.external.logs.cells import Cells
from netsim.external.logs.columns import rank
from netsim.external.logs.options import Options
from netsim.external.logs.pairing import NONE, at, keys_of, match, previous_end
from netsim.external.logs.rows import Format, Rows, places_of
from netsim.external.logs.table import Table
from netsim.external.logs.times import read_event_times, read_times

_CASE = {
    "customer": ("case:concept:name", "case_id", "case", "trace_id", "patient"),
    "node": ("activity", "concept:name", "activity_name", "task", "handling"),
    "class": ("class",),
    "replication": ("replication", "run"),
}
_COMPLETE = ("end_time", "end_timestamp", "complete_timestamp", "complete_time", "complete", "end")
_STAMP = ("time:timestamp", "timestamp", "time")
_INTERVALS = {
    "arrival": ("enable_time", "enabled_time", "enabled_timestamp"),
    "start": ("start_time", "start_timestamp", "start"),
    "end": (*_COMPLETE, *_STAMP),
}
_EVENTS = {
    "event": (
        "lifecycle:transition",
        "lifecycle",
        "lifecycle_id",
        "transition",
        "registration_type",
    ),
    "time": (*_STAMP, *_COMPLETE),
    "instance": ("concept:instance", "activity_instance_id", "activity_instance", "handling_id"),
}
_ENDS = ("complete", "ate_abort", "pi_abort", "abort")


def _recognises(table: Table, options: Options) -> bool:
    if "arrival" in options.columns or any(rank(name, "arrival") == 0 for name in table.names):
        return False
    found = places_of(table, options, _CASE | _INTERVALS | _EVENTS)
    is_case = any(table.has(name) for name in _CASE["node"]) and "customer" in found
    others = [n for place, n in enumerate(table.names) if place not in found.values()]
    if any(rank(name, role) is not None for name in others for role in ("arrival", "wait")):
        return is_case and table.has("case:concept:name")
    return is_case and "end" in found and ("start" in found or "event" in found or len(found) < 5)


def _read(table: Table, options: Options) -> Rows:
    places = places_of(table, options, _CASE | _INTERVALS)
    if "start" not in places:
        return _from_events(Cells.of(table, places_of(table, options, _CASE | _EVENTS), options))
    cells = Cells.of(table, places, options)
    times, clock = read_times(cells)
    arrival = times.get("arrival", np.full(len(cells), np.nan))
    return _with_arrivals(Rows(cells, clock, arrival, times["start"], times["end"]))


def _from_events(cells: Cells) -> Rows:
    step = cells.mapped("event", str.casefold)
    if not (step == "start").any():
        return _from_completions(cells)
    others = sorted(set(step.tolist()) - {"schedule", "start", *_ENDS})
    cells.leave_out(np.isin(step, others), f"rows of other transitions ({', '.join(others[:5])})")
    time, clock = read_event_times(cells)
    step = np.where(np.isnan(time), "", cells.mapped("event", str.casefold))
    keys = keys_of(cells, "replication", "customer", "node")
    instances = keys_of(cells, "replication", "customer", "node", "instance")
    begun, ended = np.flatnonzero(step == "start"), np.flatnonzero(np.isin(step, _ENDS))
    shared = np.isin(instances[begun], instances[ended]).any()
    starts, ends = match(instances if shared else keys, time, begun, ended)
    if instant := np.count_nonzero(starts == NONE):
        cells.notes.append(f"{instant:,} activities have no start, and count as taking no time.")
    starts = np.where(starts == NONE, ends, starts)
    scheduled, started = match(keys, time, np.flatnonzero(step == "schedule"), starts)
    arrival = np.full(len(time) + 1, np.nan)
    arrival[started] = at(time, scheduled)
    return _with_arrivals(Rows(cells, clock, arrival[starts], time[starts], at(time, ends), starts))


def _from_completions(cells: Cells) -> Rows:
    """With no starts, an activity lasts from its case's last completion until its own."""
    other = ~cells.mapped("event", lambda step: step.casefold() in ("", *_ENDS))
    cells.leave_out(other, "rows of other transitions")
    end, clock = read_event_times(cells)
    rows = _with_arrivals(Rows(cells, clock, np.full(len(end), np.nan), end, end))
    return replace(rows, start=rows.arrival.copy(), has_waits=False)


def _with_arrivals(rows: Rows) -> Rows:
    if (unknown := np.isnan(rows.arrival)).any():
        case = keys_of(rows.cells, "replication", "customer")
        case = case if rows.source is None else case[rows.source]
        start = np.where(np.isnan(rows.start), rows.end, rows.start)
        rows.arrival = np.where(unknown, previous_end(case, start, rows.end), rows.arrival)
        rows.cells.notes.append(
            "A visit arrives when its case last finished an activity, and a case's first at once."
        )
    return rows


FORMAT = Format("a process-mining log", _recognises, _read)
