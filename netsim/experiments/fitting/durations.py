"""Services and patience at each node, by class where the classes differ."""

import math
from functools import partial

import numpy as np
from scipy.special import chdtrc, xlogy

from detectors.events import LEAVE, PREEMPTED, RENEGE
from netsim.errors import ModelError
from netsim.experiments.fitting.draft import SURE, Draft, Place
from netsim.experiments.fitting.times import Times, fit_times, tidy
from netsim.external.logs.rows import OPEN
from netsim.external.logs.shifts import Shifts
from netsim.model.bounded_distributions import Deterministic
from netsim.model.distributions import Exponential

_FEWEST_OF_A_CLASS = 20
_NOTICEABLE = 0.1  # A change in the mean service over the day.


def fit_service(draft: Draft, node: str, rows: np.ndarray) -> None:
    """One that the end of the log, or an interruption, cut short is known only to be longer."""
    visits = draft.visits
    rows = rows[~np.isnan(visits.start[rows])]
    if not draft.prepared.log.has_services:
        _from_starts(draft, node, rows)
        return
    is_last_run = visits.run[rows] == visits.runs - 1
    rows = rows[(visits.ending[rows] != OPEN) | is_last_run | (draft.calendar.days is None)]
    ends = np.fmin(visits.end[rows], visits.run_ends[visits.run[rows]])
    times = Times(ends - visits.start[rows], visits.ending[rows] == LEAVE)
    if not times.ended.any():
        draft.set(
            Place(node), "service", Deterministic(value=0), "Not known; put in the true times."
        )
        draft.lack("no service ends in the log, so in the model they take no time", node)
        return
    # One with no end that outlasts all the others lacks its end, and is not still going on.
    is_known = (visits.ending[rows] != OPEN) | (times.values <= 2 * times.values[times.ended].max())
    rows, times = rows[is_known], times.only(is_known)
    _fit_field(draft, node, "service", rows, times, "services")
    if (visits.ending[rows] == PREEMPTED).any():
        draft.lack(
            "services were interrupted, and the model interrupts none; if a better priority does "
            "that, set preemption there",
            node,
        )
    _check_constant(draft, node, visits.start[rows[times.ended]], times.values[times.ended])


def fit_patience(draft: Draft, node: str, rows: np.ndarray) -> None:
    """Those who were served show only that their patience exceeded their wait."""
    visits = draft.visits
    left = np.where(np.isnan(visits.start[rows]), visits.end[rows], visits.start[rows])
    waits, gave_up = left - visits.arrival[rows], visits.ending[rows] == RENEGE
    if gave_up.any():
        waited = gave_up | (waits > 0)
        _fit_field(
            draft, node, "patience", rows[waited], Times(waits, gave_up).only(waited), "waits"
        )


def _fit_field(
    draft: Draft, node: str, field: str, rows: np.ndarray, times: Times, what: str
) -> None:
    parts = draft.by_class(node, rows, partial(_classes_differ, times))
    if len(parts) > 1 and field == "service":
        parts = [part for part in parts if times.ended[part[1]].sum() >= _FEWEST_OF_A_CLASS]
        # Any other class may be sent here in the model, even if in the log it never was.
        if len(parts) < len(draft.visits.classes):
            parts.append((Place(node), np.arange(len(rows))))
    for place, own in parts:
        if count := int(times.ended[own].sum()):
            found = fit_times(times.only(own), draft.tick)
            mean = draft.estimate(
                place, f"{field}.mean", found.distribution.mean, found.standard_error
            )
            cut = f", {len(own) - count:,} of them cut short" * (count < len(own))
            cut = f", in which {count:,} gave up" if field == "patience" else cut
            comment = f"From {len(own):,} {what}{cut}. The mean is {mean}; {found.basis}."
            draft.set(place, field, found.distribution, comment)


def _classes_differ(times: Times, groups: list[np.ndarray]) -> bool:
    """A log-rank test within each fifth of the times, so that shapes count as well as means."""
    edges = np.unique([0, *np.quantile(times.values[times.ended], [0.2, 0.4, 0.6, 0.8]), np.inf])
    ended = np.array([np.histogram(times.values[g[times.ended[g]]], edges)[0] for g in groups])
    exposed = np.array(
        [np.diff([np.minimum(times.values[g], edge).sum() for edge in edges]) for g in groups]
    )
    expected = ended.sum(axis=0) * exposed / np.maximum(exposed.sum(axis=0), 1e-300)
    statistic = 2 * xlogy(ended, ended / np.maximum(expected, 1e-300)).sum()
    return bool(chdtrc((len(groups) - 1) * (len(edges) - 1), max(statistic, 0)) < 10 * SURE)


def _check_constant(draft: Draft, node: str, starts: np.ndarray, services: np.ndarray) -> None:
    """Whether services are longer at some times of the day, or of the log."""
    if len(services) < 200:
        return
    phases = starts % draft.day if draft.calendar.regime == "periodic" and draft.day else starts
    parts = np.array_split(services[np.argsort(phases, kind="stable")], 4)
    means = [part.mean() for part in parts]
    noise = services.std() / math.sqrt(len(parts[0]))
    if np.ptp(means) > max(_NOTICEABLE * services.mean(), 6.5 * noise):
        over = "the log" if draft.day is None else "the day"
        draft.lack(
            f"the mean service at node {node!r} varies over {over}, from {min(means):.3g} to "
            f"{max(means):.3g}, and the model's does not"
        )


def _from_starts(draft: Draft, node: str, rows: np.ndarray) -> None:
    """While somebody waits, each start marks the end of a service."""
    visits, servers = draft.visits, draft.prepared.given_servers.get(node)
    if servers is None:
        raise ModelError(
            f"the log does not show when services at node {node!r} end; set servers, so that "
            "their length can be inferred from how fast the queue moves"
        )
    rows = rows[np.lexsort((visits.start[rows], visits.run[rows]))]
    starts, before, after = visits.start[rows], rows[:-1], rows[1:]
    queued = (visits.arrival[after] < starts[:-1]) & (visits.run[after] == visits.run[before])
    on_duty = (
        servers.within(draft.calendar).at(starts[:-1]) if isinstance(servers, Shifts) else servers
    )
    work = (np.diff(starts) * on_duty)[queued]
    if not (len(work) and 0 < work.mean() < math.inf):
        raise ModelError(
            f"the log shows neither services nor a queue at node {node!r}; add the ends"
        )
    mean = draft.estimate(
        Place(node), "service.mean", work.mean(), work.std() / math.sqrt(len(work))
    )
    comment = f"The log has no ends. The queue moved as it would with a mean of {mean}."
    draft.set(Place(node), "service", Exponential(mean=tidy(work.mean())), comment)
    draft.lack("the shape of the services is not in the log, and is taken as exponential", node)
