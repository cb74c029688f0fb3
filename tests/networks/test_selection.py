"""What `auto` chooses, and what it spends on choosing."""

import math

import numpy as np
import pytest

import netsim
from netsim.analysis.selection import CycleRate
from netsim.networks.pilot import Pilot
from netsim.networks.run_length import ENOUGH
from netsim.networks.selection import choose
from netsim.run.settings import Settings


def chosen(network, seed=1, **keywords):
    settings = Settings.of(seed=seed, **keywords)
    return choose(Pilot(network, seed), settings, settings.customers or 10**7)


@pytest.mark.parametrize("name", ["never_empty", "never_empty_tandem", "tandem10x4"])
def test_a_network_that_never_empties_gets_proven_cycles(example, name):
    result = netsim.simulate(example(name), customers=10**6, seed=1)
    assert (result.detector, result.regeneration) == ("weak", "proven")
    assert result.converged
    assert "barrier" in result.details["choice"]


@pytest.mark.parametrize(
    ("name", "keywords", "detector"),
    [
        ("mm1", {"customers": 10**5}, "classic"),
        ("clinic", {"customers": 10**6}, "classic"),
        ("tandem10", {"customers": 10**7}, "classic"),
        ("clinic", {"customers": 80_000}, "weak"),
        ("clinic", {"customers": 10_000}, "quasi-weak"),
        ("mesh10x4", {"customers": 10**6}, "weak"),
        ("mesh10x4", {"customers": 10**6, "streams": 10_000, "pool": 50}, "quasi-weak"),
        ("mesh10x4", {"precision": 0.001}, "weak"),
        ("mesh10x4", {"precision": 0.001, "customers": 50_000}, "quasi-weak"),
        ("mesh50", {"customers": 10**6}, "batch"),
    ],
)
def test_the_firmest_detector_with_enough_cycles_is_chosen(example, name, keywords, detector):
    assert {chosen(example(name), seed, **keywords).detector.name for seed in range(3)} == {
        detector
    }


def test_a_loaded_queue_keeps_its_few_classic_cycles():
    node = netsim.Node(arrivals=netsim.Exponential(rate=0.9), service=netsim.Exponential(mean=1))
    queue = netsim.Network({"q": node})
    assert {chosen(queue, seed, customers=10_000).detector.name for seed in range(40)} == {
        "classic"
    }


def test_a_run_to_a_precision_goes_on_until_it_has_its_cycles(example):
    result = netsim.simulate(example("tandem10"), precision=0.5, seed=1)
    assert result.cycles >= ENOUGH
    assert result.customers < 100_000


@pytest.mark.parametrize("by_time", [{"cut": "time"}, {"averages": {"n": lambda n: n["n1"]}}])
def test_cuts_that_share_a_time_count_once_by_time(example, by_time):
    network = example("mesh10x4")
    by_customer = chosen(network, customers=10_000)
    assert chosen(network, customers=10_000, **by_time).least_customers > (
        by_customer.least_customers
    )


def two_streams_with_memory():
    node = netsim.Node(
        arrivals=netsim.Uniform(low=0.5, high=1.5), service=netsim.Exponential(mean=5), servers=20
    )
    return netsim.Network({"a": node, "b": node})


@pytest.mark.parametrize(
    ("name", "customers"),
    [("mm1", 1000), ("clinic", 10**6), ("mesh50", 10**8), ("tandem10x4", 1000), (None, 10**6)],
    ids=["no more cuts", "classic will do", "no cuts", "too short", "nothing to prove"],
)
def test_no_barrier_is_fitted_where_it_cannot_help(example, monkeypatch, name, customers):
    monkeypatch.setattr(Pilot, "barrier", property(lambda _: pytest.fail("a barrier was fitted")))
    network = example(name) if name else two_streams_with_memory()
    assert chosen(network, customers=customers).detector.name != "weak"


def test_a_few_long_cycles_among_many_short_ones_are_few():
    even = CycleRate(np.arange(0, 10_000, 10), 10_000)
    lopsided = CycleRate(np.append(np.arange(1000), [4000, 7000]), 10_000)
    assert even.cycle == pytest.approx(10)
    assert lopsided.cycle == math.inf


def test_an_unknown_name_is_met_with_the_nearest(example):
    with pytest.raises(netsim.ModelError, match="did you mean 'weak'"):
        netsim.simulate(example("mm1"), detector="week", customers=10)
