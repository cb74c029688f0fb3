"""Observed models against theory, and the runs that must get no interval."""

import gc
import math
from random import Random

import pytest
import simpy

import netsim
from scenarios.support.coverage import coverage
from scenarios.support.simpy_models import CASES, arrivals, daily, many_servers, observed, visit


@pytest.fixture(autouse=True)
def short_first_stretch(monkeypatch):
    """So that short runs get past it."""
    monkeypatch.setattr("netsim.external.run._STRETCH_ROWS", 16_000)


def near(estimate, truth):
    """Within twice the interval, which a right answer all but never misses."""
    return abs(estimate.value - truth) < 2 * estimate.half_width < 0.7 * truth


def refusal(result):
    assert all(estimate.low is None for estimate in result.estimates.values())
    assert not result.converged
    return " ".join(result.warnings)


@pytest.mark.parametrize("name", [name for name in CASES if "13" not in name])
def test_agrees_with_theory(name):
    build, truths, customers = CASES[name]
    result = observed(build, customers, seed=1)
    assert all(near(result[metric], truth) for metric, truth in truths.items())
    assert result.regeneration == "assumed" and "renewal" in str(result)


def test_servers_that_are_hardly_ever_all_idle():
    build, truths, _ = CASES["13 servers at load 0.94"]
    result = observed(build, 30_000, seed=1)
    assert result.detector in ("weak", "quasi-weak") and near(result["desk.utilization"], 0.94)
    wait = result["desk.wait"]  # So short a run leaves its interval wide.
    assert abs(wait.value - truths["desk.wait"]) < 2 * wait.half_width


def test_names_do_not_depend_on_who_is_about_when_a_resource_is_first_used():
    build = CASES["tandem with a delay"].build
    found = {tuple(observed(build, 30, seed).details["servers"]) for seed in range(20)}
    assert found == {("saw", "drill")}


def test_coverage():
    build, truths, _ = CASES["three servers"]
    found = coverage(lambda seed: observed(build, 2_000, seed), truths, 60)
    assert all(each.agrees_with(0.93) and each.given > 50 for each in found.values())


@pytest.mark.parametrize("detector", ["classic", "weak", "quasi-weak", "batch"])
def test_each_detector_with_quantiles_and_tails(detector):
    result = observed(
        many_servers(0.5, 1), 9_000, 1, detector=detector, quantiles=[0.9], tails={"sojourn": [2]}
    )
    assert result.detector == detector
    assert near(result["sojourn.p90"], 2 * math.log(10)) and near(result["sojourn>2"], 1 / math.e)


@pytest.mark.parametrize(("rate", "customers"), [(1.05, 10_000), (2, 3_000)])
def test_an_overloaded_model_gets_no_interval(rate, customers):
    assert "keeps growing" in refusal(observed(many_servers(rate, 1), customers, 1))


def test_a_few_days_of_a_daily_cycle_get_no_interval():
    assert "arrival rate varies" in refusal(observed(daily(2_000, 0.8), 7_000, 1))


def test_many_days_are_noticed_and_pooled():
    result = observed(daily(200, 0.8), 15_000, 1)
    assert result["number"].covers(1) and "time of day" in " ".join(result.warnings)


def started(seed=1, rate=0.5):
    env, rng = simpy.Environment(), Random(seed)
    desk = simpy.Resource(env)
    env.process(arrivals(env, rng, rate, visit, desk))
    return env, rng, desk


@pytest.mark.parametrize(("until", "ticking"), [(None, False), (7_000, False), (20_000, True)])
def test_a_model_that_simply_ends_gets_values_and_no_interval(until, ticking):
    env = simpy.Environment()
    desk = simpy.Resource(env)

    def job(number):
        yield env.timeout(100 * number)
        with desk.request():
            yield env.timeout(number)

    for number in range(60):
        env.process(job(number))
    observer = netsim.observe(env)
    if ticking:
        env.process(env.timeout(1_000) for _ in range(99))
    env.run(until)
    result = observer.result()
    assert "simply ends" in refusal(result)
    assert result["sojourn"].value == pytest.approx(29.5)


def test_too_few_cycles_and_then_enough():
    env, _, _ = started()
    observer = netsim.observe(env)
    assert "nothing to observe" in refusal(observer.result())
    env.run(40)
    assert "run it for longer" in refusal(observer.result())
    env.run(8_000)
    assert near(observer.result()["sojourn"], 2)


