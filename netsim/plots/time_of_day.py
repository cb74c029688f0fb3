"""A day: the arrival rate, the staff on duty, and a metric with its interval in each bin."""

import math
from collections.abc import Mapping
from dataclasses import astuple
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from netsim.errors import ModelError, unknown
from netsim.experiments.repetition import model_of, settings_of
from netsim.model.network import Network
from netsim.model.schedules import Schedule
from netsim.plots.canvas import (
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    RED,
    axes_for,
    despine,
    legend_below,
    literal,
    new_figure,
    set_title,
)
from netsim.report.result import Result
from netsim.report.table import headline, interval_title, length_of, question
from netsim.run.streams import Progress
from netsim.simulation import run
from netsim.stats.metric import Metric

_USUAL_BINS = 24


def day(result: Result, metric: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a metric through the day with its intervals, under the arrival rate and the staff.

    Parameters
    ----------
    result : Result
        A periodic or finite run. If it has no bins, its model is run again with 24.
    metric : str, optional
        Its name with no bin, such as ``ward.wait``. The default is the target if that is a node's,
        and otherwise the longest wait.
    ax : matplotlib.axes.Axes, optional
        Where to draw the metric alone. The default is a new figure with the arrivals and staff.
    """
    return draw_day(result, metric, ax, {})


def draw_day(
    result: Result,
    metric: str | None,
    ax: Axes | None,
    where: Mapping[str, Any],
    progress: Progress | None = None,
    limit: float | None = None,
) -> Axes:
    if not isinstance(result, Result) or result.regime == "steady":
        raise ModelError("the day picture is of a Result with a period or a closing time")
    network: Any = model_of(result) if result.model or not result.details.get("bins") else None
    if not result.details.get("bins"):
        length, unit = length_of(result)
        again = {"bins": _USUAL_BINS, unit: length, "precision": None, "tolerance": None}
        result = run(network, settings_of(result, {**again, "averages": {}, **where}), progress)
    starts, end = result.details["bins"], result.details.get("period") or result.details["closes"]
    metric = metric or _usual_metric(result, starts)
    names = [Metric(metric, time_bin=start).name for start in starts]
    if not any(name in result for name in names):
        raise unknown("metric by time of day", metric, _binned(result, starts))
    if ax is None and network is not None:
        top, ax = new_figure((8, 5.6)).subplots(2, sharex=True, height_ratios=[2, 3])
        _draw_inputs(top, network, _node_of(metric, network), end)
        despine(ax)
    else:
        top = ax = axes_for(ax)
    _draw_metric(ax, result, names, [*starts, end])
    if limit is not None:
        ax.axhline(limit, color=RED, linestyle="--", linewidth=1, label="limit")
        ax.autoscale(axis="y")
    literal(ax.set_ylabel(metric))
    set_title(top, question(result), headline(result))
    legend_below(ax)
    return ax


def _binned(result: Result, starts: list[float]) -> list[str]:
    return [
        n for n in result.estimates if any(Metric(n, time_bin=s).name in result for s in starts)
    ]


def _usual_metric(result: Result, starts: list[float]) -> str:
    binned = _binned(result, starts)
    asked = [name for name in result.targets if name in binned and name != "sojourn"]
    waits = [name for name in binned if name.endswith(".wait")] or binned
    return asked[0] if asked else max(waits, key=lambda name: result[name].value)


def _node_of(metric: str, network: Network) -> str:
    """The node that a metric is at, or else the busiest."""
    named = [name for name in network.nodes if metric.startswith(f"{name}.")]
    return max(named, key=len) if named else max(network.nodes, key=network.loads.__getitem__)


def _draw_metric(ax: Axes, result: Result, names: list[str], edges: list[float]) -> None:
    if result.regime == "periodic" and edges[0] > 0:  # The last bin goes on into the next period.
        names, edges = [names[-1], *names], [0, *edges]
    found = [astuple(result[name]) if name in result else (None, None, None) for name in names]
    value, low, high = np.array(found, float).T
    ax.stairs(value, edges, baseline=None, color=BLUE, linewidth=1.6, label="estimate")
    label = interval_title(result.confidence)
    times = np.repeat(edges, 2)[1:-1]
    ax.fill_between(times, low.repeat(2), high.repeat(2), color=BLUE, alpha=0.2, lw=0, label=label)
    if (lacking := np.isnan(low) & ~np.isnan(value)).any():
        middles = np.convolve(edges, [0.5, 0.5], "valid")
        ax.plot(middles[lacking], value[lacking], "o", color=GREY, mfc="white", label="no interval")
    ax.set(xlim=(min(edges[0], result.details.get("opens", 0)), edges[-1]), xlabel="time of day")
    if np.nanmin(value) >= 0:
        ax.set_ylim(bottom=0)


def _arrival_rates(network: Network, end: float) -> tuple[list[float], list[float]]:
    """The times at which the total rate of customers from outside changes, and its values."""
    traffic, streams = network._traffic, []
    for node, _, arrivals, shares in traffic.sources:
        size = sum(share * traffic.all_stages[node, c].mean_batch for c, share in shares.items())
        streams.append([(at, rate * size) for at, rate in _steps(arrivals, end)])
    edges = sorted({0.0, *(at for each in streams for at, _ in each)})
    rates = [sum([r for at, r in each if at <= edge][-1] for each in streams) for edge in edges]
    return edges, rates


def _draw_inputs(ax: Axes, network: Network, node: str, end: float) -> None:
    edges, rates = _arrival_rates(network, end)
    ax.stairs(rates, [*edges, end], fill=True, color=GREEN, alpha=0.3)
    ax.set_ylabel("arrival rate", color=GREEN)
    ax.set_ylim(0, 1.15 * max(rates) or 1)
    ax.spines["top"].set_visible(False)
    if (servers := network.nodes[node].servers) != math.inf:
        starts, counts = zip(*_steps(servers, end), strict=True)
        staff = ax.twinx()
        staff.stairs(counts, [*starts, end], baseline=None, color=ORANGE, linewidth=2)
        staff.set_ylim(0, 1.15 * max(counts))
        staff.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
        staff.spines["top"].set_visible(False)
        literal(staff.set_ylabel(f"on duty at {node}", color=ORANGE))


def _steps(given: Any, end: float) -> list[tuple[float, float]]:
    if isinstance(given, Schedule):
        return given._steps(end)
    return [(0.0, 1 / given.mean if hasattr(given, "mean") else given)]
