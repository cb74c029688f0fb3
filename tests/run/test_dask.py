import json
import socket
from concurrent.futures import BrokenExecutor

import pytest
from distributed import Client, LocalCluster

import netsim
from detectors import Classic
from netsim.cli import workers
from netsim.run import backends
from tests.run.saboteurs import DiesOnce

LOCAL = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_the_local_result(client, example):
    keywords = {"model": example("clinic"), "precision": 0.02, "streams": 8, "seed": 1}
    assert netsim.simulate(**keywords, executor=client) == netsim.simulate(**keywords)


def test_the_command_takes_a_schedulers_address(client, cli):
    words = ["run", "mm1", "--customers", 20_000, "--seed", 1, "--json"]
    there = cli(*words, "--scheduler", client.scheduler.address)
    assert there.exit_code == 0
    assert json.loads(there.stdout) == json.loads(cli(*words, "--workers", 1).stdout)
    assert client.submit(abs, -1).result() == 1


def test_a_worker_killed_on_the_way_changes_nothing(client, example, tmp_path):
    keywords = {"model": example("mm1"), "precision": 0.03, "streams": 8, "seed": 1}
    before = set(client.nthreads())
    result = netsim.simulate(**keywords, executor=client, detector=DiesOnce(tmp_path / "died"))
    assert before - set(client.nthreads())
    assert result == netsim.simulate(**keywords, detector=Classic())


def test_a_cluster_with_no_workers_fails_the_run(example, monkeypatch):
    monkeypatch.setattr(backends, "_PATIENCE", 0.5)
    with (
        LocalCluster(n_workers=0, **LOCAL) as cluster,
        Client(cluster, set_as_default=False) as client,
        pytest.raises(BrokenExecutor, match="no workers"),
    ):
        netsim.simulate(example("mm1"), customers=100, streams=2, executor=client)


def test_a_scheduler_that_does_not_answer_is_bad_input(cli, monkeypatch):
    monkeypatch.setattr(workers, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        done = cli("run", "mm1", "--scheduler", f"tcp://127.0.0.1:{ours.getsockname()[1]}")
    assert done.exit_code == 2
    assert "cannot reach a Dask scheduler" in done.stderr
