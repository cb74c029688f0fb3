import json
import math
import tracemalloc

import numpy as np
import pytest

import netsim
from netsim.model.files import from_dict

FBM = {"process": "fbm", "hurst": 0.8}


def queue(**changes):
    usual = {"input": FBM, "mean_rate": 0.9, "service_rate": 1, "level": 0.3, "sources": 500}
    return netsim.GaussianQueue(**usual | changes)


def cyclic(t):
    """Valid, but far from increasing."""
    return 1 - np.cos(t) + t / 1000


@pytest.mark.parametrize(
    "table",
    [FBM, {"process": "iou"}, {"process": "fbm", "hurst": [0.8, 0.6], "weights": [1, 0.5]}],
)
def test_a_model_survives_json(table):
    model = queue(input=table, step=0.5, variance_scale=2)
    assert model.to_dict()["overflow"]["input"] == table
    assert from_dict(json.loads(json.dumps(model.to_dict()))) == model


def test_a_function_is_only_named():
    tables = json.loads(json.dumps(queue(input=cyclic).to_dict()))
    assert tables["overflow"]["input"]["name"] == "cyclic"
    with pytest.raises(netsim.ModelError, match="cannot hold a variance function"):
        from_dict(tables)


@pytest.mark.parametrize(
    "function",
    [lambda t: t**1.6, lambda t: math.exp(1.6 * math.log(t)), lambda t: t**1.6 if t > 0 else 0],
)
def test_a_function_gives_what_the_built_in_input_gives(function):
    built_in, own = (netsim.simulate(queue(input=x), paths=500, seed=1) for x in (FBM, function))
    assert own["overflow"].value == pytest.approx(built_in["overflow"].value, rel=1e-6)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        *(({"input": FBM | {"hurst": h}}, "hurst must be") for h in (0, 1, -0.2, math.nan, "0.8")),
        ({"input": FBM | {"hurst": [0.5, 1.2]}}, "hurst must be"),
        ({"input": FBM | {"hurst": []}}, "hurst must be"),
        ({"input": FBM | {"weights": [1, 2]}}, "one weight for each"),
        ({"input": {"process": "fbm"}}, "'hurst' is missing"),
        ({"input": {"process": "fmb"}}, "did you mean 'fbm'"),
        ({"input": {"process": "iou", "hurst": 0.8}}, "remove 'hurst'"),
        ({"input": "fbm"}, "expected a process"),
        ({"input": netsim.IntegratedOU}, "not its class"),
        ({"mean_rate": 1}, "must be below service_rate"),
        ({"level": -1}, "level must be"),
        ({"sources": 2.5}, "sources must be"),
        ({"step": 0}, "step must be"),
        ({"variance_scale": 0}, "variance_scale must be"),
        ({"input": lambda t: t + 1}, "0 at time 0"),
        ({"input": lambda t: -t}, "above 0"),
        ({"input": lambda t: t * math.nan}, "finite"),
        ({"input": lambda t: t**2.1}, "faster than t²"),
        ({"input": lambda t: np.minimum(t, 3) ** 2}, "not positive semidefinite"),
        ({"input": lambda t: None}, "must give a real number"),
        ({"input": lambda s, t: s}, "TypeError"),
    ],
)
def test_a_bad_model_is_refused(changes, words):
    with pytest.raises(netsim.ModelError, match=words):
        queue(**changes)


@pytest.mark.parametrize(
    ("changes", "keywords", "words"),
    [
        ({}, {"method": "twisted"}, "unknown method"),
        ({}, {"customers": 100}, "its length is in paths"),
        ({}, {"detector": "classic"}, "no regeneration cycles"),
        ({}, {"quantiles": [0.5]}, "does not apply"),
        ({}, {"horizon": 0.5}, "at least one step"),
        ({}, {"horizon": 10, "conditioning_time": 11}, "beyond horizon"),
        ({}, {"method": "mixture", "conditioning_time": 11}, "only to bridge"),
        ({"sources": 10**12}, {}, "standard deviations"),
        ({"input": cyclic}, {"conditioning_time": 1, "horizon": 20}, "ψ is -.*mixture"),
        ({"input": lambda t: t + 1e-6 * t**3}, {}, "not a valid one"),
        ({"input": lambda t: np.minimum(t, 100) ** 1.6}, {"horizon": 200}, "not a valid one"),
    ],
)
def test_a_bad_run_is_refused(changes, keywords, words):
    with pytest.raises(netsim.ModelError, match=words):
        netsim.simulate(queue(**changes), **keywords)


def test_auto_does_without_a_bridge():
    model = queue(input=cyclic, level=0.1, sources=1, service_rate=2.4)
    with pytest.raises(netsim.ModelError, match="ψ"):
        netsim.simulate(model, method="bridge", horizon=20)
    auto, plain = (
        netsim.simulate(model, method=m, horizon=20, paths=10**5, seed=1) for m in ("auto", "plain")
    )
    assert auto.method == "mixture"
    assert abs(auto["overflow"].value - plain["overflow"].value) < 2 * plain["overflow"].half_width


@pytest.mark.parametrize(
    ("changes", "keywords"),
    [
        ({}, {"horizon": 1_000_001}),
        ({}, {"conditioning_time": 1e300}),
        ({"step": 1e-6}, {}),
        ({"input": FBM | {"hurst": 0.99}}, {}),
    ],
)
def test_a_horizon_past_the_limit_is_refused_before_memory_is_taken(changes, keywords):
    netsim.simulate(queue(), paths=1)  # Imports take memory too.
    tracemalloc.start()
    try:
        with pytest.raises(netsim.ModelError, match="the limit is 1,000,000"):
            netsim.simulate(queue(**changes), **keywords)
        assert tracemalloc.get_traced_memory()[1] < 2e6
    finally:
        tracemalloc.stop()


def test_bridge_samples_refuses_other_models_and_too_many_paths(example):
    with pytest.raises(netsim.ModelError, match="needs a GaussianQueue"):
        netsim.bridge_samples(example("mm1"))
    with pytest.raises(netsim.ModelError, match="paths must be"):
        netsim.bridge_samples(queue(), paths=10**12)
