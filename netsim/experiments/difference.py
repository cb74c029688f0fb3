"""An interval for what a change to a model does."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from netsim.errors import ModelError
from netsim.experiments.network_difference import NetworkDifference
from netsim.experiments.stream_difference import GROUPS, StreamDifference
from netsim.model.kinds import Model, not_a_model
from netsim.model.network import Network
from netsim.model.variants import vary
from netsim.report.result import Result
from netsim.run.driver import drive
from netsim.run.settings import Settings
from netsim.run.streams import Progress
from netsim.simulation import study_of

_DEFAULT_PRECISION = 0.05  # A difference is small beside its two terms, and 1% of it is dear.
_ENDS = ("customers", "slots", "paths", "precision", "tolerance")


def difference(first: Model, second: Model | Mapping[str, Any], **keywords: Any) -> Result:
    """Estimate each metric of the second model minus that of the first, on shared random numbers.

    `second` may be changes to the first, as `vary` takes them. The keywords are `simulate`'s, less
    those about cycles. `precision` is a share of the difference, 0.05 if nothing else ends the
    run; where the difference may be 0, give a `tolerance`.

    >>> import netsim
    >>> clinic = netsim.load(netsim.examples.path("clinic"))
    >>> difference(clinic, {"doctor.servers": 6}, customers=50_000, seed=1)["sojourn"].high < 0
    True
    """
    second = vary(first, second) if isinstance(second, Mapping) else second
    return run_difference(first, second, Settings.of(**keywords))


def run_difference(
    first: Model, second: Model, settings: Settings, progress: Progress | None = None
) -> Result:
    for model in (first, second):
        if not isinstance(model, Model):
            raise not_a_model(model)
    if type(first) is not type(second):
        raise ModelError(
            f"a {type(first).__name__} and a {type(second).__name__} have no metric in common; "
            "give two models of one kind"
        )
    if all(getattr(settings, name) is None for name in _ENDS):
        settings = replace(settings, precision=_DEFAULT_PRECISION)
    if isinstance(first, Network) and isinstance(second, Network):
        return drive(NetworkDifference(first, second, settings), settings, progress)
    if (streams := settings.streams or GROUPS) < GROUPS:
        raise ModelError(
            f"this kind of model is compared stream by stream, so streams must be {GROUPS} or "
            f"more, not {streams}"
        )
    settings = replace(settings, streams=streams)
    studies = [study_of(model, settings) for model in (first, second)]
    return drive(StreamDifference((first, second), studies, settings), settings, progress)
