"""Classes, priorities, patience, blocking, sharing, dispatch and closed networks."""

import math

import pytest

import netsim
from netsim import CustomerClass, Deterministic, Erlang, Exponential, Network, Node, Uniform
from netsim.model.files import from_dict
from scenarios.support.known_models import FEATURES, saturated_line

SURE = {"confidence": 0.99999, "seed": 1}
UNIT, POISSON = Exponential(mean=1), Exponential(rate=0.5)


@pytest.mark.parametrize("feature", [name for name in FEATURES if "load" not in name])
def test_known_values(feature):
    model, values, _ = FEATURES[feature]
    result = netsim.simulate(model, customers=800_000, **SURE)
    assert result.regeneration == ("approximate" if feature == "patience" else "proven")
    for metric, value in values.items():
        assert result[metric].covers(value) and result[metric].half_width < 0.2 * value
        assert result.exact.get(metric, value) == pytest.approx(value, rel=2e-5)


@pytest.mark.parametrize(
    ("machines", "rate"), [(2, 2 / 3), (3, 22 / 39), (4, 0.51478), (5, 0.48580)]
)
def test_a_saturated_line(machines, rate):
    assert netsim.simulate(saturated_line(machines), customers=50_000, **SURE)["throughput"].covers(
        rate
    )


def test_a_closed_network_by_formula(example):
    exact = netsim.exact(example("computer"))
    numbers = [exact[f"{node}.number"] for node in ("cpu", "disk", "archive")]
    assert numbers == pytest.approx([1.991, 16.177, 0.500], abs=1e-3)
    assert exact["throughput"] == pytest.approx(0.333247, abs=1e-6)


def two_classes(nodes, priority=0, **at):
    return Network(
        nodes,
        {"a": CustomerClass(share=0.4, at=at), "b": CustomerClass(priority=priority, share=0.6)},
    )


def queue(rate=0.5, **fields):
    return {"q": Node(**{"arrivals": Exponential(rate=rate), "service": UNIT} | fields)}


SLOW = {"service": Erlang(phases=2, mean=1.5)}
CIRCULATING = {
    "think": Node(service=Uniform(low=0, high=8), servers=math.inf, routing={"cpu": 1}),
    "cpu": Node(service=UNIT, servers=2, discipline="ps", routing={"disk": 0.5, "think": 0.5}),
    "disk": Node(service=UNIT, routing={"cpu": 1}),
}
WITH_FORMULAS = {
    "Erlang A with room and balking": Network(
        queue(3, servers=2, capacity=7, patience=UNIT, balking=[0.1, 0.3])
    ),
    "Erlang A in LIFO order": Network(queue(3, servers=2, patience=UNIT, discipline="lifo")),
    "Cobham": two_classes(queue(), 1, q=SLOW),
    "pre-emptive M/G/1": two_classes(queue(preemption="resume"), -1, q=SLOW),
    "priorities at several servers": two_classes(queue(2, servers=3), 1),
    "pre-emption at several servers": two_classes(queue(2, servers=3, preemption="resume"), 1),
    "sharing with a capacity": two_classes(
        queue(2, servers=2, capacity=5, discipline="ps"), 1, q=SLOW
    ),
    "batches": Network(queue(0.3, batch=[0.2, 0.8], service=Uniform(low=0, high=2))),
    "BCMP with a change of class": two_classes(
        queue(0.3, discipline="ps", routing={"r": 0.5})
        | {"r": Node(service=UNIT, routing={"q": 0.4})},
        q=SLOW | {"becomes": {"b": 0.5}},
    ),
    "two closed classes": Network(
        CIRCULATING,
        {
            "a": CustomerClass(at={"think": {"population": 3}, "cpu": SLOW}),
            "b": CustomerClass(at={"disk": {"population": 2}}),
        },
    ),
}


@pytest.mark.parametrize("name", WITH_FORMULAS)
def test_every_exact_value_agrees_with_a_run(name):
    result = netsim.simulate(WITH_FORMULAS[name], customers=150_000, **SURE)
    assert len(result.exact) >= 6
    for metric, value in result.exact.items():
        assert result[metric].covers(value) or result[metric].value == pytest.approx(value), metric


def test_the_order_of_service_changes_the_quantiles():
    models = [
        netsim.vary(FEATURES["LIFO"].model, {"q.discipline": d}) for d in ("fifo", "random", "lifo")
    ]
    tails = [
        netsim.simulate(m, customers=200_000, quantiles=[0.99], seed=1)["q.wait.p99"]
        for m in models
    ]
    assert tails[0].high < tails[1].low < tails[1].high < tails[2].low


def test_a_restart_takes_the_whole_service_again():
    def one(mean, service):
        return {
            "q": {"arrivals": Deterministic(value=mean), "service": Deterministic(value=service)}
        }

    late = {
        "door": one(14, 2)["q"] | {"routing": {"q": 1}},
        "q": {"service": Deterministic(value=1)},
    }
    classes = {"high": CustomerClass(at=late), "low": CustomerClass(priority=1, at=one(14, 3))}
    for rule, sojourn in (("none", 3), ("resume", 4), ("restart", 6)):
        model = Network({"door": Node(), "q": Node(preemption=rule)}, classes)
        result = netsim.simulate(model, customers=500, seed=1)
        assert (result["sojourn[low]"].value, result["q.wait[low]"].value) == pytest.approx(
            (sojourn, int(rule != "none"))
        )


