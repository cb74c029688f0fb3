"""A model gives its own test for starting afresh, and the values to average."""

import math
import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import simpy

from netsim.analysis.estimation import interval_options
from netsim.analysis.results import worded
from netsim.errors import ModelError
from netsim.external import diagnostics as doubts
from netsim.external.simpy.hooks import Hook
from netsim.external.simpy.live import Clock, LiveRun, settings_of
from netsim.model.checks import COUNT
from netsim.report.result import Result
from netsim.run.interruption import deferred_interrupt
from netsim.run.stopping import StoppingRule
from netsim.run.study import Report
from netsim.stats.cycle_sums import CycleSums
from netsim.stats.diagnostics import FEWEST_CYCLES, Doubt
from netsim.stats.estimator import Ratios, assess
from netsim.stats.grid import Grid
from netsim.stats.pooling import pooled_cycles

_KEYWORDS = {"precision", "tolerance", "target", "confidence", "lag", "pool", "interval"}
_FULL = 3 * 16_384
_ASSUMPTION = (
    "Assumed, not proven: whenever the model says that it starts afresh, its future does not "
    "depend on its past. The run was tested for trend and dependence."
)
_NEVER = Doubt(
    "the model has hardly ever started afresh",
    "check that no queue keeps growing, or choose a state that it comes back to more often",
)


