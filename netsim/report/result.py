"""What a run found."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any, Literal

from detectors.events import Grade
from netsim.errors import unknown
from netsim.files.writing import FilePath, text_or_file
from netsim.report import table
from netsim.report.html import html_table
from netsim.report.spreadsheet import as_csv, write_csv
from netsim.stats.estimate import Estimate

if TYPE_CHECKING:
    import pandas

FORMAT = "netsim result"
FORMAT_VERSION = 1
"""Raised only when a key changes its meaning or goes; readers pass over keys that are new."""

Regime = Literal["steady", "periodic", "finite"]
COLUMNS = ("metric", "value", "low", "high", "exact")


class _ReadOnly(dict[str, Any]):
    """Unlike a MappingProxyType, it can be pickled and copied."""

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError("a Result is frozen; copy this mapping with dict() to change it")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _ReadOnly, (dict(self),)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """Estimates by metric, and how they were reached. ``result["sojourn"]`` gives one of them.

    Each parameter is an attribute, and a key of the JSON. One that does not apply is None or empty.

    Parameters
    ----------
    regime : str
        The question answered: the `steady` state, the long run of a `periodic` system, or the
        averages of a `finite` run from empty.
    detector : str
        The detector that cut the run.
    regeneration : str
        How firm its points are: `proven`, `approximate`, `assumed` or `none`.
    method : str
        The method used for a fluid queue, an overflow probability or a difference.
    cycles : int
        The cuts used, before pooling.
    replications, periods, customers, slots, paths : int
        The run's length, in the units of its regime and kind of model.
    seed : int
        The seed, given or drawn.
    confidence : float
        The level of the intervals.
    targets : tuple of str
        The metrics that the precision is about.
    converged : bool
        Whether every target has an interval, of the precision asked for if any was.
    warnings : tuple of str
        What the diagnostics found, and what to do about it.
    estimates : mapping
        The `Estimate` of each metric.
    exact : mapping
        Exact values by metric, where theory gives them.
    approximations : mapping
        Approximate values by metric, and then by the approximation's name.
    details : mapping
        Facts particular to the method. Its `notes` are printed under the table.
    model : mapping
        The tables of the model's file.
    settings : mapping
        The keywords that were given.
    main_metrics : tuple of str
        The metrics that the table shows, beside the targets. With none, it shows all.
    versions : mapping
        The versions of netsim and NumPy that made it.
    """

    regime: Regime = "steady"
    detector: str | None = None
    regeneration: Grade = "none"
    method: str | None = None
    cycles: int = 0
    replications: int | None = None
    periods: int | None = None
    customers: int | None = None
    slots: int | None = None
    paths: int | None = None
    seed: int | None = None
    confidence: float = 0.95
    targets: tuple[str, ...] = ()
    converged: bool = False
    warnings: tuple[str, ...] = ()
    estimates: Mapping[str, Estimate]
    exact: Mapping[str, float] = field(default_factory=dict)
    approximations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)
    model: Mapping[str, Any] | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    main_metrics: tuple[str, ...] = ()
    versions: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "estimates", _ReadOnly(self.estimates))

    def __getitem__(self, metric: str) -> Estimate:
        if metric not in self.estimates:
            raise KeyError(str(unknown("metric", metric, self.estimates)))
        return self.estimates[metric]

    def __contains__(self, metric: object) -> bool:
        return metric in self.estimates

    def __eq__(self, other: object) -> bool:
        """Equal results are saved alike, so a tuple among the details equals a list."""
        if not isinstance(other, Result):
            return NotImplemented
        incidental = {"main_metrics": None, "versions": None}  # The first release saved neither.
        return self.to_dict() | incidental == other.to_dict() | incidental

    def __str__(self) -> str:
        return self.to_text()

    def __repr__(self) -> str:
        return table.as_text(self, table.shown(self, most=table.MOST_SHOWN))

    def _repr_html_(self) -> str:
        shown = table.shown(self, most=table.MOST_SHOWN)
        notes = [*filter(None, table.notes(self, shown)), *table.warning_lines(self.warnings)]
        caption = f"{table.question(self)}: {table.headline(self)}"
        return html_table(caption, *table.cells(self, shown), notes)

    def to_text(self, all_metrics: bool = False) -> str:
        """Return the table that `print` shows.

        Parameters
        ----------
        all_metrics : bool
            Whether to show every metric, and not only the main ones and the targets.
        """
        return table.as_text(self, table.shown(self, all_metrics))

    def to_dict(self) -> dict[str, Any]:
        """Return plain values, as ``--json`` prints them."""
        held = {each.name: getattr(self, each.name) for each in fields(self)}
        return plain({"format": FORMAT, "format_version": FORMAT_VERSION, **held})

    def to_json(self, path: FilePath | None = None) -> str | None:
        """Write `to_dict` as JSON; with no path, return the text.

        Parameters
        ----------
        path : path, optional
            The file to write. A failure leaves an old one whole.
        """
        text = json.dumps(self.to_dict(), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        return text_or_file(text, path)

    def save(self, path: FilePath) -> None:
        """Write the result as JSON, which `netsim.load_result` reads.

        Parameters
        ----------
        path : path
            The file to write. A failure leaves an old one whole.
        """
        self.to_json(path)

    def to_csv(self, path: FilePath | None = None) -> str | None:
        """Write a row for each metric, safe to open in a spreadsheet; with no path, return it.

        Parameters
        ----------
        path : path, optional
            The file to write. A failure leaves an old one whole.
        """
        if path is None:
            return as_csv(COLUMNS, self._rows())
        write_csv(path, COLUMNS, self._rows())
        return None

    def to_frame(self) -> "pandas.DataFrame":
        """Return a row for each metric, indexed by its name, with NaN for a missing number."""
        import pandas

        return pandas.DataFrame(self._rows(), columns=COLUMNS).set_index("metric").astype(float)

    def _rows(self) -> list[tuple[object, ...]]:
        return [
            (name, estimate.value, estimate.low, estimate.high, self.exact.get(name))
            for name, estimate in self.estimates.items()
        ]


def plain(value: Any) -> Any:
    """A copy in JSON's own types. JSON has no infinity, so that is text, as in a model file."""
    if isinstance(value, Estimate):
        value = vars(value)
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, Mapping):
        return {str(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return value
