"""What a command says on standard error while it works."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import click

_QUIET_SECONDS = 1.0


@contextmanager
def saying_if_compiling() -> Iterator[None]:
    from numba.core import event

    class Notice(event.Listener):
        given = False

        def on_start(self, _: object) -> None:
            if not self.given:
                self.given = True
                click.echo("Compiling for this machine; later runs start at once.", err=True)

        def on_end(self, _: object) -> None:
            """Numba requires this hook."""

    with event.install_listener("numba:compile", Notice()):
        yield


class ProgressBar:
    """It appears in a terminal once a run has proved long."""

    def __init__(self, shown: ExitStack) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

        self._bar = Progress(
            TextColumn("{task.description}"),
            BarColumn(),
            TextColumn("{task.completed:,.0f} of {task.total:,.0f}"),
            TimeRemainingColumn(),
            console=Console(file=sys.stderr),
            transient=True,
            redirect_stdout=False,
        )
        self._task, self._due = self._bar.add_task(""), time.monotonic() + _QUIET_SECONDS
        self._shown = shown

    def __call__(self, done: int, length: int) -> None:
        bar = self._bar
        bar.update(self._task, completed=done, total=length)
        if bar.console.is_terminal and not bar.live.is_started and time.monotonic() > self._due:
            self._shown.enter_context(bar)

    def say(self, stage: str) -> None:
        self._bar.update(self._task, description=stage)


@contextmanager
def progress_bar() -> Iterator[ProgressBar]:
    with ExitStack() as shown:
        yield ProgressBar(shown)
