"""Times of which some are censored: their survival function, and the likelihood of a family."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

Survival = Callable[[np.ndarray], np.ndarray]

_CLASSES, _IN_THE_TAIL = 150, 30


@dataclass(frozen=True)
class LifeTable:
    """Counts between edges, which allow for a rounded clock and make a large sample cheap."""

    edges: np.ndarray
    """The lower end of each class. The last class has no upper end."""
    ended: np.ndarray
    censored: np.ndarray
    censored_at: np.ndarray
    """Their mean time."""

    @classmethod
    def of(cls, times: np.ndarray, ended: np.ndarray, tick: float = 0.0) -> "LifeTable":
        """With times that are multiples of `tick`, the edges lie halfway between."""
        tail = 1 - np.geomspace(1 / _CLASSES, 1 / max(len(times), _CLASSES), _IN_THE_TAIL)
        edges = np.quantile(times, np.append(np.arange(1, _CLASSES) / _CLASSES, tail))
        edges = np.append(edges, np.quantile(times[ended], np.arange(1, 20) / 20))
        edges = np.unique(np.append((np.round(edges / tick) + 0.5) * tick if tick else edges, 0))
        which = edges.searchsorted(times, "right") - 1
        censored = np.bincount(which[~ended], minlength=len(edges))
        at = np.bincount(which[~ended], times[~ended], len(edges)) / np.maximum(censored, 1)
        return cls(edges, np.bincount(which[ended], minlength=len(edges)), censored, at)

    def log_likelihood(self, survival: Survival) -> float:
        with np.errstate(all="ignore"):
            chances = -np.diff(survival(self.edges), append=0)
            logs = np.log(np.maximum([chances, survival(self.censored_at)], 1e-300))
        return float(np.nan_to_num(logs[0] @ self.ended + logs[1] @ self.censored, nan=-1e300))

    @cached_property
    def _hazards(self) -> tuple[np.ndarray, np.ndarray]:
        """The chance of ending in each class but the last, and the number then at risk."""
        entering = (self.ended + self.censored)[::-1].cumsum()[::-1][:-1]
        exposed = ((self.censored_at - self.edges)[:-1] / np.diff(self.edges)).clip(0, 1)
        at_risk = entering - self.censored[:-1] * (1 - exposed)
        return np.minimum(self.ended[:-1] / np.maximum(at_risk, 1e-9), 1), at_risk

    @cached_property
    def survival(self) -> np.ndarray:
        """At each edge, as Kaplan and Meier's product gives it for grouped times."""
        return np.append(1, np.cumprod(1 - self._hazards[0]))

    @cached_property
    def standard_errors(self) -> np.ndarray:
        """Of `survival`, by Greenwood's formula, and no less than one observation's share."""
        hazards, at_risk = self._hazards
        terms = hazards / np.maximum((1 - hazards) * at_risk, 1e-9)
        return np.append(
            0,
            self.survival[1:] * np.sqrt(terms.cumsum())
            + self.survival[:-1] / np.maximum(at_risk, 1),
        )


def maximised(
    log_likelihood: Callable[[np.ndarray], float], start: Sequence[float]
) -> tuple[np.ndarray, float]:
    """The best parameters, and the standard error of the first."""
    from scipy.optimize import minimize

    steps = np.eye(len(start))
    options = {
        "xatol": 1e-5,
        "fatol": 1e-4,
        "initial_simplex": np.vstack([start, start + 0.2 * steps]),
    }
    best = minimize(
        lambda point: -log_likelihood(point), start, method="Nelder-Mead", options=options
    ).x

    def curvature(one: np.ndarray, other: np.ndarray, size: float = 1e-3) -> float:
        corners = (
            a * b * log_likelihood(best + size * (a * one + b * other))
            for a in (1, -1)
            for b in (1, -1)
        )
        return -sum(corners) / (2 * size) ** 2

    variance = np.linalg.pinv([[curvature(one, other) for other in steps] for one in steps])[0, 0]
    return best, math.sqrt(variance) if variance > 0 else math.inf
