"""Conversion from Ciw."""

import math

import ciw
import numpy as np
import pytest
from ciw import dists, routing

import netsim
from scenarios.support.ciw_models import disagreements, random_model

UNIT = dists.Exponential(1)


def converted(nodes=1, **changes):
    given = {
        "arrival_distributions": [dists.Exponential(0.2), *[None] * (nodes - 1)],
        "service_distributions": [UNIT] * nodes,
        "number_of_servers": [1] * nodes,
        "routing": [[0.0] * nodes] * nodes,
    }
    return netsim.Network.from_ciw(ciw.create_network(**given | changes))


def dispatching(router):
    return {"nodes": 3, "routing": routing.NetworkRouting([router, *[routing.Leave()] * 2])}


@pytest.mark.parametrize("seed", range(10))
def test_random_mixed_models_agree_with_ciw(seed):
    gaps = disagreements(random_model(seed), 5_000, 0.99999)
    assert len(gaps) >= 6 and max(gaps.values()) < 1


@pytest.mark.parametrize(
    "times",
    [
        dists.Uniform(1, 2),
        dists.Triangular(0, 1, 3),
        dists.Gamma(3, 0.5),
        dists.Erlang(2, 3),
        dists.Weibull(2, 0.9),
        dists.Lognormal(0.1, 0.5),
        dists.Normal(1, 1),
        dists.HyperExponential([0.5, 1.5], [0.25, 0.75]),
        dists.Empirical([1, 1, 4]),
        dists.Pmf([0.5, 2.5], [0.3, 0.7]),
        dists.Poisson(2),
        dists.Geometric(0.4),
        dists.Binomial(5, 0.3),
    ],
    ids=repr,
)
def test_a_distribution_keeps_its_mean_and_variance(times):
    ours = converted(service_distributions=[times]).nodes["node1"].service
    ciw.seed(1)
    sample = np.array([times.sample() for _ in range(20_000)])
    for values, moment in ((sample, ours.mean), ((sample - ours.mean) ** 2, ours.variance)):
        assert abs(values.mean() - moment) < 4.5 * values.std() / math.sqrt(len(values))


def test_capacity_baulking_batches_and_rates():
    node = converted(
        number_of_servers=[2],
        queue_capacities=[5],
        baulking_functions=[lambda n, **_: 0 if n < 3 else 0.5],
        batching_distributions=[dists.Pmf([0, 1, 2], [0.5, 0.25, 0.25])],
        arrival_distributions=[dists.PoissonIntervals([2, 1], [3, 8], 100)],
    ).nodes["node1"]
    assert (node.capacity, node.when_full) == (7, "block")
    assert (node.balking, node.batch) == ((0, 0.5), (0.5, 0.5))
    assert node.arrivals.to_dict() == {"rates": [[0, 1], [3, 0.5]]}


class Slow(dists.Exponential):
    def sample(self, t=None, ind=None):
        return 2 * super().sample()


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (dispatching(routing.JoinShortestQueue([2, 3])), "JoinShortestQueue"),
        (dispatching(routing.LoadBalancing([2, 3], "order")), "tie_break"),
        (dispatching(routing.Cycle([2, 2, 3])), "Cycle with an exit or a repeat"),
        ({"routing": routing.ProcessBased(lambda *_: [])}, "ProcessBased"),
        ({"number_of_servers": [ciw.Schedule([1, 2], [5, 9])]}, "Schedule"),
        ({"service_distributions": [dists.Sequential([1, 2])]}, "Sequential"),
        ({"service_distributions": [Slow(1)]}, "your own Slow"),
        ({"system_capacity": 4}, "system_capacity"),
        ({"baulking_functions": [lambda n, **_: 0.5]}, "while a server is free"),
        ({"baulking_functions": [lambda n, **k: k["Q"].current_time]}, "needs more than"),
        ({"baulking_functions": [lambda n, **_: n / 9], "routing": [[0.5]]}, "spares those"),
        ({"queue_capacities": [2], "routing": [[0.5]]}, "still counts as present"),
    ],
)
def test_what_would_differ_is_refused_by_name(changes, named):
    with pytest.raises(netsim.ModelError, match=named):
        converted(**changes)
