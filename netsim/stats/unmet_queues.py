"""The upper end of a high quantile's interval, in a run that may have met no long queue.

The values above a high quantile come in a few large clusters. A run that met none of them finds a
low quantile, above which lie many small clusters, and so it seems precise. The size of the clusters
that it missed is inferred from the middle of the distribution, which every run sees well.
"""

import math
from dataclasses import replace

import numpy as np

from netsim.stats.estimate import Estimate
from netsim.stats.intervals import Ratio
from netsim.stats.pooling import group_starts
from netsim.stats.quantiles import Quantile

_GROUPS = 32
_ENOUGH_CLUSTERS = 6.0  # Beyond these, the run's own clusters soon speak for themselves.


def with_unmet_queues(quantile: Quantile, estimate: Estimate, confidence: float) -> Estimate:
    """Raise the upper end as far as an exponential tail allows, given how few the clusters are."""
    from scipy.special import gammaincinv

    edges, shares = quantile.survival.edges, quantile.survival.shares
    middle = int(np.abs(shares - shares[0] / 2).argmin())
    if not estimate.half_width or not 2 * quantile.share <= shares[middle] < 1:
        return estimate
    clusters = _clusters(quantile, middle)
    clusters *= max(1, clusters / _ENOUGH_CLUSTERS)
    least_seen = max(gammaincinv(clusters, (1 - confidence) / 2) / clusters, 1e-12)
    scale = (estimate.value - edges[middle]) / math.log(shares[middle] / quantile.share)
    high = float(estimate.value - scale * math.log(least_seen))
    return replace(estimate, high=max(estimate.high or 0, high))


def _clusters(quantile: Quantile, middle: int) -> float:
    """How many clusters of equal size would make the share above the quantile vary as it does."""
    ratio = Ratio(quantile.above[:, middle, None], quantile.counts[:, None])
    ratio = ratio.grouped(group_starts(quantile.counts, _GROUPS))
    count, share, error = quantile.counts.sum(), ratio.value[0], ratio.standard_error()[0]
    from_queueing = max(count * error**2 / share - (1 - share), 0)
    size = 1 + from_queueing * _brownian(quantile.share) / _brownian(share)
    return count * quantile.share / size


def _brownian(share: float) -> float:
    """In proportion to the size of reflected Brownian motion's clusters above such a level."""
    return 1 - share + share * math.log(share)
