"""When a run has the precision asked for, and how long it should go on if not.

Stopping at the first narrow interval favours runs that were lucky. So a run is looked at only a
few times, at lengths fixed from the look before; the first look can only plan the second; and it
never stops on an estimate that is still skewed.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from netsim.errors import unknown
from netsim.report.result import Result
from netsim.run.settings import Settings
from netsim.stats.estimate import Estimate

_MARGIN = 1.3
_LEAST_GROWTH, _BLIND_GROWTH, _MOST_GROWTH = 2.0, 4.0, 16.0


@dataclass(frozen=True)
class StoppingRule:
    """With both a precision and a tolerance, either will do."""

    targets: tuple[str, ...]
    precision: float | None
    tolerance: float | None

    @classmethod
    def of(
        cls, settings: Settings, metrics: Sequence[str], precision: float | None = None
    ) -> "StoppingRule":
        """`precision` applies if the settings ask for neither."""
        for name in settings.target:
            if name not in metrics:
                raise unknown("target metric", name, metrics)
        if settings.precision is not None or settings.tolerance is not None:
            precision = settings.precision
        return cls(settings.target or (metrics[0],), precision, settings.tolerance)

    @property
    def asks_for_width(self) -> bool:
        return self.precision is not None or self.tolerance is not None

    def is_met(self, result: Result) -> bool:
        return all(self.shortfall(result[name]) <= 1 for name in self.targets)

    def growth(self, result: Result) -> float:
        """The factor by which to lengthen the run before the next look."""
        shortfalls = [self.shortfall(result[name]) for name in self.targets]
        wanted = max(_BLIND_GROWTH if math.isinf(each) else _MARGIN * each for each in shortfalls)
        return min(max(wanted, _LEAST_GROWTH), _MOST_GROWTH)

    def misses(self, result: Result, length: int, unit: str, cause: str) -> list[str]:
        """A warning for each target that falls short, with about how much it needs."""
        warnings = []
        for name in self.targets if self.asks_for_width else ():
            estimate, shortfall = result[name], self.shortfall(result[name])
            stopped = f"{cause} {length:,} {unit}, with {name}"
            if estimate.half_width is None:
                warnings.append(f"{stopped} still without an interval")
            elif math.isinf(shortfall):
                warnings.append(f"{stopped} at 0, where no share is small; give a tolerance")
            elif shortfall > 1:
                needed = int(float(f"{length * shortfall * _MARGIN:.2g}"))
                warnings.append(
                    f"{stopped} known to ±{self._as_asked(estimate.half_width, estimate)} and not "
                    f"±{self._as_asked(self._allowed(estimate), estimate)}; that needs about "
                    f"{needed:,} {unit}, so raise {unit} to that"
                )
        return warnings

    def _as_asked(self, amount: float, estimate: Estimate) -> str:
        if self.tolerance is None:
            return f"{100 * amount / abs(estimate.value):.3g}%"
        return f"{amount:.3g}"

    def _allowed(self, estimate: Estimate) -> float:
        return max((self.precision or 0) * abs(estimate.value), self.tolerance or 0)

    def shortfall(self, estimate: Estimate) -> float:
        """The length that it needs, as a multiple of the length so far."""
        if estimate.half_width is None:
            return math.inf
        if estimate.half_width == 0 or not self.asks_for_width:
            return 0.0
        allowed = self._allowed(estimate)
        return min(estimate.half_width / allowed, 1e50) ** 2 if allowed else math.inf
