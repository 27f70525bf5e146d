"""Text is not ignored, totals are checked by arithmetic, and ordinary tables raise no alarm."""

from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from said import about, facts, topics

from stockstan.errors import InputError
from stockstan.inputs.load import read_stock, with_overrides

HERE = Path(__file__).parent
SEABREAM = HERE.parents[1] / "examples" / "red_seabream"
CLEAN = {"catch_at_age": "catch_at_age.csv", "biology": "biology.csv", "indices": "index.csv"}
KINDS = {"caa": "catch_at_age", "bio": "biology", "index": "indices"}
UNITS = {"catch": "t", "weight": "kg", "numbers": "thousand"}


def read(kind, file, **options):
    entry = {"file": str(HERE / file), **options}
    return read_stock({"model": "vpa", "units": UNITS, "data": {kind: entry}})


def same_as_clean(stock, kind):
    clean = read(kind, SEABREAM / CLEAN[kind]).tables[kind]
    pd.testing.assert_frame_equal(stock.tables[kind], clean)


@pytest.fixture
def typed(tmp_path):
    def read_text(kind, text, **options):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return read(kind, tmp_path / "table.csv", **options)

    return read_text


@pytest.fixture
def sheet(tmp_path):
    def save(rows, *merged, **filled):
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
        for area in merged:
            book.active.merge_cells(area)
        for address, value in filled.items():
            book.active[address] = value
        book.save(tmp_path / "table.xlsx")
        return tmp_path / "table.xlsx"

    return save


@pytest.mark.parametrize("file", sorted((HERE / "false_alarms").iterdir()), ids=lambda f: f.stem)
def test_an_ordinary_table_is_read_as_the_clean_one(file):
    kind = KINDS[file.name.split("_")[0]]
    stock = read(kind, file)
    assert stock.warnings == ()
    same_as_clean(stock, kind)


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("meaning_in_heading/index_log.csv", "log CPUE"),
        ("meaning_in_heading/caa_percent.csv", "Age composition of the catch (%)"),
        ("meaning_in_heading/caa_cumulative.csv", "Catch at age - cumulative over ages"),
        ("meaning_in_heading/bio_survival.csv", "M (as annual survival)"),
        ("part_year_label/caa_half_year.csv", "2024 (Jan-Jun)"),
        ("part_year_label/caa_half_year_ja.csv", "2024年(1-6月)"),
    ],
)
def test_text_that_changes_the_meaning_is_quoted(file, text):
    kind = KINDS[Path(file).name.split("_")[0]]
    assert facts(about(read(kind, file).warnings, "unread_text"))["texts"] == [text]
    assert facts(about(read(kind, file, accept="text").notes, "unread_text"))["texts"] == [text]


TABLES = {
    "catch": "year,catch,note\n2022,50,\n2023,60,\n2024{label},55,{remark}\n",
    "indices": "year,net,note\n2022,5,\n2023,7,\n2024{label},6,{remark}\n",
    "biology": "age,weight,M,note\n1,0.1,0.2,\n2,0.3,0.2,\n3+{label},0.6,0.2,{remark}\n",
}


def decorated(kind, place, text):
    table = TABLES[kind].format_map({"label": "", "remark": "", place: text})
    around = {"title": f'"{text}"\n{table}', "foot": f'{table}"{text}"\n'}
    return around.get(place, table.replace("2024,", "2024*,") + text if place == "star" else table)


@pytest.mark.parametrize(
    ("kind", "place", "text"),
    [
        *(("catch", "label", text) for text in (" (Spring)", " (H1)", "（上期）", " (to 30 Sept)")),
        *(("catch", "remark", text) for text in ("trawlers late", "Incomplete", "沖底を待つ")),
        *(("catch", "star", text) for text in ("* north coast", "* January to August")),
        ("catch", "title", "Landings of females"),
        ("catch", "title", "Catch, trawl fleet only"),
        ("catch", "title", "漁獲量の割合"),
        ("catch", "foot", "Note: the trawlers have not yet reported for 2024"),
        ("catch", "foot", "As of 30 June 2024"),
        ("catch", "foot", "注：2024年は6月末までの値"),
        ("catch", "foot", "注：2024年は1～9月の集計"),
        ("indices", "title", "CPUE（対数値）"),
        ("indices", "title", "Anomalies of the survey index"),
        ("indices", "foot", "Note: 2024 covers April-June"),
        ("indices", "label", " (new vessel)"),
        ("biology", "label", " (gutted)"),
        ("catch", "label", " (from April)"),
        ("catch", "title", "Catch by year - cumulative"),
        ("catch", "title", "Fangst i tonn - kun hunnfisk"),
        ("biology", "title", "Pescado eviscerado: multiplicar por 1.18"),
    ],
)
def test_other_such_text_warns(typed, kind, place, text):
    assert "unread_text" in topics(typed(kind, decorated(kind, place, text)).warnings)


