"""`netsim compare`."""

from typing import Any

import click

from netsim.cli.models import model_argument
from netsim.cli.options import json_option, keyword_options
from netsim.cli.output import Output, exit_if_short, report_option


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
    *("engine", "controls", "confidence", "quantiles", "tails", "service_level"),
    *("seed", "workers", "streams"),
)
@json_option
@report_option
def command(
    model: Any, detectors: tuple[str, ...], as_json: bool, report_file: str | None, **keywords: Any
) -> None:
    """Run every detector on one trace, and print them side by side.

    MODEL is a TOML file or the name of a bundled example. Exits with 3 only if no detector gives
    the target an interval, of the precision asked for. Ctrl-C prints what is known so far.
    """
    from netsim.experiments.compare import run_comparison
    from netsim.run.settings import Settings

    settings = Settings.of(**keywords)
    names = [name.strip() for text in detectors for name in text.split(",")] or None
    output = Output(as_json, report_file=report_file)
    output.check()
    comparison = output.deliver(
        lambda progress: run_comparison(model, settings, names, progress),
        table=lambda found: found.as_text(with_warnings=False),
    )
    exit_if_short(any(result.converged for result in comparison.values()))
