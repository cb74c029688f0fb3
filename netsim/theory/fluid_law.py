"""The stationary law of a normal random walk that is reflected at 0 and at a ceiling.

The steps have variance 1 and a mean, the drift, of 0 or less. The law has an atom at each end and
a density between, which Gauss–Legendre quadrature turns into a finite chain.

Away from both ends the density is a multiple of exp(−θx), with θ = −2·drift. So a tall buffer
needs no long chain: a short one is cut at its middle, the seam, and that exponential is put in.
"""

import cmath
import math

import numpy as np
from scipy.special import erfcx, exprel, hyp1f1, ndtr

STEEPEST = 38.0
"""Against a stronger drift, the chance of a step up is too small for a float."""
_UNDERFLOW = 760.0  # exp(−760) is 0.
_FADED = 30.0  # An end's effect on the density at the seam is exp(−30).
_ABSCISSAS, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def mean_excess(threshold: np.ndarray | float) -> np.ndarray:
    """E(Z − threshold)⁺ for a standard normal Z, with relative accuracy far into the tail."""
    far = np.abs(threshold)
    beyond = _normal_density(far) * (1 - far * math.sqrt(math.pi / 2) * erfcx(far / math.sqrt(2)))
    return np.maximum(beyond, 0) + np.maximum(-threshold, 0)


class ReflectedWalk:
    """The ceiling may be infinite if the drift is below 0."""

    def __init__(self, drift: float, ceiling: float) -> None:
        self._drift, self._decay = drift, -2 * drift
        if self._decay * ceiling > _UNDERFLOW:
            ceiling = _UNDERFLOW / self._decay
        # The slowest of the other solutions of E exp(s·step) = 1 dies away at this rate.
        fading = cmath.sqrt(drift**2 + 4j * math.pi).real + drift
        self._top = min(ceiling, 2 * _FADED / fading)
        self._seam, self._stretch = self._top / 2, ceiling - self._top
        self._levels, self._masses = _chain_law(drift, self._top)
        self._upper = self._levels > self._seam
        self._seam_density = self._masses @ _normal_density(self._seam - self._levels - drift)
        self._shrink = math.exp(-self._decay * self._stretch)
        self._total = self._masses[~self._upper].sum() + self._beyond_seam(0)

    @property
    def mean(self) -> float:
        stretch, upper = self._stretch, self._upper
        moment = self._masses[~upper] @ self._levels[~upper]
        moment += self._shrink * self._masses[upper] @ (self._levels[upper] + stretch)
        moment += self._seam_density * self._seam * stretch * exprel(-self._decay * stretch)
        moment += self._seam_density * stretch**2 * hyp1f1(2, 3, -self._decay * stretch) / 2
        return float(moment / self._total)

    @property
    def spill(self) -> float:
        """The mean amount by which a step would pass the ceiling."""
        excess = self._masses @ mean_excess(self._top - self._levels - self._drift)
        return float(self._shrink * excess / self._total)

    def above(self, level: float) -> float:
        """The probability of being above a level that is below the ceiling."""
        if level <= self._seam:
            mass = self._chain_above(level) - self._masses[self._upper].sum() + self._beyond_seam(0)
        elif level < self._seam + self._stretch:
            mass = self._beyond_seam(level - self._seam)
        else:
            mass = self._shrink * self._chain_above(level - self._stretch)
        return min(float(mass / self._total), 1.0)

    def _chain_above(self, level: float) -> float:
        """One more step leaves the law as it is, and smooths what is integrated."""
        return self._masses @ ndtr(self._levels + self._drift - level)

    def _beyond_seam(self, distance: float) -> float:
        rest = self._stretch - distance
        density = self._seam_density * math.exp(-self._decay * distance)
        upper = self._shrink * self._masses[self._upper].sum()
        return density * rest * exprel(-self._decay * rest) + upper


def _chain_law(drift: float, top: float) -> tuple[np.ndarray, np.ndarray]:
    """The levels of the chain, from 0 to `top`, and their stationary probabilities."""
    widest = 3 / max(1, -drift / 3)
    panels = 2 * math.ceil(top / widest / 2)  # Even, so that the seam lies between two.
    half_width = top / max(panels, 1) / 2
    inner = (half_width * (2 * np.arange(panels)[:, None] + 1 + _ABSCISSAS)).ravel()
    levels = np.concatenate([[0], inner, [top]])
    aims = levels[:, None] + drift
    between = _normal_density(inner - aims) * np.tile(half_width * _WEIGHTS, panels)
    return levels, _stationary(np.hstack([ndtr(-aims), between, ndtr(aims - top)]))


def _stationary(moves: np.ndarray) -> np.ndarray:
    """Grassmann, Taksar and Heyman's elimination. It never subtracts, so tiny values stay exact."""
    for last in range(len(moves) - 1, 0, -1):
        moves[:last, last] /= moves[last, :last].sum()
        moves[:last, :last] += np.outer(moves[:last, last], moves[last, :last])
    masses = np.ones(len(moves))
    for state in range(1, len(moves)):
        masses[state] = masses[:state] @ moves[:state, state]
    return masses / masses.sum()


def _normal_density(x: np.ndarray) -> np.ndarray:
    return np.exp(-x * x / 2) / math.sqrt(2 * math.pi)
