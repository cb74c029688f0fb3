"""The `netsim` command. Its modules import slow libraries only when a command runs."""

import importlib
import os
import sys
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from netsim.errors import ModelError
from netsim.files.writing import reason_for
from netsim.run.interruption import stopping_on_signals
from netsim.version import VERSION

_COMMANDS = (
    "run",
    "analyze",
    "fit",
    "staff",
    "watch",
    "difference",
    "sweep",
    "compare",
    "examples",
)


class _BadInput(click.ClickException):
    exit_code = 2


class _Commands(click.Group):
    """Each command is the function `command` in the module of its name."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        return importlib.import_module(f"netsim.cli.{cmd_name}").command

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        ctx.meta["netsim.words"] = list(args)  # For a report, which says how to repeat it.
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            with stopping_on_signals(_say_finishing):
                return super().invoke(ctx)
        except ModelError as error:
            raise _BadInput(str(error)) from None
        except BrokenExecutor as error:
            raise click.ClickException(str(error)) from None

    def main(self, *arguments: Any, **keywords: Any) -> Any:
        """Put a lack of memory, disk space or the like into one sentence."""
        for name in ("stdout", "stderr"):
            if getattr(sys, name) is None:  # It was closed before the start.
                setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115
        try:
            return super().main(*arguments, **keywords)
        except MemoryError:
            failure = click.ClickException(
                "memory ran out; use fewer workers or streams, a smaller model or a shorter log"
            )
        except OSError as error:
            failure = click.ClickException(f"the system could not go on: {reason_for(error)}")
        finally:
            _drop_unwritable_output()
        with suppress(OSError):
            failure.show()
        sys.exit(failure.exit_code)


def _say_finishing() -> None:
    with suppress(OSError, RuntimeError, ValueError):  # The signal may have come during a write.
        click.echo("\nFinishing with what is known so far; Ctrl-C again quits at once.", err=True)


def _drop_unwritable_output() -> None:
    """Python would try again as it exits, and print a traceback."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except (OSError, ValueError):
            with suppress(OSError, ValueError):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(VERSION, message="netsim %(version)s")
def main() -> None:
    """Simulate, analyse and staff queues, with confidence intervals that can be trusted.

    Exits with 0 on success, 2 on bad input, and 3 if a result was printed whose target metric
    lacks an interval or the precision asked for.
    """
