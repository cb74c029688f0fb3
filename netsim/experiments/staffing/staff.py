"""The public function, and the stages of its search."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from netsim.analysis.results import delivered
from netsim.errors import ModelError, WorkersLost, listed, located, unknown
from netsim.experiments.staffing.answer import Answer
from netsim.experiments.staffing.requirements import (
    Constraint,
    Requirement,
    Verdict,
    read_requirements,
)
from netsim.experiments.staffing.search import Search
from netsim.experiments.staffing.shifts import Counts, Roster
from netsim.experiments.staffing.trials import Trials
from netsim.model.network import Network
from netsim.report.staffing import DayClock, StaffPlan
from netsim.run.keywords import Bins, Limits, run_keywords
from netsim.run.settings import Settings
from netsim.run.streams import Progress
from netsim.stats.metric import Metric

_MOST_CONFIRMATIONS = 8


@run_keywords("staffing")
def staff(
    model: Network,
    nodes: str | Iterable[str],
    require: str | Iterable[str],
    *,
    costs: Mapping[str, float] | None = None,
    steps: Bins = None,
    hours: str | None = None,
    bins: Bins = None,
    service_level: Limits = None,
    warm_up: float | None = None,
    confidence: float = 0.95,
    precision: float | None = None,
    customers: int | None = None,
    replications: int | None = None,
    periods: int | None = None,
    controls: str = "auto",
    seed: int | None = None,
    workers: int | None = None,
    executor: Any = None,
    streams: int | None = None,
) -> StaffPlan:
    """Find the fewest servers that meet every requirement.

    The search has common random numbers, and its answer is confirmed on fresh ones.

    Parameters
    ----------
    model : Network
        What to staff. The numbers of servers that it has at these nodes do not matter.
    nodes : str or list of str
        Where the servers may change.
    require : str or list of str
        Any metric with ``<=`` or ``>=`` and a number, as in ``"doctor.wait.p95<=10"``.
    costs : mapping, optional
        The cost of one server at some of the nodes. The default is 1.
    steps : int or list of float, optional
        When the number on duty may change: so many equal steps, or their start times. The default
        is a node's own schedule, or if it has none the bins.
    hours : str, optional
        The clock times at which the model's day begins and ends, as in ``"8:00-17:30"``. The
        table then shows clock times.
    bins : int or list of float, optional
        Each requirement must hold in each of these bins. The default is the steps, and with 1 it
        is for the day as a whole.
    confidence : float
        With which all the requirements are met.
    precision : float, optional
        A staffing within this share of a limit may be too close to call, and then gets one server
        more. The default is 0.01.
    customers, replications, periods : int, optional
        The cap on each run's length, in the unit of the model's regime.
    {keywords}

    Returns
    -------
    StaffPlan
        Its `model` has those servers. If no staffing can meet the requirements that is None, and
        the plan says what the best is that can be had.

    Examples
    --------
    >>> import netsim
    >>> clinic = netsim.load(netsim.examples.path("clinic"))
    >>> staff(clinic, "doctor", "doctor.wait<=2", seed=1).servers
    {'doctor': 6}
    """
    settings = Settings.from_arguments(locals())
    return run_staffing(model, nodes, require, settings, costs=costs, steps=steps, hours=hours)


def run_staffing(
    model: object,
    nodes: object,
    require: object,
    settings: Settings,
    progress: Progress | None = None,
    say: Callable[[str], None] = lambda _: None,
    *,
    costs: object = None,
    steps: object = None,
    hours: object = None,
) -> StaffPlan:
    """`say` is told what each run is for."""
    if not isinstance(model, Network):
        raise ModelError("only a Network has servers to staff; read one with netsim.load")
    requirements, settings = read_requirements(require, settings)
    roster = Roster(model, nodes, costs, steps, settings.bins)
    clock = DayClock.of(hours, model._day)
    if settings.bins is None and roster.is_schedule:
        settings = replace(settings, bins=tuple(sorted({shift.start for shift in roster.shifts})))
    elif settings.bins == 1 and model._day:
        settings = replace(settings, bins=None)
    trials = Trials(roster, settings, progress, say)
    constraints = [each for wanted in requirements for each in _constraints(wanted, trials)]
    answer = Answer(roster, constraints, settings, clock)
    with located(f"with ample servers at {listed(roster.nodes)}"):
        offered = _offered(roster, trials)
        ample = trials.judge(roster.ample, [[each] for each in constraints])
        if ample.outcome is None:
            raise ModelError(ample.failure)
    opposed = _met_with_few(ample.failing(constraints), roster, trials, offered)
    if beyond := [each for each in ample.failing(constraints) if each not in opposed]:
        return answer.out_of_reach(ample, beyond, "even with as many servers as can be used")
    search = Search(roster, trials, [each for each in constraints if each not in opposed], offered)
    try:
        return _confirmed(search.run(), search, trials, answer, opposed)
    except (KeyboardInterrupt, WorkersLost) as error:
        if search.best is None:
            raise
        # Lost workers would fail again, and the figures are only a short run's in any case.
        alone = Trials(roster, replace(settings, workers=None, executor=None), progress, say)
        trial = alone.rough(search.best, [constraints])
        if trial.outcome is None:
            raise
        why = "the search was cut short, so fewer servers may do, or more be needed"
        return delivered(answer.unconfirmed(trial, why), error)


def _constraints(requirement: Requirement, trials: Trials) -> list[Constraint]:
    known = trials.metrics
    if (metric := known.get(requirement.metric)) is None:
        raise unknown("metric", requirement.metric, known)
    if metric.highest == 1 and metric.level is None and not 0 <= requirement.limit <= 1:
        raise ModelError(f"in {requirement}, the metric is a share from 0 to 1; write 80% as 0.8")
    starts = trials.bins if metric.time_bin is None else ()
    in_bins = (metric._replace(time_bin=start).name for start in starts)
    metrics = [known[name] for name in in_bins if name in known] or [metric]
    return [Constraint(requirement, each) for each in metrics]


def _offered(roster: Roster, trials: Trials) -> list[float]:
    """The mean number in service with ample servers. It lags the arrivals by about a service."""
    runs, loads = {}, []
    for shift in roster.shifts:
        starts = tuple(roster.starts[shift.node])
        if starts not in runs:
            bins = starts if len(starts) > 1 else None
            runs[starts] = trials.short_run(roster.ample, bins=bins, warm_up=None, controls="none")
        name = Metric("number", shift.node, time_bin=shift.start if len(starts) > 1 else None).name
        loads.append(runs[starts].report.assessment.estimates[name].value)
    return loads


def _met_with_few(
    failing: Sequence[Constraint], roster: Roster, trials: Trials, offered: Sequence[float]
) -> list[Constraint]:
    """The constraints that more servers work against, such as a least utilization.

    Few servers also shorten a mean sojourn, but only by losing those who would have stayed long.
    """
    suspects = [c for c in failing if not (c.requirement.at_most and c.metric.measure == "sojourn")]
    if not suspects:
        return []
    ample = trials.rough(roster.ample, [suspects])
    loaded = (
        tuple(
            min(int(share * load) + 1, most)
            for load, most in zip(offered, roster.ample, strict=True)
        )
        for share in (0, 1, 1.1)
    )
    few = [trials.rough(counts, [suspects]) for counts in loaded]
    return [c for c in suspects if any(each.slack(c) > max(ample.slack(c), 0) for each in few)]


def _confirmed(
    counts: Counts, search: Search, trials: Trials, answer: Answer, opposed: Sequence[Constraint]
) -> StaffPlan:
    """Where fresh random numbers do not bear the search out, add a server and try again."""
    for _ in range(_MOST_CONFIRMATIONS):
        trial = trials.confirm(counts, answer.constraints)
        if trial.outcome is None:
            raise ModelError(trial.failure)
        if not (failing := trial.failing(answer.constraints)):
            return answer.found(trial, search)
        failing = [each for each in failing if trial.verdicts[each] is Verdict.MISSED] or failing
        if against := [each for each in failing if each in opposed]:
            return answer.out_of_reach(trial, against, "with the fewest servers that meet the rest")
        if (more := search.after_failure(trial, failing)) is None:
            break
        counts = more
    why = f"no run showed that {failing[0].requirement}; {answer.way_out(trial, failing[0])}"
    return answer.unconfirmed(trial, why)
