"""A fluid queue's sample path, slot by slot."""

import reprlib
from dataclasses import dataclass, field

import numpy as np

from detectors.fluid import FluidRule
from netsim.errors import ModelError
from netsim.fluid.engine import Slots
from netsim.fluid.selection import choose_rule
from netsim.fluid.study import fluid_source
from netsim.model.checks import Range
from netsim.model.fluid import FluidQueue, Slot
from netsim.run.settings import Settings

_KEPT_SLOTS = Range(
    "a whole number from 1 to 100,000,000, as every slot is kept", {"ge": 1, "le": 10**8}, True
)


@dataclass(frozen=True, eq=False)
class FluidPath:
    """Arrays with one item for each slot. `time` and `workload` are those at its end."""

    model: FluidQueue
    seed: int
    time: np.ndarray
    workload: np.ndarray
    arrived: np.ndarray
    lost: np.ndarray
    _slots: Slots = field(repr=False)

    def points(self, detector: str | FluidRule = "auto") -> np.ndarray:
        """The indices of the slots that start a cycle. Slot n starts at time n·step."""
        rule = choose_rule(Slot.of(self.model), detector)
        return np.flatnonzero(rule.starts(self._slots.workloads(self.model.buffer)))


def fluid_path(
    model: FluidQueue, *, slots: int, seed: int | None = None, engine: str = "compiled"
) -> FluidPath:
    """Return the first slots of the run that `simulate` makes with this seed, on one stream.

    Parameters
    ----------
    model : FluidQueue
        The queue.
    slots : int
        How many to keep.
    seed : int, optional
        The run's seed. By default one is drawn.
    engine : str
        `compiled` or `simpy`.

    Returns
    -------
    FluidPath
        The arrays `time`, `workload`, `arrived` and `lost`, and the method `points`.

    Examples
    --------
    >>> import netsim
    >>> queue = netsim.FluidQueue(mean_rate=0.7, a=1, service_rate=1, buffer=3)
    >>> path = netsim.fluid_path(queue, slots=1000, seed=1)
    >>> float(path.workload.min()), float(path.workload.max())
    (0.0, 3.0)
    """
    if not isinstance(model, FluidQueue):
        raise ModelError(f"fluid_path takes a FluidQueue, not {reprlib.repr(model)}")
    settings, slots = Settings.of(seed=seed, engine=engine), _KEPT_SLOTS.check("slots", slots)
    block = fluid_source(model, settings).next_block(slots)
    time = model.step * np.arange(1, slots + 1)
    return FluidPath(model, settings.seed, time, block.workload, block.arrived, block.lost, block)
