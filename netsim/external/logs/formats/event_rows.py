"""Anybody's table with one row for each event: a customer, a time, and what happened."""

import re

import numpy as np
import pandas as pd

from detectors.events import JOIN, LEAVE, RENEGE, START
from netsim.errors import ModelError, listed
from netsim.external.logs.cells import Cells
from netsim.external.logs.columns import rank, words_of
from netsim.external.logs.contents import Kind
from netsim.external.logs.formats.visit_rows import days_as_runs
from netsim.external.logs.guessing import Guess
from netsim.external.logs.options import Options, Question
from netsim.external.logs.outcomes import word_meaning
from netsim.external.logs.pairing import NONE, at, keys_of, match
from netsim.external.logs.rows import OPEN, Format, Rows
from netsim.external.logs.stacking import check_unread
from netsim.external.logs.table import Table
from netsim.external.logs.times import read_event_times

_GOES = -1  # Leaving, which ends a service only where no other event does.
_STEPS = {
    LEAVE: re.compile(
        "end(s|ed)?|finish(es|ed)?|complet(e|es|ed|ion|eagent|ecaller)|done|release[sd]?|stop(ped)?"
    ),
    _GOES: re.compile("depart(s|ed|ure)?|leaves?|left|exit(s|ed)?|discharged?|checkout"),
    JOIN: re.compile(
        "arriv(e|es|ed|al)|(en)?queued?|join(s|ed)?|enter(s|ed|queue)?|request(s|ed)?|wait(ing)?"
        "|submit(ted)?|created|checkin"
    ),
    START: re.compile(
        "start(s|ed)?|beg(in|ins|an)|answer(ed)?|connect(ed)?|called|seized?|serving"
    ),
}
_NOUNS = re.compile("service|serve|customer|call|job|patient|of|at|the|event|time|system")


def _meaning(event: str) -> tuple[int, str]:
    """The step, and what is left of the name, which may be that of a node."""
    words = words_of(event)
    for word in ("".join(words), *words):
        if (ending := word_meaning(word)) > 0:
            return ending, " ".join(w for w in words if w not in word and not _NOUNS.fullmatch(w))
    steps = [step for step, form in _STEPS.items() if any(map(form.fullmatch, words))]
    rest = [w for w in words if not any(f.fullmatch(w) for f in (*_STEPS.values(), _NOUNS))]
    if JOIN in steps and steps[0] != JOIN:  # The end of a wait, which the start also marks.
        return OPEN, ""
    return (steps or [OPEN])[0], " ".join(rest)


def _guess(table: Table, options: Options) -> Guess:
    guess = Guess(table, options)
    found = [n for n in guess.unread(Kind.TEXT) if rank(table.names[n], "event") is not None]
    for place in found if "event" not in options.columns else ():
        steps = {_meaning(word)[0] for word in guess.words(place)}
        if JOIN in steps and steps & {START, LEAVE, _GOES} and "event" not in guess.places:
            guess.assign("event", place)
    return guess


def _recognises(table: Table, options: Options) -> bool:
    named = any(rank(name, "event") is not None for name in table.names)
    if "event" in options.columns or not named:
        return options.columns.get("event") is not None
    guess = _guess(table, options)
    return "event" in guess.places and not {"start", "end"} & guess.places.keys()


def _read(table: Table, options: Options) -> Rows:
    guess = _guess(table, options)
    guess.take("time", guess.unread(Kind.STAMP, Kind.CLOCK, Kind.NUMBER))
    guess.take_dates(("time",))
    guess.take_labels()
    if lacking := [role for role in ("customer", "time") if role not in guess.places]:
        raise Question(
            f"each row is an event, and no column was found for {' or '.join(lacking)} among "
            f"{table.shown()}; name them in columns",
            columns=dict.fromkeys(lacking, "NAME"),
        )
    cells = guess.cells()
    _keep_known_events(cells)
    time, clock = read_event_times(cells)
    days_as_runs(Rows(cells, clock, time, time, time))
    step = np.where(np.isnan(time), OPEN, cells.mapped("event", lambda word: _meaning(word)[0]))
    step[step == _GOES] = LEAVE
    keys = keys_of(cells, "replication", "customer", "node")
    starts, ends = match(keys, time, np.flatnonzero(step == START), np.flatnonzero(step == LEAVE))
    end_of = np.arange(len(time) + 1)
    end_of[starts], end_of[NONE] = ends, NONE
    unserved = np.flatnonzero(~np.isin(step, (OPEN, JOIN, START, LEAVE)))
    gave_up = np.isin(keys[ends], keys[unserved]) & (starts == NONE)  # It need not leave twice.
    closers = np.concatenate([starts[starts != NONE], ends[(starts == NONE) & ~gave_up], unserved])
    joins, closers = match(keys, time, np.flatnonzero(step == JOIN), closers)
    cells.fault(closers[joins == NONE], lambda row: cells.about(row, "event", "follows no arrival"))
    joins, closers = joins[joins != NONE], closers[joins != NONE]
    closed_by = np.where(closers == NONE, OPEN, step[closers])
    arrival, end = time[joins], at(time, end_of[closers])
    start = np.where(closed_by == START, time[closers], np.nan)
    stated = np.where(np.isin(closed_by, (START, LEAVE)), OPEN, closed_by)
    stated[(stated != OPEN) & (end > arrival)] = RENEGE
    rows = Rows(cells, clock, arrival, start, end, joins, stated)
    check_unread(guess, rows)
    return rows


def _keep_known_events(cells: Cells) -> None:
    """Name the nodes after the events, if those name them, and leave out what marks no step."""
    index, words = cells.words("event")
    steps, rests = map(list, zip(*map(_meaning, words), strict=True))
    nodes = {rest for step, rest in zip(steps, rests, strict=True) if step == START}
    ended = {rest for step, rest in zip(steps, rests, strict=True) if step == LEAVE}
    by_name = "node" not in cells and len(nodes) > 1
    for number, (step, rest) in enumerate(zip(steps, rests, strict=True)):
        if (by_name and rest not in nodes) or (step == _GOES and ended and not by_name):
            steps[number] = OPEN
    if not ({JOIN, START} <= set(steps) and {LEAVE, _GOES} & set(steps)):
        raise ModelError(
            f"{cells.names['event']} holds {listed(map(repr, words[:-1]), 12)}; each visit needs "
            "events with names such as arrival, start and end"
        )
    if by_name:
        cells.frame["node"] = pd.Series(rests, dtype="category").array[index]
    others = [repr(word) for word, step in zip(words[:-1], steps, strict=False) if step == OPEN]
    cells.leave_out(np.array(steps)[index] == OPEN, f"rows of other events ({listed(others, 5)})")


FORMAT = Format("one row for each event", _recognises, _read)
