"""What is wrong with a log is named, with its row."""

import pandas as pd
import pytest

import netsim

HEADER = "customer,node,arrival,start,end\n"
LOG = f"Title\n{HEADER}1,a,0,0,2\n\n2,a,1,2,3\n"
SEMICOLONS = HEADER.replace(",", ";")
DAY = "2024-01-01"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LOG + "3,a,4,6,5", r"log\.csv: row 6 ends before it starts \(start 6, end 5\)"),
        (LOG + "3,a,4,3,5", "row 6 starts before it arrives"),
        (LOG + "3,a,4,,3", "row 6 ends before it arrives"),
        (LOG + "3,a,,4,5", "row 6: arrival is empty"),
        (LOG + "3, ,4,4,5", "row 6: node is empty"),
        (LOG + ",a,4,4,5", "row 6: customer is empty"),
        (LOG + "3,a,4,soon,5", "row 6: start is 'soon', which is not a number"),
        (LOG + "3,a,4,4,inf", "row 6: end is 'inf'"),
        (LOG + "3,a,4,4,1_0", "row 6: end is '1_0'"),
        (LOG + "3,a,4,5,4,5,6,5", "row 6 has 8; .* decimal commas"),
        (LOG + "3,a,4", "5 cells and row 6 has 3"),
        (LOG + '3,"a,4,4,5\n4,a,5,5,6\n', "row 6 opens a quote"),
        (LOG + '3,"a,4,4,5\n4,a,5,5,6\n5,a",6,6,7', "row 6 opens a quote"),
        (LOG + "2,a,1,2,3", "row 6 repeats row 5"),
        (SEMICOLONS + "1;a;0,5;1;2,5\n2;a;3.5;4;5", "row 3: arrival is '3.5'.* decimal mark ','"),
        (SEMICOLONS + "1;a;900;950;1.050", "row 2: end is '1.050', which is ambiguous"),
        (HEADER + '1,a,900,950,"1,050"', "row 2: end is '1,050', which is ambiguous"),
        (HEADER + f"1,a,{DAY} 8:00,{DAY} 8:00,2024-02-30 8:00", "row 2: end .* not a date"),
        (HEADER + f"1,a,{DAY} 08:00,{DAY} 08:00,{DAY} 09:00Z", "row 2: end .* time zone"),
        (HEADER + f"1,a,{DAY} 08:00,{DAY} 08:00,09:00", "row 2: end .* date"),
        (HEADER + "1,a,13:50,13:55,12:05", "row 2 ends before it starts"),
        (HEADER + "1,a,0,0,0", "no time passes"),
        (HEADER, "no visits"),
        ("\n", "it is empty"),
        (LOG.replace("start", "b"), r"for start .* among .*'b'.*\nTry: .* --columns start=b"),
        ("Title\na;b;c;d;e\n1;2;3;4;5", "for arrival, start .*, end .* among 'a', 'b'"),
        (HEADER.replace("end", "end,End") + "1,a,0,0,1,2", "two columns are called 'end'"),
    ],
)
def test_a_mistake_in_a_file(analyze_file, text, message):
    with pytest.raises(netsim.ModelError, match=message):
        analyze_file(text)


@pytest.mark.parametrize(("decimal", "sojourn"), [(".", 1.15), (",", 1150)])
def test_decimal_settles_an_ambiguous_number(analyze_file, decimal, sojourn):
    result = analyze_file(SEMICOLONS + "1;a;0;1;1.150", decimal=decimal)
    assert result["sojourn"].value == sojourn


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"servers": {"b": 1}}, "servers: unknown node 'b'"),
        ({"servers": {"a": 0}}, "node 'a': servers must be a whole number"),
        ({"servers": [1]}, "servers must map nodes to counts"),
        ({"columns": {"custmer": "x"}}, "did you mean 'customer'"),
        ({"columns": ["x"]}, "columns must map"),
        ({"columns": {"arrival": None}}, "cannot do without arrival"),
        ({"columns": {"end": "start"}}, "both start and end"),
        ({"unit": "minutes"}, "unit is for timestamps"),
        ({"unit": "minute"}, "did you mean 'minutes'"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"decimal": ";"}, "decimal must be"),
        ({"seed": 1}, "seed does not apply to a log"),
        ({"workers": 2}, "workers does not apply to a log"),
        ({"target": "b.wait"}, "unknown target"),
    ],
)
def test_a_mistake_in_a_keyword(analyze_file, keywords, message):
    with pytest.raises(netsim.ModelError, match=message):
        analyze_file(LOG, **keywords)


@pytest.mark.parametrize(
    ("visits", "message"),
    [
        (None, "must be a path, a DataFrame or a list"),
        ([], "no visits"),
        (pd.DataFrame(), "no visits"),
        ([1, 2], "row 0 is 1; a visit is"),
        ([(1, "a", 0, 0)], "row 0 is"),
        ([(1, "a", 0, 0, 1), (2, "a", 1)], "row 1 is .* not like row 0"),
        ([(1, "a", 0, 0, 1), None], "row 1 is None"),
        ([(1, "a", 0, 0, 1), (2, "a", 1, 1, [2])], "row 1: end is"),
        ([(1, "a", 0, 0, 1), (2, "a", 1, 1, 10**400)], "row 1: end is"),
        ([(1, "a", 0, 0, pd.Timestamp(DAY))], "row 0: end is .* not a number"),
        ([(1, "a", *[pd.Timestamp(DAY)] * 2, pd.Timestamp(DAY, tz="UTC"))], "end .* time zone"),
        ([(1, "a", None, None, None)], "row 0: arrival is empty"),
        ([{"customer": 1}, 5], "row 1 is 5"),
        ({"customer": [1], "node": []}, "columns of one length"),
    ],
)
def test_a_mistake_in_records(visits, message):
    with pytest.raises(netsim.ModelError, match=message):
        netsim.analyze(visits)


def test_two_spellings_of_a_node_get_a_warning(analyze_file):
    assert "nodes 'a', 'A.' are kept apart" in analyze_file(LOG + "3,A.,4,4,5").warnings[0]
