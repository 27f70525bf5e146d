"""Ordinary office files that can be misread. Each folder is laid over the clean red seabream."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from said import about, found

import stockstan
from stockstan.errors import InputError
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.models.peel import until
from stockstan.storage.stocks import decode_stock, encode_stock

FILES = Path(__file__).parent / "office_files"
SETNET = pd.read_csv(FILES / "clean" / "index.csv")["setnet"].tolist()


@pytest.fixture
def case(tmp_path):
    def read(folder, config="config.yaml", more=None, **data):
        for source in ("clean", folder):
            shutil.copytree(FILES / source, tmp_path, dirs_exist_ok=True)
        overrides = {f"data.{kind}": entry for kind, entry in data.items()} | (more or {})
        return read_stock(tmp_path / config, overrides=overrides)

    return read


@pytest.mark.parametrize(
    ("file", "left_out"),
    [
        ("row_number.csv", "No."),
        ("era_year.csv", "和暦"),
        ("std_error.csv", "Std. Error"),
        ("ci.csv", "lower 95% CI, upper 95% CI"),
        ("hidden_col.xlsx", "old"),
    ],
)
def test_a_column_that_is_no_index_is_not_fitted(case, file, left_out):
    stock = case("index_extra_columns", indices=file)
    assert stock.tables["indices"]["value"].tolist() == SETNET
    assert found(stock.notes[:1], "names") == [("unused_columns", left_out.split(", "))]
    assert not stock.warnings


def test_an_index_is_named_in_euc_jp(case):
    stock = case("euc_jp", more={"indices": None})
    assert (stock.index_names, stock.tables["indices"]["value"].tolist()) == (["まき網"], SETNET)
    assert found(stock.notes, "name") == [("encoding", "euc_jp")]


def test_a_provisional_year_is_read(case):
    stock = case("provisional_row_dropped", indices="index_star.csv")
    assert stock.tables["indices"]["value"].tolist() == SETNET


CAA, UNIT = "catch_at_age", "stated_unit_ignored"
KT = {"file": "catch_kt.csv", "columns": {"catch": "catch (kt)"}}
WT = {"file": "bio_wt.csv", "columns": {"weight": "Wt (g)"}}
REFUSED = [
    ("provisional_row_dropped", {CAA: "caa_brackets.csv"}, r"line 40, .*`\(3005\)` is not a num"),
    ("lowestoft_year_column", {}, "cn.dat: line 44: each row starts with its year"),
    ("point_thousands", {CAA: "caa_points.csv"}, "line 2, column 2: `4.290` is ambiguous"),
    ("point_thousands", {CAA: "caa_text_cells.xlsx"}, "row 2, column 2: `4.290` is ambiguous"),
    ("stacked_sheet", {}, r"row 9: `体重（kg）` starts a second table.*`range`"),
    ("stacked_tables", {"indices": "two_surveys.xlsx"}, "row 13: `Survey B.* a second table"),
    (UNIT, {CAA: "caa_million.csv"}, "unit million, but `units.numbers` is thousand"),
    (UNIT, {CAA: "caa_man.csv"}, "unit 万尾, but `units.numbers` is thousand"),
    (UNIT, {"biology": "bio_g_row.csv"}, "unit g, but `units.weight` is kg"),
    (UNIT, {"biology": WT}, "unit g, but `units.weight` is kg"),
    (UNIT, {"config": "yddm.yaml"}, "unit kt, but `units.catch` is t"),
    (UNIT, {"config": "yddm.yaml", "catch": "catch_man_ton.csv"}, "unit 万トン, but"),
    (UNIT, {"config": "yddm.yaml", "catch": KT}, "unit kt, but `units.catch` is t"),
    ("thousands_comma_into_note", {}, "line 2: `11,166` seems to be one number"),
    ("two_digit_index_years", {}, r"none of its years \(7-24\) is within the catch years"),
    ("uncalculated_formula", {"biology": "bio.xlsx"}, "cell D4: the formula was never calculated"),
]


@pytest.mark.parametrize(("folder", "data", "message"), REFUSED)
def test_what_cannot_be_right_is_refused(case, folder, data, message):
    with pytest.raises(InputError, match=message):
        case(folder, **data)


def test_the_remedies_give_the_right_values(case):
    clean = case("clean").tables[CAA]
    for file in ("caa_points.csv", "caa_text_cells.xlsx"):
        stock = case("point_thousands", catch_at_age={"file": file, "decimal": ","})
        assert stock.tables[CAA].equals(clean)
    first = case("stacked_tables", indices={"file": "two_surveys.xlsx", "range": "A1:B11"})
    assert first.tables["indices"]["value"].tolist() == SETNET[:9]
    upper = case("stacked_sheet", more={"data.catch_at_age.range": "A1:Q7"})
    assert upper.tables[CAA].loc[2008].tolist() == [160.4, 241.2, 95, 24.6, 16.4]
    in_kt = case(UNIT, "yddm.yaml", more={"units.catch": "kt"})
    assert in_kt.tables["catch"]["catch"][0] == 11.166
    assert not (stock.warnings or first.warnings or upper.warnings or in_kt.warnings)


def test_a_weight_under_another_heading_is_not_passed_over(case):
    with pytest.raises(InputError, match=r"`Wt \(g\)` gives the unit g"):
        case(UNIT, biology="bio_wt.csv")


def test_numbered_columns_may_be_months(case):
    [warning] = case("index_months_as_numbers").warnings
    assert warning.topic == "unnamed_index"
    assert "If they are months, head them Jan" in str(warning["parts"][1])


def test_an_index_that_the_config_does_not_name(case):
    assert found(case("unlisted_index").warnings, "names") == [("unnamed_index", ["old_cpue"])]
    both = case("unlisted_index", more={"indices.old_cpue": {}})
    assert (both.index_names, both.warnings) == (["eggs", "old_cpue"], ())
    one = case("unlisted_index", indices={"file": "index.csv", "series": "eggs"})
    assert (one.index_names, one.warnings) == (["eggs"], ())


def test_a_warning_follows_the_stock_into_its_fit(case, tmp_path):
    stock = case("unlisted_index")
    saved = encode_stock(stock)
    for later in (with_overrides(stock, {"name": "B"}), until(stock, 2020), decode_stock(saved)):
        assert later.warnings == stock.warnings
    assert not with_overrides(stock, {"data.indices.series": "eggs"}).warnings
    fit = stockstan.fit(tmp_path / "config.yaml")
    assert fit.warnings[0] == str(stock.warnings[0])
    assert fit.verdict != "green"


def test_an_unused_model_cfg_is_a_warning(case):
    stock = case("ignored_files_no_note", "sam.yaml")
    [warning] = stock.warnings
    assert (warning["file"], warning["key"]) == ("model.cfg", "`sam.configuration`")
    assert stock.tables["landed_share_at_age"].loc[2001].tolist() == [0.2, 0.6, 1, 1, 1]
    known = case(
        "ignored_files_no_note", "sam.yaml", lowestoft={"file": "data", "accept": "skipped"}
    )
    assert not known.warnings
    assert about(known.notes, "unused_file")["file"] == "model.cfg"


@pytest.mark.parametrize("config", ["sam.yaml", "named.yaml"])
def test_lowestoft_files_under_any_name(case, config):
    stock = case("lowestoft_file_names", config)
    assert stock.tables[CAA].loc[2001].tolist() == [109.3, 198.5, 175.9, 126.3, 135.9]
    assert stock.tables["weight_at_age"].loc[2012].tolist() == [0.1, 0.3, 0.6, 0.9, 1.3]
    assert stock.tables["maturity_at_age"].loc[2012].tolist() == [0, 0.3, 0.8, 1, 1]
    assert stock.tables["indices"]["value"].tolist()[:3] == [8.661, 5.593, 2.877]
    assert (stock.index("trawl").time_of_year, stock.warnings) == (0.5, ())


def test_one_column_of_weights_holds_for_every_year(case, tmp_path):
    weights = case("one_column_weights").tables["weight_at_age"]
    assert list(weights.index) == list(range(2008, 2024))
    assert np.array_equal(weights, [[0.03, 0.1, 0.2, 0.3, 0.45]] * 16)
    (tmp_path / "from_r.csv").write_text('"","x"\n"1",0.03\n"2",0.1\n"3",0.2\n"4",0.3\n"5",0.45\n')
    with pytest.raises(InputError, match="they are 0, 1, 2, 3, 4, and its rows are labelled 1, 2"):
        case("one_column_weights", weight_at_age="from_r.csv")


def _warnings(configs):
    said = {f"{path.parent.name}/{path.name}": read_stock(path).warnings for path in configs}
    assert len(said) > 10
    return {name: warnings for name, warnings in said.items() if warnings}


def test_no_shipped_config_has_a_warning(repo):
    assert _warnings([*repo.glob("configs/*.yaml"), *repo.glob("examples/*.yaml")]) == {}


def test_real_assessments_have_only_the_warning_they_deserve(external_configs):
    """The herring's config writes its settings out, and leaves its model.cfg unread."""
    [(name, [warning])] = _warnings(external_configs).items()
    assert name == "western_baltic_herring/sam.yaml"
    assert (warning.topic, warning["file"]) == ("unused_file", "model.cfg")


def test_a_real_table_that_has_no_config(external):
    file = str(external / "tiger_prawn" / "catch_effort_by_month.csv")
    times = {"year": "Biological.Year", "month": "Biological.Month"}
    catch = {"file": file, "columns": times | {"catch": "Total.Tiger.Catch"}}
    stock = read_stock({"model": "mddm", "units": {"catch": "kg"}, "data": {"catch": catch}})
    assert (len(stock.tables["catch"]), stock.warnings) == (252, ())
