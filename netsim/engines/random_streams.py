"""A run's random numbers: independent generators from one seed, which both engines read alike.

Engines count time in ticks, chosen so that fixed times are whole numbers. Sums of them are then
exact: three interarrival times of 0.3 end at the same instant as one service of 0.9.
"""

import hashlib
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from netsim.model.distribution import Distribution
from netsim.model.network import Network, Node

CHUNK = 2040
"""Numbers drawn at a time. Not a power of two, or the engine's buffers would share cache sets."""
OUT = -1

_SAME_TIME = 1e-14  # Relative: a fixed time this near to a whole number of ticks is that number.
_MOST_TICKS = 10**7  # In the shortest fixed time.
_FINEST_BITS = 30  # Beside fixed times, random ones keep this many binary digits of their mean.


@dataclass
class Draws:
    """A sequence of times in ticks; with no distribution, of uniform numbers for routing."""

    source: np.random.Generator
    distribution: Distribution | None = None
    ticks_per_unit: float | None = None

    def chunk(self) -> np.ndarray:
        if self.distribution is None:
            return self.source.random(CHUNK)
        times = self.distribution.sample(self.source, CHUNK)
        if self.ticks_per_unit is None:
            return times
        _, exponent = math.frexp(self.distribution.mean * self.ticks_per_unit)
        grain = min(1.0, math.ldexp(1.0, exponent - _FINEST_BITS))
        return np.rint(times * (self.ticks_per_unit / grain)) * grain


@dataclass
class NodeDraws:
    """A uniform number u sends a customer to `destinations[count of thresholds <= u]`."""

    services: Draws
    interarrivals: Draws | None
    choices: Draws | None
    destinations: list[int]
    thresholds: list[float]


class NetworkDraws:
    def __init__(self, network: Network, seed: int, stream: int) -> None:
        self._seed, self._stream = seed, stream
        self._index = {name: position for position, name in enumerate(network.nodes)}
        self._lattice = _ticks_per_unit(network)
        self.ticks_per_unit = self._lattice or 1.0
        self.nodes = [self._for_node(name, node) for name, node in network.nodes.items()]

    def _for_node(self, name: str, node: Node) -> NodeDraws:
        def draws(purpose: str, distribution: Distribution | None = None) -> Draws:
            source = generator(self._seed, self._stream, purpose, name)
            return Draws(source, distribution, self._lattice)

        routes = {self._index[to]: p for to, p in node.routing.items() if p > 0}
        if node.exit_probability > 0:
            routes[OUT] = node.exit_probability
        return NodeDraws(
            services=draws("service", node.service),
            interarrivals=draws("arrivals", node.arrivals) if node.arrivals else None,
            choices=draws("routing") if len(routes) > 1 else None,
            destinations=list(routes),
            thresholds=np.cumsum(list(routes.values()))[:-1].tolist(),
        )


def _ticks_per_unit(network: Network) -> float | None:
    """The coarsest clock on which the fixed times are whole, or None if there are none."""
    atoms = {
        atom
        for node in network.nodes.values()
        for times in (node.service, node.arrivals)
        if times is not None
        for atom in times.atoms
        if atom > 0
    }
    if not atoms:
        return None
    shortest, ticks = min(atoms), 1
    for atom in sorted(atoms)[:1000]:
        multiple = atom / shortest
        ratio = Fraction(multiple).limit_denominator(_MOST_TICKS)
        finer = math.lcm(ticks, ratio.denominator)
        if finer <= _MOST_TICKS and math.isclose(ratio, multiple, rel_tol=_SAME_TIME):
            ticks = finer
    return ticks / shortest


PILOT = -1
"""The stream that is spent on choosing how to run, and never on estimates."""


def generator(seed: int, stream: int, *purpose: str) -> np.random.Generator:
    """The generator for one purpose in one stream.

    It is keyed by names, not by positions, so two variants of a model have common random numbers
    wherever they share a node.
    """
    digest = hashlib.blake2b(repr((stream, purpose)).encode(), digest_size=16).digest()
    key = np.frombuffer(digest, "<u4").tolist()
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
