"""Results go to standard output and to files, and warnings to standard error."""

import itertools
import json
import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial, wraps
from typing import TYPE_CHECKING, Any, NoReturn

import click

from netsim import examples
from netsim.cli.options import all_option, json_option
from netsim.cli.progress import ProgressBar, progress_bar, saying_if_compiling
from netsim.errors import CutShort, ModelError, WorkersLost, located
from netsim.files.writing import (
    FilePath,
    check_writable,
    same_file,
    standard_stream,
    would_replace,
    write_text,
    writing_to,
)
from netsim.run.interruption import deferred_interrupt

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from netsim.report.result import Result

FELL_SHORT = 3
"""The exit status when a target lacks an interval, or the precision asked for."""


def print_text(text: str) -> None:
    """A name that the terminal's encoding lacks is escaped, and does not stop the output."""
    encoding = sys.stdout.encoding or "utf-8"
    with writing_to("-"):
        click.echo(text.encode(encoding, "backslashreplace").decode(encoding))


def print_warnings(warnings: Iterable[str]) -> None:
    from netsim.report.table import warning_lines

    for line in warning_lines(warnings):
        click.echo(line, err=True)


def file_option(flag: str, help: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """An option for a file to write. The command gets `--csv` as `csv_file`."""
    path = click.Path(readable=False, allow_dash=True)
    return click.option(flag, f"{flag.lstrip('-')}_file", type=path, metavar="FILE", help=help)


report_option = file_option("--report", "Write one HTML page with the answer, to hand on.")


def model_output_options(help: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Add --output, --force, --json and --report. The command gets them as `output`."""

    def add(command: Callable[..., None]) -> Callable[..., None]:
        @file_option("--output", help)
        @click.option("--force", is_flag=True, help="Let --output replace a file.")
        @json_option
        @report_option
        @wraps(command)
        def with_output(
            output_file: str | None,
            force: bool,
            as_json: bool,
            report_file: str | None,
            **rest: Any,
        ) -> None:
            output = Output(as_json, report_file=report_file, model_file=output_file)
            output.check()
            if output_file and not force and would_replace(output_file):
                raise ModelError(f"{output_file} exists already; give another name, or add --force")
            command(output=output, **rest)

        return with_output

    return add


def check_files(files: Mapping[str, str | None], inputs: Iterable[FilePath] = ()) -> None:
    """Refuse, before the run, to write where it would fail or destroy something.

    `files` are by option. The command's MODEL counts as one of the `inputs`.
    """
    given = {flag: path for flag, path in files.items() if path is not None}
    inputs = list(inputs)
    if model := click.get_current_context().params.get("model"):
        inputs += [model, examples.path(model)] if model in examples.names() else [model]
    for flag, path in given.items():
        with located(flag):
            check_writable(path)
            if any(same_file(path, each) for each in inputs):
                raise ModelError(f"{path} is what this command reads; choose another name")
            if flag == "--plot":
                from netsim.plots.canvas import format_of

                format_of(path)
    for (flag, path), (other_flag, other) in itertools.combinations(given.items(), 2):
        if same_file(path, other) or (is_standard_output(path) and is_standard_output(other)):
            raise ModelError(f"{flag} and {other_flag} both write to {path}; give each its own")


def is_standard_output(path: str | None) -> bool:
    return path is not None and standard_stream(path) is sys.stdout


def despite_failures(*steps: Callable[[], object]) -> None:
    """Take every step, so that a closed pipe or a full disk loses no more than it must."""
    failures: list[BaseException] = []
    for step in steps:
        try:
            step()
        except (Exception, KeyboardInterrupt) as error:
            failures.append(error)
    if explained := [str(each) for each in failures if isinstance(each, ModelError)]:
        raise ModelError("; and ".join(explained))
    if failures:
        raise failures[0]


def table_of(result: "Result", all_metrics: bool) -> str:
    from netsim.report.table import as_text, shown

    return as_text(result, shown(result, all_metrics), with_warnings=False)


def write_picture(path: str, draw: Callable[[], "Axes"]) -> None:
    from netsim.cli.pictures import drawing
    from netsim.plots.canvas import save

    with drawing() as said:
        save(draw(), path)
    print_warnings(dict.fromkeys(each for each in said if not each.startswith("Glyph")))
    if any(each.startswith("Glyph") for each in said) and not path.lower().endswith(".svg"):
        print_warnings(
            [f"no font here has all the letters in {path}; install one, or write an .svg file"]
        )


def write_report(path: str, found: Any, all_metrics: bool = False) -> None:
    from netsim.cli.report import report_of

    write_text(path, report_of(found, all_metrics))


@dataclass(frozen=True)
class Output:
    """Where what a command finds goes: a Result, or what an experiment returns."""

    as_json: bool
    csv_file: str | None = None
    save_file: str | None = None
    all_metrics: bool = False
    report_file: str | None = None
    model_file: str | None = None

    def check(self, inputs: Iterable[FilePath] = (), plot_file: str | None = None) -> None:
        """Refuse to write over `inputs`, or where it would fail."""
        check_files(
            {"--json": "-" if self.as_json else None, **self._files, "--plot": plot_file}, inputs
        )

    def deliver(
        self,
        work: Callable[[ProgressBar], Any],
        table: Callable[[Any], str] | None = None,
        plot: tuple[str | None, Callable[[Any], "Axes"]] | None = None,
        write_model: Callable[[Any], object] | None = None,
    ) -> Any:
        """Do the work, then print and write what it found, even if it was cut short."""
        lost = None
        try:
            with saying_if_compiling(), progress_bar() as progress:
                found = work(progress)
        except CutShort as error:
            if error.result is None:
                raise
            found, lost = error.result, error if isinstance(error, WorkersLost) else None
        steps: list[Callable[[], object]] = [
            partial(self._print, found, table),
            partial(print_warnings, found.warnings),
        ]
        if self.save_file is not None:
            steps.append(partial(found.save, self.save_file))
        if self.csv_file is not None:
            steps.append(partial(found.to_csv, self.csv_file))
        if self.model_file is not None and write_model is not None:
            steps.append(partial(write_model, found))
        if plot is not None and plot[0] is not None:
            steps.append(partial(write_picture, plot[0], partial(plot[1], found)))
        if self.report_file is not None:
            steps.append(partial(write_report, self.report_file, found, self.all_metrics))
        with deferred_interrupt():
            despite_failures(*steps)
        if lost:
            raise lost
        return found

    @property
    def _files(self) -> dict[str, str | None]:
        return {
            "--csv": self.csv_file,
            "--save": self.save_file,
            "--report": self.report_file,
            "--output": self.model_file,
        }

    def _print(self, found: Any, table: Callable[[Any], str] | None) -> None:
        if self.as_json:
            print_text(json.dumps(found.to_dict(), indent=2, allow_nan=False))
        elif not any(map(is_standard_output, self._files.values())):
            print_text(table(found) if table else table_of(found, self.all_metrics))


def exit_if_short(converged: bool) -> NoReturn:
    sys.exit(0 if converged else FELL_SHORT)


def result_options(command: Callable[..., None]) -> Callable[..., None]:
    """Add --all, --json, --csv, --save and --report. The command gets them as `output`."""

    @all_option
    @json_option
    @file_option("--csv", "Write the estimates for a spreadsheet; - is standard output.")
    @file_option("--save", "Write the result as JSON, with all that is needed to repeat it.")
    @report_option
    @wraps(command)
    def with_output(
        all_metrics: bool,
        as_json: bool,
        csv_file: str | None,
        save_file: str | None,
        report_file: str | None,
        **rest: Any,
    ) -> None:
        output = Output(as_json, csv_file, save_file, all_metrics, report_file)
        output.check()
        command(output=output, **rest)

    return with_output
