"""`netsim watch`."""

import gc
import json
import os
import weakref
from pathlib import Path
from textwrap import dedent

import pytest
import simpy

from detectors.events import RENEGE
from netsim.external.simpy.watch import Watch, WatchOptions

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


@pytest.fixture
def study(cli):
    def run(text, *options):
        Path("model.py").write_text(MODEL + dedent(text))
        outcome = cli("watch", "--summary", "out.json", *options, "model.py")
        return outcome, json.loads(Path("out.json").read_text())

    return run


def test_replications_get_an_interval_across_runs_and_pictures(study):
    options = ["--json", "each.json", "--plot", "runs.svg", "--bins", 2, "--warm-up", 20]
    outcome, [result] = study("for seed in range(6): replicate(seed, until=200)", *options)
    own = [
        each["estimates"]["number"]["value"] for each in json.loads(Path("each.json").read_text())
    ]
    number = result["estimates"]["number"]
    assert number["low"] < number["value"] == pytest.approx(sum(own) / 6) and outcome.exit_code == 0
    assert (result["regime"], result["replications"]) == ("finite", 6)
    assert "counter.wait@110" in outcome.stdout and "needs about" in outcome.stdout
    assert "counter.queue" in Path("runs.svg").read_text()


@pytest.mark.parametrize(
    ("loop", "labels"),
    [
        ("for n in range(6): replicate(n, until=50)", [{}]),
        (
            "for n in range(6): replicate(n, 0.2 + n % 2 / 4, 1, 50)",
            [{"rate": 0.2}, {"rate": 0.45}],
        ),
        ("for n in (1, 2): replicate(n, servers=n, until=50)", [{"servers": 1}, {"servers": 2}]),
        ("for n in (1, 2): replicate(n, until=50 * n)", [{"until": 50}, {"until": 100}]),
        (
            "for rate in 0.2, 0.4:\n for s in 42, 123, 456: replicate(s, rate, 1, 50)",
            [{"rate": 0.2}, {"rate": 0.4}],
        ),
        (
            "def day(s):\n rng = random.Random(s); replicate(None, until=50)\n"
            "for s in 42, 123, 456: day(s)",
            [{}],
        ),
        ("def day(n, verbose): replicate(n, until=50)\nfor n in 0, 1, 2: day(n, n == 0)", [{}]),
        ("for n in range(6):\n last = random.random(); replicate(n, until=50)", [{}]),
        (
            "class g: pass\nfor g.pace in 0.5, 0.7:\n for _ in 1, 2: replicate(None, until=50)",
            [{"pace": 0.5}, {"pace": 0.7}],
        ),
    ],
)
def test_scenarios_are_labelled_by_what_differs(study, loop, labels):
    outcome, results = study(loop)
    assert [result["details"]["scenario"] for result in results] == labels
    assert ("2 scenarios" in outcome.stdout) == (len(labels) == 2)


def test_runs_of_other_code_or_of_more_machines_are_not_pooled(study):
    again = MODEL[MODEL.index("def customer") : MODEL.index("def source")].replace("(1)", "(2)")
    assert len(study(f"replicate(1, until=50)\n{again}replicate(2, until=50)")[1]) == 2
    script = """
        for n in range(1, 4):
            env = simpy.Environment()
            fitter = simpy.Resource(env)
            for _ in range(n):
                env.process(source(env, fitter))
            env.run(50)
    """
    assert [result["details"]["runs"] for result in study(script)[1]] == [1, 1, 1]


def test_the_scripts_own_warm_up_is_pointed_out(study):
    script = "WARM_UP = 20\nreplicate(1, until=50)"
    assert "--warm-up 20" in study(script)[0].stdout
    assert "WARM_UP" not in study(script, "--warm-up", 20)[0].stdout


def test_scenarios_that_cannot_be_told_apart_get_no_common_interval(study):
    script = "for n in range(12): replicate(n, rate=0.2 + n // 6 / 2, until=400)"
    outcome, [result] = study(script, "--scenario", "none")
    assert result["estimates"]["sojourn"]["low"] is None and "--scenario" in outcome.stderr
    assert len(study(script, "--scenario", "rate")[1]) == 2


def test_runs_with_one_seed_count_once(study):
    outcome, [result] = study("for _ in range(6): replicate(1, until=50)")
    assert result["estimates"]["sojourn"]["low"] is None and "5 of the 6 runs" in outcome.stderr


def test_a_few_long_runs_keep_the_steady_state_interval(study):
    _, [result] = study("for seed in range(2): replicate(seed, until=4000)")
    sojourn = result["estimates"]["sojourn"]
    assert (
        result["regime"] == "steady"
        and abs(sojourn["value"] - 2) < sojourn["high"] - sojourn["low"]
    )


def test_a_slow_start_is_shown_with_a_warm_up_that_hides_it(study):
    script = "for seed in range(10): replicate(seed, rate=30, servers=99, until=15)"
    warm_up = study(script)[1][0]["details"]["start"]["warm_up"]
    assert 3 < warm_up < 9 and "does not show" in study(script, "--warm-up", warm_up)[0].stdout


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_runs_in_other_processes_are_collected(study, method):
    script = f"""
        import multiprocessing
        if __name__ == "__main__":
            with multiprocessing.get_context({method!r}).Pool(1) as pool:
                pool.starmap(replicate, [(seed, 0.5, 1, 100) for seed in range(5)])
    """
    assert [result["replications"] for result in study(script)[1]] == [5]


def test_a_notebook_runs_without_its_magics(cli):
    cells = [
        "%matplotlib inline\n!ls",
        MODEL,
        "%%time\nx = (7\n% 4)\n%time replicate(x)\ndisplay(x)",
    ]
    cells = [{"cell_type": "code", "source": cell.splitlines(True)} for cell in cells]
    Path("model.ipynb").write_text(json.dumps({"cells": cells}))
    outcome = cli("watch", "model.ipynb")
    assert outcome.stdout.startswith("3\n") and "counter.wait" in outcome.stdout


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


def test_an_environment_that_the_script_drops_is_freed_and_its_closing_is_not_reneging(tmp_path):
    watch, script = Watch(WatchOptions(str(tmp_path), "auto", (), os.getpid())), {}
    with watch.every_environment():
        exec(MODEL + "replicate(1, rate=2, until=50)", script)
        gc.collect()
        first = weakref.ref(watch.dropped[0])
        simpy.Environment()
        gc.collect()
    assert first() is None
    [run], _ = watch.recordings()
    assert run.entries.total() > 80 and not run.nodes[0].kinds & RENEGE
