"""The explicit ways in."""

import math
from random import Random

import pytest
import simpy

import netsim
from scenarios.support.coverage import coverage


def test_reported_events_give_what_the_observer_sees():
    env, rng = simpy.Environment(), Random(1)
    desk = simpy.Resource(env, 2)
    recorder = netsim.EventRecorder(env, {"desk": 2}, detector="quasi-weak")

    def caller():
        me = {}  # It cannot be hashed, and equals every other.
        recorder.join(me, "desk")
        with desk.request() as turn:
            if turn in (yield turn | env.timeout(rng.expovariate(1))):
                recorder.start(me, "desk")
                yield env.timeout(rng.expovariate(1))
                recorder.leave(me, "desk")
            else:
                recorder.renege(me, "desk")
        yield env.timeout(0.5)
        recorder.exit(me)

    def source():
        while True:
            yield env.timeout(rng.expovariate(2))
            env.process(caller())

    env.process(source())
    observer = netsim.observe(env, detector="quasi-weak")
    reported, seen = recorder.run(customers=3_000), observer.result()
    assert reported.converged and reported.cycles == seen.cycles
    assert reported.estimates == seen.estimates


def test_losses_and_preemptions_on_a_plain_clock():
    time = 0
    recorder = netsim.EventRecorder(lambda: time, {"line": 1, "walk": math.inf})
    for _ in range(200):
        recorder.enter("first")
        recorder.start("first", "line")
        recorder.lose("second", "line")
        recorder.exit("second")
        time += 1
        recorder.preempt("first", "line")
        recorder.start("first", "walk")
        time += 2
        recorder.exit("first")
        time += 1
    result = recorder.result()
    values = [result[name].value for name in ("loss", "sojourn", "line.utilization")]
    assert values == pytest.approx([0.5, 3, 0.25])


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda r: r.leave(1, "desk"), "customer 1 leaves 'desk' at time 0, but has not started"),
        (lambda r: r.exit(2), "is not inside"),
        (lambda r: r.enter(1), "inside already"),
        (lambda r: r.start(1, "dsk"), "did you mean 'desk'"),
        (lambda r: (r.start(1, "desk"), r.renege(1, "desk")), "not waiting there"),
        (lambda r: (r.close(), r.exit(1)), "closed"),
        (lambda r: r.run(), "needs a simpy.Environment"),
    ],
)
def test_an_impossible_story_is_refused_at_once(mistake, message):
    recorder = netsim.EventRecorder(lambda: 0, {"desk": 1})
    recorder.join(1, "desk")
    with pytest.raises(netsim.ModelError, match=message):
        mistake(recorder)
    assert recorder.result().customers == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: netsim.EventRecorder(5, {"desk": 1}), "clock must be"),
        (lambda: netsim.EventRecorder(float, {"desk": 0}), "servers of node 'desk'"),
        (lambda: netsim.EventRecorder(float, ["desk"]), "servers must map"),
        (lambda: netsim.EventRecorder(float, {"desk": 1}, target="dsk.wait"), "did you mean"),
        (lambda: netsim.EventRecorder(str, {"desk": 1}).enter(1), "must give numbers"),
        (lambda: netsim.CycleRecorder(float, afresh=True), "afresh must be a function"),
        (lambda: netsim.CycleRecorder(float, averages={"stock": 3}), "names to functions"),
        (lambda: netsim.CycleRecorder(float, quantiles=[0.5]), "does not apply"),
        (lambda: netsim.CycleRecorder(float).record("wait", math.nan), "finite number"),
        (lambda: netsim.CycleRecorder(float).result(), "nothing to average"),
        (lambda: netsim.CycleRecorder(float, averages={"a": int}).record("a", 1), "another name"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(netsim.ModelError, match=message):
        make()


def counter(seed, rate=0.5, **keywords):
    """M/M/1 as a plain number."""
    env, rng, state = simpy.Environment(), Random(seed), {"number": 0}

    def chain():
        while True:
            total = rate + (state["number"] > 0)
            yield env.timeout(rng.expovariate(total))
            state["number"] += 1 if rng.random() * total < rate else -1

    env.process(chain())
    averages = {"number": lambda: state["number"], "below": lambda: -state["number"]}
    return env, netsim.CycleRecorder(env, lambda: state["number"] == 0, averages, **keywords)


def test_time_averages_cover():
    found = coverage(lambda s: counter(s)[1].run(updates=3_000), {"number": 1, "below": -1}, 60)
    assert all(each.agrees_with(0.93) and each.given > 50 for each in found.values())


def test_running_to_a_precision_and_closing():
    env, recorder = counter(1)
    with recorder:
        result = recorder.run(precision=0.06)
    assert result.converged and abs(result["number"].value - 1) < 2 * result["number"].half_width
    assert result.regeneration == "assumed" and "step" not in vars(env)


def test_a_model_that_stops_starting_afresh_gets_no_interval():
    result = counter(1, rate=1.3)[1].run(updates=5_000)
    assert result["number"].low is None and "hardly ever regenerated" in result.warnings[0]


def lindley(seed, customers, mood=lambda rng, number: 1):
    rng, recorder, wait = Random(seed), netsim.CycleRecorder(float), 0
    for number in range(customers):
        if wait == 0:
            recorder.start_cycle()
        recorder.record("wait", wait)
        wait = max(0, wait + rng.expovariate(mood(rng, number)) - rng.expovariate(0.5))
    return recorder.result()


def test_recorded_values_cover():
    found = coverage(lambda seed: lindley(seed, 2_000), {"wait": 1}, 100)["wait"]
    assert found.agrees_with(0.93) and found.given > 90


def test_state_that_outlasts_the_cycles_is_noticed():
    result = lindley(1, 40_000, mood=lambda rng, number: 1 + number // 8_000 % 2)
    assert result["wait"].low is None and "correlated" in result.warnings[0]
