import math
import re
import tomllib

import numpy as np
import pytest

import netsim
from netsim import ArrivalRates, CustomerClass, Exponential, ModelError, Network, Node
from netsim.experiments.staffing.requirements import Constraint, Requirement
from netsim.experiments.staffing.search import Search, _fullest
from netsim.experiments.staffing.shifts import Roster, Shift
from netsim.experiments.staffing.staff import run_staffing
from netsim.experiments.staffing.trials import Trials
from netsim.model.files import from_dict
from netsim.run.settings import Settings
from scenarios.support.known_models import queue
from scenarios.support.staffing import close_case, sojourns_by_formula, staffed


def least_by_formula(make, holds):
    return next(n for n in range(1, 200) if (model := make(n)) and holds(netsim.exact(model)))


@pytest.mark.parametrize("impatient", [False, True])
def test_finds_the_exact_least_number(impatient):
    for seed in range(3):
        model, requirement, least = close_case(seed, impatient)
        plan = netsim.staff(model, "q", requirement, seed=seed)
        assert plan.converged and plan.model.nodes["q"].servers == least


def test_a_loss_system_stays_one():
    def make(servers):
        return queue(10, servers=servers, capacity=servers)

    plan = netsim.staff(make(2), "q", "loss<=1%", seed=1)
    assert plan.model == make(least_by_formula(make, lambda exact: exact["loss"] <= 0.01))


def test_starts_far_from_the_answer():
    def make(servers):
        return queue(100, servers=servers, patience=Exponential(mean=0.5))

    plan = netsim.staff(make(1), "q", "q.renege<=0.795", seed=1, precision=0.003)
    assert plan.servers == {"q": least_by_formula(make, lambda exact: exact["q.renege"] <= 0.795)}


def test_quantiles_and_tails_need_no_other_keyword():
    p_wait = {n: netsim.exact(queue(4, servers=n))["q.p_wait"] for n in range(5, 12)}
    least = min(n for n, p in p_wait.items() if p * math.exp(-(n - 4) * 0.5) <= 0.05)
    for requirement in ("q.wait>0.5<=0.05", "q.wait.p95 ≤ 0.5"):
        assert netsim.staff(queue(4, servers=5), "q", requirement, seed=1).servers == {"q": least}


def test_costs_give_what_a_full_search_gives(example):
    clinic, costs = example("clinic"), {"triage": 1, "doctor": 5, "lab": 2, "xray": 3}
    meeting = [counts for counts, value in sojourns_by_formula(clinic, 2).items() if value <= 45]
    best = min(meeting, key=lambda counts: np.dot(counts, list(costs.values())))
    plan = netsim.staff(clinic, costs, "sojourn<=45", costs=costs, seed=1)
    assert tuple(plan.servers.values()) == best
    assert "No cheaper staffing does" in str(plan)


def test_every_cheaper_staffing_is_below_one_that_is_tried():
    shifts = [Shift("", 0, 1, cost, most) for cost, most in ((2, 9), (3, 2), (1.5, 9))]
    tried = list(_fullest(shifts, (1, 1, 1), 7))
    for counts in np.ndindex(10, 3, 10):
        if min(counts) >= 1 and np.dot(np.subtract(counts, 1), (2, 3, 1.5)) <= 7:
            assert any(np.all(np.less_equal(counts, each)) for each in tried), counts
    assert all(np.dot(np.subtract(each, 1), (2, 3, 1.5)) <= 7 for each in tried)


def test_a_schedule_holds_in_every_bin_and_has_nothing_to_spare():
    rates = ArrivalRates([1, 4, 0, 2, 5, 1])
    node = Node(arrivals=rates, service=Exponential(mean=1), patience=Exponential(mean=2))
    day, keywords = Network({"q": node}, closes=60), {"bins": 6, "service_level": {"q": 0.2}}
    plan = netsim.staff(day, "q", "q.service_level>=0.8", precision=0.02, seed=1, **keywords)
    counts = [count for _, count in plan.servers["q"]]

    def worst(counts):
        result = netsim.simulate(staffed(day, {"q": counts}), replications=2000, seed=2, **keywords)
        return min(e.value for name, e in result.estimates.items() if "service_level@" in name)

    assert worst(counts) >= 0.8
    for step in (step for step in range(6) if counts[step] > 1):
        assert worst(counts - (np.arange(6) == step)) < 0.82, step
    assert counts[2] <= 2


def test_one_bin_makes_it_a_requirement_on_the_whole_day(example):
    plan = netsim.staff(example("shop_day"), "counter", "counter.wait<=5", bins=1, seed=1)
    assert plan.result["counter.wait"].high <= 5 and not plan.result.details["bins"]
    assert len(plan.servers["counter"]) == 3


def test_the_confirming_run_has_other_random_numbers_and_shares_the_error():
    plan = netsim.staff(queue(4, servers=5), "q", ["q.wait<=0.1", "q.utilization<=0.9"], seed=1)
    assert plan.seed == 1 != plan.result.seed
    assert (1 - plan.result.confidence) / 2 <= 0.05 / 2
    (shift,) = plan.to_dict()["shifts"]
    exact = netsim.exact(queue(4, servers=shift["servers"] - 1))["q.wait"]
    assert shift["one_fewer"]["low"] < exact < shift["one_fewer"]["high"]
    assert from_dict(tomllib.loads(plan.to_toml())) == plan.model


