import math

import networkx
import numpy as np
import pytest
import scipy.stats

import netsim
from netsim import Exponential, ModelError, Network, Node

EVERY_SECOND = Exponential(mean=1)


def node(mean=0.5, **fields):
    return Node(service=Exponential(mean=mean), **fields)


def entry(mean=0.5, **fields):
    return node(mean, arrivals=EVERY_SECOND, **fields)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Network({"desk": entry(1.25)}), "'desk' is unstable: its load is 1.25"),
        (lambda: Network({"desk": entry(1)}), "'desk' is unstable: its load is 1,"),
        (lambda: Network({"desk": entry(0.6, routing={"desk": 0.5})}), "load is 1.2"),
        (lambda: Network({"desk": entry(0.3, routing={"desk": 0.7})}), "unstable"),
        (lambda: entry(routing={"a": 0.6, "b": 0.5}), "sums to 1.1"),
        (lambda: Network({"a": entry(routing={"a": 1})}), "can never leave"),
        (lambda: Network({"desk": entry(routing={"dsek": 0.5})}), "did you mean 'desk'"),
        (lambda: Network({"desk": node()}), "no node has arrivals"),
        (lambda: node(servers=3, capacity=2), "at least the number of servers"),
        (lambda: node(servers=1.5), "servers must be a whole number"),
        (lambda: node(servers=10**7), "1,000,000"),
        (lambda: Network({str(n): node() for n in range(10_001)}), "limit is 10,000"),
        (lambda: Network({"a": entry(1e7, servers=math.inf)}), "limit is 2,000,000"),
        (lambda: netsim.Deterministic(value=-1), "0 or more"),
        (lambda: Exponential(mean=math.nan), "finite"),
        (lambda: Exponential(mean=math.inf), "finite"),
        (lambda: Exponential(rate=1, mean=1), "either rate or mean"),
        (lambda: netsim.Pareto(shape=1, mean=1), "shape"),
        (lambda: Node(service=scipy.stats.norm(5)), "can go negative"),
        (lambda: Node(service=scipy.stats.halfcauchy()), "no finite mean"),
        (lambda: Node(service=2.0), "not a distribution"),
    ],
)
def test_bad_model_is_refused_with_its_cause(build, message):
    with pytest.raises(ModelError, match=message):
        build()


@pytest.mark.parametrize("row", [(0.2, 0.4, 0.3, 0.1), (0.7, 0.2, 0.1)])
def test_rows_that_sum_to_one_but_for_rounding_open_no_exit(row):
    routing = dict(zip("abcd", row, strict=False))
    back = {name: node(routing={"hub": 1}) for name in routing}
    with pytest.raises(ModelError, match="can never leave"):
        Network({"hub": entry(routing=routing), **back})


def test_networkx_round_trip(example):
    graph = example("clinic").to_networkx()
    assert graph.edges["doctor", "lab"]["probability"] == 0.2
    assert Network.from_networkx(graph) == example("clinic")
    with pytest.raises(ModelError, match="DiGraph"):
        Network.from_networkx(networkx.path_graph(2))


@pytest.mark.parametrize(
    ("times", "reference"),
    [
        (Exponential(rate=4), scipy.stats.expon(scale=0.25)),
        (netsim.Uniform(low=1, high=4), scipy.stats.uniform(1, 3)),
        (netsim.Triangular(low=1, mode=2, high=5), scipy.stats.triang(0.25, 1, 4)),
        (netsim.Erlang(phases=3, mean=6), scipy.stats.gamma(3, scale=2)),
        (netsim.Gamma(mean=6, scv=2), scipy.stats.gamma(0.5, scale=12)),
        (netsim.Lognormal(mean=5, sd=3.75), scipy.stats.lognorm(math.log(1.5625) ** 0.5, scale=4)),
        (netsim.Weibull(shape=0.5, mean=6), scipy.stats.weibull_min(0.5, scale=3)),
        (netsim.Pareto(shape=3, mean=3), scipy.stats.pareto(3, scale=2)),
    ],
)
def test_distribution_is_the_one_that_scipy_describes(times, reference):
    assert (times.mean, times.variance) == pytest.approx(reference.stats())
    sample = times.sample(np.random.default_rng(0), 20_000)
    assert scipy.stats.kstest(sample, reference.cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("times", "mean", "variance"),
    [(netsim.Hyperexponential(mean=2, scv=4), 2, 16), (netsim.Empirical(values=[1, 1, 4]), 2, 2)],
)
def test_mixture_has_its_moments(times, mean, variance):
    sample = times.sample(np.random.default_rng(0), 1_000_000)
    assert (times.mean, times.variance) == pytest.approx((mean, variance))
    assert (sample.mean(), sample.var()) == pytest.approx((mean, variance), rel=0.03)
