"""Detectors that find the classic points, and make trouble in the process that runs them."""

import os
import sys
from pathlib import Path

import cloudpickle

import netsim
from detectors import Classic

# Workers need not find the tests, and the very first task must reach one.
cloudpickle.register_pickle_by_value(sys.modules[__name__])


class Saboteur(Classic):
    def __init__(self):
        self.parent = os.getpid()

    def scan(self, block):
        if os.getpid() != self.parent:
            self.act()
        return super().scan(block)


class DiesOnce(Saboteur):
    """Ends its worker without a word, as a crash would, and leaves a file to show it."""

    def __init__(self, mark: Path):
        super().__init__()
        self.mark = mark

    def act(self):
        try:
            self.mark.touch(exist_ok=False)
        except FileExistsError:
            return
        os._exit(1)


class AlwaysDies(Saboteur):
    def act(self):
        os._exit(1)


class Objects(Saboteur):
    def act(self):
        raise netsim.ModelError("the worker objects")