def test_a_model_without_resources_is_pointed_to_the_explicit_way():
    env = simpy.Environment()
    simpy.Store(env).put(1)
    observer = netsim.observe(env, target="desk.wait")
    assert "EventRecorder" in refusal(observer.run())


def test_looking_in_does_not_change_the_result():
    results = []
    for looks in (1, 7):
        env, _, _ = started()
        observer = netsim.observe(env)
        for look in range(1, looks + 1):
            env.run(14_000 * look / looks)
            result = observer.result()
        results.append(result["desk.wait"])
    assert vars(results[0]) == pytest.approx(vars(results[1]))


def test_running_to_a_precision():
    env, _, _ = started()
    observer = netsim.observe(env)
    capped = observer.run(precision=0.001, customers=3_000)
    assert (
        not capped.converged
        and capped.customers == 3_000
        and "so run it for longer" in capped.warnings[-1]
    )
    result = observer.run(tolerance=0.02, target="desk.utilization")
    assert result.converged and result["desk.utilization"].half_width <= 0.02
    assert observer.result() == result


def test_a_closed_model_whose_processes_outlast_the_run():
    env, rng = simpy.Environment(), Random(1)
    fitter = simpy.Resource(env)

    def machine():
        while env.now < 1e9:
            yield env.timeout(rng.expovariate(0.5))
            yield from visit(env, rng, fitter)

    for _ in range(2):
        env.process(machine())
    result = netsim.observe(env).run(customers=8_000)
    assert near(result["fitter.utilization"], 0.6) and near(result["sojourn"], 4 / 3)
    assert "machine do not end" in str(result)


def test_one_who_never_leaves_spoils_only_some_metrics(monkeypatch):
    monkeypatch.setattr("netsim.external.run._LONGEST_STAY", 2_000)
    monkeypatch.setattr("detectors.linking._LONG_RING", 2_048)
    env, _, _ = started()
    office = simpy.Resource(env)

    def manager():
        yield office.request()

    env.process(manager())
    result = netsim.observe(env).run(customers=20_000)
    assert near(result["desk.wait"], 1)
    assert result["sojourn"].low is None and "never leave" in " ".join(result.warnings)


def test_resources_made_late_or_for_each_customer():
    env, rng, _ = started()
    observer = netsim.observe(env)
    observer.run(customers=12_000)

    def own_desk(env, rng):
        yield from visit(env, rng, simpy.Resource(env))

    late = simpy.Resource(env, 2)
    env.process(arrivals(env, rng, 1, visit, late))
    env.run(env.now + 10)
    env.process(arrivals(env, rng, 1, own_desk))
    result = observer.run(customers=18_000)
    assert result.details["servers"]["late"] == 2 and result["(others).throughput"].value > 0
    assert "rate varies" in refusal(result)
    gc.collect()
    assert sum(type(each) is simpy.Resource and each._env is env for each in gc.get_objects()) < 150


def test_a_list_of_resources_is_one_node():
    env, rng = simpy.Environment(), Random(1)
    tills = [simpy.Resource(env) for _ in range(3)]
    for till in tills:
        env.process(arrivals(env, rng, 0.5, visit, till))
    result = netsim.observe(env, {"tills": tills}).run(customers=6_000)
    assert near(result["tills.utilization"], 0.5) and near(result["tills.wait"], 1)


def test_a_capacity_that_changes_gives_utilization_on_duty():
    env, _, desk = started()
    observer = netsim.observe(env)
    env.run(100)
    desk._capacity = 2
    result = observer.run(customers=3_000)
    assert near(result["desk.utilization"], 0.25) and "time on duty" in str(result)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda env, desk: {"env": desk}, "takes a simpy.Environment"),
        (lambda env, desk: {"resources": {"shelf": 7}}, "EventRecorder"),
        (lambda env, desk: {"resources": {"a": desk, "b": desk}}, "twice"),
        (lambda env, desk: {"resources": {}}, "empty"),
        (lambda env, desk: {"resources": [started()[2]]}, "another Environment"),
        (lambda env, desk: {"seed": 1}, "seed does not apply"),
        (lambda env, desk: {"workers": 2}, "workers does not apply"),
        (lambda env, desk: {"customers": 5}, r"give customers to \.run"),
        (lambda env, desk: {"detector": "clasic"}, "did you mean 'classic'"),
    ],
)
def test_bad_input(given, message):
    env, _, desk = started()
    with pytest.raises(netsim.ModelError, match=message):
        netsim.observe(**{"env": env, **given(env, desk)})
    assert "schedule" not in vars(env)
