"""What a run found."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

from detectors.events import Grade
from netsim.errors import unknown
from netsim.files.writing import FilePath, write_text
from netsim.report import html, table
from netsim.report.spreadsheet import as_csv, write_csv
from netsim.stats.estimate import Estimate

if TYPE_CHECKING:
    import pandas

FORMAT = "netsim result"
FORMAT_VERSION = 1
"""Raised only when a key changes its meaning or goes; readers pass over keys that are new."""

_COLUMNS = ("metric", "value", "low", "high", "exact")


class _ReadOnly(dict[str, Any]):
    """Unlike a MappingProxyType, it can be pickled and copied."""

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError("a Result is frozen; copy this mapping with dict() to change it")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _ReadOnly, (dict(self),)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    """Estimates by metric, and how they were reached. `result["sojourn"]` gives one of them."""

    detector: str | None = None
    regeneration: Grade = "none"
    method: str | None = None
    cycles: int = 0
    """The cuts used, before pooling."""
    customers: int | None = None
    slots: int | None = None
    paths: int | None = None
    seed: int | None = None
    confidence: float = 0.95
    targets: tuple[str, ...] = ()
    converged: bool = False
    """Whether every target has an interval, of the precision asked for if any was."""
    warnings: tuple[str, ...] = ()
    estimates: Mapping[str, Estimate]
    exact: Mapping[str, float] = field(default_factory=dict)
    approximations: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By metric, and then by the approximation's name."""
    details: Mapping[str, Any] = field(default_factory=dict)
    """Facts particular to the method, such as the cut or the horizon."""
    model: Mapping[str, Any] | None = None
    """The tables of the model's file."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The keywords that were given."""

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
        return self.to_dict() == other.to_dict() if isinstance(other, Result) else NotImplemented

    def __str__(self) -> str:
        return table.as_text(self)

    def __repr__(self) -> str:
        return table.as_text(self, most=table.MOST_SHOWN)

    def _repr_html_(self) -> str:
        return html.result_table(self)

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `--json` prints them."""
        held = {each.name: getattr(self, each.name) for each in fields(self)}
        return plain({"format": FORMAT, "format_version": FORMAT_VERSION, **held})

    def to_json(self, path: FilePath | None = None) -> str | None:
        """Write `to_dict` as JSON; with no path, return it."""
        text = json.dumps(self.to_dict(), indent=2, ensure_ascii=False, allow_nan=False) + "\n"
        if path is None:
            return text
        write_text(path, text)
        return None

    def save(self, path: FilePath) -> None:
        """Write JSON, which `netsim.load_result` reads. A failure leaves an old file whole."""
        self.to_json(path)

    def to_csv(self, path: FilePath | None = None) -> str | None:
        """Write a row for each metric, safe to open in a spreadsheet; with no path, return it."""
        if path is None:
            return as_csv(_COLUMNS, self._rows())
        write_csv(path, _COLUMNS, self._rows())
        return None

    def to_frame(self) -> "pandas.DataFrame":
        """A row for each metric, indexed by its name, with NaN where a number is lacking."""
        import pandas

        return pandas.DataFrame(self._rows(), columns=_COLUMNS).set_index("metric").astype(float)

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
