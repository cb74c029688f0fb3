"""The rules of each queue: its servers, its room, and the order of service."""

import graphlib
import math
from collections import defaultdict

import numpy as np

from detectors.events import LOST
from netsim.experiments.fitting.draft import Draft, Place
from netsim.experiments.fitting.times import tidy
from netsim.external.logs.rows import BALKED
from netsim.external.logs.servers import Staffing
from netsim.external.logs.shifts import Shifts, Spells

_FEWEST = 10  # Cases that show a rule.
_FEWEST_AT_A_LENGTH = 30
_FEWEST_DAYS = 5
_PUNCTUAL = 0.02  # Of the day.
_NEARLY_ALL = 0.9
_OUT_OF_ORDER = 0.3  # Of those who waited with others.


def fit_servers(draft: Draft, node: str, spells: Spells) -> None:
    staff = _staff(draft, node)
    steps = _steps(draft, node, staff.shifts) if staff.shifts and draft.day else []
    if staff.inferred and (begins := _service_begins(draft, spells)):
        steps = _unstaffed_until(begins, steps or [[0, staff.servers]])
        shifts = Shifts(tuple(draft.opens + s for s, _ in steps), tuple(int(n) for _, n in steps))
        conflict = shifts.within(draft.calendar).conflict(draft.calendar, spells)
        staff = staff._replace(conflict=conflict)
    counts = [count for _, count in steps] or [staff.servers]
    shown = f"{min(counts):g}" + f" to {max(counts):g}" * (len(steps) > 1)
    comment = f"The log {'showed' if staff.inferred else 'was said to have'} {shown} on duty."
    if not draft.prepared.log.has_waits and node not in draft.prepared.given_servers:
        comment = "The log shows no waits, so the services above may hold them."
        draft.lack("the log shows no starts of service, so nobody in the model waits", node)
    if len(steps) > 1:
        comment += " Each step is [from, number]."
    if staff.conflict:
        comment += f" That may be wrong: {staff.conflict}."
        if (spells.start > spells.arrival).any():
            remedy = _if_preemptive(draft, spells) or "if you know the servers, give them"
            draft.lack(f"{staff.conflict}; {remedy}", node)
    draft.set(Place(node), "servers", steps if len(steps) > 1 else max(counts[0], 1), comment)


def _staff(draft: Draft, node: str) -> Staffing:
    """Where the log has no ends, its analysis ignores the servers that were given."""
    prepared = draft.prepared
    if prepared.log.has_services:
        return prepared.staff[node]
    if isinstance(given := prepared.given_servers[node], Shifts):
        return Staffing(max(given.counts), False, None, given.within(draft.calendar))
    return Staffing(given, False)


def _service_begins(draft: Draft, spells: Spells) -> float | None:
    """The time of day until which customers wait with nobody in service, as at a closed door."""
    if not (draft.calendar.hours and draft.day):
        return None
    visits = draft.visits
    rows = spells.visit[~np.isnan(visits.start[spells.visit])]
    rows = rows[np.argsort(visits.start[rows], kind="stable")]
    firsts = rows[np.unique(visits.run[rows], return_index=True)[1]]
    starts, slack = visits.start[firsts], _PUNCTUAL * draft.day
    held = starts[starts > visits.arrival[firsts]]
    if len(held) < _FEWEST_DAYS:
        return None
    usual = float(np.median(held))
    on_time, not_early = np.mean(np.abs(held - usual) <= slack), np.mean(starts >= usual - slack)
    begins = draft.of_the_day(usual)
    return begins if min(on_time, not_early) >= _NEARLY_ALL and slack < begins < draft.day else None


def _unstaffed_until(time: float, steps: list[list[float]]) -> list[list[float]]:
    on_duty = [count for start, count in steps if start <= time][-1]
    return [[0, 0], [time, on_duty], *(step for step in steps if step[0] > time)]


def _if_preemptive(draft: Draft, spells: Spells) -> str | None:
    """An interrupted visit still looks served, so some classes start with too many in service."""
    visits, served = draft.visits, spells.end > spells.start
    busy, waited = spells.busy(served), (spells.start > spells.arrival)[served]
    if not (visits.classes and waited.any()):
        return None
    usual, classes = np.bincount(busy[waited]).argmax(), visits.visit_class[spells.visit[served]]
    beyond = classes[busy > usual]
    if len(beyond) < _FEWEST or np.isin(classes[waited], beyond).mean() > 1 / 2:
        return None
    return (
        f"class {visits.classes[np.bincount(beyond).argmax()]!r} seems to interrupt others, so set "
        f'servers to {usual} and preemption to "resume"'
    )


def _steps(draft: Draft, node: str, shifts: Shifts) -> list[list[float]]:
    """Of one day. Where the days of a week differ, each step has the usual number."""
    calendar, day = draft.calendar, draft.day or 0
    days = np.arange(round((shifts.period or day) / day) if calendar.hours is None else 1)
    midnights = (days if calendar.days is None else calendar.days[:700]) * (calendar.period or 0)
    changes = (
        shifts.changes(m + draft.opens, m + draft.opens + day)[0] - m for m in midnights[:14]
    )
    starts = np.unique([draft.of_the_day(time) for times in changes for time in times])
    starts = starts[starts < draft.of_the_day(draft.opens + day)]
    middles = draft.opens + (starts + np.append(starts[1:], day)) / 2
    on_duty = shifts.at(midnights[:, None] + middles)
    usual = np.ceil(np.median(on_duty, axis=0)).astype(int)
    if (on_duty != usual).any():
        draft.lack("the staff differ by weekday, and the model has the usual number", node)
    if calendar.hours:
        usual[-1] = max(usual[-1], 1)
    new = np.diff(usual, prepend=-1) != 0
    return [list(step) for step in zip(starts[new].tolist(), usual[new].tolist(), strict=True)]


