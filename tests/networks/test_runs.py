import dataclasses
import json
import math
import pickle
import random
import subprocess
import sys

import numpy as np
import pytest
import simpy

import netsim
from detectors import Detector
from netsim import Deterministic, Exponential, ModelError, Network, Node, Uniform


def queue(interarrival, service, **fields):
    return Network({"q": Node(arrivals=interarrival, service=service, **fields)})


def fixed(value):
    return Deterministic(value=value)


def test_seed_zero_repeats_in_a_new_process(example):
    words = ["run", "mm1", "--customers", "5000", "--seed", "0", "--json"]
    printed = subprocess.run([sys.executable, "-m", "netsim", *words], capture_output=True)
    here = netsim.simulate(example("mm1"), customers=5000, seed=0)
    assert json.loads(printed.stdout) == here.to_dict()
    assert here["sojourn"] != netsim.simulate(example("mm1"), customers=5000, seed=1)["sojourn"]


def test_drawn_seed_is_reported_and_global_state_is_untouched(example):
    before = random.getstate(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    first = netsim.simulate(example("mm1"), customers=2000)
    assert netsim.simulate(example("mm1"), customers=2000, seed=first.seed) == first
    assert before == (random.getstate(), pickle.dumps(np.random.get_state()))  # noqa: NPY002


def test_identical_nodes_get_different_streams():
    twin = Node(arrivals=Exponential(mean=1), service=Exponential(mean=0.5))
    result = netsim.simulate(Network({"a": twin, "b": twin}), customers=5000, seed=1)
    assert result["a.sojourn"].value != pytest.approx(result["b.sojourn"].value, rel=1e-4)


def test_engines_give_the_same_estimates(example):
    compiled, by_simpy = (
        netsim.simulate(example("clinic"), customers=5000, engine=engine, quantiles=0.9, seed=2)
        for engine in ("compiled", "simpy")
    )
    assert compiled.estimates == by_simpy.estimates


def test_network_runs_in_the_users_environment(example):
    env = simpy.Environment(initial_time=100)
    running, seen = netsim.start(env, example("mm1"), confidence=0.9999, seed=3), []

    def sample():
        while True:
            yield env.timeout(5)
            seen.append(running.numbers["q"])

    env.process(sample())
    assert running.result()["sojourn"].low is None
    env.run(until=20_000)
    assert running.result()["number"].covers(4)
    assert running.result()["number"].value == pytest.approx(np.mean(seen), rel=0.05)


def test_fluid_queue_runs_in_the_users_environment(example):
    env = simpy.Environment()
    running = netsim.start(env, example("brownian_buffer"), confidence=0.9999, seed=3)
    env.run(until=20_000)
    assert 0 <= running.workload <= 4 and running.result()["workload"].covers(1.085768)


@pytest.mark.parametrize("detector", ["auto", "classic", "weak"])
def test_two_streams_with_memory_are_never_proven(detector):
    twin = Node(arrivals=Uniform(low=1, high=3), service=Exponential(mean=0.5))
    result = netsim.simulate(Network({"a": twin, "b": twin}), customers=20_000, detector=detector)
    assert result.regeneration == "approximate"


@pytest.mark.parametrize("detector", ["auto", "batch"])
def test_times_that_differ_by_rounding_lose_nobody(detector):
    network = queue(fixed(0.3), fixed(0.9), servers=3, capacity=3)
    result = netsim.simulate(network, customers=10**6, detector=detector, seed=1)
    assert result["loss"] == netsim.Estimate(0, 0, 0)


@pytest.mark.parametrize(
    ("network", "values"),
    [
        (queue(fixed(1), fixed(0.5)), {"sojourn": 0.5, "q.wait": 0, "q.utilization": 0.5}),
        (queue(fixed(0.3), fixed(0.8), servers=3), {"sojourn": 0.8, "number": 8 / 3}),
        (queue(fixed(1), fixed(1.7), capacity=3), {"loss": 7 / 17, "q.utilization": 1}),
    ],
)
def test_deterministic_queue_reports_exact_values_and_stops(network, values):
    result = netsim.simulate(network, seed=1)
    assert result.converged and not result.warnings and result.customers < 100_000
    for metric, value in values.items():
        assert result[metric].low == result[metric].high == pytest.approx(value, abs=1e-9)


def test_deterministic_time_averages_leave_out_the_filling():
    network = queue(fixed(1), fixed(1000), servers=math.inf)
    keywords = {"cut": "time", "averages": {"full": lambda number: number["q"] >= 900}, "seed": 1}
    result = netsim.simulate(network, customers=20_000, **keywords)
    assert result["number"] == netsim.Estimate(1000, 1000, 1000)
    assert result["full"] == result["throughput"] == netsim.Estimate(1, 1, 1)
    assert netsim.simulate(network, customers=500, **keywords)["throughput"].low is None


def test_long_transient_is_not_taken_for_a_period():
    desk = Node(arrivals=fixed(1), service=fixed(0.5))
    delay = Node(arrivals=fixed(2), service=fixed(60_000.75), servers=math.inf, routing={"q": 1})
    result = netsim.simulate(Network({"q": desk, "d": delay}), customers=40_000, seed=1)
    assert result["q.wait"].low is None


def test_misspelt_hook_is_refused(example):
    class Misspelt(Detector):
        def on_entr(self, event):
            self.emit()

    with pytest.raises(ModelError, match="did you mean 'on_enter'"):
        netsim.simulate(example("mm1"), detector=Misspelt())


def test_stream_too_slow_for_the_pilot_is_not_taken_for_absent():
    often = Node(arrivals=fixed(1), service=fixed(0.5))
    seldom = Node(arrivals=fixed(1e7), service=fixed(1e6))
    result = netsim.simulate(Network({"a": often, "b": seldom}), customers=50_000, seed=1)
    assert result["sojourn"].half_width != 0
    assert result["b.number"].low is None


@pytest.mark.parametrize(("name", "grade"), [("never_empty", "proven"), ("mesh50", "none")])
def test_network_that_never_empties_gets_an_interval(example, name, grade):
    result = netsim.simulate(example(name), customers=100_000, seed=1)
    assert result.regeneration == grade and result.converged


def test_node_that_nobody_reaches_gets_a_warning_and_no_nan(example):
    spare = Node(service=Exponential(mean=1))
    network = Network({**example("mm1").nodes, "spare": spare})
    result = netsim.simulate(network, customers=50_000, quantiles=0.5, seed=1)
    (warning,) = result.warnings
    assert "nobody reaches node 'spare'" in warning
    assert result["spare.wait"] == netsim.Estimate(0.0)
    json.dumps(result.to_dict(), allow_nan=False)


@pytest.mark.parametrize("customers", [1, 2, 30])
@pytest.mark.parametrize("detector", ["auto", "classic", "weak", "quasi-weak", "batch"])
def test_very_short_run_gives_no_interval(example, customers, detector):
    result = netsim.simulate(example("clinic"), customers=customers, detector=detector, seed=1)
    assert result["sojourn"].low is None and result.warnings and not result.converged
    json.dumps(result.to_dict(), allow_nan=False)


def test_queue_that_grows_without_bound_stops_the_run_and_is_named():
    gate = Node(arrivals=Exponential(rate=1), service=fixed(0.1), capacity=5, routing={"slow": 1})
    network = Network({"gate": gate, "slow": Node(service=Exponential(mean=50))})
    short = netsim.simulate(network, customers=20_000, seed=1)
    assert short["sojourn"].low is None and "trend" in " ".join(short.warnings)
    with pytest.raises(ModelError, match="node 'slow', whose queue seems to grow"):
        netsim.simulate(network, customers=10**7, seed=1)


def test_interruption_keeps_what_is_known(example):
    class Impatient(Detector):
        def on_enter(self, event):
            if event.customer == 60_000:
                raise KeyboardInterrupt
            self.emit()

    with pytest.raises(KeyboardInterrupt) as stop:
        netsim.simulate(example("mm1"), customers=10**6, detector=Impatient(), seed=1)
    result = stop.value.result
    assert 30_000 < result.customers <= 60_000 and result["sojourn"].low is not None
    assert "interrupted" in result.warnings[-1] and not result.converged


def test_result_is_frozen_and_suggests_metrics(example):
    result = netsim.simulate(example("mm1"), customers=1000, seed=1)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.cycles = 0
    with pytest.raises(TypeError, match="frozen"):
        result.estimates.clear()
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(KeyError, match=r"did you mean 'q\.wait'"):
        result["q.wiat"]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"customers": 0}, "customers must be"),
        ({"slots": 10}, "its length is in customers"),
        ({"precision": 5}, "0.01 for 1%"),
        ({"confidence": 95}, "such as 0.95"),
        ({"seed": -1}, "seed must be"),
        ({"detector": "clasic"}, "did you mean 'classic'"),
        ({"method": "twisted"}, "does not apply"),
        ({"target": "q.wiat"}, "did you mean 'q.wait'"),
        ({"quantiles": [95]}, "between 0 and 1"),
        ({"tails": {"q.number": [1]}}, "unknown wait or sojourn"),
        ({"averages": {"number": len}}, "name of a metric"),
        ({"averages": {"x": len}, "cut": "customer"}, "integrals over time"),
        ({"averages": {"x": lambda number: number["p"]}}, "unknown node 'p'"),
        ({"averages": {"x": lambda number: math.nan}}, "not a finite number"),
    ],
)
def test_bad_keyword_is_refused(example, keywords, message):
    with pytest.raises(ModelError, match=message):
        netsim.simulate(example("mm1"), **{"customers": 1000, **keywords})
