"""Pool cycles that are not known to be independent until they nearly are."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netsim.stats.intervals import Ratio
from netsim.stats.pooling import group_starts

_GROUPS = (64, 32, 16)
_SLIGHT = 0.2
_STRONG = 0.5
_MOST_NEGATIVE = -0.35


class Pooled(NamedTuple):
    """Some of the metrics, in the groups that suit them."""

    metrics: np.ndarray
    ratio: Ratio
    widening: np.ndarray
    """Of the standard error, for the correlation that is left."""


class Dependence:
    """The lag-1 correlation of each metric, as cycles are pooled into fewer and fewer groups."""

    def __init__(
        self, ratio: Ratio, sizes: np.ndarray, may_cancel: np.ndarray | bool = False
    ) -> None:
        self._ratio, self._sizes, self._lowest = ratio, sizes, _MOST_NEGATIVE * may_cancel

    @cached_property
    def in_groups(self) -> dict[int, Ratio]:
        ratio, sizes, pooled = self._ratio, self._sizes, {}
        for groups in (2 * _GROUPS[0], *_GROUPS):
            starts = group_starts(sizes, groups)
            ratio, sizes = ratio.grouped(starts), np.add.reduceat(sizes, starts)
            pooled[groups] = ratio
        return pooled

    @cached_property
    def _correlation(self) -> dict[int, np.ndarray]:
        return {groups: each.correlation(1) for groups, each in self.in_groups.items()}

    @property
    def too_strong(self) -> np.ndarray:
        """Whether it persists where pooling would have removed a short memory."""
        return np.minimum(self._correlation[64] - 0.1, self._correlation[32]) > _STRONG

    def pooled(self) -> Iterator[Pooled]:
        """The most groups whose halves are only slightly correlated.

        What is left between whole groups is inferred from their halves, which is far less noisy
        than measuring it: neighbours' correlation ρ becomes ρ/(2 + 2ρ) when pairs are joined.
        """
        waiting = np.ones(len(self._correlation[64]), bool)
        for groups in _GROUPS:
            halves = np.maximum(self._correlation[2 * groups], self._lowest)
            suited = waiting & ((abs(halves) < _SLIGHT) | (groups == _GROUPS[-1]))
            waiting &= ~suited
            if suited.any():
                left = halves[suited] / (2 + 2 * halves[suited])
                yield Pooled(suited, self.in_groups[groups].only(suited), np.sqrt(1 + 2 * left))
