"""How many cycles a run needs, and whether its length will hold them."""

import math
from dataclasses import replace
from functools import cached_property

from detectors import Batch
from netsim.analysis.estimation import Analysis
from netsim.analysis.selection import ENOUGH, CycleRate
from netsim.networks.pilot import Pilot
from netsim.run.settings import Settings
from netsim.run.stopping import StoppingRule
from netsim.stats.grid import Grid

_FEWEST, _FEWEST_POOLED = 10, 40  # With fewer, an interval would too often be withheld.
_ALWAYS_FINISHED = 2_000  # Customers. A stream waits ten times as long for its last cycle to end.
_SHORTEST_RUN = 40_000  # To a precision, unless its cap is lower.
_CHEAP_VISITS = 250_000
_BLIND_GROWTH = 16  # Pilots that a run is taken to need, if one gives its target no interval.


class RequiredLength:
    """`cap` is the run's length, or with a precision the most that it may take."""

    def __init__(self, pilot: Pilot, settings: Settings, cap: int) -> None:
        self._pilot, self._settings, self._cap = pilot, settings, cap

    def customers_for(self, rate: CycleRate, cycles: int = ENOUGH) -> float:
        """For so many cycles, and for long ones to be short against each stream."""
        if rate.cycle > _ALWAYS_FINISHED:
            cycles = max(cycles, _FEWEST * self._settings.stream_count)
        return cycles * rate.cycle

    def reaches(self, customers: float) -> bool:
        """Whether the run goes so far anyway. Its length is estimated only if that matters."""
        return customers <= self._cap and (customers <= _SHORTEST_RUN or customers <= self._length)

    def affords(self, customers: float) -> bool:
        """Whether the run may be taken so far for the sake of its cycles."""
        return self.reaches(customers) or (customers <= self._cap and customers <= self.longest)

    def has_enough(self, rate: CycleRate) -> bool:
        return self.affords(self.customers_for(rate))

    def can_use(self, rate: CycleRate) -> bool:
        """Whether the cycles would give an interval, if a wide one."""
        return self.has_enough(rate) or (
            self.affords(self.customers_for(rate, _FEWEST))
            and rate.pooled(self.longest) >= _FEWEST_POOLED
        )

    def least_customers(self, rate: CycleRate) -> int:
        needed = self.customers_for(rate)
        return int(needed if self.reaches(needed) else min(needed, self.longest))

    @cached_property
    def longest(self) -> float:
        cheap = _CHEAP_VISITS / self._pilot.network._traffic.visits_per_customer
        return min(self._cap, max(2 * self._length, cheap))

    @cached_property
    def _length(self) -> float:
        """For a precision, it is scaled from batch means of the pilot."""
        pilot, settings = self._pilot, self._settings
        is_fixed = settings.customers and not settings.asks_for_width
        if is_fixed or self._cap <= _SHORTEST_RUN:
            return self._cap
        plain = replace(settings, lag=None, pool=None, interval="normal")
        analysis = Analysis(Batch(), pilot.layout, plain, pilot.events)
        collector = analysis.collector(Grid.for_run(pilot.customers, pilot.customers))
        collector.add(pilot.events)
        estimates = analysis.assess([collector.so_far()]).assessment.estimates
        rule = StoppingRule.of(settings, analysis.records.names, has_length=False)
        shortfall = max(rule.shortfall(estimates[name]) for name in rule.targets)
        growth = shortfall if math.isfinite(shortfall) else _BLIND_GROWTH
        return min(self._cap, max(_SHORTEST_RUN, growth * pilot.customers))
