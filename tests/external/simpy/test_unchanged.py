"""Observing changes nothing in a model, and leaves nothing behind."""

import random
from itertools import count

import numpy as np
import pytest
import simpy
from simpy.resources import base, resource

import netsim
from netsim.external.simpy.listeners import customers


def busy_model(env, log):
    """Ties, pre-emption, reneging, children and two resources at once, on the global generators."""
    crane, dock = simpy.PreemptiveResource(env, 2), simpy.Resource(env, 4)

    def lift(ship):
        try:
            with crane.request(priority=random.randrange(3)) as turn:
                yield turn
                yield env.timeout(random.randrange(4))
        except simpy.Interrupt:
            log.append((env.now, ship, "pre-empted"))

    def call(ship):
        with dock.request() as berth:
            if berth in (yield berth | env.timeout(random.randrange(4))):
                yield env.process(lift(ship)) & env.process(lift(ship))
            log.append((env.now, ship, dock.count, len(dock.queue), np.random.rand()))  # noqa: NPY002

    def source():
        for ship in count():
            yield env.timeout(random.randrange(4))
            env.process(call(ship))

    env.process(source())
    return crane, dock


def history(observe):
    random.seed(1)
    np.random.seed(1)  # noqa: NPY002
    env, log = simpy.Environment(), []
    busy_model(env, log)
    observer = netsim.observe(env, quantiles=[0.9]) if observe else None
    for step in range(30_000):
        log.append((*env._queue[0][:3], type(env._queue[0][3])))
        env.step()
        if observer and step % 10_000 == 0:
            observer.result()
    assert not observer or observer.result()["crane.wait"].low > 0
    return log, random.random(), np.random.rand()  # noqa: NPY002


def test_the_same_output_event_order_and_draws(monkeypatch):
    monkeypatch.setattr(customers, "FULL", 4_000)
    monkeypatch.setattr("netsim.external.run._STRETCH_ROWS", 4_000)
    assert history(observe=True) == history(observe=False)


def classes():
    modules = (simpy.core, simpy.events, base, resource)
    return {c: dict(vars(c)) for m in modules for c in vars(m).values() if isinstance(c, type)}


def test_no_class_is_patched_and_closing_takes_the_hooks_off():
    env, before = simpy.Environment(), classes()
    things = [env, *busy_model(env, [])]
    names = [set(vars(thing)) for thing in things]
    with netsim.observe(env) as observer:
        while not things[2].queue:
            env.step()
        assert classes() == before
        result = observer.result()
    assert [set(vars(thing)) for thing in things] == names
    assert not any("cancel" in vars(request) for request in things[2].queue)
    env.run(env.now + 100)
    assert observer.result() == result


def test_watch_restores_simpy_even_if_the_script_fails(cli, tmp_path):
    before = classes()
    (tmp_path / "model.py").write_text("import simpy\nsimpy.Environment()\n1 / 0")
    assert cli("watch", "model.py").exit_code == 1
    assert classes() == before


def test_a_bad_setting_does_not_disturb_the_model_and_shows_in_the_result(monkeypatch):
    monkeypatch.setattr(customers, "FULL", 400)
    monkeypatch.setattr("netsim.external.run._STRETCH_ROWS", 200)
    env = simpy.Environment()
    busy_model(env, [])
    observer = netsim.observe(env, tails={"dok.wait": [1]})
    env.run(500)
    with pytest.raises(netsim.ModelError, match=r"did you mean 'dock\.wait'"):
        observer.result()
