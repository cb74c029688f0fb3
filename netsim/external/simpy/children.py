"""Watch the Python processes that a script starts.

A forked one inherits the watch. Any other finds a `sitecustomize` module on its path, which waits
for SimPy to be imported, so a process that simulates nothing pays nothing.
"""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from netsim.external.simpy.watch import Watch, WatchOptions

_START_UP = """
import importlib.machinery, importlib.util, os, sys

class Finder:
    def find_spec(self, name, path=None, target=None):
        if name != "simpy":
            return None
        sys.meta_path.remove(self)
        spec = importlib.util.find_spec(name)
        if spec is not None:
            load = spec.loader.exec_module
            spec.loader.exec_module = lambda module: (load(module), begin(module))
        return spec

def begin(simpy):
    # Not at once: netsim may itself be what imports SimPy.
    create = simpy.Environment.__init__

    def first(env, *arguments, **keywords):
        simpy.Environment.__init__ = create
        sys.path.append({root!r})
        try:
            from netsim.external.simpy.children import watch_until_exit
        except ImportError:
            open(os.path.join({folder!r}, f"{{os.getpid()}}.begun"), "w").close()
        else:
            watch_until_exit({options!r})
        simpy.Environment.__init__(env, *arguments, **keywords)

    simpy.Environment.__init__ = first

sys.meta_path.insert(0, Finder())
sys.path[:] = [each for each in sys.path if each != os.path.dirname(__file__)]
hidden = importlib.machinery.PathFinder.find_spec("sitecustomize")
if hidden is not None:
    hidden.loader.exec_module(importlib.util.module_from_spec(hidden))
"""
_UNTIL_EXIT = ExitStack()


@contextmanager
def in_child_processes(options: WatchOptions) -> Iterator[None]:
    place = Path(options.folder, "start")
    place.mkdir()
    root = str(Path(__file__).parents[3])
    text = _START_UP.format(root=root, folder=options.folder, options=tuple(options))
    (place / "sitecustomize.py").write_text(text, "utf-8")
    before = os.environ.get("PYTHONPATH")
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(place), before]))
    try:
        yield
    finally:
        os.environ.pop("PYTHONPATH", None)
        os.environ.update({} if before is None else {"PYTHONPATH": before})


def watch_until_exit(options: tuple[Any, ...]) -> None:
    _UNTIL_EXIT.enter_context(Watch(WatchOptions(*options)).every_environment())
