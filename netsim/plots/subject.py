"""What a picture is of: a model, or the run that a Result came from."""

from typing import Any

from netsim.errors import ModelError
from netsim.experiments.repetition import model_of
from netsim.model.checks import Range
from netsim.model.fluid import FluidQueue
from netsim.model.gaussian import GaussianQueue
from netsim.model.kinds import Model, not_a_model
from netsim.model.network import Network
from netsim.report.result import Result
from netsim.run.settings import Settings

Subject = Model | Result

_START = Range("a whole number from 0 to 10,000,000", {"ge": 0, "le": 10**7}, whole=True)
_PICTURES: dict[type, tuple[str, ...]] = {
    Network: ("network", "path", "groups", "growth", "cycles"),
    FluidQueue: ("path", "growth", "cycles"),
    GaussianQueue: ("growth",),
}
"""For each kind of model; the first is what `--plot` draws by default."""


def pictures_of(model: Model) -> tuple[str, ...]:
    if isinstance(model, Network) and model._day:
        return "day", "network", "growth"
    for kind, names in _PICTURES.items():
        if isinstance(model, kind):
            return names
    raise not_a_model(model)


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
    unit, what = (
        ("customers", "a network") if isinstance(model, Network) else ("slots", "a fluid queue")
    )
    settings = Settings.of(customers=customers, slots=slots)
    settings.allow_only([unit], what)
    if (length := getattr(settings, unit)) is not None and length > most:
        raise ModelError(f"this picture can hold {most:,} {unit}, not {length:,}")
    return length


def span_for(start: int, length: int) -> range:
    start = _START.check("start", start)
    return range(start, start + length)
