"""The definitions of the points, read as plainly as can be, and traces from external models."""

from collections import defaultdict

import numpy as np

from detectors import Layout
from detectors.events import (
    ENTER,
    EXIT,
    JOIN,
    LEAVE,
    LOST,
    NOWHERE,
    PREEMPTED,
    RENEGE,
    START,
)
from tests.random_networks import linked


def collisions_in(block, rule):
    """Every group of customers who collide."""
    present, last_to_leave = defaultdict(list), {}
    for customer, node, kind in block[["customer", "node", "kind"]].tolist():
        waits = kind & JOIN and not kind & START
        if kind & (LOST | PREEMPTED | RENEGE) or (waits and rule == "everyone"):
            yield [customer, *present[node]]
        if rule == "handover" and kind & START and not kind & JOIN:
            yield [customer, last_to_leave.get(node, customer)]
        if kind & JOIN:
            present[node].append(customer)
        if kind & (LEAVE | PREEMPTED | RENEGE):
            present[node].remove(customer)
        if kind & (LEAVE | PREEMPTED):
            last_to_leave[node] = customer


def quasi_weak_points(block, rule):
    """A cut before each customer whom no collision straddles, timed at the first arrival after
    all earlier customers have left."""
    spans = {(min(group), max(group)) for group in collisions_in(block, rule)}
    arrivals = np.flatnonzero(block["kind"] & ENTER)
    exits = np.flatnonzero(block["kind"] & EXIT)
    exit_row = dict(zip(block["customer"][exits].tolist(), exits.tolist(), strict=True))
    points, all_gone = [], -1
    for first in range(len(arrivals)):
        later = arrivals[arrivals > all_gone]
        if len(later) and not any(low < first <= high for low, high in spans):
            points.append((first, float(block["time"][later[0]])))
        all_gone = max(all_gone, exit_row.get(first, len(block)))
    return points


def classic_points(block, layout):
    """Arrivals, of the stream that can restart, after all earlier customers have left."""
    return [
        (int(row["customer"]), float(row["time"]))
        for index, row in enumerate(block)
        if row["kind"] & ENTER
        and np.count_nonzero(block["kind"][:index] & EXIT) == row["customer"]
        and layout.restart_node in (None, layout.nodes[row["node"]])
    ]


def external_trace(seed, steps=500):
    """Customers who give up, are pre-empted, and are at several nodes at once or at none."""
    random, servers = np.random.default_rng(seed), (1, 2, 3)
    serving, waiting = ([[] for _ in servers] for _ in range(2))
    inside, events, entered, time = [], [], 0, 0.0

    def note(customer, node, kind):
        events.append((time, customer, node, kind))
        return customer

    def take(customers):
        return customers.pop(random.integers(len(customers)))

    for _ in range(steps):
        time += random.integers(2)
        node, action = random.integers(len(servers)), random.integers(12)
        idle = [c for c in inside if not any(c in there for there in serving + waiting)]
        absent = [c for c in inside if c not in serving[node] + waiting[node]]
        if action == 0 or not inside:
            inside.append(note(entered, NOWHERE, ENTER))
            entered += 1
        elif action < 5 and absent:
            customer = take(absent)
            if len(serving[node]) < servers[node]:
                serving[node].append(note(customer, node, JOIN | START))
            elif action == 1:
                note(customer, node, LOST)
            else:
                waiting[node].append(note(customer, node, JOIN))
        elif action == 5 and waiting[node]:
            note(take(waiting[node]), node, RENEGE)
        elif action < 11 and serving[node]:
            note(take(serving[node]), node, PREEMPTED if action == 6 else LEAVE)
            if waiting[node]:
                serving[node].append(note(take(waiting[node]), node, START))
        elif idle:
            inside.remove(note(take(idle), NOWHERE, EXIT))
    return Layout(("a", "b", "c"), servers), linked(events)
