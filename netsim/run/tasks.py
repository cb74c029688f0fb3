"""A task: a few moments of work on one stream, in any process.

The stream's whole state goes out and comes back as bytes. So workers keep nothing, any of them
can take the next task, and a task that is lost can be done again from the same checkpoint.
"""

import pickle
import sys
import time
from collections.abc import Callable, Collection
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any, NamedTuple

import cloudpickle

from netsim.errors import ModelError
from netsim.run.study import Sampler
from netsim.version import build_id

_WORK_PER_LOAD = 10  # A state that is slow to load, as the SimPy engine's is, earns a longer task.
_BUILD = build_id()  # Of the code as it was imported, whatever is installed over it later.


class MissingCode(ModelError):
    module: str | None = None
    """The one that a worker could not import, if that was the cause."""


def packed(thing: Any, with_modules: Collection[str] = ()) -> bytes:
    """Lambdas, and classes from a script, a notebook or these modules, travel with their code."""
    with ExitStack() as registered:
        for name in set(with_modules) - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            registered.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            return cloudpickle.dumps(thing)
        except (pickle.PickleError, TypeError, ValueError, RuntimeError) as error:
            raise ModelError(
                f"the run cannot be sent to a worker ({error}); keep open files, locks and "
                "generators out of detectors, distributions and averages, or run without workers"
            ) from None


def unpacked(data: bytes) -> Any:
    try:
        return pickle.loads(data)
    except (ImportError, AttributeError) as error:
        missing = MissingCode(
            f"a worker lacks code that the run uses ({error}); install the same versions of "
            "netsim and of the libraries that your code imports wherever the workers run"
        )
        missing.module = error.name if isinstance(error, ImportError) else None
        raise missing from None


def can_travel(module: str | None) -> bool:
    """Whether it is the user's own. Libraries are too big to send, or are compiled."""
    if module is None or module not in sys.modules:
        return False
    file = getattr(sys.modules[module], "__file__", None) or ""
    installed = "site-packages" in file or "dist-packages" in file
    return not installed and module.partition(".")[0] not in ("netsim", "detectors")


class Task(NamedTuple):
    state: bytes
    length: int
    is_last: bool
    """Whether the stream will never be asked to go beyond this length."""
    seconds: float


class Checkpoint(NamedTuple):
    state: bytes | None
    """None if the stream has ended for good."""
    summary: bytes
    reached: bool
    """Whether the summary is of the length asked for, and not only of what has been done."""
    position: int


class _Call:
    """Unpickling it runs the task."""

    def __init__(self, task: Task) -> None:
        self._task = task

    def __reduce__(self) -> tuple[Any, ...]:
        return run_task, (_BUILD, *self._task)


def as_call(task: Task) -> tuple[Callable[[bytes], Checkpoint], bytes]:
    """A function and its argument, for an executor.

    Any worker can receive these. So one that lacks this module fails inside the task, which
    `checkpoint_of` can explain, and does not take its executor down.
    """
    return pickle.loads, pickle.dumps(_Call(task))


def checkpoint_of(finished: Future[Checkpoint]) -> Checkpoint:
    try:
        return finished.result()
    except ModuleNotFoundError as error:
        if not __name__.startswith(error.name or "?"):
            raise
        raise _other_version("an older netsim or none", _BUILD) from None


def run_task(build: str, *fields: Any) -> Checkpoint:
    """Every release keeps this function's name and first parameter, to refuse the others."""
    if build != _BUILD:
        raise _other_version(f"netsim {_BUILD}", build)
    state, length, is_last, seconds = Task(*fields)
    started, modules = time.monotonic(), len(sys.modules)
    sampler: Sampler = unpacked(state)
    if len(sys.modules) == modules:  # Time that went on imports will not be spent again.
        seconds = max(seconds, _WORK_PER_LOAD * (time.monotonic() - started))
    end = time.monotonic() + seconds
    while (summary := sampler.advance(length)) is None:
        if time.monotonic() > end:
            return Checkpoint(packed(sampler), packed(sampler.so_far()), False, sampler.position)
    return Checkpoint(None if is_last else packed(sampler), packed(summary), True, sampler.position)


def _other_version(found: str, wanted: str) -> ModelError:
    return ModelError(
        f"a worker has {found}, and this run has netsim {wanted}, so their numbers would not fit "
        "together; install the same netsim wherever the workers run, and restart them and this "
        "program"
    )
