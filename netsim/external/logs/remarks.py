"""What a result says about how its log was read."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from detectors.events import LOST, PREEMPTED, RENEGE
from netsim.errors import listed
from netsim.external.logs.clock import Clock
from netsim.external.logs.days import Calendar
from netsim.external.logs.patterns import WEEK
from netsim.external.logs.rows import BALKED, OPEN
from netsim.external.logs.servers import Staffing
from netsim.external.logs.visits import Visits
from netsim.external.logs.window import Window
from netsim.stats.findings import Effect, Finding
from netsim.stats.metric import Metric

_MOST_LEFT_OUT = 0.2  # Of the customers, without a warning.
_MOST_SHIFTS = 12
_ENDINGS = {
    LOST: "turned away (no start, and no time spent)",
    BALKED: "balked",
    RENEGE: "left the queue unserved (no start)",
    PREEMPTED: "interrupted",
    OPEN: "unfinished (no end)",
}


def unusable(log: Visits, window: Window) -> Finding:
    """Why too little is left between the log's ends."""
    if len(window.stranded):
        others = f", like {len(window.stranded) - 1:,} more" if len(window.stranded) > 1 else ""
        mine = np.flatnonzero(log.customer == window.stranded[0])
        last = mine[np.isnan(log.end[mine]) | (mine == mine[-1])][0]
        return Finding(
            f"{log.who(last)} never leaves{others}, so no cycle ends after that",
            "if it did leave, fill in its end or its missing visit, or set skip_bad_rows",
            Effect.WITHHOLD_ALL,
        )
    share = window.longest_stay / (log.last_time - log.entries[0])
    if share < 0.05:
        return Finding("the log holds too few customers", "use a longer log", Effect.WITHHOLD_ALL)
    return Finding(
        f"the log is short beside its longest stay: {log.who(log.firsts[window.longest_stayer])} "
        f"is inside for {share:.0%} of it",
        "check that no queue keeps growing, and that a customer who comes again has a new name; "
        "otherwise use a longer log",
        Effect.WITHHOLD_ALL,
    )


def unfinished_days(log: Visits) -> Iterator[Finding]:
    """On the last day a customer with no end may still be there. On others its end is missing."""
    if len(lacking := np.flatnonzero(np.isnan(log.end) & (log.run < log.runs - 1))):
        others = f", like {len(lacking) - 1:,} more" if len(lacking) > 1 else ""
        yield Finding(
            f"{log.who(lacking[0])} has no end{others}, and counts as inside until its day is over",
            "fill in its end or its outcome, or set skip_bad_rows",
            Effect.REMARK,
        )


def question(calendar: Calendar, clock: Clock, warm_up: float | None) -> str:
    if calendar.hours is None:
        named = {clock.day: "day", WEEK * (clock.day or 0): "week"}
        every = named.get(calendar.period) or f"{calendar.period:.12g}"
        return f"Long-run averages of a system that repeats every {every}"
    opens, closes = (calendar.shown(time, clock) for time in calendar.hours)
    after = f", after a warm-up of {warm_up:g}" if warm_up else ""
    if calendar.days is None:
        return f"Averages of a run from {opens} until arrivals stop at {closes}{after}"
    return f"Averages of a day that opens at {opens} and closes at {closes}{after}"


def assumption(calendar: Calendar) -> str:
    if calendar.regime == "finite" and calendar.days is None:
        return "Assumed, not proven: the runs are independent, and of one system."
    return (
        "Assumed, not proven: the log's days are typical of the system, which does not change. "
        "They were tested for trend and dependence. To overrule them, set regime, period or hours."
    )


def on_window(log: Visits, window: Window) -> Iterator[str]:
    yield (
        f"The first {window.customers.start:,} and the last "
        f"{len(log.entries) - window.customers.stop:,} customers are left out, as the log may lack "
        "others who were inside with them."
    )


def on_narrow_window(log: Visits, window: Window) -> Iterator[str]:
    used = len(window.customers) / len(log.entries)
    if used < 1 - _MOST_LEFT_OUT:
        cause = unusable(log, window)
        yield f"only {used:.0%} of the customers could be used: {cause.reason}; {cause.remedy}"


def on_servers(staff: Mapping[str, Staffing], clock: Clock) -> Iterator[str]:
    inferred = [f"{name}={_servers(each, clock)}" for name, each in staff.items() if each.inferred]
    if inferred:
        yield f"Servers inferred from the log: {listed(inferred, 12)}. If wrong, set servers."


def _servers(staff: Staffing, clock: Clock) -> str:
    """As the option takes them, unless that is too long to read."""
    if staff.shifts is None:
        return str(staff.servers)
    starts, counts, _ = staff.shifts
    if len(counts) > _MOST_SHIFTS:
        return f"{min(counts)} to {max(counts)} by time of day"
    return ",".join(f"{n}@{clock.shown(t)}" for t, n in zip(starts, counts, strict=True))


def on_visits(log: Visits) -> Iterator[str]:
    counts = {words: np.count_nonzero(log.ending == kind) for kind, words in _ENDINGS.items()}
    if odd := [f"{count:,} {words}" for words, count in counts.items() if count]:
        yield f"Of {len(log):,} visits: {', '.join(odd)}."
    overlaps = (log.customer[1:] == log.customer[:-1]) & (log.arrival[1:] < log.end[:-1])
    if overlaps.any():
        yield (
            f"Some customers make two visits at once, such as {log.who(overlaps.argmax() + 1)}. "
            "If the log joins several runs, name their column as replication."
        )


def on_suspect_input(log: Visits, staff: Mapping[str, Staffing]) -> Iterator[str]:
    spellings = Counter(map(_gist, log.nodes))
    if alike := [repr(name) for name in log.nodes if spellings[_gist(name)] > 1]:
        yield f"nodes {listed(alike)} are kept apart; if they are one node, spell it one way"
    for name, each in staff.items():
        if each.conflict and not each.inferred:
            yield f"at node {name!r} {each.conflict}; its utilization holds if servers is right"


def guessed_servers(staff: Mapping[str, Staffing], names: Collection[str]) -> Iterator[Finding]:
    """An interval for a share of the servers is worth no more than their number."""
    for name, each in staff.items():
        if each.conflict and each.inferred:
            finding = Finding(each.conflict, "give the number or the schedule in servers")
            yield finding.about(forms_of([Metric("utilization", name)], names))


def forms_of(metrics: Iterable[Metric], names: Collection[str]) -> list[str]:
    """The names of these metrics, and of their tails, quantiles, classes and bins."""
    stems = "|".join(re.escape(metric.name) for metric in metrics)
    form = re.compile(rf"({stems})((>|\.p)[\d.e+-]+)?(\[.*\])?(@[\d.e+-]+)?", re.DOTALL)
    return list(filter(form.fullmatch, names))


def _gist(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).strip(".,;:")
