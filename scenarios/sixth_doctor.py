"""Does a sixth doctor help? The difference on common random numbers, and how often it is right."""

import math
from pathlib import Path

import netsim
from scenarios.support.coverage import coverage
from scenarios.support.output import print_table

METRICS = ("sojourn", "doctor.wait", "doctor.p_wait")


def main(quick: bool, folder: Path) -> None:
    five = netsim.load(netsim.examples.path("clinic"))
    six = netsim.vary(five, {"doctor.servers": 6})
    truths = {name: netsim.exact(six)[name] - netsim.exact(five)[name] for name in METRICS}
    customers, seeds = (20_000, 10) if quick else (50_000, 1_000)

    paired = coverage(
        lambda seed: netsim.difference(five, six, customers=customers, seed=seed), truths, seeds
    )
    apart = [
        [netsim.simulate(m, customers=customers, seed=2 * n + i) for i, m in enumerate((five, six))]
        for n in range(seeds // 10)
    ]

    def independent_half_width(name: str) -> float:
        widths = [math.hypot(*(run[name].half_width or math.nan for run in two)) for two in apart]
        return sum(widths) / len(widths)

    print_table(
        f"Six doctors minus five: 95% intervals from {customers:,} customers, {seeds:,} seeds",
        ["metric", "exact", "covered", "half-width", "half-width from independent runs"],
        (
            [
                name,
                f"{truths[name]:.4f}",
                f"{found} ± {100 * found.error:.1f}",
                f"{found.half_width:.3g}",
                f"{independent_half_width(name):.3g}",
            ]
            for name, found in paired.items()
        ),
    )
