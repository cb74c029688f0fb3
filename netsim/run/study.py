"""What the driver needs from each kind of model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

from detectors.events import Grade
from netsim.report.result import Regime
from netsim.stats.findings import Assessment, Finding
from netsim.stats.grid import CELLS, Grid

FEWEST_CELLS = 32


class Span(NamedTuple):
    """One stream's first and greatest lengths. Those between are boundaries of any `grid`."""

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


@dataclass(frozen=True, kw_only=True)
class Report:
    """What a study found, from which the result builder makes a Result.

    The fields that have no description here are the Result's own.
    """

    assessment: Assessment
    longer: str
    """The advice on how to get more data."""
    regime: Regime = "steady"
    customers: int | None = None
    """Those that were counted, where the length is in another unit."""
    detector: str | None = None
    regeneration: Grade = "none"
    method: str | None = None
    cycles: int = 0
    main_metrics: Sequence[str] = ()
    """With none, every metric is a main one."""
    warnings: Sequence[str] = ()
    """Those that are not about particular intervals."""
    notes: Sequence[str] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    exact: Mapping[str, float] = field(default_factory=dict)
    approximations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    model: Mapping[str, Any] | None = None
    is_final: bool = False
    """Whether no longer run could help."""
    is_seeded: bool = True
    """False where netsim drew none of the random numbers."""

    def plus(
        self,
        findings: Iterable[Finding] = (),
        warnings: Iterable[str] = (),
        notes: Iterable[str] = (),
        **details: Any,
    ) -> "Report":
        """Add what the source of the events knows, and its analysis does not."""
        return replace(
            self,
            assessment=self.assessment.plus(findings),
            warnings=[*self.warnings, *warnings],
            notes=[*self.notes, *notes],
            details={**self.details, **details},
        )


class Study(Protocol):
    """A model and its settings, with every choice made that a pilot has to make."""

    @property
    def unit(self) -> str:
        """The keyword for the run's length: customers, replications and so on."""

    @property
    def metrics(self) -> Sequence[str]:
        """The first is the default target."""

    @property
    def first_length(self) -> int:
        """The length of the first stage of a run to a precision."""

    @property
    def default_cap(self) -> int: ...

    def open(self, stream: int, span: Span) -> Sampler: ...

    def report(self, summaries: Sequence[Any]) -> Report:
        """Merge one summary of each stream."""
