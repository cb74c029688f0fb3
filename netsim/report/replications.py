"""A summary of the results of many Environments."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from scipy.special import chdtri, ndtri, stdtrit

from netsim.report.result import Result
from netsim.report.table import estimate_cells, interval_title, render, rounded, shown
from netsim.stats.estimate import Estimate

_UNALIKE = 1e-3  # The chance that true replications are taken for different models.
_LEEWAY = 1.5  # For intervals that are somewhat too narrow.
_MOST_WARNINGS, _MOST_LISTED = 5, 12


def summary(results: Sequence[Result], all_metrics: bool = False) -> str:
    """Results with the same nodes and servers go in one table."""
    groups: dict[object, dict[int, Result]] = {}
    for number, result in enumerate(results, start=1):
        if result.customers:
            nodes = frozenset(result.details["servers"].items())  # In any order of first use.
            groups.setdefault(nodes, {})[number] = result
    parts = [f"{len(results):,} Environments ran. --json FILE writes the whole result of each."]
    if len(groups) > 2:
        parts.append(_each_in_a_line({n: r for g in groups.values() for n, r in g.items()}))
    else:
        parts += (_group(group, all_metrics) for group in groups.values())
    return "\n\n".join(parts)


def common_warnings(results: Sequence[Result]) -> Iterator[str]:
    counts = Counter(warning for result in results for warning in result.warnings)
    for warning, count in counts.most_common(_MOST_WARNINGS):
        yield f"in {count:,} of {len(results):,} Environments, {warning}"
    if len(counts) > _MOST_WARNINGS:
        yield f"{len(counts) - _MOST_WARNINGS:,} other warnings are in the file that --json writes"


def _group(numbered: dict[int, Result], all_metrics: bool) -> str:
    results = list(numbered.values())
    names = [name for name in results[0].estimates if all(name in each for each in results)]
    columns = {name: [result[name] for result in results] for name in names}
    targets = [columns[name] for name in results[0].targets]
    steady = all(_given(estimates) for estimates in targets)
    alike = steady and _are_alike([e for e in columns.values() if _given(e)], results[0].confidence)
    wanted = {name for result in results for name in shown(result, all_metrics)}
    rows = []
    for name in filter(wanted.__contains__, columns):
        estimates = columns[name]
        mean = _mean(estimates, results[0].confidence, alike and _given(estimates))
        values = [estimate.value for estimate in estimates]
        given = sum(estimate.low is not None for estimate in estimates)
        extremes = (rounded(value, mean) for value in (min(values), max(values)))
        rows.append([name, *estimate_cells(mean), *extremes, f"{given:,}"])
    interval = interval_title(results[0].confidence)
    header = ["metric", "mean", interval, "lowest", "highest", "with an interval"]
    customers = sum(result.customers or 0 for result in results)
    lines = [f"{len(results):,} with the same nodes, {customers:,} customers", ""]
    lines += [render(header, rows), ""]
    if alike:
        lines.append("Assumed, not proven: they are independent replications of one steady model.")
    elif steady:
        lines += [
            "They are not independent replications of one model, so the mean has no interval."
        ]
        lines += ["", _each_in_a_line(numbered)]
    else:
        lines.append("The mean has no interval, as too many of them have none of their own.")
    return "\n".join(lines)


def _each_in_a_line(numbered: dict[int, Result]) -> str:
    first = next(iter(numbered.values()))
    target = first.targets[0]
    header = ["Environment", "customers", target, interval_title(first.confidence)]
    rows = [
        [str(number), f"{result.customers:,}", *estimate_cells(result[target])]
        for number, result in sorted(numbered.items())
    ]
    if len(rows) > _MOST_LISTED + 1:
        rows[_MOST_LISTED:] = [[f"and {len(rows) - _MOST_LISTED:,} more", "", "", ""]]
    return render(header, rows)


def _given(estimates: Sequence[Estimate]) -> bool:
    """Runs too short for intervals of their own share a bias that no number of them removes."""
    return sum(e.low is not None for e in estimates) >= max(2, 0.9 * len(estimates))


def _mean(estimates: Sequence[Estimate], confidence: float, with_interval: bool) -> Estimate:
    values = np.array([estimate.value for estimate in estimates])
    mean = float(values.mean())
    if not with_interval or np.ptp(values) <= 1e-9 * abs(mean):
        return Estimate(mean)
    error = values.std(ddof=1) / np.sqrt(len(values))
    # Each run is biased by about its squared relative error, which averaging does not shrink.
    own_error = np.median([each.half_width or 0 for each in estimates]) / ndtri(
        (1 + confidence) / 2
    )
    bias = own_error * min(own_error / abs(mean), 1) if mean else 0
    half_width = float(stdtrit(len(values) - 1, (1 + confidence) / 2) * error + bias)
    return Estimate(mean, mean - half_width, mean + half_width)


def _are_alike(metrics: Sequence[Sequence[Estimate]], confidence: float) -> bool:
    """Whether the runs differ, as they would not with one seed, but only as their intervals say."""
    distinct = set(zip(*([e.value for e in estimates] for estimates in metrics), strict=True))
    if len(distinct) < len(metrics[0]):
        return False
    for estimates in metrics:
        values = np.array([e.value for e in estimates if e.half_width])
        widths = np.array([e.half_width for e in estimates if e.half_width])
        if len(values) > 1:
            variance = np.mean(widths**2) / ndtri((1 + confidence) / 2) ** 2
            usual = chdtri(len(values) - 1, _UNALIKE / len(metrics)) * _LEEWAY
            if len(values) * values.var() > usual * variance:
                return False
    return True
