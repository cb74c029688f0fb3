"""An engine's events as a table with a row for each visit."""

import math

import numpy as np
import pandas as pd

from detectors.events import (
    BALK,
    BLOCKED,
    JOIN,
    LEAVE,
    LOST,
    NO_CUSTOMER,
    OPEN,
    RENEGE,
    RESUME,
    START,
    SUSPEND,
    Block,
)
from netsim.model.network import Network
from netsim.model.properties import layout_of

_OUTCOMES = {LOST: "lost", BALK: "balked", RENEGE: "reneged"}


def as_log(events: Block, network: Network) -> pd.DataFrame:
    """In order of arrival. A column that the network has no use for is left out."""
    layout, days = layout_of(network), np.cumsum(events["kind"] & OPEN != 0)
    rows = np.flatnonzero(events["kind"] & NO_CUSTOMER == 0)
    rows = rows[np.argsort(events["customer"][rows], kind="stable")]
    kind, time = events["kind"][rows], events["time"][rows]
    opens = kind & (JOIN | LOST) != 0
    visit, firsts = np.cumsum(opens) - 1, rows[opens]

    def time_of(kinds: int) -> np.ndarray:
        times = np.full(len(firsts), math.nan)
        times[visit[kind & kinds != 0]] = time[kind & kinds != 0]
        return times

    def span(begins: np.ndarray, ends: np.ndarray) -> np.ndarray:
        return np.bincount(visit, time * ends - time * begins, len(firsts))

    arrivals = events[firsts]
    columns = {"replication": days[firsts]} if network.closes else {}
    columns["customer"] = arrivals["customer"]
    if network.classes:
        columns["class"] = np.array(layout.classes, object)[arrivals["visit_class"]]
    columns["node"] = np.array(layout.nodes, object)[arrivals["node"]]
    columns["arrival"], columns["start"] = arrivals["time"], time_of(START)
    columns["end"] = time_of(LEAVE | LOST | RENEGE)
    if layout.reneging or layout.balking:
        columns["outcome"] = np.full(len(firsts), "served", object)
        for kinds, word in _OUTCOMES.items():
            columns["outcome"][visit[kind & kinds != 0]] = word
    if any(node.preemption != "none" for node in network.nodes.values()):
        columns["time_interrupted"] = span(kind & SUSPEND != 0, kind & RESUME != 0)
    if layout.blocking:
        held = kind & (BLOCKED | LEAVE)
        columns["time_blocked"] = span(held == BLOCKED, held == BLOCKED | LEAVE)
    order = np.argsort(firsts)
    return pd.DataFrame({name: values[order] for name, values in columns.items()})
