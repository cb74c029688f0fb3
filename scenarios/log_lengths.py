"""The shorter runs of the scenario `run_lengths`, given to `analyze` as logs."""

from pathlib import Path

import netsim
from scenarios.run_lengths import print_grid
from scenarios.support.coverage import Coverage, coverage
from scenarios.support.known_models import Known


def main(quick: bool, folder: Path) -> None:
    print_grid("Logs", logged, quick, longest=20_000)


def logged(known: Known, customers: int, seeds: int) -> dict[str, Coverage]:
    """A log is cut off where it ends, and knows nothing of its model."""
    model, values, keywords = known
    servers = {name: node.servers for name, node in model.nodes.items()}

    def analysed(seed: int) -> netsim.Result:
        log = netsim.visits(
            model, customers=customers, detector="batch", controls="none", seed=seed
        )
        log = log[log["customer"] < customers].drop(columns="netsim_run")
        return netsim.analyze(log, servers=servers, **keywords)

    return coverage(analysed, values, seeds)
