"""Where a run's streams are simulated: here, in processes of our own, or by an executor."""

import math
import reprlib
import sys
import time
import warnings
from collections.abc import Callable, Collection
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any

from netsim.errors import ModelError, WorkersLost
from netsim.run.processes import Processes, process_count
from netsim.run.settings import Settings

_MOST_RESTARTS = 3
_ROOM_IF_UNKNOWN = 256
_PATIENCE = 60  # Seconds, with a cluster that has no workers.


class Backend:
    """This process alone. Subclasses take tasks, up to `room` at a time."""

    works_here = True
    room = 0

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        raise TypeError("this process alone takes no tasks")

    def check(self) -> None:
        """Called while tasks are out. Raises if they will never come back."""

    def recover(self, loss: BaseException, losses: int) -> None:
        """Make ready to take again the tasks that were out, or raise.

        `losses` counts those since a task last came back.
        """
        raise lost_worker(loss, "restart the executor")

    def losses(self) -> tuple[type[BaseException], ...]:
        """The errors that come from a lost worker, and not from the task itself."""
        return BrokenExecutor, CancelledError

    def dismiss(self, unfinished: Collection[Future[Any]]) -> None:
        """The run is over."""
        for future in unfinished:
            future.cancel()


def lost_worker(cause: object, remedy: str) -> WorkersLost:
    said = " ".join(str(cause).split()).partition(". ")[0] or "its task was called off"
    return WorkersLost(
        f"a stream was lost with its worker ({said}), so the run could not be finished; "
        f"{remedy}, and run again with the same seed"
    )


class _OwnProcesses(Backend):
    def __init__(self, count: int) -> None:
        self.room, self._processes = count, Processes.take(count)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return self._processes.executor.submit(function, *arguments)

    def recover(self, loss: BaseException, losses: int) -> None:
        self._processes.stop()
        self._processes = Processes(self.room)
        if losses > _MOST_RESTARTS:
            raise lost_worker(
                f"it died {losses} times in a row", "use fewer workers in case memory ran out"
            )

    def dismiss(self, unfinished: Collection[Future[Any]]) -> None:
        if unfinished:
            self._processes.stop()
        else:
            self._processes.give_back()


class _Borrowed(Backend):
    """The user's executor, which is never shut down."""

    works_here = False

    def __init__(self, executor: Any) -> None:
        self._executor = executor
        # Tasks that only wait hold memory, and no public attribute says how many can run.
        self.room = 2 * (getattr(executor, "_max_workers", None) or _ROOM_IF_UNKNOWN)

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        try:
            return self._executor.submit(function, *arguments)
        except self.losses():
            raise
        except RuntimeError as error:
            raise ModelError(f"executor takes no work ({error}); give one that is open") from None


class _Cluster(_Borrowed):
    """A Dask client. Dask itself hands a lost worker's tasks to another."""

    def __init__(self, client: Any) -> None:
        if client.asynchronous or client.status != "running":
            raise ModelError("executor must be a Dask Client that is open and not asynchronous")
        super().__init__(client.get_executor(pure=False))
        self._client = client
        self._checked, self._had_workers = -math.inf, time.monotonic()
        self.check()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            try:
                return self._executor.submit(function, *arguments)
            except Exception as error:  # Dask has no one class for a closed connection.
                raise BrokenExecutor(error) from error

    def check(self) -> None:
        now = time.monotonic()
        if now < self._checked + 1:
            return
        try:
            threads = sum(self._client.nthreads().values())
        except (OSError, RuntimeError, AttributeError) as error:
            raise lost_worker("the scheduler is gone", "start it again") from error
        self._checked, self.room = now, 2 * max(threads, 8)
        if threads:
            self._had_workers = now
        elif now > self._had_workers + _PATIENCE:
            raise WorkersLost(
                f"the Dask cluster has had no workers for {_PATIENCE} s, so the run could not be "
                "finished; start some with `dask worker ADDRESS`, and run again"
            )

    def recover(self, loss: BaseException, losses: int) -> None:
        raise lost_worker(loss, "check that the cluster is running, see its logs")

    def losses(self) -> tuple[type[BaseException], ...]:
        from distributed import KilledWorker

        return *super().losses(), KilledWorker


def backend_for(settings: Settings, streams: int) -> Backend:
    executor = settings.executor
    if executor is None:
        count = process_count(settings.workers or 1) if streams > 1 else 0
        return _OwnProcesses(count) if count else Backend()
    if settings.workers is not None:
        raise ModelError("give workers or executor, not both: an executor has workers of its own")
    if "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client):
        return _Cluster(executor)
    if isinstance(executor, type) or not callable(getattr(executor, "submit", None)):
        raise ModelError(
            "executor must be a concurrent.futures.Executor, as in ProcessPoolExecutor(), "
            f"or a Dask Client, as in Client(address), not {reprlib.repr(executor)}"
        )
    return _Borrowed(executor)
