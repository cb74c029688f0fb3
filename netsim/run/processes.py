"""The worker processes of `workers=`. This module is quick to import, so they can start early.

They are loky's, which neither forks nor runs the user's script again.
"""

import importlib
import multiprocessing
import os
import signal
import sys
import threading
import time
from concurrent.futures import Executor
from pathlib import Path
from typing import Any

_IDLE_SECONDS = 10
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")

_resting: list["Processes"] = []
"""Kept from the last run, so that the next in a sweep or a loop need not wait for a start."""


class Processes:
    """A pool that one run at a time may use."""

    def __init__(self, count: int) -> None:
        import loky

        self.count, self._setting = count, _setting()
        self._pool: Any = loky.ProcessPoolExecutor(
            count,
            timeout=_IDLE_SECONDS,
            initializer=_prepare_worker,
            initargs=(os.getpid(),),
            env={name: "1" for name in _THREAD_LIMITS if name not in os.environ},
        )

    @classmethod
    def take(cls, count: int) -> "Processes":
        try:
            last = _resting.pop()
        except IndexError:
            return cls(count)
        if (last.count, last._setting) == (count, _setting()):
            return last
        last.stop()
        return cls(count)

    @property
    def executor(self) -> Executor:
        return self._pool

    def give_back(self) -> None:
        _resting.append(self)

    def stop(self) -> None:
        self._pool.shutdown(kill_workers=True)


def process_count(workers: int) -> int:
    """How many to start beside this one, which works too."""
    if multiprocessing.current_process().daemon:  # Such a process may have no children.
        return 0
    return min(workers, 2 * (os.cpu_count() or 1)) - 1


def start_early(workers: int) -> None:
    """Let the workers import their libraries while this process imports its own."""
    if count := process_count(workers):
        processes = Processes.take(count)
        processes.executor.submit(int)
        processes.give_back()


def stop_resting() -> None:
    while _resting:
        _resting.pop().stop()


def _setting() -> tuple[Any, ...]:
    """What decides which modules a worker finds."""
    return Path.cwd(), *sys.path


def _prepare_worker(parent: int) -> None:
    # A terminal sends Ctrl-C to every process, and only the parent should answer it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    importlib.import_module("netsim.networks.study")


def _end_with(parent: int) -> None:
    """Leave no orphan if the parent is killed. Windows reports no change of parent."""
    while os.getppid() == parent or os.name == "nt":
        time.sleep(0.5)
    os._exit(1)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_resting.clear)
