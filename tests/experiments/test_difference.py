import json
import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import netsim
from netsim import Estimate, Exponential, Network, Node
from netsim.experiments.difference import run_difference
from netsim.run.settings import Settings
from scenarios.support.coverage import coverage

SIXTH = {"doctor.servers": 6}


def test_a_sixth_doctor_is_covered_more_narrowly_than_by_independent_runs(example):
    five = example("clinic")
    six = netsim.vary(five, SIXTH)
    truth = {"sojourn": netsim.exact(six)["sojourn"] - netsim.exact(five)["sojourn"]}
    found = coverage(lambda s: netsim.difference(five, six, customers=30_000, seed=s), truth, 60)
    assert found["sojourn"].given > 55
    assert found["sojourn"].agrees_with(0.93)
    apart = [netsim.simulate(m, customers=30_000, seed=s) for s, m in enumerate((five, six))]
    assert found["sojourn"].half_width < math.hypot(*(r["sojourn"].half_width for r in apart))


def test_quantiles_and_tails_are_covered(example):
    slow, fast = (netsim.vary(example("mm1"), {"q.service.mean": m}) for m in (0.6, 0.5))
    truths = {"sojourn.p90": (1 - 1.5) * math.log(10), "sojourn>2": math.exp(-2) - math.exp(-4 / 3)}
    keywords = {"customers": 20_000, "quantiles": [0.9], "tails": {"sojourn": [2]}}
    found = coverage(lambda s: netsim.difference(slow, fast, seed=s, **keywords), truths, 40)
    assert all(each.given > 35 and each.agrees_with(0.95) for each in found.values())


def test_fluid_queues_are_covered(example):
    small = example("brownian_buffer")
    large = netsim.vary(small, {"buffer": 5})
    truths = {name: netsim.exact(large)[name] - netsim.exact(small)[name] for name in ["loss"]}
    found = coverage(lambda s: netsim.difference(small, large, slots=64_000, seed=s), truths, 6)
    assert found["loss"].given == 6
    assert found["loss"].agrees_with(0.95)
    assert found["loss"].half_width < 0.2 * abs(truths["loss"])


def test_more_sources_overflow_less(example):
    found = netsim.difference(example("fbm_sources"), {"sources": 550}, paths=10_000, seed=1)
    assert found["overflow"].high < 0


def test_nodes_that_the_change_cannot_reach_are_certain(example):
    found = netsim.difference(example("clinic"), SIXTH, customers=20_000, seed=1)
    assert found["triage.wait"] == Estimate(0, 0, 0)
    assert found["lab.wait"].half_width > 0
    same = netsim.difference(example("never_empty"), {}, seed=1)
    assert set(same.estimates.values()) == {Estimate(0, 0, 0)}


def test_a_difference_that_was_never_seen_is_not_called_zero(example):
    found = netsim.difference(example("mm1"), {"q.capacity": 100}, customers=20_000, seed=1)
    assert found["loss"] == found["sojourn"] == Estimate(0)
    assert not found.converged
    assert "differed in fewer" in found.warnings[0]


def test_a_heavy_tail_in_either_model_withholds_the_interval(example):
    heavy = {"q.service": netsim.Pareto(shape=1.8, mean=0.5)}
    found = netsim.difference(example("mm1"), heavy, customers=20_000, seed=1)
    assert found["sojourn"].low is None


def test_models_with_other_nodes_share_the_metrics_that_both_have(example):
    queue = example("mm1")
    nodes = {"q": queue.nodes["q"], "spare": Node(service=Exponential(mean=0.5))}
    longer = netsim.vary(Network(nodes), {"q.routing.spare": 1})
    found = netsim.difference(queue, longer, customers=50_000, seed=1)
    assert "spare.wait" not in found
    assert found.exact["sojourn"] == pytest.approx(1)
    assert abs(found["sojourn"].value - 1) < 2 * found["sojourn"].half_width


def test_a_precision_on_workers_is_met_and_repeats(example):
    keywords = {"precision": 0.15, "streams": 4, "seed": 1}
    alone = netsim.difference(example("clinic"), SIXTH, **keywords)
    assert alone["sojourn"].half_width <= 0.15 * abs(alone["sojourn"].value)
    with ThreadPoolExecutor(2) as threads:
        assert netsim.difference(example("clinic"), SIXTH, **keywords, executor=threads) == alone


@pytest.mark.parametrize("name", ["mm1", "brownian_buffer"])
def test_ctrl_c_at_the_first_step_gives_a_result(example, name):
    def stop(done, length):
        raise KeyboardInterrupt

    with pytest.raises(netsim.Interrupted) as caught:
        run_difference(example(name), example(name), Settings(seed=1), stop)
    assert not caught.value.result.converged


@pytest.mark.parametrize("customers", [1, 30])
def test_a_tiny_run_has_no_interval(example, customers):
    found = netsim.difference(example("clinic"), SIXTH, customers=customers, seed=1)
    assert found["sojourn"].low is None


def test_what_cannot_be_compared_is_refused(example):
    with pytest.raises(netsim.ModelError, match="one kind"):
        netsim.difference(example("mm1"), example("brownian_buffer"))
    with pytest.raises(netsim.ModelError, match="detector does not apply"):
        netsim.difference(example("clinic"), SIXTH, detector="classic")


def test_the_command_takes_changes_or_a_second_model(cli):
    short = ["--customers", 20_000, "--seed", 1, "--json"]
    cli("examples", "clinic", "other.toml")
    changed = cli("difference", "clinic", "doctor.servers=6", *short)
    back = cli("difference", "clinic", "other.toml", "--set", "doctor.servers=6", *short)
    there, again = (json.loads(each.stdout)["estimates"]["sojourn"] for each in (changed, back))
    assert there["value"] == pytest.approx(-again["value"])
    assert there["high"] < 0
    assert cli("difference", "clinic", "--set", "doctor.servers=6").exit_code == 2
