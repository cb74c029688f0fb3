"""One random trace, and every shape in which it can be written. Times are whole seconds."""

import heapq

import numpy as np
import pandas as pd

MIDNIGHT = pd.Timestamp("2025-03-14")
UNIX = int(MIDNIGHT.timestamp())


def trace(seed, customers, begin=0, nodes=("desk",), patience=None):
    """Two servers at each node of a line. One who gives up has no start, and goes no further."""
    random, rows = np.random.default_rng(seed), []
    comers = list(enumerate(begin + random.integers(1, 120, customers).cumsum(), start=1))
    for node in nodes:
        free, served = [0, 0], []
        for customer, arrival in comers:
            start = max(arrival, free[0])
            if patience and start > arrival + patience:
                rows.append((customer, node, arrival, np.nan, arrival + patience))
            else:
                heapq.heapreplace(free, end := start + random.integers(1, 180))
                rows.append((customer, node, arrival, start, end))
                served.append((customer, end))
        comers = sorted(served, key=lambda each: each[1])
    log = pd.DataFrame(rows, columns=["customer", "node", "arrival", "start", "end"])
    return log.astype(dict.fromkeys(log.columns[2:], float))


def stamps(seconds, form="%Y-%m-%d %H:%M:%S"):
    return (MIDNIGHT + pd.to_timedelta(seconds, "s")).dt.strftime(form)


def clocks(seconds):
    return stamps(seconds, "%H:%M:%S")


def waits(log):
    return log.start.fillna(log.end) - log.arrival


def services(log):
    return log.end - log.start


def served(log, yes, no):
    return np.where(log.start.notna(), yes, no)


def events(log, **names):
    """A row for each time that a visit has, in order of time."""
    parts = [log.assign(event=name, time=log[role]) for role, name in names.items()]
    return pd.concat(parts).dropna(subset="time").sort_values("time", kind="stable")


def event_rows(log):
    ending = served(log, "service_end", "abandoned")
    rows = events(log, arrival="arrival", start="service_start", end=ending)
    return {"Ticket": rows.customer, "Station": rows.node, "Event": rows.event, "Time": rows.time}


def lifecycle(log):
    rows = events(log, arrival="schedule", start="start", end="complete")
    return {
        "case:concept:name": rows.customer,
        "concept:name": rows.node,
        "lifecycle:transition": rows.event,
        "time:timestamp": stamps(rows.time, "%Y-%m-%d %H:%M:%S+01:00"),
    }


def vidigi(log):
    ending = served(log, "resource_use_end", "arrival_departure")
    rows = events(log, arrival="queue", start="resource_use", end=ending)
    rows = rows.iloc[np.lexsort((rows.event == "resource_use", rows.event == "queue", rows.time))]
    suffixes = {"queue": " line", "resource_use": "_begins", "resource_use_end": "_ends"}
    name = (rows.node + rows.event.map(suffixes)).fillna("depart")
    return {"entity_id": rows.customer, "event_type": rows.event, "event": name, "time": rows.time}


def sacct(log):
    form = "%Y-%m-%dT%H:%M:%S"
    jobs = pd.DataFrame(
        {
            "JobID": log.customer.astype(str),
            "Partition": log.node,
            "Submit": stamps(log.arrival, form),
            "Start": stamps(log.start, form).fillna("None"),
            "End": stamps(log.end, form),
            "State": served(log, "COMPLETED", "CANCELLED by 7"),
        }
    )
    steps = jobs.assign(JobID=jobs.JobID + ".batch", Partition="", Submit=jobs.Start)
    return pd.concat([jobs, steps]).sort_index().to_csv(sep="|", index=False)


def swf(log):
    fields = [log.customer, log.arrival, waits(log), services(log).fillna(-1), *[1] * 6]
    jobs = pd.DataFrame(dict(enumerate([*fields, served(log, 1, 5), *[-1] * 7]))).astype(int)
    return f"; UnixStartTime: {UNIX}\n" + jobs.to_csv(sep=" ", index=False, header=False)


def stages(log):
    wide = log.pivot(index="customer", columns="node")
    times = {
        f"{n} {r} time": stamps(wide[r, n]) for n in log.node.unique() for r in ("start", "end")
    }
    return {"Arrived": stamps(log.groupby("customer").arrival.min()), **times}


