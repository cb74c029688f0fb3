"""Two models run side by side on common random numbers."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from netsim.model.kinds import Model
from netsim.report.table import rounded
from netsim.run.settings import Settings
from netsim.run.study import Report, Sampler, Span, Study
from netsim.stats.findings import Assessment

SIDES = ("first", "second")


class PairedSampler:
    """Its summary is a pair of summaries."""

    def __init__(self, samplers: Sequence[Sampler]) -> None:
        self._samplers = samplers
        self._summaries: list[Any] = [None, None]

    @property
    def position(self) -> int:
        return min(sampler.position for sampler in self._samplers)

    def advance(self, length: int) -> tuple[Any, ...] | None:
        for side, sampler in enumerate(self._samplers):
            if self._summaries[side] is None:
                self._summaries[side] = sampler.advance(length)
        if any(summary is None for summary in self._summaries):
            return None
        both, self._summaries = tuple(self._summaries), [None, None]
        return both

    def so_far(self) -> tuple[Any, ...]:
        return tuple(sampler.so_far() for sampler in self._samplers)


class PairedStudy:
    """Subclasses add `report`. Metrics are those that both models have."""

    def __init__(
        self, models: Sequence[Model], studies: Sequence[Study], settings: Settings
    ) -> None:
        self._models, self._studies, self._settings = models, studies, settings
        first, second = studies
        in_second = set(second.metrics)
        self.unit = first.unit
        self.metrics = [name for name in first.metrics if name in in_second]
        self.first_length = max(first.first_length, second.first_length)
        self.default_cap = min(first.default_cap, second.default_cap)

    def open(self, stream: int, span: Span) -> PairedSampler:
        return PairedSampler([study.open(stream, span) for study in self._studies])

    def _report(
        self,
        found: Assessment,
        values: Sequence[Sequence[float]],
        exact: Sequence[Mapping[str, float]],
        **facts: Any,
    ) -> Report:
        """`values` and `exact` are each model's own, and `facts` further fields of the report."""
        own = {
            side: dict(zip(self.metrics, map(float, each), strict=True))
            for side, each in zip(SIDES, values, strict=True)
        }
        targets = self._settings.target or self.metrics[:1]
        notes = ["Each figure is the second model's minus the first's, on common random numbers."]
        notes += [_verdict(name, found, *(own[side][name] for side in SIDES)) for name in targets]
        return Report(
            assessment=found,
            longer=f"run more {self.unit}",
            method="paired",
            notes=notes,
            exact=exact_differences(self.metrics, *exact),
            details={**own, "models": [each.to_dict() for each in self._models]},
            **facts,
        )


def exact_differences(
    names: Sequence[str], first: Mapping[str, float], second: Mapping[str, float]
) -> dict[str, float]:
    return {
        name: 0.0
        if math.isclose(first[name], second[name], rel_tol=1e-12)
        else second[name] - first[name]
        for name in names
        if name in first and name in second
    }


def _verdict(name: str, found: Assessment, first: float, second: float) -> str:
    change = found.estimates[name]
    both = f"from {first:.4g} to {second:.4g}"
    if change.half_width is None:
        return f"{name} went {both} in this run, which may be chance."
    if change.half_width == 0 == change.value:
        return f"{name} does not change."
    if change.covers(0):
        return f"{name} went {both}, which chance could explain."
    way = "rises" if change.value > 0 else "falls"
    return f"{name} {way} by {rounded(abs(change.value), change)}, {both}."
