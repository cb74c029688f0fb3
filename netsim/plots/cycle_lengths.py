"""Cycle lengths, and the correlation between cycles."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from detectors import Batch, Detector
from detectors.recurrent_state import RecurrentState
from netsim.errors import ModelError
from netsim.fluid.path import fluid_path
from netsim.fluid.selection import choose_rule
from netsim.model.fluid import FluidQueue, Slot
from netsim.model.network import Network
from netsim.model.properties import Properties
from netsim.networks.segments import WholeCycles, between, sojourn_cycles
from netsim.plots.canvas import (
    BLUE,
    GREY,
    ORANGE,
    axes_for,
    count_labels,
    despine,
    legend_below,
    new_figure,
    set_title,
)
from netsim.plots.subject import Subject, length_for, model_for, seed_for
from netsim.report.result import Result
from netsim.rounding import significant
from netsim.stats.diagnostics import FEWEST_CYCLES, constant
from netsim.stats.intervals import Ratio

_USUAL_VISITS, _MOST_KEPT = 1_000_000, 20_000_000
_LAGS = np.arange(1, 11)


def cycles(
    subject: Subject,
    *,
    detector: str | Detector | None = None,
    customers: int | None = None,
    slots: int | None = None,
    seed: int | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> Axes:
    """Draw how long a detector's cycles are, before any pooling, and how they are correlated.

    Parameters
    ----------
    subject : Network, FluidQueue or Result
        A model, or the result of the run to show.
    detector : str or detectors.Detector, optional
        By default the result's.
    customers, slots : int, optional
        How much of the start of the run to use.
    seed : int, optional
        By default the result's, or else a new one.
    ax : matplotlib.axes.Axes or a pair of them, optional
        A single one gets the correlation as an inset. The one with the lengths is returned.
    """
    model, seed = model_for("cycles", subject), seed_for(subject, seed)
    length = length_for(model, customers, slots, _MOST_KEPT)
    is_network = isinstance(model, Network)
    unit, metric = ("customers", "sojourn") if is_network else ("slots", "workload")
    visits = model._traffic.visits_per_customer if is_network else 1
    usual = math.ceil(significant(_USUAL_VISITS / visits, 1))
    if isinstance(subject, Result):
        usual = min(usual, getattr(subject, unit) or usual)
        if detector is None and subject.detector not in (Batch.name, RecurrentState.name):
            detector = subject.detector
    length = length or usual
    if is_network:
        sums = _customer_cycles(model, seed, length, detector)
    else:
        sums = _workload_cycles(model, seed, length, detector or "auto")
    left, right = _panels(ax)
    _draw_lengths(left, sums.lengths, unit)
    _draw_correlations(right, sums, metric, as_inset=isinstance(ax, Axes))
    lengths = sums.lengths
    sizes = f"mean {lengths.mean():,.1f}, longest {lengths.max():,}, " if len(lengths) else ""
    found = f"{len(lengths):,} {sums.detector} cycles in {length:,} {unit}"
    set_title(left, found, f"{sizes}seed {seed}")
    return left


def _customer_cycles(
    network: Network, seed: int, customers: int, detector: str | Detector | None
) -> WholeCycles:
    usual = "classic" if Properties(network).why_not("quasi-weak") else "quasi-weak"
    sums = sojourn_cycles(network, seed, customers, detector or usual)
    if sums.detector == RecurrentState.name:  # `auto` chose points that have only a time.
        return sojourn_cycles(network, seed, customers, usual)
    return sums


def _workload_cycles(queue: FluidQueue, seed: int, slots: int, rule: str | Detector) -> WholeCycles:
    chosen, path = choose_rule(Slot.of(queue), rule), fluid_path(queue, slots=slots, seed=seed)
    cuts = path.points(chosen)
    return WholeCycles(chosen.name, np.diff(cuts), between(path.workload, cuts), np.diff(cuts))


def _panels(ax: Axes | Sequence[Axes] | None) -> tuple[Axes, Axes]:
    if ax is None:
        ax = new_figure((9.5, 4.2)).subplots(1, 2)
        despine(*ax)
    if isinstance(ax, Axes):
        return ax, ax.inset_axes((0.6, 0.6, 0.38, 0.32))
    if np.shape(np.array(ax, object)) != (2,):
        raise ModelError("ax must be one matplotlib Axes, or a pair of them")
    return axes_for(ax[0]), axes_for(ax[1])


def _draw_lengths(ax: Axes, lengths: np.ndarray, unit: str) -> None:
    """As a tail, since the few long cycles decide an interval, and a histogram hides them."""
    ax.set(xlabel=f"length in {unit}", ylabel="share of cycles at least this long")
    if len(lengths) == 0:
        _say(ax, "No cycle was completed.\nTry another detector, or a longer run.")
        return
    distinct, counts = np.unique(lengths, return_counts=True)
    at_least = np.cumsum(counts[::-1])[::-1] / len(lengths)
    ax.step(np.append(0, distinct), np.append(1, at_least), where="pre", color=BLUE)
    ax.set(yscale="log", ylim=(0.5 / max(len(lengths), 10), 1.5))
    ax.set_xlim(0, 1.05 * max(distinct[-1], 5))
    ax.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    count_labels(ax.xaxis)


def _draw_correlations(ax: Axes, sums: WholeCycles, metric: str, as_inset: bool) -> None:
    count = len(sums.lengths)
    ax.set_title("Correlation", loc="left", fontsize=8 if as_inset else 10)
    if count < FEWEST_CYCLES:
        _say(ax, "Too few cycles.")
        return
    ratio = Ratio(
        np.column_stack([sums.lengths, sums.totals]).astype(float),
        np.column_stack([np.ones(count), sums.counts]),
    )
    correlations = np.array([ratio.correlation(lag) for lag in _LAGS.tolist()]) * ~constant(ratio)
    chance = 1.96 / math.sqrt(count)
    ax.bar(_LAGS - 0.19, correlations[:, 0], 0.36, color=BLUE, label="lengths")
    ax.bar(_LAGS + 0.19, correlations[:, 1], 0.36, color=ORANGE, label=f"{metric} residuals")
    ax.axhspan(-chance, chance, color=GREY, alpha=0.15, linewidth=0, label="noise", zorder=0)
    ax.axhline(0, color=GREY, linewidth=0.8)
    reach = 1.15 * max(abs(correlations).max(), chance, 0.1)
    ax.set(xticks=_LAGS, ylim=(-reach, reach))
    ax.set_xlabel("cycles apart", fontsize=7 if as_inset else None)
    if as_inset:
        ax.tick_params(labelsize=7)
        ax.legend(fontsize=7, frameon=False, loc="upper right", bbox_to_anchor=(1, -0.35))
    else:
        legend_below(ax)


def _say(ax: Axes, text: str) -> None:
    ax.text(0.5, 0.5, text, transform=ax.transAxes, ha="center", va="center", color=GREY)
    ax.set(xticks=[], yticks=[])
