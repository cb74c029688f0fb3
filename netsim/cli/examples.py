"""`netsim examples`."""

import os
from pathlib import Path

import click

from netsim import examples
from netsim.cli.output import print_text
from netsim.errors import ModelError
from netsim.files.writing import write_text

_LOG, _ABOUT_THE_LOG = "calls.csv", "A log: the calls of 40 simulated days at help_desk."


@click.command("examples")
@click.argument("name", required=False)
@click.argument("file", required=False, type=click.Path(path_type=Path, allow_dash=True))
def command(name: str | None, file: Path | None) -> None:
    """List the bundled models and the sample log, or write one out.

    The example NAME goes to FILE: by default NAME.toml, and with - standard output.
    """
    if name is None:
        firsts = {n: examples.path(n).read_text("utf-8").splitlines()[0] for n in examples.names()}
        for each, first in {**firsts, _LOG: _ABOUT_THE_LOG}.items():
            print_text(f"{each:{max(map(len, firsts))}}  {first.lstrip('# ')}")
        return
    own_name, text, use = _example(name)
    if str(file) == "-":
        print_text(text.rstrip())
        return
    file = Path(own_name) if file is None else file / own_name if file.is_dir() else file
    if os.path.lexists(file):
        raise ModelError(f"{file} exists already; give another name after {name}")
    write_text(file, text)
    print_text(f"Wrote {file}. {use} {file}")


def _example(name: str) -> tuple[str, str, str]:
    """Its file's name and text, and how to use it."""
    if name in (_LOG, Path(_LOG).stem):
        from netsim.cli.sample_log import calls_csv

        return _LOG, calls_csv(), "Read it with: netsim analyze"
    source = examples.path(name.removesuffix(".toml"))
    return source.name, source.read_text("utf-8"), "Run it with: netsim run"
