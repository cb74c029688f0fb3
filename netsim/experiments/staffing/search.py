"""Add servers until every constraint is met, and then take away all that can be spared.

It relies on more servers never making a constraint worse. The confirming run does not.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice, permutations

from netsim.experiments.staffing.decision import Groups
from netsim.experiments.staffing.requirements import Constraint
from netsim.experiments.staffing.shifts import Counts, Roster, Shift
from netsim.experiments.staffing.trials import Trial, Trials
from netsim.stats.metric import Metric

Judge = Callable[[Counts, Groups], Trial]

_REACH = 6  # Mean sojourns, beyond which a shift has no effect on a bin.
_FEW_SHIFTS, _MOST_RIVALS = 8, 400  # Up to here every cheaper staffing is ruled out.
_ROUGH_PASSES = (1, 8)  # Among many bins one is always a close call, so full trials are long.
_CHEAPER = 1 - 1e-9


class Search:
    """`offered` is each shift's offered load: the number that ample servers would keep busy."""

    def __init__(
        self,
        roster: Roster,
        trials: Trials,
        constraints: Sequence[Constraint],
        offered: Sequence[float],
    ) -> None:
        self._roster, self._trials, self._constraints = roster, trials, constraints
        self._shifts, self._offered = roster.shifts, offered
        self._least = _least_counts(roster, offered)
        self.one_fewer: dict[int, Trial] = {}
        """By shift: the trial that showed its last server to be needed."""
        self.tried_all_cheaper = False
        """Whether every cheaper staffing was judged, and not only those with one fewer."""
        self.left_undecided = False
        """Whether one of those was shown neither to pass nor to fail."""
        self.best: Counts | None = None
        """The cheapest so far that seemed to meet every constraint."""

    def run(self) -> Counts:
        counts = self._within(math.ceil(load + math.sqrt(load) / 2) for load in self._offered)
        strides = [max(1, int(math.sqrt(load) / 2)) for load in self._offered]
        for longer in _ROUGH_PASSES if self._roster.is_schedule else ():
            rough = partial(self._trials.rough, longer=longer)
            counts = self._trim(self._repair(counts, rough, strides), rough, strides)
            strides = [1] * len(counts)
        judge = self._trials.judge
        counts = self._trim(self._repair(counts, judge, strides), judge, strides)
        return self._cheapest(counts) if 1 < len(counts) <= _FEW_SHIFTS else counts

    def after_failure(self, trial: Trial, failing: Sequence[Constraint]) -> Counts | None:
        """The next staffing to confirm, or None if no server can be added.

        The servers that are added stay, and may let others be spared.
        """
        ones = [1] * len(trial.counts)
        if not (raised := self._to_raise(trial, failing, ones)):
            return None
        self.best = counts = self._changed(trial.counts, dict.fromkeys(raised, 1))
        self.tried_all_cheaper, affected = False, self._affected(counts)
        stale = [other for index in raised for other in self._stale(index, affected)]
        for index in raised:
            own = [each for each in failing if index in self._helpers(each)] or failing
            self._least[index], self.one_fewer[index] = counts[index], trial.about(own)
        return self._trim(counts, self._trials.judge, ones, stale)

    def _repair(self, counts: Counts, judge: Judge, strides: Sequence[int]) -> Counts:
        """Add servers until the constraints pass, or none can be added."""
        strides, raised = list(strides), list[int]()
        by_helpers: dict[tuple[int, ...], list[Constraint]] = {}
        for constraint in self._constraints:
            by_helpers.setdefault(tuple(self._helpers(constraint)), []).append(constraint)
        groups = list(by_helpers.values())
        while failing := (trial := judge(counts, groups)).failing(self._constraints):
            before, raised = raised, self._to_raise(trial, failing, strides)
            if not raised:
                return counts
            for index in set(before) & set(raised):
                strides[index] += (strides[index] + 1) // 2
            counts = self._changed(counts, {index: strides[index] for index in raised})
        self.best = counts
        return counts

    def _to_raise(
        self, trial: Trial, failing: Collection[Constraint], strides: Sequence[int]
    ) -> list[int]:
        """The one shift that helps each constraint; or of several, those that help most."""
        counts = trial.counts
        with_room = [i for i, shift in enumerate(self._shifts) if counts[i] < shift.most]
        helpers = {c: [i for i in self._helpers(c) if i in with_room] or with_room for c in failing}
        raised = {each[0] for each in helpers.values() if len(each) == 1}
        shared = [c for c, each in helpers.items() if raised.isdisjoint(each)]
        candidates = sorted({index for each in shared for index in helpers[each]})
        if candidates and trial.outcome:
            candidates = self._best_buys(trial, shared, candidates, strides)
        return sorted({*raised, *candidates})

    def _helpers(self, constraint: Constraint) -> list[int]:
        """The shifts that serve the customers whom it is about."""
        metric = constraint.metric
        at_node = [i for i, shift in enumerate(self._shifts) if shift.node == metric.node]
        indices = at_node or range(len(self._shifts))
        return [index for index in indices if self._gap(self._shifts[index], metric) < 0]

    def _changed(self, counts: Counts, by: Mapping[int, int]) -> Counts:
        return self._within(count + by.get(index, 0) for index, count in enumerate(counts))

    def _within(self, counts: Iterator[int]) -> Counts:
        bounds = zip(counts, self._least, self._shifts, strict=True)
        return tuple(min(max(count, least), shift.most) for count, least, shift in bounds)

    def _gap(self, shift: Shift, metric: Metric) -> float:
        """The time between a shift and a metric's bin, which is negative if they overlap."""
        if metric.time_bin is None:
            return -math.inf
        period, end = self._roster.network.period, self._trials.bins[metric.time_bin]
        laps = (-period, 0, period) if period else (0,)
        gaps = (max(metric.time_bin + lap - shift.end, shift.start - end - lap) for lap in laps)
        return min(gaps) + 1e-9 * end

    def _best_buys(
        self,
        trial: Trial,
        constraints: Sequence[Constraint],
        among: Sequence[int],
        strides: Sequence[int],
    ) -> list[int]:
        """By the gain for each unit of cost, until the gains would about do."""

        def slack(by: dict[int, int]) -> float:
            rough = self._trials.rough(self._changed(trial.counts, by), [constraints])
            return sum(max(min(rough.slack(each), 1e6), -1e6) for each in constraints)

        now, needed = slack({}), -sum(map(trial.slack, constraints))
        gains = {index: slack({index: strides[index]}) - now for index in among}
        worth = {i: gain / (strides[i] * self._shifts[i].cost) for i, gain in gains.items()}
        first, *others = sorted(among, key=lambda index: -worth[index])
        if gains[first] <= 0:
            return list(among)
        chosen = [first]
        for index in others:
            if sum(gains[each] for each in chosen) < needed and worth[index] > worth[first] / 2:
                chosen.append(index)
        return chosen

    def _trim(
        self,
        counts: Counts,
        judge: Judge,
        strides: Sequence[int],
        only: Iterable[int] | None = None,
    ) -> Counts:
        """Take servers from every shift, or `only` these. Those far apart are tried in one run."""
        if only is None:
            only, self.one_fewer = range(len(counts)), {}
        affected, strides = self._affected(counts), list(strides)
        pending = sorted(only, key=lambda index: -round(self._shifts[index].cost, 9))
        spared, has_failed, alone = [0] * len(counts), set[int](), set[int]()
        while pending := [i for i in dict.fromkeys(pending) if counts[i] > self._least[i]]:
            group = _apart(pending, affected, self._shifts, alone)
            fewer = self._changed(counts, {index: -strides[index] for index in group})
            trial = judge(fewer, [affected[index] for index in group])
            if trial.outcome is None and len(group) > 1:
                alone.update(group)
                continue
            pending = [index for index in pending if index not in group]
            for index in group:
                step = counts[index] - fewer[index]
                if trial.outcome and not trial.failing(affected[index]):
                    self.best = counts = self._changed(counts, {index: -step})
                    spared[index] += 1
                    if spared[index] > 1 and index not in has_failed:
                        strides[index] *= 2
                    pending += [index, *self._stale(index, affected)]
                    self.one_fewer.pop(index, None)
                elif step > 1:
                    strides[index] = step // 2
                    pending.append(index)
                    has_failed.add(index)
                else:
                    strides[index], self.one_fewer[index] = 1, trial.about(affected[index])
                    has_failed.add(index)
        return counts

    def _stale(self, changed: int, affected: Sequence[set[Constraint]]) -> list[int]:
        """The shifts whose figure for one server fewer has this one's servers in it."""
        return [
            index
            for index, trial in self.one_fewer.items()
            if trial.outcome and trial.failing(trial.verdicts)[0] in affected[changed]
        ]

    def _affected(self, counts: Counts) -> list[set[Constraint]]:
        """By shift. Where no constraint holds a shift's backlog down, it may reach any bin."""
        reach = math.inf
        watched = {index for each in self._constraints for index in self._helpers(each)}
        is_local = self._roster.is_schedule and len(watched) == len(self._shifts)
        if is_local and (outcome := self._trials.rough(counts, []).outcome):
            estimates = outcome.report.assessment.estimates
            names = (Metric("sojourn", time_bin=start).name for start in (None, *self._trials.bins))
            reach = _REACH * max(estimates[name].value for name in names if name in estimates)
        return [
            {each for each in self._constraints if self._gap(shift, each.metric) <= reach}
            for shift in self._shifts
        ]

    def _cheapest(self, counts: Counts) -> Counts:
        """Try each staffing that is cheaper, and would not be with any one server more."""
        floors = [self._floor(counts, index) for index in range(len(counts))]
        while True:
            spare = _CHEAPER * self._roster.cost(counts) - self._roster.cost(floors)
            rivals = list(islice(_fullest(self._shifts, floors, spare), _MOST_RIVALS + 1))
            self.tried_all_cheaper = len(rivals) <= _MOST_RIVALS
            if not self.tried_all_cheaper:
                rivals = list(self._exchanges(counts, floors))
            self.best = next(filter(self._passes, rivals), counts)
            if self.best == counts:
                return counts
            counts = self._trim(self.best, self._trials.judge, [1] * len(counts))

    def _exchanges(self, counts: Counts, floors: Sequence[int]) -> Iterator[Counts]:
        """One server fewer on a shift, and as many more on another as cost less than that."""
        for dear, cheap in permutations(range(len(counts)), 2):
            more = int(_CHEAPER * self._shifts[dear].cost / self._shifts[cheap].cost)
            if more and counts[dear] > floors[dear]:
                yield self._changed(counts, {dear: -1, cheap: more})

    def _floor(self, counts: Counts, index: int) -> int:
        """The fewest that this shift needs, however many the others have."""
        ample, low, high = self._roster.ample, self._least[index], counts[index]
        middle = high - 1  # It is usually this one that fails.
        while low < high:
            if self._passes((*ample[:index], middle, *ample[index + 1 :])):
                high = middle
            else:
                low = middle + 1
            middle = (low + high) // 2
        return high

    def _passes(self, counts: Counts) -> bool:
        trial = self._trials.judge(counts, [self._constraints])
        passes = trial.outcome is not None and not trial.failing(self._constraints)
        self.left_undecided |= not (passes or trial.is_ruled_out)
        return passes


