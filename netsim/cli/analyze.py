"""`netsim analyze`."""

from typing import Any

import click

from netsim.cli.log_options import WithSeveralPairs, log_options
from netsim.cli.options import given_among, keyword_options
from netsim.cli.output import Output, exit_if_short, file_option, result_options


@click.command("analyze", cls=WithSeveralPairs)
@log_options
@keyword_options(
    *("precision", "tolerance", "target", "detector", "cut", "lag", "pool", "interval"),
    *("confidence", "quantiles", "tails", "service_level", "bins", "warm_up"),
    precision="Exit with 3 unless the half-width is within this share of the value.",
    tolerance="Exit with 3 unless the half-width is within this amount.",
    detector="auto, classic, weak, quasi-weak, batch or a plug-in.",
)
@file_option("--plot", "Draw arrivals, waits and staff through the day, and the flow.")
@result_options
def command(log: str, output: Output, plot_file: str | None, **keywords: Any) -> None:
    """Estimate waits, losses and loads from a log.

    LOG is a text file, a workbook or a Parquet file with one row for each visit or each event. The
    exports of Ciw, simmer, vidigi, process-mining tools and Slurm, and SWF files, need no options.
    In other tables the columns are guessed, and the result says how.
    """
    from netsim.external.logs.analyze import analyze

    output.check([log], plot_file)
    given = given_among(keywords)
    found = output.deliver(lambda _: analyze(log, **given), plot=(plot_file, _picture))
    exit_if_short(found.converged)


def _picture(result: Any) -> Any:
    from netsim.plots import log

    return log(result)
