"""What a reader warns of, what it must not, and how the config answers."""

import pytest
from said import about, facts, found

from stockstan.errors import InputError
from stockstan.inputs.sheet.units import stated_units

CATCH = "year,catch\n2001,5\n2002,6\n"
CN = "title\n1 2\n2001 2002\n1 2\n1\n"
SKIPPED = [
    (
        "catch",
        "year,catch,imports\n2001,5,2.5\n2002,6,3\n",
        "unused_numbers",
        {"names": ["imports"]},
    ),
    ("catch", f"{CATCH}#2003,7\n", "skipped_numbers", {"rows": ["line 4 (#2003 7)"]}),
    (
        "catch",
        f"{CATCH}prov. 2003,about 7\n",
        "skipped_numbers",
        {"rows": ["line 4 (prov. 2003 about 7)"]},
    ),
    ("catch", f"raised by,1.2\n{CATCH}", "skipped_numbers", {"rows": ["line 1 (raised by 1.2)"]}),
    ("catch", "year,catch,\n2001,5,(3)\n", "unheaded_numbers", {"columns": ["column 3"]}),
    (
        "indices",
        "year,net\n2001,5\nNew vessel\n2002,6\n",
        "text_between_rows",
        {"rows": ["line 3 (New vessel)"]},
    ),
    ("catch_at_age", f"{CN}5 6 7\n5 6 7\n", "long_rows", {"count": 2, "years": [2001, 2002]}),
    ("catch_at_age", f"{CN}5 6\n5 6\n5 6\n", "extra_lines", {"line": 8, "text": "5 6"}),
]
UNITS = [
    ("catch_at_age", f"Catch (millions) {CN}5 6\n5 6\n", "other_unit", {"stated": "million"}),
    (
        "catch",
        f"{CATCH}Note: all values are in thousands of tonnes\n",
        "other_unit",
        {"stated": "kt"},
    ),
    ("catch", "year,catch,unit\n2001,5,t\n2002,6,kg\n", "other_unit", {"stated": "kg"}),
    ("catch", "year,catch (boxes)\n2001,5\n", "unknown_unit", {"cell": "catch (boxes)"}),
    ("catch", f"水揚げの推移（千箱）\n{CATCH}", "unknown_unit", {"cell": "水揚げの推移（千箱）"}),
    (
        "catch",
        "year,catch (千尾)\n2001,5\n",
        "other_unit",
        {"stated": "thousand", "key": "catch", "unit": "t"},
    ),
    ("biology", "age,M (per month)\n1,0.02\n", "mortality_unit", {"cell": "M (per month)"}),
]


@pytest.mark.parametrize(
    ("key", "kind", "text", "topic", "fields"),
    [*(("skipped", *case) for case in SKIPPED), *(("unit", *case) for case in UNITS)],
)
def test_a_warning_is_a_note_once_it_is_accepted(read, key, kind, text, topic, fields):
    [warning] = read(kind, text).warnings
    assert warning.topic == topic
    assert facts(warning).items() >= fields.items()
    assert warning["parts"][-1].fields == {"key": key}
    assert read(kind, text, accept="hidden").warnings
    accepted = read(kind, text, accept=key)
    assert not accepted.warnings
    assert facts(about(accepted.notes, topic)) == facts(warning)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("catch", f"Table 2. Catch (Pacific stock)\nYear,2024\n{CATCH}Source: FRA, 2024\n"),
        ("catch", f"漁獲量の推移（千葉県）\n{CATCH}注1) 30 t の投棄を含む\n"),
        ("catch", "No.,year,catch,note\n1,2001,5,*1\n2,2002,6,\n3,2003,7,\n4,2004,9,revised\n"),
        ("catch", "year,catch\n2001,11.160\n2002,8.759\n"),
        ("catch_at_age", "漁獲尾数（千尾）\nyear,1,2+ (plus group),Total (t)\n2001,5,6,2.5\n"),
        ("biology", "age,weight,weight_sd,M\n,kg,g,1/yr\n1,0.5,20,0.2\n"),
        ("indices", "index,year,value\nnet,2001,5\ntrawl,2001,6\n"),
    ],
)
def test_what_is_plain_has_no_warning(read, kind, text):
    assert read(kind, text).warnings == ()


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("年齢別漁獲尾数（百万尾）", 1e6),
        ("表1 千トン", 1e6),
        ("10万尾", 1e5),
        ("Numbers ('000s)", 1e3),
        ("N (×10⁶)", 1e6),
        ("in tens of thousands", 1e4),
        ("千㌧", 1e6),
        ("weight (g/fish)", 1e-3),
        *((text, None) for text in ("漁獲尾数", "プランクトン", "e.g. 五十嵐", "TAC 5000 tonnes")),
    ],
)
def test_the_size_of_a_stated_unit_in_kilograms_or_fish(text, size):
    assert [stated.sizes[0] for stated in stated_units(text)] == [size] * bool(size)


def test_a_title_just_above_the_range_is_compared(read):
    [warning] = read("catch", f"単位：千トン\n{CATCH}", range="A2:B4").warnings
    assert (warning.topic, warning["stated"]) == ("other_unit", "kt")


def test_years_of_two_eras_are_not_an_index(read):
    rows = zip(range(2016, 2022), (28, 29, 30, 1, 2, 3), (5, 9, 4, 7, 7, 2), strict=True)
    text = "year,x,net\n" + "".join("{},{},{}\n".format(*row) for row in rows)
    assert read("indices", text).index_names == ["net"]
    assert read("indices", text, series=["x", "net"]).index_names == ["net", "x"]


def test_the_south_east_is_not_a_standard_error(read):
    stock = read("indices", "year,NW,SE\n2001,5,6\n")
    assert stock.index_names == ["NW", "SE"]
    assert found(stock.warnings, "names") == [("unnamed_index", ["NW", "SE"])]


def test_series_picks_from_a_long_table(read):
    text = "index,year,value\nnet,2001,5\ntrawl,2001,6\n"
    assert read("indices", text, series="Trawl").tables["indices"]["value"].tolist() == [6]
    with pytest.raises(InputError, match=r"`series` names `trawler`.*Did you mean `trawl`"):
        read("indices", text, series="trawler")
    with pytest.raises(InputError, match="`series` lists indices"):
        read("catch", CATCH, series="catch")


@pytest.mark.parametrize(
    ("kind", "text", "remedy"),
    [
        ("catch_at_age", "year,gear,1,2\n2001,net,5,6\n2001,trawl,7,8\n", "add up two fleets"),
        ("catch", f"{CATCH}2002,9\n", "for two fleets.*`sum_over"),
        ("catch", f"{CATCH}2002,6\n", "Remove the duplicate"),
        ("indices", "year,gear,cpue\n2001,net,5\n2001,trawl,6\n", "in a column `index`"),
    ],
)
def test_only_a_true_duplicate_is_told_to_go(read, kind, text, remedy):
    with pytest.raises(InputError, match=f"appears twice.*{remedy}"):
        read(kind, text)
