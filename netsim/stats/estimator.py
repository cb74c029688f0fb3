"""From pooled cycles to intervals, and the doubts that withhold or qualify them."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from netsim.stats import diagnostics
from netsim.stats.dependence import Dependence, Pooled
from netsim.stats.diagnostics import Doubt
from netsim.stats.estimate import Estimate
from netsim.stats.grid import CELLS
from netsim.stats.intervals import Ratio, long_run_sum, quotient, skewed_quantiles, student_quantile
from netsim.stats.moments import covariances
from netsim.stats.pooling import Cycles, group_starts

_SETTLED_SKEW = 0.35
_TOO_NARROW = 0.8  # Of the standard error that wide pooling gives.


@dataclass(frozen=True)
class IntervalOptions:
    """How to form intervals."""

    confidence: float = 0.95
    interval: str = "auto"
    lag: int | None = None
    """Beyond which cycles are independent; None takes the dependence from the data."""
    proven: bool = False
    """Whether that lag is a theorem, so that dependence and trend need no test."""


@dataclass(frozen=True)
class Ratios:
    """Named metrics, with a column of cycle sums for each."""

    names: Sequence[str]
    totals: np.ndarray
    lengths: np.ndarray
    lowest: np.ndarray | float = 0.0
    highest: np.ndarray | float = math.inf
    certain: np.ndarray | bool = False
    """Whether the model shows that a metric which never varied never can."""
    delays: np.ndarray | bool = False
    """Whether a metric is a time or a backlog, whose error grows with it as the load rises."""
    per_item: np.ndarray | bool = False
    """Whether a metric's denominator counts the observations, as visits do for a wait."""


@dataclass
class Assessment:
    estimates: dict[str, Estimate]
    doubts: dict[Doubt, list[str]] = field(default_factory=dict)
    skewed: set[str] = field(default_factory=set)
    """Metrics on which a run should not stop yet, however narrow their intervals."""

    def doubt(self, doubt: Doubt, names: Sequence[str]) -> None:
        """Note a doubt about those of the metrics that still have an interval."""
        for name in names:
            if self.estimates[name].low is not None:
                self.doubts.setdefault(doubt, []).append(name)
                if doubt.withholds:
                    self.estimates[name] = Estimate(self.estimates[name].value)

    def include(self, other: "Assessment", names: Collection[str]) -> None:
        """Take over these of another's metrics."""
        self.estimates |= {name: other.estimates[name] for name in names}
        self.skewed |= other.skewed.intersection(names)
        for doubt, doubted in other.doubts.items():
            if shared := [name for name in doubted if name in names]:
                self.doubts.setdefault(doubt, []).extend(shared)


def assess(ratios: Ratios, cycles: Cycles, options: IntervalOptions) -> Assessment:
    ratio, names = Ratio(ratios.totals, ratios.lengths), np.array(ratios.names, object)
    constant = diagnostics.constant(ratio)
    exact = constant & ratios.certain & ratio.lengths.any(axis=0)
    few, unfinished = diagnostics.too_few(cycles), diagnostics.unfinished(cycles)
    found: dict[Doubt, np.ndarray] = {
        diagnostics.UNFINISHED: ~exact & unfinished & (not few),
        diagnostics.TOO_FEW: ~exact & few,
        diagnostics.SELDOM: ~exact & diagnostics.seldom(ratio),
    }
    value, reach, skewed = ratio.value, np.zeros((2, len(names))), np.zeros(len(names), bool)
    if not few:
        reach, doubts = _reach(ratio, cycles, options, ratios.delays)
        found |= {doubt: which & ~constant for doubt, which in doubts.items()}
        unbounded = np.isnan(reach).any(axis=0)
        found[diagnostics.TOO_FEW] |= unbounded & ~constant
        reach[:, unbounded] = 0
        skewed = ~constant & (np.abs(ratio.skew) > _SETTLED_SKEW)
    # Something unseen in n observations may still befall about three in n: the rule of three.
    observed = np.where(ratios.per_item, ratio.lengths.sum(axis=0), cycles.sizes.sum())
    unseen = -math.log(1 - options.confidence) / np.maximum(observed, 1)
    reach[:, constant] = np.where(exact, 0, unseen * np.abs(value))[constant]
    value = value.copy()
    value[exact] = [float(f"{each:.10g}") for each in value[exact]]  # Undo the clock's rounding.
    low, high = np.clip([value - reach[0], value + reach[1]], ratios.lowest, ratios.highest)
    value = np.clip(value, low, high)
    estimates = map(Estimate, value.tolist(), low.tolist(), high.tolist())
    assessment = Assessment(dict(zip(names, estimates, strict=True)), skewed=set(names[skewed]))
    for doubt, which in found.items():
        assessment.doubt(doubt, names[which].tolist())
    return assessment


