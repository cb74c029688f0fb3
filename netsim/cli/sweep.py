"""`netsim sweep`."""

from typing import Any

import click

from netsim.cli.fields import read_values
from netsim.cli.models import model_argument
from netsim.cli.options import json_option, keyword_options
from netsim.cli.output import Output, exit_if_short, file_option, report_option
from netsim.errors import ModelError


@click.command("sweep")
@model_argument
@click.argument("fields", nargs=-1, required=True, metavar="FIELD=VALUES...")
@keyword_options()
@json_option
@file_option("--csv", "Write every metric of every run to this file.")
@file_option("--plot", "Draw the targets against the values, as .png, .svg or .pdf.")
@report_option
def command(
    model: Any,
    fields: tuple[str, ...],
    as_json: bool,
    csv_file: str | None,
    plot_file: str | None,
    report_file: str | None,
    **keywords: Any,
) -> None:
    """Simulate a model at each of several values of a field.

    Give a list, as in doctor.servers=4,5,6, or FIRST:LAST:STEP, as in
    doctor.service.mean=10:14:0.5. With several fields every combination is run. The table shows
    each --target.
    """
    from netsim.experiments.sweep import run_sweep
    from netsim.report.sweep import as_text
    from netsim.run.settings import Settings

    values, settings = read_values(fields), Settings.of(**keywords)
    output = Output(as_json, csv_file, report_file=report_file)
    output.check(plot_file=plot_file)
    found = output.deliver(
        lambda progress: run_sweep(model, values, settings, progress),
        table=lambda found: as_text(found, with_warnings=False),
        plot=(plot_file, _draw),
    )
    if found.failed:
        raise ModelError(f"{len(found.failed):,} of the runs failed, as the warnings say")
    exit_if_short(found.converged)


def _draw(found: Any) -> Any:
    from netsim.plots.sweep import panels

    return panels(found)
