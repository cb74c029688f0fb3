"""A log's columns of moments and durations, as numbers on one clock."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from netsim.errors import ModelError
from netsim.external.logs import clock_times
from netsim.external.logs.cells import Cells
from netsim.external.logs.clock import Clock
from netsim.external.logs.columns import DURATIONS, MOMENTS, unit_in
from netsim.external.logs.contents import WORDED, Kind, filled_texts, kind_of, numbers_in, unix_tick
from netsim.external.logs.numerals import read_numbers
from netsim.external.logs.options import SECONDS_IN, Question
from netsim.external.logs.patterns import is_spreadsheet_date
from netsim.external.logs.timestamps import DAY, SECOND, Stamps, read_stamps

_THURSDAY = 3  # The weekday of the first day of 1970.
_EXCEL_ZERO = -25_569  # In days from 1970.
_NEVER = np.array([0, -25_567, _EXCEL_ZERO, -719_162, 2_932_896]) * DAY
"""What programs write for no date: the starts of 1970, 1900 and 1, Excel's 0, the end of 9999."""
_MOST_CHANGES = 200

Columns = dict[str, np.ndarray]


class Times(NamedTuple):
    values: Columns
    """By role, with NaN for an empty or a bad cell."""
    clock: Clock


def read_times(cells: Cells, seconds_from: float | None = None) -> Times:
    """With `seconds_from`, numbers are seconds from that Unix time."""
    kinds = {role: kind_of(cells.frame[role]) for role in (*MOMENTS, *DURATIONS) if role in cells}
    moments = [role for role in MOMENTS if role in cells]
    spans = [role for role in DURATIONS if role in cells]
    written = (kinds[role] for role in moments if kinds[role] not in (Kind.EMPTY, Kind.TEXT))
    if next(written, Kind.NUMBER) is not Kind.NUMBER or _clocks_from_numbers(cells, kinds):
        stamps = _stamps(cells, {role: kinds[role] for role in moments})
        return _from_stamps(cells, stamps, _durations(cells, spans, kinds, stamps), "seconds")
    counted = [role for role in spans if kinds[role] is not Kind.CLOCK]
    numbers = read_numbers(cells, [*moments, *counted])
    for role in moments[1:]:
        never = np.isin(numbers[role], (0, -1)) & (numbers[role] < numbers[moments[0]])
        numbers[role][never] = np.nan
    tick = 1 if seconds_from is not None else unix_tick(numbers[moments[0]])
    if tick is None and _are_spreadsheet_dates(cells, numbers, moments[0], spans):
        cells.notes.append("Times were taken for a spreadsheet's numbers of days.")
        since = {role: numbers[role] * DAY + _EXCEL_ZERO * DAY for role in moments}
        stamps = {role: Stamps(values.round(-3)) for role, values in since.items()}
        return _from_stamps(cells, stamps, _durations(cells, spans, kinds, stamps), "seconds")
    if tick is None:
        return Times(_in_one_unit(cells, numbers, moments[0], spans), Clock())
    scale, origin = tick * SECOND, (seconds_from or 0) * SECOND
    unit = "milliseconds" if tick == SECONDS_IN["milliseconds"] else "seconds"
    stamps = {role: Stamps(origin + np.round(numbers[role] * scale)) for role in moments}
    lengths = _durations(cells, spans, kinds, stamps, unit if tick == SECONDS_IN[unit] else None)
    return _from_stamps(cells, stamps, lengths, unit)


def read_event_times(cells: Cells) -> tuple[np.ndarray, Clock]:
    """For a table with one row for each event. A row with no time is recorded as a fault."""
    times, clock = read_times(cells)
    cells.bad_cells(np.isnan(times["time"]), "time", "is empty")
    return times["time"], clock


def _are_spreadsheet_dates(cells: Cells, numbers: Columns, first: str, spans: list[str]) -> bool:
    """Beside lengths that have their own unit. Seconds from midnight can be as large."""
    times = numbers[first][numbers[first] > 0]
    if len(times) < 2 or unit_in(cells.names[first]) or not is_spreadsheet_date(times):
        return False
    for role in spans:
        if role not in numbers:
            return True
        unit = unit_in(cells.names[role]) or cells.options.duration_unit
        if unit and (numbers[role] > 0).any():
            # The reading wins in which the number inside is nearer to one.
            inside = np.nanmean(numbers[role]) * len(times) / (np.ptp(times) or 1)
            if inside**2 * SECONDS_IN[unit] > SECONDS_IN["days"]:
                return True
    return False


