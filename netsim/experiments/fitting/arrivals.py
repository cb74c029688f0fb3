"""The arrivals from outside: their rates through the day, batches and classes."""

import math

import numpy as np
from scipy.special import chdtrc

from netsim.experiments.fitting.draft import SURE, Draft, Place, rounded_shares, shares_differ
from netsim.experiments.fitting.times import Times, fit_times, tidy
from netsim.external.logs.patterns import WEEK
from netsim.external.logs.profiles import time_in_slots
from netsim.model.distributions import Exponential
from netsim.model.schedules import ArrivalRates
from netsim.stats.change_points import rate_steps

_SLOTS, _STRETCHES = 96, 40
_LARGEST_BATCH = 200
_NOTICEABLE = 0.03  # A spread between days, as a share of their volume.
_MANY_OUTSIDE = 0.01
_FEWEST_IN_A_DAY = 5  # For the lower tail of a chi-squared test to hold.


class Arrivals:
    def __init__(self, draft: Draft) -> None:
        self._draft, visits, calendar = draft, draft.visits, draft.calendar
        self._firsts, self._times = visits.firsts, visits.entries
        self._since, self._until = calendar.opens, calendar.closes
        if not calendar.hours:
            window = draft.prepared.window
            ends = (window.opens, window.closes) if window else self._times[[0, -1]]
            self._since, self._until = np.array(ends[:1]), np.array(ends[1:])
            self._firsts = self._firsts[(self._times > ends[0]) & (self._times <= ends[1])]
            self._times = visits.arrival[self._firsts]
        self._wraps = calendar.period if calendar.regime == "periodic" else None
        self._edges = self._slot_edges()
        self._exposures = time_in_slots(self._since, self._until, self._edges, self._wraps)
        phases = self._times % self._wraps if self._wraps else self._times
        self._slots = (self._edges.searchsorted(phases, "right") - 1).clip(0, len(self._edges) - 2)
        self._dispersions: list[tuple[int, float]] = []
        """Each stream's customers, and the variance of its counts over their mean."""

    def fit(self) -> None:
        draft, visits = self._draft, self._draft.visits
        nodes, classes = visits.node[self._firsts], visits.visit_class[self._firsts]
        parts = 4 * nodes + self._slots * 4 // len(self._exposures)
        mixes = [
            np.bincount(classes[parts == p], minlength=len(visits.classes))
            for p in np.unique(parts)
        ]
        is_mixed = not visits.classes or not shares_differ(mixes)
        if visits.classes and is_mixed:
            shares = rounded_shares(np.sum(mixes, axis=0))
            for name, share in zip(visits.classes, shares, strict=True):
                draft.tables["classes", name]["share"] = share
        streams = np.column_stack([nodes, classes * (not is_mixed)])
        for node, of_class in np.unique(streams, axis=0).tolist():
            place = Place(visits.nodes[node], None if is_mixed else visits.classes[of_class])
            self._fit_stream(place, (streams == (node, of_class)).all(axis=1))
        self._check_hours()
        self._check_volumes()

    def _slot_edges(self) -> np.ndarray:
        """On a clock they are whole quarters of an hour, or parts of those."""
        draft, calendar = self._draft, self._draft.calendar
        if draft.day is None:
            return np.linspace(self._since[0], self._until[0], _STRETCHES + 1)
        slots = _SLOTS * (WEEK if calendar.period_is_week else 1)
        if calendar.hours and calendar.period:
            for parts in (_SLOTS, 3 * _SLOTS):
                count = draft.day * parts / calendar.period
                if math.isclose(count, round(count)) and count >= 8:
                    slots = round(count)
                    break
        return draft.opens + np.linspace(0, draft.day, slots + 1)

    def _rates(self, slots: np.ndarray) -> np.ndarray:
        """In each slot, from the slots of some arrivals. One that was never open has 0."""
        counts = np.bincount(slots, minlength=len(self._exposures))
        return counts / np.where(self._exposures > 0, self._exposures, np.inf)

    def _fit_stream(self, place: Place, own: np.ndarray) -> None:
        draft, times, slots = self._draft, self._times[own], self._slots[own]
        begins = self._batch_starts(times, slots, draft.visits.run[self._firsts[own]])
        sizes = np.diff(begins, append=len(times))
        dispersion = (sizes @ sizes) / len(times)
        if sizes.max() > 1:
            chances = rounded_shares(np.bincount(sizes.clip(None, _LARGEST_BATCH))[1:])
            comment = f"The chance that 1, 2, … come together; {sizes.mean():.3g} on average."
            draft.set(place, "batch", chances, comment)
        if draft.day is None:
            dispersion += sizes.mean() * (self._fit_renewal(place, times[begins]) - 1)
        else:
            self._fit_profile(place, slots[begins])
        self._dispersions.append((len(times), dispersion))

    def _batch_starts(self, times: np.ndarray, slots: np.ndarray, runs: np.ndarray) -> np.ndarray:
        """Equal times are batches only if there are far more than a rounded clock would give."""
        is_new = np.append(True, (np.diff(times) > 0) | (np.diff(runs) != 0))
        rates = self._rates(slots)
        steps = np.diff(np.unique(times))
        tick = max(self._draft.tick, steps.min() if len(steps) > 30 else 0)
        by_chance = np.minimum(rates[slots] * tick / 2, 1).sum()
        ties = len(times) - is_new.sum()
        is_batched = ties > 3 * by_chance + 4 * math.sqrt(by_chance) + 0.01 * len(times) + 2
        return np.flatnonzero(is_new | (not is_batched))

    def _fit_renewal(self, place: Place, times: np.ndarray) -> float:
        """Returns the squared coefficient of variation."""
        draft, gaps = self._draft, np.diff(times)
        rate = len(times) / self._exposures.sum()
        found = fit_times(Times.whole(gaps), draft.tick) if gaps.any() else None
        is_coarse = draft.tick * rate > 0.3 and not (found and found.distribution.variance == 0)
        if found is None or is_coarse or found.distribution.memoryless:
            shown = draft.estimate(place, "arrivals.rate", rate, rate / math.sqrt(len(times)))
            comment = f"Poisson, from {len(times):,} arrivals: a rate of {shown}."
            draft.set(place, "arrivals", Exponential(rate=tidy(rate)), comment)
            return 1.0
        times_between = found.distribution
        shown = draft.estimate(place, "arrivals.mean", times_between.mean, found.standard_error)
        comment = f"From {len(gaps):,} interarrival times, with a mean of {shown}; {found.basis}."
        draft.set(place, "arrivals", times_between, comment)
        return times_between.variance / times_between.mean**2

    def _fit_profile(self, place: Place, slots: np.ndarray) -> None:
        draft, steps = self._draft, []
        counts = np.bincount(slots, minlength=len(self._exposures))
        for step in rate_steps(counts, self._exposures):
            count, exposure = counts[step].sum(), self._exposures[step].sum() or math.inf
            start, rate = draft.of_the_day(self._edges[step.start]), count / exposure
            draft.estimate(place, f"arrivals@{start:.12g}", rate, math.sqrt(count + 1) / exposure)
            steps.append([start, tidy(rate)])
        comment = f"Poisson, from {len(slots):,} arrivals. Each step is [from, rate]."
        draft.set(place, "arrivals", ArrivalRates(steps), comment)

    def _check_hours(self) -> None:
        hours = self._draft.calendar.hours
        outside = np.sum((self._times < hours.opens) | (self._times > hours.closes)) if hours else 0
        if outside > _MANY_OUTSIDE * len(self._times):
            self._draft.lack(
                f"{outside:,} customers came outside the opening hours, and in the model they come "
                "just inside them; set hours that take them in"
            )

    def _check_volumes(self) -> None:
        """Whether days, or stretches of a steady log, vary as much as the model's would."""
        counts, expected = self._volumes()
        if len(counts) < 3:
            return
        customers, dispersions = np.transpose(self._dispersions)
        expected = expected * counts.sum() / expected.sum()
        by_model = max(customers @ dispersions / customers.sum(), 2 / expected.mean())
        statistic = ((counts - expected) ** 2 / expected).sum() / by_model
        excess = (statistic / (len(counts) - 1) - 1) * by_model / expected.mean()
        draft, as_extreme = self._draft, chdtrc(len(counts) - 1, statistic)
        parts = "weeks" if draft.calendar.period_is_week else "days"
        is_regular = 1 - as_extreme < SURE and statistic < (len(counts) - 1) / 2
        if draft.day and is_regular and expected.mean() >= _FEWEST_IN_A_DAY:
            draft.lack(
                f"{parts} vary less than Poisson arrivals do, as with appointments, so the "
                "model's waits may be too long; if so, give it a distribution of interarrival times"
            )
        if as_extreme > SURE or excess < _NOTICEABLE**2:
            return
        parts = parts if draft.day else "stretches of the log"
        busy = np.quantile(counts / expected, 0.9)
        by_weekday = self._go_by_weekday(counts / expected)
        remedy = (
            f"One in ten has {busy:.2f} times the mean volume or more; to staff for that, raise "
            "the arrival rates as much"
        )
        if by_weekday and self._wraps:
            remedy = "To fit each weekday's own rates, set period to week"
        draft.lack(
            f"{parts} vary more than {'Poisson' if draft.day else 'its'} arrivals do, by another "
            f"±{math.sqrt(excess):.0%} in volume{', much of it by weekday' * by_weekday}. So the "
            f"model's waits are too short, most of all at busy times. {remedy}"
        )

    def _volumes(self) -> tuple[np.ndarray, np.ndarray]:
        """The arrivals of each day, and a number in proportion to those that the model expects."""
        draft = self._draft
        if draft.day is None:
            edges = self._edges[:: 1 + 50 * _STRETCHES // max(len(self._times), 1)]
            return np.histogram(self._times, edges)[0] if len(edges) > 1 else edges, np.diff(edges)
        if self._wraps:
            days = int((self._until[0] - self._since[0]) // self._wraps)
            day = ((self._times - self._since[0]) // self._wraps).astype(int)
            return np.bincount(day, minlength=days)[:days], np.ones(days)
        by_then = np.append(0, np.cumsum(self._rates(self._slots) * np.diff(self._edges)))
        first, last = (
            np.interp(times, self._edges, by_then) for times in (self._since, self._until)
        )
        return np.bincount(draft.visits.run[self._firsts]), np.maximum(last - first, 1e-9)

    def _go_by_weekday(self, volumes: np.ndarray) -> bool:
        calendar = self._draft.calendar
        is_daily = calendar.period is not None and calendar.period == self._draft.clock.day
        if not is_daily or len(volumes) < 3 * WEEK:
            return False
        weekdays = (np.arange(len(volumes)) if calendar.days is None else calendar.days) % WEEK
        means = np.bincount(weekdays, volumes) / np.maximum(np.bincount(weekdays), 1)
        return bool(means[weekdays].var() > volumes.var() / 2)
