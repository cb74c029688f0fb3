"""Properties of the trace of random networks that mix schedules, classes and every rule."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import netsim
from detectors import Classic, QuasiWeak, QuasiWeakSets
from detectors.events import (
    BLOCKED,
    DUTY,
    END,
    ENDS_VISIT,
    ENTER,
    EXIT,
    JOIN,
    LEAVE,
    LOST,
    RESUME,
    START,
    SUSPEND,
)
from netsim.engines.compiled import CompiledNetwork
from netsim.engines.simpy_engine import SimpyNetwork
from netsim.model.properties import layout_of
from netsim.stats.metric import Metric
from tests.engines.test_same_events import assert_same_events, in_blocks
from tests.random_networks import points_of, seeds
from tests.rich_networks import DAY, rich_networks

ROWS = 1200
any_network = rich_networks() | rich_networks() | rich_networks(("period", "closes"), plain=True)


def outcome(engine, network, seed, size=ROWS):
    try:
        return in_blocks(engine(network, seed), size, ROWS)
    except netsim.ModelError as error:
        assert "deadlock" in str(error)
        return None


def trace(network, seed):
    block = outcome(CompiledNetwork, network, seed)
    assume(block is not None)
    return block


def level(block, up, down):
    return np.cumsum((block["kind"] & up != 0).astype(int) - (block["kind"] & down != 0))


@settings(max_examples=200)
@given(any_network, seeds, st.sampled_from([ROWS, 37, 1]))
def test_engines_give_the_same_events(network, seed, size):
    compiled = outcome(CompiledNetwork, network, seed, size)
    simpy = outcome(SimpyNetwork, network, seed)
    assert (compiled is None) == (simpy is None)
    if compiled is not None:
        assert_same_events(compiled, simpy)
        of_visits = compiled["kind"] & (JOIN | START | ENDS_VISIT | LOST | SUSPEND | BLOCKED) != 0
        assert (compiled["visit_class"] == simpy["visit_class"])[of_visits].all()
        assert (compiled["entry_class"] == simpy["entry_class"]).all()


@settings(max_examples=80)
@given(any_network, seeds)
def test_customers_are_conserved_and_keep_to_the_servers_on_duty(network, seed):
    block = trace(network, seed)
    inside, at_nodes = level(block, ENTER, EXIT), level(block, JOIN, ENDS_VISIT)
    between_instants = np.diff(block["time"]) > 0
    assert (inside == at_nodes)[:-1][between_instants].all()
    assert not inside[block["kind"] & END != 0].any()
    for index, node in enumerate(network.nodes.values()):
        rows = block[block["node"] == index]
        assert (level(rows, JOIN, ENDS_VISIT) <= (node.capacity or np.inf)).all()
        last_change = np.maximum.accumulate(np.where(rows["kind"] & DUTY, np.arange(len(rows)), -1))
        on_duty = np.where(last_change < 0, node._most_servers, rows["slot"][last_change])
        busy, starts = (
            level(rows, START | RESUME, LEAVE | SUSPEND),
            rows["kind"] & (START | RESUME) != 0,
        )
        if node.discipline != "ps":
            assert (busy <= on_duty)[starts].all()
            idle_beside_queue = (busy < on_duty) & (level(rows, JOIN, ENDS_VISIT) > busy)
            assert not idle_beside_queue[:-1][np.diff(rows["time"]) > 0].any()


@settings(max_examples=40)
@given(rich_networks(("period", "closes")), seeds)
def test_the_staff_and_the_arrivals_follow_their_schedules(network, seed):
    block = trace(network, seed)
    phases = block["time"] if network.closes else (block["time"] + 1e-9) % DAY
    for index, node in enumerate(network.nodes.values()):
        for kind, schedule in ((DUTY, node.servers), (ENTER, node.arrivals)):
            if hasattr(schedule, "starts") and (kind == DUTY or not network.classes):
                rows = (block["node"] == index) & (block["kind"] & kind != 0)
                due = np.take(
                    schedule.values, np.searchsorted(schedule.starts, phases[rows] + 1e-9) - 1
                )
                assert (due == block["slot"][rows] if kind == DUTY else due > 0).all()
    assert not network.closes or (block["time"][block["kind"] & ENTER != 0] < DAY).all()


@settings(max_examples=40)
@given(rich_networks(("steady",)), seeds)
def test_the_quasi_weak_scan_gives_the_points_of_the_sets(network, seed):
    assume(not network._traffic.homes)
    block, layout = trace(network, seed), layout_of(network)
    cuts = points_of(QuasiWeak(), layout, block)
    assert cuts == points_of(QuasiWeakSets(), layout, block)
    assert set(points_of(Classic(), layout, block)) <= set(cuts)


def values(network, seed, **keywords):
    try:
        result = netsim.simulate(network, seed=seed, **keywords)
    except netsim.ModelError as error:
        assume("deadlock" not in str(error))
        raise
    return result, {name: each.value for name, each in result.estimates.items()}


@settings(max_examples=30)
@given(rich_networks(("period", "closes")), seeds)
def test_the_bins_and_the_classes_add_up_to_the_whole(network, seed):
    length = {"replications" if network.closes else "periods": 20}
    _, found = values(network, seed, bins=[0, 0.9, 4], **length)
    _, plain = values(network, seed, bins=[0, 0.9, 4], controls="none", **length)
    _, unbinned = values(network, seed, controls="none", **length)
    assert unbinned == pytest.approx({name: plain[name] for name in unbinned}, abs=1e-9)
    for node in (None, *network.nodes):
        for measure in ("number", "throughput"):
            whole = Metric(measure, node)
            by_bin = [found[whole._replace(time_bin=start).name] for start in (0, 0.9, 4)]
            assert np.dot(by_bin, [0.9, 3.1, 2]) / DAY == pytest.approx(found[whole.name])
            by_class = [
                found.get(whole._replace(customer_class=c).name, 0) for c in network.classes
            ]
            assert not by_class or sum(by_class) == pytest.approx(found[whole.name])


@settings(max_examples=30)
@given(rich_networks(("steady",)), seeds)
def test_littles_law_holds_for_each_class(network, seed):
    """Over whole classic cycles, the visits' times add up to the areas under the numbers."""
    assume(not network._traffic.homes)
    keywords = {"detector": "classic", "customers": 300}
    result, by_visits = values(network, seed, cut="customer", **keywords)
    _, by_areas = values(network, seed, cut="time", **keywords)
    assume(result.cycles > 20 and "did not end" not in " ".join(result.warnings))
    assert by_visits == pytest.approx(by_areas, abs=1e-6, rel=1e-6)
