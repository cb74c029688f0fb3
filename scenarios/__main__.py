"""The command that lists the scenarios and runs them."""

import importlib
import io
import sys
from contextlib import redirect_stdout
from pathlib import Path

import click

import scenarios
from scenarios.support.output import update_manual


class _Echoed(io.StringIO):
    """Keeps what is written, and shows it at once."""

    def __init__(self) -> None:
        super().__init__()
        self._shown = sys.stdout

    def write(self, text: str) -> int:
        print(text, end="", file=self._shown, flush=True)
        return super().write(text)


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("names", nargs=-1, type=click.Choice(scenarios.names()), metavar="[NAME]...")
@click.option("--quick", is_flag=True, help="Take seconds, and give rough figures.")
@click.option(
    "--folder",
    type=click.Path(file_okay=False, writable=True, path_type=Path),
    default="figures",
    show_default=True,
    help="Where the plots go.",
)
@click.option(
    "--manual",
    type=click.Path(exists=True, file_okay=False, writable=True, path_type=Path),
    help="Write the tables into the manual in this folder, such as docs.",
)
def main(names: tuple[str, ...], quick: bool, folder: Path, manual: Path | None) -> None:
    """Run the named scenarios at full size, or with no name list them."""
    if quick and manual:
        raise click.UsageError("the manual shows full runs; leave out --quick")
    for name in names:
        with redirect_stdout(printed := _Echoed()):
            importlib.import_module(f"scenarios.{name}").main(quick, folder)
        if manual:
            update_manual(manual, name, printed.getvalue())
    if not names:
        width = max(map(len, scenarios.names()))
        for name in scenarios.names():
            summary = str(importlib.import_module(f"scenarios.{name}").__doc__).splitlines()[0]
            click.echo(f"{name:{width}}  {summary}")


if __name__ == "__main__":
    main(prog_name="python -m scenarios")
