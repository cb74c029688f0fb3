"""The question, the answer and the tables of each thing that a command can find."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from netsim.errors import listed
from netsim.report import replications, sweep, table
from netsim.report.comparison_table import Comparison
from netsim.report.outline import Outline, Table
from netsim.report.result import Result
from netsim.report.sweep import Sweep

_MOST_ANSWERS = 6


def outline_of(found: Any, all_metrics: bool) -> Outline:
    """A list holds the scenarios of a watched script."""
    if isinstance(found, Result):
        return _of_result(found, all_metrics)
    if isinstance(found, Sweep):
        return _of_sweep(found)
    if isinstance(found, Comparison):
        return _of_comparison(found)
    return _of_scenarios(found, all_metrics) if isinstance(found, list) else found._outline


def _sentence(result: Result, name: str) -> str:
    estimate = result[name]
    value, interval = table.estimate_cells(estimate)
    if not estimate.half_width:
        return f"{name} is {value}" + ", with no interval" * (estimate.half_width is None) + "."
    return f"{name} is {value}; its {table.interval_title(result.confidence)} is {interval}."


def _answers(result: Result) -> Iterator[str]:
    """The targets, and the longest wait."""
    waits = [n for n in result.main_metrics if n.endswith(".wait") and result[n].value]
    longest = sorted(waits, key=lambda name: -abs(result[name].value))[:1]
    for name in [*dict.fromkeys([*result.targets, *longest])][:_MOST_ANSWERS]:
        yield _sentence(result, name)


def _of_result(result: Result, all_metrics: bool) -> Outline:
    names = table.shown(result, all_metrics, None if all_metrics else table.MOST_SHOWN)
    question, answer = table.question(result), list(_answers(result))
    notes = [f"From {table.headline(result)}.", *filter(None, table.notes(result, names))]
    if "models" in result.details:
        changes = listed(_changed(*result.details["models"]), 4) or "nothing"
        question, notes = f"What it does to change {changes}", [f"{question}.", *notes]
        verdicts = result.details["notes"][1 : 1 + len(result.targets)]
        answer, notes = verdicts, [note for note in notes if note not in verdicts]
    return Outline(question, answer, [Table(*table.cells(result, names))], notes, result.warnings)


def _changed(first: Any, second: Any, path: tuple[str, ...] = ()) -> Iterator[str]:
    if isinstance(first, Mapping) and isinstance(second, Mapping):
        for key in {**first, **second}:
            inner = path if key == "nodes" and not path else (*path, key)
            yield from _changed(first.get(key), second.get(key), inner)
    elif first != second:
        are_numbers = all(isinstance(each, int | float) for each in (first, second))
        yield ".".join(path) + (f" from {first:.6g} to {second:.6g}" if are_numbers else "")


def _of_sweep(runs: Sweep) -> Outline:
    answer = []
    for name in runs.targets[:_MOST_ANSWERS]:
        known = [
            (r[name], at) for r, at in zip(runs.results, runs.points, strict=True) if name in r
        ]
        lowest, highest = (
            f"{table.rounded(estimate.value, estimate)} at {sweep.described(runs.fields, at)}"
            for estimate, at in (end(known, key=lambda each: each[0].value) for end in (min, max))
        )
        answer.append(f"{name} goes from {lowest} to {highest}.")
    question = (
        f"{table.question(runs.results[0])}, for several values of {' and '.join(runs.fields)}"
    )
    figures = Table(*sweep.cells(runs), range(len(runs.fields)))
    return Outline(question, answer, [figures], [f"From {sweep.headline(runs)}."], runs.warnings)


def _of_comparison(comparison: Comparison) -> Outline:
    metric = next(iter(comparison.values())).targets[0]
    usable = {name: r for name, r in comparison.items() if r[metric].half_width is not None}
    answer = [f"{len(usable):,} of {len(comparison):,} detectors give an interval for {metric}."]
    answer += [f"By {name}, {_sentence(r, metric)}" for name, r in usable.items()][:_MOST_ANSWERS]
    notes = [f"From {comparison.headline}."]
    return Outline(
        "The detectors, on one trace", answer, comparison.tables(), notes, comparison.warnings
    )


def _of_scenarios(results: Sequence[Result], all_metrics: bool) -> Outline:
    if len(results) == 1:
        return _of_result(results[0], all_metrics)
    labels = [
        f"Scenario {n}, {replications.label_of(r)}".rstrip(", ") for n, r in enumerate(results, 1)
    ]
    pairs = list(zip(labels, results, strict=True))
    return Outline(
        f"{len(results):,} scenarios of a SimPy model, side by side",
        [f"{label}: {next(_answers(result))}" for label, result in pairs[:_MOST_ANSWERS]],
        [Table(*table.cells(r, table.shown(r, all_metrics)), caption=label) for label, r in pairs],
        [f"{label}: {table.question(r)}, from {table.headline(r)}." for label, r in pairs],
        [f"{label}: {warning}" for label, result in pairs for warning in result.warnings],
    )
