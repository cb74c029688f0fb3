"""Any log as visits. Nothing here analyses them."""

import os
from collections.abc import Collection
from dataclasses import dataclass

import pyarrow as pa

from netsim.errors import ModelError, listed
from netsim.external.logs.checking import checked_visits
from netsim.external.logs.clock import Clock
from netsim.external.logs.formats import FORMATS
from netsim.external.logs.options import Options, Question
from netsim.external.logs.sources import open_table
from netsim.external.logs.visits import Visits

_MOST_QUESTIONS = 6


@dataclass(frozen=True)
class Log:
    visits: Visits
    clock: Clock
    notes: list[str]
    """How it was read: what was guessed, mended and left out."""
    skipped: int
    """The number of impossible rows."""
    has_waits: bool
    has_services: bool


def read_log(source: object, options: Options, expected: Collection[str] = ()) -> Log:
    """`expected` are names that the log should hold, which help to tell its code page.

    A log that raises a question is read again with the likeliest answer, so that one message can
    hold every question, and a command that is known to work.
    """
    if not isinstance(source, Collection | os.PathLike) and hasattr(source, "__next__"):
        source = source if hasattr(source, "read") else list(source)  # type: ignore[call-overload]
    try:
        return _read(source, options, expected)
    except Question as error:
        causes, way_out = _way_out(source, options, expected, error, _MOST_QUESTIONS)
    message = "\nAnd then: ".join(dict.fromkeys(causes))
    if way_out:
        in_file = isinstance(source, str | os.PathLike)
        message += f"\nTry: {way_out.as_command(str(source)) if in_file else way_out.as_keywords()}"
    raise ModelError(message)


def _way_out(
    source: object, options: Options, expected: Collection[str], question: Question, depth: int
) -> tuple[list[str], Options | None]:
    """Every question on the way, and options that work or that the user must fill in.

    An answer that leaves rows or a column out is taken only if no other works.
    """
    failure: list[str] = []
    lossy: list[tuple[list[str], Options]] = []
    for answer in question.answers if depth else ():
        tried = options.with_answer(answer)
        if "NAME" in tried.columns.values() or _is_pipe(source):
            lossy.append(([], tried))
            break
        try:
            _read(source, tried, expected)
        except Question as error:
            causes, way_out = _way_out(source, tried, expected, error, depth - 1)
            if way_out is None:
                failure = failure or causes
            elif _leaves_out(way_out) > _leaves_out(tried):
                lossy.append((causes, way_out))
            else:
                return [str(question), *causes], way_out
        except ModelError as error:
            failure = failure or [str(error)]
        else:
            return [str(question)], tried
    causes, way_out = lossy[0] if lossy else (failure, None)
    return [str(question), *causes], way_out


def _leaves_out(options: Options) -> int:
    return options.skip_bad_rows + (options.columns.get("end", "") is None)


def _is_pipe(source: object) -> bool:
    return isinstance(source, str | os.PathLike) and not os.path.isfile(source)  # noqa: PTH113


def _read(source: object, options: Options, expected: Collection[str]) -> Log:
    table = open_table(source, options, expected)
    if len(table.head) == 0 and not table.read(list(range(len(table.names)))).size:
        raise ModelError(next(iter(table.misfits.values()), "the log holds no visits"))
    layout = next(each for each in FORMATS if each.recognises(table, options))
    rows = layout.read(table, options)
    visits = checked_visits(rows)
    pa.default_memory_pool().release_unused()
    notes = [f"Read as {layout.name}."] * bool(layout.name) + rows.cells.notes
    if skipped := rows.cells.skipped():
        notes.append(f"Impossible rows skipped: {len(skipped):,} ({listed(skipped, 5)}).")
    notes += [f"Times are in {rows.clock.unit}."] * bool(rows.clock.unit)
    return Log(visits, rows.clock, notes, len(skipped), rows.has_waits, rows.has_services)
