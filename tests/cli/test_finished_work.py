"""Whatever goes wrong late, the command delivers what is done and names what failed."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import netsim
from netsim import simulation
from netsim.simulation import run as run_one

SWEEP = ["sweep", "mm1", "q.servers=1,2,3", "--customers", "3000", "--seed", "1"]
on_linux = pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")


def command(folder, *words, **streams):
    words = [sys.executable, "-m", "netsim", *words]
    return subprocess.run(words, cwd=folder, stderr=subprocess.PIPE, text=True, **streams)


def test_a_sweep_goes_on_past_a_run_that_fails(cli, monkeypatch):
    def run(model, *rest):
        if model.nodes["q"].servers == 2:
            raise MemoryError
        return run_one(model, *rest)

    monkeypatch.setattr("netsim.experiments.sweep.run", run)
    done = cli(*SWEEP, "--json", "--csv", "out.csv")
    printed = json.loads(done.stdout)
    assert [each["values"]["q.servers"] for each in printed["runs"]] == [1, 3]
    assert done.exit_code == 2 and "q.servers=2 failed: memory ran out" in done.stderr
    assert "3,q.wait," in Path("out.csv").read_text()


def test_a_sweep_writes_its_file_although_nobody_reads_its_table(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    done = command(tmp_path, *SWEEP, "--csv", "out.csv", stdout=writing)
    os.close(writing)
    assert "3,q.wait," in (tmp_path / "out.csv").read_text() and "Traceback" not in done.stderr


@on_linux
def test_a_full_disk_is_one_message_and_the_other_files_are_written(tmp_path):
    with Path("/dev/full").open("w") as full:
        done = command(
            tmp_path, "run", "mm1", "--customers", "3000", "--save", "a.json", stdout=full
        )
    assert (
        done.returncode == 2 and "Traceback" not in done.stderr and "standard output" in done.stderr
    )
    assert netsim.load_result(tmp_path / "a.json").customers == 3000


def test_a_lack_of_memory_is_one_message(cli, monkeypatch):
    def run(*_):
        raise MemoryError

    monkeypatch.setattr(simulation, "run", run)
    done = cli("run", "mm1")
    assert done.exit_code == 1 and "memory ran out" in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_is_answered_and_the_result_so_far_is_saved(cli, monkeypatch, number):
    def run(model, settings, progress):
        def signal_once(done, length):
            if done > 50_000 and not sent:
                sent.append(number)
                signal.raise_signal(number)

        return run_one(model, settings, signal_once)

    sent = []
    monkeypatch.setattr(simulation, "run", run)
    done = cli("run", "mm1", "--customers", 1e9, "--save", "so_far.json")
    assert done.exit_code == 3 and "Finishing with what is known" in done.stderr
    assert 50_000 < netsim.load_result("so_far.json").customers < 1e6
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL
