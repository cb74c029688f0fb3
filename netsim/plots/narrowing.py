"""The estimate and its interval as the run grows."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from detectors.base import Detector
from netsim.errors import ModelError
from netsim.experiments.repetition import SAVED, changes_among, growth_of, why_it_may_differ
from netsim.plots.canvas import BLUE, GREY, RED, axes_for, count_labels, legend_below, set_title
from netsim.report.result import Result
from netsim.report.table import estimate_cells, headline, interval_title, length_of
from netsim.run.keywords import Averages, Bins, Levels, Limits, Tails, Targets, run_keywords
from netsim.run.streams import Progress
from netsim.stats.estimate import Estimate


@run_keywords("a picture")
def growth(
    result: Result,
    metric: str | None = None,
    *,
    ax: Axes | None = None,
    customers: int | None = SAVED,
    replications: int | None = SAVED,
    periods: int | None = SAVED,
    slots: int | None = SAVED,
    paths: int | None = SAVED,
    precision: float | None = SAVED,
    tolerance: float | None = SAVED,
    target: Targets = SAVED,
    detector: str | Detector = SAVED,
    method: str = SAVED,
    cut: str = SAVED,
    lag: int | str = SAVED,
    pool: int | str = SAVED,
    interval: str = SAVED,
    engine: str = SAVED,
    controls: str = SAVED,
    confidence: float = SAVED,
    quantiles: Levels = SAVED,
    tails: Tails = SAVED,
    averages: Averages = SAVED,
    service_level: Limits = SAVED,
    bins: Bins = SAVED,
    warm_up: float | None = SAVED,
    horizon: float | None = SAVED,
    conditioning_time: float | None = SAVED,
    seed: int | None = SAVED,
    workers: int | None = SAVED,
    executor: Any = SAVED,
    streams: int | None = SAVED,
) -> Axes:
    """Draw what a run would have reported for a metric at each length.

    The run is repeated from its seed, as by `netsim.repeat`, which takes as long again.

    Parameters
    ----------
    result : Result
        The run.
    metric : str, optional
        By default its first target.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    {keywords}
    """
    if not isinstance(result, Result):
        raise ModelError("the growth picture is of a Result; get one from netsim.simulate")
    return draw_growth(result, metric, changes_among(locals()), ax if ax is None else axes_for(ax))


def draw_growth(
    result: Result,
    metric: str | None,
    keywords: Mapping[str, Any],
    ax: Axes | None = None,
    progress: Progress | None = None,
) -> Axes:
    metric = next(iter(result.targets or result.estimates)) if metric is None else metric
    estimates = growth_of(result, metric, keywords, progress)
    last, reported = estimates[max(estimates)], result[metric]
    if not math.isclose(last.value, reported.value, rel_tol=1e-6):
        warnings.warn(
            f"the picture ends at {last.value:.6g}, and the result has {reported.value:.6g}; "
            f"{why_it_may_differ(result)}",
            stacklevel=4,
        )
    ax = axes_for(ax)
    _draw(ax, estimates, interval_title(result.confidence))
    if metric in result.exact:
        ax.axhline(result.exact[metric], color=RED, linestyle="--", linewidth=1.1, label="exact")
    value, interval = estimate_cells(last)
    set_title(ax, f"{metric}: {value} (interval: {interval})", headline(result))
    ax.set_xlabel(length_of(result)[1])
    legend_below(ax)
    return ax


def _draw(ax: Axes, estimates: dict[int, Estimate], interval: str) -> None:
    lengths = np.array(list(estimates))
    value, low, high = np.array([(e.value, e.low, e.high) for e in estimates.values()], float).T
    lacking = np.isnan(low)
    ax.plot(lengths, value, color=BLUE, marker=".", markersize=4, label="estimate")
    if not lacking.all():
        ax.fill_between(lengths, low, high, color=BLUE, alpha=0.16, linewidth=0, label=interval)
        ax.vlines(lengths, low, high, color=BLUE, alpha=0.25, linewidth=0.8)
    if lacking.any():
        ax.plot(lengths[lacking], value[lacking], "o", color=GREY, mfc="white", label="no interval")
    ax.set_xscale("log")
    count_labels(ax.xaxis)
    ax.xaxis.set_minor_formatter(NullFormatter())
