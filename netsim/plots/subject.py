"""What a picture is of: a model, or the run that a Result came from."""

from typing import Any

from netsim.errors import ModelError
from netsim.experiments.repetition import model_of
from netsim.model.checks import Range
from netsim.model.fluid import FluidQueue
from netsim.model.gaussian import GaussianQueue
from netsim.model.kinds import Model, not_a_model
from netsim.model.network import Network
from netsim.model.properties import Properties
from netsim.report.result import Result
from netsim.run.settings import Settings

Subject = Model | Result

_START = Range("a whole number from 0 to 10,000,000", {"ge": 0, "le": 10**7}, whole=True)


def pictures_of(model: Model) -> tuple[str, ...]:
    """The pictures that suit a model. The first is what `--plot` draws by default."""
    if isinstance(model, FluidQueue):
        return "path", "growth", "cycles"
    if isinstance(model, GaussianQueue):
        return ("growth",)
    if not isinstance(model, Network):
        raise not_a_model(model)
    if model._day:
        return "day", "network", "growth"
    if model._traffic.homes:  # Its cycles are cut by time, and the cycles picture cuts by customer.
        return "network", "path", "growth"
    if Properties(model).why_not("quasi-weak"):
        return "network", "path", "growth", "cycles"
    return "network", "path", "groups", "growth", "cycles"


def model_for(picture: str, subject: Subject) -> Any:
    """The subject's model, if it is of a kind that has this picture."""
    model = model_of(subject) if isinstance(subject, Result) else subject
    if picture not in pictures_of(model):
        raise ModelError(
            f"a {type(model).__name__} of this kind has no {picture} picture; "
            f"choose from {', '.join(pictures_of(model))}"
        )
    return model


def seed_for(subject: Subject, seed: int | None) -> int:
    """The one given, or else the result's, or else a new one."""
    if seed is None and isinstance(subject, Result):
        seed = subject.seed
    return Settings.of(seed=seed).seed


def length_for(model: Model, customers: int | None, slots: int | None, most: int) -> int | None:
    """Whichever of the two applies to the model, if it was given."""
    is_network = isinstance(model, Network)
    unit, what = ("customers", "a network") if is_network else ("slots", "a fluid queue")
    settings = Settings.of(customers=customers, slots=slots)
    settings.allow_only([unit], what)
    if (length := getattr(settings, unit)) is not None and length > most:
        raise ModelError(f"this picture can hold {most:,} {unit}, not {length:,}")
    return length


def span_for(start: int, length: int) -> range:
    start = _START.check("start", start)
    return range(start, start + length)
