"""From a reader's rows to visits: impossible rows are found, and the others numbered and sorted."""

from dataclasses import replace

import numpy as np

from detectors.events import MOST_CLASSES
from netsim.errors import ModelError
from netsim.external.logs.cells import Cells, coded
from netsim.external.logs.columns import RUN
from netsim.external.logs.rows import Rows
from netsim.external.logs.visits import Visits
from netsim.external.logs.window import window_of
from netsim.model.checks import SHORTEST_TIME

_ONLY_NODE, _NO_CLASS = "queue", "none"
_MOST_NODES = 1_000
_ROUNDING = 1e-14  # Of a time: what a few dozen additions may be off by.
_NEGLIGIBLE = 1e-6  # Of a typical stay.
_AWAY = 0.25  # Of a day. A name that comes back so much later, on another date, is a new stay.


def checked_visits(rows: Rows) -> Visits:
    """Faults are recorded in the cells, and their rows are left out."""
    cells = rows.cells
    source = np.arange(len(cells), dtype=np.int32) if rows.source is None else rows.source
    _reconcile(rows)
    _check_times(rows, source)
    # Their text is no longer needed, and is most of what a large log takes.
    labels = ["customer", "node", "class", "replication", RUN]
    cells.frame = cells.frame[[role for role in labels if role in cells]]
    customer, node, run = (_required(cells, role, source) for role in (*labels[:2], "replication"))
    good = np.flatnonzero(~np.isin(source, cells.bad_rows())) if cells.faults else slice(None)
    if len(source[good]) == 0:
        cells.skipped()
        raise ModelError("the log holds no visits")
    visit_class, classes = _classes(cells, source)
    moved_on = np.zeros(len(source), bool) if rows.moved_on is None else rows.moved_on
    columns = (source, customer, node, rows.arrival, rows.start, rows.end, rows.endings(), moved_on)
    visits = Visits(cells, (), classes, *columns, visit_class, run).only(good)
    visits = _in_order(visits, rows.clock.day if "date" in cells.names else None)
    return _without_faults(visits)


def _reconcile(rows: Rows) -> None:
    """Times that differ only by rounding become one, and two clocks may differ by a second."""
    times = rows.arrival, rows.start, rows.end
    if rows.clock.day is None:
        if RUN not in rows.cells:  # An export has its engine's exact times.
            _snap(*times)
        return
    second, mended = 1.000001 * rows.clock.day / 86_400, np.zeros(len(rows.end), bool)
    for earlier, later in (times[:2], times[1:], times[::2]):
        early = (later < earlier) & (later >= earlier - second * (1 + mended))
        later[early] = earlier[early]
        mended |= early
    if count := np.count_nonzero(mended):
        rows.cells.notes.append(
            f"Visits in which two clocks disagreed by a second, and were made to agree: {count:,}."
        )


