import json
import math

import pytest

import detectors
import netsim
from detectors.fluid import Empty, FluidRule
from netsim.experiments.compare_fluid import compare_fluid
from netsim.run.settings import Settings
from scenarios.support.coverage import model_coverage

RARE = (0.7, 0.7, 30)


@pytest.mark.parametrize(
    ("sizes", "keywords"),
    [
        ((), {"detector": "empties"}),
        ((), {"detector": "fills", "pool": 10}),
        ((), {"detector": "empty", "streams": 2}),
        ((1.2, 1, 30), {}),
        (RARE, {"method": "twisted"}),
        ((0.5, 0.005, 0), {}),  # Reversing so steep a drift would jump over all that matters.
    ],
)
def test_coverage(fluid, sizes, keywords):
    queue = fluid(*sizes)
    truths = {metric: value for metric, value in netsim.exact(queue).items() if value}
    for count in model_coverage(queue, truths, 240, slots=50_000, **keywords).values():
        assert count.given == count.runs
        assert count.agrees_with(0.94, 0.96)


def test_a_loss_near_one_in_a_trillion_to_one_percent(fluid):
    result = netsim.simulate(fluid(*RARE), seed=1)
    loss = result["loss"]
    assert (result.method, result.converged, result.warnings) == ("twisted", True, ())
    assert loss.half_width <= 0.01 * loss.value
    assert abs(loss.value - result.exact["loss"]) < 2 * loss.half_width


def test_plain_cycles_give_no_interval_for_it_and_name_the_way_out(fluid):
    result = netsim.simulate(fluid(*RARE), slots=10**5, method="plain", seed=1)
    assert (result["loss"].low, result.converged) == (None, False)
    assert "set method to twisted" in result.warnings[0]
    assert result["workload"].low is not None


@pytest.mark.parametrize("interval", ["auto", "normal", "quotient"])
@pytest.mark.parametrize("buffer", [12, math.inf])
def test_twisted_tails_agree_with_theory(fluid, buffer, interval):
    result = netsim.simulate(
        fluid(0.4, 0.3, buffer, step=0.5),
        slots=400_000,
        method="twisted",
        tails={"workload": [0, 11]},
        interval=interval,
        pool=3,
        confidence=0.9999,
        seed=1,
    )
    for metric, estimate in result.estimates.items():
        assert estimate.covers(result.exact[metric]), metric
        assert estimate.half_width <= 0.25 * estimate.value


@pytest.mark.parametrize(
    ("buffer", "keywords", "twisted"),
    [
        (4, {"slots": 10**5}, []),
        (10, {"slots": 10**5}, ["loss"]),
        (10, {"slots": 10**5, "detector": "fills"}, []),
        (8, {"precision": 0.3}, []),
        (8, {"precision": 0.02}, ["loss"]),
        (8, {"tolerance": 4e-6}, ["loss"]),
        (math.inf, {"slots": 10**5, "tails": {"workload": [1, 20]}}, ["workload>20"]),
    ],
)
def test_auto_twists_what_plain_cycles_would_seldom_see(fluid, buffer, keywords, twisted):
    result = netsim.simulate(fluid(0.7, 0.7, buffer), seed=1, **keywords)
    assert list(result.details.get("twisted_cycles", ())) == twisted


@pytest.mark.parametrize("method", ["plain", "twisted"])
def test_the_quotient_interval_holds_the_delta_methods(fluid, method):
    wide, narrow = (
        netsim.simulate(fluid(), slots=10**5, seed=1, method=method, interval=interval)["loss"]
        for interval in ("quotient", "normal")
    )
    assert wide.low < narrow.low < narrow.high < wide.high


def test_a_rule_that_never_fires_points_to_auto(fluid):
    queue = fluid(1.5, 1, 50)
    stuck = netsim.simulate(queue, slots=10**4, detector="empties", seed=1)
    assert stuck["loss"].low is None
    assert "set detector to auto" in stuck.warnings[0]
    assert netsim.simulate(queue, slots=10**4, seed=1).detector == "full"


@pytest.mark.parametrize(("mean_rate", "loss", "workload"), [(0.8, 0, 0), (1, 0, 0), (2, 0.5, 4)])
def test_zero_variance_is_certain(fluid, mean_rate, loss, workload):
    result = netsim.simulate(fluid(mean_rate, 0), seed=1)
    assert result.exact == {"loss": loss, "workload": workload}
    assert result.estimates == {m: netsim.Estimate(x, x, x) for m, x in result.exact.items()}
    assert result.converged


