"""Quick forms of the studies in `scenarios.coverage`."""

import math

import pytest

import netsim
from netsim import Deterministic, Exponential, Network, Node
from scenarios.support.coverage import Coverage, model_coverage


@pytest.mark.parametrize(
    ("name", "detector", "keywords"),
    [
        ("mm3_loss", "classic", {}),
        ("mm3_loss", "classic", {"cut": "time", "controls": "none"}),
        ("mm3_loss", "batch", {"interval": "normal"}),
        ("mm20", "quasi-weak", {"controls": "none"}),
        ("mm20", "batch", {}),
    ],
)
def test_each_detector_covers(example, name, detector, keywords):
    truths = {m: netsim.exact(example(name))[m] for m in ("sojourn", "number", "throughput")}
    counts = model_coverage(
        example(name), truths, 300, customers=8000, detector=detector, **keywords
    )
    assert all(count.given >= 295 and count.agrees_with(0.94, 0.96) for count in counts.values())


def test_papers_formula_covers_too_little_on_md40_and_is_warned_of(example):
    keywords = {"detector": "quasi-weak", "cut": "time", "lag": 1, "pool": 1, "customers": 10_000}
    count = model_coverage(example("md40"), {"number": 10}, 600, **keywords)["number"]
    assert not count.agrees_with(0.93) and count.warned > 300


def test_short_loaded_run():
    loaded = Network({"q": Node(arrivals=Exponential(rate=1), service=Exponential(mean=0.9))})
    count = model_coverage(loaded, {"q.wait": 8.1}, 300, customers=10_000)["q.wait"]
    assert count.given >= 270 and count.agrees_with(0.91)


def test_stopping_at_a_precision(example):
    keywords = {"precision": 0.15, "target": "q.wait"}
    count = model_coverage(example("mm1"), {"q.wait": 3.2}, 200, **keywords)["q.wait"]
    assert count.given == 200 and count.agrees_with(0.94) and count.half_width < 0.15 * 3.2


def test_quantiles_tails_and_time_averages():
    queue = Network({"q": Node(arrivals=Exponential(rate=1), service=Exponential(mean=0.5))})
    truths = {
        "sojourn.p50": math.log(2),
        "sojourn.p95": math.log(20),
        "q.wait.p95": math.log(10),
        "q.wait>2": 0.5 * math.exp(-2),
        "three or more": 0.125,
    }
    keywords = {
        "quantiles": [0.5, 0.95],
        "tails": {"q.wait": [2]},
        "averages": {"three or more": lambda number: number["q"] >= 3},
    }
    counts = model_coverage(queue, truths, 300, customers=10_000, detector="classic", **keywords)
    assert all(count.given == 300 and count.agrees_with(0.94, 0.96) for count in counts.values())


def test_quantiles_are_sharp_in_a_long_run_and_at_jumps(example):
    keywords = {"quantiles": [0.1, 0.999], "confidence": 0.9999, "seed": 0}
    result = netsim.simulate(example("mm1"), customers=3_000_000, **keywords)
    assert result["sojourn.p10"].covers(-4 * math.log(0.9))
    assert result["sojourn.p99.9"].covers(4 * math.log(1000))
    assert result["q.wait.p10"] == netsim.Estimate(0, 0, 0)
    fixed = Network({"q": Node(arrivals=Exponential(rate=1), service=Deterministic(value=0.3))})
    result = netsim.simulate(fixed, customers=50_000, tails={"sojourn": 0.3}, **keywords)
    assert result["sojourn.p10"] == netsim.Estimate(0.3, 0.3, 0.3)
    assert result["sojourn>0.3"].covers(0.3)


def test_function_that_cannot_take_arrays_gives_the_same_average(example):
    averages = {
        "on arrays": lambda number: (number["lab"] > 0) * 1 + (number["xray"] > 0),
        "with if": lambda number: sum(1 for node in ("lab", "xray") if number[node]),
        "adding truths": lambda number: (number["lab"] > 0) + (number["xray"] > 0),
        "all": lambda number: sum(number.values()),
    }
    result = netsim.simulate(
        example("clinic"), customers=20_000, averages=averages, cut="time", controls="none", seed=1
    )
    assert result["on arrays"] == result["with if"] == result["adding truths"]
    assert result["all"].value == pytest.approx(result["number"].value)


def test_harness_tells_a_wrong_coverage_from_noise():
    assert Coverage(1000, 1000, 935).agrees_with(0.95)
    assert not Coverage(1000, 1000, 900).agrees_with(0.95)
    assert not Coverage(1000, 1000, 995).agrees_with(0.94, 0.96)
    assert not Coverage(1000, 0, 0).agrees_with(0.95)
    assert not Coverage(300, 300, 300).agrees_with(0.94, 0.96)
    with pytest.raises(ValueError, match="more seeds"):
        Coverage(200, 200, 190).agrees_with(0.94, 0.96)
