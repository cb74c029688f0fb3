"""What a sweep found."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from netsim.files.writing import FilePath
from netsim.report import html, table
from netsim.report.result import COLUMNS, Result, plain
from netsim.report.spreadsheet import as_csv, write_csv

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, repr=False)
class Sweep(Mapping[Any, Result]):
    """A Result for each value of the field; with several fields, for each tuple of values."""

    fields: tuple[str, ...]
    points: Sequence[tuple[Any, ...]]
    """The fields' values in each run."""
    results: Sequence[Result]
    not_run: int = 0
    """How many more runs an interruption left out."""
    failed: Sequence[tuple[tuple[Any, ...], str]] = ()
    """The values at which a run failed, each with the cause."""

    def __iter__(self) -> Iterator[Any]:
        return (point if len(point) > 1 else point[0] for point in self.points)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, value: Any) -> Result:
        for key, result in zip(self, self.results, strict=True):
            if key == value or _same_but_for_rounding(key, value):
                return result
        raise KeyError(value)

    @property
    def targets(self) -> list[str]:
        return list(dict.fromkeys(name for result in self.results for name in result.targets))

    @property
    def converged(self) -> bool:
        return not (self.not_run or self.failed) and all(
            result.converged for result in self.results
        )

    @property
    def failures(self) -> list[str]:
        """A sentence on each run that failed."""
        return [f"the run at {described(self.fields, at)} failed: {why}" for at, why in self.failed]

    @property
    def warnings(self) -> list[str]:
        """Each says where it arose. One that every run gave is given once."""
        places: dict[str, list[str]] = {}
        for point, result in zip(self.points, self.results, strict=True):
            for warning in result.warnings:
                places.setdefault(warning, []).append(described(self.fields, point))
        warnings = [
            warning if len(where) == len(self) > 1 else f"at {' and at '.join(where)}: {warning}"
            for warning, where in places.items()
        ]
        if self.not_run:
            runs = len(self) + len(self.failed) + self.not_run
            warnings.append(f"the sweep was interrupted after {len(self):,} of {runs:,} runs")
        return [*warnings, *self.failures]

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return html.html_table(headline(self), *cells(self), table.warning_lines(self.warnings))

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `--json` prints them."""
        runs = [
            {"values": self._values(point), **result.to_dict()}
            for point, result in zip(self.points, self.results, strict=True)
        ]
        failed = [{"values": self._values(point), "cause": why} for point, why in self.failed]
        return plain(
            {"fields": self.fields, "converged": self.converged, "runs": runs, "failed": failed}
        )

    def to_csv(self, path: FilePath | None = None) -> str | None:
        """Write a row for each metric of each run; with no path, return the text.

        Parameters
        ----------
        path : path, optional
            The file to write. A failure leaves an old one whole.
        """
        if path is None:
            return as_csv([*self.fields, *COLUMNS], self._rows())
        write_csv(path, [*self.fields, *COLUMNS], self._rows())
        return None

    def to_frame(self) -> "pandas.DataFrame":
        """The rows of `to_csv`, with NaN where a number is lacking."""
        import pandas

        frame = pandas.DataFrame(self._rows(), columns=[*self.fields, *COLUMNS])
        return frame.astype(dict.fromkeys(COLUMNS[1:], float))

    def _values(self, point: tuple[Any, ...]) -> dict[str, Any]:
        return dict(zip(self.fields, map(_cell, point), strict=True))

    def _rows(self) -> list[tuple[object, ...]]:
        return [
            (*map(_cell, point), *row)
            for point, result in zip(self.points, self.results, strict=True)
            for row in result._rows()
        ]


def as_text(sweep: Sweep, with_warnings: bool = True) -> str:
    lines = [headline(sweep), "", table.render(*cells(sweep), left=range(len(sweep.fields)))]
    return "\n".join([*lines, *table.warning_lines(sweep.warnings if with_warnings else ())])


def described(fields: Sequence[str], point: Sequence[Any]) -> str:
    return ", ".join(f"{field}={label(value)}" for field, value in zip(fields, point, strict=True))


def label(value: Any) -> str:
    """A field's value in a few words, whether it is a number, a table or a distribution."""
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, Mapping):
        return f"{{{described(list(value), list(value.values()))}}}"
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # SciPy's own repr is an address.
        parts = [*map(label, value.args), described(list(value.kwds), list(value.kwds.values()))]
        return f"{value.dist.name}({', '.join(filter(None, parts))})"
    return "none" if value is None else str(getattr(value, "__name__", value))


def _cell(value: Any) -> Any:
    return value if isinstance(value, int | float) else label(value)


def _same_but_for_rounding(key: Any, value: Any) -> bool:
    """So that 0.3 finds the 0.30000000000000004 that a range gave."""
    if isinstance(key, tuple) and isinstance(value, tuple) and len(key) == len(value):
        return all(a == b or _same_but_for_rounding(a, b) for a, b in zip(key, value, strict=True))
    numbers = isinstance(key, float) and isinstance(value, int | float)
    return numbers and math.isclose(key, value, rel_tol=1e-14)


def headline(sweep: Sweep) -> str:
    runs = "1 run" if len(sweep) == 1 else f"{len(sweep):,} runs"
    return f"{runs} on common random numbers, seed {sweep.results[0].seed}"


def cells(sweep: Sweep) -> tuple[list[str], list[list[str]]]:
    header, first = list(sweep.fields), sweep.results[0]
    rows = [list(map(label, point)) for point in sweep.points]
    for name in sweep.targets:
        with_exact = any(name in result.exact for result in sweep.results)
        header += [name, table.interval_title(first.confidence), *["exact"] * with_exact]
        for row, result in zip(rows, sweep.results, strict=True):
            row += table.estimate_cells(result[name]) if name in result else ["", ""]
            if with_exact:
                known = name in result.exact and name in result
                row.append(table.rounded(result.exact[name], result[name]) if known else "")
    _, unit = table.length_of(first)
    for row, result in zip(rows, sweep.results, strict=True):
        how = result.detector if result.method in (None, "plain") else result.method
        row += [f"{getattr(result, unit):,}", how or "plain"]
    return [*header, unit, "by"], rows
