import csv
import io
from html.parser import HTMLParser

import numpy as np
import pandas
import pytest
from rich.cells import cell_len

from netsim import Estimate, Result
from netsim.report.spreadsheet import as_csv
from netsim.report.table import render

NAMES = ["[red]", "<b>", "=1+1", "$x$", ":smile:", "a  b", "R&amp;D", "診療", "Регистратура"]


def result_with(names, **fields):
    return Result(estimates={f"{name}.wait": Estimate(2.0, 1.0, 3.0) for name in names}, **fields)


def read(text, **dialect):
    return list(csv.reader(io.StringIO(text, newline=""), **dialect))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)


def test_names_appear_as_typed_in_text():
    rows = str(result_with(NAMES)).splitlines()[5:]
    assert [row.partition(".wait")[0] for row in rows] == NAMES
    assert len(set(map(cell_len, rows))) == 1


def test_control_characters_cannot_break_a_line_or_steer_the_terminal():
    assert render(["name"], [["a\nb\x1b[31m"]]).splitlines()[2:] == ["a\\nb\\x1b[31m"]


def test_names_appear_as_typed_in_a_notebook():
    page = Page(result_with(NAMES, warnings=("no interval for <i>",))._repr_html_())
    assert {f"{name}.wait" for name in NAMES} <= set(page.texts)
    assert "warning: no interval for <i>" in page.texts
    assert not {"b", "i"} & {tag for tag, _ in page.tags}
    assert {"tex2jax_ignore", "mathjax_ignore"} <= set(page.tags[0][1]["class"].split())


def test_a_notebook_gets_part_of_a_huge_result_and_print_gets_all():
    result = result_with(range(8000), targets=("7999.wait",))
    for shown in (repr(result), result._repr_html_()):
        assert len(shown) < 100_000
        assert "7999.wait" in shown
        assert "7,499 more metrics" in shown
    assert str(result).count(".wait") == 8000


@pytest.mark.parametrize(
    "text",
    [
        *("=1+1", "+A1", "-2+3", "@SUM(A1)", " =1+1", "\t=1", "\r=1", "＝1+1", "'quoted"),
        *("007", "1e5", "1-2", "3/4", "50%", "$5", "12:30", "Mar 1", "1-Sept", "TRUE", "#N/A"),
    ],
)
def test_text_that_a_spreadsheet_would_convert_is_guarded(text):
    assert read(as_csv([text], [[text]])) == [[f"'{text}"]] * 2


@pytest.mark.parametrize("text", ["[red]", "<b>", "$x$", "1.wait", "market 1", 'a,"b"\nc', "may"])
def test_other_text_is_left_alone(text):
    assert read(as_csv(["name"], [[text]]))[1] == [text]


def test_a_formula_after_a_semicolon_does_not_get_a_cell_of_its_own():
    assert read(as_csv(["name"], [["a;=1+1"]]), delimiter=";")[1] == ["a;=1+1"]


def test_numbers_stay_numbers():
    row = [-1.5, np.float64(0.1) + 0.2, np.int64(-3), 1e-300, None, np.nan]
    assert as_csv("abcdef", [row]).splitlines()[1] == "-1.5,0.30000000000000004,-3,1e-300,,"


def test_the_csv_file_and_the_frame_agree(tmp_path):
    result = Result(
        estimates={"診療.wait": Estimate(1 / 3, 0.1, 0.7), "loss": Estimate(0.0)},
        exact={"診療.wait": 0.3},
    )
    result.to_csv(file := tmp_path / "a.csv")
    frame = result.to_frame()
    assert file.read_bytes() == result.to_csv().encode("utf-8-sig")
    pandas.testing.assert_frame_equal(pandas.read_csv(file, index_col="metric"), frame)
    assert frame.loc["診療.wait"].tolist() == [1 / 3, 0.1, 0.7, 0.3]
    assert frame.loc["loss"].isna().tolist() == [False, True, True, True]
