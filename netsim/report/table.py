"""A Result as a table of plain text."""

import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from rich.cells import cell_len

from netsim.stats.estimate import Estimate

LENGTH_UNITS = ("replications", "periods", "customers", "slots", "paths")
"""The fields of a Result, the first of which that is set holds its length."""
MOST_SHOWN = 500
"""Metrics, where a result appears without being printed, as in a notebook."""

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_FIRMNESS = {
    "proven": "regeneration proven",
    "approximate": "regeneration approximate",
    "assumed": "regeneration assumed",
    "none": "no regeneration",
}


Tabled = Any
"""A Result. It imports this module to print itself, so it cannot be named here."""


def as_text(result: Tabled, metrics: Sequence[str], with_warnings: bool = True) -> str:
    lines = [visible(question(result)), headline(result), "", render(*cells(result, metrics))]
    lines += notes(result, metrics)
    return "\n".join([*lines, *warning_lines(result.warnings if with_warnings else ())])


def shown(result: Tabled, all_metrics: bool = False, most: int | None = None) -> list[str]:
    """The metrics for a table: the main ones, up to `most` of them, and the targets."""
    main = list(result.estimates if all_metrics else result.main_metrics or result.estimates)
    wanted = {*main[:most], *result.targets}
    return [name for name in result.estimates if name in wanted]


def warning_lines(warnings: Iterable[str]) -> list[str]:
    return [f"warning: {visible(warning)}" for warning in warnings]


def length_of(result: Tabled) -> tuple[int, str]:
    """A simulated run's length, and its unit."""
    lengths = ((getattr(result, unit), unit) for unit in LENGTH_UNITS)
    return next(length for length in lengths if length[0] is not None)


def render(
    header: Sequence[str], rows: Sequence[Sequence[str]], left: Collection[int] = (0,)
) -> str:
    """Columns that are never wrapped or cut short, with the cells exactly as given."""
    # Rich's own Table takes seconds over the thousands of rows of a large network.
    columns = []
    for index, column in enumerate(zip_longest(header, *rows, fillvalue="")):
        texts = [visible(cell) for cell in column]
        widths = [cell_len(text) for text in texts]
        widest = max(widths)
        pad = str.ljust if index in left else str.rjust
        columns.append([pad(t, len(t) + widest - w) for t, w in zip(texts, widths, strict=True)])
    head, *body = ("  ".join(row) for row in zip(*columns, strict=True))
    rule = "- ".join("-" * cell_len(column[0]) for column in columns)
    return "\n".join(line.rstrip() for line in (head, rule, *body))


def visible(text: str) -> str:
    """With control characters spelled out, as they would break a line or steer a terminal."""
    return _CONTROL.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def question(result: Tabled) -> str:
    """What the figures are of, in plain words. The details may say it better."""
    details = result.details
    if isinstance(details.get("question"), str):
        return details["question"]
    if result.regime == "periodic":
        return f"Long-run averages of a system that repeats every {_time(details, 'period')}"
    if result.regime == "finite":
        after = f", after a warm-up of {_time(details, 'warm_up')}" * bool(details.get("warm_up"))
        return (
            f"Averages of a run that starts empty and closes at {_time(details, 'closes')}{after}"
        )
    return "Long-run averages in steady state"


def _time(details: Mapping[str, Any], key: str) -> str:
    value = details.get(key)
    return f"{value:.12g}" if isinstance(value, int | float) else "?"


def headline(result: Tabled) -> str:
    lengths = {unit: getattr(result, unit) for unit in LENGTH_UNITS}
    parts = [
        f"{count:,} {unit[:-1] if count == 1 else unit}"
        for unit, count in lengths.items()
        if count is not None
    ]
    if result.method is not None:
        parts.append(f"{result.method} method")
    if result.detector == "batch":
        parts.append("batch means (no regeneration)")
    elif result.detector not in (None, "replication"):
        firmness = _FIRMNESS[result.regeneration]
        parts.append(f"{result.cycles:,} {result.detector} cycles ({firmness})")
    if result.seed is not None:
        parts.append(f"seed {result.seed}")
    return ", ".join(parts)


def cells(result: Tabled, metrics: Sequence[str]) -> tuple[list[str], list[list[str]]]:
    """The header, and a row for each metric."""
    shown = {name: result.estimates[name] for name in metrics}
    header = ["metric", "estimate", interval_title(result.confidence)]
    rows = [[name, *estimate_cells(estimate)] for name, estimate in shown.items()]
    if result.exact:
        header.append("exact")
        for row, (name, estimate) in zip(rows, shown.items(), strict=True):
            row.append(rounded(result.exact[name], estimate) if name in result.exact else "")
    return header, rows


def interval_title(confidence: float) -> str:
    return f"{100 * confidence:.10g}% interval"


def estimate_cells(estimate: Estimate) -> tuple[str, str]:
    value = rounded(estimate.value, estimate)
    if estimate.low is None or estimate.high is None:
        return value, "none"
    if estimate.low == estimate.high:
        return value, "certain"
    return value, f"{rounded(estimate.low, estimate)} to {rounded(estimate.high, estimate)}"


def rounded(number: float, like: Estimate) -> str:
    """With the digits that tell the ends of the estimate's interval apart."""
    if not like.half_width or number == 0:
        return f"{number:.{4 if like.half_width is None else 9}g}"
    size, last = (math.floor(math.log10(abs(x))) for x in (number, like.half_width))
    digits = min(max(size - last + 2, 3), 12)
    if -4 <= size < 9:
        return f"{number:.{max(digits - 1 - size, 0)}f}"
    return f"{number:.{digits - 1}e}"


def notes(result: Tabled, metrics: Sequence[str]) -> list[str]:
    """Approximations, and what the method wants said."""
    lines = [
        f"{metric} by the {name} approximation: {value:.4g}"
        for metric, approximations in result.approximations.items()
        for name, value in approximations.items()
    ]
    lines += result.details.get("notes", ())
    if left_out := len(result.estimates) - len(metrics):
        lines.insert(0, f"{left_out:,} more metrics are left out; --all or to_frame() gives them.")
    return ["", *map(visible, lines)] if lines else []
