"""Independent generators from one seed, and sequences of times or uniform numbers from them."""

import hashlib
import math
from dataclasses import dataclass

import numpy as np

from netsim.model.distribution import Distribution

CHUNK = 2040
"""Numbers drawn at a time. Not a power of two, or the engine's buffers would share cache sets."""

_FINEST_BITS = 30  # Beside fixed times, random ones keep this many binary digits of their mean.


@dataclass(eq=False)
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
        grain = grain_of(self.distribution.mean * self.ticks_per_unit)
        return np.rint(times * (self.ticks_per_unit / grain)) * grain


def grain_of(mean: float) -> float:
    """The power of two to which times of this mean are rounded, so that their sums are exact."""
    return min(1.0, math.ldexp(1.0, math.frexp(mean)[1] - _FINEST_BITS))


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
