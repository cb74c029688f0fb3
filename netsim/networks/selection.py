"""The candidate detectors for a network, tried on a pilot and never on the run itself."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from detectors import Batch, Detector
from detectors.barrier_fit import best_possible
from detectors.base import Points
from detectors.events import Block, entries
from netsim.analysis.fan_out import points_found
from netsim.analysis.selection import (
    CLEAR_GAIN,
    ENOUGH,
    CycleRate,
    cuts_of,
    make_detector,
    rivals_quasi_weak,
    select,
)
from netsim.errors import ModelError
from netsim.networks.growth import grows_in
from netsim.networks.pilot import Pilot
from netsim.networks.recurrent_state import recurrent_state
from netsim.networks.run_length import RequiredLength
from netsim.rounding import significant
from netsim.run.settings import Settings

_SURE = 50  # Effective cycles in a pilot: more than a barrier gets by learning it by heart.
_SECOND_PILOT_SHARE, _SECOND_PILOT_VISITS = 0.05, 5_000_000  # It exceeds neither.
_BEST_BARRIER = "the best barrier"
_NO_STATE = "no regeneration state recurs often enough"


class Choice(NamedTuple):
    detector: Detector
    least_customers: int = 0
    """About how many it needs for an interval."""
    reason: str = ""
    cycles_are_alike: bool = False
    """Whether nothing is random, so that one whole cycle gives every metric exactly."""
    by_time: bool = False
    """Whether to cut by time unless told otherwise, as some customers may take very long."""


def choose(pilot: Pilot, settings: Settings, cap: int) -> Choice:
    """`cap` is the run's length, or with a precision the most that it may take."""
    asked, properties = settings.detector, pilot.properties
    if asked != "auto":
        if why := properties.why_not(asked if isinstance(asked, str) else asked.name):
            name = getattr(asked, "name", asked)
            raise ModelError(f"{name} points do not hold here, as {why}; set detector to auto")
        return Choice(make_detector(asked, lambda: pilot.barrier))
    if not (properties.is_proven_stable or properties.is_plain) and grows_in(pilot.events):
        return Choice(Batch(), reason="the queues grew in a pilot", by_time=True)
    if pilot.network._traffic.homes:
        by_state = _by_state(pilot, settings, RequiredLength(pilot, settings, cap))
        return by_state or Choice(Batch(), reason=_NO_STATE, by_time=True)
    return _Survey(pilot, settings, cap).choice()


def _by_state(pilot: Pilot, settings: Settings, required: RequiredLength) -> Choice | None:
    found = None if settings.cut == "customer" else recurrent_state(pilot, settings)
    if not found or not required.can_use(found[1]):
        return None
    reason = "the network returns often enough to one state"
    return Choice(found[0], required.least_customers(found[1]), reason)


class _Survey:
    """Tries the detectors on the pilot, firmest first, and stops as soon as it can."""

    def __init__(self, pilot: Pilot, settings: Settings, cap: int) -> None:
        self._pilot, self._required = pilot, RequiredLength(pilot, settings, cap)
        self._by_time = settings.cut == "time" or bool(settings.averages)
        self._settings, self._pool = settings, settings.pool or 1
        self._rates: dict[str, CycleRate] = {}

    def choice(self) -> Choice:
        properties = self._pilot.properties
        why_unproven = properties.why_unproven
        if not why_unproven:
            self._try("classic")
        if not properties.why_not("quasi-weak") and (why_unproven or not self.is_ample("classic")):
            cuts = self._try("quasi-weak")
            if not (why_unproven or properties.why_not("weak")) and self._fit_may_help(cuts):
                self._try("weak")
            if self._needs_second_pilot():
                self._try_again()
        name, reason = select(self._rates, self)
        if name == "batch":
            return self._for_controls() or Choice(Batch(), reason=reason)
        return Choice(
            self._make(name),
            self._required.least_customers(self._rates[name]),
            f"{why_unproven or reason}; {ENOUGH} effective cycles take about "
            f"{significant(ENOUGH * self.spacing(name), 2):,.0f} customers",
        )

    def spacing(self, name: str) -> float:
        return self._rates[name].cycle if name in self._rates else math.inf

    def is_ample(self, name: str) -> bool:
        return self._required.reaches(self._required.customers_for(self._rates[name]))

    def has_enough(self, name: str) -> bool:
        return self._required.has_enough(self._rates[name])

    def can_use(self, name: str) -> bool:
        return name in self._rates and self._required.can_use(self._rates[name])

    def _make(self, name: str) -> Detector:
        return make_detector(name, lambda: self._pilot.barrier)

    def _for_controls(self) -> Choice | None:
        """Control variates gain far more between returns to one state than in batches."""
        if self._pilot.controls(self._settings) is None:
            return None
        return _by_state(self._pilot, self._settings, self._required)

    def _fit_may_help(self, cuts: Points) -> bool:
        """Whether the best barrier imaginable would be chosen."""
        pilot, best = self._pilot, _BEST_BARRIER
        self._rates[best] = CycleRate(
            best_possible(pilot.events, cuts), pilot.customers, self._pool
        )
        gains = CLEAR_GAIN * self.spacing(best) < self.spacing("classic")
        helps = gains and (self.has_enough(best) or rivals_quasi_weak(best, self))
        del self._rates[best]
        return helps

    def _needs_second_pilot(self) -> bool:
        """Whether the points were too rare to judge a barrier by, or so long a run."""
        weak = self._rates.get("weak")
        if weak and weak.seen < _SURE and self._pilot.barrier.horizon > 0:
            return True
        glimpsed = any(rate.is_glimpsed for rate in self._rates.values())
        return glimpsed and self._required.reaches(self._pilot.customers / _SECOND_PILOT_SHARE)

    def _try(self, name: str) -> Points:
        pilot = self._pilot
        (points,) = points_found([self._make(name)], pilot.layout, [pilot.events])
        self._rates[name] = CycleRate(cuts_of(points, self._by_time), pilot.customers, self._pool)
        return points

    def _try_again(self) -> None:
        """Count the rare points on a second pilot, which is longer for a long run."""
        pilot, customers = self._pilot, 0
        most = _SECOND_PILOT_VISITS / pilot.network._traffic.visits_per_customer
        wanted = max(pilot.customers, min(_SECOND_PILOT_SHARE * self._required.longest, most))

        def blocks() -> Iterator[Block]:
            nonlocal customers
            endless = pilot.second_run()
            while customers < wanted:
                yield (block := next(endless))
                customers += len(entries(block))

        rare = [name for name, rate in self._rates.items() if rate.seen < _SURE]
        found = points_found(map(self._make, rare), pilot.layout, blocks())
        for name, points in zip(rare, found, strict=True):
            self._rates[name] = CycleRate(cuts_of(points, self._by_time), customers, self._pool)
