"""`netsim watch`."""

import json
import os
import sys
import tempfile
from collections.abc import Iterable, Sequence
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
    report_option,
    write_picture,
    write_report,
)
from netsim.cli.progress import saying_if_compiling
from netsim.cli.script import read_script, run_script
from netsim.errors import ModelError
from netsim.files.writing import write_text
from netsim.run.interruption import deferred_interrupt

if TYPE_CHECKING:
    from netsim.report.result import Result


@click.command("watch", context_settings={"allow_interspersed_args": False})
@click.argument("script")
@click.argument("arguments", nargs=-1, type=click.UNPROCESSED, metavar="[ARGS]...")
@keyword_options(
    "target", "precision", "tolerance", "warm_up", "bins", "detector", "cut", "lag", "pool",
    "interval", "confidence", "quantiles", "tails", "service_level",
)  # fmt: skip
@click.option(
    "--classes",
    default="auto",
    metavar="BY",
    help="auto, function, priority, none, or a customer's variable or attribute.",
)
@click.option(
    "--off-duty",
    multiple=True,
    metavar="FUNCTION",
    help="A process whose requests are breaks or breakdowns, or none. [guessed]",
)
@click.option(
    "--scenario",
    multiple=True,
    metavar="VARIABLE",
    help="A variable of the script that tells scenarios apart, or none. [guessed]",
)
@all_option
@file_option("--json", "Write a list with the result of each Environment.")
@file_option("--summary", "Write a list with the result of each scenario, over its runs.")
@file_option("--plot", "Draw the queues over time, and the spread over runs.")
@report_option
def command(
    script: str,
    arguments: tuple[str, ...],
    classes: str,
    off_duty: tuple[str, ...],
    scenario: tuple[str, ...],
    all_metrics: bool,
    json_file: str | None,
    summary_file: str | None,
    plot_file: str | None,
    report_file: str | None,
    **keywords: Any,
) -> None:
    """Run a SimPy script or notebook unchanged, and report on its queues.

    Options go before SCRIPT; all that follows it is the script's. The script decides how long
    it runs, so a precision only decides the exit status. If the script fails, its status is kept.
    """
    from netsim.analysis.selection import make_detector
    from netsim.external.simpy.children import in_child_processes
    from netsim.external.simpy.runs.reading import Choices
    from netsim.external.simpy.study import by_scenario, lenient_result
    from netsim.external.simpy.watch import Watch, WatchOptions
    from netsim.run.settings import Settings

    source = read_script(script)
    files = {
        "--json": json_file,
        "--summary": summary_file,
        "--plot": plot_file,
        "--report": report_file,
    }
    _check(files, script, source, arguments)
    settings, choices = Settings.of(**keywords), Choices.of(classes, off_duty or None)
    if settings.detector != "auto":
        make_detector(settings.detector)
    named = [name for name in scenario if name != "none"] if scenario else None
    with tempfile.TemporaryDirectory(prefix="netsim-", ignore_cleanup_errors=True) as folder:
        watch = Watch(WatchOptions(folder, classes, scenario, os.getpid()))
        with watch.every_environment(), in_child_processes(watch.options):
            status = run_script(script, source, arguments)
        with deferred_interrupt():
            with saying_if_compiling():
                runs, lost = watch.recordings()
                results = list(by_scenario(runs, settings, choices, named))
            each = (lenient_result([run], settings, choices) for run in runs)
            observed = [result for result in results if result.customers]
            despite_failures(
                lambda: _print(observed or results[:1], all_metrics),
                lambda: print_warnings(_on_unseen_runs(results, lost, script, status)),
                lambda: _write(results if len(runs) == 1 else each, json_file),
                lambda: _write(observed, summary_file),
                lambda: _draw(observed, plot_file),
                lambda: _report(observed, report_file, all_metrics),
            )
    sys.exit(status or (0 if observed and all(r.converged for r in observed) else FELL_SHORT))


def _check(
    files: dict[str, str | None], script: str, source: bytes, arguments: Sequence[str]
) -> None:
    for flag, path in files.items():
        if flag in arguments and path is None and flag[2:].encode() not in source:
            print_warnings(
                [f"{flag} goes to the script; netsim's own options come before {script}"]
            )
        if is_standard_output(path):
            raise ModelError(f"standard output is the script's; give {flag} a file's name")
    check_files(files, inputs=[script])


def _write(results: Iterable["Result"], path: str | None) -> None:
    if path is not None:
        plain = [result.to_dict() for result in results]
        write_text(path, json.dumps(plain, indent=2, allow_nan=False) + "\n")


def _draw(results: Sequence["Result"], path: str | None) -> None:
    if path is not None and results:
        from netsim.plots.watched import overview

        write_picture(path, lambda: overview(results))


def _report(results: list["Result"], path: str | None, all_metrics: bool) -> None:
    if path is not None and results:
        write_report(path, results, all_metrics)


def _print(results: Sequence["Result"], all_metrics: bool) -> None:
    from netsim.report import replications as tables
    from netsim.report.table import visible

    if len(results) <= tables.MOST_TABLES:
        for number, result in enumerate(results, start=1):
            title = f"\nScenario {number}: {visible(tables.label_of(result))}"
            print_text(title if len(results) > 1 else "")
            if result.customers:
                print_text(tables.scenario_table(result, all_metrics))
            print_warnings(result.warnings)
    if len(results) > 1:
        print_text(f"\n{tables.side_by_side(results, all_metrics)}")
    if len(results) > tables.MOST_TABLES:
        print_text("\n".join(["", *tables.common_notes(results)]))
        print_warnings(tables.common_warnings(results))


def _on_unseen_runs(
    results: Sequence["Result"], lost: int, script: str, status: int
) -> Iterable[str]:
    from netsim.external.simpy.runs.remarks import EXPLICIT_WAYS

    if lost:
        yield (
            f"{lost:,} Environments in other processes were not seen to the end of a call of "
            "env.run, and are left out"
        )
    empty = sum(result.details["runs"] for result in results if not result.customers)
    if empty and any(result.customers for result in results):
        yield f"{empty:,} more Environments ran, but used no Resource, Store or Container"
    if not (results or status):
        yield f"there is nothing to observe, as {script} ran no simpy.Environment; {EXPLICIT_WAYS}"