@pytest.mark.parametrize(
    ("requirement", "best"),
    [
        ("sojourn<=0.5", "sojourn is (1.00|0.99)"),
        ("throughput>=5", "throughput is (4.00|3.99)"),
        ("q.p_wait<=0", "q.p_wait is 0"),
        (["q.wait<=0.1", "q.utilization>=0.75"], "meet the rest, q.utilization is 0.57"),
    ],
)
def test_what_no_staffing_meets_is_told_with_the_best_that_can_be_had(requirement, best):
    plan = netsim.staff(queue(4, servers=5), "q", requirement, seed=1)
    assert plan.model is None and not plan.converged and plan.result.customers < 500_000
    with pytest.raises(ModelError, match="no staffing"):
        plan.to_toml()
    assert re.search(best, str(plan))


def test_warns_where_few_servers_look_good_because_customers_leave():
    plan = netsim.staff(
        queue(10, servers=9, patience=Exponential(mean=0.2)), "q", "q.wait<=1", seed=1
    )
    assert plan.servers == {"q": 1} and "leave unserved" in plan.warnings[0]


def test_a_few_customers_who_never_waited_show_nothing():
    classes = {"rare": CustomerClass(share=0.0003), "usual": CustomerClass(share=0.9997)}
    model = Network(queue(2, servers=3).nodes, classes)
    plan = netsim.staff(model, "q", "q.p_wait[rare]<=0.01", customers=60_000, seed=2)
    assert plan.model is None and plan.warnings == ("raise the cap on customers",)


def test_a_class_that_never_comes_to_a_node_has_no_wait_there(example):
    with pytest.raises(ModelError, match="unknown metric"):
        netsim.staff(example("emergency"), "imaging", "imaging.wait[routine]<=1")


def test_a_node_behind_a_loss_must_keep_up():
    first = queue(4, servers=3, patience=Exponential(mean=1)).nodes["q"]
    nodes = {"q": first, "next": Node(service=Exponential(mean=1))}
    model = netsim.vary(Network(nodes), {"q.routing.next": 1})
    with pytest.raises(ModelError, match=r"unstable.*at node 'next'"):
        netsim.staff(model, "q", "q.renege<=0.07", seed=1)


def test_a_mean_that_can_have_no_interval_is_not_run_to_the_cap():
    model = queue(2, servers=3, service=netsim.Pareto(mean=1, shape=1.8))
    plan = netsim.staff(model, "q", "q.wait<=0.2", seed=1)
    assert "cannot be judged, as a heavy tail" in str(plan)
    assert plan.to_dict()["shifts"][0]["one_fewer"]["low"] is None


def test_a_capacity_that_bounds_the_servers_is_named():
    plan = netsim.staff(queue(4, servers=2, capacity=3), "q", "loss<=0.01", seed=1)
    assert plan.warnings == ("relax the requirement, or raise the capacity at q",)


def test_a_server_added_on_confirming_may_let_another_go():
    nodes = {
        "a": Node(arrivals=Exponential(rate=0.7), service=Exponential(mean=1), routing={"b": 1}),
        "b": Node(service=Exponential(mean=0.3)),
    }
    roster = Roster(Network(nodes), nodes, None, None, None)
    trials = Trials(roster, Settings(seed=1), None, lambda _: None)
    wanted = [Constraint(Requirement("sojourn", True, 2.5), trials.metrics["sojourn"])]
    search = Search(roster, trials, wanted, [0.7, 0.21])
    search.one_fewer[1] = trials.judge((1, 1), [wanted])
    assert search.after_failure(trials.judge((1, 2), [wanted]), wanted) == (2, 1)


def test_ctrl_c_gives_the_best_so_far_as_unconfirmed():
    def say(stage):
        if stage == "Confirming":
            raise KeyboardInterrupt

    with pytest.raises(netsim.Interrupted) as caught:
        run_staffing(queue(4, servers=5), "q", "q.wait<=0.1", Settings(seed=1), say=say)
    assert caught.value.result.servers == {"q": 7} and not caught.value.result.converged


@pytest.mark.parametrize(
    ("arguments", "keywords", "cause"),
    [
        (("doctr", "sojourn<=40"), {}, "did you mean 'doctor'"),
        (([], "sojourn<=40"), {}, "which nodes"),
        (("doctor", []), {}, "say what to require"),
        (("doctor", "sojourn<40"), {}, "<= or >="),
        (("doctor", "sojourn<=1e999"), {}, "<= or >="),
        (("doctor", "doctor.wiat<=2"), {}, "did you mean 'doctor.wait'"),
        (("doctor", "doctor.service_level>=0.8"), {}, "set service_level"),
        (("doctor", "doctor.service_level@0.5>=0.8"), {}, "set service_level"),
        (("doctor", "doctor.p_wait<=80"), {}, "write 80% as 0.8"),
        (("doctor", "sojourn<=40"), {"costs": {"lab": 2}}, "staffed node"),
        (("doctor", "sojourn<=40"), {"costs": {"doctor": 0}}, "above 0"),
        (("doctor", "sojourn<=40"), {"steps": 3}, "period or a closing time"),
        (("doctor", "sojourn<=40"), {"hours": "8-17"}, "period or a closing time"),
        (("doctor", "sojourn<=40"), {"periods": 3}, "does not apply"),
    ],
)
def test_bad_input(example, arguments, keywords, cause):
    with pytest.raises(ModelError, match=cause):
        netsim.staff(example("clinic"), *arguments, **keywords)
