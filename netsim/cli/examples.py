"""`netsim examples`."""

import os
from pathlib import Path

import click

from netsim import examples
from netsim.cli.output import print_text
from netsim.errors import ModelError
from netsim.files.writing import write_bytes


@click.command("examples")
@click.argument("name", required=False)
@click.argument("file", required=False, type=click.Path(path_type=Path, allow_dash=True))
def command(name: str | None, file: Path | None) -> None:
    """List the bundled models, or write one out to edit.

    The example NAME goes to FILE: by default NAME.toml, and with - standard output.
    """
    if name is None:
        width = max(map(len, examples.names()))
        for each in examples.names():
            summary = examples.path(each).read_text("utf-8").splitlines()[0].lstrip("# ")
            print_text(f"{each:{width}}  {summary}")
        return
    source = examples.path(name.removesuffix(".toml"))
    if str(file) == "-":
        print_text(source.read_text("utf-8").rstrip())
        return
    file = Path(source.name) if file is None else file / source.name if file.is_dir() else file
    if os.path.lexists(file):
        raise ModelError(f"{file} exists already; give another name after {name}")
    write_bytes(file, source.read_bytes())
    print_text(f"Wrote {file}. Run it with: netsim run {file}")
