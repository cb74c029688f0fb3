"""From pooled cycles to intervals, and the findings that withhold or qualify them."""

import math
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from netsim.rounding import significant
from netsim.stats import diagnostics
from netsim.stats.dependence import Dependence, Pooled
from netsim.stats.estimate import Estimate
from netsim.stats.findings import Assessment, Finding
from netsim.stats.grid import CELLS
from netsim.stats.intervals import Ratio, long_run_sum, quotient, skewed_quantiles, student_quantile
from netsim.stats.metric import Metric
from netsim.stats.moments import covariances
from netsim.stats.pooling import Cycles, group_starts

# Times √(memory/length): 1.7 of a mean wait's plain half-widths, as a share of it.
_BY_MEMORY = 4.7
_AMPLE_MEMORIES = 100  # A run of so many has met long queues, and controls correct for the rest.
_HALVING_GAIN = 100  # Controls that gain so much have made up for half of a run's luck.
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
    fewest: int = diagnostics.FEWEST_CYCLES
    """For an interval. Whole days are alike in size and near to normal, so fewer will do."""
    congests: bool = True
    """Whether a long run could meet queues far longer than any that this one met."""
    gains: np.ndarray | float = 1.0
    """For each metric, the factor by which control variates have cut its variance."""
    memories: np.ndarray | float = 0.0
    """For each metric, how long its queue takes to forget its state, if a model tells that."""
    with_end_effects: np.ndarray | bool = False
    """For each metric, whether neighbours share terms that cancel, as control variates leave."""

    @property
    def allows_for_congestion(self) -> bool:
        return self.congests and self.interval in ("auto", "bootstrap")


def assess(
    metrics: Iterable[Metric],
    ratio: Ratio,
    cycles: Cycles,
    options: IntervalOptions,
    certain: Container[str] = (),
) -> Assessment:
    """Estimate each metric from its column of `ratio`.

    `certain` names those that the model shows to be fixed, if they never varied in the run.
    """
    metrics = list(metrics)
    names = np.array([metric.name for metric in metrics], object)
    constant, few = diagnostics.constant(ratio), diagnostics.too_few(cycles, options.fewest)
    exact = constant & np.array([name in certain for name in names]) & ratio.lengths.any(axis=0)
    found: dict[Finding, np.ndarray] = {
        diagnostics.UNFINISHED: ~exact & diagnostics.unfinished(cycles) & (not few),
        diagnostics.TOO_FEW: ~exact & few,
        diagnostics.SELDOM: ~exact & _seldom(metrics, ratio, constant, options),
    }
    widths = np.zeros((2, len(names)))
    if not few:
        dependence = Dependence(ratio, cycles.sizes, options.with_end_effects)
        widths = _half_widths(metrics, ratio, cycles, options, dependence)
        for finding, which in _diagnose(ratio, cycles, options, dependence, widths):
            found[finding] = which & ~constant
        unbounded = np.isnan(widths).any(axis=0)
        found[diagnostics.TOO_FEW] |= unbounded & ~constant
        widths[:, unbounded] = 0
    # Something unseen in n observations may still befall about three in n: the rule of three.
    per_item = [metric.per_item for metric in metrics]
    observed = np.where(per_item, ratio.lengths.sum(axis=0), cycles.sizes.sum())
    unseen = -math.log(1 - options.confidence) / np.maximum(observed, 1)
    widths[:, constant] = np.where(exact, 0, unseen * np.abs(ratio.value))[constant]
    value = ratio.value.copy()
    value[exact] = [significant(each, 10) for each in value[exact]]  # Undo the clock's rounding.
    estimates = _bounded(metrics, value, widths, lacking=found[diagnostics.TOO_FEW])
    return Assessment(
        dict(zip(names, estimates, strict=True)),
        [finding.about(names[which]) for finding, which in found.items() if which.any()],
    )


def _seldom(
    metrics: list[Metric], ratio: Ratio, constant: np.ndarray, options: IntervalOptions
) -> np.ndarray:
    """A share near 1 is as hard to know as one near 0."""
    is_share = np.array([metric.per_item and metric.highest == 1 for metric in metrics])
    rest = Ratio(ratio.lengths - ratio.totals, ratio.lengths)
    few_days = options.fewest < diagnostics.FEWEST_CYCLES
    return diagnostics.seldom(ratio, few_days) | (
        is_share & ~constant & diagnostics.seldom(rest, few_days)
    )


def _bounded(
    metrics: list[Metric], value: np.ndarray, widths: np.ndarray, lacking: np.ndarray
) -> Iterator[Estimate]:
    bounds = np.array([(metric.lowest, metric.highest) for metric in metrics]).T
    low, high = np.clip([value - widths[0], value + widths[1]], *bounds)
    rows = np.column_stack([np.clip(value, low, high), low, high]).tolist()
    for row, has_none in zip(rows, lacking, strict=True):
        yield Estimate(row[0]) if has_none else Estimate(*row)


