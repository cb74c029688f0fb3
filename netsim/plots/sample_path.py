"""A sample path, with each detector's points marked."""

from collections.abc import Iterable
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from detectors import Detector
from netsim.errors import ModelError
from netsim.fluid.path import fluid_path
from netsim.fluid.selection import choose_rule
from netsim.model.checks import one_of
from netsim.model.fluid import FluidQueue, Slot
from netsim.model.network import Network
from netsim.model.properties import Properties
from netsim.networks.segments import SamplePath, sample_path
from netsim.plots.canvas import COLOURS, GREY, INK, axes_for, literal, set_title, wrapped_name
from netsim.plots.subject import Subject, length_for, model_for, seed_for, span_for

_SHORTEST_CHOSEN, _LONGEST_CHOSEN, _MOST_SHOWN = 200, 20_000, 1_000_000
_ROW = 0.075  # Of the path's height, for each detector.


def path(
    subject: Subject,
    *,
    detectors: str | Detector | Iterable[str | Detector] | None = None,
    customers: int | None = None,
    slots: int | None = None,
    start: int = 0,
    node: str | None = None,
    seed: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the number in a network, or a fluid queue's workload, and each detector's points.

    Parameters
    ----------
    subject : Network, FluidQueue or Result
        A model, or the result of the run to show.
    detectors : str, detectors.Detector or a list of them, optional
        By default the built-in ones.
    customers, slots : int, optional
        How many arrivals, or slots, to show.
    start : int
        The number of the first.
    node : str, optional
        Show the number at this node, and not in the network.
    seed : int, optional
        By default the result's, or else a new one.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    """
    model, seed = model_for("path", subject), seed_for(subject, seed)
    chosen = [detectors] if isinstance(detectors, str | Detector) else detectors
    length = length_for(model, customers, slots, _MOST_SHOWN)
    if isinstance(model, Network):
        span = span_for(start, length or _enough_customers(model))
        node = None if node is None else one_of("node", node, model.nodes)
        if chosen is None:
            why_not = Properties(model).why_not
            chosen = [n for n in ("classic", "weak", "quasi-weak") if not why_not(n)] or ["auto"]
        drawn = sample_path(model, seed, span, list(chosen), node)
        what = "Number in the network" if node is None else f"Number at {node}"
        unit = "customers"
    else:
        if node is not None:
            raise ModelError("node does not apply to a fluid queue")
        span = span_for(start, length or _enough_slots(Slot.of(model)))
        drawn = _fluid(model, seed, span, chosen)
        what, unit = "Workload", "slots"
    ax = axes_for(ax, (8.5, 4.2))
    _draw(ax, drawn, in_steps=isinstance(model, Network))
    set_title(ax, what, f"{unit} {span.start:,} to {span.stop - 1:,}, seed {seed}")
    return ax


def _enough_customers(network: Network) -> int:
    """Arrivals enough for the network to fill and turn over several times."""
    return _within_bounds(20 * sum(network._traffic.work.values()))


def _enough_slots(slot: Slot) -> int:
    """Ten times as many as the workload takes to forget where it was."""
    to_cross = slot.buffer / slot.deviation if slot.deviation else 0.0
    to_drift = slot.deviation / abs(slot.drift) if slot.drift else to_cross
    return _within_bounds(10 * min(to_cross, to_drift, 100) ** 2)


def _within_bounds(length: float) -> int:
    return int(np.clip(round(length, -2), _SHORTEST_CHOSEN, _LONGEST_CHOSEN))


def _fluid(
    queue: FluidQueue, seed: int, span: range, rules: Iterable[str | Detector] | None
) -> SamplePath:
    whole = fluid_path(queue, slots=span.stop, seed=seed)
    if rules is None:
        rules = ["empty", "empties", "fills", *(["full"] if np.isfinite(queue.buffer) else [])]
    points = []
    for rule in (choose_rule(Slot.of(queue), each) for each in rules):
        starts = whole.points(rule)
        points.append((rule.name, queue.step * starts[starts >= span.start]))
    times, levels = (np.append(0, each)[span.start :] for each in (whole.time, whole.workload))
    return SamplePath(times, levels, points)


def _draw(ax: Axes, drawn: SamplePath, in_steps: bool) -> None:
    """Each detector has a row of ticks under the path, and a faint line up to it from each."""
    times, levels, points = drawn
    top = float(levels.max()) or 1.0
    ax.plot(times, levels, color=INK, linewidth=0.9, drawstyle="steps-post" if in_steps else None)
    ax.fill_between(times, levels, step="post" if in_steps else None, color=GREY, alpha=0.12, lw=0)
    rows = -top * _ROW * np.arange(1, len(points) + 1)
    for (name, at), row, colour in zip(points, rows, cycle(COLOURS)):
        reached = levels[np.maximum(np.searchsorted(times, at, "right") - 1, 0)]
        ax.axhline(row, color="#e5e7eb", linewidth=0.8, zorder=0)
        ax.plot(at, np.full(len(at), row), "|", color=colour, markersize=9, mew=1.5, label=name)
        if in_steps:
            ax.vlines(at, row, reached, color=colour, alpha=0.3, linewidth=0.7)
    ticks = [
        tick
        for tick in MaxNLocator(5, steps=[1, 2, 5, 10], integer=in_steps).tick_values(0, top)
        if tick <= top
    ]
    names = [f"{wrapped_name(name, 30)[0]} ({len(at):,})" for name, at in points]
    ax.set_yticks([*ticks, *rows], [*(f"{tick:,.10g}" for tick in ticks), *names])
    for label, colour in zip(ax.get_yticklabels()[len(ticks) :], cycle(COLOURS)):
        label.set(color=colour, fontsize=9)
        literal(label)
    ax.set(xlabel="time", ylim=(-top * _ROW * (len(points) + 0.7), 1.04 * top))
    ax.margins(x=0.005)
