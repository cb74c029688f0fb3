"""The order of a log's events within an instant."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from detectors import Classic, Layout, QuasiWeak
from detectors.events import unpack
from netsim.external.logs.events import blocks
from tests.external.logs.support import as_visits
from tests.random_networks import points_of


def events_of(rows):
    log = as_visits(rows)
    return Layout(log.nodes, (1,) * len(log.nodes)), np.concatenate(list(blocks(log)))


def events_at(time, rows):
    layout, block = events_of(rows)
    return [(e.customer, e.kind) for e in unpack(block, layout) if e.time == time]


def test_services_end_then_customers_move_on_then_newcomers_enter():
    rows = [(3, "a", 2, 3, 4), (2, "a", 1, 2, 3), (1, "b", 2, 2, 5), (1, "a", 0, 0, 2)]
    assert events_at(2, rows) == [
        *[(0, "leave"), (1, "start")],
        *[(0, "join"), (0, "start")],
        *[(2, "enter"), (2, "join")],
    ]


def test_an_arrival_as_the_last_customer_leaves_finds_the_system_empty():
    rows = [(1, "a", 0, 0, 0.1 + 0.2), (2, "a", 0.3, 0.3, 1)]
    assert points_of(Classic(), *events_of(rows)) == [(0, 0), (1, 0.3)]


def test_a_waiter_collides_with_a_later_name_that_took_the_server():
    rows = [(1, "a", 0, 1, 2), (2, "a", 0, 0, 1), (3, "a", 5, 5, 6)]
    assert [customer for customer, _ in points_of(QuasiWeak(), *events_of(rows))] == [0, 2]


def test_a_preempted_customer_is_still_there_when_the_other_comes():
    names = ("id_number", "node", "arrival_date", "service_start_date", "exit_date", "record_type")
    rows = [(1, 1, 0, 0, 1, "interrupted service"), (2, 1, 1, 1, 2, "service")]
    trace = events_at(1, [dict(zip(names, row, strict=True)) for row in rows])
    assert trace == [(1, "enter"), (1, "join"), (1, "start"), (0, "preempted"), (0, "exit")]


spans = st.none() | st.integers(0, 2)
visits = st.tuples(st.integers(0, 3), st.integers(1, 2), st.integers(0, 3), spans, spans)


@settings(max_examples=100)
@given(st.lists(st.tuples(visits, st.booleans()), max_size=8, unique_by=lambda v: v[0][:3]))
def test_any_tangle_of_ties_and_overlaps_tells_a_possible_story(drawn):
    rows = [{"customer": 9, "id_number": 9, "node": 1, "arrival": 8, "start": 8, "end": 9}]
    for (customer, node, arrival, wait, service), interrupted in drawn:
        start = None if wait is None else arrival + wait
        end = None if service is None else arrival + (wait or 0) + service
        kind = "interrupted service" if interrupted else "service"
        times = {"arrival": arrival, "start": start, "end": end}
        rows.append({"customer": customer, "node": node, "record_type": kind, **times})
    layout, block = events_of(rows)
    kinds = [event.kind for event in unpack(block, layout)]
    assert kinds.count("join") + kinds.count("lost") == len(rows)
    assert kinds.count("start") == sum(row["start"] is not None for row in rows)
    assert (np.diff(block["time"]) >= 0).all()
