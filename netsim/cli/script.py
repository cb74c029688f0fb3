"""Run the user's script as `python script.py` would."""

import contextlib
import linecache
import os
import sys
import traceback
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType

from netsim.cli.notebook import notebook_source
from netsim.errors import ModelError

INTERRUPTED = 130
_KEPT: list[object] = []
"""What the script left, until Python exits. A wrapper would close its stream if it were freed."""


def read_script(path: str) -> bytes:
    if Path(path).suffix == ".toml":
        raise ModelError(f"watch takes a SimPy script; for a model file, use: netsim run {path}")
    try:
        return notebook_source(path) if _is_notebook(path) else Path(path).read_bytes()
    except OSError as error:
        raise ModelError(f"cannot read {path}: {error.strerror}; give a Python script") from None


def run_script(path: str, source: bytes, arguments: Sequence[str]) -> int:
    """Return its exit status, after printing what Python would print about a failure."""
    # `runpy` cannot give an absolute __file__ with argv[0] as it was typed, which Python does.
    module = ModuleType("__main__")
    module.__file__ = str(Path(path).absolute())
    try:
        with _as_main(module, [path, *arguments]):
            if _is_notebook(path):
                _as_in_jupyter(module, source)
            exec(compile(source, module.__file__, "exec", dont_inherit=True), vars(module))
    except SystemExit as exit:
        if exit.code is None or isinstance(exit.code, int):
            return exit.code or 0
        print(exit.code, file=sys.stderr)
        return 1
    except BaseException as error:
        frames = error.__traceback__
        while frames and frames.tb_frame.f_code.co_filename != module.__file__:
            frames = frames.tb_next
        traceback.print_exception(type(error), error, frames)
        return INTERRUPTED if isinstance(error, KeyboardInterrupt) else 1
    return 0


def _is_notebook(path: str) -> bool:
    return Path(path).suffix.lower() == ".ipynb"


def _as_in_jupyter(module: ModuleType, source: bytes) -> None:
    """A notebook runs in its own folder, and its pictures hold nothing up."""
    path = str(module.__file__)
    os.chdir(Path(path).parent)
    # A traceback should quote the code, and not the JSON that holds it.
    linecache.cache[path] = len(source), None, source.decode().splitlines(keepends=True), path
    os.environ.setdefault("MPLBACKEND", "agg")
    vars(module).update(display=print, _="")


@contextlib.contextmanager
def _as_main(module: ModuleType, argv: list[str]) -> Iterator[None]:
    """Whatever the script does to its folder or its output, the report goes where it should."""
    before = sys.modules["__main__"], sys.argv, sys.path[:], sys.stdout, sys.stderr
    sys.modules["__main__"], sys.argv = module, argv
    sys.path.insert(0, str(Path(argv[0]).resolve().parent))
    try:
        with contextlib.chdir(Path.cwd()):
            yield
    finally:
        with contextlib.suppress(Exception):
            sys.stdout.flush()
        _KEPT.extend([module, sys.stdout, sys.stderr])
        sys.modules["__main__"], sys.argv, sys.path[:], sys.stdout, sys.stderr = before
