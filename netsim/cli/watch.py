"""`netsim watch`."""

import json
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from netsim.cli.options import all_option, keyword_options
from netsim.cli.output import (
    FELL_SHORT,
    check_files,
    despite_failures,
    file_option,
    is_standard_output,
    print_text,
    print_warnings,
    table_of,
)
from netsim.cli.progress import saying_if_compiling
from netsim.cli.script import read_script, run_script
from netsim.errors import ModelError
from netsim.files.writing import write_text
from netsim.run.interruption import deferred_interrupt

if TYPE_CHECKING:
    from netsim.report.result import Result

_MOST_TABLES = 3


@click.command("watch", context_settings={"allow_interspersed_args": False})
@click.argument("script")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[ARGS]...")
@keyword_options(
    "target", "precision", "tolerance", "detector", "cut", "lag", "pool", "interval",
    "confidence", "quantiles", "tails",
)  # fmt: skip
@all_option
@file_option("--json", "Write a list with the result of each Environment.")
def command(
    script: str,
    arguments: tuple[str, ...],
    all_metrics: bool,
    json_file: str | None,
    **keywords: Any,
) -> None:
    """Run a SimPy script unchanged, and report on its queues.

    Options go before SCRIPT; all that follows it is the script's. The script decides how long
    it runs, so a precision only decides the exit status. If the script fails, its status is kept.
    """
    from netsim.external.simpy.watch import Watch
    from netsim.run.settings import Settings

    source = read_script(script)
    if "--json" in arguments and json_file is None and b"json" not in source:
        print_warnings([f"--json goes to the script; netsim's own options come before {script}"])
    if is_standard_output(json_file):
        raise ModelError("standard output is the script's; give --json a file's name")
    check_files({"--json": json_file}, inputs=[script])
    watch = Watch(Settings.of(**keywords))
    with watch.every_environment():
        status = run_script(script, source, arguments)
    with deferred_interrupt():
        with saying_if_compiling():
            results = watch.results()
        despite_failures(
            lambda: _print(results, script, status != 0, all_metrics),
            lambda: _write(results, json_file),
        )
    observed = [result for result in results if result.customers]
    sys.exit(status or (0 if observed and all(r.converged for r in observed) else FELL_SHORT))


def _write(results: Sequence["Result"], path: str | None) -> None:
    if path is not None:
        plain = [result.to_dict() for result in results]
        write_text(path, json.dumps(plain, indent=2, allow_nan=False) + "\n")


def _print(results: Sequence["Result"], script: str, failed: bool, all_metrics: bool) -> None:
    from netsim.external.simpy.observer import EXPLICIT_WAYS
    from netsim.report.replications import common_warnings, summary

    if len(results) > _MOST_TABLES:
        print_text(f"\n{summary(results, all_metrics)}")
        print_warnings(common_warnings(results))
    elif not results and not failed:
        print_warnings(
            [
                f"there is nothing to observe, as {script} ran no simpy.Environment in its own "
                f"process; use netsim.observe in worker processes, and {EXPLICIT_WAYS}"
            ]
        )
    else:
        for number, result in enumerate(results, start=1):
            print_text(f"\nEnvironment {number}" if len(results) > 1 else "")
            if result.customers:
                print_text(table_of(result, all_metrics))
            print_warnings(result.warnings)
