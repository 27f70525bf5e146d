"""Properties of the one reader, over seeded random tables and ways of saving them."""

import csv
import io
import unicodedata

import numpy as np
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock
from stockstan.inputs.tables import KINDS

# Each example writes over the file of the one before.
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
amounts = st.none() | st.integers(1990, 2010) | st.integers(0, 10**9).map(lambda n: n / 1000)
FULL_WIDTH = str.maketrans("0123456789", "０１２３４５６７８９")


@st.composite
def tables(draw):
    years, ages = draw(st.integers(2, 5)), draw(st.integers(2, 4))
    rows = draw(
        st.lists(st.lists(amounts, min_size=ages, max_size=ages), min_size=years, max_size=years)
    )
    rows[0][0] = 0.5  # shows which the decimal mark is
    return np.array(rows, dtype=float)


@st.composite
def saved(draw, values):
    """The bytes of a table of years from 2001 by ages from 1."""
    delimiter, japanese = draw(st.sampled_from(",;\t")), draw(st.booleans())
    marks = str.maketrans(",.", ".,") if delimiter != "," and draw(st.booleans()) else {}
    form, missing = draw(st.sampled_from(["{}", "{:,}"])), draw(st.sampled_from(["", "NA", "-"]))
    ages = [f"{age}歳" if japanese else str(age) for age in range(1, values.shape[1] + 1)]
    ages[-1] += "以上" if japanese else "+"
    rows = [[draw(st.sampled_from(["年" if japanese else "YEAR", ""])), *ages]]
    for year, row in enumerate(values.tolist(), 2001):
        rows.append(
            [str(year), *(missing if v != v else form.format(v).translate(marks) for v in row)]
        )
    if draw(st.booleans()):
        total = "合計" if japanese else "Total"
        rows = [[*rows[0], total], *([*row, "9"] for row in rows[1:]), [total, *"9" * len(rows[0])]]
    if draw(st.booleans()):
        rows = [list(column) for column in zip(*rows, strict=True)]
    rows[1:] = draw(st.permutations(rows[1:]))
    if draw(st.booleans()):
        rows = [["Table 2, catch at age"], [], *rows, [], ["Source: a survey, 2024"]]
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows(rows)
    text = out.getvalue().translate(FULL_WIDTH if japanese and draw(st.booleans()) else {})
    encodings = ["utf-8", "utf-8-sig", "utf-16", "cp932" if japanese else "cp1252"]
    return text.encode(draw(st.sampled_from(encodings)))


@seeded
@given(st.data(), tables())
def test_however_a_table_is_saved_it_reads_the_same(read, data, values):
    table = read("catch_at_age", data.draw(saved(values))).tables["catch_at_age"]
    assert np.array_equal(table, values, equal_nan=True)
    assert (table.index[0], table.columns[0]) == (2001, 1)


WORDS = ["year", "month", "date", "age", "index", "value", "catch", "weight", "total", "a", ""]
WORDS += ["2001", "2002", "2003", "1", "2", "3+", "-1", "1,5", "NA", "2001-04", '"', "50%"]
LINES = st.lists(st.sampled_from(WORDS), max_size=5).map(",".join)


@seeded
@given(st.sampled_from(sorted(KINDS)), st.lists(LINES, max_size=5).map("\n".join) | st.binary())
def test_any_file_is_read_or_refused_but_never_crashes(read, kind, content):
    try:
        stock = read(kind, content)
    except InputError as error:
        assert "table.csv" in str(error)
    else:
        assert len(stock.tables[kind]) > 0


def test_a_japanese_name_from_a_mac_can_be_named(tmp_path):
    apart = tmp_path / unicodedata.normalize("NFD", "データ/まだい.csv")
    apart.parent.mkdir()
    apart.write_text("year,catch\n2001,5\n2002,7\n", encoding="utf-8")
    config = tmp_path / "config.yaml"
    config.write_text("model: yddm\ndata: {catch: データ/まだい.csv}", encoding="utf-8")
    assert read_stock(config).tables["catch"]["catch"].tolist() == [5, 7]
