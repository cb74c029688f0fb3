"""What diagnostics find, and what that does to the intervals.

A diagnostic is a pure function from data to findings. It never changes an estimate: an `Assessment`
gathers the findings, and is the one place where they are applied.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

from netsim.stats.estimate import Estimate


class Effect(Enum):
    WITHHOLD = auto()
    """Its metrics get no interval."""
    WITHHOLD_ALL = auto()
    """No metric gets one. It is given as the only reason, since any others follow from it."""
    WITHHOLD_QUIETLY = auto()
    """Its metrics get no interval, which deserves a note and not a warning."""
    WARN = auto()
    """The intervals may be too narrow."""
    REMARK = auto()
    """It is said as it stands, if any of its metrics keeps an interval."""
    CONTINUE = auto()
    """Nothing is said, but a run does not stop on these metrics, however narrow their intervals."""

    @property
    def withholds(self) -> bool:
        return self in (Effect.WITHHOLD, Effect.WITHHOLD_ALL, Effect.WITHHOLD_QUIETLY)


class Finding(NamedTuple):
    reason: str
    remedy: str = "{longer}"
    """It may hold {longer}, which stands for the way to get more data."""
    effect: Effect = Effect.WITHHOLD
    metrics: tuple[str, ...] = ()

    def about(self, metrics: Iterable[str]) -> "Finding":
        return self._replace(metrics=tuple(metrics))

    @property
    def cause(self) -> "Finding":
        """What findings that differ only in their metrics have in common."""
        return self.about(())


@dataclass(frozen=True)
class Assessment:
    """Estimates as the formulas give them, and the findings on them, the weightiest first."""

    unchecked: Mapping[str, Estimate]
    findings: Sequence[Finding] = ()

    @cached_property
    def causes(self) -> dict[Finding, list[str]]:
        """The metrics that each cause bears on. A withheld metric is spared later findings."""
        remaining = set(self.unchecked)
        causes: dict[Finding, list[str]] = {}
        for finding in self.findings:
            if names := [name for name in finding.metrics if name in remaining]:
                if finding.effect is Effect.WITHHOLD_ALL:
                    return {finding.cause: list(self.unchecked)}
                causes.setdefault(finding.cause, []).extend(names)
                if finding.effect.withholds:
                    remaining.difference_update(names)
        return causes

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """As they may be reported."""
        withheld = self._under(effect for effect in Effect if effect.withholds)
        return {n: Estimate(e.value) if n in withheld else e for n, e in self.unchecked.items()}

    @property
    def unsettled(self) -> set[str]:
        """The metrics on which a run should not stop yet."""
        return self._under([Effect.CONTINUE])

    def plus(self, findings: Iterable[Finding]) -> "Assessment":
        return Assessment(self.unchecked, [*self.findings, *findings])

    def only(self, names: Collection[str]) -> "Assessment":
        kept = {name: self.unchecked[name] for name in names}
        return Assessment(
            kept, [each.about(filter(kept.__contains__, each.metrics)) for each in self.findings]
        )

    def __or__(self, other: "Assessment") -> "Assessment":
        return Assessment({**self.unchecked, **other.unchecked}, [*self.findings, *other.findings])

    def _under(self, effects: Iterable[Effect]) -> set[str]:
        wanted = set(effects)
        return {n for cause, names in self.causes.items() if cause.effect in wanted for n in names}
