"""Each detector finds the points of its definition."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from detectors import Batch, Classic, Layout, QuasiWeak, QuasiWeakSets
from detectors.events import ENTER, EXIT, JOIN, LEAVE, START, entries
from detectors.interval_sets import IntervalSet
from netsim.model.properties import layout_of
from tests.detectors.definitions import classic_points, external_trace, quasi_weak_points
from tests.random_networks import linked, networks, points_of, seeds, trace

rules = st.sampled_from(["everyone", "handover"])
traces = st.one_of(
    st.builds(lambda n, seed: (layout_of(n), trace(n, seed, 800)), networks(), seeds),
    st.builds(external_trace, seeds),
)


@settings(max_examples=150)
@given(traces, rules)
def test_sets_scan_and_definition_give_the_same_points(run, rule):
    layout, block = run
    expected = quasi_weak_points(block, rule)
    assert points_of(QuasiWeakSets(rule), layout, block) == expected
    assert points_of(QuasiWeak(rule), layout, block) == expected


@settings(max_examples=60)
@given(traces)
def test_classic_and_batch_points_are_as_defined(run):
    layout, block = run
    assert points_of(Batch(), layout, block) == entries(block)[["customer", "time"]].tolist()
    assert points_of(Classic(), layout, block) == classic_points(block, layout)


@settings(max_examples=50)
@given(traces)
def test_each_more_liberal_rule_keeps_the_points_of_the_last(run):
    classic, everyone, handover = (
        points_of(detector, *run) for detector in (Classic(), QuasiWeak(), QuasiWeak("handover"))
    )
    assert set(classic) <= set(everyone) <= set(handover)


@settings(max_examples=40)
@given(traces, rules, st.integers(1, 100))
def test_block_size_does_not_change_the_points(run, rule, size):
    for detector in (Classic(), Batch(), QuasiWeak(rule), QuasiWeakSets(rule)):
        assert points_of(detector, *run, size) == points_of(detector, *run)


@settings(max_examples=40)
@given(traces, rules, st.integers(3, 40))
def test_no_point_comes_before_what_was_called_undecided(run, rule, size):
    layout, block = run
    for detector in (QuasiWeak(rule), QuasiWeakSets(rule)):
        detector.reset(layout)
        promised = 0
        for piece in np.split(block, range(size, len(block), size)):
            assert (detector.scan(piece).customers >= promised).all()
            promised = max(promised, detector.undecided().customer)


@pytest.mark.parametrize("rule", ["everyone", "handover"])
def test_scan_agrees_with_sets_while_its_arrays_grow(rule):
    crowd = netsim.Node(
        arrivals=netsim.Exponential(rate=1),
        service=netsim.Exponential(mean=300),
        servers="inf",
        routing={"desk": 0.01},
    )
    network = netsim.Network(
        {"crowd": crowd, "desk": netsim.Node(service=netsim.Exponential(mean=5))}
    )
    layout, block = layout_of(network), trace(network, 1, 30_000)
    expected = points_of(QuasiWeakSets(rule), layout, block)
    assert len(expected) > 1000
    assert points_of(QuasiWeak(rule), layout, block, 999) == expected


def test_the_rules_differ_at_several_servers_and_not_at_one(example):
    def counts(name):
        layout, block = layout_of(example(name)), trace(example(name), 1, 30_000)
        return [len(points_of(QuasiWeak(r), layout, block)) for r in ("everyone", "handover")]

    everyone, handover = counts("mm1")
    assert everyone == handover
    everyone, handover = counts("mm20")
    assert everyone < handover


@pytest.mark.parametrize("detector", [QuasiWeak, QuasiWeakSets])
def test_a_server_that_nobody_handed_over_joins_nobody(detector):
    events = [(0, 0, 0, ENTER | JOIN | START), (1, 1, 1, ENTER | JOIN), (2, 1, 1, START)]
    events += [(3, n, n, kind) for n in (0, 1) for kind in (LEAVE, EXIT)] + [(4, 2, 0, ENTER)]
    points = points_of(detector("handover"), Layout(("a", "b"), (1, 1)), linked(events))
    assert points == [(0, 0), (1, 4), (2, 4)]


def test_groups_are_open_to_inspection():
    detector = QuasiWeakSets()
    events = [(0, 0, 0, ENTER | JOIN | START), (1, 1, 0, ENTER | JOIN)]
    events += [(2, 2, 1, ENTER | JOIN | START), (3, 2, 1, LEAVE), (3, 2, 1, EXIT)]
    points_of(detector, Layout(("a", "b"), (1, 1)), linked(events))
    assert (repr(detector.B), list(detector.R)) == ("[0, 1] [2, 2]", [(2, 2)])


@pytest.mark.parametrize("detector", [QuasiWeak, QuasiWeakSets])
def test_an_unknown_collision_rule_is_refused(detector):
    with pytest.raises(ValueError, match="'everyone' or 'handover'"):
        detector("all")


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(-1, 4)), max_size=25), st.booleans())
def test_interval_sets_merge_as_their_members_do(steps, touching):
    intervals, plain = IntervalSet(merge_touching=touching), []
    for low, width in steps:
        if width < 0:
            assert intervals.pop_through(low) == [b for _, b in plain if b <= low]
            plain = [(a, b) for a, b in plain if b > low]
            continue
        intervals.add(low, high := low + width)
        met = [(a, b) for a, b in plain if a <= high + touching and b >= low - touching]
        ends = [end for pair in [*met, (low, high)] for end in pair]
        plain = sorted({*plain} - {*met} | {(min(ends), max(ends))})
        assert list(intervals) == plain
