"""`netsim watch`."""

import gc
import json
import weakref
from pathlib import Path
from textwrap import dedent

import pytest
import simpy

from netsim.external.simpy.watch import Watch
from netsim.run.settings import Settings

MODEL = """
import random, sys, simpy

def customer(env, res):
    with res.request() as turn:
        yield turn
        yield env.timeout(random.expovariate(1))

def source(env, res, rate=0.5):
    while True:
        yield env.timeout(random.expovariate(rate))
        env.process(customer(env, res))

def replicate(seed, rate=0.5, servers=1, until=2000):
    random.seed(seed)
    env = simpy.Environment()
    counter = simpy.Resource(env, servers)
    env.process(source(env, counter, rate))
    env.run(until)
"""


@pytest.fixture
def watch(cli):
    def run(text, *arguments):
        Path("model.py").write_text(MODEL + dedent(text))
        outcome = cli("watch", "--json", "out.json", "model.py", *arguments)
        return outcome, json.loads(Path("out.json").read_text())

    return run


def test_the_script_runs_as_main_with_its_own_arguments_and_neighbours(watch):
    Path("next_door.py").write_text("SEED = 1")
    script = """
        import os, next_door
        if __name__ == "__main__":
            print(sys.argv, os.path.isabs(__file__))
            os.mkdir("elsewhere"), os.chdir("elsewhere")
            simpy.Environment()
            replicate(next_door.SEED)
    """
    outcome, [result] = watch(script, "--target", "7", "-h")
    assert outcome.exit_code == 0
    assert outcome.stdout.startswith("['model.py', '--target', '7', '-h'] True\n")
    assert "counter.utilization" in outcome.stdout and result["regeneration"] == "assumed"


@pytest.mark.parametrize(
    ("ending", "status", "said"),
    [
        ("sys.exit()", 0, ""),
        ("sys.exit(7)", 7, ""),
        ("sys.exit('no luck')", 1, "no luck"),
        ("raise KeyError('oops')", 1, "KeyError: 'oops'"),
        ("raise KeyboardInterrupt", 130, "KeyboardInterrupt"),
        ("sys.stdout = open('log.txt', 'w')", 0, ""),
    ],
)
def test_the_report_survives_the_way_the_script_ends(watch, ending, status, said):
    outcome, results = watch(f"replicate(1)\n{ending}")
    assert (outcome.exit_code, len(results)) == (status, 1)
    assert said in outcome.stderr and "script.py" not in outcome.stderr
    assert "counter.wait" in outcome.stdout


def test_replications_get_one_table(watch):
    outcome, results = watch("for seed in range(12): replicate(seed)")
    [row] = [line.split() for line in outcome.stdout.splitlines() if line.startswith("sojourn")]
    values = [result["estimates"]["sojourn"]["value"] for result in results]
    assert len(values) == 12 and float(row[1]) == pytest.approx(sum(values) / 12, abs=0.01)
    assert float(row[2]) < float(row[1]) < float(row[4])


def test_the_order_of_first_use_does_not_split_replications(watch):
    script = """
        for seed in range(8):
            random.seed(seed)
            env = simpy.Environment()
            desks = [simpy.Resource(env) for _ in range(2)]
            for desk in desks:
                env.process(source(env, desk))
            env.run(20)
    """
    outcome, results = watch(script)
    assert len({tuple(result["details"]["servers"]) for result in results}) == 2
    assert "8 with the same nodes" in outcome.stdout


@pytest.mark.parametrize(
    ("call", "said"),
    [
        ("replicate(1)", "not independent replications"),
        ("replicate(n, rate=0.1 * n)", "not independent replications"),
        ("replicate(n, until=20)", "none of their own"),
        ("replicate(n, servers=n)", "Environment  customers"),
    ],
)
def test_runs_that_are_no_sound_replications_get_no_common_interval(watch, call, said):
    outcome, _ = watch(f"for n in range(1, 7): {call}")
    assert said in outcome.stdout and "Assumed" not in outcome.stdout


def test_a_mistyped_target_does_not_cost_the_run(cli):
    Path("model.py").write_text(MODEL + "replicate(1)")
    outcome = cli("watch", "--target", "conter.wait", "model.py")
    assert outcome.exit_code == 3 and "did you mean 'counter.wait'" in outcome.stderr
    assert "counter.utilization" in outcome.stdout


@pytest.mark.parametrize("script", ["", "simpy.Environment().run(5)"])
def test_nothing_to_observe(watch, script):
    outcome, _ = watch(script)
    assert outcome.exit_code == 3 and "EventRecorder" in outcome.stderr


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["missing.py"], "cannot read missing.py"),
        (["clinic.toml"], "netsim run clinic.toml"),
        (["--json", "model.py", "model.py"], "what this command reads"),
        (["--json", "-", "model.py"], "standard output is the script's"),
        (["--detector", "best", "model.py"], "unknown detector"),
    ],
)
def test_bad_input_is_refused_before_the_script_runs(cli, words, said):
    Path("model.py").write_text("print('ran')")
    outcome = cli("watch", *words)
    assert (outcome.exit_code, outcome.stdout) == (2, "") and said in outcome.stderr


@pytest.mark.parametrize(
    ("made", "names"),
    [
        ("a, b = make(), make(); both = [a, b]", ["a", "b"]),
        ("both = [make(), make()]", ["both[0]", "both[1]"]),
        ("d = {'lab': make(), 'ward': make()}; both = d.values()", ["lab", "ward"]),
        ("shop = Box(); shop.till = make(); both = {shop.pump, shop.till}", ["pump", "till"]),
        ("x, y = Box(), Box(); both = {x.pump, y.pump}", ["x.pump", "y.pump"]),
        ("s = [Box(), Box()]; both = {b.pump for b in s}", ["s[0].pump", "s[1].pump"]),
        ("s = [Box('n'), Box('e')]; both = {b.pump for b in s}", ["e.pump", "n.pump"]),
        ("env.gate = make(); both = {env.gate}", ["gate"]),
    ],
)
def test_names(watch, made, names):
    script = f"""
        class Box:
            __slots__ = "pump", "till", "name"
            def __init__(self, name=None):
                self.pump, self.name = make(), name
        env = simpy.Environment()
        make = lambda: simpy.Resource(env)
        {made}
        for each in both:
            env.process(source(env, each))
        {"del each" if "{" in made.split(";")[-1] else ""}
        env.run(100)
    """
    _, [result] = watch(script)
    assert sorted(result["details"]["servers"]) == names


def test_an_environment_that_the_script_drops_is_freed_and_still_reported():
    watch, script = Watch(Settings.of()), {}
    with watch.every_environment():
        exec(MODEL + "replicate(1)", script)
        gc.collect()
        first = weakref.ref(watch.dropped[0])
        simpy.Environment()
        gc.collect()
    assert first() is None
    assert [result.converged for result in watch.results()] == [True]
