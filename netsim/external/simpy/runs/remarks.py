"""What is said about how a model was read, and about what its figures leave out."""

import math
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from netsim.errors import listed
from netsim.external.simpy.runs.averages import Averages
from netsim.external.simpy.runs.breaks import short_name
from netsim.external.simpy.runs.history import INSIDE, PRESENT, WAITING
from netsim.external.simpy.runs.reading import Reading

EXPLICIT_WAYS = (
    "a model made of counters or events of its own can report its customers to a "
    "netsim.EventRecorder, or its cycles to a netsim.CycleRecorder"
)
ANOMALIES = {
    "not cancelled": "{count:,} requests at {node} were still queued when their process ended; "
    "they count as reneging, but the model never cancels them, so they may take a server for good",
    "edited": "the model edits the items of {node} itself; {count:,} that it added or removed "
    "count as joining or reneging at the next get",
    "found late": "{count:,} waits at {node} began before it was understood, and count from then",
    "pooled": "resources beyond the first {count:,} are reported together as {node}; to choose "
    "or group them, give observe its resources",
}
_MOST_PLACES = 6
_WARM_UP = re.compile(r"warm|burn_?in|transient|^wu(_|$)", re.I)


def warnings(averages: Averages) -> Iterator[str]:
    reading, runs = averages.reading, averages.runs
    yield from _stuck(averages)
    for function, count in reading.unrequested.items():
        share = count / (count + reading.entries[function, "customer"])
        yield (
            f"{share:.1%} of the processes of {function} ended with no request, some while there "
            "was room; they are left out, and there is no loss, since they may have balked or have "
            "needed nothing"
        )
    for name in (name for name, node in reading.nodes.items() if not node.is_timed):
        yield (
            f"those who serve {name} never wait in its get, so the ends of their services cannot "
            "be seen, and there is no utilization or sojourn"
        )
    anomalies: Counter[tuple[str, str]] = Counter()
    for run in runs:
        for (what, node), count in run.seen.anomalies.items():
            if count and run.nodes[node].use != "unused":
                key = what, run.nodes[node].name
                # The count of "pooled" is a limit, which is the same in every run.
                anomalies[key] = count + anomalies[key] * (what != "pooled")
    for (what, name), count in anomalies.most_common(_MOST_PLACES):
        yield ANOMALIES[what].format(count=count, node=name)
    yield from unexplained_waits(sum((run.seen.unexplained for run in runs), Counter()))
    adopted = sum(run.seen.adopted for run in runs)
    if adopted and averages.start == averages.day.opens:
        yield (
            f"{adopted:,} customers were inside before they were observed, so their waits and "
            "stays are counted short; observe each run from its start, or set warm_up"
        )
    if reading.classes_by not in ("none", "function") and not reading.layout.classes:
        yield f"there are no classes, as no customer had a {reading.classes_by} at its request"


def unexplained_waits(waits: Counter[tuple[str, str]]) -> Iterator[str]:
    for what in dict.fromkeys(what for _, what in waits):
        own = {function: count for (function, each), count in waits.items() if each == what}
        yield (
            f"processes of {listed(own)} waited {sum(own.values()):,} times for {what}, which is "
            "no node; that time is in no wait"
        )


def notes(averages: Averages) -> Iterator[str]:
    reading = averages.reading
    yield _still_inside(averages)
    yield from _on_own_warm_up(averages)
    yield from _on_customers(reading)
    for use, text in (
        ("buffer", "The items of {} are customers, each served until its taker moves on."),
        ("stock", "There is a level and no service at {}, as at any stock."),
    ):
        if names := [name for name, node in reading.nodes.items() if node.use == use]:
            yield text.format(listed(names))
    if reading.breaks:
        functions = sorted({short_name(who[0]) for who, _ in reading.breaks})
        yield (
            f"Requests by {listed(functions)} count as time off duty at "
            f"{listed(sorted({node for _, node in reading.breaks}))}, and not as customers; "
            "off_duty, or --off-duty, overrides that."
        )
    if reading.layout.on_shifts:
        yield f"The utilization of {listed(reading.layout.on_shifts)} is of the time on duty."
    if reading.suspending:
        yield f"The wait at {listed(reading.suspending)} includes the time spent pre-empted."
    if reading.layout.classes:
        yield f"The classes are by {reading.classes_by}; classes, or --classes, changes that."
    if any(run.seen.miscounted for run in averages.runs):
        yield "It showed too late that some processes never end, so only the nodes have metrics."


