"""A fluid queue's run: plain cycles, and twisted ones for what those would seldom see."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from detectors.fluid import FluidRule
from netsim.analysis.estimation import interval_options, unpooled_lag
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
from netsim.fluid.twisting import Twist, TwistedCycles, independent_quotient
from netsim.model.fluid import FluidQueue, Slot
from netsim.run.settings import FOR_CYCLES, FOR_EVERY_MODEL, Settings
from netsim.run.study import Report, Span
from netsim.stats import diagnostics
from netsim.stats.estimate import Estimate
from netsim.stats.estimator import IntervalOptions, assess
from netsim.stats.findings import Assessment, Finding
from netsim.stats.intervals import Ratio
from netsim.stats.moments import LagMoments
from netsim.stats.moments import Ratios as RatiosOfSums
from netsim.stats.pooling import Cycles, effective_count, pooled_cycles
from netsim.theory.fluid import fluid_values, loss_approximations

_KEYWORDS = FOR_EVERY_MODEL | FOR_CYCLES | {"slots", "method", "engine", "tails"}
_CAPS = {"compiled": 500_000_000, "simpy": 5_000_000}
_LONGER = "run more slots"
_UNEVEN = Finding("a few twisted cycles carry nearly all of the weight")
_TOO_SMALL = Finding("it is too small for a floating-point number", "take it as 0")


def fluid_source(queue: FluidQueue, settings: Settings, stream: int = 0) -> FluidSource:
    if settings.engine == "simpy":
        from netsim.fluid.simpy_engine import SimpyFluid

        return SimpyFluid(queue, settings.seed, stream)
    return CompiledFluid(queue, settings.seed, stream)


@dataclass(frozen=True)
class FluidStudy:
    """`plan_fluid` makes one."""

    queue: FluidQueue
    settings: Settings
    rule: FluidRule
    options: IntervalOptions
    measured: FluidMetrics
    possible: Mapping[str, Twist]
    twists: Mapping[str, Twist]
    """Those of the possible twists that are used, by metric."""
    unit = "slots"
    first_length = 1 << 16

    @property
    def default_cap(self) -> int:
        return _CAPS[self.settings.engine]

    @property
    def metrics(self) -> list[str]:
        if math.isinf(self.queue.buffer) or "loss" in self._too_small:
            return sorted(self.measured.names, key=lambda name: name != "workload")
        return self.measured.names

    def collector(self, span: Span) -> FluidCollector:
        sums = self._accumulator(span, self.measured.amount_count, self.measured.records.ratios)
        return FluidCollector(self.rule, self.queue.buffer, self.measured, sums)

    def open(self, stream: int, span: Span) -> FluidSampler:
        firsts, caps = (shares(length, len(self.twists)) for length in (span.first, span.cap))
        plain, *others = (Span(*ends, span.streams) for ends in zip(firsts, caps, strict=True))
        source = fluid_source(self.queue, self.settings, stream)
        twisted = [
            TwistedSampler(
                TwistedCycles(twist, generator(self.settings.seed, stream, "twisted", name)),
                self._accumulator(part, 1, _amount_per_cycle),
            )
            for (name, twist), part in zip(self.twists.items(), others, strict=True)
        ]
        return FluidSampler([PlainSampler(source, self.collector(plain)), *twisted])

    def report(self, summaries: Sequence[Summary]) -> Report:
        plain, *others = (pooled_cycles(streams) for streams in zip(*summaries, strict=True))
        twisted = dict(zip(self.twists, others, strict=True))
        assessment, approximations = self._assess(plain, twisted), loss_approximations(self.queue)
        report = Report(
            assessment=assessment,
            longer=self._longer(assessment),
            detector=self.rule.name,
            regeneration=self.rule.regeneration,
            method="twisted" if twisted else "plain",
            cycles=plain.count + sum(cycles.count for cycles in others),
            exact=fluid_values(self.queue, self.measured.thresholds),
            approximations={"loss": approximations} if approximations else {},
            details={"cut": "time", "lag": self.options.lag},
            model=self.queue.to_dict(),
        )
        if not twisted:
            return report
        return report.plus(
            notes=[f"Half of the slots went to cycles twisted for {listed(twisted)}."],
            twisted_cycles={name: cycles.count for name, cycles in twisted.items()},
        )

    @property
    def _too_small(self) -> list[str]:
        return [name for name, twist in self.possible.items() if not twist.fits_a_float]

    def _accumulator(self, span: Span, amounts: int, ratios: RatiosOfSums) -> BySlot:
        lag = unpooled_lag(self.settings, self.options)
        moments = None if lag is None else LagMoments(ratios, lag)
        return BySlot(amounts, span.grid(), self.settings.pool or 1, moments)

    def _assess(self, plain: Cycles, twisted: Mapping[str, Cycles]) -> Assessment:
        by_plain = [name for name in self.metrics if name not in {*twisted, *self._too_small}]
        found = Assessment(dict.fromkeys(self.metrics, Estimate(0.0)))
        found |= self.measured.assess(plain, self.options).only(by_plain)
        for name, cycles in twisted.items():
            found |= self._assess_twisted(name, cycles, plain)
        findings = [*self._with_twisting_advised(found.findings), _TOO_SMALL.about(self._too_small)]
        return Assessment(found.unchecked, findings)

    def _assess_twisted(self, name: str, twisted: Cycles, plain: Cycles) -> Assessment:
        """The mean amount in a twisted cycle, over the mean slots or input of a plain one."""
        options, by_corners = self.options, self.options.interval == "quotient"
        if by_corners:
            options = replace(options, confidence=(1 + options.confidence) / 2, interval="normal")
        ratio = Ratio(*_amount_per_cycle(twisted.sums))
        metric = self.measured.records[name]._replace(highest=math.inf)
        amounts = assess([metric], ratio, twisted, options)
        if effective_count(ratio.totals)[0] < diagnostics.FEWEST_EFFECTIVE_CYCLES:
            amounts = amounts.plus([_UNEVEN.about([name])])
        lengths = self.measured.assess(plain, options).only([CYCLE_LENGTH])
        amounts = amounts.plus(c.about([name]) for c in lengths.causes if c.effect.withholds)
        per_slot = independent_quotient(
            amounts.estimates[name], lengths.estimates[CYCLE_LENGTH], by_corners
        )
        # By Wald's identity a cycle's mean input is its mean length times that of a slot.
        scale = math.exp(self.twists[name].log_scale)
        scale /= Slot.of(self.queue).mean if name == "loss" else 1
        estimate = _scaled(per_slot, scale, self.measured.records[name].highest)
        return Assessment({name: estimate}, amounts.findings)

    def _with_twisting_advised(self, findings: Iterable[Finding]) -> Iterator[Finding]:
        untried = {name for name, twist in self.possible.items() if twist.pays} - set(self.twists)
        also = "" if self.rule.name == "empty" else " and detector to auto"
        remedy = f"set method to twisted{also}, which steers cycles toward the event"
        for finding in findings:
            if finding.cause == diagnostics.SELDOM:
                yield finding._replace(remedy=remedy).about(untried.intersection(finding.metrics))
            yield finding

    def _longer(self, found: Assessment) -> str:
        few = diagnostics.TOO_FEW in found.causes or diagnostics.UNFINISHED in found.causes
        best = choose_rule(Slot.of(self.queue), "auto").name
        if few and self.rule.name != best:
            return f"{_LONGER}, or set detector to auto, as {best} fires more often in this queue"
        return _LONGER


def plan_fluid(queue: FluidQueue, settings: Settings) -> FluidStudy:
    """Choose the rule and the twists."""
    settings.allow_only(_KEYWORDS, "a fluid queue")
    if settings.cut == "customer":
        raise ModelError("a fluid queue has no customers to cut by; set cut to time or auto")
    slot = Slot.of(queue)
    rule = choose_rule(slot, settings.detector)
    options = interval_options(settings, rule.cuts.get("time"), rule.regeneration)
    measured = FluidMetrics(slot, settings.tails)
    possible = possible_twists(slot, measured.levels)
    twists = choose_twists(slot, possible, rule, settings)
    return FluidStudy(queue, settings, rule, options, measured, possible, twists)


def _amount_per_cycle(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return sums[:, [AMOUNTS]], sums[:, [POINTS]]


def _scaled(estimate: Estimate, factor: float, highest: float) -> Estimate:
    numbers = (estimate.value, estimate.low, estimate.high)
    return Estimate(*(min(each * factor, highest) for each in numbers if each is not None))
