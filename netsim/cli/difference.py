"""`netsim difference`."""

from pathlib import Path
from typing import Any

import click

from netsim.cli.fields import read_changes
from netsim.cli.models import load_model, model_argument
from netsim.cli.options import keyword_options
from netsim.cli.output import exit_if_short, result_options
from netsim.errors import ModelError


@click.command("difference")
@model_argument
@click.argument("variant", nargs=-1, metavar="VARIANT...")
@keyword_options(
    "customers", "replications", "periods", "slots", "paths",
    "service_level", "bins", "warm_up", "precision", "tolerance", "target", "method", "engine",
    "controls",
    "confidence", "quantiles", "tails", "seed", "workers", "streams",
    precision="Stop at this half-width over the difference. [0.05 if no length]",
)  # fmt: skip
@result_options
def command(model: Any, variant: tuple[str, ...], output: Any, **keywords: Any) -> None:
    """Estimate what a change to a model does.

    VARIANT is one or more changes to MODEL, such as doctor.servers=6, or a second model file.
    Both run on common random numbers, and each figure is the variant's minus MODEL's.
    """
    from netsim.experiments.difference import run_difference
    from netsim.model.variants import vary
    from netsim.run.settings import Settings

    if not variant:
        raise ModelError(
            "say what to compare the model with: a second model, or a change with no --set before "
            "it, as in: netsim difference clinic doctor.servers=6"
        )
    other, changes = model, variant
    if "=" not in variant[0] or Path(variant[0]).is_file():
        output.check([variant[0]])
        other, changes = load_model(variant[0]), variant[1:]
    other, settings = vary(other, read_changes(changes)), Settings.of(**keywords)
    result = output.deliver(lambda progress: run_difference(model, other, settings, progress))
    exit_if_short(result.converged)
