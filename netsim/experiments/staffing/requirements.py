"""A requirement on a metric, as the user writes it, and what an estimate says about it."""

import math
import re
import reprlib
from collections.abc import Iterable
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from netsim.errors import ModelError
from netsim.run.settings import Settings
from netsim.stats.estimate import Estimate
from netsim.stats.metric import Metric

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_REQUIREMENT = re.compile(rf"\s*(.+?)\s*(<=|>=|≤|≥)\s*({_NUMBER})\s*(%?)\s*", re.DOTALL)
_ASKED_FOR = re.compile(
    rf"(.*?(?:wait|sojourn))(?:\s*>\s*({_NUMBER})|\.p({_NUMBER}))(\[.*\])?(@{_NUMBER})?", re.DOTALL
)
_SERVICE_LEVEL = re.compile(rf"(.+)\.service_level(?:\[.*\])?(?:@{_NUMBER})?", re.DOTALL)
_EXAMPLES = "as in 'doctor.wait<=2' or 'agents.service_level>=0.8'"
_FAR = 0.5  # Of a limit. An estimate this far beyond it needs no interval to be rejected.
_CLUSTER = 100  # Customers whom one rare event may befall.


class Requirement(NamedTuple):
    metric: str
    at_most: bool
    limit: float

    def __str__(self) -> str:
        return f"{self.metric} {'<=' if self.at_most else '>='} {self.limit:.12g}"

    def room(self, value: float) -> float:
        """How far within the limit a value is."""
        return self.limit - value if self.at_most else value - self.limit


class Verdict(Enum):
    MET = auto()
    MISSED = auto()
    CLOSE = auto()
    """The interval holds the limit, and is as narrow as was asked."""
    NO_INTERVAL = auto()
    """No run would give one."""
    OPEN = auto()
    """A longer run may decide it."""


class Constraint(NamedTuple):
    """A requirement in one bin, or over the whole run."""

    requirement: Requirement
    metric: Metric

    @property
    def name(self) -> str:
        return self.metric.name

    @property
    def scale(self) -> float:
        """What a precision is a share of. Near a share of 1 it is the rest that matters."""
        limit = self.requirement.limit
        return abs(min(limit, 4 * (self.metric.highest - limit))) or 1e-300

    def slack(self, estimate: Estimate) -> float:
        return self.requirement.room(estimate.value) / self.scale

    def verdict(self, estimate: Estimate, precision: float) -> Verdict:
        if estimate.low is None or estimate.high is None:
            return Verdict.MISSED if self.slack(estimate) < -_FAR else Verdict.OPEN
        worst, best = sorted(map(self.requirement.room, (estimate.low, estimate.high)))
        if worst >= 0 or best < 0:
            return Verdict.MET if worst >= 0 else Verdict.MISSED
        return Verdict.CLOSE if best - worst <= 2 * precision * self.scale else Verdict.OPEN

    def verdict_if_rare(self, estimate: Estimate, customers: float, sojourn: float) -> Verdict:
        """For an event that was seen too seldom for an interval, as a wait is with ample servers.

        It is taken to be at most ten times as common as it seemed, plus one large cluster.
        """
        metric, value = self.metric, estimate.value
        is_share = metric.highest == 1 and metric.level is None
        nearly_all = is_share and value > 0.5
        if metric.level is not None:
            is_shown = customers * (1 - metric.level) >= _CLUSTER
            bound = value if is_shown else math.inf
        else:
            unseen = _CLUSTER * (1 if is_share else sojourn) / max(customers, 1)
            bound = 10 * (1 - value if nearly_all else value) + unseen
        ends = (1 - bound, 1) if nearly_all else (0, bound)
        worst, best = sorted(map(self.requirement.room, ends))
        if worst >= 0 or best <= 0:
            return Verdict.MET if worst >= 0 else Verdict.MISSED
        return self.verdict(estimate, 0)


def read_requirements(given: object, settings: Settings) -> tuple[list[Requirement], Settings]:
    """The settings gain the quantiles and tails that the requirements name."""
    texts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if given is None or not texts:
        raise ModelError(f"say what to require, {_EXAMPLES}")
    requirements = []
    for text in texts:
        metric, at_most, limit = _read(text)
        if asked := _ASKED_FOR.fullmatch(metric):
            metric, settings = _with_extra(asked, settings)
        if (level := _SERVICE_LEVEL.fullmatch(metric)) and level[1] not in settings.service_level:
            raise ModelError(
                f"{metric} needs the time within which service should begin; set service_level, "
                f"as in {level[1]}=20"
            )
        requirements.append(Requirement(metric, at_most, limit))
    return list(dict.fromkeys(requirements)), settings


def _read(text: object) -> Requirement:
    found = _REQUIREMENT.fullmatch(text) if isinstance(text, str) else None
    if not found or not math.isfinite(limit := float(found[3]) / (100 if found[4] else 1)):
        raise ModelError(
            f"a requirement is a metric, <= or >=, and a number, {_EXAMPLES}, and "
            f"{reprlib.repr(text)} is not; a shell needs the quotes"
        )
    return Requirement(found[1], found[2] in ("<=", "≤"), limit)


def _with_extra(asked: re.Match[str], settings: Settings) -> tuple[str, Settings]:
    mean, threshold, percent, of_class, of_bin = asked.groups("")
    if threshold:
        metric = Metric(mean, threshold=float(threshold))
        tails = {**settings.tails, mean: (*settings.tails.get(mean, ()), float(threshold))}
        settings = replace(settings, tails=tails)
    else:
        metric = Metric(mean, level=float(percent) / 100)
        settings = replace(settings, quantiles=(*settings.quantiles, float(percent) / 100))
    return metric.name + of_class + of_bin, settings
