import re
import runpy
import sys
from pathlib import Path

import pytest

HOW_TO = Path(__file__).parents[2] / "docs" / "how-to" / "own-detector.md"


@pytest.fixture
def how_to_file():
    """The text of a file that the how-to shows."""
    page = HOW_TO.read_text("utf-8")
    return lambda name: re.search(rf"<!-- file: {name} -->\n```\w+\n(.*?)```", page, re.DOTALL)[1]


@pytest.fixture
def return_to_state(how_to_file, tmp_path):
    (tmp_path / "how_to.py").write_text(how_to_file("returns.py"))
    return runpy.run_path(tmp_path / "how_to.py")["ReturnToState"]


@pytest.fixture
def offer(tmp_path, monkeypatch):
    """Makes a package of one module seem installed, with entry points to names in it."""
    folder, modules = tmp_path / "site", []
    folder.mkdir()

    def install(package, source, **entry_points):
        (folder / f"{package}.py").write_text(source)
        (info := folder / f"{package}-1.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1\n")
        lines = [f"{name} = {package}:{value}" for name, value in entry_points.items()]
        (info / "entry_points.txt").write_text("\n".join(["[netsim.detectors]", *lines]))
        modules.append(package)
        monkeypatch.syspath_prepend(folder)

    yield install
    for name in modules:
        sys.modules.pop(name, None)
