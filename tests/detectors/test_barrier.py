"""Barriers by hand: how they are checked, shown and passed in, and what a trial makes of them."""

import json
import math

import numpy as np
import pytest

import netsim
from detectors import Barrier, Layout, Weak
from detectors.barrier_fit import fit
from detectors.events import ENTER, EXIT, JOIN, LEAVE, LOST, NOWHERE, PREEMPTED, RENEGE, START
from detectors.linking import Linker
from detectors.weak import LONGEST_TRIAL
from tests.random_networks import linked, points_of

SERVED = JOIN | START


def test_offsets_may_come_in_any_order_and_zeros_may_be_left_out():
    barrier = Barrier({"desk": np.array([0, 1.5, 4]), "till": [0]})
    assert barrier == Barrier({"desk": (4, 1.5)}, horizon=4)
    assert Barrier(**json.loads(json.dumps(barrier.to_dict()))) == barrier


@pytest.mark.parametrize(
    ("offsets", "horizon", "message"),
    [
        ({"desk": [-1]}, None, "offset of node 'desk' must be finite, and 0 or more"),
        ({"desk": math.nan}, None, "offset of node 'desk' must be finite"),
        ({"desk": "2"}, None, "offset of node 'desk' must be a number"),
        ({"desk": 2}, 1, "horizon must be at least its largest offset, 2"),
        ({}, math.inf, "horizon must be finite"),
        ([1, 2], None, "must map nodes to times"),
    ],
)
def test_an_impossible_barrier_is_refused(offsets, horizon, message):
    with pytest.raises(ValueError, match=message):
        Barrier(offsets, horizon)


@pytest.mark.parametrize(
    ("offsets", "message"),
    [
        ({"dsk": 1}, "'dsk', which is not a node"),
        ({"desk": [1, 2, 3]}, "3 offsets for node 'desk'"),
        ({"walk": 1}, "'walk', whose servers are infinite"),
    ],
)
def test_a_barrier_for_another_network_is_refused(offsets, message):
    time = netsim.Exponential(mean=1)
    desk = netsim.Node(arrivals=time, service=time, servers=2, routing={"walk": 1})
    network = netsim.Network({"desk": desk, "walk": netsim.Node(service=time, servers=math.inf)})
    with pytest.raises(netsim.ModelError, match=message):
        netsim.simulate(network, detector=Weak(Barrier(offsets)), customers=100)


def test_the_barrier_in_a_result_repeats_the_run_on_either_engine(example):
    queue, run = example("never_empty"), {"customers": 1000, "seed": 3}
    fitted = netsim.simulate(queue, detector="weak", **run)
    barrier = Barrier(**fitted.details["barrier"])
    again = netsim.simulate(queue, detector=Weak(barrier), engine="simpy", **run)
    assert barrier == netsim.fit_barrier(queue, seed=3)
    assert again.cycles == fitted.cycles > 100
    assert again["sojourn"].low == pytest.approx(fitted["sojourn"].low)


def test_only_a_network_has_a_barrier(example):
    with pytest.raises(netsim.ModelError, match="not a FluidQueue"):
        netsim.fit_barrier(example("brownian_buffer"))


def second_customer_starts_afresh(events):
    """Two servers: one is the new customer's at once, and the other from time 3 on."""
    layout = Layout(nodes=("desk",), servers=(2,))
    opening = [(0, 0, NOWHERE, ENTER), (0, 0, 0, SERVED), (0, 0, 0, SERVED), (0.5, 0, 0, LEAVE)]
    block = linked([*opening, (1, 1, NOWHERE, ENTER), *events, (9, 2, NOWHERE, ENTER)])
    return (1, 3.0) in points_of(Weak(Barrier({"desk": 2})), layout, block)


@pytest.mark.parametrize(
    ("events", "succeeds"),
    [
        ([(1, 1, 0, SERVED), (2, 0, 0, LEAVE), (2.5, 0, NOWHERE, EXIT)], True),
        ([(1, 1, 0, SERVED), (2, 0, 0, LEAVE), (4, 0, NOWHERE, EXIT)], False),
        ([(1, 1, 0, SERVED), (1, 1, 0, SERVED), (2, 0, 0, LEAVE), (2, 0, NOWHERE, EXIT)], False),
        ([(1, 1, 0, SERVED), (2, 0, 0, PREEMPTED), (2, 0, NOWHERE, EXIT)], False),
        ([(1, 1, 0, JOIN), (1.5, 1, 0, RENEGE), (2, 0, 0, LEAVE), (2, 0, NOWHERE, EXIT)], False),
        ([(1, 1, 0, LOST), (2, 0, 0, LEAVE), (2, 0, NOWHERE, EXIT)], False),
    ],
    ids=["kept", "old at no node", "new twice", "pre-empted", "waited", "turned away"],
)
def test_trials_in_a_foreign_model(events, succeeds):
    assert second_customer_starts_afresh(events) == succeeds


@pytest.mark.parametrize("events", [[], [(0, 0, NOWHERE, ENTER)], [(0, 0, 0, ENTER | SERVED)]])
def test_a_stretch_too_short_to_fit_gives_zeros(events):
    assert fit(linked(events), Layout(nodes=("desk",), servers=(1,))) == Barrier()


def test_a_horizon_without_end_does_not_hold_the_run_for_ever():
    times = np.arange(LONGEST_TRIAL + 2)
    block = Linker().link(times, times, NOWHERE, ENTER | EXIT)
    weak = Weak(Barrier(horizon=1e300))
    assert points_of(weak, Layout(nodes=(), servers=()), block) == []
    assert weak.undecided().customer == LONGEST_TRIAL + 1
