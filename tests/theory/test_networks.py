import math

import pytest
import scipy.stats

import netsim
from netsim import Deterministic, Exponential, Network, Node, Uniform

POISSON = Exponential(rate=1)
FORMULAS = [
    ("mm1", "sojourn", 4),
    ("mm1", "q.wait", 3.2),
    ("mm20", "number", 10.003731),
    ("mm3_loss", "loss", 0.128391),
    ("tandem10", "sojourn", 10),
    ("tandem10x4", "sojourn", 12.158785),
    ("mesh10x4", "number", 12.158785),
    ("mesh50", "sojourn", 50),
    ("clinic", "sojourn", 42.783258),
    ("clinic", "number", 8.556652),
    ("clinic", "doctor.wait", 4.103938),
    ("clinic", "doctor.utilization", 0.72),
]
OTHER_VALUES = [
    ("md40", "number", 10),
    ("md2", "q.wait", 0.90328),
    ("dm2", "q.wait", 0.71111),
    ("nine_series", "n1.wait", 3.3562),
    ("never_empty", "sojourn", 2.3510),
    ("never_empty_tandem", "sojourn", 3.3399),
]


@pytest.mark.parametrize(("name", "metric", "value"), FORMULAS)
def test_formula(example, name, metric, value):
    assert netsim.exact(example(name))[metric] == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(("name", "metric", "value"), FORMULAS + OTHER_VALUES)
def test_bundled_model_agrees_with_its_value(example, name, metric, value):
    result = netsim.simulate(example(name), customers=200_000, confidence=0.9999, seed=0)
    assert result[metric].covers(value)
    assert result[metric].half_width < 0.2 * value


@pytest.mark.parametrize(
    "nodes",
    [
        {"q": Node(arrivals=POISSON, service=scipy.stats.lognorm(0.5, scale=0.6))},
        {"q": Node(arrivals=POISSON, service=Uniform(low=1, high=3), servers=3, capacity=3)},
        {"q": Node(arrivals=POISSON, service=Exponential(mean=3), servers=2, capacity=6)},
        {
            "a": Node(arrivals=POISSON, service=Exponential(mean=0.3), routing={"b": 0.6}),
            "b": Node(
                service=Deterministic(value=2), servers=math.inf, routing={"a": 0.5, "c": 0.4}
            ),
            "c": Node(arrivals=Exponential(rate=0.3), service=Uniform(low=0, high=2)),
        },
        {
            "a": Node(arrivals=POISSON, service=Exponential(mean=0.5), routing={"b": 0.9}),
            "b": Node(service=Exponential(mean=1), capacity=2),
        },
    ],
)
@pytest.mark.parametrize("cut", ["customer", "time"])
def test_every_exact_value_agrees_with_a_run(nodes, cut):
    result = netsim.simulate(Network(nodes), customers=300_000, cut=cut, confidence=0.9999, seed=0)
    assert len(result.exact) >= 11
    assert [name for name, value in result.exact.items() if not result[name].covers(value)] == []


def test_no_value_is_given_where_arrivals_are_not_poisson(example):
    assert "q.wait" not in netsim.exact(example("dm2"))
    first = Node(arrivals=POISSON, service=Deterministic(value=0.5), routing={"b": 1})
    values = netsim.exact(Network({"a": first, "b": Node(service=Exponential(mean=0.5))}))
    assert values["a.wait"] == pytest.approx(0.25)
    assert not {"b.wait", "sojourn"} & values.keys()
