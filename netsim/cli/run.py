"""`netsim run`."""

from typing import TYPE_CHECKING, Any

import click

from netsim.cli.models import model_argument
from netsim.cli.options import given_among, keyword_options
from netsim.cli.output import Output, exit_if_short, file_option, print_warnings, result_options
from netsim.errors import ModelError, located

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from netsim.model.kinds import Model
    from netsim.report.result import Result
    from netsim.run.streams import Progress


@click.command("run")
@model_argument
@keyword_options()
@result_options
@file_option("--plot", "Draw a picture: a .png, .svg or .pdf file.")
@click.option(
    "--picture",
    type=click.Choice(
        ["network", "path", "groups", "growth", "cycles", "day"], case_sensitive=False
    ),
    help="What --plot draws. [network, day, path or growth, as suits the model]",
)
def command(
    model: "Model", output: Output, plot_file: str | None, picture: str | None, **keywords: Any
) -> None:
    """Simulate a model, and print its averages with their intervals.

    MODEL is a TOML file, the name of a bundled example, or a saved .json result, whose run is
    then repeated. Ctrl-C prints what is known so far.
    """
    from netsim.experiments.repetition import WHERE_IT_RUNS, differences, settings_of
    from netsim.run.settings import Settings
    from netsim.simulation import run

    saved = _saved_result()
    given = given_among(keywords)
    settings = Settings.of(**given) if saved is None else settings_of(saved, given)
    if plot_file is not None:
        output.check(plot_file=plot_file)
        picture = _checked_picture(picture, model)
    elif picture is not None:
        raise ModelError("--picture needs a file to go to; add one, as in --plot picture.png")

    def work(progress: "Progress") -> "Result":
        result = run(model, settings, progress)
        if saved is not None and given.keys() <= WHERE_IT_RUNS and saved.model == result.model:
            changed.extend(differences(saved, result))
        return result

    changed: list[str] = []

    def draw(result: "Result") -> "Axes":
        from netsim.cli.pictures import picture_of_run

        return picture_of_run(str(picture), result, settings)

    result = output.deliver(work, plot=(plot_file, draw))
    print_warnings(changed)
    exit_if_short(result.converged)


def _saved_result() -> "Result | None":
    """If MODEL is one."""
    name = click.get_current_context().params["model"]
    if not name.lower().endswith(".json"):
        return None
    from netsim.report.storage import load_result

    return load_result(name)


def _checked_picture(picture: str | None, model: "Model") -> str:
    from netsim.plots.subject import model_for, pictures_of

    picture = picture or pictures_of(model)[0]
    with located("--picture"):
        model_for(picture, model)
    return picture
