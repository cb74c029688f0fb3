"""What the driver needs from each kind of model."""

from collections.abc import Collection, Sequence
from typing import Any, NamedTuple, Protocol

from netsim.report.result import Result
from netsim.stats.grid import CELLS, Grid

FEWEST_CELLS = 32


class Span(NamedTuple):
    """One stream's first and greatest lengths. Those between are marks of any `grid`."""

    first: int
    cap: int
    streams: int = 1

    def grid(self, cells: int = CELLS) -> Grid:
        shared = 1 << max(cells // self.streams, FEWEST_CELLS).bit_length() - 1
        return Grid.for_run(self.first, self.cap, shared)


class Sampler(Protocol):
    """One stream in progress. It can be pickled, to go on in another process."""

    @property
    def position(self) -> int:
        """Roughly how far it is, for a progress bar."""

    def advance(self, length: int) -> Any | None:
        """Do a few milliseconds of work. Return a summary once it has reached this length.

        The summary depends on the seed, the stream and the length alone.
        """

    def so_far(self) -> Any:
        """A summary of whatever has been done."""


class Report(NamedTuple):
    result: Result
    skewed: Collection[str] = ()
    """Metrics on which the run should not stop yet, however narrow their intervals."""


class Study(Protocol):
    """A model and its settings, with every choice made that a pilot has to make."""

    @property
    def unit(self) -> str:
        """The keyword for the run's length: customers, slots or paths."""

    @property
    def metrics(self) -> Sequence[str]:
        """The first is the default target."""

    @property
    def first_length(self) -> int:
        """Where a run that is after a precision takes its first look."""

    @property
    def default_cap(self) -> int: ...

    def open(self, stream: int, span: Span) -> Sampler: ...

    def report(self, summaries: Sequence[Any]) -> Report:
        """Merge one summary of each stream. The driver adds the length, seed and targets."""
