"""Intervals for ratios of cycle sums. Each column is a metric, and each row a cycle."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from netsim.stats.groups import group_sums
from netsim.stats.student import student_ppf

_SLIGHT_SKEW = 0.1  # Of the estimate. Below this, the first term of its expansion is enough.
_RESAMPLES_IN_A_TAIL, _MOST_RESAMPLES = 50, 40_000
_METRICS_AT_ONCE = 128
_FARTHEST = 5  # Times Student's. Resamples that miss a lone odd cycle have no variance at all.


def quotient(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """Division that gives 0 where the denominator is 0."""
    return numerator / np.where(denominator == 0, np.inf, denominator)


def long_run_sum(products: np.ndarray) -> np.ndarray:
    """n·σ² from Σ V_j·V_{j+k} for k = 0…m.

    Where that is not positive the covariances are negative, so leaving them out errs on the wide
    side.
    """
    total = products[0] + 2 * products[1:].sum(axis=0)
    return np.where(total > 1e-9 * products[0], total, np.maximum(products[0], 0))


@dataclass(frozen=True)
class Ratio:
    """r = ΣY/Σα, with the residuals V = Y − r·α."""

    totals: np.ndarray
    lengths: np.ndarray

    def __len__(self) -> int:
        return len(self.totals)

    @cached_property
    def value(self) -> np.ndarray:
        return quotient(self.totals.sum(axis=0), self.lengths.sum(axis=0))

    @cached_property
    def residuals(self) -> np.ndarray:
        return self.totals - self.value * self.lengths

    @cached_property
    def spread(self) -> np.ndarray:
        """√ΣV², worked out so that tiny or huge sums neither underflow nor overflow."""
        largest = np.abs(self.residuals).max(axis=0)
        return largest * np.linalg.norm(quotient(self.residuals, largest), axis=0)

    @cached_property
    def standardized(self) -> np.ndarray:
        """Residuals whose squares sum to 1."""
        return quotient(self.residuals, self.spread)

    @cached_property
    def skew(self) -> np.ndarray:
        """Of the estimate: that of one cycle, over √n."""
        unit = self.standardized
        return (unit * unit * unit).sum(axis=0)

    def grouped(self, starts: np.ndarray) -> "Ratio":
        if len(starts) == len(self):
            return self
        return Ratio(group_sums(self.totals, starts), group_sums(self.lengths, starts))

    def only(self, metrics: np.ndarray) -> "Ratio":
        return Ratio(self.totals[:, metrics], self.lengths[:, metrics])

    def correlation(self, lag: int) -> np.ndarray:
        unit = self.standardized
        return np.einsum("nm,nm->m", unit[: max(0, len(self) - lag)], unit[lag:])

    def standard_error(self, lag: int = 0) -> np.ndarray:
        """σ/(ᾱ·√n), where σ² = var(V) + 2·Σ cov(V_j, V_{j+k}) over k = 1…lag."""
        correlations = np.array([self.correlation(k) for k in range(min(lag, len(self) - 1) + 1)])
        widening = np.sqrt(long_run_sum(correlations) * len(self) / max(len(self) - 1, 1))
        return quotient(self.spread * widening, np.abs(self.lengths.sum(axis=0)))


def student_quantile(cycles: int, confidence: float, lag: int = 0) -> float:
    """Student's quantile. Each covariance that is estimated costs degrees of freedom."""
    return student_ppf(max((cycles - 1) / (2 * lag + 1), 1), (1 + confidence) / 2)


def skewed_quantiles(ratio: Ratio, confidence: float, lag: int = 0) -> np.ndarray:
    """The one-sided half-widths, below the value and above, in standard errors.

    This is the bootstrap-t, but never shorter on either side than Student's interval: a run that
    missed the long cycles also misses the skew that they cause.
    """
    student = student_quantile(len(ratio), confidence, lag)
    shares = quotient(ratio.lengths, ratio.lengths.sum(axis=0))
    coupling = (ratio.standardized * shares).sum(axis=0)
    # The Cornish–Fisher term for a studentized ratio.
    shift = ratio.skew * (2 * student**2 + 1) / 6 - student**2 * coupling
    quantiles = np.array([student - shift, student + shift])
    skewed = np.flatnonzero(np.maximum(abs(ratio.skew), abs(coupling)) > _SLIGHT_SKEW)
    for first in range(0, len(skewed), _METRICS_AT_ONCE):
        some = skewed[first : first + _METRICS_AT_ONCE]
        quantiles[:, some] = _bootstrap_quantiles(
            ratio.standardized[:, some], shares[:, some], confidence
        )
        quantiles[:, some] *= student / student_quantile(len(ratio), confidence)
    return np.clip(quantiles, student, _FARTHEST * student)


def _bootstrap_quantiles(
    residuals: np.ndarray, lengths: np.ndarray, confidence: float
) -> np.ndarray:
    cycles, tail = len(residuals), (1 - confidence) / 2
    counts = _resamples(cycles, min(round(_RESAMPLES_IN_A_TAIL / tail), _MOST_RESAMPLES))
    terms = [residuals, lengths, residuals * residuals, residuals * lengths, lengths * lengths]
    total, length, squares, products, length_squares = np.split(np.hstack(terms).T @ counts, 5)
    error = quotient(total, length)
    variance = squares - 2 * error * products + error * error * length_squares
    pivots = total / np.sqrt(np.maximum(variance, 1e-12) * cycles / (cycles - 1))
    rank = int(tail * pivots.shape[1])
    pivots.sort(axis=1)
    return np.array([pivots[:, -1 - rank], -pivots[:, rank]])


@lru_cache(maxsize=4)
def _resamples(cycles: int, count: int) -> np.ndarray:
    """How often each cycle is drawn in each resample: always the same, so that a run repeats."""
    drawn = np.random.default_rng(0).integers(cycles, size=(count, cycles)) * count
    drawn += np.arange(count)[:, None]
    return np.bincount(drawn.ravel(), minlength=cycles * count).reshape(cycles, count).astype(float)
