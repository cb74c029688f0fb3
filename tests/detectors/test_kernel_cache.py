"""Each case runs a small package of kernels in fresh processes, as successive runs would."""

import os
import subprocess
import sys

import pytest

LAYOUT = """
from typing import NamedTuple
import numpy as np
from detectors.compiled import inlined

FIRST, SECOND = 0, 1
WEIGHTS = np.array([1.0, 1.0])

class Pair(NamedTuple):
    left: np.ndarray
    right: np.ndarray

@inlined
def scaled(value):
    return 10 * value * WEIGHTS[0]
"""
KERNEL = """
import numpy as np
import layout
from layout import FIRST, Pair, scaled
from detectors.compiled import kernel

@kernel
def combine(pair):
    return scaled(pair.left[FIRST]) + pair.right[layout.SECOND]

value = combine(Pair(left=np.array([1.0, 2.0]), right=np.array([3.0, 4.0])))
print(value, "loaded" if combine.stats.cache_hits else "compiled")
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "layout.py").write_text(LAYOUT)
    (tmp_path / "main.py").write_text(KERNEL)

    def run_once(prelude=""):
        done = subprocess.run(
            [sys.executable, "-B", "-c", f"{prelude}\nimport main"],
            cwd=tmp_path,
            env={**os.environ, "NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            capture_output=True,
            text=True,
        )
        assert not done.stderr
        return done.stdout.strip()

    return run_once


def test_an_edit_to_anything_that_a_kernel_imports_compiles_it_again(run, tmp_path):
    assert (run(), run()) == ("14.0 compiled", "14.0 loaded")
    source = LAYOUT
    for old, new, value in [
        ("SECOND = 0, 1", "SECOND = 1, 1", 24),
        ("SECOND = 1, 1", "SECOND = 1, 0", 23),
        ("10 * value", "100 * value", 203),
        ("[1.0, 1.0]", "[2.0, 1.0]", 403),
        ("left: np.ndarray\n    right", "right: np.ndarray\n    left", 403),
    ]:
        source = source.replace(old, new)
        (tmp_path / "layout.py").write_text(source)
        assert run() == f"{value}.0 compiled"
    assert len(list(tmp_path.rglob("*.kernel"))) == 2  # The last edit changed a signature alone.


def test_a_damaged_cache_is_compiled_again_and_mended(run, tmp_path):
    run()
    (file,) = tmp_path.rglob("*.kernel")
    whole = file.read_bytes()
    for damaged in (b"", whole[:1000] + bytes(500) + whole[1500:]):
        file.write_bytes(damaged)
        assert run() == "14.0 compiled"
    assert run() == "14.0 loaded"


@pytest.mark.skipif(os.name == "nt", reason="needs a limit on the size of files")
def test_a_cache_that_cannot_be_written_does_not_stop_the_run(run, tmp_path):
    no_room = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    assert run(no_room) == "14.0 compiled"
    assert not [file for file in (tmp_path / "cache").rglob("*") if file.is_file()]
