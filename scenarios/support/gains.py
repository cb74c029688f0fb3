"""What control variates gain and whether they are biased, by the spread between seeds."""

import math
from collections.abc import Sequence

import numpy as np

import netsim
from scenarios.support.coverage import Coverage

FIGURES = ["gain", "bias", "coverage", "median half-width"]


def gain(runs: Sequence[netsim.Result], metric: str) -> float:
    """The variance of the plain estimates over that of the reported ones."""
    values = [run[metric].value for run in runs]
    plain = [
        run.details.get("controls", {}).get(metric, {"plain": value})["plain"]
        for run, value in zip(runs, values, strict=True)
    ]
    return 1.0 if plain == values else float(np.var(plain) / np.var(values))


def figures(runs: Sequence[netsim.Result], metric: str, truth: float) -> list[object]:
    """The bias is in its own standard errors."""
    values, count = np.array([run[metric].value for run in runs]), Coverage()
    for run in runs:
        count.add(run[metric], truth)
    bias = (values.mean() - truth) / values.std(ddof=1) * math.sqrt(len(runs))
    width = np.median([run[metric].half_width or math.inf for run in runs]) / truth
    shown = f"{float(f'{gain(runs, metric):.3g}'):,g}"
    return [shown, f"{bias:+z.1f}", count, f"{100 * width:.2g}%"]
