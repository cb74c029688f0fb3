import numpy as np
import pytest
from scipy.stats import norm

import netsim
from scenarios.support.coverage import Coverage


def by_the_formula(totals, lengths, lag):
    ratio, count = totals.sum() / lengths.sum(), len(totals)
    v = totals - ratio * lengths
    variance = (v @ v + 2 * sum(v[:-k] @ v[k:] for k in range(1, lag + 1))) / (count - 1)
    return ratio, norm.ppf(0.975) * np.sqrt(variance / count) / lengths.mean()


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_normal_interval_is_the_papers_formula(lag):
    totals, lengths = np.random.default_rng(0).exponential(size=(2, 500))
    estimate = netsim.ratio_interval(totals, lengths, lag=lag)
    assert (estimate.value, estimate.half_width) == pytest.approx(
        by_the_formula(totals, lengths, lag)
    )


def test_lag_restores_coverage_of_one_dependent_cycles():
    counts = {0: Coverage(), 1: Coverage()}
    for noise in np.random.default_rng(0).normal(size=(1500, 401)):
        for lag, count in counts.items():
            count.add(netsim.ratio_interval(noise[1:] + noise[:-1] + 5, np.ones(400), lag=lag), 5)
    assert counts[1].agrees_with(0.945, 0.955) and not counts[0].agrees_with(0.9)


def test_bootstrap_wins_back_coverage_from_skew():
    counts = {"normal": Coverage(), "bootstrap": Coverage()}
    for totals in np.random.default_rng(0).gamma(0.1, 10, size=(1500, 80)):
        for interval, count in counts.items():
            count.add(netsim.ratio_interval(totals, np.ones(80), interval=interval), 1)
    assert counts["bootstrap"].agrees_with(0.94, 0.96) and not counts["normal"].agrees_with(0.93)


def test_one_odd_cycle_does_not_blow_up_the_bootstrap():
    totals = np.r_[8, 5 + 1e-6 * np.random.default_rng(0).normal(size=99)]
    assert netsim.ratio_interval(totals, np.ones(100), interval="bootstrap").high < 5.5


def test_negative_variance_is_not_passed_on():
    alternating = np.tile([1.0, 3.0], 50)
    estimate = netsim.ratio_interval(alternating, np.ones(100), lag=1)
    assert estimate == netsim.ratio_interval(alternating, np.ones(100)) and estimate.half_width > 0


@pytest.mark.parametrize("scale", [1e-250, 1e250])
def test_scale_changes_nothing(scale):
    totals, lengths = np.random.default_rng(0).exponential(size=(2, 50))
    plain, scaled = (
        netsim.ratio_interval(totals * s, lengths, interval="bootstrap") for s in (1, scale)
    )
    assert scaled.high / scale == pytest.approx(plain.high)


@pytest.mark.parametrize(("totals", "lengths"), [([3], [1]), ([0, 0, 0], [1, 2, 3])])
def test_no_interval_without_variation(totals, lengths):
    assert netsim.ratio_interval(totals, lengths).low is None


@pytest.mark.parametrize(
    ("totals", "lengths"), [([1, 2], [1]), ([], []), ([1, np.nan], [1, 1]), (["a"], [1])]
)
def test_bad_arrays_are_refused(totals, lengths):
    with pytest.raises(netsim.ModelError):
        netsim.ratio_interval(totals, lengths)
