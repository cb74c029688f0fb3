"""Networks with a period or a closing time."""

import json
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import netsim
from netsim import ArrivalRates, Deterministic, Exponential, Network, Node
from scenarios.support.coverage import model_coverage
from scenarios.support.known_models import DAYS

SURE = {"confidence": 0.9999, "seed": 1}


@pytest.mark.parametrize(
    ("name", "length", "regime", "detector"),
    [
        ("ward", {"periods": 20_000}, "periodic", "classic"),
        ("ward", {"periods": 20_000, "detector": "batch"}, "periodic", "batch"),
        ("never empty", {"periods": 10_000}, "periodic", "batch"),
        ("call_centre", {"periods": 200}, "periodic", "batch"),
        ("shop_day", {"replications": 10_000}, "finite", "replication"),
    ],
)
def test_known_values_by_bin_too(name, length, regime, detector):
    model, values, keywords = DAYS[name]
    result = netsim.simulate(model, **length, **keywords, **SURE)
    assert (result.regime, result.detector, result.warnings) == (regime, detector, ())
    assert (result.periods, result.replications) == (
        length.get("periods"),
        length.get("replications"),
    )
    for metric, value in values.items():
        assert result[metric].covers(value) and result[metric].half_width < 0.07 * value, metric


def test_a_constant_schedule_gives_the_steady_values():
    steady = {
        "arrivals": Exponential(rate=2),
        "service": Exponential(mean=1),
        "servers": 3,
        "capacity": 6,
    }
    scheduled = steady | {"arrivals": ArrivalRates([2, 2]), "servers": [[0, 3], [1, 3]]}
    result = netsim.simulate(Network({"q": Node(**scheduled)}, period=7), periods=20_000, **SURE)
    for name, value in netsim.exact(Network({"q": Node(**steady)})).items():
        assert result[name].covers(value), name


def test_a_warm_up_and_an_overloaded_day_in_which_nothing_is_random():
    desk = Node(arrivals=Deterministic(value=1), service=Deterministic(value=2))
    day = Network({"desk": desk}, closes=10)
    whole, late = (netsim.simulate(day, replications=5, warm_up=start) for start in (0, 5))
    assert (whole["desk.wait"].value, late["desk.wait"].value) == (4, 6)
    assert (whole["overtime"].value, whole["desk.utilization"].value) == pytest.approx((9, 0.9))
    assert "after a warm-up of 5" in str(late).splitlines()[0]


def test_a_bin_with_no_arrivals_or_no_staff_has_no_wait_or_utilization():
    desk = Node(arrivals=ArrivalRates([0, 1, 1]), service=Exponential(mean=0.2), servers=[1, 0, 1])
    result = netsim.simulate(Network({"desk": desk}, period=3), periods=5000, bins=3, **SURE)
    assert "desk.wait@0" not in result and "desk.utilization@1" not in result
    assert result["desk.wait@1"].low > 0.5


def test_the_service_level_counts_those_who_are_lost():
    desk = Node(arrivals=Exponential(rate=1), service=Exponential(mean=1), capacity=2)
    result = netsim.simulate(
        Network({"desk": desk}), customers=50_000, service_level={"desk": 1}, **SURE
    )
    assert result["desk.service_level"].covers(1 / 3 + (1 - math.exp(-1)) / 3)


@pytest.mark.parametrize(
    ("name", "length"), [("ward", {"periods": 300}), ("shop_day", {"replications": 10})]
)
def test_short_runs_cover(name, length):
    model, values, _ = DAYS[name]
    count = model_coverage(model, {"number": values["number"]}, 100, **length)["number"]
    assert count.given == 100 and count.agrees_with(0.92)


@pytest.mark.parametrize("name", ["ward", "shop_day"])
def test_all_that_a_steady_run_has(example, tmp_path, name):
    model = example(name)
    (node,) = model.nodes
    keywords = {
        "bins": 2,
        "quantiles": [0.9],
        "tails": {f"{node}.wait": [1]},
        "seed": 1,
        "streams": 4,
    }
    result = netsim.simulate(model, precision=0.1, target=f"{node}.wait@0", **keywords)
    assert result.converged and result[f"{node}.wait.p90@0"].low > result[f"{node}.wait@0"].high
    with ThreadPoolExecutor(2) as threads:
        assert netsim.repeat(result, streams=4, executor=threads) == result
    result.save(tmp_path / "run.json")
    assert netsim.repeat(netsim.load_result(tmp_path / "run.json")) == result
    assert netsim.plots.day(result).get_ylabel() == f"{node}.wait"


