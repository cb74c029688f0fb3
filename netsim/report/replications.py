"""The tables of a watched script: one scenario over its runs, and scenarios side by side."""

from collections import Counter
from collections.abc import Iterator, Sequence

from netsim.report import table
from netsim.report.result import Result
from netsim.stats.estimate import Estimate

MOST_TABLES = 4
_MOST_WARNINGS, _MOST_METRICS, _MOST_SCENARIOS, _LONGEST_VALUE = 6, 40, 60, 40
_WIDEST = 110


def label_of(result: Result) -> str:
    """What sets its scenario apart, as in `servers=2, rate=0.5`."""
    settings = result.details.get("scenario") or {}
    return ", ".join(f"{name}={_short(value)}" for name, value in settings.items())


def scenario_table(result: Result, all_metrics: bool = False) -> str:
    """A result's table, with the range of its runs and any steady-state intervals."""
    names = table.shown(result, all_metrics)
    header, rows = table.cells(result, names)
    by_run, steady = result.details.get("by_run"), result.details.get("steady_state")
    header += ["lowest run", "highest run"] * bool(by_run) + ["steady state"] * bool(steady)
    for row, name in zip(rows, names, strict=True):
        if by_run:
            values = [value for value in by_run.get(name, ()) if value is not None]
            row += [
                table.rounded(end(values), result[name]) if values else "" for end in (min, max)
            ]
        if steady:
            row.append(table.estimate_cells(Estimate(result[name].value, *steady.get(name, ())))[1])
    lines = [table.visible(table.question(result)), table.headline(result), ""]
    return "\n".join([*lines, table.render(header, rows), *table.notes(result, names)])


def side_by_side(results: Sequence[Result], all_metrics: bool = False) -> str:
    """A column for each scenario; or where that would be too wide, a row."""
    shown = results[:_MOST_SCENARIOS]
    names = list(dict.fromkeys(name for r in shown for name in table.shown(r, all_metrics)))
    more = len(names) > _MOST_METRICS and not all_metrics
    names = names[:_MOST_METRICS] if more else names
    settings = list(dict.fromkeys(key for r in shown for key in r.details["scenario"]))
    head = [
        ["scenario", *(str(number) for number in range(1, len(shown) + 1))],
        *([key, *(_short(r.details["scenario"].get(key, "")) for r in shown)] for key in settings),
        ["runs", *(f"{r.replications or r.details['runs']:,}" for r in shown)],
    ]
    body = [[name, *(_cell(r[name]) if name in r else "" for r in shown)] for name in names]
    tables = [table.render(head[0], [*head[1:], [], *body])]
    if max(map(len, tables[0].splitlines())) > _WIDEST:
        tables = list(_in_rows(head, body))
    title = table.interval_title(results[0].confidence)
    lines = [f"{len(results):,} scenarios, with {title}s in brackets", *tables]
    if more or len(shown) < len(results):
        lines.append("Not all of them fit here; --summary FILE writes the whole result of each.")
    return "\n\n".join(lines)


def common_warnings(results: Sequence[Result]) -> Iterator[str]:
    counts = Counter(warning for result in results for warning in result.warnings)
    for warning, count in counts.most_common(_MOST_WARNINGS):
        yield f"in {count:,} of {len(results):,} scenarios, {warning}"
    if len(counts) > _MOST_WARNINGS:
        yield f"{len(counts) - _MOST_WARNINGS:,} more warnings are in the file of --summary"


def common_notes(results: Sequence[Result]) -> list[str]:
    first, *others = (result.details.get("notes", ()) for result in results)
    return [table.visible(note) for note in first if all(note in each for each in others)]


def _in_rows(head: list[list[str]], body: list[list[str]]) -> Iterator[str]:
    """Tables of as many metrics as fit. Only the first has the settings."""
    while body:
        count, room = 0, _WIDEST - sum(max(map(len, column)) + 2 for column in head)
        while count < len(body) and (room := room - max(map(len, body[count])) - 2) > 0:
            count += 1
        count = count or int(len(head) == 1)
        columns, head, body = [*head, *body[:count]], head[:1], body[count:]
        header, *rows = zip(*columns, strict=True)
        yield table.render(header, rows)


def _cell(estimate: Estimate) -> str:
    value, interval = table.estimate_cells(estimate)
    return f"{value} ({interval})" if estimate.half_width else value


def _short(value: object) -> str:
    text = f"{value:.6g}" if isinstance(value, float) else str(value)
    return text if len(text) <= _LONGEST_VALUE else f"{text[: _LONGEST_VALUE - 1]}…"
