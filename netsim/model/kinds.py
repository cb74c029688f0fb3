"""The three kinds of model, by the section that describes each in a model file."""

import os
import reprlib
from collections.abc import Callable

from netsim.errors import ModelError
from netsim.model.fluid import FluidQueue, read_fluid
from netsim.model.gaussian import GaussianQueue, read_overflow
from netsim.model.network import Network
from netsim.model.tables import read_network

Model = Network | FluidQueue | GaussianQueue

KINDS: dict[str, Callable[..., Model]] = {
    "nodes": read_network,
    "fluid": read_fluid,
    "overflow": read_overflow,
}


def not_a_model(given: object) -> ModelError:
    hint = "; read a file with netsim.load" if isinstance(given, str | os.PathLike) else ""
    return ModelError(
        f"expected a Network, a FluidQueue or a GaussianQueue, not {reprlib.repr(given)}{hint}"
    )
