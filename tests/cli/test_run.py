import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import netsim

UNSTABLE = """
[nodes.desk]
arrivals = { dist = "exponential", rate = 1 }
service = { dist = "exponential", mean = 2 }
"""


def test_example_is_written_out_and_runs(cli):
    assert "clinic" in cli("examples").stdout
    assert cli("examples", "clinic").exit_code == 0
    done = cli("run", "clinic.toml", "--seed", 1)
    (row,) = [line for line in done.stdout.splitlines() if line.startswith("doctor.utilization")]
    assert done.exit_code == 0 and "warning" not in done.stderr
    assert " to " in row and float(row.split()[-1]) == 0.72


def test_example_never_overwrites(cli):
    Path("mm1.toml").write_text("mine")
    done = cli("examples", "mm1")
    assert done.exit_code == 2 and "exists" in done.stderr
    assert Path("mm1.toml").read_text() == "mine"


def test_json_is_the_result_of_the_same_keywords(cli, example):
    words = "--customers 2e4 --seed 5 --quantiles 0.5,0.9 --tails q.wait=1,2.5 --lag auto --json"
    printed = json.loads(cli("run", "mm1", *words.split()).stdout)
    keywords = {"quantiles": [0.5, 0.9], "tails": {"q.wait": [1, 2.5]}}
    assert (
        printed == netsim.simulate(example("mm1"), customers=20_000, seed=5, **keywords).to_dict()
    )
    assert {"sojourn.p90", "q.wait>1", "q.wait>2.5"} <= printed["estimates"].keys()


@pytest.mark.parametrize("name", ["never_empty", "mesh50"])
def test_classic_where_it_never_fires_exits_3_and_says_why(cli, name):
    done = cli("run", name, "--detector", "classic", "--customers", 20_000, "--json")
    assert done.exit_code == 3 and "empties" in done.stderr and "auto" in done.stderr
    assert json.loads(done.stdout)["estimates"]["sojourn"]["low"] is None


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["unstable.toml"], "'desk' is unstable: its load is 2"),
        (["missing.toml"], "missing.toml"),
        (["mm1", "--customers", "many"], "customers must be"),
        (["mm1", "--cut", "tme"], "did you mean 'time'"),
    ],
)
def test_bad_input_gets_one_message_and_exit_2(cli, words, message):
    Path("unstable.toml").write_text(UNSTABLE)
    done = cli("run", *words)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr and done.stderr.count("\n") == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_long_run_shows_a_bar_and_ctrl_c_prints_what_is_known():
    import os
    import pty

    screen, terminal = pty.openpty()
    words = [sys.executable, "-m", "netsim", "run", "mm1", "--customers", "1e12", "--json"]
    with subprocess.Popen(
        words,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: (signal.signal(signal.SIGINT, signal.SIG_DFL), signal.alarm(200)),
    ) as process:
        os.close(terminal)
        shown = b""
        while shown.count(b"of 1,000,000,000,000") < 10:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        printed = json.loads(process.stdout.read())
    os.close(screen)
    assert process.returncode == 3 and "interrupted" in printed["warnings"][-1]
    assert printed["estimates"]["sojourn"]["value"] == pytest.approx(4, rel=0.3)
    assert printed["estimates"]["sojourn"]["low"] is not None


def test_help_imports_nothing_slow():
    script = (
        "import sys; from netsim.cli.main import main; main(['--help'], standalone_mode=False);"
        "sys.exit(bool({'numpy', 'numba', 'pandas', 'pydantic'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True).returncode == 0


def rows_of(table):
    return [line.split()[0] for line in table.split("\n\n")[1].splitlines()[2:]]


def test_the_table_is_short_unless_all_is_asked_for(cli):
    words = ["run", "mm3_loss", "--customers", 5_000, "--seed", 1, "--tails", "q.sojourn=2"]
    network = ["sojourn", "number", "throughput", "loss"]
    asked = ["q.wait", "q.loss", "q.queue", "q.utilization", "q.sojourn>2"]
    assert rows_of(cli(*words, "--target", "q.queue").stdout) == network + asked
    assert "q.loss" not in rows_of(
        cli(*words, "--set", "q.capacity=none", "--set", "q.servers=9").stdout
    )
    assert rows_of(cli(*words, "--all").stdout) == list(
        json.loads(cli(*words, "--json").stdout)["estimates"]
    )
