import json
import math

import numpy as np
import pytest
from scipy.special import log_ndtr, ndtr, zeta
from scipy.stats import multivariate_normal

import netsim
from scenarios.support.coverage import model_coverage
from scenarios.support.overflow_models import FBM, FBM_SUM, IOU, large_buffer, many_sources

ROUGH = netsim.FractionalBrownian(hurst=0.3)
# From a separate implementation: the probability, its relative error, τ and formula (10).
KNOWN = {
    "fbm 100": (many_sources(100), 5.58e-2, 0.004, 12, 1.9954e-2),
    "fbm 500": (many_sources(500), 7.01e-6, 0.004, 12, 2.1697e-6),
    "fbm 1200": (many_sources(1200), 1.866e-12, 0.004, 12, 5.4890e-13),
    "sum 1000": (many_sources(1000, FBM_SUM), 6.93e-8, 0.004, 9, 1.8977e-8),
    "iou 300": (many_sources(300, IOU), 4.74e-12, 0.004, 5, 2.2207e-12),
    "level 10": (large_buffer(10), 1.37e-2, 0.01, 40, 4.4732e-3),
}


def errors_off(result, truth, truth_error=0.0):
    error = math.hypot(result.details["relative_error"], truth_error)
    return abs(result["overflow"].value / truth - 1) / error


