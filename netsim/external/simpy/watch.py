"""Record every Environment that a script runs, in its own process and in those that it starts."""

import atexit
import itertools
import os
import pickle
import time
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import wraps
from multiprocessing.util import Finalize
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import simpy

from netsim.errors import ModelError
from netsim.external.simpy.listeners.variables import changed_since, circumstances
from netsim.external.simpy.observer import Observer
from netsim.external.simpy.runs.reading import Choices
from netsim.external.simpy.runs.trace import Circumstances, Recording, as_number
from netsim.run.settings import Settings

_MOST_STAGES = 3  # Calls of `run`, as for a warm-up. With more, the script steps through the run.


class WatchOptions(NamedTuple):
    """All that a process needs in order to watch."""

    folder: str
    """Where each run is saved."""
    classes: str
    scenario: tuple[str, ...]
    reporter: int
    """The process that collects them."""


class _Watcher(Observer):
    """Only its Environment keeps it alive, so it learns when the script has dropped that."""

    def __init__(self, env: simpy.Environment, watch: "Watch") -> None:
        self.name, self._watch, self._stages = watch.new_name(), watch, 0
        self._pid = os.getpid()
        self._stopped: tuple[Any, int] | None = None
        options = watch.options
        super().__init__(env, None, Settings(seed=0), Choices(options.classes), options.folder)
        self._circumstances = Circumstances(time.time_ns())
        assert self._tap is not None
        self._tap.on_first_process = self._on_first_process
        if self._pid != options.reporter:
            Path(options.folder, f"{self.name}.begun").touch()

    @contextmanager
    def running(self, env: simpy.Environment, until: Any) -> Iterator[None]:
        self._stages += 1
        if self._stages == 1:
            self._circumstances = circumstances(env, self._watch.options.scenario)
        known = self._circumstances
        assert known is not None
        try:
            yield
        finally:
            self._stopped = env.now, self._trace.last_row
            is_timed = isinstance(until, Real) and self._stages <= _MOST_STAGES
            with suppress(ModelError):  # The report will say that its times are no numbers.
                known.until = as_number(env.now) if is_timed else None
            if self._stages <= _MOST_STAGES:
                known.changed |= changed_since(known)
            if os.getpid() != self._watch.options.reporter:  # A pool may kill its workers.
                self.save()

    def _on_first_process(self) -> None:
        """For a script that calls `step` itself."""
        if not self._stages and self._env is not None:
            self._circumstances = circumstances(self._env, self._watch.options.scenario)

    def save(self) -> None:
        """This runs inside the script, which must not feel a failure."""
        path = Path(self._watch.options.folder, f"{self.name}.run")
        found: Recording | ModelError | None
        try:
            found = self._recording()
            found.spool.spill()
            found = found if found.rows or found.closes != found.opens else None
        except ModelError as error:
            found = error
        try:
            path.with_suffix(".part").write_bytes(pickle.dumps(found))
            path.with_suffix(".part").replace(path)
        except OSError as error:
            self._watch.failure = ModelError(f"cannot write to {path.parent}: {error.strerror}")

    def finish(self) -> None:
        # Python closes a dropped model's processes, which then cancel and release what they had.
        if self._stopped and self._env is not None and self._env.now == self._stopped[0]:
            self._trace.forget_after(self._stopped[1])
        self.close()
        if self._pid == os.getpid():  # Otherwise it came along with a fork.
            self.save()

    def __del__(self) -> None:
        # The garbage collector may call this anywhere, so the work is left for later.
        if self._watch.open.pop(self.name, None) is not None:
            self._watch.dropped.append(self)


class Watch:
    """A run goes to a file when its Environment is gone, so many replications need no memory."""

    def __init__(self, options: WatchOptions) -> None:
        self.options, self._numbers = options, itertools.count()
        self.open: dict[str, weakref.ref[_Watcher]] = {}
        self.dropped: list[_Watcher] = []
        self.failure: ModelError | None = None
        self._by_env: weakref.WeakValueDictionary[int, _Watcher] = weakref.WeakValueDictionary()
        self._finishes_in = options.reporter

    def new_name(self) -> str:
        return f"{os.getpid()}-{time.time_ns()}-{next(self._numbers)}"

    @contextmanager
    def every_environment(self) -> Iterator[None]:
        kind: Any = simpy.Environment
        create, run = kind.__init__, kind.run

        @wraps(create)
        def observed(env: simpy.Environment, *arguments: Any, **keywords: Any) -> None:
            create(env, *arguments, **keywords)
            self._begin(env)

        @wraps(run)
        def timed(env: simpy.Environment, until: Any = None) -> Any:
            watcher = self._by_env.get(id(env)) or self._begin(env)  # A copy is not created.
            with watcher.running(env, until):
                return run(env, until)

        kind.__init__, kind.run = observed, timed
        try:
            yield
        finally:
            kind.__init__, kind.run = create, run

    def finish(self) -> None:
        for reference in list(self.open.values()):
            if (watcher := reference()) is not None:
                self.open.pop(watcher.name, None)
                watcher.finish()
        self._finish_dropped()

    def recordings(self) -> tuple[list[Recording], int]:
        """In the order in which they ran; and how many others were lost with their processes."""
        self.finish()
        folder = Path(self.options.folder)
        found = {path.stem: pickle.loads(path.read_bytes()) for path in folder.glob("*.run")}
        for failure in (self.failure, *found.values()):
            if isinstance(failure, ModelError):
                raise failure
        lost = sum(path.stem not in found for path in folder.glob("*.begun"))
        return sorted(filter(None, found.values()), key=lambda run: run.circumstances.order), lost

    def _begin(self, env: simpy.Environment) -> _Watcher:
        if self._finishes_in != os.getpid():
            self._finishes_in = os.getpid()
            atexit.register(self.finish)
            Finalize(None, self.finish, exitpriority=0)  # A worker leaves without `atexit`.
        self._finish_dropped()
        watcher = self._by_env[id(env)] = _Watcher(env, self)
        self.open[watcher.name] = weakref.ref(watcher)
        return watcher

    def _finish_dropped(self) -> None:
        while self.dropped:
            self.dropped.pop().finish()
