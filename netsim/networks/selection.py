"""Which detector a network's run uses. It is chosen from a pilot, never from the run itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from detectors import Batch, Classic, Detector, QuasiWeak, Weak
from detectors.barrier_fit import best_possible, points_in
from detectors.base import Points
from detectors.events import entries
from netsim.analysis.plugins import plugin_detectors
from netsim.analysis.selection import CycleRate, cuts_of
from netsim.errors import unknown
from netsim.networks.pilot import Pilot
from netsim.networks.run_length import ENOUGH, RequiredLength
from netsim.run.settings import Settings

_MAKERS: Mapping[str, Callable[[Pilot], Detector]] = {
    "classic": lambda pilot: Classic(),
    "weak": lambda pilot: Weak(pilot.barrier),
    "quasi-weak": lambda pilot: QuasiWeak(),
    "batch": lambda pilot: Batch(),
}
BUILT_IN = tuple(_MAKERS)
_PLENTY = {
    "classic": "the network empties often enough",
    "weak": "the network empties too seldom, but a barrier gives enough proven cycles",
}

_CLEAR_GAIN = 1.5  # How many times the cycles a detector must offer to displace a firmer one.
_SURE = 50  # Effective cycles in a pilot: more than a barrier gets by learning it by heart.
_SECOND_PILOT_SHARE, _SECOND_PILOT_VISITS = 0.05, 5_000_000  # It exceeds neither.


@dataclass(frozen=True)
class Choice:
    detector: Detector
    least_customers: int = 0
    """About how many it needs for an interval."""
    reason: str = ""

    @property
    def details(self) -> dict[str, Any]:
        """For the result."""
        details: dict[str, Any] = {"choice": self.reason} if self.reason else {}
        if isinstance(self.detector, Weak):
            details["barrier"] = self.detector.barrier.to_dict()
        return details


def detector_named(name: str, pilot: Pilot) -> Detector:
    if name in _MAKERS:
        return _MAKERS[name](pilot)
    plugins = plugin_detectors()
    if name not in plugins:
        raise unknown("detector", name, ["auto", *BUILT_IN, *plugins])
    return plugins[name]()


def choose(pilot: Pilot, settings: Settings, cap: int) -> Choice:
    """`cap` is the run's length, or with a precision the most that it may take."""
    if isinstance(settings.detector, Detector):
        return Choice(settings.detector)
    if settings.detector != "auto":
        return Choice(detector_named(settings.detector, pilot))
    return _Survey(pilot, settings, cap).choice()


class _Survey:
    """Tries the detectors on the pilot, firmest first, and stops as soon as it can."""

    def __init__(self, pilot: Pilot, settings: Settings, cap: int) -> None:
        self._pilot, self._required = pilot, RequiredLength(pilot, settings, cap)
        self._by_time = settings.cut == "time" or bool(settings.averages)
        self._pool = settings.pool or 1
        self._rates: dict[str, CycleRate] = {}

    def choice(self) -> Choice:
        if self._pilot.layout.best_grade == "proven":
            self._try("classic")
        if not self._empties_often():
            cuts = self._try("quasi-weak")
            if "classic" in self._rates and self._fit_may_help(cuts):
                self._try("weak")
            if self._in_doubt():
                self._try_again()
        name, reason = self._best()
        if name == "batch":
            return Choice(Batch(), reason=reason)
        rate = self._rates[name]
        return Choice(
            detector_named(name, self._pilot),
            self._required.least_customers(rate),
            f"{reason}; {ENOUGH} effective cycles take about "
            f"{float(f'{ENOUGH * rate.cycle:.2g}'):,.0f} customers",
        )

    def _best(self) -> tuple[str, str]:
        rates, required = self._rates, self._required
        proven = [name for name in ("classic", "weak") if name in rates]
        if self._empties_often():
            return "classic", _PLENTY["classic"]
        # Weak comes first here, because classic cycles would by now make the run longer.
        for name in reversed(proven):
            if required.has_enough(rates[name]):
                return name, _PLENTY[name]
        for name in proven:
            if self._rivals_quasi_weak(rates[name]):
                return name, "cycles are few, but no detector finds many more"
        if not required.can_use(rates["quasi-weak"]):
            return "batch", "no detector finds enough cycles in a run of this length"
        if proven:
            return "quasi-weak", "proven cycles would be too few in a run of this length"
        return "quasi-weak", "nothing is proven with two or more streams that are not Poisson"

    def _empties_often(self) -> bool:
        classic = self._rates.get("classic")
        return classic is not None and self._required.reaches(self._required.customers_for(classic))

    def _rivals_quasi_weak(self, proven: CycleRate) -> bool:
        cuts = self._rates["quasi-weak"]
        return proven.cycle <= _CLEAR_GAIN * cuts.cycle and self._required.can_use(proven)

    def _fit_may_help(self, cuts: Points) -> bool:
        """Whether the best barrier imaginable would be chosen."""
        best = CycleRate(best_possible(self._pilot.events, cuts), self._pilot.customers, self._pool)
        if _CLEAR_GAIN * best.cycle >= self._rates["classic"].cycle:
            return False
        return self._required.has_enough(best) or self._rivals_quasi_weak(best)

    def _in_doubt(self) -> bool:
        """Whether the points were too rare to judge a barrier by, or so long a run."""
        weak = self._rates.get("weak")
        if weak and weak.seen < _SURE and self._pilot.barrier.horizon > 0:
            return True
        glimpsed = any(rate.is_glimpsed for rate in self._rates.values())
        return glimpsed and self._required.reaches(self._pilot.customers / _SECOND_PILOT_SHARE)

    def _try(self, name: str) -> Points:
        pilot = self._pilot
        points = points_in(pilot.events, pilot.layout, detector_named(name, pilot))
        self._rates[name] = CycleRate(cuts_of(points, self._by_time), pilot.customers, self._pool)
        return points

    def _try_again(self) -> None:
        """Count the rare points afresh on a second pilot, which is longer for a long run."""
        pilot = self._pilot
        rare = [name for name, rate in self._rates.items() if rate.seen < _SURE]
        detectors = {name: detector_named(name, pilot) for name in rare}
        cuts: dict[str, list[np.ndarray]] = {name: [] for name in rare}
        for detector in detectors.values():
            detector.reset(pilot.layout)
        most = _SECOND_PILOT_VISITS / pilot.network._traffic.visits_per_customer
        wanted = max(pilot.customers, min(_SECOND_PILOT_SHARE * self._required.longest, most))
        blocks, customers = pilot.second_run(), 0
        while customers < wanted:
            block = next(blocks)
            customers += len(entries(block))
            for name, detector in detectors.items():
                cuts[name].append(cuts_of(detector.scan(block), self._by_time).copy())
        for name in rare:
            self._rates[name] = CycleRate(np.concatenate(cuts[name]), customers, self._pool)
