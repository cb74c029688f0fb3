"""Delays in a short external run, if its load were at the upper end of what the run allows.

A run that met no long queue shows a short delay and a narrow interval. But it measures the load ρ
well, and a delay grows as 1/(1 − ρ). In heavy traffic, the load's error is half of the delay's
variance.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from netsim.stats.estimate import Estimate
from netsim.stats.findings import Assessment, Finding
from netsim.stats.metric import MetricSet

_NEARLY_FULL, _AMPLE = 0.92, 0.28  # Shares of the spare capacity that the error may take up.
_BOUNDED = 0.08  # A wait that is known this well despite such a load is held down by something.
_NOTICEABLE = 0.1


def at_upper_load(found: Assessment, metrics: MetricSet) -> Assessment:
    """Raise the upper ends of the delays, or withhold them where that load would be 1."""
    estimates, findings = dict(found.unchecked), []
    for node in dict.fromkeys(m.node for m in metrics if m.measure == "utilization" and m.node):
        if (taken := _spare_taken(found.unchecked, metrics, node)) < _AMPLE:
            continue
        shares = dict(_queueing_shares(found.unchecked, metrics, node))
        if taken > _NEARLY_FULL:
            reason = f"the run is too short to tell how near to 1 the load of node {node!r} is"
            findings.append(Finding(reason).about(n for n in shares if shares[n] > _NOTICEABLE))
            continue
        for name, share in shares.items():
            each = estimates[name]
            if each.high is not None and each.half_width and metrics[name].threshold is None:
                high = each.value * (1 + share * taken / (1 - taken))
                estimates[name] = replace(each, high=max(each.high, high))
    return Assessment(estimates, [*found.findings, *findings])


def _whole(
    estimates: Mapping[str, Estimate], metrics: MetricSet, node: str | None, measure: str
) -> Estimate:
    return estimates[metrics.at(node, [measure])[0]]


def _spare_taken(estimates: Mapping[str, Estimate], metrics: MetricSet, node: str) -> float:
    """The load's error over 1 − ρ, or 0 where that does not decide the delays."""
    load, wait, loss = (
        _whole(estimates, metrics, node, m) for m in ("utilization", "wait", "loss")
    )
    if load.low is None or wait.low is None or loss.value > 0 or not 0.5 < load.value < 1:
        return 0.0
    if wait.value - wait.low <= _BOUNDED * wait.value:
        return 0.0
    return math.sqrt(2) * (load.half_width or 0) / (load.value * (1 - load.value))


def _queueing_shares(
    estimates: Mapping[str, Estimate], metrics: MetricSet, node: str
) -> Iterator[tuple[str, float]]:
    """For each delay, the part of it that is spent in this node's queue."""
    queue = _whole(estimates, metrics, node, "queue").value
    yield from ((name, 1.0) for name in metrics.at(node, ("wait", "queue"), means_only=False))
    for place in (node, None):
        share = queue / max(_whole(estimates, metrics, place, "number").value, queue, 1e-300)
        totals = metrics.at(place, ("sojourn", "number"), means_only=False)
        yield from ((name, share) for name in totals)