def _snap(*columns: np.ndarray) -> None:
    stays = (columns[2] - columns[0])[:: 1 + len(columns[0]) // 100_000]
    typical = np.median(stays[stays > 0]) if (stays > 0).any() else 0.0
    ordered = np.concatenate(columns)
    ordered.sort()
    steps = np.diff(ordered)
    near = np.flatnonzero((steps > 0) & (steps <= _NEGLIGIBLE * typical))
    near = near[steps[near] <= _ROUNDING * np.abs(ordered[near + 1])]
    if len(near):
        old, new = ordered[near + 1], ordered[near]
        starts_chain = new != np.append(np.nan, old[:-1])
        new = new[starts_chain][np.cumsum(starts_chain) - 1]
        for column in columns:
            place = np.minimum(old.searchsorted(column), len(old) - 1)
            np.copyto(column, new[place], where=old[place] == column)


def _check_times(rows: Rows, source: np.ndarray) -> None:
    cells, times = rows.cells, {"arrival": rows.arrival, "start": rows.start, "end": rows.end}
    cells.fault(source[np.isnan(rows.arrival)], lambda at: f"{cells.row(at)}: arrival is empty")
    for fault, earlier, later in (
        ("ends before it starts", "start", "end"),
        ("starts before it arrives", "arrival", "start"),
        ("ends before it arrives", "arrival", "end"),
    ):
        roles = [role for role in (earlier, later) if role in cells]
        roles += [r for r in ("wait", "service", "time") if r in cells and len(roles) < 2]

        def message(at: int, fault: str = fault, roles: list[str] = roles) -> str:
            shown = ", ".join(f"{role} {cells.shown(at, role)}" for role in roles)
            return f"{cells.row(at)} {fault} ({shown})"

        cells.fault(source[times[later] < times[earlier]], message)


def _required(cells: Cells, role: str, source: np.ndarray) -> np.ndarray:
    if role not in cells:
        return source.copy() if role == "customer" else np.zeros(len(source), np.int32)
    index = coded(cells.frame[role])[0][source]
    if role == "replication" and (index < 0).all():
        return index + 1
    cells.fault(source[index < 0], lambda at: f"{cells.row(at)}: {role} is empty")
    return index


def _classes(cells: Cells, source: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
    index, names = cells.words("class")
    if len(names) > MOST_CLASSES:
        raise ModelError(
            f"{cells.names['class']} has {len(names) - 1:,} values, and the limit for classes is "
            f"{MOST_CLASSES - 1}; name another column as class, or give class no column"
        )
    index = index[source] % np.int16(len(names))
    used = np.flatnonzero(np.bincount(index))
    classes = tuple(names[number] or _NO_CLASS for number in used)
    return used.searchsorted(index).astype(np.uint8), classes if len(used) > 1 else ()


def _in_order(visits: Visits, day: float | None) -> Visits:
    customer = visits.customer
    if visits.run.any():
        customer = np.unique(visits.run * (np.int64(customer.max()) + 1) + customer, False, True)[1]
    order = _by_customer(customer, visits)
    new = np.diff(customer[order], prepend=-1) != 0
    if day and not new.all():
        arrival, end = visits.arrival[order], visits.end[order]
        returns = (arrival[1:] - end[:-1] > _AWAY * day) & (np.diff(arrival // day) > 0) & ~new[1:]
        if returns.any():
            visits.cells.notes.append("A customer who comes again on a later date counts as new.")
            new[1:] |= returns
    firsts = order[new]
    by_entry = np.argsort(visits.arrival[firsts], kind="stable")
    if visits.run.any():
        by_entry = by_entry[np.argsort(visits.run[firsts[by_entry]], kind="stable")]
    number = _inverse(by_entry)[np.cumsum(new) - 1]
    by_number = np.argsort(number, kind="stable")
    node, nodes = _nodes(visits)
    visits = replace(visits, node=node, nodes=nodes).only(order[by_number])
    visits.customer[:] = number[by_number]
    return visits.renumbered() if visits.run.any() else visits


def _by_customer(customer: np.ndarray, visits: Visits) -> np.ndarray:
    """And then by arrival and end. Most logs are nearly in that order, which spares a full sort."""
    order = np.argsort(customer, kind="stable")
    owner = customer[order]
    unsorted = (np.diff(owner) == 0) & (np.diff(visits.arrival[order]) <= 0)
    places = np.flatnonzero(np.isin(owner, owner[1:][unsorted], kind="table"))
    rows = order[places]
    order[places] = rows[np.lexsort((visits.end[rows], visits.arrival[rows], owner[places]))]
    return order


def _inverse(order: np.ndarray) -> np.ndarray:
    ranks = np.empty(len(order), np.int32)
    ranks[order] = np.arange(len(order))
    return ranks


def _nodes(visits: Visits) -> tuple[np.ndarray, tuple[str, ...]]:
    """Numbered nodes keep their order; named ones take that of their first visits."""
    cells = visits.cells
    if "node" not in cells:
        return visits.node.astype(np.int16), (_ONLY_NODE,)
    used = np.flatnonzero(np.bincount(visits.node))
    if len(used) > _MOST_NODES:
        raise ModelError(
            f"the log has {len(used):,} nodes, and the limit is {_MOST_NODES:,}; "
            "check that the column of nodes is the right one"
        )
    names = cells.words("node")[1]
    if not all(names[number].isdigit() for number in used):
        first_used = np.full(len(names), np.inf)
        np.minimum.at(first_used, visits.node, visits.arrival)
        used = used[np.argsort(first_used[used], kind="stable")]
    number = np.zeros(len(names), np.int16)
    number[used] = np.arange(len(used))
    return number[visits.node], tuple(names[each] for each in used)


def _without_faults(visits: Visits) -> Visits:
    """Less rows that repeat another; and if rows may be skipped, customers who never leave."""
    cells = visits.cells
    columns = (visits.customer, visits.node, visits.arrival, visits.start, visits.end)
    repeats = np.logical_and.reduce([column[:-1] == column[1:] for column in columns])
    repeats = 1 + np.flatnonzero(repeats & (visits.end[1:] > visits.arrival[1:]))
    original = dict(zip(visits.source[repeats].tolist(), (repeats - 1).tolist(), strict=True))
    cells.fault(
        visits.source[repeats], lambda at: f"{cells.row(at)} repeats {visits.row(original[at])}"
    )
    if cells.options.skip_bad_rows and visits.runs == 1:
        staying = np.isin(visits.customer, window_of(visits).stranded) & np.isnan(visits.end)
        cells.fault(visits.source[staying], lambda at: f"{cells.row(at)} never ends")
    if len(bad := np.isin(visits.source, cells.bad_rows()).nonzero()[0]):
        visits = visits.only(np.delete(np.arange(len(visits)), bad)).renumbered()
    if visits.last_time - visits.arrival.min() < SHORTEST_TIME:
        cells.skipped()
        raise ModelError("no time passes in the log; check the columns arrival, start and end")
    return visits
