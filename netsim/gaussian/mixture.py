"""Importance sampling from a mixture, with one component for each time of overflow.

With p = Σp_t, pick the time t with chance p_t/p and draw the path given X_t ≥ φ_t. A path that is
over at k times could have come from k components, so its weight is p/k.
"""

import numpy as np
from numpy.random import Generator

from netsim.gaussian.window import Weights, Window, normal_above


class Mixture:
    name = "mixture"

    def __init__(self, window: Window) -> None:
        self.window, self.log_scale = window, window.log_union
        cumulative = np.exp(window.log_chances - window.log_union).cumsum()
        self._cumulative = cumulative / cumulative[-1]

    def weigh(self, paths: np.ndarray, generator: Generator) -> Weights:
        """Leaves the paths conditioned on their overflow."""
        window, rows = self.window, np.arange(len(paths))
        chosen = np.searchsorted(self._cumulative, generator.random(len(paths)), side="right")
        heights = normal_above(window.log_chances[chosen], generator)
        heights *= np.sqrt(window.variance[chosen])
        shifts = window.regression(chosen)
        shifts *= (heights - paths[rows, chosen])[:, None]
        paths += shifts
        return self.weigh_overflowing(paths)

    def weigh_overflowing(self, paths: np.ndarray) -> Weights:
        over = paths >= self.window.boundary
        # Rounding can leave a path a hair below the boundary that it was made to reach.
        values = 1 / np.maximum(np.count_nonzero(over, axis=1), 1)
        return Weights(values, values * (over.argmax(axis=1) >= self.window.half))