def _on_own_warm_up(averages: Averages) -> Iterator[str]:
    """The script's own figures then leave out what these include."""
    known, day = averages.runs[0].circumstances, averages.day
    for key, value in (known.arguments | known.others).items():
        name = re.split("[:.]", key)[-1]
        is_time = type(value) in (int, float) and 0 < value < day.closes - day.opens
        if is_time and averages.start == day.opens and _WARM_UP.search(name):
            yield (
                f"The model has {name} = {value:.12g}, but these averages are of the whole run; "
                f"if that is a time, warm_up, or --warm-up {value:.12g}, leaves it out."
            )
            return


def _on_customers(reading: Reading) -> Iterator[str]:
    if residents := sorted(source for source, role in reading.counted if role == "spell"):
        yield (
            f"Processes of {listed(residents)} do not end, so each of their spells of holding or "
            "awaiting resources counts as a customer."
        )
    if reading.may_refuse and not reading.balkers:
        yield (
            f"Any arrivals that {listed(reading.may_refuse)} turns away cannot be seen, and are "
            "in no figure; a netsim.EventRecorder can count them."
        )
    for function, nodes in reading.balkers.items():
        yield (
            f"{reading.entries[function, 'no request']:,} processes of {function} ended with no "
            f"request while {listed(sorted(nodes))} had no free server, and count as balking."
        )


def inside_at_end(averages: Averages) -> int:
    return round(sum(history.at_end(INSIDE)[-1] for history in averages.histories))


def _still_inside(averages: Averages) -> str:
    count, runs = inside_at_end(averages), len(averages.runs)
    when = "at the end" if runs == 1 else f"at the ends of the {runs:,} runs"
    waiting = np.sum([history.at_end(WAITING) for history in averages.histories], axis=0)
    queues = [
        f"{number:,.0f} at {node}"
        for number, node in sorted(zip(waiting, averages.reading.nodes, strict=False), reverse=True)
        if number
    ]
    if not (count or queues):
        return f"Nobody was inside {when}."
    where = f"; waiting: {listed(queues, _MOST_PLACES)}" if queues else ""
    return f"Still inside {when}: {count:,}{where}. Unfinished waits and stays are in no mean."


def _stuck(averages: Averages) -> Iterator[str]:
    """Where some have waited through half of a run, and nobody has left."""
    for place, node in enumerate(averages.reading.nodes):
        stuck = []
        for run, history in zip(averages.runs, averages.histories, strict=True):
            late = averages.slices[averages.slices >= (run.opens + run.closes) / 2]
            is_still = history.at_end(WAITING)[place] and history.last_left[place] < late[0]
            if is_still and history.areas(WAITING, late[:2])[0][place, 0]:
                stuck.append(history)
        if stuck:
            waiting, present = (stuck[0].at_end(curve)[place] for curve in (WAITING, PRESENT))
            left = stuck[0].last_left[place]
            who = listed(sorted({tag.source for tag in averages.reading.visitors[node]} - {""}))
            runs = f"in {len(stuck):,} runs, " * (len(averages.runs) > 1)
            yield (
                f"{runs}customers{f' ({who})' * bool(who)} are stuck at {node}: nobody has left it"
                f"{f' since time {left:.6g}' if np.isfinite(left) else ''}, with "
                f"{present - waiting:,.0f} in service and {waiting:,.0f} waiting; check that every "
                "server is released, and every stock refilled"
            )


def servers(reading: Reading) -> dict[str, float | None]:
    layout = reading.layout
    return {
        node: None if math.isinf(count) else count
        for node, count in zip(layout.nodes, layout.servers, strict=True)
    }