def _in_one_unit(cells: Cells, numbers: Columns, first: str, spans: Sequence[str]) -> Columns:
    if cells.options.unit:
        raise ModelError("unit is for timestamps, and these times are numbers; leave it out")
    own = unit_in(cells.names[first])
    for role in spans:
        if role not in numbers:
            raise ModelError(cells.about(0, role, f"is a clock time, while {first} is a number"))
    if not own and len({unit_in(cells.names[role]) for role in spans} - {None}) > 1:
        raise ModelError(
            f"the lengths are in different units, and that of {cells.names[first]} is not known; "
            f"put it in the column's name, as in '{cells.names[first]} (min)'"
        )
    for role, values in numbers.items():
        given = cells.options.duration_unit if role in spans else None
        if own and (unit := given or unit_in(cells.names[role])):
            values *= SECONDS_IN[unit] / SECONDS_IN[own]
    return numbers


def _clocks_from_numbers(cells: Cells, kinds: dict[str, Kind]) -> bool:
    """Beside dates, 9.05 and 905 may be times of day. If they are, write them as such."""
    moments = [role for role in MOMENTS if kinds.get(role) is Kind.NUMBER]
    if "date" not in cells or not moments:
        return False
    values = np.array([numbers_in(cells.frame[role]) for role in moments])
    values = values if np.all(np.nan_to_num(values) % 1 == 0) else (100 * values).round(6)
    seen = np.unique(values[~np.isnan(values)])
    fits = (seen % 1 == 0) & (seen >= 0) & (seen <= 2400) & (seen % 100 < 60)
    if len(seen) < 6 or not fits.all() or len(np.unique(seen // 100)) < 2:
        return False
    for role, column in zip(moments, values, strict=True):
        cells.frame[role] = [f"{v // 100:.0f}:{v % 100:02.0f}" if v >= 0 else None for v in column]
        kinds[role] = Kind.CLOCK
    cells.notes.append("Times were taken for hours and minutes, as in 9.05 or 905.")
    return True


def _stamps(cells: Cells, kinds: dict[str, Kind]) -> dict[str, Stamps]:
    """A column of clock times takes its own dates, or the log's, or those of the first column."""
    first = next(iter(kinds))
    clocks = [role for role, kind in kinds.items() if kind is Kind.CLOCK]
    if len(cells) < 3 and Kind.STAMP in kinds.values() and first not in clocks:
        clocks = []  # So few cells cannot show that a column has no dates.
    clocks += [
        role for role in kinds if first in clocks and kinds[role] in (Kind.EMPTY, Kind.NUMBER)
    ]
    dates = [name for name in ("date", *(f"{role}_date" for role in clocks)) if name in cells]
    dated = read_stamps(
        cells, [*(r for r in kinds if r not in clocks), *dates * bool(clocks)], True
    )
    for stamps in dated.values():
        if _is_far_from_epochs(stamps):
            stamps.values[np.isin(np.floor(stamps.values / DAY) * DAY, _NEVER)] = np.nan
    if clocks:
        dated |= _on_their_days(cells, first, read_stamps(cells, clocks, False), dated)
    return {role: dated[role] for role in kinds}


def _is_far_from_epochs(stamps: Stamps) -> bool:
    """Whether the log's own days lie elsewhere than in the first ten years from 1970 or 1900."""
    latest = np.fmax.reduce(stamps.values)
    return not np.any((latest >= _NEVER[:3]) & (latest < _NEVER[:3] + 3650 * DAY))


def _on_their_days(
    cells: Cells, first: str, clocks: dict[str, Stamps], dated: dict[str, Stamps]
) -> dict[str, Stamps]:
    def midnight(role: str) -> np.ndarray:
        values, zones = dated[role]
        return np.floor((values + (0 if zones is None else zones)) / DAY) * DAY

    if clock_times.mend_afternoons([each.values for each in clocks.values()]):
        cells.notes.append("The clock has twelve hours, so the early ones count as afternoon.")
    if first in dated:
        base, lead = midnight(first), dated[first].values - midnight(first)
    elif source := next((name for name in (f"{first}_date", "date") if name in dated), None):
        base, lead = midnight(source), clocks[first].values
        cells.bad_cells(np.isnan(base) & ~np.isnan(lead), source, "is no date")
        if "weekday" in cells:
            clock_times.require_one_day_each(cells, first, base + lead)
    else:
        lead = clocks[first].values
        base = DAY * np.broadcast_to(clock_times.days_passed(cells, first, lead), len(lead))
    times = {first: lead} | {r: s.values for r, s in clocks.items() if f"{r}_date" not in dated}
    if cells.frame[first].dtype.kind != "m":
        clock_times.in_sequence(times)
    own = {role: midnight(f"{role}_date") for role in clocks if f"{role}_date" in dated}
    return {r: s._replace(values=s.values + own.get(r, base)) for r, s in clocks.items()}


def _durations(
    cells: Cells,
    roles: Sequence[str],
    kinds: dict[str, Kind],
    stamps: dict[str, Stamps],
    default: str | None = None,
) -> Columns:
    """In microseconds."""
    given, clocks = cells.options.duration_unit, [r for r in roles if kinds[r] is Kind.CLOCK]
    found = {}
    for role in clocks:
        texts = filled_texts(cells.frame[role][:1000]).drop_null().to_pylist()
        if any(map(WORDED.fullmatch, texts)):
            found[role] = _worded(cells, role)
            continue
        found[role] = read_stamps(cells, [role], False)[role].values
        if all(re.fullmatch(r"\d+:\d\d|0", text) for text in texts):
            has_seconds = np.nansum(next(iter(stamps.values())).values % (60 * SECOND)) > 0
            unit = given or unit_in(cells.names[role]) or ("minutes" if has_seconds else "hours")
            found[role] /= 1 if unit == "hours" else 60
            form = "hours and minutes" if unit == "hours" else "minutes and seconds"
            cells.notes.append(
                f"{cells.names[role]} was read as {form}; if wrong, set duration_unit."
            )
    numbers = read_numbers(cells, [role for role in roles if role not in clocks])
    default = given or default or _unit_that_adds_up(numbers, stamps)
    for role, values in numbers.items():
        known = unit_in(cells.names[role]) or default
        if not known and (values > 0).any():
            raise _which_unit(cells, role, numbers, next(iter(stamps.values())))
        found[role] = np.where(values == -1, np.nan, values)
        found[role] = np.round(found[role] * SECONDS_IN[known or "seconds"] * SECOND)
    return found


def _worded(cells: Cells, role: str) -> np.ndarray:
    index, words = cells.words(role)
    lengths = [re.sub("(min|sec|hr)s", r"\1", w) if WORDED.fullmatch(w) else None for w in words]
    values = np.array(pd.to_timedelta(lengths, errors="coerce").total_seconds() * SECOND).round()
    values[np.array(words) == "0"] = 0
    filled = np.asarray(filled_texts(cells.frame[role]).is_valid())
    cells.bad_cells(filled & np.isnan(values[index]), role, "is not a length such as 3m 20s")
    return values[index]


def _unit_that_adds_up(numbers: Columns, stamps: dict[str, Stamps]) -> str | None:
    """The one in which the wait and the service fill the time from arrival to end."""
    if not ({"wait", "service"} <= numbers.keys() and {"arrival", "end"} <= stamps.keys()):
        return None
    stays = (stamps["end"].values - stamps["arrival"].values) / SECOND
    totals = numbers["wait"] + numbers["service"]
    both = (stays > 0) & (totals > 0)
    ratio = np.median(stays[both] / totals[both]) if both.any() else 0
    return next((unit for unit, size in SECONDS_IN.items() if 0.8 < ratio / size < 1.25), None)


def _which_unit(cells: Cells, role: str, numbers: Columns, first: Stamps) -> Question:
    named = [unit for each in numbers if (unit := unit_in(cells.names[each]))]
    typical = max(np.median(v[v > 0]) for v in numbers.values() if (v > 0).any())
    has_seconds = np.nansum(first.values % (60 * SECOND)) > 0
    likely = ["seconds", "minutes"][:: 1 if typical > (40 if has_seconds else 150) else -1]
    if not has_seconds:  # Seconds would fit between any such timestamps, and so prove nothing.
        likely = likely[:1]
    return Question(
        f"{cells.names[role]} holds numbers beside timestamps, and nothing shows their unit; "
        "give it in duration_unit, and check the one that is offered below",
        *({"duration_unit": unit} for unit in dict.fromkeys([*named, *likely])),
    )


def _from_stamps(cells: Cells, stamps: dict[str, Stamps], spans: Columns, unit: str) -> Times:
    unit = cells.options.unit or unit
    values, zones = min(stamps.values(), key=lambda each: np.isnan(each.values).all())
    scale = SECONDS_IN[unit] * SECOND
    earliest = int(np.nan_to_num(values, nan=np.inf).argmin())
    zone = 0.0 if zones is None else np.nan_to_num(zones[earliest])
    day = int(np.nan_to_num(values[earliest] + zone) // DAY)
    is_dated = 3650 < abs(day) < 200_000
    day -= (day + _THURSDAY) % 7 if is_dated else 0
    for each in stamps.values():
        each.values[:] = (each.values - (day * DAY - zone)) / scale
    clock = Clock(
        unit,
        datetime.date(1970, 1, 1) + datetime.timedelta(day) if is_dated else None,
        () if zones is None else _changes(values, (zones - zone) / scale),
    )
    moments = {role: each.values for role, each in stamps.items()}
    return Times(moments | {role: span / scale for role, span in spans.items()}, clock)


def _changes(times: np.ndarray, ahead: np.ndarray) -> tuple[tuple[float, float], ...]:
    """None where the zones alternate, as in a log from several places."""
    known = ~np.isnan(times + ahead)
    if not ahead[known].any():
        return ()
    order = np.argsort(times[known])
    times, ahead = times[known][order], ahead[known][order]
    changed = np.flatnonzero(np.diff(ahead, prepend=0))
    pairs = zip(times[changed].tolist(), ahead[changed].tolist(), strict=True)
    return tuple(pairs) if len(changed) <= _MOST_CHANGES else ()
