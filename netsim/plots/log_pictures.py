"""Pictures of a log: arrivals, waits and staff through the day, and the flow between nodes."""

from collections.abc import Callable
from functools import partial
from typing import Any

import networkx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from matplotlib.ticker import MultipleLocator

from netsim.errors import ModelError
from netsim.external.logs.clock import Clock
from netsim.external.logs.columns import RUN
from netsim.model.checks import one_of
from netsim.plots.canvas import (
    BLUE,
    COLOURS,
    GREY,
    axes_for,
    despine,
    legend_below,
    legend_label,
    literal,
    new_figure,
    set_title,
    wrapped_name,
)
from netsim.plots.placement import cells_of
from netsim.report.result import Result

_MOST_BOXES, _MOST_ROUTES = 12, 24
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def log(result: Result, picture: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw a log's arrivals, waits and staff through the day, and the flow between its nodes.

    These are plain averages of its rows, for the busiest nodes. A log with no days is drawn from
    its start to its end.

    Parameters
    ----------
    result : Result
        What `analyze` returned, also after it was saved and loaded.
    picture : str, optional
        `arrivals`, `waits`, `staff` or `flow`. By default all four are drawn on one figure.
    ax : matplotlib.axes.Axes, optional
        Where to draw one picture. The default is a new pyplot figure.
    """
    if not isinstance(result, Result) or "profile" not in result.details:
        raise ModelError(
            "these pictures are of a log; pass what netsim.analyze returned. A log that netsim "
            f"exported is analysed as its run was, and has them only without its column {RUN}"
        )
    if picture is not None:
        one_of("picture", picture, _PICTURES)
        _PICTURES[picture](ax := axes_for(ax), result)
        return ax
    if ax is not None:
        raise ModelError(f"one Axes holds one picture; choose from {', '.join(_PICTURES)}")
    panels = new_figure((12, 8)).subplots(2, 2).ravel()
    for panel, draw in zip(panels, _PICTURES.values(), strict=True):
        despine(panel)
        draw(panel, result)
    return panels[0]


def _through_the_day(key: str, ax: Axes, result: Result) -> None:
    profile, nodes = result.details["profile"], result.details["flow"]["nodes"]
    clock, edges = Clock(result.details["unit"]), np.array(profile["edges"])
    busiest = sorted(profile["nodes"], key=lambda name: -nodes[name]["visits"])[: len(COLOURS)]
    scale = clock.day / 24 if clock.day and key == "arrivals" else 1
    for name, colour in zip(busiest, COLOURS, strict=False):
        values = {k: np.array(series, float) for k, series in profile["nodes"][name].items()}
        label = legend_label("\n".join(wrapped_name(name)))
        ax.stairs(scale * values[key], edges, baseline=None, color=colour, lw=1.8, label=label)
        if key == "busy":
            ax.stairs(values["on_duty"], edges, baseline=None, color=colour, linestyle="--")
    titles = {
        "arrivals": f"Arrivals per {'hour' if clock.day else 'unit of time'}",
        "wait": "Mean wait, by time of arrival" + f" ({clock.unit})" * bool(clock.unit),
        "busy": "Servers busy, and on duty (dashed)",
    }
    some = f"; the {len(busiest)} busiest of {len(nodes):,} nodes" * (len(busiest) < len(nodes))
    set_title(ax, titles[key] + some)
    ax.set(xlim=edges[[0, -1]], ylim=(0, None))
    _label_times(ax, clock, edges, result.regime == "periodic")
    legend_below(ax)


def _label_times(ax: Axes, clock: Clock, edges: np.ndarray, repeats: bool) -> None:
    if (day := clock.day) is None:
        ax.set_xlabel("time")
    elif (days := np.ptp(edges) / day) <= 1:
        minutes = next(step for step in (1, 5, 15, 30, 60, 120, 180) if days * 1440 <= 8 * step)
        ax.xaxis.set_major_locator(MultipleLocator(minutes * day / 1440))
        ax.xaxis.set_major_formatter(lambda time, _: clock.shown(time % day))
        ax.set_xlabel("time of day")
    else:
        is_week, first = repeats and days == 7, edges[0] // day
        ax.xaxis.set_major_locator(MultipleLocator(day * np.ceil(days / 8)))
        ax.xaxis.set_major_formatter(
            lambda t, _: _WEEKDAYS[round(t / day) % 7] if is_week else f"{t / day - first + 1:.0f}"
        )
        ax.set_xlabel("day")


def _flow(ax: Axes, result: Result) -> None:
    nodes = result.details["flow"]["nodes"]
    shown = set(sorted(nodes, key=lambda name: -nodes[name]["visits"])[:_MOST_BOXES])
    routes = [r for r in result.details["flow"]["routes"] if {*r[:2]} <= shown and r[0] != r[1]]
    routes = routes[:_MOST_ROUTES]
    graph = networkx.DiGraph()
    graph.add_nodes_from((n, {"entering": nodes[n]["entries"]}) for n in nodes if n in shown)
    graph.add_edges_from(route[:2] for route in routes)
    places = cells_of(graph)
    corners = np.array(list(places.values()))
    low, high = corners.min(axis=0) - 0.6, corners.max(axis=0) + 0.6
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    ax.set_axis_off()
    size = 8 if len(shown) < 7 else 6
    frame = {"boxstyle": "round", "facecolor": "white", "edgecolor": BLUE}
    style: dict[str, Any] = {"ha": "center", "va": "center", "size": size, "bbox": frame}
    boxes = {n: ax.text(x, y, _card(n, nodes[n]), **style) for n, (x, y) in places.items()}
    literal(*boxes.values())
    for source, target, count in routes:
        arrow = FancyArrowPatch(
            tuple(places[source]),
            tuple(places[target]),
            arrowstyle="-|>",
            connectionstyle="arc3,rad=0.2",
            patchA=boxes[source].get_bbox_patch(),
            patchB=boxes[target].get_bbox_patch(),
        )
        width = 0.5 + 2.5 * count / routes[0][2]
        arrow.set(mutation_scale=10, color=GREY, linewidth=width, zorder=4)
        ax.add_patch(arrow)
        if len(routes) <= _MOST_ROUTES / 2:
            share = f"{count / nodes[source]['visits']:.0%}"
            ax.annotate(share, (0.5, 0.5), xycoords=arrow, size=size, ha="center", zorder=5)
    some = f"; the {len(shown)} busiest of {len(nodes):,}" * (len(shown) < len(nodes))
    set_title(ax, f"Flow between nodes, as shares of each one's visits{some}")


def _card(name: str, counts: dict[str, int]) -> str:
    words = {"visits": "visits", "entries": "enter here", "unserved": "unserved"}
    facts = [f"{counts[kind]:,} {word}" for kind, word in words.items() if counts[kind]]
    return "\n".join([*wrapped_name(name, 14), *facts])


_PICTURES: dict[str, Callable[[Axes, Any], None]] = {
    "arrivals": partial(_through_the_day, "arrivals"),
    "waits": partial(_through_the_day, "wait"),
    "staff": partial(_through_the_day, "busy"),
    "flow": _flow,
}
