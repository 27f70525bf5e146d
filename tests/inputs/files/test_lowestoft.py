import contextlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from said import about, facts

from stockstan.errors import InputError
from stockstan.inputs.files.lowestoft import parse_surveys, parse_table
from stockstan.inputs.load import read_stock
from stockstan.inputs.tables.indices import index_table

seeded = settings(derandomize=True, database=None, deadline=None)

HEAD = "Title, with a comma\n1 2\n2001 2002\n1 3\n"
SURVEYS = """Surveys
102
North trawl\t\t
2001 2003
1 1 0.5 0.75
1 2
2 10 2e1 99\t# a surplus column
0 5 5
1 -1 NA
Eggs
2002 2002
1 1 0 0
-1 -1
1 7.5
"""


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("1\n1 2 3 99\n4\t5\t6e0\t\t# note\n", [[1, 2, 3], [4, 5, 6]]),
        ("1,,\n1, 2, 3\n\n4,5,0.6D1,\n", [[1, 2, 3], [4, 5, 6]]),
        ("2\n1 2 3 99\n", [[1, 2, 3], [1, 2, 3]]),
        ("3  one number\n0.2\n", [[0.2] * 3] * 2),
        ("5\n7\n8 99\n", [[7] * 3, [8] * 3]),
    ],
)
def test_every_layout(body, expected):
    table = parse_table(HEAD + body, "cn.dat", [])
    assert table.to_numpy().tolist() == expected
    assert (list(table.index), list(table.columns)) == ([2001, 2002], [1, 2, 3])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "4\n1\n", "line 5: the layout code is 4"),
        (HEAD + "1\n1 2 3\n", "line 6: the file ends here, before the row of 2002"),
        (HEAD + "1\n1 2\n4 5 6\n", "line 6: the row of 2001 needs 3 numbers"),
        (HEAD + "2\n0,5 0,7 0,9\n", "line 6: `0,5` .* is not a number"),
        (HEAD + "3\n0,2\n", "line 6: `0,2` .* is not a number"),
        ("t\n1 2\n1 999999999\n1 3\n3\n1\n", "line 3: .* not a range of years"),
        ("t\n1 2\n2001 2002\n1 1e9\n3\n1\n", "line 4: .* not a range of ages"),
    ],
)
def test_faults_name_their_line(text, message):
    with pytest.raises(InputError, match=f"cn.dat: {message}"):
        parse_table(text, "cn.dat", [])


def test_rows_past_the_last_year_are_named():
    notes = []
    assert len(parse_table(HEAD + "5\n7\n8\n9\n", "cn.dat", notes)) == 2
    assert (notes[0].topic, notes[0]["line"], notes[0]["text"]) == ("extra_lines", 8, "9")


def test_fleets_are_divided_by_effort_and_keep_their_timing(project):
    config = "model: sam\ndata: {lowestoft: .}\nindices: {Eggs: {measures: ssb}}\n"
    stock = read_stock(project(config, CN_DAT=HEAD + "2\n1 2 3\n", survey_dat=SURVEYS))
    assert stock.tables["indices"].fillna(0).to_numpy().tolist() == [
        ["Eggs", 2002, 0, 0, 7.5],
        ["North trawl", 2001, 0, 1, 5],
        ["North trawl", 2001, 0, 2, 10],
        ["North trawl", 2003, 0, 1, -1],
    ]
    assert stock.index("North trawl").time_of_year == 0.625
    assert stock.index("Eggs").measures == "ssb"
    said = facts(about(stock.notes, "no_effort"))
    assert (said["name"], said["years"]) == ("North trawl", [2002])
    assert parse_surveys(SURVEYS, "s", []).settings["Eggs"]["measures"] == "biomass"


def test_a_fleet_with_too_many_rows_is_refused():
    with pytest.raises(InputError, match="line 9: found numbers where a fleet's name should be"):
        parse_surveys(SURVEYS.replace("2001 2003", "2001 2002"), "survey.dat", [])


def test_values_are_checked_like_any_table(project):
    path = project("model: sam\ndata: {lowestoft: .}", cn_dat=HEAD + "3\n1", mo_dat=HEAD + "3\n50")
    with pytest.raises(InputError, match=r"mo\.dat: year 2001.*`50` is above 1"):
        read_stock(path)


def test_north_sea_cod(external):
    folder = external / "north_sea_cod"
    stock = read_stock(folder / "sam.yaml")
    for kind, name in {"catch_at_age": "cn.dat", "maturity_at_age": "mo.dat"}.items():
        assert np.array_equal(stock.tables[kind], np.loadtxt(folder / name, skiprows=5))
    assert len(stock.tables["indices"]) == 33 * 5 + 23 * 4
    assert [stock.index(name).time_of_year for name in stock.index_names] == [0.125, 0.625]


@seeded
@given(
    st.integers(1, 4).flatmap(
        lambda n: st.lists(st.lists(st.floats(0, 1e12), min_size=n, max_size=n), min_size=1)
    ),
    st.sampled_from([" ", "\t", "   ", ", "]),
    st.sampled_from(["", "\t\t", " # remark", " 99"]),
    st.sampled_from(["{!r}", "{:.17E}"]),
)
def test_any_table_reads_back(rows, gap, tail, form):
    lines = ["title", "1 2", f"1950 {1949 + len(rows)}", f"0 {len(rows[0]) - 1}", "1"]
    lines += [gap.join(map(form.format, row)) + tail for row in rows]
    assert parse_table("\n".join(lines), "f", []).to_numpy().tolist() == rows


@seeded
@given(st.integers(0, 120), st.integers(0, 9), st.text("0123456789 .,-e#\nNA", max_size=6))
def test_a_damaged_file_is_read_or_refused_but_never_crashes(start, length, noise):
    text = SURVEYS[:start] + noise + SURVEYS[start + length :]
    with contextlib.suppress(InputError):
        assert np.isfinite(index_table(parse_surveys(text, "f", []).observations)["value"]).all()