@pytest.mark.parametrize(
    ("name", "field", "length"),
    [
        ("ward", "ward.servers.8", {"periods": 400}),
        ("shop_day", "counter.servers@120", {"replications": 100}),
    ],
)
def test_a_difference_has_common_random_numbers(example, name, field, length):
    model, length = example(name), length | {"controls": "none"}
    change = netsim.difference(model, {field: 7}, seed=1, **length)
    runs = (
        netsim.sweep(model, {field: [7]}, seed=1, **length)[7],
        netsim.simulate(model, seed=1, **length),
    )
    assert change.regime == runs[0].regime and change["sojourn"].high < 0
    assert change["sojourn"].value == pytest.approx(
        runs[0]["sojourn"].value - runs[1]["sojourn"].value, rel=0.02
    )
    # On independent numbers, the errors of two runs would add up.
    busy = f"{next(iter(model.nodes))}.utilization"
    assert change[busy].half_width < math.hypot(*(run[busy].half_width for run in runs)) / 2


def test_one_step_of_a_schedule_can_be_set(cli):
    changes = "--set", "ward.servers.8=7", "--set", "ward.arrivals.rates.16=1", "--set", "period=25"
    model = json.loads(cli("run", "ward", *changes, "--periods", 50, "--json").stdout)["model"]
    assert model["time"] == {"period": 25}
    assert model["nodes"]["ward"]["servers"] == [[0, 3], [8, 7], [16, 4]]
    assert model["nodes"]["ward"]["arrivals"] == {"rates": [[0, 2], [8, 6], [16, 1]]}
    assert "one of 0, 8, 16" in cli("run", "ward", "--set", "ward.servers.9=7").stderr


@pytest.mark.parametrize(
    ("time", "field", "cause"),
    [
        ("period = 24", "servers = [[0, 2], [9, 3], [8, 2]]", "out of order"),
        ("period = 24", "servers = [[0, 2], [24, 3]]", "outside the time from 0 to 24"),
        ("period = 24", "servers = [[1, 2]]", "must start at 0"),
        ("period = 24", "servers = [[0, 2], 3]", "expected steps"),
        ("period = 24", "servers = [2, 1.5]", "whole number"),
        ("period = 24", "servers = [1, 0, 0]", "work exceeds its server time"),
        ("closes = 24", "servers = [1, 0]", "closes with nobody on duty"),
        ("period = 24\ncloses = 8", "", "not both"),
        (None, "servers = [1, 2]", "needs a [time] table"),
        ("", "", "give period"),
        ("closes = 0", "", "a time above 0"),
    ],
)
def test_a_bad_schedule_is_refused_with_its_cause(cli, time, field, cause):
    node = (
        'arrivals = {dist = "exponential", rate = 1}\nservice = {dist = "exponential", mean = 0.5}'
    )
    Path("model.toml").write_text(
        f"[nodes.q]\n{node}\n{field}\n" + f"[time]\n{time}" * (time is not None)
    )
    done = cli("run", "model.toml")
    assert done.exit_code == 2 and cause in done.stderr


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("ward --customers 100", "its length is in periods"),
        ("ward --replications 100", "its length is in periods"),
        ("shop_day --periods 100", "its length is in replications"),
        ("mm1 --replications 100", "its length is in customers"),
        ("mm1 --bins 4", "bins does not apply"),
        ("ward --warm-up 4", "warm_up does not apply"),
        ("shop_day --warm-up 480", "leaves nothing"),
        ("shop_day --bins 0,500", "before 480"),
        ("ward --detector weak", "whole periods"),
        ("ward --service-level wart=1", "did you mean 'ward'"),
        ("ward --set ward.arrivals.8=-1", "rate from 0"),
    ],
)
def test_a_keyword_of_the_wrong_regime_is_refused(cli, words, cause):
    done = cli("run", *words.split())
    assert done.exit_code == 2 and cause in done.stderr