# Each shape, and what it can hold besides one node at which all are served.
SHAPES = {
    "ciw": (
        lambda log: {
            "id_number": log.customer,
            "node": log.node,
            "arrival_date": log.arrival,
            "service_start_date": log.start,
            "exit_date": log.end,
            "record_type": served(log, "service", "renege"),
        },
        {"nodes", "losses"},
    ),
    "simmer": (
        lambda log: {
            "name": "caller" + log.customer.astype(str),
            "start_time": log.arrival,
            "end_time": log.end,
            "activity_time": services(log).fillna(0),
            "resource": log.node,
            "replication": 1,
        },
        {"nodes", "losses"},
    ),
    "vidigi": (vidigi, {"nodes", "losses"}),
    "process intervals": (
        lambda log: {
            "case_id": log.customer,
            "activity": log.node,
            "enable_time": stamps(log.arrival.where(log.node == "desk")),
            "start_time": stamps(log.start),
            "end_time": stamps(log.end),
        },
        {"nodes"},
    ),
    "process events": (lifecycle, {"nodes"}),
    "sacct": (sacct, {"losses"}),
    "swf": (swf, {"losses"}),
    "queueing-tool": (
        lambda log: {
            "arrival": log.arrival,
            "service": log.start,
            "departure": log.end,
            "num_queued": 0,
            "q_id": 0,
        },
        set(),
    ),
    "technion": (
        lambda log: {
            "date": stamps(log.arrival, "%y%m%d"),
            "vru_exit": clocks(log.arrival),
            "q_exit": clocks(log.arrival + waits(log)),
            "outcome": served(log, "AGENT", "HANG"),
            "ser_start": clocks(log.start).fillna("0:00:00"),
            "ser_exit": clocks(log.start + services(log)).fillna("0:00:00"),
        },
        {"losses"},
    ),
    "event rows": (event_rows, {"nodes", "losses"}),
    "stages": (stages, {"nodes"}),
    "a date beside clock times": (
        lambda log: {
            "Date": stamps(log.arrival, "%d/%m/%Y"),
            "Patient": log.customer,
            "Station": log.node,
            "Check-in time": stamps(log.arrival, "%I:%M:%S %p"),
            "Time seen": stamps(log.start, "%I:%M:%S %p").fillna("NA"),
            "Time out": stamps(log.end, "%I:%M:%S\N{NARROW NO-BREAK SPACE}%p"),
        },
        {"nodes", "losses"},
    ),
    "dates in parts": (
        lambda log: {
            **{
                n: stamps(log.arrival, f)
                for n, f in {"Year": "%Y", "Month": "%B", "Day": "%d"}.items()
            },
            **{role: clocks(log[role]) for role in ("arrival", "start", "end")},
        },
        {"losses"},
    ),
    "lengths as clock times": (
        lambda log: {
            "rang": stamps(log.arrival),
            "wait": clocks(waits(log)),
            "talk": clocks(services(log)),
        },
        {"losses"},
    ),
    "lengths as numbers, and a flag": (
        lambda log: {
            "Timestamp": stamps(log.arrival),
            "Wait (min)": waits(log) / 60,
            "Handle time (s)": services(log).fillna(0),
            "Abandoned": served(log, "N", "Y"),
        },
        {"losses"},
    ),
    "lengths in words, and outcomes": (
        lambda log: {
            "Queued at": stamps(log.arrival),
            "Waiting time": waits(log).map(lambda s: f"{s // 60:.0f}m {s % 60:.0f}s"),
            "Ended at": stamps(log.end),
            "Status": served(log, "Answered", "Hung up"),
        },
        {"losses"},
    ),
    "lengths that add up": (
        lambda log: {
            "arrival": stamps(log.arrival),
            "end": stamps(log.end),
            "wait": waits(log) / 60,
            "service": services(log) / 60,
        },
        set(),
    ),
    "a spreadsheet's numbers of days": (
        lambda log: {
            "arrival": 45_730 + log.arrival / 86_400,
            "wait (min)": waits(log) / 60,
            "service (s)": services(log),
        },
        set(),
    ),
    "unix times, with 0 for never": (
        lambda log: {
            "qtime": UNIX + log.arrival,
            "start": (UNIX + log.start).fillna(0),
            "end": UNIX + log.end,
        },
        {"losses"},
    ),
}
