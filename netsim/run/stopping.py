"""The stopping rule, for every run that netsim can lengthen.

Stopping at the first narrow interval favours runs that were lucky. So a run goes in a few stages,
each with a length fixed from the one before. The first stage can only plan the second, and no run
stops on an estimate that is still skewed.
"""

import math
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from netsim.errors import unknown
from netsim.rounding import significant
from netsim.run.settings import DEFAULT_PRECISION, Settings
from netsim.run.study import Report
from netsim.stats.estimate import Estimate

_MARGIN = 1.3
_LEAST_GROWTH, _BLIND_GROWTH, _MOST_GROWTH = 2.0, 4.0, 16.0
_LAST_GROWTH = 3.0  # What a long run aims at for its last stage.


@dataclass(frozen=True)
class StoppingRule:
    """With both a precision and a tolerance, either will do."""

    targets: tuple[str, ...]
    precision: float | None
    tolerance: float | None

    @classmethod
    def of(
        cls, settings: Settings, metrics: Collection[str], has_length: bool = True
    ) -> "StoppingRule":
        """The first metric is the default target. With no length there is a default precision."""
        for name in settings.target:
            if name not in metrics:
                raise unknown("target metric", name, metrics)
        precision = (
            settings.precision if has_length or settings.asks_for_width else DEFAULT_PRECISION
        )
        return cls(settings.target or (next(iter(metrics)),), precision, settings.tolerance)

    @property
    def asks_for_width(self) -> bool:
        return self.precision is not None or self.tolerance is not None

    def is_met(self, estimates: Mapping[str, Estimate]) -> bool:
        return all(self.shortfall(estimates[name]) <= 1 for name in self.targets)

    def may_stop(self, outcome: "Outcome") -> bool:
        assessment = outcome.report.assessment
        return self.is_met(assessment.estimates) and assessment.unsettled.isdisjoint(self.targets)

    def growth(self, estimates: Mapping[str, Estimate]) -> float:
        """The factor by which the next stage lengthens the run."""
        shortfalls = [self.shortfall(estimates[name]) for name in self.targets]
        wanted = max(_BLIND_GROWTH if math.isinf(each) else _MARGIN * each for each in shortfalls)
        if wanted > 2 * _LAST_GROWTH:  # A short run's width is a poor guide, so look again first.
            wanted /= _LAST_GROWTH
        return min(max(wanted, _LEAST_GROWTH), _MOST_GROWTH)

    def shortfall(self, estimate: Estimate) -> float:
        """The length that it needs, as a multiple of the length so far."""
        if estimate.half_width is None:
            return math.inf
        if estimate.half_width == 0 or not self.asks_for_width:
            return 0.0
        allowed = self._allowed(estimate)
        return min(estimate.half_width / allowed, 1e50) ** 2 if allowed else math.inf

    def against_asked(self, estimate: Estimate) -> str:
        """Its half-width beside the one allowed, as shares or amounts."""
        found, allowed = (
            f"{100 * amount / abs(estimate.value):.3g}%"
            if self.tolerance is None
            else f"{amount:.3g}"
            for amount in (estimate.half_width or 0, self._allowed(estimate))
        )
        return f"±{found} and not ±{allowed}"

    def _allowed(self, estimate: Estimate) -> float:
        return max((self.precision or 0) * abs(estimate.value), self.tolerance or 0)


class Stop(Enum):
    """What set a run's length, in the words that go before that length."""

    CAP = "the run stopped at its cap of"
    COMPARISON = "the comparison ended at"
    GIVEN = "the run has"
    INTERRUPTED = "the run was interrupted at"
    WORKERS_LOST = "the run lost its workers at"


class Outcome(NamedTuple):
    """A run as it stands at the end of a stage."""

    report: Report
    settings: Settings
    rule: StoppingRule
    unit: str
    length: int
    stop: Stop
    error: BaseException | None = None
    """What cut the run short."""
    is_final: bool = False
    """Whether a model that netsim does not drive has ended, or keeps growing."""

    @classmethod
    def given(cls, report: Report, settings: Settings, unit: str, length: int) -> "Outcome":
        """The outcome of a run whose length is up to somebody else."""
        rule = StoppingRule.of(settings, report.assessment.unchecked)
        return cls(report, settings, rule, unit, length, Stop.GIVEN)

    def cut_short(self, error: BaseException) -> "Outcome":
        stop = Stop.INTERRUPTED if isinstance(error, KeyboardInterrupt) else Stop.WORKERS_LOST
        return self._replace(stop=stop, error=error)

    @property
    def stopped(self) -> str:
        return f"{self.stop.value} {self.length:,} {self.unit}"

    def misses(self, remedy: str) -> Iterator[str]:
        """A warning for each target that falls short, with about how much it needs."""
        for name in self.rule.targets if self.rule.asks_for_width else ():
            estimate = self.report.assessment.estimates[name]
            shortfall, stopped = self.rule.shortfall(estimate), f"{self.stopped}, with {name}"
            if estimate.half_width is None:
                yield f"{stopped} still without an interval"
            elif math.isinf(shortfall):
                yield f"{stopped} at 0, where no share is small; give a tolerance"
            elif shortfall > 1:
                needed = int(significant(self.length * shortfall * _MARGIN, 2))
                yield (
                    f"{stopped} known to {self.rule.against_asked(estimate)}; that needs about "
                    f"{needed:,} {self.unit}, so {remedy}"
                )


def run_in_stages(
    advance: Callable[[int], Outcome],
    first: int,
    cap: int,
    round_up: Callable[[float], int] = math.ceil,
) -> Outcome:
    """Call `advance` with ever greater lengths, until the rule is met or the cap is reached."""
    length, is_planned = first, False
    while True:
        outcome = advance(length)
        rule, assessment = outcome.rule, outcome.report.assessment
        if outcome.is_final or outcome.report.is_final:
            return outcome
        if length >= cap or (is_planned and rule.may_stop(outcome)):
            return outcome
        wanted = outcome.length * rule.growth(assessment.estimates)
        length, is_planned = min(round_up(wanted), cap), True
