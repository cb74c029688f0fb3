"""Control variates."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from netsim.analysis.controls.sums import ControlSums, columns_for
from netsim.analysis.controls.tables import NONE, control_tables
from netsim.engines.compiled import CompiledNetwork
from netsim.model.properties import layout_of
from netsim.stats.control_variates import corrections
from scenarios.support.coverage import model_coverage
from tests.rich_networks import rich_networks

QUEUE = netsim.topologies.tandem(1, load=0.9)
(WAIT,) = (name for name in netsim.exact(QUEUE) if name.endswith(".wait"))


@settings(max_examples=40)
@given(rich_networks(), st.booleans())
def test_every_control_has_mean_zero(network, by_customer):
    """The sum of a martingale's steps is within a few roots of the sum of their squares."""
    try:
        events = CompiledNetwork(network, seed=1).next_block(60_000)
    except netsim.ModelError:  # A deadlock.
        return
    sums = np.zeros((len(events), columns_for(len(network.nodes))))
    controls = ControlSums(control_tables(network), layout_of(network), 0, by_customer)
    controls.add(events, np.arange(len(events), dtype=np.int32), NONE, sums)
    allowed = 6 * np.linalg.norm(sums, axis=0) + 10 * np.abs(sums).max(axis=0) + 1e-3
    assert (np.abs(sums.sum(axis=0)) <= allowed).all()


def test_a_group_is_corrected_by_a_fit_to_the_others():
    draw = np.random.default_rng(1)
    controls, sizes = draw.normal(size=(1, 60, 2)), np.ones(60)
    sums = controls @ [[2.0], [-1.0]] + draw.normal(size=(1, 60, 1))
    before = corrections(sums, controls, sizes, np.arange(0, 60, 2))
    sums[0, :2] += 100
    after = corrections(sums, controls, sizes, np.arange(0, 60, 2))
    assert after[0, :2] == pytest.approx(before[0, :2]) and abs(after - before).max() > 1


def test_a_short_loaded_run_is_sharp_unbiased_and_covers():
    runs = [netsim.simulate(QUEUE, customers=10_000, seed=seed) for seed in range(60)]
    truth = netsim.exact(QUEUE)[WAIT]
    values = np.array([run[WAIT].value for run in runs])
    plain = np.array([run.details["controls"][WAIT]["plain"] for run in runs])
    assert plain.var() > 30 * values.var()
    assert abs(values.mean() - truth) < 4 * values.std() / len(runs) ** 0.5
    assert sum(run[WAIT].covers(truth) for run in runs) >= 50
    assert np.median([run[WAIT].half_width for run in runs]) < 0.05 * truth


@pytest.mark.parametrize(
    "keywords", [{"controls": "none"}, {"interval": "normal"}, {"lag": 0}, {"pool": 1}]
)
def test_the_plain_estimate_can_be_had(example, keywords):
    run = {"customers": 20_000, "detector": "classic", "seed": 1}
    controlled, plain = (netsim.simulate(example("mm1"), **run, **k) for k in ({}, keywords))
    assert "controls" not in plain.details and "Control variates cut" in str(controlled)
    assert controlled.details["controls"]["sojourn"]["plain"] == pytest.approx(
        plain["sojourn"].value
    )


def test_bins_add_up_and_littles_law_holds(example):
    day = netsim.simulate(example("shop_day"), replications=500, bins=2, seed=1)
    assert "number@240" in day.details["controls"]
    assert day["number@0"].value + day["number@240"].value == pytest.approx(2 * day["number"].value)
    run = netsim.simulate(example("clinic"), customers=50_000, seed=1)
    assert run["number"].value == pytest.approx(run["throughput"].value * run["sojourn"].value)


def test_a_difference_gains_too(example):
    change = {"q.service.mean": 0.7}
    controlled, plain = (
        netsim.difference(example("mm1"), change, customers=100_000, controls=c, seed=1)["sojourn"]
        for c in ("auto", "none")
    )
    assert controlled.half_width < plain.half_width / 2
    assert abs(controlled.value - (0.7 / 0.3 - 4)) < 2 * controlled.half_width


def test_a_run_that_is_short_for_its_load_is_told_so_whatever_it_met():
    for seed in range(10):
        result = netsim.simulate(QUEUE, customers=2_000, detector="classic", seed=seed)
        assert result[WAIT].low is None
    assert "run at least 3,200 customers" in " ".join(result.warnings)


def test_a_high_quantile_is_seldom_wrong_in_a_short_run(example):
    truths = {"sojourn.p99": 4 * np.log(100)}
    found = model_coverage(example("mm1"), truths, 150, customers=10_000, quantiles=[0.99])
    count = found["sojourn.p99"]
    assert count.given >= 5 and count.given - count.covered <= 0.07 * count.runs
