"""Records from real Ciw runs. Intervals are at 99.9%, so that a miss is a fault and not chance."""

import csv
import math

import ciw
import pandas as pd
import pytest

import netsim

Exponential = ciw.dists.Exponential
SURE = {"confidence": 0.999}


def run_ciw(until, exact=False, **network):
    ciw.seed(1)
    simulation = ciw.Simulation(ciw.create_network(**network), exact=exact)
    simulation.simulate_until_max_time(until)
    return simulation


def one_node(until, arrival_rate, servers=1, **more):
    return run_ciw(
        until,
        arrival_distributions=[Exponential(arrival_rate)],
        service_distributions=[Exponential(1)],
        number_of_servers=[servers],
        **more,
    )


def assert_covers(result, truths):
    for name, truth in truths.items():
        assert result[name].covers(truth), name


@pytest.fixture(scope="module")
def clinic():
    return run_ciw(
        150_000,
        arrival_distributions=[Exponential(0.2), None, None, None],
        service_distributions=[Exponential(1 / mean) for mean in (6, 14, 20, 15)],
        number_of_servers=[2, 5, 2, 1],
        routing=[[0.0, 0.9, 0.0, 0.0], [0.0, 0.0, 0.2, 0.1], *[[0.0, 1.0, 0.0, 0.0]] * 2],
    )


def test_the_clinic_gives_its_exact_values(clinic, example):
    result = netsim.analyze(clinic.get_all_records(), **SURE)
    assert result.regeneration == "assumed"
    assert result.details["servers"] == {"1": 2, "2": 5, "3": 2, "4": 1}
    numbers = {name: str(n) for n, name in enumerate(example("clinic").nodes, start=1)}
    exact = {
        ".".join(numbers.get(part, part) for part in metric.split(".")): value
        for metric, value in netsim.exact(example("clinic")).items()
        if not metric.endswith("loss")
    }
    assert len(exact) == 31
    assert_covers(result, exact)
    assert result["sojourn"].half_width < 0.1 * exact["sojourn"]


def test_every_form_of_the_records_gives_the_same(clinic, tmp_path):
    records = [r for r in clinic.get_all_records() if r.exit_date < 8000]
    expected = netsim.analyze(records).estimates
    pd.DataFrame(records).to_csv(tmp_path / "frame.csv")
    with (tmp_path / "bare.csv").open("w", newline="") as file:
        csv.writer(file).writerows(records)
    tuples, dicts = list(map(tuple, records)), [r._asdict() for r in records]
    for form in (pd.DataFrame(records), tuples, dicts, *tmp_path.glob("*.csv")):
        assert netsim.analyze(form).estimates == expected
    for servers in ([2, 5, 2, 1], {1: 2, "2": 5}):
        assert netsim.analyze(records, servers=servers).estimates == expected


def test_incomplete_records_change_little(clinic):
    with_them = netsim.analyze(clinic.get_all_records(include_incomplete=True))
    without = netsim.analyze(clinic.get_all_records())
    assert with_them["sojourn"].value == pytest.approx(without["sojourn"].value, rel=1e-3)
    assert any("unfinished" in note for note in with_them.details["notes"])


def test_reneging():
    """With patience as long as service, everyone leaves at rate 1, as at infinite servers."""
    records = one_node(6000, 1, reneging_time_distributions=[Exponential(1)]).get_all_records()
    truths = {"number": 1, "loss": math.exp(-1), "1.utilization": 1 - math.exp(-1)}
    assert_covers(netsim.analyze(records, **SURE), truths)


@pytest.mark.parametrize(
    "limit",
    [{"queue_capacities": [3]}, {"baulking_functions": [lambda n, **_: float(n >= 6)]}],
    ids=["rejection", "baulk"],
)
def test_customers_turned_away(example, limit):
    result = netsim.analyze(one_node(3000, 2.7, 3, **limit).get_all_records(), **SURE)
    exact = netsim.exact(example("mm3_loss"))
    assert_covers(result, {"loss": exact["loss"], "1.wait": exact["q.wait"]})


@pytest.mark.parametrize("include_incomplete", [False, True])
def test_interrupted_services(tmp_path, include_incomplete):
    """Pre-emption among like customers leaves the number inside that of M/M/1."""
    simulation = run_ciw(
        10_000,
        arrival_distributions={name: [Exponential(0.3)] for name in "ab"},
        service_distributions={name: [Exponential(1)] for name in "ab"},
        number_of_servers=[1],
        priority_classes=({"a": 0, "b": 1}, ["resume"]),
    )
    records = simulation.get_all_records(include_incomplete=include_incomplete)
    result = netsim.analyze(records, servers=1, **SURE)
    assert any("interrupted" in note for note in result.details["notes"])
    truths = {"sojourn": 2.5, "1.number": 1.5, "1.utilization": 0.6, "1.throughput": 0.6}
    assert_covers(result, truths)
    assert result["1.number"].value == pytest.approx(result["number"].value)


def test_a_blocked_customer_holds_its_server():
    records = run_ciw(
        5000,
        arrival_distributions=[Exponential(0.4), None],
        service_distributions=[Exponential(1), Exponential(1)],
        number_of_servers=[1, 1],
        queue_capacities=[math.inf, 0],
        routing=[[0.0, 1.0], [0.0, 0.0]],
    ).get_all_records()
    held = sum(r.service_time + r.time_blocked for r in records if r.node == 1) / 5000
    result = netsim.analyze(records)
    assert held > 0.45
    assert result["1.utilization"].value == pytest.approx(held, abs=0.01)
    assert result["1.utilization"].low is not None


@pytest.mark.parametrize("preemption", [False, "resample"])
def test_a_schedule_leaves_utilization_without_an_interval(preemption):
    shifts = ciw.Schedule(numbers_of_servers=[1, 3], shift_end_dates=[5, 10], preemption=preemption)
    result = netsim.analyze(one_node(4000, 1, shifts).get_all_records(include_incomplete=True))
    assert result["1.utilization"].low is None
    assert any("may vary" in warning for warning in result.warnings)


@pytest.mark.parametrize("exact", [False, 20])
def test_rounding_makes_no_extra_server(exact):
    records = run_ciw(
        300,
        exact,
        arrival_distributions=[ciw.dists.Deterministic(0.3)],
        service_distributions=[ciw.dists.Deterministic(0.9)],
        number_of_servers=[3],
    ).get_all_records()
    result = netsim.analyze(records)
    assert (result.details["servers"], result["1.p_wait"].value) == ({"1": 3}, 0)
