"""The engines, the rules and the sums, against the recursion written out."""

import math
import pickle

import numpy as np
import pytest
import simpy

import netsim
from netsim.fluid.simpy_engine import FluidProcess
from netsim.fluid.study import plan_fluid
from netsim.run.settings import Settings
from netsim.run.study import Span

RULES = ("empties", "fills", "empty", "full")


@pytest.mark.parametrize("sizes", [(), (1.2, 1, 3, 0.1), (0.8, 1, 0), (0.5, 1, math.inf)])
def test_both_engines_follow_the_recursion(fluid, sizes):
    queue = fluid(*sizes)
    path, other = (
        netsim.fluid_path(queue, slots=5000, seed=3, engine=e) for e in ("compiled", "simpy")
    )
    for column in ("arrived", "lost", "workload"):
        assert np.array_equal(getattr(path, column), getattr(other, column))
    free = path.workload[:-1] + path.arrived[1:] - queue.service_rate * queue.step
    assert path.workload[1:] == pytest.approx(np.clip(free, 0, queue.buffer))
    assert path.lost[1:] == pytest.approx(np.maximum(free - queue.buffer, 0))


def test_both_engines_give_one_result(fluid):
    one, other = (
        netsim.simulate(fluid(), slots=20_000, seed=1, engine=e) for e in ("compiled", "simpy")
    )
    assert (one.estimates, one.cycles) == (other.estimates, other.cycles)


def test_the_process_keeps_time_in_an_environment_of_the_users(fluid):
    env, blocks = simpy.Environment(initial_time=7), []
    process = FluidProcess(env, fluid(step=0.1), seed=2, sink=blocks.append)
    env.run(until=507.05)
    levels = np.concatenate([block.workload for block in (*blocks, process.take_block())])
    assert blocks
    assert np.array_equal(levels, netsim.fluid_path(fluid(step=0.1), slots=5000, seed=2).workload)


def test_each_rule_fires_where_its_definition_says(fluid):
    path = netsim.fluid_path(fluid(), slots=3000, seed=1)
    q, slots = [0, *path.workload], range(1, 3000)  # Slot n takes q[n] to q[n + 1].
    assert path.points("empties").tolist() == [0, *(n for n in slots if q[n - 1] > 0 == q[n])]
    assert path.points("fills").tolist() == [n for n in (0, *slots) if q[n] == 0 < q[n + 1]]
    assert path.points("empty").tolist() == [0, *(n for n in slots if q[n] == 0)]
    assert path.points("full").tolist() == [n for n in slots if q[n] == 4]


@pytest.mark.parametrize("pool", [1, 7])
@pytest.mark.parametrize("rule", RULES)
def test_the_delta_method_is_the_papers_formula_on_every_sth_point(fluid, rule, pool):
    path = netsim.fluid_path(fluid(), slots=60_000, seed=5)
    points = path.points(rule)[::pool]
    points = points[: np.searchsorted(points, 50_000) + 1]
    lost, arrived = (np.add.reduceat(each, points)[:-1] for each in (path.lost, path.arrived))
    expected = netsim.ratio_interval(lost, arrived)

    result = netsim.simulate(
        fluid(), slots=50_000, seed=5, detector=rule, pool=pool, interval="normal"
    )
    assert vars(result["loss"]) == pytest.approx(vars(expected), rel=1e-9)
    assert result.cycles == len(lost) * pool


@pytest.mark.parametrize("engine", ["compiled", "simpy"])
def test_a_stream_goes_on_from_a_pickle_as_if_never_stopped(fluid, engine):
    def finish(sampler, length):
        while (summary := sampler.advance(length)) is None:
            pass
        return summary

    study = plan_fluid(fluid(), Settings.of(seed=1, engine=engine, method="twisted"))
    paused, straight = (study.open(0, Span(4096, 32_768)) for _ in range(2))
    finish(paused, 4096)
    resumed = pickle.loads(pickle.dumps(paused))
    one, other = (study.report([finish(s, 32_768)]).assessment for s in (resumed, straight))
    for metric, estimate in one.estimates.items():
        assert vars(estimate) == pytest.approx(vars(other.estimates[metric]), rel=1e-9)


@pytest.mark.parametrize("rule", ["empty", "full"])
def test_memory_does_not_grow_whether_or_not_the_rule_fires(fluid, rule):
    def size_at(length):
        study = plan_fluid(fluid(buffer=200), Settings.of(seed=1, detector=rule, method="plain"))
        sampler = study.open(0, Span(4096, length))
        while sampler.advance(length) is None:
            pass
        return len(pickle.dumps(sampler))

    assert size_at(2**23) < 2.1 * size_at(2**18)
