"""A fluid queue's run: plain cycles, and twisted ones for what those would seldom see."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from netsim.analysis.estimation import interval_options, unpooled_lag
from netsim.analysis.results import worded
from netsim.engines.random_streams import generator
from netsim.errors import ModelError, listed
from netsim.fluid.engine import CompiledFluid, FluidSource
from netsim.fluid.metrics import AMOUNTS, CYCLE_LENGTH, POINTS, FluidMetrics
from netsim.fluid.sampling import (
    BySlot,
    FluidCollector,
    FluidSampler,
    PlainSampler,
    Summary,
    TwistedSampler,
    shares,
)
from netsim.fluid.selection import choose_rule, choose_twists, possible_twists
from netsim.fluid.twisting import TwistedCycles, independent_quotient
from netsim.model.fluid import FluidQueue, Slot
from netsim.report.result import Result
from netsim.run.settings import FOR_CYCLES, FOR_EVERY_MODEL, Settings
from netsim.run.study import Report, Span
from netsim.stats import diagnostics
from netsim.stats.diagnostics import Doubt
from netsim.stats.estimate import Estimate
from netsim.stats.estimator import Assessment, Ratios, assess
from netsim.stats.moments import LagMoments
from netsim.stats.moments import Ratios as RatiosOfSums
from netsim.stats.pooling import Cycles, effective_count, pooled_cycles
from netsim.theory.fluid import fluid_values, loss_approximations

_KEYWORDS = FOR_EVERY_MODEL | FOR_CYCLES | {"slots", "method", "engine", "tails"}
_CAPS = {"compiled": 500_000_000, "simpy": 5_000_000}
_LONGER = "run more slots"
_UNEVEN = Doubt("a few twisted cycles carry nearly all of the weight", "{longer}")
_TOO_SMALL = Doubt("it is too small for a floating-point number", "take it as 0")


def fluid_source(queue: FluidQueue, settings: Settings, stream: int = 0) -> FluidSource:
    if settings.engine == "simpy":
        from netsim.fluid.simpy_engine import SimpyFluid

        return SimpyFluid(queue, settings.seed, stream)
    return CompiledFluid(queue, settings.seed, stream)


class FluidStudy:
    unit = "slots"
    first_length = 1 << 16

    def __init__(self, queue: FluidQueue, settings: Settings) -> None:
        settings.allow_only(_KEYWORDS, "a fluid queue")
        if settings.cut == "customer":
            raise ModelError("a fluid queue has no customers to cut by; set cut to time or auto")
        self._queue, self._slot, self._settings = queue, Slot.of(queue), settings
        self._rule = choose_rule(self._slot, settings.detector)
        self._options = interval_options(
            settings, self._rule.cuts.get("time"), self._rule.regeneration
        )
        self.measured = FluidMetrics(self._slot, settings.tails)
        self._possible = possible_twists(self._slot, self.measured.levels)
        self._twists = choose_twists(self._slot, self._possible, self._rule, settings)
        self._too_small = [name for name, twist in self._possible.items() if not twist.fits_a_float]
        self.default_cap = _CAPS[settings.engine]
        self.metrics = list(self.measured.names)
        if math.isinf(queue.buffer) or "loss" in self._too_small:
            self.metrics.sort(key=lambda name: name != "workload")

    def collector(self, span: Span) -> FluidCollector:
        accumulator = self._accumulator(span, self.measured.amount_count, self.measured.ratios)
        return FluidCollector(self._rule, self._queue.buffer, self.measured, accumulator)

    def open(self, stream: int, span: Span) -> FluidSampler:
        firsts, caps = (shares(length, len(self._twists)) for length in (span.first, span.cap))
        plain, *others = (Span(*ends, span.streams) for ends in zip(firsts, caps, strict=True))
        source = fluid_source(self._queue, self._settings, stream)
        twisted = [
            TwistedSampler(
                TwistedCycles(twist, generator(self._settings.seed, stream, "twisted", name)),
                self._accumulator(part, 1, _amount_per_cycle),
            )
            for (name, twist), part in zip(self._twists.items(), others, strict=True)
        ]
        return FluidSampler([PlainSampler(source, self.collector(plain)), *twisted])

    def report(self, summaries: Sequence[Summary]) -> Report:
        plain, *twisted = (pooled_cycles(streams) for streams in zip(*summaries, strict=True))
        found = Assessment(dict.fromkeys(self.metrics, Estimate(0.0)))
        found.include(self.measured.assess(plain, self._options), self._by_plain_cycles)
        for name, cycles in zip(self._twists, twisted, strict=True):
            found.include(self._assess_twisted(name, cycles, plain), [name])
        if self._too_small:
            found.doubts[_TOO_SMALL] = self._too_small
        self._name_twisting_as_the_way_out(found)
        approximations = loss_approximations(self._queue)
        result = Result(
            detector=self._rule.name,
            regeneration=self._rule.regeneration,
            method="twisted" if self._twists else "plain",
            cycles=plain.count + sum(cycles.count for cycles in twisted),
            confidence=self._options.confidence,
            warnings=worded(found, self._longer(found), self._settings.target or self.metrics[:1]),
            estimates=found.estimates,
            exact=fluid_values(self._queue, self.measured.tails.values()),
            approximations={"loss": approximations} if approximations else {},
            details={"cut": "time", "lag": self._options.lag, **self._twist_details(twisted)},
            model=self._queue.to_dict(),
        )
        return Report(result, found.skewed)

    @property
    def _by_plain_cycles(self) -> Collection[str]:
        return [name for name in self.metrics if name not in {*self._twists, *self._too_small}]

    def _accumulator(self, span: Span, amounts: int, ratios: RatiosOfSums) -> BySlot:
        lag = unpooled_lag(self._settings, self._options)
        moments = None if lag is None else LagMoments(ratios, lag)
        return BySlot(amounts, span.grid(), self._settings.pool or 1, moments)

    def _assess_twisted(self, name: str, twisted: Cycles, plain: Cycles) -> Assessment:
        """The mean amount in a twisted cycle, over the mean slots or input of a plain one."""
        options, by_corners = self._options, self._options.interval == "quotient"
        if by_corners:
            options = replace(options, confidence=(1 + options.confidence) / 2, interval="normal")
        amounts, counts = _amount_per_cycle(twisted.sums)
        found = assess(Ratios([name], amounts, counts), twisted, options)
        if effective_count(amounts)[0] < diagnostics.FEWEST_EFFECTIVE_CYCLES:
            found.doubt(_UNEVEN, [name])
        lengths = self.measured.assess(plain, options)
        for doubt, doubted in lengths.doubts.items():
            if doubt.withholds and CYCLE_LENGTH in doubted:
                found.doubt(doubt, [name])
        per_slot = independent_quotient(
            found.estimates[name], lengths.estimates[CYCLE_LENGTH], by_corners
        )
        # By Wald's identity a cycle's mean input is its mean length times that of a slot.
        scale = math.exp(self._twists[name].log_scale) / (self._slot.mean if name == "loss" else 1)
        found.estimates[name] = _scaled(per_slot, scale, math.inf if name == "loss" else 1.0)
        return found

    def _twist_details(self, twisted: Sequence[Cycles]) -> dict[str, object]:
        if not self._twists:
            return {}
        counts = {name: cycles.count for name, cycles in zip(self._twists, twisted, strict=True)}
        note = f"Half of the slots went to cycles twisted for {listed(counts)}."
        return {"twisted_cycles": counts, "notes": [note]}

    def _name_twisting_as_the_way_out(self, found: Assessment) -> None:
        seldom = found.doubts.pop(diagnostics.SELDOM, [])
        untried = {n for n, twist in self._possible.items() if twist.pays} - set(self._twists)
        also = "" if self._rule.name == "empty" else " and detector to auto"
        remedy = f"set method to twisted{also}, which steers cycles toward the event"
        for name in seldom:
            doubt = diagnostics.SELDOM
            doubt = doubt._replace(remedy=remedy) if name in untried else doubt
            found.doubts.setdefault(doubt, []).append(name)

    def _longer(self, found: Assessment) -> str:
        few = diagnostics.TOO_FEW in found.doubts or diagnostics.UNFINISHED in found.doubts
        best = choose_rule(self._slot, "auto").name
        if few and self._rule.name != best:
            return f"{_LONGER}, or set detector to auto, as {best} fires more often in this queue"
        return _LONGER


def _amount_per_cycle(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return sums[:, [AMOUNTS]], sums[:, [POINTS]]


def _scaled(estimate: Estimate, factor: float, highest: float) -> Estimate:
    numbers = (estimate.value, estimate.low, estimate.high)
    return Estimate(*(min(each * factor, highest) for each in numbers if each is not None))
