"""`netsim watch`."""

import json
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from netsim.cli.options import keyword_options
from netsim.cli.output import (
    FELL_SHORT,
    check_files,
    file_option,
    is_standard_output,
    print_result,
    print_text,
    print_warnings,
)
from netsim.cli.progress import saying_if_compiling
from netsim.cli.script import read_script, run_script
from netsim.errors import ModelError
from netsim.files.writing import write_text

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
@file_option("--json", "Write a list with the result of each Environment.")
def command(
    script: str, arguments: tuple[str, ...], json_file: str | None, **keywords: Any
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
    with saying_if_compiling():
        results = watch.results()
    try:
        _print(results, script, failed=status != 0)
    finally:
        if json_file is not None:
            plain = [result.to_dict() for result in results]
            write_text(json_file, json.dumps(plain, indent=2, allow_nan=False) + "\n")
    observed = [result for result in results if result.customers]
    sys.exit(status or (0 if observed and all(r.converged for r in observed) else FELL_SHORT))


def _print(results: Sequence["Result"], script: str, failed: bool) -> None:
    from netsim.external.simpy.observer import EXPLICIT_WAYS
    from netsim.report.replications import common_warnings, summary

    if len(results) > _MOST_TABLES:
        print_text(f"\n{summary(results)}")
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
                print_result(result, as_json=False)
            else:
                print_warnings(result.warnings)
