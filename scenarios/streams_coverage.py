"""Coverage when a run is split into 64 short streams, down to streams that are too short."""

from pathlib import Path

import netsim
from scenarios.support.coverage import model_coverage
from scenarios.support.output import print_table

STREAMS = 64
CASES = [  # Model, detector, the metric, and one stream's length.
    ("mm1", "classic", "sojourn", 300),
    ("mm1", "batch", "sojourn", 1_000),
    ("mm1", "batch", "sojourn", 100),
    ("clinic", "quasi-weak", "sojourn", 500),
    ("mm20", "weak", "sojourn", 500),
    ("brownian_buffer", "auto", "loss", 500),
]


def row(name: str, detector: str, metric: str, length: int, seeds: int) -> list[object]:
    model = netsim.load(netsim.examples.path(name))
    unit = "customers" if isinstance(model, netsim.Network) else "slots"
    keywords = {unit: STREAMS * length, "streams": STREAMS, "detector": detector}
    found = model_coverage(model, {metric: netsim.exact(model)[metric]}, seeds, **keywords)[metric]
    covered = f"{100 * found.share:.1f}% ± {100 * found.error:.1f}" if found.given else ""
    return [name, detector, metric, f"{length:,} {unit}", found.given, covered]


def main(quick: bool, folder: Path) -> None:
    seeds = 1 if quick else 300
    print_table(
        f"95% intervals from {STREAMS} streams, {seeds} seeds",
        ["model", "detector", "metric", "each stream", "intervals given", "covered"],
        (row(*case, seeds) for case in CASES),
    )
