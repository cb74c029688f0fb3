"""Short runs on streams of their own, from which a run's choices are made."""

from collections.abc import Iterator
from functools import cached_property

from detectors.barrier import Barrier
from detectors.barrier_fit import fit
from detectors.events import Block, entries
from netsim.analysis.controls.tables import ControlTables, control_tables
from netsim.engines.compiled import CompiledNetwork
from netsim.engines.random_streams import PILOT
from netsim.errors import ModelError
from netsim.model.checks import INDEX
from netsim.model.network import Network
from netsim.model.properties import Properties
from netsim.run.settings import Settings

_CUSTOMERS, _MOST_ROWS = 20_000, 400_000
_TURNOVERS = 200  # Of those in service, since a cycle outlasts the customers that it starts with.
_DAYS = 200
_PLAIN_INTERVALS = ("normal", "quotient")
_BLOCK_ROWS = 1 << 16


class Pilot:
    """Nothing is simulated until it is asked for."""

    def __init__(self, network: Network, seed: int) -> None:
        self.network, self.seed, self.properties = network, seed, Properties(network)
        self.layout = self.properties.layout

    @cached_property
    def events(self) -> Block:
        traffic = self.network._traffic
        busy = sum(min(work, traffic.servers[name]) for name, work in traffic.work.items())
        in_days = _DAYS * (self.network._day or 0) * sum(traffic.outside.values())
        rows = max(_CUSTOMERS, _TURNOVERS * busy, in_days) * (2 * traffic.visits_per_customer + 2)
        source = CompiledNetwork(self.network, self.seed, PILOT)
        return source.next_block(int(min(rows, _MOST_ROWS)))

    @cached_property
    def customers(self) -> int:
        return len(entries(self.events))

    @cached_property
    def barrier(self) -> Barrier:
        return fit(self.events, self.layout)

    def controls(self, settings: Settings) -> ControlTables | None:
        """None where the settings ask for plain estimates, or for the papers' own formulas."""
        by_formula = (
            settings.lag is not None or settings.pool or settings.interval in _PLAIN_INTERVALS
        )
        unknown = self.properties.unknown_features
        return (
            None if settings.controls == "none" or by_formula or unknown else self._control_tables
        )

    @cached_property
    def _control_tables(self) -> ControlTables | None:
        return control_tables(self.network)

    def second_run(self) -> Iterator[Block]:
        """Endless blocks that are independent of `events`, and are not kept."""
        source = CompiledNetwork(self.network, self.seed, PILOT - 1)
        while True:
            yield source.next_block(_BLOCK_ROWS)


def fit_barrier(network: Network, *, seed: int = 0) -> Barrier:
    """Fit the barrier that `simulate` would use for the weak detector.

    It comes from a pilot that shares no random numbers with any run, so it may cut a run of any
    seed.

    Parameters
    ----------
    network : Network
        The model.
    seed : int
        The pilot's seed.

    Returns
    -------
    detectors.Barrier
        All zeros, if nothing was found that gives more points than the classic ones.

    Examples
    --------
    >>> import detectors, netsim
    >>> queue = netsim.load(netsim.examples.path("never_empty"))
    >>> weak = detectors.Weak(netsim.fit_barrier(queue))
    >>> netsim.simulate(queue, detector=weak, customers=10_000).regeneration
    'proven'
    """
    if not isinstance(network, Network):
        raise ModelError(
            f"a barrier is fitted to a Network, not a {type(network).__name__}; "
            "netsim.load reads one from a model file"
        )
    pilot = Pilot(network, INDEX.check("seed", seed))
    if why := pilot.properties.why_not("weak") or (network._day and "it has a time of day"):
        raise ModelError(f"weak points do not hold for this network, as {why}")
    return pilot.barrier
