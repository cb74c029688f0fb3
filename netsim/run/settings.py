"""The keywords of a run, checked."""

import reprlib
import secrets
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from itertools import pairwise
from typing import Any

from detectors.base import Detector
from netsim.errors import ModelError, located, unknown
from netsim.model.checks import COUNT, FRACTION, INDEX, NON_NEGATIVE, POSITIVE, Range, one_of, store

DEFAULT_PRECISION = 0.01
DEFAULT_STREAMS = 32
FOR_EVERY_MODEL = frozenset(
    {"precision", "tolerance", "target", "confidence", "seed", "workers", "executor", "streams"}
)
FOR_CYCLES = frozenset({"detector", "cut", "lag", "pool", "interval"})

_LENGTH = Range("a whole number from 1 to 10^15", {"ge": 1, "le": 10**15}, whole=True)
_BINS = Range("from 1 to 2,000, or a list of start times", {"ge": 1, "le": 2000}, whole=True)
_NUMBERS = {
    "customers": _LENGTH,
    "replications": _LENGTH,
    "periods": _LENGTH,
    "warm_up": NON_NEGATIVE,
    "slots": _LENGTH,
    "paths": _LENGTH,
    "precision": Range("a share of the value, such as 0.01 for 1%", {"gt": 0, "lt": 1}),
    "tolerance": POSITIVE,
    "confidence": Range("a share below 1, such as 0.95", {"gt": 0, "le": 1 - 1e-9}),
    "seed": INDEX,
    "lag": Range("auto, or a whole number from 0 to 1,000", {"ge": 0, "le": 1000}, whole=True),
    "pool": Range("auto, or a whole number, 1 or more", {"ge": 1, "le": 10**15}, whole=True),
    "workers": COUNT,
    "streams": Range("a whole number from 1 to 10,000", {"ge": 1, "le": 10_000}, whole=True),
    "horizon": POSITIVE,
    "conditioning_time": POSITIVE,
}
_CHOICES = {
    "cut": ("auto", "customer", "time"),
    "interval": ("auto", "normal", "bootstrap", "quotient"),
    "engine": ("compiled", "simpy"),
    "controls": ("auto", "none"),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """See `simulate`. Here `lag` and `pool` are None for auto, and a seed has been drawn."""

    customers: int | None = None
    replications: int | None = None
    periods: int | None = None
    slots: int | None = None
    paths: int | None = None
    precision: float | None = None
    tolerance: float | None = None
    target: tuple[str, ...] = ()
    detector: str | Detector = "auto"
    method: str = "auto"
    cut: str = "auto"
    lag: int | None = None
    pool: int | None = None
    interval: str = "auto"
    engine: str = "compiled"
    controls: str = "auto"
    confidence: float = 0.95
    quantiles: tuple[float, ...] = ()
    tails: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    averages: Mapping[str, Any] = field(default_factory=dict)
    service_level: Mapping[str, float] = field(default_factory=dict)
    bins: int | tuple[float, ...] | None = None
    warm_up: float | None = None
    horizon: float | None = None
    conditioning_time: float | None = None
    seed: int = field(default_factory=lambda: secrets.randbelow(2**32))
    workers: int | None = None
    executor: Any = None
    streams: int | None = None

    @classmethod
    def of(cls, **keywords: Any) -> "Settings":
        """From a user's keywords, where None, or `auto` for `lag` and `pool`, means not given."""
        known = [each.name for each in fields(cls)]
        for name in keywords:
            if name not in known:
                raise unknown("keyword", name, known)
        given = {name: value for name, value in keywords.items() if value is not None}
        for name in ("lag", "pool"):
            if isinstance(given.get(name), str) and given[name] == "auto":
                del given[name]
        return cls(**given)

    @classmethod
    def from_arguments(cls, arguments: Mapping[str, Any]) -> "Settings":
        """From the `locals()` of a public function, whose other parameters are passed over."""
        return cls.of(**keywords_among(arguments))

    def __post_init__(self) -> None:
        for name, allowed in _NUMBERS.items():
            if getattr(self, name) is not None:
                store(self, **{name: allowed.check(name, getattr(self, name))})
        for name, options in _CHOICES.items():
            one_of(name, getattr(self, name), options)
        if isinstance(self.detector, type) and issubclass(self.detector, Detector):
            raise ModelError(f"detector must be an object, as in {self.detector.__name__}()")
        if not isinstance(self.detector, str | Detector):
            raise ModelError(
                "detector must be a name or a detectors.Detector, "
                f"not {reprlib.repr(self.detector)}"
            )
        store(
            self,
            target=tuple(dict.fromkeys(map(str, _several(self.target)))),
            quantiles=_numbers("each of quantiles", self.quantiles, FRACTION),
            tails=_checked_tails(self.tails),
            averages=_checked_averages(self.averages),
            service_level=_checked_service_level(self.service_level),
            bins=checked_bins(self.bins),
        )

    @property
    def asks_for_width(self) -> bool:
        return self.precision is not None or self.tolerance is not None

    @property
    def stream_count(self) -> int:
        """It must not depend on how many workers there are, or the result would."""
        alone = self.workers is None and self.executor is None
        return self.streams or (1 if alone else DEFAULT_STREAMS)

    @property
    def given(self) -> dict[str, Any]:
        """The keywords that differ from their defaults."""
        values = {name: value for name, value in vars(self).items() if name != "seed"}
        return {name: value for name, value in values.items() if value != getattr(_DEFAULTS, name)}

    def allow_only(self, keywords: Collection[str], what: str) -> None:
        """Refuse a keyword that would otherwise be ignored."""
        for name in self.given:
            if name not in keywords:
                units = [key for key in keywords if _NUMBERS.get(key) is _LENGTH]
                hint = (
                    f"; its length is in {units[0]}"
                    if units and _NUMBERS.get(name) is _LENGTH
                    else ""
                )
                raise ModelError(f"{name} does not apply to {what}{hint}")

    def to_dict(self) -> dict[str, Any]:
        """What was given, as plain values. Objects and functions are only named."""
        plain: dict[str, Any] = {
            "detector": getattr(self.detector, "name", self.detector),
            "target": list(self.target),
            "quantiles": list(self.quantiles),
            "tails": {metric: list(times) for metric, times in self.tails.items()},
            "averages": list(self.averages),
            "bins": list(self.bins) if isinstance(self.bins, tuple) else self.bins,
        }
        where_it_ran = ("workers", "executor")
        return {k: plain.get(k, v) for k, v in self.given.items() if k not in where_it_ran}


def keywords_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in arguments.items() if name in vars(_DEFAULTS)}


