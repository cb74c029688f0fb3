"""Runs the examples in the README and the manual, each page in an empty folder.

`python` blocks run in one namespace, and `pycon` blocks are doctests in it. In a `console` block
each `$ netsim` line must exit with 0, or as its comment says, and print what is shown under it.
A block after `<!-- file: NAME -->` is written to that file.
"""

import doctest
import re
import shlex
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\s*)?^```(\S*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
on_each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@on_each_page
def test_examples_run(page, cli, monkeypatch):
    module = types.ModuleType("__main__")
    monkeypatch.setitem(sys.modules, "__main__", module)
    monkeypatch.syspath_prepend(Path.cwd())
    for file, language, code in BLOCK.findall(page.read_text("utf-8")):
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(code, "utf-8")
        elif language == "python":
            exec(compile(code, page.name, "exec"), vars(module))
        elif language == "pycon":
            run_doctest(code, vars(module), page.name)
        elif language == "console":
            for entry in re.split(r"^\$ ", code.replace("\\\n", ""), flags=re.MULTILINE)[1:]:
                run_command(cli, *entry.split("\n", 1))


def run_doctest(code, namespace, name):
    test = doctest.DocTestParser().get_doctest(code, {}, name, name, 0)
    test.globs, report = namespace, []
    outcome = doctest.DocTestRunner(optionflags=FLAGS).run(
        test, out=report.append, clear_globs=False
    )
    assert not outcome.failed, "".join(report)


def run_command(cli, line, shown):
    program, *words = shlex.split(line, comments=True)
    assert program == "netsim", f"only netsim is run; put {line!r} in an sh block"
    status = re.search(r"# exits (\d)", line)
    done = cli(*words)
    assert done.exit_code == (int(status[1]) if status else 0), f"{line}\n{done.output}"
    if shown.strip():
        printed = re.sub(r"Compiling for .*\n", "", done.output)
        assert doctest.OutputChecker().check_output(shown, printed, FLAGS), f"{line}\n{printed}"


@on_each_page
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text("utf-8"))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
