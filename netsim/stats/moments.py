"""The papers' variance over cycles that are not pooled, without keeping the cycles."""

from collections.abc import Callable, Sequence

import numpy as np

Ratios = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
"""Maps rows of sums to the numerators and denominators of the metrics, a column for each."""


class LagMoments:
    """Sums of products of cycles up to `lag` apart. No array is changed in place."""

    def __init__(self, ratios: Ratios, lag: int) -> None:
        self._ratios, self.lag = ratios, lag
        self._open_cycle: np.ndarray | None = None
        self._recent: np.ndarray | None = None
        self.count = 0
        self.totals: np.ndarray = np.zeros((2, 1))
        self.products: np.ndarray = np.zeros((lag + 1, 2, 2, 1))

    def add(self, sums: np.ndarray, at_point: np.ndarray) -> None:
        """Take the next rows; those marked start a cycle."""
        if self._open_cycle is not None:
            sums, at_point = np.vstack([self._open_cycle, sums]), np.append(True, at_point)
        if at_point.any():
            cycles = np.add.reduceat(sums, np.flatnonzero(at_point))
            self._open_cycle = cycles[-1:]
            self._add_cycles(cycles[:-1])

    def close_cycle(self) -> None:
        if self._open_cycle is not None:
            self._add_cycles(self._open_cycle)
            self._open_cycle = None

    def _add_cycles(self, cycles: np.ndarray) -> None:
        new = np.stack(self._ratios(cycles))
        seen = new if self._recent is None else np.concatenate([self._recent, new], axis=1)
        old, products = seen.shape[1] - len(cycles), []
        for lag in range(self.lag + 1):
            later = seen[:, max(old, lag) :]
            earlier = seen[:, max(old, lag) - lag :][:, : later.shape[1]]
            products.append(np.einsum("anm,bnm->abm", earlier, later))
        self.count += len(cycles)
        self.totals = self.totals + new.sum(axis=1)
        self.products = self.products + np.array(products)
        self._recent = seen[:, max(0, seen.shape[1] - self.lag) :]


def covariances(streams: Sequence[LagMoments]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ratios, the summed denominators, and Σ V_j·V_{j+k} for each lag k, over all streams."""
    numerators, denominators = np.sum(np.broadcast_arrays(*(s.totals for s in streams)), axis=0)
    ratio = numerators / np.where(denominators == 0, 1, denominators)
    products = np.sum(np.broadcast_arrays(*(s.products for s in streams)), axis=0)
    weights = np.stack([np.ones_like(ratio), -ratio])
    return ratio, denominators, np.einsum("am,kabm,bm->km", weights, products, weights)