def _least_counts(roster: Roster, offered: Sequence[float]) -> list[int]:
    """A shift may go unstaffed only if it has next to no work, and does not close the day."""
    return [
        int(
            load > 1e-3 * max(offered)
            or shift.end == roster.network.closes
            or len(roster.starts[shift.node]) == 1
        )
        for shift, load in zip(roster.shifts, offered, strict=True)
    ]


def _apart(
    pending: Sequence[int],
    affected: Sequence[set[Constraint]],
    shifts: Sequence[Shift],
    alone: Collection[int],
) -> list[int]:
    """The first pending shift, and others at its node that share no constraint with these."""
    first, *others = pending
    group, taken = [first], set(affected[first])
    for index in others if first not in alone else ():
        if shifts[index].node == shifts[first].node and taken.isdisjoint(affected[index]):
            group.append(index)
            taken |= affected[index]
    return group


def _fullest(shifts: Sequence[Shift], floors: Sequence[int], spare: float) -> Iterator[Counts]:
    """The ways to spend up to `spare` above the floors, after which no server is affordable."""

    def spread(counts: Counts, left: float) -> Iterator[Counts]:
        if len(counts) == len(shifts):
            if all(s.cost > left or n == s.most for s, n in zip(shifts, counts, strict=True)):
                yield counts
            return
        shift, floor = shifts[len(counts)], floors[len(counts)]
        most = min(int(left / shift.cost), shift.most - floor)
        for extra in range(most, most - 1 if len(counts) + 1 == len(shifts) else -1, -1):
            yield from spread((*counts, floor + extra), left - extra * shift.cost)

    return spread((), spare) if spare >= 0 else iter(())
