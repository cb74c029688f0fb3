import json
import math

import pytest
from scipy import stats

import netsim
from netsim import Exponential, Network, Node, vary
from netsim.cli.fields import read_changes, read_values


def service_after(service, **changes):
    queue = Network({"q": Node(arrivals=Exponential(rate=0.01), service=service)})
    return vary(queue, {f"q.service.{k}": v for k, v in changes.items()}).nodes["q"].service


def test_only_the_named_fields_change_and_the_original_stays(example):
    clinic = example("clinic")
    varied = vary(clinic, {"doctor.Servers": 6, "nodes.doctor.routing.lab": 0.25})
    expected = clinic.to_dict()
    expected["nodes"]["doctor"] |= {"servers": 6, "routing": {"lab": 0.25, "xray": 0.1}}
    assert varied.to_dict() == expected
    assert clinic == example("clinic")


def test_changes_are_checked_together(example):
    with pytest.raises(netsim.ModelError, match="doctor"):
        vary(example("clinic"), {"doctor.servers": 1})
    varied = vary(example("clinic"), {"doctor.servers": 1, "doctor.service.mean": 2})
    assert varied.loads["doctor"] < 1


@pytest.mark.parametrize(
    "service",
    [
        Exponential(rate=2),
        netsim.Deterministic(value=3),
        netsim.Uniform(low=1, high=2),
        netsim.Triangular(low=1, mode=2, high=6),
        netsim.Empirical(values=[1, 2, 6]),
        netsim.Erlang(phases=3, mean=2),
        stats.lognorm(0.5, loc=1, scale=12),
        stats.expon,
    ],
)
def test_any_distribution_takes_a_mean_or_a_rate_and_keeps_its_shape(service):
    before, after = Node(service=service).service, service_after(service, mean=8)
    assert after.mean == pytest.approx(8)
    assert after.variance / 64 == pytest.approx(before.variance / before.mean**2)
    assert service_after(service, rate=0.25).mean == pytest.approx(4)


def test_parameters_and_families():
    assert service_after(stats.gamma(2, 0, 3), a=4).mean == pytest.approx(12)
    assert service_after(stats.gamma(2, 0, 3), scale=5).mean == pytest.approx(10)
    gamma = service_after(Exponential(mean=3), dist="Gamma", scv=0.5)
    assert gamma == netsim.Gamma(mean=3, scv=0.5)
    assert service_after(gamma, dist="deterministic") == netsim.Deterministic(value=3)


def test_names_may_hold_dots_and_the_names_of_fields():
    names = ["a", "a.service", "v1.2", "nodes"]
    node = Node(arrivals=Exponential(rate=0.1), service=Exponential(mean=1))
    network = Network(dict.fromkeys(names, node))
    changes = {f"{name}.servers": count for count, name in enumerate(names, start=2)}
    nodes = vary(network, {**changes, "a.service.mean": 7, "a.routing.v1.2": 0.5}).nodes
    assert [each.servers for each in nodes.values()] == [2, 3, 4, 5]
    assert (nodes["a"].service.mean, nodes["a"].routing) == (7, {"v1.2": 0.5})


def test_fluid_and_overflow_models(example):
    fluid = netsim.FluidQueue(mean_rate=0.8, a=2, service_rate=1, buffer=4)
    assert vary(fluid, {"mean_rate": 0.5}).variance == 1
    assert vary(fluid, {"fluid.variance": 3, "buffer": math.inf}).variance == 3
    overflow = vary(example("fbm_sources"), {"input.hurst": 0.6, "sources": 7})
    assert (overflow.input.hurst, overflow.sources) == (0.6, 7)
    assert vary(overflow, {"input.process": "iou"}).input == netsim.IntegratedOU()


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("docter.servers=6", "did you mean 'doctor'"),
        ("doctor.server=6", "did you mean 'servers'"),
        ("servers=6", "at which node"),
        ("doctor=6", "which field"),
        ("doctor.servers", "as in doctor.servers=6"),
        ("doctor.servers=six", "whole number"),
        ("doctor.servers.count=6", "no part"),
        ("doctor.service=3", "not a distribution"),
        ("doctor.service.scv=3", "unknown key"),
        ("doctor.service.mean=1,5", "with a point"),
        ("doctor.service={dist=gamma}", "as in a model file"),
        ("doctor.arrivals.rate=1", "set dist too"),
        ("doctor.routing.ward=0.1", "unknown node"),
        ("doctor.routing=3", "must map"),
    ],
)
def test_a_slip_is_named(cli, change, said):
    done = cli("run", "clinic", "--set", change)
    assert done.exit_code == 2
    assert said in done.stderr


def test_set_changes_the_model_that_is_run(cli, example):
    done = cli("run", "clinic", "--set", "doctor.servers=6", "--customers", 100, "--json")
    six = vary(example("clinic"), {"doctor.servers": 6})
    assert json.loads(done.stdout)["model"] == six.to_dict()


def test_values_on_the_command_line():
    assert read_changes(["=1+1.servers=inf", "q.capacity=none", 'q.service={dist="a=b"}']) == {
        "=1+1.servers": math.inf,
        "q.capacity": None,
        "q.service": {"dist": "a=b"},
    }
    assert read_values(["a=4:6,inf", "b=0.1:0.3:0.1", "c=3:1", "d={x=1,y=2},{x=3}", "e=[1,2]"]) == {
        "a": [4, 5, 6, math.inf],
        "b": [0.1, 0.2, 0.3],
        "c": [3, 2, 1],
        "d": [{"x": 1, "y": 2}, {"x": 3}],
        "e": [1, 2],
    }


@pytest.mark.parametrize("text", ["1:2:0", "1:inf", "1:x", "1:2:3:4", "0.1:0.5", "1:1e9", "nan:1"])
def test_a_range_that_makes_no_sense_is_refused(text):
    with pytest.raises(netsim.ModelError):
        read_values([f"a={text}"])
