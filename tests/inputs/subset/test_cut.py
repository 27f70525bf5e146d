"""The keys give what the same edits of the tables give, and survive overrides and saving."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sam_files
import sam_stocks
from aged_stocks import SEABREAM, fit
from pandas.testing import assert_frame_equal
from said import topics

from stockstan import models
from stockstan.errors import InputError
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.inputs.write import write_stock
from stockstan.models.peel import until
from stockstan.storage import load_assessment
from stockstan.storage.saved import save_assessment

BOTH = {"data.years": "1990-2022", "data.plus_age": 5}


def assert_same(one, other):
    assert one.tables.keys() == other.tables.keys()
    for kind, table in one.tables.items():
        assert_frame_equal(table, other.tables[kind], rtol=1e-12)
    settings = [s.config.model_dump(exclude={"data", "sensitivity"}) for s in (one, other)]
    assert settings[0] == settings[1]


@pytest.fixture(scope="module")
def cut():
    return read_stock(SEABREAM, overrides=BOTH)


def test_a_vpa_is_that_of_the_edited_tables(cut, seabream):
    whole = seabream.tables
    catch = whole["catch_at_age"].loc[1990:2022]
    shares = catch[[5, 6, 7]].sum() / catch[[5, 6, 7]].to_numpy().sum()
    biology = whole["biology"].loc[:5].copy()
    biology.loc[5, "weight"] = shares @ [1.69438, 2.22997, 3.531]
    tables = {
        "catch_at_age": catch[[1, 2, 3, 4]].join(catch[[5, 6, 7]].sum(axis=1).rename(5)),
        "biology": biology,
        "indices": whole["indices"].query("1990 <= year <= 2022"),
        "hatchery": whole["hatchery"].loc[1990:2022],
    }
    selectivity = [0.97, 2.02, 1.85, 1.07, shares @ [1.1, 1, 1]]
    edited = read_stock(
        SEABREAM, tables=tables, overrides={"reference_points.selectivity": selectivity}
    )
    ours, theirs = fit(cut), fit(edited)
    assert_frame_equal(ours.timeseries, theirs.timeseries, rtol=1e-6)
    msy = [one.reference_points["msy"]["estimate"] for one in (ours, theirs)]
    assert msy[0] == pytest.approx(msy[1])
    assert (ours.timeseries["year"].min(), cut.warnings) == (1990, ())


def test_sam_is_given_the_edited_tables():
    whole = sam_stocks.stock_of()
    catch, rows = whole.tables["catch_at_age"], whole.tables["indices"]
    first, last, plus = catch.index[1], catch.index[-2], catch.columns[-1] - 1
    catch = catch.loc[first:last]
    shares = catch.loc[:, plus:].sum() / catch.loc[:, plus:].to_numpy().sum()
    biology = whole.tables["biology"].loc[:plus].copy()
    biology.loc[plus] = shares @ whole.tables["biology"].loc[plus:]
    rows = rows[rows["year"].between(first, last)]
    tables = {
        "catch_at_age": catch.loc[:, : plus - 1].join(catch.loc[:, plus:].sum(axis=1).rename(plus)),
        "biology": biology,
        "indices": rows,
    }
    assert rows["age"].max() <= plus
    cut = sam_stocks.stock_of(overrides={"data.years": f"{first}-{last}", "data.plus_age": plus})
    assert_same(cut, sam_stocks.stock_of(tables))
    assert "plus_age" in topics([*cut.notes, *models.check(cut)])


def test_lowestoft_files_and_their_model_cfg_are_cut_together(tmp_path):
    def folder(name, config, ages, catch, weights, surveys, **fields):
        (tmp_path / name).mkdir()
        head = f"table\n1 2\n{ages[0]} 2004\n1 {ages[1]}\n2\n"
        return sam_files.read_folder(
            tmp_path / name,
            {"sam.configuration": "model.cfg", **config},
            cn_dat=f"{head}{catch}\n",
            sw_dat=f"{head}{weights}\n",
            survey_dat=surveys,
            model_cfg=sam_files.cfg_text(**fields),
        )

    keys = {"data.years": "2002+", "data.plus_age": 4}
    cut = folder("whole", keys, (2001, 5), "50 40 30 20 10", "1 2 3 4 7", sam_files.SURVEYS)
    surveys = sam_files.SURVEYS.replace("2001 2004", "2002 2004")
    for old, new in {"1 9 6 3\n": "", "1 70\n": "", "3 5\n": "3 4\n"}.items():
        surveys = surveys.replace(old, new)
    surveys = surveys.replace("1 5 3 2", "1 5 5").replace("1 4 3 1", "1 4 4")
    fields = {
        name: "/".join(row.rsplit(" ", 1)[0] for row in sam_files.FIELDS[name].split("/"))
        for name in ("keyLogFsta", "keyLogFpar", "keyVarF", "keyVarLogN", "keyVarObs")
    }
    edited = folder(
        "edited", {}, (2002, 4), "50 40 30 30", "1 2 3 5", surveys, maxAge="4", **fields
    )
    assert_same(cut, edited)


def test_an_override_cuts_the_whole_tables_again(cut, seabream):
    assert_same(with_overrides(seabream, BOTH), cut)
    assert_same(with_overrides(cut, {"name": cut.config.name}), cut)
    whole = with_overrides(pickle.loads(pickle.dumps(cut)), dict.fromkeys(BOTH))
    assert_same(whole, seabream)
    assert whole.notes == seabream.notes
    older = with_overrides(cut, {"data.plus_age": 6})
    assert_same(older, read_stock(SEABREAM, overrides=BOTH | {"data.plus_age": 6}))
    assert topics(older.notes).count("plus_age") == 1


def test_another_file_is_cut_as_the_first_was(cut, seabream, tmp_path):
    (2 * seabream.tables["biology"]).assign(maturity=1).to_csv(tmp_path / "biology.csv")
    changed = with_overrides(cut, {"data.biology": str(tmp_path / "biology.csv")})
    weights = [one.tables["biology"]["weight"].to_numpy() for one in (changed, cut)]
    np.testing.assert_allclose(weights[0], 2 * weights[1])


def test_tables_that_changed_after_the_cut_are_not_cut_again():
    stock = until(read_stock(SEABREAM, overrides={"data.peel": 1}), 2020)
    assert with_overrides(stock, {"name": "x"}).tables["catch_at_age"].index[-1] == 2020
    with pytest.raises(InputError, match="original config"):
        with_overrides(stock, {"data.peel": 2})


def test_a_saved_fit_reopens_with_the_same_stock(tmp_path):
    stock = read_stock(SEABREAM, overrides=BOTH | {"data.peel": 1})
    save_assessment(fit(stock), tmp_path)
    reopened = load_assessment(tmp_path).stock
    assert_same(reopened, stock)
    assert (reopened.config.subset, reopened.notes) == (stock.config.subset, stock.notes)
    assert_same(with_overrides(reopened, {"projection.years": 12}), stock)
    assert_same(read_stock(tmp_path / "inputs" / "config.yaml"), stock)


@pytest.mark.parametrize("base", [{}, BOTH])
def test_a_saved_scenario_keeps_its_own_cut(base, tmp_path):
    scenario = {"data.years": "1988+", "data.plus_age": 6}
    stock = read_stock(SEABREAM, overrides={**base, "sensitivity": {"six": scenario}})
    write_stock(stock, tmp_path)
    saved = read_stock(tmp_path / "config.yaml")
    again = with_overrides(saved, saved.config.sensitivity["six"])
    assert_same(again, read_stock(SEABREAM, overrides=scenario))


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("years", "1980-2020", "data.years: 1980-2020 is not within the years of the tables"),
        ("years", "1990-2030", "data.years: 1990-2030 is not within"),
        ("years", 2020, "data.years: give the first and the last year"),
        ("years", ["1990-2000", "2005+"], "data.years: give the first and the last year"),
        ("years", "1990-2000", "data.years: this leaves nothing of `data.indices`"),
        ("year", "1990-2000", "Did you mean `years`"),
        ("peel", 60, "data.peel: this leaves nothing of `data.catch_at_age`"),
        ("peel", -1, "data.peel: should be greater"),
        ("plus_age", 8, "data.plus_age: the tables have the ages 1 to 7, so give 2 to 7"),
        ("plus_age", 1, "so give 2 to 7"),
        ("plus_age", "x.csv", "data.plus_age: should be an integer"),
        ("plus_group", 5, "`plus_group` is unknown"),
        ("catch", 5, "data.catch: should"),
    ],
)
def test_a_cut_that_cannot_be_made_is_refused(key, value, cause):
    with pytest.raises(InputError, match=cause):
        read_stock(SEABREAM, overrides={f"data.{key}": value})


def test_a_model_without_ages_says_that_it_does_not_pool_them():
    tables = {"catch": pd.DataFrame({"year": [2000, 2001], "catch": [1, 2]})}
    stock = read_stock({"model": "yddm", "data": {"plus_age": 3}}, tables=tables)
    assert topics(stock.notes) == ["unused_key"]


@pytest.mark.parametrize(
    ("config", "plus"), [("western_baltic_herring/sam.yaml", 5), ("pacific_sardine/vpa.yaml", 4)]
)
def test_pooling_keeps_the_weight_of_every_year_s_catch(external, config, plus):
    def weight(stock):
        weights = stock.tables.get("catch_weight_at_age", stock.tables["weight_at_age"])
        return (stock.tables["catch_at_age"] * weights).sum(axis=1)

    whole = read_stock(external / config)
    pooled = with_overrides(whole, {"data.plus_age": plus})
    models.check(pooled)
    assert pooled.tables["catch_at_age"].columns[-1] == plus
    np.testing.assert_allclose(weight(pooled), weight(whole))
