"""How many draws it takes to see a distribution's tail, even where all its moments are finite."""

import math

import numpy as np

from netsim.model.bounded_distributions import Empirical
from netsim.model.distribution import Distribution
from netsim.model.distributions import Gamma, Hyperexponential, Lognormal, Pareto, Weibull
from netsim.model.scipy_distribution import ScipyDistribution

_AS_EXPONENTIAL = 6.0


def tail_weight(times: Distribution) -> float:
    """E S⁴ / (E S²)²: about the number of draws in which one of those that decide E S² comes.

    Families whose tail is never heavier than an exponential's are given its value.
    """
    if times.tail_index <= 4:
        return math.inf
    match times:
        case Lognormal(mean=mean, sd=sd):
            return (1 + min(sd / mean, 1e30) ** 2) ** 4
        case Weibull(shape=shape):
            return math.exp(math.lgamma(1 + 4 / shape) - 2 * math.lgamma(1 + 2 / shape))
        case Pareto(shape=shape):
            return (shape - 2) ** 2 / (shape * (shape - 4))
        case Gamma(scv=scv):
            return (1 + 2 * scv) * (1 + 3 * scv) / (1 + scv)
        case Hyperexponential(scv=scv):
            return 6.0 * (2 * scv - 1)
        case Empirical(values=values) if times.mean > 0:
            squares = (np.array(values) / max(values)) ** 2
            return float(np.mean(squares**2) / np.mean(squares) ** 2)
        case ScipyDistribution() if times.variance > 0:
            mean = times.mean / math.sqrt(times.variance)
            skew, excess = times.moment("s"), times.moment("k")
            return (excess + 3 + 4 * mean * skew + 6 * mean**2 + mean**4) / (1 + mean**2) ** 2
    return _AS_EXPONENTIAL
