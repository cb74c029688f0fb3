import json
import pickle
import tracemalloc

import numpy as np
import pytest

import netsim
from netsim.analysis.results import build_result
from netsim.gaussian.mixture import Mixture
from netsim.gaussian.study import plan_overflow
from netsim.gaussian.window import Window
from netsim.model.gaussian import Traffic
from netsim.run.settings import Settings
from netsim.run.stopping import Outcome
from netsim.run.study import Span
from scenarios.support.overflow_models import FBM, IOU, large_buffer, many_sources

each_method = pytest.mark.parametrize("method", ["bridge", "mixture", "plain"])


def advanced(sampler, length):
    while (summary := sampler.advance(length)) is None:
        pass
    return summary


def peak_memory(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@each_method
def test_a_summary_depends_on_neither_earlier_stages_nor_pickling(method):
    model = many_sources(30, lambda t: t**0.8)
    study = plan_overflow(model, Settings.of(method=method, paths=5000, seed=1))
    direct, staged = (study.open(0, Span(100, 5000)) for _ in range(2))
    for length in (100, 101, 2048, 3000):
        assert advanced(staged, length).paths == length
        staged = pickle.loads(pickle.dumps(staged))
    first, second = (study.report([advanced(each, 5000)]) for each in (direct, staged))
    assert (first.assessment, first.details) == (second.assessment, second.details)


@each_method
def test_a_run_interrupted_at_once_still_reports(method):
    settings = Settings.of(method=method, paths=100)
    study = plan_overflow(many_sources(500), settings)
    report = study.report([study.open(0, Span(100, 100)).so_far()])
    result = build_result(Outcome.given(report, settings, "paths", 0))
    assert result["overflow"].low is None
    json.dumps(result.to_dict(), allow_nan=False)


def test_many_short_streams_are_independent_and_give_an_interval():
    result = netsim.simulate(many_sources(1200), paths=400, streams=100, seed=1)
    estimate = result["overflow"]
    assert abs(estimate.value - 1.866e-12) < 2 * estimate.half_width < 0.3 * estimate.value


def test_memory_does_not_grow_with_the_paths():
    model = many_sources(300, IOU)
    short, long = (
        peak_memory(lambda paths=paths: netsim.simulate(model, paths=paths, horizon=13, seed=1))
        for paths in (150_000, 1_500_000)
    )
    assert long < short + 500_000


def test_the_large_buffer_case_takes_little_memory():
    def run():
        result = netsim.simulate(large_buffer(2000), method="bridge", paths=1000, seed=1)
        assert result.details["most_likely_time"] == 8000 < result.details["horizon"] / 2
        assert result["overflow"].value > result.details["bounds"]["lower"] > 0

    assert peak_memory(run) < 100e6


@pytest.mark.parametrize(
    "model",
    [
        many_sources(200),
        many_sources(10, IOU),
        many_sources(5, netsim.FractionalBrownian(hurst=0.2)),
        many_sources(150, netsim.FractionalBrownian(hurst=[0.1, 0.9], weights=[1, 0.25])),
    ],
)
def test_the_horizon_leaves_out_far_less_than_the_width(model):
    result = netsim.simulate(model, paths=2000, seed=1)
    mixture = Mixture(Window(Traffic(model), 2 * result.details["steps"]))
    paths, generator = mixture.window.paths, np.random.default_rng(2)
    blocks = [mixture.weigh(paths.draw(generator), generator) for _ in range(8000 // paths.block)]
    left_out = sum(each.late.sum() for each in blocks) / sum(each.values.sum() for each in blocks)
    assert left_out < 0.1 * result["overflow"].half_width / result["overflow"].value


def test_times_are_in_the_models_units():
    # Halving the unit of time doubles the rates, and leaves the queue as it was.
    halved = netsim.GaussianQueue(
        input=FBM, mean_rate=0, service_rate=0.2, level=0.3, sources=500, step=0.5,
        variance_scale=2**1.6,
    )  # fmt: skip
    first = netsim.simulate(many_sources(500), horizon=30, conditioning_time=10, paths=500, seed=1)
    second = netsim.simulate(halved, horizon=15, conditioning_time=5, paths=500, seed=1)
    assert second["overflow"].value == pytest.approx(first["overflow"].value, rel=1e-8)
    times = [second.details[key] for key in ("horizon", "conditioning_time", "most_likely_time")]
    assert times == [15, 5, 6]


def test_the_command(cli):
    table = cli("run", "fbm_sources", "--precision", 0.05, "--seed", 1)
    assert table.exit_code == 0
    assert all(words in table.stdout for words in ("large-buffer", "many-sources", "horizon"))
    printed = cli("run", "fbm_sources", "--paths", 500, "--conditioning-time", 14, "--json")
    assert json.loads(printed.stdout)["details"]["conditioning_time"] == 14
    assert cli("run", "fbm_sources", "--paths", 10, "--method", "plain").exit_code == 3
    assert cli("run", "fbm_sources", "--horizon", "1e9").exit_code == 2
