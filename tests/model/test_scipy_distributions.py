import math
import re
import tomllib

import numpy as np
import pytest
from scipy import stats

import netsim
from netsim import Exponential, Network, Node
from netsim.model.scipy_distribution import as_distribution
from netsim.model.tables import read_distribution

needs_new_style = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy before 1.15")


def queue(service, rate):
    return Network({"q": Node(arrivals=Exponential(rate=rate), service=service)})


def draws(given, count=100_000):
    return as_distribution(given).sample(np.random.default_rng(0), count)


@pytest.mark.parametrize(
    "frozen", [stats.poisson(4, loc=0.5), stats.binom(5, 0.3, 0.25), stats.geom(p=0.5, loc=-0.5)]
)
def test_a_fractional_shift_of_a_discrete_distribution_is_kept(frozen):
    assert draws(frozen).mean() == pytest.approx(frozen.mean(), abs=4 * frozen.std() / 300)


def test_a_shifted_poisson_service_gives_the_pollaczek_khinchine_wait():
    result = netsim.simulate(
        queue(stats.poisson(4, loc=0.5), 0.2), confidence=0.999, seed=1, precision=0.05
    )
    assert result.exact["q.wait"] == pytest.approx(24.25) and result["q.wait"].covers(24.25)


@pytest.mark.parametrize(
    ("frozen", "power"),
    [
        (stats.invweibull(1.5), 1.5),
        (stats.invweibull(2.5), 2.5),
        (stats.fisk(3.5, scale=1e-3), 3.5),
        (stats.burr12(2, 0.9), 1.8),
        (stats.zipf(3.5), 2.5),
        (stats.lognorm(2), math.inf),
        (stats.weibull_min(0.3), math.inf),
    ],
)
def test_moments_end_where_the_tail_says(frozen, power):
    times = as_distribution(frozen)
    assert times.tail_index == power and (times.variance == math.inf) == (power <= 2)


def test_an_infinite_variance_gives_no_exact_wait_and_no_interval():
    result = netsim.simulate(queue(stats.invweibull(1.5), 0.1), customers=20_000, seed=1)
    assert "q.wait" not in result.exact and result["q.wait"].low is None


@pytest.mark.parametrize(
    "frozen", [stats.invweibull(0.7), stats.invweibull(0.4), stats.halfcauchy()]
)
def test_an_infinite_mean_is_refused_whatever_scipy_computes(frozen):
    with pytest.raises(netsim.ModelError, match="no finite mean"):
        as_distribution(frozen)


def test_a_normal_cut_off_at_zero_is_taken_despite_rounding():
    cut = [
        stats.truncnorm(-mean / sd, math.inf, loc=mean, scale=sd)
        for mean in np.arange(1, 30) / 10
        for sd in (0.3, 0.7, 1.1)
    ]
    below = [each for each in cut if each.support()[0] < 0]
    assert below and all(as_distribution(each).support[0] == 0 for each in below)
    with pytest.raises(netsim.ModelError, match="negative"):
        as_distribution(stats.truncnorm(-1.001, math.inf, loc=1))


def test_the_message_for_a_normal_shows_a_table_that_works():
    with pytest.raises(netsim.ModelError) as caught:
        read_distribution({"dist": "Normal", "mean": 5, "sd": 0.7})
    offered = tomllib.loads("table = " + re.search(r"{.*}", str(caught.value))[0])["table"]
    assert read_distribution(offered).mean == pytest.approx(5)


@needs_new_style
def test_new_style_distributions_run_and_scale():
    service = stats.truncate(stats.Normal(mu=1, sigma=0.5), lb=0)
    network = netsim.vary(queue(service, 0.5), {"q.service.mean": 1})
    result = netsim.simulate(network, customers=50_000, confidence=0.999, seed=1)
    assert result.exact["q.utilization"] == pytest.approx(0.5)
    assert result["q.wait"].covers(result.exact["q.wait"])
    assert "truncate" in result.to_json()


@needs_new_style
def test_new_style_distributions_are_checked_like_the_others():
    assert as_distribution(stats.make_distribution(stats.pareto)(b=2.5)).tail_index == 2.5
    mixture = stats.Mixture([stats.Uniform(a=0, b=1), stats.Uniform(a=1, b=4)])
    assert draws(mixture).mean() == pytest.approx(1.5, abs=0.02)
    with pytest.raises(netsim.ModelError, match="negative"):
        as_distribution(stats.Normal(mu=5, sigma=1))
