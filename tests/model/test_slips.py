"""A slip in a model file gets its line and its cause."""

import pytest

import netsim

MODEL = """\
# Times are in minutes: 1,5 means "one and a half, and it's only a comment.
[nodes.triage]
arrivals = { dist = "exponential", rate = 0.2 }
service = { dist = "empirical", values = [1.5, 2.5] }
servers = 2
routing = { doctor = 0.9 }

[nodes.doctor]
service = { dist = "exponential", mean = 4.0 }
"""

SLIPS = [
    ("0.2", "0,2", 3, "write 0.2 with a decimal point"),
    ("0.9", "0,9", 6, "write 0.9 with a decimal point"),
    ("servers = 2", "servers = 1,000", 5, "thousands with no separator"),
    ("0.2", '"0,2"', 3, "decimal comma; write 0.2, with no quotes"),
    ("1.5, 2.5", "1,5, 2,5", 4, "1,5 seems to have a decimal comma"),
    ("1.5, 2.5", "3, 2,5", 4, "2,5 seems to have a decimal comma"),
    ("1.5, 2.5", "1,5; 2,5", 4, "semicolon"),
    ("0.2", ".2", 3, "as in 0.2"),
    ("4.0", "4.", 9, "as in 4.0"),
    ("servers = 2", "servers = 02", 5, "starts with a zero"),
    ("0.9", "90%", 6, "percentage"),
    ("0.2", "1/5", 3, "1/5 is a calculation"),
    ("4.0", "4.0 min", 9, "leave out min"),
    ("4.0", "−4.0", 9, "typographic dash"),
    ('"empirical"', "empirical", 4, 'quotes, as in "empirical"'),
    ('"empirical"', "“empirical”", 4, "typographic quote"),
    ('"empirical"', '"empirical', 4, "never closed"),
    ('"empirical"', "'empirical", 4, "never closed"),
    ('"empirical",', '"empirical"', 4, "before values, a comma is missing"),
    ("servers = 2", "servers: 2", 5, "joined by ="),
    ("servers = 2", "servers 2", 5, "key = value"),
    ("servers = 2", "servers =", 5, "value is missing"),
    ("servers = 2", "servers = Inf", 5, "write inf for Inf"),
    ("servers = 2", "servers\N{NO-BREAK SPACE}= 2", 5, "no-break space"),
    ("servers = 2", "// two of them", 5, "comment starts with #"),
    ("servers = 2", "servers = 2\nservers = 3", 6, "given before"),
    ("[nodes.doctor]", "[nodes.triage]", 8, "given before"),
    ("0.9 }", "0.9", 6, "{ is not closed"),
    ("4.0 }\n", "4.0", 9, "{ is not closed"),
    ("0.9 }", "0.9, }", 6, "before the closing brace"),
    ("2.5] }", "2.5 }", 4, "[ is not closed"),
    ("2.5] }", "2.5,", 4, "[ is not closed"),
    ("1.5, 2.5", "1.5 2.5", 4, "expected a comma"),
    ("1.5, 2.5", "\n1.5,\n2.5 3.5,\n", 6, "expected a comma"),
    ("[nodes.doctor]", "[nodes.doctor", 8, "[ is not closed"),
    ("[nodes.doctor]", "[nodes.médecin]", 8, '[nodes."médecin"]'),
    ("[nodes.doctor]", "[nodes.x ray]", 8, '[nodes."x ray"]'),
    ("{ doctor", "{ x ray", 6, 'as in "x ray"'),
    ("{ doctor", "{ врач", 6, 'as in "врач"'),
    ("1.5, 2.5", "[" * 5000, 4, "nested"),
    ("servers = 2", "servers = " + "9" * 5000, 5, "too many digits"),
]


def load(tmp_path, text):
    (tmp_path / "model.toml").write_text(text, "utf-8")
    return netsim.load(tmp_path / "model.toml")


@pytest.mark.parametrize(("right", "wrong", "line", "cause"), SLIPS, ids=lambda x: str(x)[:20])
def test_a_slip_gets_its_line_and_cause(tmp_path, right, wrong, line, cause):
    with pytest.raises(netsim.ModelError) as caught:
        load(tmp_path, MODEL.replace(right, wrong))
    assert f"model.toml: line {line}: " in str(caught.value)
    assert cause in str(caught.value)


@pytest.mark.parametrize("values", ["1,5", "1,5,2,5", "1.5,2, 3", "1,2,3, 4,5,6", "\n1,5,\n2,5,\n"])
def test_lists_without_spaces_are_not_taken_for_decimal_commas(tmp_path, values):
    service = load(tmp_path, MODEL.replace("1.5, 2.5", values)).nodes["triage"].service
    assert list(service.values) == [float(value) for value in values.strip("\n,").split(",")]


def test_the_command_gives_one_message(cli, tmp_path):
    (tmp_path / "model.toml").write_text(MODEL.replace("0.2", "0,2"))
    outcome = cli("run", "model.toml")
    assert (outcome.exit_code, outcome.stdout) == (2, "")
    assert "line 3" in outcome.stderr