def test_loads_below_one_do_not_hide_growing_queues(example):
    result = netsim.simulate(example("rybko_stolyar"), seed=1)
    assert all(each.low is None for each in result.estimates.values()) and not result.exact
    assert "the queues grow" in result.warnings[0] and result.customers < 2_000_000


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
@pytest.mark.parametrize("entry", [{"arrivals": POISSON}, {"population": 1}])
def test_a_deadlock_names_its_nodes(engine, entry):
    share = 0.9 if "arrivals" in entry else 1
    full = {"service": UNIT, "capacity": 1, "when_full": "block"}
    nodes = {
        "a": Node(**full, **entry, routing={"b": 1}),
        "b": Node(**full, **entry, routing={"a": share}),
    }
    with pytest.raises(netsim.ModelError, match="deadlock: nodes 'a', 'b' are full"):
        netsim.simulate(Network(nodes), customers=1000, engine=engine, detector="batch")


@pytest.mark.parametrize(
    ("feature", "detector", "reason"),
    [
        ("closed", "classic", "never leaves"),
        ("shortest queue", "weak", "steer each other"),
        ("round-robin", "quasi-weak", "remembers its turn"),
    ],
)
def test_a_detector_that_does_not_hold_is_refused_or_passed_over(feature, detector, reason):
    model = FEATURES[feature].model
    with pytest.raises(netsim.ModelError, match=reason):
        netsim.simulate(model, detector=detector)
    compared = netsim.compare(model, customers=3000, seed=1)
    assert detector not in compared and reason in compared.left_out[detector]


def test_the_numbers_at_the_nodes_are_no_longer_the_whole_state():
    assert not any(netsim.model.properties.layout_of(k.model).markovian for k in FEATURES.values())


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: two_classes(queue(), q={"becomes": {"c": 1}}), "unknown class 'c'"),
        (lambda: two_classes(queue(), r={}), "unknown node 'r'"),
        (lambda: two_classes(queue(), q={"servers": 2}), "unknown field"),
        (
            lambda: Network(queue(), {"a": CustomerClass(share=0.5), "b": CustomerClass()}),
            "sum to 0.5",
        ),
        (lambda: two_classes(queue(service=None), q=SLOW), "class 'b' at node 'q': .* no service"),
        (lambda: Network(queue(service=None)), "'service' is missing"),
        (lambda: Network(queue(arrivals=None, population=2, routing={"q": 0.9})), "could leave"),
        (
            lambda: Network(queue(arrivals=None, population=2, routing={"q": 1}, patience=UNIT)),
            "may renege",
        ),
        (lambda: Network(queue(population=2, routing={"q": 1})), "class of their own"),
        (
            lambda: Network(queue(arrivals=None, population=2, routing={"q": 1}), closes=5),
            "could not end",
        ),
        (lambda: Network(queue(discipline="ps", patience=UNIT)), "remove patience"),
        (lambda: queue(discipline="ps", preemption="resume"), "remove preemption"),
        (lambda: Network(queue(preemption="resume")), "needs classes"),
        (lambda: queue(when_full="block"), "never full"),
        (lambda: Network(queue(dispatch="shortest")), "has none"),
        (lambda: queue(batch=[0.5, 0.2]), "must sum to 1"),
        (lambda: queue(balking=0.5), "list of probabilities"),
        (lambda: queue(discipline="fcfs"), "unknown discipline"),
        (lambda: Network(queue(3, balking=[0, 0.5])), "unstable: its load is 1.5"),
        (lambda: Network(queue(batch=[0, 1])), "unstable: its load is 1,"),
    ],
)
def test_what_has_no_sense_is_refused(make, cause):
    with pytest.raises(netsim.ModelError, match=cause):
        make()


@pytest.mark.parametrize(
    "name", ["emergency", "rybko_stolyar", "computer", "call_centre", "production_line"]
)
def test_tables_graphs_and_pictures_know_the_fields(example, name):
    model = example(name)
    assert from_dict(model.to_dict()) == model == Network.from_networkx(model.to_networkx())
    assert set(model.nodes) <= {text.get_text() for text in netsim.plots.network(model).texts}


def test_the_fields_of_a_class_can_be_set(example):
    changes = {
        "classes.urgent.priority": 2,
        "classes.routine.at.doctor.patience.mean": 30,
        "classes.urgent.at.triage.service.mean": 1,
        "doctor.preemption": "none",
    }
    varied = netsim.vary(example("emergency"), changes)
    assert varied.classes["routine"].at["doctor"]["patience"] == netsim.Weibull(shape=2, mean=30)
    assert varied.classes["urgent"].at["triage"]["service"] == netsim.Lognormal(mean=1, sd=2)
    change = netsim.difference(example("emergency"), varied, customers=30_000, seed=1)
    assert change["doctor.wait[urgent]"].low > 0
