"""Other people's detectors: those that installed packages offer, and what they must declare."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, get_args

from detectors.base import Detector
from detectors.events import KINDS, Cut, Grade
from netsim.errors import ModelError, listed, located, unknown
from netsim.model.checks import Range, one_of

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "netsim.detectors"
_LAG = Range("None, or a whole number from 0 to 1,000", {"ge": 0, "le": 1000}, whole=True)


def plugin_detectors() -> Mapping[str, Callable[[], Detector]]:
    """A maker for each name on offer. No plug-in is imported until its maker is called."""
    from importlib.metadata import entry_points

    offers = defaultdict(list)
    for entry in entry_points(group=GROUP):
        offers[entry.name].append(entry)
    return {name: partial(_made, name, offers[name]) for name in sorted(offers)}


def _made(name: str, offers: Sequence["EntryPoint"]) -> Detector:
    packages = listed(sorted(entry.dist.name if entry.dist else entry.value for entry in offers))
    if len({entry.value for entry in offers}) > 1:
        raise ModelError(
            f"the packages {packages} each offer a detector named {name!r}; "
            "uninstall all but one, or pass the detector as an object"
        )
    plugin = f"detector {name!r} of package {packages} ({offers[0].value})"
    try:
        detector = offers[0].load()()
    except (Exception, SystemExit) as error:
        raise ModelError(
            f"{plugin} could not be made: {type(error).__name__}: {error}; its entry point must "
            "name a class or function that takes no arguments. Mend or uninstall that package"
        ) from error
    if not isinstance(detector, Detector):
        raise ModelError(
            f"{plugin} gave an object of type {type(detector).__name__}, and not a "
            "detectors.Detector; mend or uninstall that package"
        )
    # Results then carry the name that was asked for. A read-only property keeps its own.
    vars(detector)["name"] = name
    return detector


def check_declarations(detector: Detector) -> None:
    """Refuse a detector whose name, hooks, grade or cuts a run would misread."""
    if not isinstance(detector.name, str) or not detector.name.strip():
        raise ModelError(f"a detector's name must be text that is not blank, not {detector.name!r}")
    with located(f"detector {detector.name!r}"):
        _check_hooks(detector)
        one_of("regeneration", detector.regeneration, get_args(Grade))
        if not isinstance(detector.cuts, Mapping) or not detector.cuts:
            raise ModelError(
                'cuts must map each valid cut to its lag, as in {"time": 0}, '
                f"and not be {detector.cuts!r}"
            )
        for cut, lag in detector.cuts.items():
            one_of("cut", cut, get_args(Cut))
            if lag is not None:
                _LAG.check(f"the lag of the cut by {cut}", lag)


def _check_hooks(detector: Detector) -> None:
    hooks = [f"on_{kind}" for kind in KINDS.values()]
    for name in dir(type(detector)):
        if name.startswith("on_") and name not in hooks:
            raise unknown("hook", name, hooks)
    scanner = next(each for each in type(detector).__mro__ if "scan" in vars(each))
    if scanner is not Detector and scanner.__module__.startswith("detectors."):
        ignored = [
            name for name in hooks if getattr(type(detector), name) is not getattr(scanner, name)
        ]
        if ignored:
            raise ModelError(
                f"{listed(ignored)} would never be called, as {scanner.__name__} scans whole "
                "blocks; subclass Detector itself"
            )