class CycleRecorder(LiveRun):
    """Cuts a run where the model says that it starts afresh, and averages what it is given.

    A cycle begins whenever `afresh()` turns true, or the model calls `start_cycle`. `averages`
    maps names to functions, whose values are averaged over time. `record` adds a value to a mean
    per item, such as a wait. With an Environment as its `clock`, the functions are asked at the
    end of each instant. With a function that gives the time, call `update` after each change.

    >>> import netsim
    >>> time, stock = 0, 3
    >>> recorder = netsim.CycleRecorder(lambda: time, lambda: stock == 3, {"stock": lambda: stock})
    >>> for time in range(300):
    ...     stock = 3 - time % 3
    ...     recorder.update()
    >>> recorder.result()["stock"].value
    2.0
    """

    def __init__(
        self,
        clock: Clock,
        afresh: Callable[[], object] | None = None,
        averages: Mapping[str, Callable[[], float]] | None = None,
        **keywords: Any,
    ) -> None:
        super().__init__(clock, settings_of(keywords))
        self._asked.allow_only(_KEYWORDS, "a CycleRecorder")
        averages = {} if averages is None else averages
        if afresh is not None and not callable(afresh):
            raise ModelError("afresh must be a function, as in lambda: len(queue) == 0")
        if not isinstance(averages, Mapping) or not all(map(callable, averages.values())):
            raise ModelError(
                'averages must map names to functions, as in {"queue": lambda: len(q)}'
            )
        self._afresh, self._functions = afresh, list(averages.values())
        self._columns = {str(name): index for index, name in enumerate(averages)}
        self._cycle_sums = CycleSums(0, Grid(), self._asked.pool or 1)
        self._was_afresh = False
        self._levels: list[float] = []
        self._updates = 0
        self._since = 0.0
        self._points: list[int] = []
        self._terms: list[float] = []
        """The metric, numerator and denominator of each, in turn."""
        self._ends: list[int] = []
        """The length of `_terms` at each update since the last flush."""
        self._hook = self._env and Hook(self._env, "step", self._listen_to(self._env))

    def update(self) -> None:
        """Ask the test and the functions. Their values count from now to the next update."""
        is_afresh = self._afresh is not None and bool(self._afresh())
        self._advance_to_now(starts_cycle=is_afresh and not self._was_afresh)
        self._was_afresh = is_afresh

    def start_cycle(self) -> None:
        """The model starts afresh now. What it records from here on is in the new cycle."""
        self._advance_to_now(starts_cycle=True)

    def record(self, name: str, value: float) -> None:
        """Add a value to the mean of this name."""
        column = self._columns.setdefault(str(name), len(self._columns))
        if column < len(self._functions):
            raise ModelError(f"{name!r} is averaged over time; record under another name")
        self._terms += column, self._number(name, value), 1
        if len(self._terms) >= 2 * _FULL:
            self._advance_to_now(starts_cycle=False)

    def run(
        self,
        *,
        precision: float | None = None,
        tolerance: float | None = None,
        target: str | Iterable[str] | None = None,
        updates: int | None = None,
    ) -> Result:
        """Run the Environment on, to a precision. `updates` is the cap, or else the length."""
        cap = None if updates is None else COUNT.check("updates", updates)
        return self._run(cap, precision=precision, tolerance=tolerance, target=target)

    def close(self) -> None:
        super().close()
        if self._hook:
            self._hook.remove()

    @property
    def _length(self) -> int:
        return self._updates

    def _listen_to(self, env: simpy.Environment) -> Callable[[], None]:
        original = env.step

        def step() -> None:
            if env.now < env.peek() and not self._closed:
                self.update()
            original()

        return step

    def _advance_to_now(self, starts_cycle: bool) -> None:
        now = self._tick()
        levels = [function() for function in self._functions]
        levels = [self._number(name, x) for name, x in zip(self._columns, levels, strict=False)]
        for column, level in enumerate(self._levels):
            self._terms += column, level * (now - self._since), now - self._since
        self._levels, self._since = levels, now
        self._ends.append(len(self._terms))
        if starts_cycle:
            self._points.append(self._updates)
        self._updates += 1
        if len(self._terms) + len(self._ends) >= _FULL:
            self._flush()

    def _number(self, name: str, value: Any) -> float:
        try:
            if not isinstance(value, str) and math.isfinite(value):
                return float(value)
        except TypeError:
            pass
        raise ModelError(
            f"{name!r} must be a finite number, but at time {self._now():.9g} "
            f"it is {reprlib.repr(value)}"
        )

    def _flush(self) -> None:
        """Add each term to the row of the last update before it."""
        cycle_sums = self._cycle_sums
        with deferred_interrupt():
            terms = np.array(self._terms, float).reshape(-1, 3)
            after = np.searchsorted(self._ends, 3 * np.arange(len(terms)), "right")
            updates = cycle_sums.covered - 1 + after
            cycle_sums.open(self._updates, np.array(self._points, np.int64))
            more = 2 * len(self._columns) - cycle_sums.sums.shape[1]
            cycle_sums.sums = np.pad(cycle_sums.sums, ((0, 0), (0, more)))
            rows = cycle_sums.index["start"].searchsorted(updates, "right") - 1
            rows, terms = rows[rows >= 0], terms[rows >= 0]
            columns = 2 * terms[:, 0].astype(int)
            np.add.at(cycle_sums.sums, (rows, columns), terms[:, 1])
            np.add.at(cycle_sums.sums, (rows, columns + 1), terms[:, 2])
            cycle_sums.settle(max(len(cycle_sums.index) - 1, 0), math.inf)
            self._terms, self._ends, self._points = [], [], []

    def _report(self, refusal: Doubt | None) -> Report:
        if not self._columns:
            raise ModelError("there is nothing to average; give averages, or call record")
        self._flush()
        asked, names = self._asked, list(self._columns)
        goal, cycles = StoppingRule.of(asked, names), pooled_cycles([self._cycle_sums.so_far()])
        ratios = Ratios(names, cycles.sums[:, ::2], cycles.sums[:, 1::2], lowest=-math.inf)
        assessment = assess(ratios, cycles, interval_options(asked, 0, "assumed"))
        doubts.spread(assessment)
        if cycles.count < FEWEST_CYCLES and cycles.unfinished > self._updates / 2:
            refusal = refusal or _NEVER
        if refusal:
            doubts.withhold_all(assessment, refusal)
        result = Result(
            detector="user-defined",
            regeneration="assumed",
            cycles=cycles.count,
            confidence=asked.confidence,
            targets=goal.targets,
            warnings=worded(assessment, "run it for longer", goal.targets),
            estimates=assessment.estimates,
            details={"updates": self._updates, "assumption": _ASSUMPTION, "notes": [_ASSUMPTION]},
            settings=asked.to_dict(),
        )
        misses = goal.misses(result, self._updates, "updates", "the run has")
        result = replace(
            result, converged=goal.is_met(result), warnings=(*result.warnings, *misses)
        )
        return Report(result, assessment.skewed)
