"""A model that was fitted to a log, and how it compares with that log."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from netsim.files.writing import FilePath, text_or_file
from netsim.model.network import Network
from netsim.report.outline import Outlined
from netsim.report.result import Result, plain
from netsim.stats.estimate import Estimate


class Pair(NamedTuple):
    """One metric, in the log and in the model."""

    metric: str
    time_bin: float | None
    log: Estimate
    model: Estimate
    agrees: bool | None
    """None if neither has an interval."""
    label: str
    """The metric, with its bin as the log's clock shows it."""


@dataclass(frozen=True, kw_only=True, repr=False)
class Fit(Outlined):
    """A model of a log, as `netsim.fit` returns it.

    Parameters
    ----------
    model : Network
        The model.
    parameters : mapping
        An `Estimate` for each rate, mean and routing share, by the name that `vary` takes.
    agrees : bool
        Whether the model does what the log shows, and no way was found in which it falls short.
    observed, simulated : Result
        The log's own estimates, and the model's.
    """

    model: Network
    parameters: Mapping[str, Estimate]
    agrees: bool
    observed: Result
    simulated: Result
    _pairs: Sequence[Pair]
    _text: str

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, as ``--json`` prints them."""
        return plain(
            {
                "model": self.model.to_dict(),
                "parameters": self.parameters,
                "agrees": self.agrees,
                "answer": self._outline.answer,
                "warnings": self.warnings,
                "check": [pair._asdict() for pair in self._pairs],
                "observed": self.observed.to_dict(),
                "simulated": self.simulated.to_dict(),
            }
        )

    def to_toml(self, path: FilePath | None = None) -> str | None:
        """Write the model's file, with comments on each field; with no path, return the text.

        Parameters
        ----------
        path : path, optional
            The file to write. A failure leaves an old one whole.
        """
        return text_or_file(self._text, path)