def fit_room(draft: Draft, node: str, spells: Spells) -> None:
    """Those who leave at once find the node full, or balk."""
    left = np.isin(draft.visits.ending[spells.visit], (LOST, BALKED))
    if not left.any():
        return
    order = np.argsort(spells.arrival, kind="stable")
    arrival, start, end, left = (each[order] for each in (*spells[1:], left))
    joined: np.ndarray = np.cumsum(~left) - ~left
    waiting, present = (
        np.maximum(joined - np.sort(times[~left]).searchsorted(arrival, "right"), 0)
        for times in (start, end)
    )
    room, servers = int(np.median(present[left])), draft.tables[Place(node).path]["servers"]
    on_duty = [count for _, count in servers] if isinstance(servers, list) else [servers]
    fewest, most = min(on_duty), max(on_duty)
    is_sharp = min(np.mean(present[left] == room), np.mean(left[present >= room])) >= _NEARLY_ALL
    if is_sharp and room > 0 and (room >= most or math.isinf(most)):
        comment = f"{left.sum():,} were turned away, when this many were present."
        draft.set(Place(node), "capacity", room, comment)
        return
    if (found_free := left & (present < fewest)).sum() > left.sum() / 4:
        draft.lack("many left at once although a server was free, as the model's never do", node)
    if not (met_a_queue := (left & ~found_free) | (start > arrival)).any():
        return
    at_least = np.bincount(waiting[met_a_queue])[::-1].cumsum()[::-1]
    longest = max(int(np.count_nonzero(at_least >= _FEWEST_AT_A_LENGTH)) - 1, 0)
    lengths = np.minimum(waiting[met_a_queue], longest)
    chances = np.bincount(lengths, left[met_a_queue]) / np.maximum(np.bincount(lengths), 1)
    comment = (
        f"{left[met_a_queue].sum():,} left at once. The chance of that, with 0, 1, 2, … waiting."
    )
    draft.set(Place(node), "balking", [tidy(each, 3) for each in chances], comment)


class Order:
    """Who was served ahead of somebody who had come earlier and still waited."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._passes: dict[tuple[int, int], int] = defaultdict(int)
        """How often one class went ahead of another."""

    def read(self, node: str, spells: Spells) -> None:
        visits = self._draft.visits
        order = np.argsort(spells.arrival, kind="stable")
        order = order[(spells.start > spells.arrival)[order]]
        arrival, start, rows = spells.arrival[order], spells.start[order], spells.visit[order]
        classes, served = visits.visit_class[rows], ~np.isnan(visits.start[rows])
        passes_own, is_passed_over = np.zeros((2, len(rows)), bool)
        for other in np.unique(classes).tolist():
            theirs = classes == other
            latest = np.append(-np.inf, np.maximum.accumulate(start[theirs]))
            passes = served & (latest[arrival[theirs].searchsorted(arrival, "left")] > start)
            passes_own |= passes & theirs
            for own, count in enumerate(np.bincount(classes[passes & ~theirs]).tolist()):
                self._passes[own, other] += count
            is_passed_over[theirs] = _leaves_a_later_one(arrival[theirs], start[theirs])
        self._set_discipline(node, passes_own.sum(), (is_passed_over & served).sum())

    def _set_discipline(self, node: str, passes: int, leaves_later: int) -> None:
        """Under FIFO nobody passes an earlier one, and under LIFO nobody leaves a later one."""
        if passes >= _FEWEST and passes > _OUT_OF_ORDER * (passes + leaves_later):
            rule = "lifo" if passes > _NEARLY_ALL * (passes + leaves_later) else "random"
            comment = f"{passes:,} were served ahead of somebody like them who had come earlier."
            self._draft.set(Place(node), "discipline", rule, comment)

    def fit_priorities(self) -> None:
        draft, passes = self._draft, dict(self._passes)
        behind: dict[int, list[int]] = {index: [] for index in range(len(draft.visits.classes))}
        for (first, second), count in passes.items():
            if count >= _FEWEST and passes.get((second, first), 0) < (1 - _NEARLY_ALL) * count:
                behind[second].append(first)
        ranks = dict.fromkeys(behind, 0)
        try:
            for index in graphlib.TopologicalSorter(behind).static_order():
                ranks[index] = max((ranks[first] + 1 for first in behind[index]), default=0)
        except graphlib.CycleError:
            draft.lack("the classes are served in different orders at different nodes")
        for index, name in enumerate(draft.visits.classes):
            draft.tables["classes", name]["priority"] = ranks[index]
            if any(ranks.values()):
                draft.comments["classes", name, "priority"] = (
                    "Lower goes first. Inferred from who passed whom."
                )


def _leaves_a_later_one(arrival: np.ndarray, start: np.ndarray) -> np.ndarray:
    """For each, in order of arrival: whether the newest to come still waited as it was served."""
    newest = np.maximum(arrival.searchsorted(start, "left") - 1, 0)
    return (arrival[newest] > arrival) & (start[newest] > start)
