"""A model with some of its fields changed."""

import inspect
import reprlib
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from netsim.errors import ModelError, located
from netsim.model.fluid import FluidQueue
from netsim.model.gaussian import GaussianQueue
from netsim.model.gaussian_inputs import as_input
from netsim.model.kinds import Model, not_a_model
from netsim.model.network import Network
from netsim.model.network_variants import WHOLE, Changes, field_of, head, no_parts, vary_network
from netsim.model.tables import keyed

SomeModel = TypeVar("SomeModel", bound=Model)

_SPREADS = {"variance", "a"}


def vary(model: SomeModel, changes: Mapping[str, Any]) -> SomeModel:
    """Return a copy of a model with some fields changed, all at once.

    Parameters
    ----------
    model : Network, FluidQueue or GaussianQueue
        The model as it is.
    changes : mapping
        New values by field. A field is named by its keys in a model file, joined by dots, as in
        ``doctor.servers``, ``doctor.service.mean``, ``doctor.routing.lab`` or ``input.hurst``.

    Examples
    --------
    >>> import netsim
    >>> clinic = netsim.load(netsim.examples.path("clinic"))
    >>> vary(clinic, {"doctor.servers": 6}).nodes["doctor"].servers
    6
    """
    if not isinstance(model, Model):
        raise not_a_model(model)
    if not isinstance(changes, Mapping) or not all(isinstance(path, str) for path in changes):
        raise ModelError(
            'changes must map fields to values, as in {"doctor.servers": 6}, '
            f"not {reprlib.repr(changes)}"
        )
    varied: Any
    if isinstance(model, Network):
        varied = vary_network(model, changes)
    else:
        varied = _vary_queue(model, changes)
    return varied


def _vary_queue(queue: FluidQueue | GaussianQueue, changes: Mapping[str, Any]) -> Model:
    section = "fluid" if isinstance(queue, FluidQueue) else "overflow"
    known = list(inspect.signature(type(queue)).parameters)
    by_field: Changes = defaultdict(dict)
    for path, value in changes.items():
        field, part = field_of(path.partition(".")[2] if head(path) == section else path, known)
        by_field[field][part] = value
    given = {}
    for field, parts in by_field.items():
        value = parts.pop(WHOLE, getattr(queue, field, None))
        with located(field):
            if field == "input" and parts:
                value = _vary_input(value, parts)
            elif parts:
                raise no_parts(field, parts)
        given[field] = value
    if isinstance(queue, GaussianQueue):
        return replace(queue, **given)
    # The variance stays as it was given, outright or as a multiple of the mean rate.
    replaced = _SPREADS if given.keys() & _SPREADS else set()
    kept = {key: value for key, value in queue.to_dict()[section].items() if key not in replaced}
    return FluidQueue(**kept | given)


def _vary_input(given: object, parts: Mapping[str, Any]) -> dict[str, Any]:
    old, new = as_input(given).to_dict(), keyed(parts)
    return old | new if new.get("process", old["process"]) == old["process"] else new
