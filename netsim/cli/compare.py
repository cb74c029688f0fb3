"""`netsim compare`."""

import sys
from typing import Any

import click

from netsim.cli.models import model_argument
from netsim.cli.options import json_option, keyword_options
from netsim.cli.output import FELL_SHORT, print_json, print_text, print_warnings
from netsim.cli.progress import progress_bar, saying_if_compiling


@click.command("compare")
@model_argument
@click.option(
    "--detectors",
    "--detector",
    multiple=True,
    metavar="NAMES",
    help="Only these, as in classic,weak. [all, with installed plug-ins]",
)
@keyword_options(
    *("customers", "slots", "precision", "tolerance", "target", "cut", "lag", "pool", "interval"),
    *("engine", "confidence", "quantiles", "tails", "seed", "workers", "streams"),
)
@json_option
def command(model: Any, detectors: tuple[str, ...], as_json: bool, **keywords: Any) -> None:
    """Run every detector on one trace, and print them side by side.

    MODEL is a TOML file or the name of a bundled example. Exits with 3 only if no detector gives
    the target an interval, of the precision asked for. Ctrl-C prints what is known so far.
    """
    from netsim.experiments.compare import run_comparison
    from netsim.run.driver import Interrupted
    from netsim.run.settings import Settings

    settings = Settings.of(**keywords)
    names = [name.strip() for text in detectors for name in text.split(",")] or None
    try:
        with saying_if_compiling(), progress_bar() as progress:
            comparison = run_comparison(model, settings, names, progress)
    except Interrupted as interruption:
        comparison = interruption.result
    if as_json:
        print_json(comparison.to_dict())
    else:
        print_text(comparison.as_text(with_warnings=False))
    print_warnings(comparison.warnings)
    sys.exit(0 if any(result.converged for result in comparison.values()) else FELL_SHORT)