@pytest.mark.parametrize("mean_rate", [0.8, 1.2])
def test_a_zero_buffer_holds_nothing(fluid, mean_rate):
    result = netsim.simulate(fluid(mean_rate, buffer=0), confidence=0.9999, seed=1)
    assert result["workload"] == netsim.Estimate(0, 0, 0)
    assert result["loss"].covers(result.exact["loss"])


def test_an_unbounded_buffer_aims_at_the_workload(fluid):
    result = netsim.simulate(fluid(0.5, 1, math.inf), seed=1)
    assert (result.targets, result["loss"]) == (("workload",), netsim.Estimate(0, 0, 0))


@pytest.mark.parametrize(
    ("sizes", "keywords", "metric", "reason"),
    [
        ((0.99, 1, math.inf), {}, "workload", "forget its past"),
        ((0.001, 4, 4), {}, "loss", "could be near 0"),
        ((0.7, 0.7, 5000), {}, "loss", "too small for a floating-point number"),
        ((1.5, 1, 50), {"tails": {"workload": [5]}}, "workload>5", "fell short of the highest"),
        ((0.5, 0.0025, 0.72), {}, "loss", "carry nearly all of the weight"),
    ],
)
def test_no_interval_where_none_would_hold(fluid, sizes, keywords, metric, reason):
    result = netsim.simulate(fluid(*sizes), slots=10**5, seed=1, **keywords)
    assert result[metric].low is None
    assert any(metric in warning and reason in warning for warning in result.warnings)


@pytest.mark.parametrize("slots", [1, 2, 50])
@pytest.mark.parametrize("method", ["plain", "twisted"])
def test_the_shortest_runs_give_values_alone(fluid, method, slots):
    result = netsim.simulate(fluid(), slots=slots, method=method, seed=1)
    assert (
        json.loads(json.dumps(result.to_dict(), allow_nan=False))["estimates"]["loss"]["low"]
        is None
    )


def test_a_rule_of_the_users_own(fluid):
    class NearlyEmpty(FluidRule):
        def starts(self, workloads):
            return workloads.at_start < 0.1

    result = netsim.simulate(
        fluid(), slots=10**5, detector=NearlyEmpty(), confidence=0.9999, seed=1
    )
    assert (result.detector, result.regeneration) == ("NearlyEmpty", "approximate")
    assert result["loss"].covers(result.exact["loss"])


@pytest.mark.parametrize(
    ("sizes", "keywords", "message"),
    [
        ((), {"customers": 100}, "its length is in slots"),
        ((), {"quantiles": [0.9]}, "quantiles does not apply"),
        ((), {"cut": "customer"}, "no customers"),
        ((), {"detector": "classic"}, "unknown fluid detector"),
        ((), {"detector": detectors.Classic()}, "reads a network's events"),
        ((), {"method": "bridge"}, "unknown fluid method"),
        ((), {"tails": {"loss": [1]}}, "tails of workload only"),
        ((), {"method": "twisted", "detector": "fills"}, "those of the detector empty"),
        ((1.2,), {"method": "twisted"}, "below service_rate"),
        ((0.5, 1, math.inf), {"method": "twisted"}, "loses nothing"),
        ((0.5, 1, math.inf), {"detector": "full"}, "never full"),
    ],
)
def test_keywords_that_do_not_fit_are_refused(fluid, sizes, keywords, message):
    with pytest.raises(netsim.ModelError, match=message):
        netsim.simulate(fluid(*sizes), **keywords)


def test_a_fluid_rule_is_refused_for_a_network(example):
    with pytest.raises(netsim.ModelError, match="fluid queue's workload"):
        netsim.simulate(example("mm1"), customers=100, detector=Empty())


def test_a_comparison_cuts_one_trace_by_every_rule(fluid):
    results = compare_fluid(fluid(), Settings.of(precision=0.1, seed=1))
    (slots,) = {result.slots for result in results.values()}
    path = netsim.fluid_path(fluid(), slots=slots, seed=1)
    assert list(results) == ["empties", "fills", "empty", "full"]
    for rule, result in results.items():
        assert result.cycles == len(path.points(rule))
        assert abs(result.details["lag1_correlation"]) < 4 / math.sqrt(result.cycles)


def test_the_command_shows_approximations_and_exits_3_without_an_interval(cli):
    done = cli("run", "brownian_buffer", "--slots", "1e5", "--seed", 1)
    assert done.exit_code == 0
    assert all(name in done.stdout for name in ("Kim-Shroff", "continuous-time", "slot-corrected"))
    assert cli("run", "brownian_buffer", "--slots", 20).exit_code == 3
