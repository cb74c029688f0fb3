"""The results of several detectors on one trace, side by side."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from netsim.report.outline import Outline, Table
from netsim.report.result import Result
from netsim.report.table import estimate_cells, interval_title, rounded

_UNKNOWN = "-"


class Comparison(dict[str, Result]):
    """Results by detector. `left_out` gives the reason for each that could not run."""

    def __init__(
        self, results: Mapping[str, Result], left_out: Mapping[str, str] | None = None
    ) -> None:
        super().__init__(results)
        self.left_out = dict(left_out or {})

    @property
    def warnings(self) -> tuple[str, ...]:
        """Each once, after the names of the detectors that gave it."""
        givers = defaultdict(list)
        for name, result in self.items():
            for warning in result.warnings:
                givers[warning].append(name)
        return (
            *(f"{', '.join(names)}: {warning}" for warning, names in givers.items()),
            *(f"detector {name!r} was left out: {why}" for name, why in self.left_out.items()),
        )

    def to_dict(self) -> dict[str, Any]:
        """Plain values, as `--json` prints them."""
        return {name: result.to_dict() for name, result in self.items()}

    @property
    def headline(self) -> str:
        first = next(iter(self.values()))
        return f"{getattr(first, self._unit):,} {self._unit}, seed {first.seed}"

    def tables(self) -> list[Table]:
        first = next(iter(self.values()))
        return [self._cycles(), *(self._estimates(metric, first) for metric in first.targets)]

    def as_text(self, with_warnings: bool = True) -> str:
        if not self:
            return "no results"
        note = f"Mean cycle and first usable interval are in {self._unit}."
        return Outline(self.headline, [], self.tables(), [note], self.warnings).as_text(
            with_warnings
        )

    @property
    def _unit(self) -> str:
        return "customers" if next(iter(self.values())).slots is None else "slots"

    def __repr__(self) -> str:
        return self.as_text()

    def _cycles(self) -> Table:
        header = [
            "detector",
            "regeneration",
            "cycles",
            "mean cycle",
            "lag-1",
            "first usable",
            "seconds",
        ]
        rows = [
            [
                name,
                result.regeneration,
                f"{result.cycles:,}",
                _fact(result, "mean_cycle_length", ",.1f"),
                _fact(result, "lag1_correlation", "z.3f"),
                _fact(result, "first_usable_length", ","),
                _fact(result, "seconds", ".3f"),
            ]
            for name, result in self.items()
        ]
        return Table(header, rows, (0, 1), "Their cycles")

    def _estimates(self, metric: str, first: Result) -> Table:
        header = ["detector", metric, interval_title(first.confidence)]
        rows = [[name, *estimate_cells(result[metric])] for name, result in self.items()]
        if metric in first.exact:
            narrowest = min(
                (r[metric] for r in self.values()), key=lambda e: e.half_width or math.inf
            )
            rows.append(["(exact)", rounded(first.exact[metric], narrowest), ""])
        return Table(header, rows, caption=f"Their estimates of {metric}")


def _fact(result: Result, key: str, style: str) -> str:
    value = result.details.get(key)
    return _UNKNOWN if value is None else format(value, style)
