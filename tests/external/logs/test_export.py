"""A run's exported visits give the run's estimates."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import netsim
from detectors import QuasiWeak
from tests.external.logs.support import assert_same
from tests.random_networks import networks, seeds


@pytest.mark.parametrize(
    "name", ["clinic", "mm1", "mm3_loss", "md40", "never_empty_tandem", "mesh50"]
)
def test_the_plain_call_agrees_through_a_shuffled_csv(example, tmp_path, name):
    log = netsim.visits(example(name), customers=3000, seed=7)
    log.sample(frac=1, random_state=0).to_csv(tmp_path / "visits.csv")
    expected = netsim.simulate(example(name), customers=3000, seed=7)
    assert_same(netsim.analyze(tmp_path / "visits.csv"), expected)


@settings(max_examples=30)
@given(
    networks(),
    seeds,
    st.sampled_from(["classic", "weak", "quasi-weak", "batch"]),
    st.sampled_from(["customer", "time"]),
)
def test_ties_losses_and_instant_services_agree(network, seed, detector, cut):
    keywords = {"customers": 400, "seed": seed, "detector": detector, "cut": cut}
    found = netsim.analyze(netsim.visits(network, **keywords))
    assert_same(found, netsim.simulate(network, **keywords))


def test_keywords_given_to_analyze_act_as_in_simulate(example):
    run = {"customers": 5000, "seed": 2}
    asked = {"quantiles": [0.9], "tails": {"doctor.wait": [10]}, "confidence": 0.9}
    found = netsim.analyze(netsim.visits(example("clinic"), **run), **asked)
    assert_same(found, netsim.simulate(example("clinic"), **run, **asked))


def test_each_server_is_handed_over_to_the_right_customer():
    times = netsim.Empirical(values=[1, 2, 3])
    node = netsim.Node(arrivals=netsim.Empirical(values=[0, 1, 1, 1]), service=times, servers=4)
    network, run = netsim.Network({"q": node}), {"customers": 3000, "seed": 3}
    log = netsim.visits(network, detector=QuasiWeak("handover"), **run)
    expected = netsim.simulate(network, detector=QuasiWeak("handover"), **run)
    assert_same(netsim.analyze(log, detector=QuasiWeak("handover")), expected)


def test_the_rows_hold_what_the_run_measured(example):
    run = {"customers": 5000, "seed": 4, "detector": "classic", "controls": "none"}
    log, result = (
        netsim.visits(example("mm3_loss"), **run),
        netsim.simulate(example("mm3_loss"), **run),
    )
    finds_it_empty = log.arrival >= log.end.cummax().shift()
    counted = log[log.customer < log.customer[finds_it_empty & (log.customer >= 5000)].min()]
    assert (counted.start - counted.arrival).mean() == pytest.approx(result["q.wait"].value)
    assert counted.start.isna().mean() == pytest.approx(result["loss"].value)


@pytest.mark.parametrize(
    ("change", "keywords", "reason"),
    [
        (lambda log: log.iloc[:-5], {}, "no longer those"),
        (lambda log: log.assign(end=log.end + 0.01), {}, "no longer those"),
        (lambda log: log.assign(node="other"), {}, "no longer those"),
        (lambda log: log.iloc[1:], {}, "describes 0 runs"),
        (lambda log: log.assign(netsim_run=log.netsim_run.str[:50]), {}, "cannot be read"),
        (lambda log: log, {"servers": 2}, "other numbers of servers"),
        (lambda log: log, {"pool": 10**6}, "beyond the log"),
    ],
)
def test_a_changed_export_proves_nothing(example, change, keywords, reason):
    log = netsim.visits(example("mm1"), customers=3000, seed=1)
    result = netsim.analyze(change(log), **keywords)
    assert result.regeneration == "assumed"
    assert reason in result.details["notes"][-1]


def test_names_that_look_like_other_things_survive_a_file(tmp_path):
    names = ["007", "NA", ' a, "b" ']
    node = netsim.Node(arrivals=netsim.Exponential(rate=1), service=netsim.Exponential(rate=4))
    network = netsim.Network(dict.fromkeys(names, node))
    netsim.visits(network, customers=500, seed=1).to_csv(tmp_path / "visits.csv")
    expected = netsim.simulate(network, customers=500, seed=1)
    assert_same(netsim.analyze(tmp_path / "visits.csv"), expected)


def test_a_seed_repeats_the_export(example):
    first, second = (netsim.visits(example("md2"), customers=50, seed=5) for _ in range(2))
    pd.testing.assert_frame_equal(first, second)


@pytest.mark.parametrize(
    ("name", "keywords", "cause"),
    [
        ("brownian_buffer", {"customers": 10}, "only a Network"),
        ("mm1", {"customers": 10**12}, "fit in memory"),
        ("mm1", {"customers": 10, "streams": 2}, "streams does not apply"),
    ],
)
def test_what_cannot_be_exported_is_refused(example, name, keywords, cause):
    with pytest.raises(netsim.ModelError, match=cause):
        netsim.visits(example(name), **keywords)