def says(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("method", ["bridge", "mixture"])
@pytest.mark.parametrize("name", KNOWN)
def test_agrees_with_known_values(name, method):
    model, truth, error, time, formula = KNOWN[name]
    result = netsim.simulate(
        model, method=method, paths=10_000 if truth > 1e-3 else 100_000, seed=1
    )
    excused = method == "bridge" and truth < 1e-5 and says(result, "a few paths carry its mean")
    assert errors_off(result, truth, error) < 3.5 or excused
    assert result.details["most_likely_time"] == time
    assert result.approximations["overflow"]["many-sources"] / formula == pytest.approx(1, abs=1e-4)
    assert not says(result, "horizon")


@pytest.mark.parametrize(
    ("traffic", "variance", "sources", "horizon"),
    [
        (FBM, lambda t: t**1.6, 100, 14),
        (ROUGH, lambda t: t**0.6, 20, 7),
        (IOU, lambda t: t + np.exp(-t) - 1, 30, 3),
    ],
)
def test_a_short_horizon_agrees_with_the_multivariate_normal(traffic, variance, sources, horizon):
    t = np.arange(1.0, horizon + 1)
    covariance = (variance(t)[:, None] + variance(t) - variance(abs(t[:, None] - t))) / 2 / sources
    truth = 1 - multivariate_normal(cov=covariance, seed=0, abseps=3e-5).cdf(0.3 + 0.1 * t)
    ways = [{"method": method} for method in ("bridge", "mixture", "plain")]
    for way in [*ways, {"conditioning_time": 2}]:
        model = many_sources(sources, traffic)
        result = netsim.simulate(model, horizon=horizon, paths=100_000, seed=2, **way)
        assert errors_off(result, truth, 2e-5 / truth) < 3.5
        assert says(result, f"within the horizon {horizon} alone")


@pytest.mark.parametrize("method", ["bridge", "mixture"])
def test_a_fine_step_agrees_with_the_corrected_brownian_formula(method):
    drift, level, step, variance = 0.5, 6, 0.25, 2
    model = netsim.GaussianQueue(
        input=lambda t: t,
        mean_rate=1,
        service_rate=1 + drift,
        level=level,
        step=step,
        variance_scale=variance,
    )
    overshoot = -zeta(0.5) / math.sqrt(2 * math.pi) * math.sqrt(variance * step)
    truth = math.exp(-2 * drift * (level + overshoot) / variance)
    assert errors_off(netsim.simulate(model, method=method, paths=20_000, seed=3), truth) < 3.5


@pytest.mark.parametrize("name", ["fbm 500", "fbm 1200"])
def test_auto_covers(name):
    model, truth, *_ = KNOWN[name]
    count = model_coverage(model, {"overflow": truth}, 320, paths=1000)["overflow"]
    assert count.given == count.runs
    assert count.agrees_with(0.93, 0.97)


def test_covers_when_weights_hardly_vary():
    model = many_sources(400, ROUGH)
    truth = netsim.simulate(model, paths=10**6, seed=1000)["overflow"].value
    count = model_coverage(model, {"overflow": truth}, 100, paths=1000)["overflow"]
    assert count.agrees_with(0.93)
    assert count.half_width < 0.01 * truth


@pytest.mark.parametrize(("sources", "method"), [(100, "bridge"), (1200, "mixture")])
def test_auto_picks_the_more_efficient(sources, method):
    assert netsim.simulate(many_sources(sources), paths=2000, seed=4).method == method


@pytest.mark.parametrize(
    ("sources", "method", "precision"),
    [(1200, "auto", 0.01), (300, "bridge", 0.05), (300, "mixture", 0.05), (150, "plain", 0.15)],
)
def test_reaches_a_precision(sources, method, precision):
    result = netsim.simulate(many_sources(sources), method=method, precision=precision, seed=5)
    assert result.converged
    assert result["overflow"].half_width <= precision * result["overflow"].value


def test_reaches_a_tolerance():
    result = netsim.simulate(many_sources(500), tolerance=1e-7, seed=5)
    assert 2e-8 < result["overflow"].half_width <= 1e-7


@pytest.mark.parametrize("model", [many_sources(1200), many_sources(200, ROUGH)])
def test_the_bridge_warns_deep_in_the_tail_even_if_it_saw_no_heavy_path(model):
    for seed in range(20):
        result = netsim.simulate(model, method="bridge", paths=2000, seed=seed)
        assert says(result, "a few paths carry its mean")
        assert says(result, "mixture")


def test_the_bridge_does_not_warn_where_it_is_sound():
    model = many_sources(30, ROUGH)
    runs = [netsim.simulate(model, method="bridge", paths=5000, seed=seed) for seed in range(20)]
    assert not any(run.warnings for run in runs)


def test_the_mixture_warns_when_excursions_are_long_for_its_paths():
    result = netsim.simulate(large_buffer(500), method="mixture", paths=100, seed=1)
    assert says(result, "a few paths carry its mean")


@pytest.mark.parametrize(("method", "paths"), [("plain", 5000), ("mixture", 10), ("bridge", 1)])
def test_too_little_gives_no_interval(method, paths):
    result = netsim.simulate(many_sources(500), method=method, paths=paths, seed=1)
    assert result["overflow"].low is None
    assert says(result, "no interval for overflow")


def test_near_certain_overflow_stays_a_probability():
    model = netsim.GaussianQueue(input=IOU, mean_rate=0, service_rate=1e-3, level=0)
    for seed in range(10):
        result = netsim.simulate(model, method="mixture", horizon=300, paths=200, seed=seed)
        estimate = result["overflow"]
        assert 0.5 < estimate.value <= 1
        assert estimate.low < estimate.high <= 1


def log10_bounds(sources):
    """The largest chance at one time, and the sum of them all."""
    t = np.arange(1.0, 200)
    logs = log_ndtr(-(0.3 + 0.1 * t) / t**0.8 * math.sqrt(sources))
    return logs.max() / math.log(10), np.logaddexp.reduce(logs) / math.log(10)


@pytest.mark.parametrize("method", ["auto", "bridge"])
def test_a_probability_near_1e_300(method):
    result = netsim.simulate(many_sources(32_500), method=method, paths=5000, seed=1)
    lowest, highest = log10_bounds(32_500)
    assert -301 < lowest <= math.log10(result["overflow"].value) <= highest < -299
    assert result.converged if method == "auto" else result.warnings
    json.dumps(result.to_dict(), allow_nan=False)


def test_below_the_smallest_float_the_logarithm_is_given():
    result = netsim.simulate(many_sources(50_000), seed=1)
    lowest, highest = log10_bounds(50_000)
    logs = result.details["log10"]
    assert lowest < logs["low"] < logs["value"] < logs["high"] < highest + 1e-3
    assert result["overflow"] == netsim.Estimate(0.0)
    assert says(result, "below the smallest float")
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
@pytest.mark.parametrize("level", [0.1, 7.3, 500])
def test_the_large_buffer_asymptotic_has_its_closed_form(hurst, level):
    traffic = netsim.FractionalBrownian(hurst=hurst)
    model = netsim.GaussianQueue(input=traffic, mean_rate=0, service_rate=0.6, level=level)
    result = netsim.simulate(model, method="plain", horizon=1, paths=1)
    distance = (level / (1 - hurst)) ** (1 - hurst) * (0.6 / hurst) ** hurst
    found = result.approximations.get("overflow", {}).get("large-buffer", 0)
    assert found == pytest.approx(math.exp(-(distance**2) / 2), rel=1e-9, abs=0)
    assert abs(result.details["most_likely_time"] - hurst / (1 - hurst) * level / 0.6) < 1


def test_samples_give_the_estimate_and_its_bounds():
    model = many_sources(500)
    samples = netsim.bridge_samples(model, paths=3000, seed=6)
    result = netsim.simulate(model, method="bridge", paths=3000, seed=6)
    deviation, bounds = math.sqrt(12**1.6 / 500), result.details["bounds"]
    weights, span = ndtr(-samples / deviation), 1.5 - samples.min()
    density = math.exp(-((1.5 / deviation) ** 2) / 2) / math.sqrt(2 * math.pi)
    found = [result["overflow"].value, result.details["relative_sd"]]
    found += [bounds[key] for key in ("lower", "upper", "gap", "span", "linear_gap")]
    expected = [weights.mean(), weights.std(ddof=1) / weights.mean(), weights.min(), weights.max()]
    expected += [np.ptp(weights), span, density * span / deviation]
    np.testing.assert_allclose(found, expected, rtol=1e-9)
