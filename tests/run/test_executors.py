import os
import signal
import subprocess
import sys
import threading
import types
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor

import loky
import pytest

import netsim
from detectors import Classic
from netsim.run import backends, streams, tasks
from netsim.run.settings import Settings
from netsim.simulation import run
from tests.run.saboteurs import AlwaysDies, DiesOnce, Objects


class LastFirst(Executor):
    """Holds tasks until it has four, and then finishes them in the reverse order."""

    def __init__(self):
        self.held = []

    def submit(self, function, *arguments):
        self.held.append((future := Future(), function, arguments))
        if len(self.held) == 4:
            while self.held:
                waiting, task, given = self.held.pop()
                waiting.set_result(task(*given))
        return future


@pytest.fixture
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("clinic", {"customers": 30_001, "quantiles": [0.9]}),
        ("clinic", {"precision": 0.03, "detector": "quasi-weak"}),
        ("mm1", {"customers": 9_000, "averages": {"long": lambda number: number["q"] > 5}}),
        ("brownian_buffer", {"precision": 0.03}),
        ("fbm_sources", {"precision": 0.05}),
    ],
)
def test_the_result_is_the_same_wherever_the_streams_run(example, threads, name, keywords):
    keywords = {"model": example(name), "seed": 3, "streams": 4, **keywords}
    alone = netsim.simulate(**keywords)
    assert alone.converged
    assert netsim.simulate(**keywords, executor=threads) == alone
    assert netsim.simulate(**keywords, workers=2) == alone


def test_the_order_of_finishing_does_not_matter(example):
    keywords = {"model": example("mm1"), "customers": 8_000, "streams": 8, "seed": 1}
    assert netsim.simulate(**keywords, executor=LastFirst()) == netsim.simulate(**keywords)


@pytest.mark.parametrize(("engine", "customers"), [("compiled", 300_000), ("simpy", 30_000)])
def test_a_stream_may_change_hands_at_any_step(example, threads, monkeypatch, engine, customers):
    monkeypatch.setattr(streams, "_LONGEST_TASK", 0)
    keywords = {"customers": customers, "streams": 2, "seed": 1, "engine": engine}
    alone = netsim.simulate(example("mm1"), **keywords)
    assert netsim.simulate(example("mm1"), **keywords, executor=threads) == alone


def test_workers_bring_a_fixed_number_of_streams_which_the_result_records(example, threads):
    keywords = {"model": example("mm1"), "customers": 20_000, "seed": 1}
    one = netsim.simulate(**keywords, workers=1)
    assert one == netsim.simulate(**keywords, executor=threads)
    assert one == netsim.simulate(**keywords, streams=one.settings["streams"])
    assert one["sojourn"] != netsim.simulate(**keywords)["sojourn"]
    assert one.customers == 20_000


def test_more_streams_than_customers_give_no_interval(example):
    result = netsim.simulate(example("clinic"), customers=5, streams=64, seed=1)
    assert result["sojourn"].low is None


def test_a_lost_process_of_our_own_is_replaced(example, tmp_path):
    keywords = {"model": example("mm1"), "customers": 20_000, "streams": 4, "seed": 1}
    result = netsim.simulate(**keywords, workers=2, detector=DiesOnce(tmp_path / "died"))
    assert (tmp_path / "died").exists()
    assert result.estimates == netsim.simulate(**keywords, detector=Classic()).estimates


def test_a_module_that_workers_cannot_import_is_sent_to_them(example, monkeypatch):
    module = types.ModuleType("only_here")
    monkeypatch.setitem(sys.modules, "only_here", module)
    exec("import detectors\nclass Mine(detectors.Classic): pass", vars(module))
    keywords = {"model": example("mm1"), "precision": 0.05, "seed": 1, "detector": module.Mine()}
    assert netsim.simulate(**keywords, workers=2) == netsim.simulate(**keywords, workers=1)


def test_an_error_in_a_worker_reaches_the_caller(example):
    with pytest.raises(netsim.ModelError, match="the worker objects"):
        netsim.simulate(example("mm1"), customers=2_000, workers=2, detector=Objects())


