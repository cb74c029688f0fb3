"""`netsim sweep`."""

import sys
from typing import Any

import click

from netsim.cli import output
from netsim.cli.fields import read_values
from netsim.cli.models import model_argument
from netsim.cli.options import json_option, keyword_options
from netsim.cli.progress import progress_bar, saying_if_compiling


@click.command("sweep")
@model_argument
@click.argument("fields", nargs=-1, required=True, metavar="FIELD=VALUES...")
@keyword_options()
@json_option
@output.file_option("--csv", "Write every metric of every run to this file.")
@output.file_option("--plot", "Draw the targets against the values, as .png, .svg or .pdf.")
def command(
    model: Any,
    fields: tuple[str, ...],
    as_json: bool,
    csv_file: str | None,
    plot_file: str | None,
    **keywords: Any,
) -> None:
    """Simulate a model at each of several values of a field.

    Give a list, as in doctor.servers=4,5,6, or FIRST:LAST:STEP, as in
    doctor.service.mean=10:14:0.5. With several fields every combination is run. The table shows
    each --target.
    """
    from netsim.experiments.sweep import run_sweep
    from netsim.report.sweep import as_text
    from netsim.run.driver import Interrupted
    from netsim.run.settings import Settings

    values, settings = read_values(fields), Settings.of(**keywords)
    output.check_files({"--json": "-" if as_json else None, "--csv": csv_file, "--plot": plot_file})
    try:
        with saying_if_compiling(), progress_bar() as progress:
            found = run_sweep(model, values, settings, progress)
    except Interrupted as interruption:
        found = interruption.result
    if as_json:
        output.print_json(found.to_dict())
    elif not output.is_standard_output(csv_file):
        output.print_text(as_text(found, with_warnings=False))
    output.print_warnings(found.warnings)

    def picture() -> Any:
        from netsim.plots.sweep import panels

        return panels(found)

    output.write_files((csv_file, found.to_csv), (plot_file, output.picture_writer(picture)))
    sys.exit(0 if found.converged else output.FELL_SHORT)
