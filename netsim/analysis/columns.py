"""What a row of a network's sums holds, and the metrics that are ratios of its columns."""

import math
from collections.abc import Collection, Iterator

from detectors.events import Layout
from netsim.stats.metric import Metric, Terms, column

# A row has a group of columns for the network, and then as many for each node.
NARROW, WIDE = 7, 17
"""The size of a group: for FIFO nodes in steady state, and for all else."""
ENTERED, EXITED, SOJOURN, TURNED_AWAY, TURNED_AWAY_TIME, DURATION, OVERTIME, DAYS = range(8)
STARTS, WAITED, WAIT, STAY, SERVED, REFUSED, ABANDONED_TIME = range(NARROW)
BALKED, RENEGED, CUT_SHORT, BLOCKED_TIME, PROMPT = range(NARROW, 12)
# These go by the clock, and not by the visit. The network has the last two as well.
ON_DUTY, BLOCKED_AREA, WAITING_AREA, PRESENT_AREA, DEPARTED = range(12, WIDE)

NETWORK_MEASURES = ("sojourn", "number", "throughput", "loss", "overtime")
NODE_MEASURES = (
    "wait", "sojourn", "p_wait", "loss", "renege", "balk", "service_level",
    "number", "queue", "utilization", "blocked", "throughput",
)  # fmt: skip
DELAYS = ("wait", "sojourn", "number", "queue")
"""Measures that grow without bound as the load nears 1."""


def is_plain(layout: Layout) -> bool:
    """Whether narrow groups hold all that its metrics need."""
    return not (layout.reneging or layout.balking or layout.blocking or layout.on_shifts)


def means(
    layout: Layout, group: int, by_clock: bool, with_service_level: Collection[str]
) -> Iterator[Metric]:
    """The built-in metrics.

    Time averages come from the visits' times, by Little's law. Where the time of day matters they
    come `by_clock`, from areas of their own.
    """
    served, time = column(EXITED) + column(TURNED_AWAY, -1), column(DURATION)
    inside = column(PRESENT_AREA) if by_clock else column(SOJOURN) + column(TURNED_AWAY_TIME)
    yield Metric("sojourn", None, column(SOJOURN), served, per_item=True, is_delay=True)
    yield Metric("number", None, inside, time, is_delay=True)
    yield Metric("throughput", None, column(DEPARTED) if by_clock else served, time)
    yield _share("loss", None, column(TURNED_AWAY), column(ENTERED))
    for place, node in enumerate(layout.nodes, 1):
        own = [column(index) for index in range(group * place, group * place + WIDE)]
        yield from _visit_means(node, own, layout, by_clock, node in with_service_level)
        yield from _time_averages(node, own, layout, layout.servers[place - 1], by_clock)


def _visit_means(
    node: str, own: list[Terms], layout: Layout, by_clock: bool, with_service_level: bool
) -> Iterator[Metric]:
    came = own[STARTS] + own[REFUSED]
    # A replication may be stopped while some are in service.
    ended = own[SERVED] + own[CUT_SHORT] if by_clock else own[STARTS]
    yield Metric("wait", node, own[WAIT], own[STARTS], per_item=True, is_delay=True)
    yield Metric("sojourn", node, own[STAY], ended, per_item=True, is_delay=True)
    yield _share("p_wait", node, own[WAITED], own[STARTS])
    yield _share("loss", node, own[REFUSED], came)
    if node in layout.reneging:
        yield _share("renege", node, own[RENEGED], came)
    if node in layout.balking:
        yield _share("balk", node, own[BALKED], came)
    if with_service_level:
        yield _share("service_level", node, own[PROMPT], came)


def _time_averages(
    node: str, own: list[Terms], layout: Layout, servers: float, by_clock: bool
) -> Iterator[Metric]:
    time, blocks, on_shifts = column(DURATION), node in layout.blocking, node in layout.on_shifts
    if by_clock:
        present, waiting, blocked = own[PRESENT_AREA], own[WAITING_AREA], own[BLOCKED_AREA]
        busy = present + _less(waiting)
    else:
        present, waiting = own[STAY] + own[ABANDONED_TIME], own[WAIT] + own[ABANDONED_TIME]
        busy, blocked = own[STAY] + _less(own[WAIT]), own[BLOCKED_TIME]
    yield Metric("number", node, present, time, is_delay=True)
    yield Metric("queue", node, waiting, time, is_delay=True)
    if math.isfinite(servers):
        on_duty = own[ON_DUTY] if on_shifts else column(DURATION, servers)
        most = math.inf if on_shifts else 1  # Those who go off duty finish their services first.
        busy += _less(blocked) if blocks else ()
        yield Metric("utilization", node, busy, on_duty, highest=most)
        if blocks:
            yield Metric("blocked", node, blocked, on_duty, highest=most)
    yield Metric("throughput", node, own[DEPARTED if by_clock else SERVED], time)


def overtime() -> Metric:
    return Metric("overtime", None, column(OVERTIME), column(DAYS), per_item=True)


def _share(measure: str, node: str | None, part: Terms, whole: Terms) -> Metric:
    return Metric(measure, node, part, whole, highest=1, per_item=True)


def _less(terms: Terms) -> Terms:
    return tuple((index, -weight) for index, weight in terms)