def _diagnose(
    ratio: Ratio,
    cycles: Cycles,
    options: IntervalOptions,
    dependence: Dependence,
    widths: np.ndarray,
) -> Iterator[tuple[Finding, np.ndarray]]:
    """Yield each finding that needs enough cycles, and whether it holds for each metric."""
    if not options.proven:
        yield diagnostics.TREND, diagnostics.trend(dependence.in_groups[16])
        yield diagnostics.DEPENDENT, dependence.too_strong
    if not options.proven and options.lag is not None:
        plain = IntervalOptions(options.confidence, "normal")
        wide = _pooled_widths(ratio, cycles.sizes, plain, dependence)
        yield diagnostics.CORRELATED, widths.sum(axis=0) < _TOO_NARROW * wide.sum(axis=0)
    if len(ratio) >= diagnostics.FEWEST_CYCLES:  # Among fewer, one often does by chance.
        yield diagnostics.CARRIED, diagnostics.carried(ratio)
    yield diagnostics.SKEWED, diagnostics.skewed(ratio)


def _half_widths(
    metrics: list[Metric],
    ratio: Ratio,
    cycles: Cycles,
    options: IntervalOptions,
    dependence: Dependence,
) -> np.ndarray:
    """The one-sided half-widths: a row of those below the values, and a row of those above."""
    widths = _pooled_widths(ratio, cycles.sizes, options, dependence)
    if options.allows_for_congestion:
        delays = np.array([metric.is_delay for metric in metrics])
        congested = _congested_width(ratio.value, widths.min(axis=0), cycles.sizes.sum(), options)
        widths[1] = np.maximum(widths[1], delays * congested)
    if cycles.moments:
        plain = _unpooled_half_width(cycles, options.confidence)
        widths[:, : len(plain)] = plain
    return widths


def _congested_width(
    value: np.ndarray, symmetric: np.ndarray, length: float, options: IntervalOptions
) -> np.ndarray:
    """The half-width above a delay, with the error taken at the upper end and not at the estimate.

    Near full load ρ a mean delay grows as 1/(1 − ρ), and its error as the square of that. So a run
    that met no long queue is low and seems precise, which no resampling can show. How far off its
    queues may have been is told by the plain error, or by the model if that says more.
    """
    share, gains = quotient(symmetric, np.abs(value)), options.gains
    shortness = np.sqrt(options.memories / max(length, 1))
    by_model = _BY_MEMORY * shortness / (1 + (gains / _HALVING_GAIN) ** 2)
    fading = np.where(shortness > 0, np.minimum(shortness * math.sqrt(_AMPLE_MEMORIES), 1), 1)
    off = np.maximum(share, fading * np.maximum(share * np.sqrt(gains), by_model))
    return symmetric * np.minimum(1 + 2 * off + 5 * share**2, 3)


def _pooled_widths(
    ratio: Ratio, sizes: np.ndarray, options: IntervalOptions, dependence: Dependence
) -> np.ndarray:
    if options.interval == "quotient":
        return _quotient_widths(ratio, sizes, options)
    metrics, lag = len(ratio.value), options.lag or 0
    if options.lag is None:
        parts = list(dependence.pooled())
    else:
        pooled = ratio.grouped(group_starts(np.ones(len(sizes)), CELLS))
        parts = [Pooled(np.ones(metrics, bool), pooled, np.ones(metrics))]
    widths = np.zeros((2, metrics))
    for which, pooled, widening in parts:
        errors = pooled.standard_error(lag) * widening
        if options.interval == "normal":
            widths[:, which] = errors * student_quantile(len(pooled), options.confidence, lag)
        else:
            widths[:, which] = errors * skewed_quantiles(pooled, options.confidence, lag)
    return widths


def _quotient_widths(ratio: Ratio, sizes: np.ndarray, options: IntervalOptions) -> np.ndarray:
    """[a₁/b₂, b₁/a₂] from intervals for the two rates, which share the allowed error."""
    each = IntervalOptions((1 + options.confidence) / 2, "normal", options.lag)
    steps = np.broadcast_to(sizes[:, None].astype(float), ratio.totals.shape)
    rates = Ratio(ratio.totals, steps), Ratio(ratio.lengths, steps)
    tops, bottoms = (
        r.value + _pooled_widths(r, sizes, each, Dependence(r, sizes)) * [[-1], [1]] for r in rates
    )
    corners = np.array([quotient(top, bottom) for top in tops for bottom in bottoms])
    widths = np.array([ratio.value - corners.min(axis=0), corners.max(axis=0) - ratio.value])
    return np.where(bottoms[0] > 0, widths, np.nan)


def _unpooled_half_width(cycles: Cycles, confidence: float) -> np.ndarray:
    _, lengths, products = covariances(cycles.moments)
    count = sum(stream.count for stream in cycles.moments)
    spread = np.sqrt(long_run_sum(products) * count / max(count - 1, 1))
    return NormalDist().inv_cdf((1 + confidence) / 2) * quotient(spread, lengths)
