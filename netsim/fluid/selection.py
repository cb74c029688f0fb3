"""Which rule and method a fluid queue's run uses. The model decides, never the run itself."""

import math
from collections.abc import Mapping

from detectors.base import Detector
from detectors.fluid import RULES, Empty, FluidRule, Full
from netsim.errors import ModelError, listed
from netsim.fluid.twisting import Twist
from netsim.model.checks import one_of
from netsim.model.fluid import Slot
from netsim.run.settings import DEFAULT_PRECISION, Settings

_ENOUGH_WITH_EVENT = 200
_ERROR_OF_ONE = 3.2  # The relative half-width from n cycles with the event is this over √n.
_SHORT_RUN, _LONG_RUN = 10**6, 10**8


def choose_rule(slot: Slot, detector: str | Detector) -> FluidRule:
    """`auto` takes the end of the buffer at which the workload is more often."""
    if isinstance(detector, str):
        if one_of("fluid detector", detector, ["auto", *RULES]) == "auto":
            return Full() if slot.drift > 0 else Empty()
        detector = RULES[detector]()
    if not isinstance(detector, FluidRule):
        raise ModelError(
            f"detector {detector.name!r} reads a network's events; for a fluid queue give "
            f"{listed(['auto', *RULES])} or a detectors.fluid.FluidRule"
        )
    if isinstance(detector, Full) and math.isinf(slot.buffer):
        raise ModelError("an unbounded buffer is never full; set detector to auto or empty")
    return detector


def possible_twists(slot: Slot, levels: Mapping[str, float]) -> dict[str, Twist]:
    """`levels` has, for each metric that counts a rise of the workload, what it must pass."""
    if slot.drift >= 0 or slot.deviation == 0:
        return {}
    return {name: Twist(slot, level) for name, level in levels.items()}


def choose_twists(
    slot: Slot, twists: Mapping[str, Twist], rule: FluidRule, settings: Settings
) -> dict[str, Twist]:
    """Those of the possible twists that the run uses."""
    method = one_of("fluid method", settings.method, ["auto", "plain", "twisted"])
    if method == "twisted":
        _check_twistable(slot, rule, settings)
        return {name: twist for name, twist in twists.items() if twist.fits_a_float}
    if method == "plain" or type(rule) is not Empty:
        return {}
    return {n: twist for n, twist in twists.items() if twist.pays and _too_rare(n, twist, settings)}


def _check_twistable(slot: Slot, rule: FluidRule, settings: Settings) -> None:
    if slot.drift >= 0:
        raise ModelError(
            "the twisted method needs mean_rate below service_rate, since otherwise the buffer "
            "fills without help; set method to auto or plain"
        )
    if type(rule) is not Empty:
        raise ModelError(
            f"twisted cycles are those of the detector empty, not {rule.name}; "
            "set detector to auto, or method to plain"
        )
    if math.isinf(slot.buffer) and not any(settings.tails.values()):
        raise ModelError(
            "an unbounded buffer loses nothing, so the twisted method has nothing to estimate; "
            "ask for tails of the workload, or set method to auto"
        )


def _too_rare(metric: str, twist: Twist, settings: Settings) -> bool:
    """Whether too few plain cycles would pass the level for what is asked of this metric."""
    precision = settings.precision
    if settings.tolerance is not None:
        # A probability of passing the level stands in for the value, which is seldom larger.
        precision = max(precision or 0, settings.tolerance / math.exp(twist.log_scale))
    elif precision is None and settings.slots is not None:
        return twist.plain_rate * settings.slots < _ENOUGH_WITH_EVENT
    is_target = metric in (settings.target or ("loss",))
    assumed_slots = _LONG_RUN if is_target else _SHORT_RUN
    with_event = twist.plain_rate * min(settings.slots or assumed_slots, assumed_slots)
    if with_event < _ENOUGH_WITH_EVENT:
        return True
    return is_target and _ERROR_OF_ONE / math.sqrt(with_event) > (precision or DEFAULT_PRECISION)
