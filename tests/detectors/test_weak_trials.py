"""Properties of weak points on random networks, under hand-made barriers and fitted ones."""

import itertools
import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from detectors import Barrier, Classic, QuasiWeak, Weak
from detectors.barrier_fit import best_possible, fit, points_in
from detectors.events import ENTER, entries
from netsim.model.properties import layout_of
from tests.detectors.replay import Referee, customers_in, ticks
from tests.random_networks import networks, points_of, seeds, trace

# Most are sums of the networks' fixed times, so that offsets and events come at one instant.
offsets = st.sampled_from([0, 0, 0.3, 0.45, 0.6, 0.9, 1.2, 1.8, 2.4])


@st.composite
def barred_networks(draw):
    network = draw(networks())
    if draw(st.booleans()):
        return network, fit(trace(network, draw(seeds)), layout_of(network))
    by_node = {
        name: draw(st.lists(offsets, max_size=node.servers))
        for name, node in network.nodes.items()
        if math.isfinite(node.servers)
    }
    return network, Barrier(by_node, Barrier(by_node).horizon + draw(offsets))


def trials_in_progress(detector, layout, block):
    """For each customer, the first customer of the trial that is running once it has come."""
    detector.reset(layout)
    running = []
    for piece in np.split(block, np.flatnonzero(block["kind"] & ENTER) + 1)[:-1]:
        detector.scan(piece)
        running.append(detector.undecided() and detector.undecided().customer)
    return running


def assert_trials_match_replays(network, barrier, block):
    layout = layout_of(network)
    customers = customers_in(block, layout)
    trials = list(Referee(network, barrier, customers).trials(layout.restart_node))
    judged = trials[-1].next_arrival if trials else 0

    points = points_of(Weak(barrier), layout, block)
    assert [(first, ticks(time - barrier.horizon)) for first, time in points if first < judged] == [
        (trial.first, customers[trial.first].arrival) for trial in trials if trial.succeeded
    ]
    # A failed trial must last just as long as it should. Its last arrival may be what broke it.
    running = trials_in_progress(Weak(barrier), layout, block)
    for first, _, next_arrival in trials:
        assert set(running[first : next_arrival - 1]) <= {first}
        assert running[next_arrival - 1] in (first, None)
    assert set(running[:judged]) <= {None, *(trial.first for trial in trials)}
    return trials


@settings(max_examples=150)
@given(barred_networks(), seeds)
def test_a_trial_succeeds_exactly_when_each_side_alone_keeps_to_the_barrier(case, seed):
    network, barrier = case
    assert_trials_match_replays(network, barrier, trace(network, seed, rows=250))


def test_the_replays_see_both_outcomes_where_the_sides_compete_for_room():
    desk = netsim.Node(
        arrivals=netsim.Exponential(mean=0.6),
        service=netsim.Empirical(values=[0, 0.6, 1.2]),
        servers=2,
        capacity=2,
        routing={"desk": 0.2, "till": 0.6},
    )
    till = netsim.Node(service=netsim.Deterministic(value=0.6), capacity=1)
    network = netsim.Network({"desk": desk, "till": till})
    barrier = Barrier({"desk": [0.6], "till": [1.2]})
    trials = assert_trials_match_replays(network, barrier, trace(network, 1, rows=1200))
    assert 10 < sum(trial.succeeded for trial in trials) < len(trials) - 10


@given(networks(), seeds)
def test_a_barrier_of_zeros_gives_the_classic_points(network, seed):
    layout, block = layout_of(network), trace(network, seed)
    assert points_of(Weak(Barrier()), layout, block) == points_of(Classic(), layout, block)


@given(barred_networks(), seeds, st.sampled_from(["everyone", "handover"]))
def test_weak_points_are_among_the_quasi_weak_cuts(case, seed, rule):
    network, barrier = case
    layout, block = layout_of(network), trace(network, seed)
    cuts = points_in(block, layout, QuasiWeak(rule))
    weak = points_in(block, layout, Weak(barrier))
    # A quasi-weak cut is known only at the next arrival.
    known = weak.customers[weak.times < entries(block)["time"][-1]]
    assert set(known) <= set(cuts.customers)


@given(barred_networks(), seeds)
def test_trials_never_overlap(case, seed):
    network, barrier = case
    layout, block = layout_of(network), trace(network, seed, rows=600)
    arrivals = entries(block)["time"]
    for (_, ended), (first, _) in itertools.pairwise(points_of(Weak(barrier), layout, block)):
        assert arrivals[first] >= ended
    running = trials_in_progress(Weak(barrier), layout, block)
    for customer, (before, now) in enumerate(itertools.pairwise(running), start=1):
        assert now in (before, customer, None)


@given(barred_networks(), seeds, st.integers(1, 200))
def test_the_size_of_the_blocks_does_not_matter(case, seed, size):
    network, barrier = case
    layout, block, weak = layout_of(network), trace(network, seed, rows=600), Weak(barrier)
    assert points_of(weak, layout, block, size) == points_of(weak, layout, block)


@given(barred_networks(), seeds)
def test_no_barrier_beats_the_best_possible(case, seed):
    network, barrier = case
    layout, block = layout_of(network), trace(network, seed)
    bound = best_possible(block, points_in(block, layout, QuasiWeak()))
    times = points_in(block, layout, Weak(barrier)).times
    assert np.count_nonzero(times < entries(block)["time"][-1]) <= len(bound)
