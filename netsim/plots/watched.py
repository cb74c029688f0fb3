"""Pictures of observed runs: their queues over time, and the spread over replications."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from netsim.errors import ModelError, unknown
from netsim.plots.canvas import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    axes_for,
    despine,
    label_rows,
    legend_below,
    legend_label,
    new_figure,
    set_title,
)
from netsim.report.replications import label_of
from netsim.report.result import Result
from netsim.report.table import interval_title

_MOST_PANELS, _MOST_ROWS = 4, 30


def queues(result: Result, *, metrics: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
    """Draw an observed run's queues and levels over time.

    For several runs it shows their mean, and a band that holds eight in ten of them.

    Parameters
    ----------
    result : Result
        From an observer, `netsim.combine` or ``netsim watch``.
    metrics : list of str, optional
        Such as `number`, `desk.queue` or `tank.level`. The default is the longest queues, or with
        none the levels.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    """
    history = getattr(result, "details", {}).get("over_time")
    if not history:
        raise ModelError("queues takes the result of an observed SimPy model")
    curves = {
        name: {key: np.array(values, float) for key, values in parts.items()}
        for name, parts in history["curves"].items()
    }
    if metrics is None:
        sizes = {name: np.nansum(parts["mean"]) for name, parts in curves.items()}
        waiting = [name for name in curves if name.endswith(".queue") and sizes[name]]
        metrics = sorted(waiting or curves, key=lambda name: -sizes[name])[: len(COLOURS)]
    names = [metrics] if isinstance(metrics, str) else metrics
    if lacking := [name for name in names if name not in curves]:
        raise unknown("curve", lacking[0], curves)
    ax = axes_for(ax)
    for index, name in enumerate(names):
        parts, colour = curves[name], COLOURS[index % len(COLOURS)]
        edges = np.linspace(history["span"][0], history["span"][1], len(parts["mean"]) + 1)
        times = (edges[1:] + edges[:-1]) / 2
        ax.plot(times, parts["mean"], color=colour, label=legend_label(name))
        if "low" in parts:
            ax.fill_between(times, parts["low"], parts["high"], color=colour, alpha=0.15, lw=0)
    if warm_up := result.settings.get("warm_up"):
        ax.axvline(history["span"][0] + warm_up, color=GREY, linestyle=":", label="warm-up ends")
    ax.set(xlabel="time", ylabel="mean number, or level", ylim=(0, None))
    runs = result.replications
    over = f"Mean of {runs:,} runs; the band holds 8 in 10" if runs else "One run"
    set_title(ax, *filter(None, [label_of(result), over]))
    legend_below(ax)
    return ax


def replications(
    results: Result | Sequence[Result], *, metric: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each run's own value of a metric, beside the estimate and its interval.

    Parameters
    ----------
    results : Result or list of Result
        From `netsim.combine` or ``netsim watch``; one for each scenario.
    metric : str, optional
        The default is the target.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    """
    rows = list(results)[:_MOST_ROWS] if isinstance(results, Sequence) else [results]
    if not rows or not all(isinstance(each, Result) for each in rows):
        raise ModelError("replications takes a result of netsim.combine, or a list of them")
    metric = metric or rows[0].targets[0]
    if not any(metric in result for result in rows):
        raise unknown("metric", metric, rows[0].estimates)
    ax = axes_for(ax, (7.5, 1.8 + 0.5 * len(rows)))
    for row, result in enumerate(rows):
        values = np.array(result.details.get("by_run", {}).get(metric, []), float)
        jitter = (np.arange(len(values)) * 0.618 % 1 - 0.5) * 0.3  # Even, and the same each time.
        ax.plot(values, row - 0.1 + jitter, ".", color=BLUE, alpha=0.5)
        if metric in result:
            estimate = result[metric]
            ax.plot(estimate.value, row + 0.2, "D", color=INK, markersize=4)
            if estimate.low is not None and estimate.high is not None:
                ax.hlines(row + 0.2, estimate.low, estimate.high, color=INK)
    label_rows(ax, [label_of(result) for result in rows], metric)
    set_title(ax, f"Each run, and the estimate with its {interval_title(rows[0].confidence)}")
    return ax


def overview(results: Sequence[Result]) -> Axes:
    """The first scenarios' queues, and below them the spread of all."""
    drawn = results[:_MOST_PANELS]
    spread = len(results) > 1 or bool(results[0].replications)
    heights = [3.2] * len(drawn) + [1.4 + 0.5 * min(len(results), _MOST_ROWS)] * spread
    figure = new_figure((8, sum(heights)))
    axes = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    despine(*axes)
    for result, ax in zip(drawn, axes, strict=False):
        queues(result, ax=ax)
    if spread:
        replications(results, ax=axes[-1])
    return axes[0]
