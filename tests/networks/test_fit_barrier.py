"""Fitted barriers, judged on runs that they were not fitted to."""

import math

import numpy as np
import pytest

import netsim
from detectors import Barrier, Classic, Weak
from scenarios.support.points import points_by_detector

# Weak points in 50,000 customers, as an independent implementation found them.
REFERENCE = {
    "mm20": 950,
    "md40": 4550,
    "never_empty": 10_600,
    "never_empty_tandem": 6200,
    "tandem10": 465,
    "tandem10x4": 530,
    "mesh10x4": 52,
    "clinic": 230,
}


def counts(network, customers):
    detectors = {"classic": Classic(), "weak": Weak(netsim.fit_barrier(network))}
    points = points_by_detector(network, detectors, customers, seed=1)
    return len(points["classic"].times), len(points["weak"].times)


@pytest.mark.parametrize("name", REFERENCE)
def test_the_fit_gives_most_of_the_reference_count(example, name):
    lengths = math.ceil(800 / REFERENCE[name])
    assert counts(example(name), 50_000 * lengths)[1] >= 0.8 * REFERENCE[name] * lengths


@pytest.mark.parametrize("name", ["mm1", "md2", "dm2", "mm3_loss", "nine_series"])
def test_weak_points_are_not_clearly_fewer_than_classic_ones(example, name):
    classic, weak = counts(example(name), 100_000)
    assert weak >= classic - 3 * math.sqrt(classic)


@pytest.mark.parametrize("name", ["mm1", "mesh50"])
def test_the_barrier_is_zero_where_no_other_helps(example, name):
    assert netsim.fit_barrier(example(name)) == Barrier()


@pytest.mark.parametrize("servers", [math.inf, 10**6])
def test_the_horizon_is_near_the_best_where_nobody_waits(servers):
    node = netsim.Node(
        arrivals=netsim.Exponential(rate=1), service=netsim.Exponential(mean=20), servers=servers
    )
    # In M/M/∞ the old who remain after H are Poisson, and a trial takes 1 + H arrivals.
    horizons = np.arange(1, 200)
    best = np.max(np.exp(-20 * np.exp(-horizons / 20)) / (1 + horizons))
    assert counts(netsim.Network({"q": node}), 200_000)[1] == pytest.approx(200_000 * best, rel=0.1)
