from pathlib import Path

import pytest
from click.testing import CliRunner

import scenarios
from scenarios.__main__ import main
from scenarios.support.output import MARKED, TABLE, update_manual

MANUAL = "".join(
    page.read_text("utf-8") for page in (Path(__file__).parents[1] / "docs").rglob("*.md")
)


@pytest.mark.parametrize("name", scenarios.names())
def test_runs_in_its_quick_form(name, tmp_path):
    words = [name, "--quick", "--folder", str(tmp_path)]
    done = CliRunner().invoke(main, words, catch_exceptions=False)
    assert done.exit_code == 0
    assert "| --- |" in done.output or list(tmp_path.glob("*.png"))
    headers = [table.splitlines()[0] for table in TABLE.findall(done.output)]
    for shown in (each for each in MARKED.finditer(MANUAL) if each[2] == name):
        assert shown[0].splitlines()[2] == headers[int(shown[3]) - 1]


def test_a_run_renews_its_own_tables_in_the_manual(tmp_path):
    page = "<!-- scenario {}, table 2 -->\n\n| a |\n| --- |\n| {} |\n\nText.\n"
    (tmp_path / "page.md").write_text(page.format("one", "old") + page.format("other", "old"))
    update_manual(tmp_path, "one", "First\n\n| z |\n\nSecond\n\n| a |\n| --- |\n| new |\n")
    assert (tmp_path / "page.md").read_text() == page.format("one", "new") + page.format(
        "other", "old"
    )
    assert {each[2] for each in MARKED.finditer(MANUAL)} <= set(scenarios.names())


def test_all_are_listed():
    listing = CliRunner().invoke(main).output.splitlines()
    assert [line.split()[0] for line in listing] == scenarios.names()
