"""The slotted fluid queue with Brownian input."""

import math
from dataclasses import dataclass, field
from typing import Any

from netsim.errors import ModelError
from netsim.model.checks import FRACTION, NON_NEGATIVE, POSITIVE, Range, store
from netsim.model.tables import build, keyed

_BUFFER = Range("a number, 0 or more, or inf for no bound", {"ge": 0, "allow_inf_nan": True})
_SMALLEST, _LARGEST = 1e-30, 1e30  # So that powers of cycle sums fit in a float.
_MOST_MOVES = 1e11  # The height of an overloaded buffer, in one slot's typical change.
_ONLY_BROWNIAN = (
    "a fluid queue regenerates only if its input has independent increments; fractional input "
    "remembers its past when the buffer empties, so its cycles are dependent and no interval from "
    "them holds. Leave out {key} for Brownian input, or estimate the overflow probability of "
    "fractional input with an [overflow] model (GaussianQueue)"
)


@dataclass(frozen=True, init=False)
class FluidQueue:
    """A buffer that Brownian input fills and a server drains, in slots of time.

    The workload is Q_n = min((Q_{n−1} + X_n − C·h)⁺, b), where X_n ~ N(m·h, σ²·h) may be negative.

    Parameters
    ----------
    mean_rate : float
        The mean input m in a unit of time.
    variance, a : float
        The input's variance σ² in a unit of time, or the a in σ² = a·m. Give one of them.
    service_rate : float
        The most, C, that is drained in a unit of time.
    buffer : float
        Its size b. By default it has no bound.
    step : float
        The length h of a slot.
    hurst : float
        Any value but 0.5 is refused, since fractional input never regenerates.

    Examples
    --------
    >>> FluidQueue(mean_rate=0.8, a=2, service_rate=1, buffer=4)
    FluidQueue(mean_rate=0.8, variance=1.6, service_rate=1.0, buffer=4.0, step=1.0)
    """

    mean_rate: float
    variance: float
    service_rate: float
    buffer: float
    step: float
    a: float | None = field(init=False, repr=False, compare=False)
    """None if the variance was given itself."""

    def __init__(
        self,
        *,
        mean_rate: float,
        variance: float | None = None,
        a: float | None = None,
        service_rate: float,
        buffer: float | None = math.inf,
        step: float = 1.0,
        hurst: float = 0.5,
    ) -> None:
        if isinstance(hurst, list | tuple) or FRACTION.check("hurst", hurst) != 0.5:
            raise ModelError(_ONLY_BROWNIAN.format(key="hurst"))
        if (variance is None) == (a is None):
            raise ModelError("give exactly one of variance and a, where variance = a × mean_rate")
        mean_rate = _moderate("mean_rate", mean_rate, POSITIVE)
        if a is None:
            variance = _moderate("variance", variance, NON_NEGATIVE)
        else:
            a = _moderate("a", a, NON_NEGATIVE)
            variance = _moderate("a × mean_rate", a * mean_rate, NON_NEGATIVE)
        store(
            self,
            mean_rate=mean_rate,
            variance=variance,
            a=a,
            service_rate=_moderate("service_rate", service_rate, NON_NEGATIVE),
            buffer=math.inf if buffer is None else _moderate("buffer", buffer, _BUFFER),
            step=_moderate("step", step, POSITIVE),
        )
        self._check_load()

    def _check_load(self) -> None:
        if math.isinf(self.buffer) and self.mean_rate >= self.service_rate:
            raise ModelError(
                f"an unbounded buffer has no steady state unless mean_rate ({self.mean_rate:g}) is "
                f"below service_rate ({self.service_rate:g}); lower the one, raise the other, "
                "or give a finite buffer"
            )
        slot = Slot.of(self)
        if slot.drift > 0 and slot.buffer > _MOST_MOVES * max(slot.drift, slot.deviation):
            raise ModelError(
                f"this overloaded queue stays near the top of its buffer ({self.buffer:g}), where "
                "rounding would swallow what one slot adds; give a smaller buffer or a longer step"
            )

    def to_dict(self) -> dict[str, Any]:
        """The tables of its model file. An unbounded buffer is left out, as JSON has no inf."""
        table = {name: value for name, value in vars(self).items() if value != math.inf}
        del table["a" if self.a is None else "variance"]
        return {"fluid": table}


@dataclass(frozen=True)
class Slot:
    """What one slot of a queue does, in amounts of fluid."""

    mean: float
    deviation: float
    """The standard deviation of what arrives."""
    drain: float
    drift: float
    """The mean, less the drain."""
    buffer: float

    @classmethod
    def of(cls, queue: FluidQueue) -> "Slot":
        return cls(
            mean=queue.mean_rate * queue.step,
            deviation=math.sqrt(queue.variance * queue.step),
            drain=queue.service_rate * queue.step,
            drift=(queue.mean_rate - queue.service_rate) * queue.step,
            buffer=queue.buffer,
        )

    @property
    def first_level(self) -> float:
        """A run starts at the end of the buffer to which it keeps returning."""
        return self.buffer if self.drift > 0 else 0.0


def read_fluid(table: object) -> FluidQueue:
    if "input" in keyed(table):
        raise ModelError(_ONLY_BROWNIAN.format(key="input"))
    return build(FluidQueue, table)


def _moderate(name: str, given: object, allowed: Range) -> float:
    value = allowed.check(name, given)
    if 0 < value < _SMALLEST or _LARGEST < value < math.inf:
        raise ModelError(
            f"{name} is {value:g}, outside {_SMALLEST:g} to {_LARGEST:g}; measure in other units"
        )
    return value
