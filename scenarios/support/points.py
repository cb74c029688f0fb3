"""The points that several detectors find in one run."""

from collections.abc import Mapping

import netsim
from detectors import Detector
from detectors.base import Points
from netsim.analysis.fan_out import points_found
from netsim.model.properties import layout_of
from netsim.networks.segments import trace_until


def points_by_detector(
    network: netsim.Network, detectors: Mapping[str, Detector], customers: int, seed: int
) -> dict[str, Points]:
    """Those among the first so many customers, but for the start of the run."""
    trace = trace_until(network, seed, customers + customers // 10)  # Some are decided late.
    found, points = points_found(detectors.values(), layout_of(network), trace), {}
    for name, (firsts, times) in zip(detectors, found, strict=True):
        wanted = (firsts > 0) & (firsts < customers)
        points[name] = Points(firsts[wanted], times[wanted])
    return points
