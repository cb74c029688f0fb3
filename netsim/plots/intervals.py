"""Estimates and their intervals, a row for each label."""

from collections.abc import Mapping, Sequence
from itertools import islice

from matplotlib.axes import Axes

from netsim.plots.canvas import (
    COLOURS,
    RED,
    axes_for,
    label_rows,
    legend_below,
)
from netsim.stats.estimate import Estimate

_MOST_ROWS = 30


def draw_intervals(
    rows: Mapping[str, Sequence[Estimate]],
    what: str,
    series: Sequence[str] = (),
    line: float | None = None,
) -> Axes:
    """Each row has one estimate, or one for each of the `series`. A hollow one has no interval."""
    rows = dict(islice(rows.items(), _MOST_ROWS))
    ax = axes_for(None, (7.5, 1.3 + 0.42 * len(rows) + 0.3 * bool(series)))
    for row, estimates in enumerate(rows.values()):
        for index, estimate in enumerate(estimates):
            place, colour = row + 0.25 * (index - (len(estimates) - 1) / 2), COLOURS[index]
            face = "white" if estimate.low is None else colour
            ax.plot(estimate.value, place, "o", color=colour, markerfacecolor=face, markersize=5)
            if estimate.low is not None and estimate.high is not None:
                ax.hlines(place, estimate.low, estimate.high, color=colour)
    if line is not None:
        ax.axvline(line, color=RED, linestyle="--", linewidth=1)
    label_rows(ax, list(rows), what, letters=30)
    for name, colour in zip(series, COLOURS, strict=False):
        ax.plot([], [], "o-", color=colour, label=name)
    if series:
        legend_below(ax)
    return ax
