"""The dependence and release groups along the customer numbers."""

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.ticker import MaxNLocator

from detectors.quasi_weak_sets import Collisions
from netsim.model.checks import one_of
from netsim.networks.segments import snapshots, telling_start
from netsim.plots.canvas import BLUE, ORANGE, RED, axes_for, count_labels, legend_below, set_title
from netsim.plots.subject import Subject, length_for, model_for, seed_for, span_for

_USUAL_LENGTH, _MOST_SHOWN, _MOST_EARLIER = 36, 500, 12


def groups(
    subject: Subject,
    *,
    customers: int | None = None,
    start: int | None = None,
    collisions: Collisions = "everyone",
    seed: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the sets B and R as each arrival finds them, to show how quasi-weak points arise.

    Parameters
    ----------
    subject : Network or Result
        A model, or the result of the run to show.
    customers, start : int, optional
        How many arrivals to show, and the first one's number. The default is an early stretch
        with points in it.
    collisions : str
        As for `detectors.QuasiWeak`.
    seed : int, optional
        By default the result's, or else a new one.
    ax : matplotlib.axes.Axes, optional
        Where to draw. The default is a new pyplot figure.
    """
    network, seed = model_for("groups", subject), seed_for(subject, seed)
    one_of("collisions", collisions, ("everyone", "handover"))
    length = length_for(network, customers, None, _MOST_SHOWN) or _USUAL_LENGTH
    start = telling_start(network, seed, length, collisions) if start is None else start
    span = span_for(start, length)
    seen = snapshots(network, seed, span, collisions)
    ax = axes_for(ax, (8, min(2 + 0.135 * length, 12)))

    oldest = min((low for low, _ in seen[0].dependence), default=start)
    left = max(oldest, start - _MOST_EARLIER)
    dependence = [_bar(group, s.arrival, 0.42, 0.38) for s in seen for group in s.dependence]
    release = [
        _bar(group, s.arrival, 0.26, 0.15) for s in seen for group in s.release if group[1] >= left
    ]
    ax.add_collection(
        PolyCollection(dependence, label="B: tied by waiting", fc="#dbeaf5", ec=BLUE, lw=0.7)
    )
    ax.add_collection(PolyCollection(release, label="R: have left", color=ORANGE, linewidth=0))
    cuts = [(cut - 0.5, each.arrival) for each in seen for cut in each.cuts if cut >= left]
    if cuts:
        places, arrivals = zip(*cuts, strict=True)
        ax.plot(places, arrivals, "D", color=RED, mec="white", label="quasi-weak point")
        ax.vlines(places, arrivals, span.stop, color=RED, linewidth=0.9, linestyle=":")

    ax.set(xlim=(left - 0.7, span.stop - 0.3), xlabel="customer")
    ax.set(ylim=(span.stop - 0.3, start - 0.7), ylabel="as the arrival of this customer finds them")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
        count_labels(axis)
    rule = "A point arises when R, unbroken from the left, covers a whole group of B"
    outcome = f"seed {seed}" if cuts else f"none does in this stretch; seed {seed}"
    set_title(ax, rule, outcome)
    legend_below(ax)
    return ax


def _bar(group: tuple[int, int], y: int, reach: float, half: float) -> list[tuple[float, float]]:
    left, right = group[0] - reach, group[1] + reach
    return [(left, y - half), (right, y - half), (right, y + half), (left, y + half)]
