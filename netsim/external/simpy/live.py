"""What all ways into a running external model share: results at any time, and running on."""

import math
import reprlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Self

import simpy
from simpy.core import EmptySchedule

from detectors.events import Block
from netsim.analysis.results import build_result, finished
from netsim.errors import ModelError
from netsim.external.run import ExternalRun
from netsim.external.simpy.trace import Trace
from netsim.report.result import Result
from netsim.run.interruption import deferred_interrupt
from netsim.run.keywords import Targets, run_keywords
from netsim.run.settings import DEFAULT_PRECISION, Settings
from netsim.run.stopping import Outcome, run_in_stages
from netsim.run.study import Report
from netsim.signatures import Public
from netsim.stats.findings import Effect, Finding

Clock = simpy.Environment | Callable[[], float]

_FIRST_STAGE, _DEFAULT_CAP = 10_000, 1_000_000
_STEPS_AT_ONCE, _MOST_IDLE_STEPS = 64, 5_000_000
_STAGES_OF_GROWTH = 3  # A queue that only warms up slowly has stopped growing by then.
_FEWEST_IF_ENDED = 1_000
_ENDED = Finding(
    "the model simply ends, so its one short history is no steady state",
    "let its arrivals go on for ever, and stop it with env.run(until=...)",
    Effect.WITHHOLD_ALL,
)


def live_keywords(what: str, **refusals: str) -> Callable[[Public], Public]:
    """`run_keywords` for a model that has its own random numbers."""
    seed = "seed does not apply, as the model draws its own random numbers"
    return run_keywords(what, seed=seed, **refusals)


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
    def _report(self, longer: str, refusals: Sequence[Finding]) -> Report:
        """`longer` says how to get more data, and any of `refusals` withholds every interval."""

    @property
    def _grows(self) -> bool:
        return False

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

    def _outcome(self) -> Outcome:
        longer, refusals = "run it for longer", []
        if self._ended:
            longer += ", which needs its arrivals to go on, as the model simply ends"
            refusals = [_ENDED] if self._length < _FEWEST_IF_ENDED else []
        return Outcome.given(self._report(longer, refusals), self._asked, self._unit, self._length)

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
            stages_of_growth = (stages_of_growth + 1) * self._grows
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

    def __init__(self, clock: Clock, settings: Settings, spare_nodes: int = 0) -> None:
        super().__init__(clock, settings)
        self._trace = Trace(self._add)
        self._external = ExternalRun(self._trace.layout, settings, spare_nodes=spare_nodes)
        self._failure: Exception | None = None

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

    @property
    def _grows(self) -> bool:
        return self._external.population.grows

    @property
    def _ended(self) -> bool:
        """Arrivals may have ended while other processes go on."""
        self._flush()
        stopped = self._env is not None and self._external.population.arrivals_stopped(
            self._env.now
        )
        return super()._ended or (stopped and not self._closed)

    def _add(self, block: Block) -> None:
        if self._failure is None:
            self._external.layout = self._trace.layout
            self._external.add(block)

    def _flush(self) -> None:
        """This runs inside the model, which must not feel a failure: `result` raises it."""
        with deferred_interrupt():
            try:
                self._trace.flush()
            except Exception as error:
                self._failure = self._failure or error

    def _report(self, longer: str, refusals: Sequence[Finding]) -> Report:
        self._flush()
        if self._failure is not None:
            raise self._failure
        return self._external.report(longer, self._asked.target, refusals, self._ended)
