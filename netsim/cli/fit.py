"""`netsim fit`."""

from typing import TYPE_CHECKING, Any

import click

from netsim.cli.log_options import WithSeveralPairs, log_options
from netsim.cli.options import given_among, keyword_options
from netsim.cli.output import Output, model_output_options
from netsim.errors import ModelError

if TYPE_CHECKING:
    from netsim.report.fit import Fit
    from netsim.run.streams import Progress


@click.command("fit", cls=WithSeveralPairs)
@log_options
@keyword_options(
    *("confidence", "quantiles", "tails", "service_level", "bins", "warm_up", "seed"),
    bins="Compare the waits in N equal bins, or in bins with these starts. [8]",
)
@model_output_options("Write the model to this file; without it, it is printed.")
def command(log: str, output: Output, **keywords: Any) -> None:
    """Fit a model to a log, and check it against that log.

    LOG is read as `netsim analyze` reads it. The warnings say where the model falls short.
    """
    from netsim.experiments.fitting.fit import run_fit

    def work(progress: "Progress") -> "Fit":
        try:
            return run_fit(log, given_among(keywords), progress)
        except ModelError as error:
            raise ModelError(
                str(error).replace("\nTry: netsim analyze", "\nTry: netsim fit")
            ) from None

    def table(fit: "Fit") -> str:
        checked = fit._outline.as_text(with_warnings=False)
        return checked if output.model_file else f"{fit.to_toml()}\n{checked}"

    output.check([log])
    output.deliver(work, table, write_model=lambda fit: fit.to_toml(output.model_file))
