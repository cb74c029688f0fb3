"""Where the rate of a Poisson process changes."""

from itertools import pairwise

import numpy as np
from scipy.special import xlogy

_PENALTY = 9.0  # In log likelihood. Noise passes it at one of a hundred places in about 1% of logs.


def rate_steps(counts: np.ndarray, exposures: np.ndarray) -> list[range]:
    """The slots of each step, by the best partition with a penalty for each step."""
    total, exposed = (np.append(0, np.cumsum(each)) for each in (counts, exposures))
    best, begins = np.zeros(len(total)), np.zeros(len(total), int)
    for stop in range(1, len(total)):
        count, exposure = total[stop] - total[:stop], exposed[stop] - exposed[:stop]
        scores = best[:stop] + xlogy(count, count / np.maximum(exposure, 1e-300))
        begins[stop], best[stop] = scores.argmax(), scores.max() - _PENALTY
    edges = [len(counts)]
    while edges[-1]:
        edges.append(int(begins[edges[-1]]))
    return [range(*ends) for ends in pairwise(edges[::-1])]
