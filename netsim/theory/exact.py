"""Exact values, for any kind of model."""

from netsim.model.fluid import FluidQueue
from netsim.model.gaussian import GaussianQueue
from netsim.model.kinds import Model, not_a_model
from netsim.model.network import Network
from netsim.theory.networks import network_values


def exact(model: Model) -> dict[str, float]:
    """Return the exact value of each metric that theory gives, by its name.

    Parameters
    ----------
    model : Network, FluidQueue or GaussianQueue
        A metric is left out unless every condition of its formula holds in this model.

    Examples
    --------
    >>> import netsim
    >>> round(netsim.exact(netsim.load(netsim.examples.path("mm1")))["q.wait"], 6)
    3.2
    """
    if isinstance(model, Network):
        return network_values(model)
    if isinstance(model, FluidQueue):
        from netsim.theory.fluid import fluid_values

        return fluid_values(model)
    if isinstance(model, GaussianQueue):
        return {}
    raise not_a_model(model)
