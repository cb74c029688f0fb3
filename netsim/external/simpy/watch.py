"""Observe every Environment that a script makes."""

import itertools
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import wraps
from typing import Any

import simpy

from netsim.analysis.results import build_result
from netsim.errors import ModelError
from netsim.external.simpy.observer import Observer
from netsim.report.result import Result
from netsim.run.settings import Settings


class _Watcher(Observer):
    """Only its Environment keeps it alive, so it learns when the script has dropped that."""

    def __init__(
        self, env: simpy.Environment, settings: Settings, order: int, watch: "Watch"
    ) -> None:
        self.order, self._watch = order, watch
        super().__init__(env, None, settings)
        self._began = env.now

    @property
    def ran(self) -> bool:
        return self.customers > 0 or self._now() != self._began

    def final_result(self) -> Result:
        """A target that this Environment lacks must not cost the whole run."""
        try:
            return self.result()
        except ModelError as error:
            self._asked = replace(self._asked, target=())
            outcome = self._outcome()
            report = outcome.report.plus(warnings=[str(error)])
            return build_result(outcome._replace(report=report, error=error))

    def __del__(self) -> None:
        # The garbage collector may call this anywhere, so the work is left for later.
        if self.order in self._watch.open:
            self._watch.dropped.append(self)


class Watch:
    """Holds a Result for each Environment that is gone, so many replications need little memory."""

    def __init__(self, settings: Settings) -> None:
        Observer(simpy.Environment(), None, settings)  # Bad settings fail before the script runs.
        self._settings, self._orders = settings, itertools.count()
        self.open: dict[int, weakref.ref[_Watcher]] = {}
        self.dropped: list[_Watcher] = []
        self._results: dict[int, Result] = {}
        self._failures: list[ModelError] = []

    @contextmanager
    def every_environment(self) -> Iterator[None]:
        original = simpy.Environment.__init__

        @wraps(original)
        def observed(env: simpy.Environment, *arguments: Any, **keywords: Any) -> None:
            original(env, *arguments, **keywords)
            self._finish_dropped()
            watcher = _Watcher(env, self._settings, next(self._orders), self)
            self.open[watcher.order] = weakref.ref(watcher)

        simpy.Environment.__init__ = observed  # type: ignore[method-assign, assignment]
        try:
            yield
        finally:
            simpy.Environment.__init__ = original  # type: ignore[method-assign]

    def results(self) -> list[Result]:
        """One for each Environment that ran, in the order in which they were made."""
        for watcher in [reference() for reference in list(self.open.values())]:
            if watcher is not None:
                self._finish(watcher)
        self._finish_dropped()
        if self._failures:
            raise self._failures[0]
        return [self._results[order] for order in sorted(self._results)]

    def _finish_dropped(self) -> None:
        while self.dropped:
            self._finish(self.dropped.pop())

    def _finish(self, watcher: _Watcher) -> None:
        self.open.pop(watcher.order, None)
        watcher.close()
        try:
            if watcher.ran:
                self._results[watcher.order] = watcher.final_result()
        except ModelError as error:
            self._failures.append(error)
