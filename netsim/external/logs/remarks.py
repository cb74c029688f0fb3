"""What a result says about how its log was read."""

import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from detectors.events import LOST, PREEMPTED, RENEGE
from netsim.errors import listed
from netsim.external.logs.servers import Staffing
from netsim.external.logs.visits import OPEN, Visits
from netsim.external.logs.window import Window
from netsim.stats.findings import Effect, Finding
from netsim.stats.metric import Metric

_MOST_LEFT_OUT = 0.2  # Of the customers, without a warning.
_ENDINGS = {
    LOST: "turned away (no start, and no time spent)",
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
            "if it did leave, fill in its end or its missing visit, or remove its rows",
            Effect.WITHHOLD_ALL,
        )
    share = window.longest_stay / (log.last_time - log.entries[0])
    return Finding(
        f"the log is short beside its longest stay: {log.who(log.firsts[window.longest_stayer])} "
        f"is inside for {share:.0%} of it",
        "check that no queue keeps growing, and that a customer who comes again has a new name; "
        "otherwise use a longer log",
        Effect.WITHHOLD_ALL,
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


def on_servers(staff: Mapping[str, Staffing]) -> Iterator[str]:
    if inferred := [f"{name}={each.servers}" for name, each in staff.items() if each.inferred]:
        yield f"Servers inferred from the log: {listed(inferred, 12)}. If wrong, set servers."


def on_visits(log: Visits) -> Iterator[str]:
    counts = {words: np.count_nonzero(log.ending == kind) for kind, words in _ENDINGS.items()}
    if odd := [f"{count:,} {words}" for words, count in counts.items() if count]:
        yield f"Of {len(log):,} visits: {', '.join(odd)}."
    overlaps = (log.customer[1:] == log.customer[:-1]) & (log.arrival[1:] < log.end[:-1])
    if overlaps.any():
        yield (
            f"Some customers make two visits at once, such as {log.who(overlaps.argmax() + 1)}. "
            "If the log joins several runs, analyse each by itself."
        )


def on_suspect_input(log: Visits, staff: Mapping[str, Staffing]) -> Iterator[str]:
    spellings = Counter(map(_gist, log.nodes))
    if alike := [repr(name) for name in log.nodes if spellings[_gist(name)] > 1]:
        yield f"nodes {listed(alike)} are kept apart; if they are one node, spell it one way"
    for name, each in staff.items():
        if each.conflict and not each.inferred:
            yield f"at node {name!r} {each.conflict}; its utilization holds if servers is right"


def guessed_servers(staff: Mapping[str, Staffing]) -> Iterator[Finding]:
    """An interval for a share of the servers is worth no more than their number."""
    for name, each in staff.items():
        if each.conflict and each.inferred:
            finding = Finding(each.conflict, "give the number in servers")
            yield finding.about([Metric("utilization", name).name])


def _gist(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().split()).strip(".,;:")
