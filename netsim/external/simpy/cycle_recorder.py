"""A model gives its own test for regeneration, and the values to average."""

import math
import reprlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import simpy

from netsim.analysis.estimation import interval_options
from netsim.errors import ModelError
from netsim.external.diagnostics import without_a_model
from netsim.external.simpy.listeners.hooks import Hook
from netsim.external.simpy.live import Clock, LiveRun, live_keywords
from netsim.external.simpy.runs.single import ENDED, FEWEST_IF_ENDED
from netsim.model.checks import COUNT
from netsim.report.result import Result
from netsim.run.interruption import deferred_interrupt
from netsim.run.keywords import Targets, run_keywords
from netsim.run.settings import Settings
from netsim.run.stopping import Outcome
from netsim.run.study import Report
from netsim.stats.cycle_sums import CycleSums
from netsim.stats.diagnostics import FEWEST_CYCLES
from netsim.stats.estimator import assess
from netsim.stats.findings import Assessment, Effect, Finding
from netsim.stats.grid import Grid
from netsim.stats.intervals import Ratio
from netsim.stats.metric import Metric, MetricSet, column
from netsim.stats.pooling import pooled_cycles

_FULL = 3 * 16_384
_ASSUMPTION = (
    "Assumed, not proven: whenever the model says that it regenerates, its future does not "
    "depend on its past. The run was tested for trend and dependence."
)
_NEVER = Finding(
    "the model has hardly ever regenerated",
    "check that no queue keeps growing, or choose a state that it comes back to more often",
    Effect.WITHHOLD_ALL,
)


@live_keywords("a CycleRecorder")
class CycleRecorder(LiveRun):
    """Cut a run where the model says that it regenerates, and average what it is given.

    With an Environment as the clock, the functions are called at the end of each instant. With a
    function that gives the time, call `update` after each change.

    Parameters
    ----------
    clock : simpy.Environment or callable
        The model's Environment, or a function that gives its time.
    afresh : callable, optional
        A test for a regeneration state. A cycle begins whenever it turns true, or the model calls
        `start_cycle`.
    averages : mapping, optional
        Names for functions of no arguments, whose values are averaged over time.
    {keywords}

    Examples
    --------
    >>> import netsim
    >>> time, stock = 0, 3
    >>> recorder = netsim.CycleRecorder(lambda: time, lambda: stock == 3, {"stock": lambda: stock})
    >>> for time in range(300):
    ...     stock = 3 - time % 3
    ...     recorder.update()
    >>> recorder.result()["stock"].value
    2.0
    """

    _unit = "updates"

    def __init__(
        self,
        clock: Clock,
        afresh: Callable[[], object] | None = None,
        averages: Mapping[str, Callable[[], float]] | None = None,
        *,
        precision: float | None = None,
        tolerance: float | None = None,
        target: Targets = None,
        lag: int | str = "auto",
        pool: int | str = "auto",
        interval: str = "auto",
        confidence: float = 0.95,
    ) -> None:
        super().__init__(clock, Settings.from_arguments({**locals(), "averages": None}))
        averages = {} if averages is None else averages
        if afresh is not None and not callable(afresh):
            raise ModelError("afresh must be a function, as in lambda: len(queue) == 0")
        if not isinstance(averages, Mapping) or not all(map(callable, averages.values())):
            raise ModelError(
                'averages must map names to functions, as in {"queue": lambda: len(q)}'
            )
        self._regenerates, self._functions = afresh, list(averages.values())
        self._columns = {str(name): index for index, name in enumerate(averages)}
        self._cycle_sums = CycleSums(0, Grid(), self._asked.pool or 1)
        self._did_regenerate = False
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
        """Call the test and the functions. Their values count from now to the next update."""
        regenerates = self._regenerates is not None and bool(self._regenerates())
        self._advance_to_now(starts_cycle=regenerates and not self._did_regenerate)
        self._did_regenerate = regenerates

    def start_cycle(self) -> None:
        """Mark a regeneration point. What the model records from here on is in the new cycle."""
        self._advance_to_now(starts_cycle=True)

    def record(self, name: str, value: float) -> None:
        """Add a value to a mean per item, such as a wait.

        Parameters
        ----------
        name : str
            The metric. It is made at its first value.
        value : float
            A finite number.
        """
        place = self._columns.setdefault(str(name), len(self._columns))
        if place < len(self._functions):
            raise ModelError(f"{name!r} is averaged over time; record under another name")
        self._terms += place, self._number(name, value), 1
        if len(self._terms) >= 2 * _FULL:
            self._advance_to_now(starts_cycle=False)

    @run_keywords()
    def run(
        self,
        *,
        precision: float | None = None,
        tolerance: float | None = None,
        target: Targets = None,
        updates: int | None = None,
    ) -> Result:
        """Run the Environment on, to a precision or a length.

        Parameters
        ----------
        {keywords}
        updates : int, optional
            The length, in instants; with a precision, the cap.

        Returns
        -------
        Result
            The estimates from the whole run so far.
        """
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
        for place, level in enumerate(self._levels):
            self._terms += place, level * (now - self._since), now - self._since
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

    def _outcome(self) -> Outcome:
        longer, refusals = "run it for longer", []
        if self._ended:
            longer += ", which needs its arrivals to go on, as the model simply ends"
            refusals = [ENDED] if self._length < FEWEST_IF_ENDED else []
        return Outcome.given(self._report(longer, refusals), self._asked, self._unit, self._length)

    def _report(self, longer: str, refusals: Sequence[Finding]) -> Report:
        if not self._columns:
            raise ModelError("there is nothing to average; give averages, or call record")
        self._flush()
        cycles = pooled_cycles([self._cycle_sums.so_far()])
        metrics = MetricSet(
            Metric(name, None, column(2 * index), column(2 * index + 1), lowest=-math.inf)
            for name, index in self._columns.items()
        )
        options = interval_options(self._asked, 0, "assumed")
        found = assess(metrics, Ratio(*metrics.ratios(cycles.sums)), cycles, options)
        if cycles.count < FEWEST_CYCLES and cycles.unfinished > self._updates / 2:
            refusals = [*refusals, _NEVER]
        findings = [
            *(each.about(metrics.names) for each in refusals),
            *without_a_model(found.findings),
        ]
        return Report(
            assessment=Assessment(found.unchecked, findings),
            longer=longer,
            detector="user-defined",
            regeneration="assumed",
            cycles=cycles.count,
            notes=[_ASSUMPTION],
            details={"updates": self._updates, "assumption": _ASSUMPTION},
            is_seeded=False,
        )
