"""What all ways into a running external model share: results at any time, and running on."""

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import simpy
from simpy.core import EmptySchedule

from netsim.analysis.results import build_result, finished
from netsim.analysis.selection import make_detector
from netsim.errors import ModelError
from netsim.external.simpy.runs.outcomes import outcome_of
from netsim.external.simpy.runs.reading import Choices
from netsim.external.simpy.runs.trace import Recording, Trace
from netsim.report.result import Result
from netsim.run.interruption import deferred_interrupt
from netsim.run.keywords import Targets, run_keywords
from netsim.run.settings import DEFAULT_PRECISION, Settings
from netsim.run.stopping import Outcome, run_in_stages
from netsim.signatures import Public

Clock = simpy.Environment | Callable[[], float]

_FIRST_STAGE, _DEFAULT_CAP = 10_000, 1_000_000
_STEPS_AT_ONCE, _MOST_IDLE_STEPS = 64, 5_000_000
_STAGES_OF_GROWTH = 3  # A queue that only warms up slowly has stopped growing by then.


def live_keywords(what: str, **refusals: str) -> Callable[[Public], Public]:
    """`run_keywords` for a model that has its own random numbers."""
    seed = "seed does not apply, as the model draws its own random numbers"
    return run_keywords(what, None, seed=seed, **refusals)


customer_keywords = live_keywords(
    "a run that netsim does not simulate itself",
    customers="the model decides how long it runs; give customers to .run()",
)


class LiveRun(ABC):
    """`clock` is the model's Environment, or a function that gives its time."""

    _unit: str

    def __init__(self, clock: Clock, settings: Settings) -> None:
        if not isinstance(clock, simpy.Environment) and not callable(clock):
            raise ModelError(
                "the clock must be a simpy.Environment, or a function that gives the model's "
                f"time, not {reprlib.repr(clock)}"
            )
        self._env = clock if isinstance(clock, simpy.Environment) else None
        self._now: Callable[[], float] = clock if callable(clock) else lambda: clock.now
        self._asked = settings
        self._closed = self._had_ended = False
        self._time = -math.inf

    def result(self) -> Result:
        """Return the estimates so far. The model may go on afterwards."""
        return build_result(self._outcome())

    def close(self) -> None:
        """Stop listening, and take every hook off the model. `result` still works."""
        self._had_ended, self._closed = self._ended, True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    @abstractmethod
    def _length(self) -> int:
        """How far the run is, in the unit of its cap."""

    @abstractmethod
    def _outcome(self) -> Outcome:
        """Of the run so far."""

    @property
    def _ended(self) -> bool:
        if self._closed or self._env is None:
            return self._had_ended
        # `run(until=...)` leaves its own event behind, which nobody waits for.
        awaited = any(event.callbacks for *_, event in self._env._queue)
        return not awaited and self._env.active_process is None

    def _tick(self) -> float:
        """The time of something that the model reports."""
        if self._closed:
            raise ModelError("this recorder has been closed, and takes nothing more")
        now = self._now()
        try:
            if self._time <= now < math.inf:
                self._time = now
                return now
        except TypeError:
            pass
        before = "" if math.isinf(self._time) else f" after {self._time}"
        raise ModelError(f"the clock gave {now!r}{before}; it must give numbers that never go back")

    def _run(self, cap: int | None, **asked_for: Any) -> Result:
        if self._env is None or self._closed:
            raise ModelError("run needs a simpy.Environment that is still being listened to")
        given = Settings.of(**asked_for).given
        if given.keys() & {"precision", "tolerance"}:
            given = {"precision": None, "tolerance": None, **given}
        asked = replace(self._asked, **given)
        if cap is None and not asked.asks_for_width:
            asked = replace(asked, precision=DEFAULT_PRECISION)
        earlier, self._asked, cap = self._asked, asked, cap or self._length + _DEFAULT_CAP
        env, stages_of_growth = self._env, 0

        def stage(length: int) -> Outcome:
            nonlocal stages_of_growth
            reached, outcome = self._advance(env, length), self._outcome()
            stages_of_growth = (stages_of_growth + 1) * outcome.report.details.get("grows", False)
            return outcome._replace(is_final=not reached or stages_of_growth == _STAGES_OF_GROWTH)

        try:
            outcome = run_in_stages(
                stage, min(_FIRST_STAGE, cap) if asked.asks_for_width else cap, cap
            )
        except ModelError:
            self._asked = earlier  # A mistyped target must not cost the run.
            raise
        except KeyboardInterrupt as interruption:
            outcome = self._outcome().cut_short(interruption)
        if isinstance(outcome.error, ModelError):  # A target has no value, as a warning says.
            return build_result(outcome)
        return finished(outcome)

    def _advance(self, env: simpy.Environment, length: int) -> bool:
        """False if the model ends first, or goes on with nothing to observe."""
        idle, step = 0, env.step
        with deferred_interrupt() as allow_interrupt:
            while (before := self._length) < length and idle < _MOST_IDLE_STEPS:
                try:
                    for _ in range(min(_STEPS_AT_ONCE, length - before)):
                        step()
                except EmptySchedule:
                    return False
                idle = (idle + min(_STEPS_AT_ONCE, length - before)) * (self._length == before)
                allow_interrupt()
        return self._length >= length


class LiveCustomers(LiveRun):
    """A live run whose source writes customers' events to `_trace`."""

    _unit = "customers"

    def __init__(
        self, clock: Clock, settings: Settings, choices: Choices, folder: str | None = None
    ) -> None:
        super().__init__(clock, settings)
        if settings.detector != "auto":
            make_detector(settings.detector)  # A wrong name or a broken plug-in should fail now.
        self._trace, self._choices = Trace(folder), choices
        self._opens = None if self._env is None else self._env.now
        self._closes: float | None = None

    def close(self) -> None:
        if not self._closed:
            self._closes = self._now()
        super().close()

    @run_keywords()
    def run(
        self,
        *,
        precision: float | None = None,
        tolerance: float | None = None,
        target: Targets = None,
        customers: int | None = None,
    ) -> Result:
        """Run the Environment on, as `simulate` would a network.

        A model that ends, or whose queue keeps growing, stops the run sooner.

        Parameters
        ----------
        {keywords}
        customers : int, optional
            The length, counted from the first customer that was seen. With a precision it is the
            cap, by default a million more.

        Returns
        -------
        Result
            The estimates from the whole run so far.
        """
        cap = Settings.of(customers=customers).customers
        return self._run(cap, precision=precision, tolerance=tolerance, target=target)

    @property
    def _length(self) -> int:
        return self._trace.entered

    def _recording(self) -> Recording:
        closes = self._closes if self._closed else self._now()
        return self._trace.recording(self._opens, closes, self._ended)

    def _outcome(self) -> Outcome:
        return outcome_of([self._recording()], self._asked, self._choices)
