"""The pictures that suit what a command found."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes

from netsim import plots
from netsim.cli.progress import progress_bar, saying_if_compiling
from netsim.experiments.repetition import model_of
from netsim.plots.intervals import draw_intervals
from netsim.plots.narrowing import draw_growth
from netsim.plots.subject import pictures_of
from netsim.plots.time_of_day import draw_day
from netsim.report.comparison_table import Comparison
from netsim.report.fit import Fit
from netsim.report.result import Result
from netsim.report.staffing import StaffPlan
from netsim.report.sweep import Sweep
from netsim.run.settings import Settings

Pictures = Iterator[tuple[str, Callable[[], Axes]]]
"""What each shows, in words, and how to draw it."""

_MOST = 4
_OF_A_RUN = {
    "network": "The nodes, with their loads and waits",
    "day": "Through the day",
    "path": "The workload over a stretch of the run",
    "growth": "How the interval narrowed as the run grew",
}
_OF_A_LOG = {
    "arrivals": "Arrivals in the log",
    "waits": "Waits in the log",
    "staff": "Servers in the log",
    "flow": "The flow between nodes",
}


@contextmanager
def drawing() -> Iterator[list[str]]:
    """Draw without a window, and close the figures. The list then has Matplotlib's warnings."""
    pyplot.switch_backend("agg")
    said: list[str] = []
    before = set(pyplot.get_fignums())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            yield said
        finally:
            for number in set(pyplot.get_fignums()) - before:
                pyplot.close(number)
    said += [str(each.message) for each in caught]


def picture_of_run(picture: str, result: Result, settings: Settings) -> Axes:
    with saying_if_compiling(), progress_bar() as progress:
        where = {"workers": settings.workers, "executor": settings.executor}
        if picture == "day":
            return draw_day(result, None, None, where, progress)
        if picture == "growth":
            return draw_growth(result, None, where, progress=progress)
        if picture == "path" and settings.detector not in ("auto", "batch"):
            return plots.path(result, detectors=settings.detector)
        return getattr(plots, picture)(result)


def pictures_for(found: Any) -> Pictures:
    if isinstance(found, Sweep):
        for metric in found.targets[:_MOST]:
            yield f"{metric} against {found.fields[0]}", partial(plots.sweep, found, metric)
    elif isinstance(found, Comparison):
        for metric in next(iter(found.values())).targets[:_MOST]:
            rows = {name: [result[metric]] for name, result in found.items()}
            yield f"{metric} by each detector", partial(draw_intervals, rows, metric)
    elif isinstance(found, Fit):
        yield from _of_fit(found)
    elif isinstance(found, StaffPlan):
        yield from _of_staffing(found)
    elif isinstance(found, Result):
        yield from _of_result(found)
    else:
        yield from _of_scenarios(found)


def _of_result(result: Result) -> Pictures:
    if "profile" in result.details:
        yield from _of_log(result, list(_OF_A_LOG))
    elif "models" in result.details:
        waits = [name for name in result.main_metrics if name.endswith(".wait")]
        for names in filter(None, [list(result.targets[:1]), waits]):
            rows = {name: [result[name]] for name in names}
            label = "the second model minus the first"
            yield "What the change does", partial(draw_intervals, rows, label, line=0)
    else:
        picture = pictures_of(model_of(result))[0]
        yield _OF_A_RUN[picture], partial(picture_of_run, picture, result, Settings())


def _of_log(result: Result, pictures: Sequence[str]) -> Pictures:
    for picture in pictures:
        if picture != "flow" or result.details["flow"]["routes"]:
            yield _OF_A_LOG[picture], partial(plots.log, result, picture)


def _of_scenarios(results: Sequence[Result]) -> Pictures:
    for result in results[:_MOST]:
        yield "The queues over time", partial(plots.queues, result)
    if len(results) > 1 or (results and results[0].replications):
        yield "The spread over runs", partial(plots.replications, results)


def _of_fit(fit: Fit) -> Pictures:
    waits = [pair for pair in fit._pairs if pair.metric.endswith(".wait")]
    binned = [pair for pair in waits if pair.time_bin is not None]
    longest = max(binned, key=lambda pair: pair.log.value).metric if binned else None
    rows = {p.label: [p.log, p.model] for p in waits if p.time_bin is None or p.metric == longest}
    if rows:
        draw = partial(draw_intervals, rows, "mean wait", ("log", "model"))
        yield "Waits in the log and in the model", draw
    yield from _of_log(fit.observed, ["arrivals", "staff", "flow"])


def _of_staffing(plan: StaffPlan) -> Pictures:
    for wanted in plan._attained[:_MOST]:
        if wanted.whole is not None and plan.model is not None:
            yield (
                f"{wanted.whole} through the day, with this staff",
                partial(_day, plan, wanted.whole, wanted.limit),
            )
            continue
        rows = {"with these servers" if plan.model else "at best": [wanted.estimate]}
        for shift in plan._shifts:
            if shift.metric == wanted.metric and shift.one_fewer and shift.start is None:
                rows[f"one fewer at {shift.node}"] = [shift.one_fewer]
        draw = partial(draw_intervals, rows, wanted.metric, line=wanted.limit)
        yield f"{wanted.metric} beside its limit", draw


def _day(plan: StaffPlan, metric: str, limit: float) -> Axes:
    ax = draw_day(plan.result, metric, None, {}, limit=limit)
    steps = plan.result.details["bins"]
    ticks = steps[:: 1 + (len(steps) - 1) // 10]
    ax.set_xticks(ticks, list(map(plan._clock.shown, ticks)))
    return ax
