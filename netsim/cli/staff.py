"""`netsim staff`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from netsim.cli.models import file_of, model_argument
from netsim.cli.options import by_node, count_or_starts, keyword_options
from netsim.cli.output import Output, exit_if_short, model_output_options, print_warnings
from netsim.files.writing import write_text

if TYPE_CHECKING:
    from netsim.report.staffing import StaffPlan


@click.command("staff")
@partial(model_argument, may_be_overloaded=True)
@click.argument("nodes", nargs=-1, required=True, metavar="NODE...")
@click.option(
    "--require",
    multiple=True,
    metavar="'METRIC<=X'",
    help="Any metric with <= or >=, as in 'doctor.wait<=2'. May be repeated.",
)
@click.option(
    "--cost",
    "--costs",
    "costs",
    multiple=True,
    callback=by_node,
    metavar="NODE=X",
    help="Of one server. [1]",
)
@click.option(
    "--steps",
    callback=count_or_starts,
    metavar="N|STARTS",
    help="When the number on duty may change. [the node's schedule, or the bins]",
)
@click.option("--hours", metavar="OPEN-CLOSE", help="The clock times of the day, as in 8:00-17:30.")
@keyword_options(
    *("bins", "service_level", "warm_up", "confidence", "precision"),
    *("customers", "replications", "periods", "controls", "seed", "workers", "streams"),
    bins="Each requirement must hold in each; 1 is the whole day. [the steps]",
    confidence="With which all requirements are met. [0.95]",
    precision="This near to a limit may be too close to call. [0.01]",
    customers="The cap on each run's length.",
)
@model_output_options("Write the model with these servers; - is standard output.")
def command(
    model: Any, nodes: tuple[str, ...], require: tuple[str, ...], output: Output, **keywords: Any
) -> None:
    """Find the fewest servers that meet every requirement.

    The servers at each NODE of MODEL may change, in each step if it has a schedule. Exits with 3
    if no staffing is shown to meet the requirements.
    """
    from netsim.experiments.staffing.staff import run_staffing
    from netsim.run.settings import Settings

    options = {name: keywords.pop(name) for name in ("costs", "steps", "hours")}
    settings = Settings.of(**keywords)
    plan = output.deliver(
        lambda bar: run_staffing(model, nodes, require, settings, bar, bar.say, **options),
        table=lambda plan: plan._outline.as_text(with_warnings=False),
        write_model=partial(_write, str(output.model_file)),
    )
    exit_if_short(plan.converged)


def _write(path: str, plan: "StaffPlan") -> None:
    """The user's own file is edited if it can be, to keep its comments."""
    from netsim.files.reading import read_text
    from netsim.model.writing import with_servers_of

    if plan.model is None or not plan.converged:
        print_warnings([f"{path} was not written, as no staffing was confirmed"])
        return
    source = Path(file_of(click.get_current_context().params["model"]))
    edited = with_servers_of(plan.model, read_text(source)) if source.is_file() else None
    write_text(path, edited or str(plan.to_toml()))
