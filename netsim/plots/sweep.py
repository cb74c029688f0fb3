"""A metric against the values of a swept field."""

import math
import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from netsim.errors import ModelError, unknown
from netsim.plots.canvas import (
    COLOURS,
    GREY,
    axes_for,
    despine,
    legend_below,
    legend_label,
    literal,
    new_figure,
)
from netsim.report.sweep import Sweep, described, label
from netsim.stats.estimate import Estimate

_MARKERS = "osD^v"
_WIDE_RANGE = 200  # The greatest over the least, past which an axis is logarithmic.


def sweep(runs: Sweep, metric: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a metric against the first field, with a line for each value of the other fields.

    Parameters
    ----------
    runs : Sweep
        What `netsim.sweep` returned.
    metric : str, optional
        By default the first target. A hollow point has no interval.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    """
    if not isinstance(runs, Sweep):
        raise ModelError(f"expected what netsim.sweep returns, not {reprlib.repr(runs)}")
    metric = runs.targets[0] if metric is None else metric
    shown = [(p, r) for p, r in zip(runs.points, runs.results, strict=True) if metric in r]
    if not shown:
        raise unknown("metric", metric, runs.results[0].estimates)
    ax = axes_for(ax)
    places = _place_values(ax, [point[0] for point, _ in shown])
    lines: dict[str, list[tuple[float, Estimate]]] = {}
    for place, (point, result) in zip(places, shown, strict=True):
        lines.setdefault(described(runs.fields[1:], point[1:]), []).append((place, result[metric]))
    level = f"{100 * runs.results[0].confidence:.6g}% interval"
    for index, (name, line) in enumerate(lines.items()):
        _draw_line(ax, sorted(line, key=lambda each: each[0]), index, name or f"estimate, {level}")
    exact = [
        (x, r.exact[metric]) for x, (_, r) in zip(places, shown, strict=True) if metric in r.exact
    ]
    if exact:
        ax.plot(*np.transpose(exact), "x", color="black", markersize=5, zorder=3, label="exact")
    if any(result[metric].low is None for _, result in shown):
        ax.plot([], [], "o", color=GREY, markerfacecolor="white", label="no interval")
    if _spans_decades([result[metric].value for _, result in shown]):
        ax.set_yscale("log")
    literal(ax.set_xlabel(runs.fields[0]), ax.set_ylabel(metric))
    legend_below(ax)
    return ax


def panels(runs: Sweep) -> Axes:
    """One picture for each target, in a new figure. Returns the last."""
    count = len(runs.targets)
    figure = new_figure((7.5, 1.2 + 3 * count))
    for ax, metric in zip(figure.subplots(count, squeeze=False)[:, 0], runs.targets, strict=True):
        despine(ax)
        sweep(runs, metric, ax=ax)
    return ax


def _place_values(ax: Axes, values: Sequence[Any]) -> Sequence[float]:
    """Numbers stand where they are. Anything else, inf included, makes a row of labels."""
    if all(isinstance(value, int | float) and math.isfinite(value) for value in values):
        if _spans_decades(values):
            ax.set_xscale("log")
        elif all(isinstance(value, int) for value in values):
            ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        return values
    names = list(dict.fromkeys(map(label, values)))
    slanted: dict[str, Any] = {"rotation": 20, "ha": "right"} if len("".join(names)) > 70 else {}
    ax.set_xticks(range(len(names)), names, **slanted)
    literal(*ax.get_xticklabels())
    return [names.index(label(value)) for value in values]


def _draw_line(ax: Axes, line: Sequence[tuple[float, Estimate]], index: int, name: str) -> None:
    colour = COLOURS[index % len(COLOURS)]
    marker = _MARKERS[index // len(COLOURS) % len(_MARKERS)]
    places, values = [place for place, _ in line], [estimate.value for _, estimate in line]
    ax.plot(places, values, color=colour, marker=marker, markersize=5, label=legend_label(name))
    for place, estimate in line:
        if estimate.low is None or estimate.high is None:
            ax.plot(place, estimate.value, marker, color=colour, markerfacecolor="white")
        else:
            ax.plot([place, place], [estimate.low, estimate.high], "_-", color=colour, markersize=9)


def _spans_decades(values: Sequence[float]) -> bool:
    return min(values) > 0 and max(values) > _WIDE_RANGE * min(values)
