"""What a search for the fewest servers found."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from netsim.errors import ModelError
from netsim.files.writing import FilePath, text_or_file
from netsim.model.network import Network
from netsim.report.outline import Outlined
from netsim.report.result import Result, plain
from netsim.stats.estimate import Estimate

_TIME = r"\s*([01]?\d|2[0-4])(?::([0-5]\d))?\s*"
_HOURS = re.compile(rf"{_TIME}-{_TIME}")


class DayClock(NamedTuple):
    """Names the times of a model's day: by the clock, if that is known."""

    opens: int = 0
    minutes_in_a_unit: float | None = None

    @classmethod
    def of(cls, hours: object, day: float | None) -> "DayClock":
        """From the clock times at which the day begins and ends."""
        if hours is None:
            return cls()
        if not day or not (found := _HOURS.fullmatch(str(hours))):
            raise ModelError("hours must be like 8:00-17:30, and need a period or a closing time")
        opens, closes = (60 * int(found[at]) + int(found[at + 1] or 0) for at in (1, 3))
        return cls(opens, ((closes - opens) % 1440 or 1440) / day)

    def shown(self, time: float) -> str:
        if self.minutes_in_a_unit is None:
            return f"{time:.6g}"
        hours, minutes = divmod(round(self.opens + self.minutes_in_a_unit * time) % 1440, 60)
        return f"{hours:02}:{minutes:02}"


class Attainment(NamedTuple):
    """A requirement, in the bin in which it has least room."""

    requirement: str
    limit: float
    metric: str
    estimate: Estimate
    met: bool
    whole: str | None
    """The metric without its bin, if it is required in every bin."""

    def to_dict(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if key != "whole"}


class StaffedShift(NamedTuple):
    node: str
    start: float | None
    """None if the node has no schedule."""
    servers: int
    before: float
    metric: str | None
    """The one that fails with one server fewer."""
    one_fewer: Estimate | None
    """None if the queue would grow for ever, or there is none to take away."""


@dataclass(frozen=True, kw_only=True, repr=False)
class StaffPlan(Outlined):
    """The fewest servers that meet some requirements, as `netsim.staff` returns them.

    Parameters
    ----------
    model : Network or None
        The model with those servers; None if no staffing was found.
    servers : mapping
        The number or the schedule at each staffed node.
    converged : bool
        Whether a run on fresh random numbers confirmed every requirement.
    result : Result
        That run; or if no staffing was found, the one that shows the best that can be had.
    seed : int
        The seed of the search.
    """

    model: Network | None
    servers: Mapping[str, Any]
    converged: bool
    result: Result
    seed: int
    _attained: Sequence[Attainment]
    _shifts: Sequence[StaffedShift]
    _clock: DayClock

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, as ``--json`` prints them."""
        return plain(
            {
                "servers": self.servers,
                "converged": self.converged,
                "seed": self.seed,
                "answer": self._outline.answer,
                "requirements": [each.to_dict() for each in self._attained],
                "shifts": [each._asdict() for each in self._shifts],
                "warnings": self.warnings,
                "model": self.model and self.model.to_dict(),
                "result": self.result.to_dict(),
            }
        )

    def to_toml(self, path: FilePath | None = None) -> str | None:
        """Write the model's file; with no path, return the text.

        Parameters
        ----------
        path : path, optional
            The file to write. A failure leaves an old one whole.
        """
        from netsim.model.writing import as_toml

        if self.model is None:
            raise ModelError("no staffing was found, so there is no model to write")
        return text_or_file(
            as_toml(self.model, {(): [self._outline.question, *self._outline.answer]}), path
        )
