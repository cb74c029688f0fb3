"""The model that a command is given."""

import atexit
import functools
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from netsim import examples
from netsim.cli.fields import read_changes
from netsim.errors import located

if TYPE_CHECKING:
    from netsim.model.kinds import Model


def load_model(name: str) -> "Model":
    """A file, or if there is none of that name, a bundled example.

    A saved result stands for its model.
    """
    from netsim.model.files import load

    if name.lower().endswith(".json"):
        from netsim.experiments.repetition import model_of
        from netsim.report.storage import load_result

        return model_of(load_result(name))
    return load(file_of(name))


def file_of(name: str) -> Path | str:
    is_bundled = name in examples.names() and not Path(name).is_file()
    return examples.path(name) if is_bundled else name


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """Searching the imported libraries for garbage, at exit too, takes a quarter of a short run."""
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)


def model_argument(
    command: Callable[..., None], may_be_overloaded: bool = False
) -> Callable[..., None]:
    """Add the argument MODEL and `--set`. The command gets it loaded and changed, as `model`."""

    @click.argument("model")
    @click.option(
        "--set",
        "changes",
        multiple=True,
        metavar="FIELD=VALUE",
        help="Change the model first, as in doctor.servers=6. May be repeated.",
    )
    @functools.wraps(command)
    @_collecting_seldom()
    def with_model(model: str, changes: tuple[str, ...], **others: Any) -> None:
        from netsim.model.stability import allowing_overload

        with allowing_overload() if may_be_overloaded else nullcontext():
            loaded = load_model(model)
            if changes:
                from netsim.model.variants import vary

                with located("--set"):
                    loaded = vary(loaded, read_changes(changes))
        command(model=loaded, **others)

    return with_model
