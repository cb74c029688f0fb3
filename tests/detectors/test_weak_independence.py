"""Weak cycles are independent by customer and one-dependent by time, over many seeds."""

import math

import numpy as np
import pytest

import netsim
from detectors import Weak
from detectors.barrier_fit import points_in
from detectors.events import ENTER, EXIT, entries
from netsim.model.properties import layout_of
from scenarios.support.coverage import model_coverage
from tests.random_networks import trace

SEEDS = 60


def lossy_loop():
    desk = netsim.Node(
        arrivals=netsim.Uniform(low=0.5, high=1.5),
        service=netsim.Deterministic(value=2),
        servers=5,
        capacity=5,
        routing={"walk": 0.3},
    )
    walk = netsim.Node(
        arrivals=netsim.Exponential(rate=0.2),
        service=netsim.Uniform(low=0, high=2),
        servers=math.inf,
        routing={"desk": 0.8},
    )
    return netsim.Network({"desk": desk, "walk": walk})


def residuals(block, points):
    """Of the number in the system, for each whole cycle: cut by customer, and cut by time."""
    exits = block[block["kind"] & EXIT != 0]
    sojourns = np.bincount(exits["customer"], exits["elapsed"], minlength=len(entries(block)))
    inside = np.cumsum((block["kind"] & ENTER != 0).astype(int) - (block["kind"] & EXIT != 0))
    areas = np.cumsum(np.append(0, inside[:-1] * np.diff(block["time"])))
    sums = {
        "customer": np.append(0, np.cumsum(sojourns))[points.customers],
        "time": np.interp(points.times, block["time"], areas),
    }
    lengths = np.diff(points.times)
    return {cut: np.diff(y) - lengths * np.ptp(y) / lengths.sum() for cut, y in sums.items()}


def correlations(network, seeds=SEEDS, rows=60_000):
    """By cut and lag, the mean over the seeds and its standard error."""
    weak, found = Weak(netsim.fit_barrier(network)), {}
    for seed in range(seeds):
        block = trace(network, seed, rows)
        for cut, v in residuals(block, points_in(block, layout_of(network), weak)).items():
            for lag in (1, 2):
                # Taking out the run's own mean lowers a correlation by about 1/n.
                found.setdefault((cut, lag), []).append(v[lag:] @ v[:-lag] / (v @ v) + 1 / len(v))
    return {key: (np.mean(r), np.std(r, ddof=1) / math.sqrt(seeds)) for key, r in found.items()}


@pytest.mark.parametrize("name", ["md40", "mm20", "never_empty", "never_empty_tandem", None])
def test_no_correlation_beyond_the_lag_of_each_cut(example, name):
    found = correlations(example(name) if name else lossy_loop())
    for mean, error in (found["customer", 1], found["time", 2]):
        assert abs(mean) < 4 * error < 0.04


def test_cycles_by_time_do_depend_on_their_neighbours(example):
    mean, error = correlations(example("md40"), seeds=10)["time", 1]
    assert mean > 10 * error


@pytest.mark.parametrize("cut", ["customer", "time"])
def test_intervals_cover_by_either_cut(example, cut):
    network = example("md40")
    weak = Weak(netsim.fit_barrier(network))
    # Control variates would leave none of the noise that a cut must get right.
    plain = {"controls": "none", "customers": 2000}
    counts = model_coverage(network, {"number": 10}, 200, detector=weak, cut=cut, **plain)
    assert counts["number"].given == 200
    assert counts["number"].agrees_with(0.95, 0.95)
