"""What netsim needs of a distribution of times."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import fields
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator


class Distribution(ABC):
    """A distribution on the non-negative numbers, with a finite mean."""

    mean: float
    tail_index: ClassVar[float] = math.inf
    """Moments of this order and above are infinite."""

    @abstractmethod
    def sample(self, generator: Generator, count: int) -> np.ndarray:
        """Return independent draws.

        Parameters
        ----------
        generator : numpy.random.Generator
            The source of random numbers.
        count : int
            How many to draw.
        """

    @property
    @abstractmethod
    def variance(self) -> float: ...

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @property
    def atoms(self) -> Sequence[float]:
        """The values that have a probability of their own, and so can cause ties."""
        low, high = self.support
        return (low,) if low == high else ()

    @property
    def memoryless(self) -> bool:
        return False

    def to_dict(self) -> dict[str, Any]:
        """The table that describes it in a model file."""
        given = {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
        return {"dist": type(self).__name__.lower(), **given}