@pytest.mark.parametrize(
    ("kind", "place", "text"),
    [
        *(
            ("catch", "label", text)
            for text in (" (provisional)", "（暫定値）", " (R6)", " (est.)")
        ),
        *(("catch", "remark", text) for text in ("revised March 2025", "速報値", "from Sato")),
        *(("catch", "star", text) for text in ("* Preliminary figures", "* 2024年は暫定値である")),
        ("catch", "star", "* provisional, subject to revision"),
        ("catch", "title", "Table 3. Annual landings of red seabream (Pagrus major), 2022-2024"),
        ("catch", "title", "Catch by fishing year (April-March), males and females"),
        ("catch", "title", "表1. マダイ日本海西部・東シナ海系群の漁獲量（トン）"),
        ("catch", "title", "漁期年（7月～翌年6月）の漁獲量"),
        ("catch", "foot", "Source: Ministry of Agriculture, log books; as of March 2025"),
        ("catch", "foot", "Note: estimated from the length composition of market samples"),
        ("catch", "foot", "注：体長組成から推定した。"),
        ("catch", "foot", "資料：漁業・養殖業生産統計年報（農林水産省）"),
        ("indices", "title", "Relative abundance of females in the April-June survey"),
        ("indices", "title", "Standardised CPUE (delta-lognormal GLM) from logbooks"),
        ("indices", "foot", "Note: standardised by a GLM of log CPUE"),
        ("catch", "title", "Landings to market from the Exclusive Economic Zone"),
        ("biology", "label", " (plus group)"),
        ("biology", "title", "Weight, M and proportion mature at age"),
        ("biology", "title", "年齢別の平均体重と成熟割合"),
    ],
)
def test_ordinary_text_does_not(typed, kind, place, text):
    assert typed(kind, decorated(kind, place, text)).warnings == ()


@pytest.mark.parametrize(
    ("file", "options"),
    [
        ("catch_by_fleet.csv", {"sum_over": "fleet"}),
        ("catch_with_total.csv", {"columns": {"catch": "Total catch"}}),
        ("catch_with_total.csv", {}),
    ],
)
def test_a_fleet_that_lacks_the_last_year_is_named(file, options):
    stock = read("catch", f"fleet_missing_last_year/{file}", **options)
    said = facts(about(stock.warnings, "missing_fleet"))
    assert (said["fleet"], said["periods"]) == ("trawl", ["year 2024"])


@pytest.mark.parametrize("file", ["mean_and_hauls", "mean_cpue_and_hauls", "mean_ja"])
def test_a_mean_that_is_not_of_the_other_columns_is_no_summary(file):
    path = HERE / "mean_column_dropped" / f"{file}.csv"
    with pytest.raises(InputError, match=r"column 2: .* is not the sum or the mean .*`series"):
        read("indices", path)
    stock = read("indices", path, series=pd.read_csv(path).columns[1])
    assert stock.tables["indices"]["value"].iloc[-1] == 6.01


def test_a_mean_beside_remarks_or_its_parts(typed):
    assert typed("indices", "year,Mean CPUE,note\n2001,5,\n2002,7,ok\n").index_names == [
        "Mean CPUE"
    ]
    assert typed("indices", "year,a,b,Mean\n2001,5,7,6\n2002,7,2,4.5\n").index_names == ["a", "b"]


def test_a_summary_row_is_known_by_its_values(typed):
    text = "year,net\n2001,5\n2002,9\n2003,6\n最大,{}\n"
    assert typed("indices", text.format(9)).tables["indices"]["value"].tolist() == [5, 9, 6]
    with pytest.raises(InputError, match="`最大` is not a year"):
        typed("indices", text.format(8))


def test_a_subtotal_is_found_in_any_order(typed):
    with pytest.raises(InputError, match="`North subtotal` is the sum of North trawl, North net"):
        read("catch", "subtotals_counted_twice/catch.csv", sum_over="fleet")
    catches = {f"f{n}": [100 + (n + 3) ** y % 97 for y in range(1, 31)] for n in range(14)}
    table = pd.DataFrame(catches, index=pd.RangeIndex(1991, 2021, name="year"))
    table["West"] = table[["f1", "f5", "f9"]].sum(axis=1)
    with pytest.raises(InputError, match="`West` is the sum of f1, f5, f9"):
        typed("catch", table.to_csv(), columns={"catch": list(table)})