def test_a_stream_that_keeps_killing_its_process_fails_the_run(example, monkeypatch):
    monkeypatch.setattr(backends, "_MOST_RESTARTS", 0)
    monkeypatch.setattr(backends._OwnProcesses, "works_here", False)
    with pytest.raises(BrokenExecutor, match="fewer workers"):
        netsim.simulate(example("mm1"), customers=2_000, workers=2, detector=AlwaysDies())


def test_a_broken_executor_fails_the_run(example):
    with (
        loky.ProcessPoolExecutor(1) as pool,
        pytest.raises(BrokenExecutor, match="could not be finished"),
    ):
        netsim.simulate(example("mm1"), customers=2_000, executor=pool, detector=AlwaysDies())


@pytest.mark.parametrize("shared", [False, True])
def test_ctrl_c_gives_the_result_so_far_and_leaves_the_executor_open(example, threads, shared):
    def press_ctrl_c(done, length):
        if done > 100_000:
            signal.raise_signal(signal.SIGINT)

    where = {"executor": threads} if shared else {}
    settings = Settings.of(customers=32 * 30_000, streams=32, seed=1, detector="batch", **where)
    with pytest.raises(netsim.Interrupted) as caught:
        run(example("mm1"), settings, press_ctrl_c)
    result = caught.value.result
    assert 100_000 < result.customers < settings.customers
    assert abs(result["sojourn"].value - 4) < 3 * result["sojourn"].half_width
    assert not result.converged
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    assert threads.submit(os.getpid).result() == os.getpid()


def test_a_script_needs_no_main_guard_and_may_define_its_detector(tmp_path):
    (tmp_path / "script.py").write_text(
        "import detectors, netsim\n"
        "class Mine(detectors.Classic): pass\n"
        "print('started')\n"
        "queue = netsim.load(netsim.examples.path('mm1'))\n"
        "print(netsim.simulate(queue, customers=9000, workers=2, detector=Mine()).converged)\n"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.stdout.split(), done.stderr) == ([b"started", b"True"], b"")


def test_what_cannot_work_is_refused(example, threads):
    def refusal(**keywords):
        with pytest.raises(netsim.ModelError) as caught:
            netsim.simulate(example("mm1"), customers=1_000, **keywords)
        return str(caught.value)

    assert "not both" in refusal(workers=2, executor=threads)
    assert "Dask Client" in refusal(executor="tcp://127.0.0.1:8786")
    assert "ProcessPoolExecutor()" in refusal(executor=ThreadPoolExecutor)
    locked = Classic()
    locked.lock = threading.Lock()
    assert "cannot be sent" in refusal(executor=threads, streams=1, detector=locked)
    threads.shutdown()
    assert "open" in refusal(executor=threads)


def test_a_worker_with_other_code_is_refused(example, monkeypatch):
    monkeypatch.setattr(tasks, "_BUILD", "0.0.1 (source 0)")
    monkeypatch.setattr(backends._OwnProcesses, "works_here", False)
    with pytest.raises(
        netsim.ModelError, match=r"a worker has netsim .* this run has netsim 0.0.1"
    ):
        netsim.simulate(example("mm1"), customers=2_000, workers=2)


class BreaksLater(Executor):
    def __init__(self, tasks):
        self.left = tasks

    def submit(self, function, *arguments):
        future, self.left = Future(), self.left - 1
        if self.left < 0:
            future.set_exception(BrokenExecutor("the cluster is gone"))
        else:
            future.set_result(function(*arguments))
        return future


def test_what_was_done_survives_the_loss_of_the_workers(example):
    with pytest.raises(BrokenExecutor, match="cluster is gone") as caught:
        netsim.simulate(
            example("mm1"), customers=80_000, streams=8, executor=BreaksLater(3), seed=1
        )
    result = caught.value.result
    assert result.customers == 30_000 and not result.converged
    assert result["sojourn"].low is not None and "lost its workers" in result.warnings[-1]