def _several(given: object) -> Iterable[object]:
    return given if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _numbers(name: str, given: object, allowed: Range) -> tuple[float, ...]:
    return tuple(dict.fromkeys(allowed.check(name, value) for value in _several(given)))


def _checked_tails(tails: object) -> dict[str, tuple[float, ...]]:
    if not isinstance(tails, Mapping):
        raise ModelError('tails must map metrics to thresholds, as in {"doctor.wait": [10, 30]}')
    with located("tails"):
        return {
            str(metric): _numbers(f"each threshold of {metric!r}", thresholds, NON_NEGATIVE)
            for metric, thresholds in tails.items()
        }


def _checked_averages(averages: object) -> dict[str, Any]:
    if not isinstance(averages, Mapping) or not all(map(callable, averages.values())):
        raise ModelError(
            "averages must map names to functions of the numbers at the nodes, "
            'as in {"crowded": lambda number: number["doctor"] >= 10}'
        )
    return {str(name): function for name, function in averages.items()}


def _checked_service_level(limits: object) -> dict[str, float]:
    if not isinstance(limits, Mapping):
        raise ModelError('service_level must map nodes to times, as in {"agents": 20}')
    return {
        str(node): NON_NEGATIVE.check(f"the time for the service level at {node!r}", limit)
        for node, limit in limits.items()
    }


def checked_bins(bins: object) -> int | tuple[float, ...] | None:
    if bins is None:
        return None
    if isinstance(bins, str) or not isinstance(bins, Iterable):
        return _BINS.check("bins", bins)
    starts = tuple(NON_NEGATIVE.check("each start of a bin", each) for each in bins)
    _BINS.check("the number of bins", len(starts))
    if any(later <= earlier for earlier, later in pairwise(starts)):
        raise ModelError(f"the starts of bins must rise, and {reprlib.repr(list(starts))} do not")
    return starts


_DEFAULTS = Settings(seed=0)