@pytest.mark.parametrize(
    ("text", "places"),
    [
        ("year,1,2,Total\n2001,5,6,11\n2002,70,2,{}\n2003,4,4,8\n", ["year 2002"]),
        ("age,2001,2002,2003\n1,5,70,4\n2,6,2,4\n計,11,{},8\n", ["year 2002"]),
        ("year,1,2\n2001,70,6\n2002,2,4\nTotal,{},10\n", ["line 4, column 2"]),
        (
            "year,age,value\n2001,1,5\n2001,2,6\n2001,Total,11\n2002,1,70\n2002,2,2\n2002,Total,{}\n",
            ["line 7, column 3"],
        ),
    ],
)
def test_a_total_that_is_not_the_sum_of_its_parts_is_named(typed, text, places):
    assert typed("catch_at_age", text.format(72)).warnings == ()
    said = about(typed("catch_at_age", text.format(9)).warnings, "other_total")
    assert facts(said)["places"] == places


def test_merged_cells_hold_for_all_their_rows():
    merged, filled = (
        read("weight_at_age", f"merged_cells/{file}").tables["weight_at_age"]
        for file in ("weights_merged.xlsx", "weights_filled.csv")
    )
    pd.testing.assert_frame_equal(merged, filled)
    same_as_clean(read("catch_at_age", "merged_cells/caa_merged_years.xlsx"), "catch_at_age")
    stock = read("catch", "merged_cells/catch_merged_fleets.xlsx", sum_over="fleet")
    assert (stock.tables["catch"]["catch"].iloc[-1], stock.warnings) == (4818, ())


def test_a_number_merged_over_ages_may_be_their_sum_if_it_is_a_catch(sheet):
    file = sheet([["year", 1, 2, 3], [2001, 0.4, 0.2], [2002, 0.4, 0.3, 0.1]], "C2:D2")
    stock = read("natural_mortality_at_age", file)
    assert (stock.tables["natural_mortality_at_age"].loc[2001, 3], stock.warnings) == (0.2, ())
    said = about(read("catch_at_age", file).warnings, "merged_catch")
    assert facts(said)["places"] == ["row 2, column 4"]


@pytest.mark.parametrize("letter", "HS")
def test_a_first_column_of_years_decides_the_layout(letter):
    plain, named = (
        read("indices", f"index_names_as_era_years/stations{end}.csv").tables["indices"]
        for end in ("", f"_{letter.lower()}")
    )
    assert set(named["index"]) == {f"{letter}{n}" for n in range(1, 21)}
    assert named[["year", "value"]].equals(plain[["year", "value"]])


def test_a_stray_cell_in_the_far_corner_is_refused_or_left_out(sheet):
    file = sheet([["year", "net"], [2001, 5], [2002, 7]], XFD1048576=" ")
    with pytest.raises(InputError, match="as far as XFD1048576, over the limit"):
        read("indices", file)
    assert read("indices", file, range="A1:B3").index_names == ["net"]


@pytest.mark.parametrize("count", [1000, 4000])
def test_too_many_series_are_refused(typed, count):
    header = "year," + ",".join(f"c_{n}" for n in range(count))
    rows = "".join(f"\n{year}{',1' * count}" for year in range(2021, 2025))
    with pytest.raises(InputError, match=f"{count:,} indices are over the limit"):
        typed("indices", header + rows)


def test_the_errors_of_an_index_that_is_left_out_are_left_out():
    folder = HERE / "errors_of_unused_index"
    indices = {"file": str(folder / "index.csv"), "series": ["setnet"]}
    data = {"indices": indices, "index_se": str(folder / "index_se.csv")}
    stock = read_stock({"model": "yddm", "data": data})
    assert set(stock.tables["index_se"]["index"]) == {"setnet"}
    assert facts(about(stock.notes, "unused_errors"))["names"] == ["trawl"]
    both = with_overrides(stock, {"data.indices.series": ["setnet", "trawl"]})
    assert set(both.tables["index_se"]["index"]) == {"setnet", "trawl"}


@pytest.mark.parametrize(
    ("heading", "warns"), [("net (days per tonne)", True), ("net (kg per day)", False)]
)
def test_an_index_of_effort_per_catch_warns(typed, heading, warns):
    stock = typed("indices", f"year,{heading}\n2023,1\n2024,2\n")
    assert ("unread_text" in topics(stock.warnings)) == warns


def test_who_checked_the_last_year_is_harmless(typed):
    stock = typed("indices", "year,net,Remarks\n2023,1,\n2024,2,Checked by Ito\n")
    assert "unread_text" not in topics(stock.warnings)