def _reach(
    ratio: Ratio, cycles: Cycles, options: IntervalOptions, delays: np.ndarray | bool
) -> tuple[np.ndarray, dict[Doubt, np.ndarray]]:
    """How far each interval reaches below its value and above, and what speaks against it."""
    dependence = Dependence(ratio, cycles.sizes)
    reach = _pooled_reach(ratio, cycles.sizes, options, dependence)
    if options.interval in ("auto", "bootstrap"):
        reach[1] = np.maximum(reach[1], delays * _congested_reach(ratio.value, reach.min(axis=0)))
    if cycles.moments:
        plain = _unpooled_half_width(cycles, options.confidence)
        reach[:, : len(plain)] = plain
    doubts = {}
    if not options.proven:
        doubts[diagnostics.TREND] = diagnostics.trend(dependence.in_groups[16])
        doubts[diagnostics.DEPENDENT] = dependence.too_strong
    if not options.proven and options.lag is not None:
        wide = _pooled_reach(
            ratio, cycles.sizes, IntervalOptions(options.confidence, "normal"), dependence
        )
        doubts[diagnostics.CORRELATED] = reach.sum(axis=0) < _TOO_NARROW * wide.sum(axis=0)
    doubts[diagnostics.CARRIED] = diagnostics.carried(ratio)
    return reach, doubts


def _congested_reach(value: np.ndarray, symmetric: np.ndarray) -> np.ndarray:
    """The reach above a delay, with the error taken at the upper end and not at the estimate.

    Near full load ρ a mean delay grows as 1/(1 − ρ), and its error as the square of that. So a run
    that met no long queue is low and seems precise, which no resampling can show.
    """
    return symmetric * (1 + 2 * np.minimum(quotient(symmetric, np.abs(value)), 1))


def _pooled_reach(
    ratio: Ratio, sizes: np.ndarray, options: IntervalOptions, dependence: Dependence
) -> np.ndarray:
    if options.interval == "quotient":
        return _quotient_reach(ratio, sizes, options)
    metrics, lag = len(ratio.value), options.lag or 0
    if options.lag is None:
        parts = list(dependence.pooled())
    else:
        pooled = ratio.grouped(group_starts(np.ones(len(sizes)), CELLS))
        parts = [Pooled(np.ones(metrics, bool), pooled, np.ones(metrics))]
    reach = np.zeros((2, metrics))
    for which, pooled, widening in parts:
        errors = pooled.standard_error(lag) * widening
        if options.interval == "normal":
            reach[:, which] = errors * student_quantile(len(pooled), options.confidence, lag)
        else:
            reach[:, which] = errors * skewed_quantiles(pooled, options.confidence, lag)
    return reach


def _quotient_reach(ratio: Ratio, sizes: np.ndarray, options: IntervalOptions) -> np.ndarray:
    """[a₁/b₂, b₁/a₂] from intervals for the two rates, which share the allowed error."""
    each = IntervalOptions((1 + options.confidence) / 2, "normal", options.lag)
    steps = np.broadcast_to(sizes[:, None].astype(float), ratio.totals.shape)
    rates = Ratio(ratio.totals, steps), Ratio(ratio.lengths, steps)
    tops, bottoms = (
        r.value + _pooled_reach(r, sizes, each, Dependence(r, sizes)) * [[-1], [1]] for r in rates
    )
    corners = np.array([quotient(top, bottom) for top in tops for bottom in bottoms])
    reach = np.array([ratio.value - corners.min(axis=0), corners.max(axis=0) - ratio.value])
    return np.where(bottoms[0] > 0, reach, np.nan)


def _unpooled_half_width(cycles: Cycles, confidence: float) -> np.ndarray:
    _, lengths, products = covariances(cycles.moments)
    count = sum(stream.count for stream in cycles.moments)
    spread = np.sqrt(long_run_sum(products) * count / max(count - 1, 1))
    return NormalDist().inv_cdf((1 + confidence) / 2) * quotient(spread, lengths)
