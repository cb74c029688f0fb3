"""Anybody's table with one row for each customer, and a start and an end for each stage."""

import re

import numpy as np
import pandas as pd

from netsim.external.logs.cells import Cells
from netsim.external.logs.columns import words_of
from netsim.external.logs.contents import Kind, kind_of, numbers_in
from netsim.external.logs.formats.visit_rows import days_as_runs
from netsim.external.logs.guessing import Guess
from netsim.external.logs.options import Options
from netsim.external.logs.pairing import previous_end
from netsim.external.logs.rows import Format, Rows
from netsim.external.logs.stacking import check_unread
from netsim.external.logs.table import Table
from netsim.external.logs.times import read_times

_ROLES = {
    **dict.fromkeys(("arrival", "arrive", "arrived", "queued"), "arrival"),
    **dict.fromkeys(("start", "started", "begin", "begins", "in"), "start"),
    **dict.fromkeys(("end", "ended", "ends", "finish", "finished", "complete", "out"), "end"),
}
_FILLERS = {"time", "timestamp", "datetime", "at", "ts", "of", "service"}
_WAITS = {"wait", "waiting", "queue", "q"}
_NO_STAGES = re.compile(
    r"|call|check|vru|ivr|ring|hold|shift|break|.*\b(scheduled|planned|expected|actual|date)\b.*"
)


def _stages(table: Table) -> dict[str, dict[str, int]]:
    """Each stage's columns by role, from names such as triage_start and "End of triage"."""
    found: dict[str, dict[str, int]] = {}
    for place, name in enumerate(table.names):
        words = [word for word in words_of(name) if word not in _FILLERS]
        roles = [_ROLES[word] for word in words if word in _ROLES]
        if _WAITS & set(words):  # A wait starts with the arrival.
            roles = ["arrival"] * (roles in (["start"], ["arrival"]))
        stage = " ".join(word for word in words if word not in {*_ROLES, *_WAITS})
        if len(roles) == 1 and not _NO_STAGES.fullmatch(stage):
            found.setdefault(stage, {})[roles[0]] = place
    return {stage: own for stage, own in found.items() if _holds_times(table, own)}


def _holds_times(table: Table, places: dict[str, int]) -> bool:
    """Unlike start_latitude and end_latitude."""
    if not {"start", "end"} <= places.keys():
        return False
    start, end = table.head[places["start"]], table.head[places["end"]]
    if (kind := kind_of(start)) is Kind.NUMBER:
        return bool(np.mean(numbers_in(end) < numbers_in(start)) < 0.05)
    return kind in (Kind.STAMP, Kind.CLOCK, Kind.EMPTY)


def _recognises(table: Table, options: Options) -> bool:
    if {"start", "end", "wait", "service", "node"} & options.columns.keys() or table.has("node"):
        return False
    return len(_stages(table)) > 1


def _read(table: Table, options: Options) -> Rows:
    stages, guess = _stages(table), Guess(table, options)
    guess.places |= {f"{s} {r}": place for s, own in stages.items() for r, place in own.items()}
    guess.take("arrival", guess.unread(Kind.STAMP, Kind.CLOCK, Kind.NUMBER))
    guess.places["start"] = next(iter(stages.values()))["start"]
    guess.take_dates(("arrival", "start"))
    guess.take("replication", guess.unread(Kind.NUMBER, Kind.TEXT))
    guess.take("class", guess.unread(Kind.NUMBER, Kind.TEXT))
    cells = _one_row_a_stage(guess.cells(), stages)
    times, clock = read_times(cells)
    start, end = times["start"], times["end"]
    case, entry = cells.frame["customer"].to_numpy(), times.get("arrival", start)
    visited = np.flatnonzero(~np.isnan(start))
    if absent := len(np.setdiff1d(case, case[visited])):
        cells.notes.append(f"Left out {absent:,} rows in which no stage starts.")
    case, entry, start, end = case[visited], entry[visited], start[visited], end[visited]
    arrival = previous_end(case, start, end)
    is_first = start == pd.Series(start).groupby(case).transform("min").to_numpy()
    arrival = np.where(is_first & ~np.isnan(entry), entry, arrival)
    if "time" in times:
        arrival = np.where(np.isnan(times["time"][visited]), arrival, times["time"][visited])
    cells.notes.append("A wait with no column of its own begins when the stage before it ends.")
    rows = Rows(cells, clock, arrival, start, end, visited)
    days_as_runs(rows)
    check_unread(guess, rows)
    return rows


def _one_row_a_stage(wide: Cells, stages: dict[str, dict[str, int]]) -> Cells:
    """A stage's own time of arrival, if it has one, goes in the column `time`."""
    own = [f"{stage} {role}" for stage, roles in stages.items() for role in roles]
    shared = wide.frame.drop(columns=own).assign(customer=np.arange(len(wide)))
    parts = []
    for stage, roles in stages.items():
        times = {r.replace("arrival", "time"): wide.frame[f"{stage} {r}"].array for r in roles}
        parts.append(shared.assign(node=stage, **times))
    frame = pd.concat(parts)
    wide.frame = frame.iloc[np.argsort(frame["customer"].to_numpy(), kind="stable")]
    wide.names = {role: role for role in frame} | wide.names | {"start": "start", "end": "end"}
    return wide


FORMAT = Format("one row for each customer, with its stages side by side", _recognises, _read)
