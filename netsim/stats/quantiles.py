"""Quantiles from counts of the values above fixed edges.

The share above the estimated quantile is a ratio like any other, and its interval is turned back
into one for the quantile, which is Woodruff's method.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netsim.rounding import significant
from netsim.stats.estimate import Estimate

SAME = 1e-6
"""Times that differ by less than this share differ by rounding."""

# In log odds around each quantile: close where it should be, and far in case the sample misled.
_OFFSETS = np.unique(np.round(np.r_[-1:1.01:0.1, -3:3.01:0.25, -7:7.01:1], 2))
_TRUSTED_TAIL = 20  # Values. Beyond these, the sample's tail is continued as an exponential.
_SURE = 1e-15


def _log_odds(share: np.ndarray | float) -> np.ndarray:
    share = np.clip(share, _SURE, 1 - _SURE)
    return np.log(share / (1 - share))


def edges_near(levels: Sequence[float], sample: np.ndarray, scale: float) -> np.ndarray:
    """Edges that lie densely about these quantiles, going by a sample of the same times."""
    ordered = np.sort(sample) if len(sample) else np.zeros(1)
    above = 1 / (1 + np.exp(np.add.outer(_log_odds(np.array(levels)), _OFFSETS).ravel()))
    trusted = min(_TRUSTED_TAIL, len(ordered))
    beyond = above * len(ordered) < trusted
    seen = ordered[((1 - above[~beyond]) * (len(ordered) - 1)).astype(int)]
    excess = ordered[-trusted:].mean() - ordered[-trusted]
    continued = ordered[-trusted] + excess * np.log(trusted / len(ordered) / above[beyond])
    top = max(ordered[-1], continued.max(initial=0)) or scale
    # An edge on each side of a value that repeats, or of the ends, keeps a jump from being smeared.
    repeats = np.searchsorted(ordered, seen * (1 + SAME), "right")
    repeats -= np.searchsorted(ordered, seen * (1 - SAME))
    jumps = np.concatenate([seen[repeats > 2], ordered[[0, -1]]])
    far = top * 2.0 ** np.arange(-4 * (ordered[-1] == 0), 10, 0.5)
    edges = np.concatenate(
        [[0], jumps * (1 - SAME), np.r_[jumps, seen, continued, far] * (1 + SAME)]
    )
    edges = np.unique(edges)
    return edges[np.diff(edges, prepend=-1) > edges * SAME / 2]


@dataclass(frozen=True)
class Survival:
    """The share of the values above each edge, taken as linear in log odds between edges."""

    edges: np.ndarray
    shares: np.ndarray

    def locate(self, share: float) -> tuple[int, float]:
        """The last edge with more than this share above it, and how far on the share is met."""
        left = min(int((self.shares > share).sum()), len(self.edges) - 1) - 1
        if left < 0:
            return 0, 0.0
        upper, lower = self.shares[left : left + 2]
        if lower > share:
            return left, 1.0
        if lower <= 0 or upper >= 1:
            return left, float((upper - share) / (upper - lower))
        start = _log_odds(upper)
        return left, float((start - _log_odds(share)) / (start - _log_odds(lower)))

    def quantile(self, share: float) -> float:
        """The value that this share of all lies above."""
        left, fraction = self.locate(share)
        low, high = self.edges[left : left + 2]
        if high - low <= 3 * SAME * high:
            return significant((low + high) / 2, 9)
        return float(low + fraction * (high - low))

    def interval(self, share: float, seen: float, low: float, high: float) -> tuple[float, float]:
        """Given the share `seen` near the quantile, and its interval: the quantile's interval."""
        odds = _log_odds(share) + _log_odds(seen) - _log_odds(np.array([low, high]))
        most, least = 1 / (1 + np.exp(-odds))
        return self.quantile(most), self.quantile(least)


class Quantile(NamedTuple):
    survival: Survival
    share: float
    """Of the values that lie above it."""
    above: np.ndarray
    """By cycle and edge, the number of values above that edge."""
    counts: np.ndarray
    """By cycle, the number of values."""

    def estimate(self, above: Estimate) -> Estimate:
        """Turn the estimate of the share of values above the quantile into the quantile's own."""
        value = self.survival.quantile(self.share)
        if above.low is None or above.high is None:
            return Estimate(value)
        low, high = self.survival.interval(self.share, above.value, above.low, above.high)
        return Estimate(value, min(low, value), max(high, value))
