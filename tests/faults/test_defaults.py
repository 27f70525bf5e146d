"""Made-up variants of the red seabream on which a default could give a wrong number."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from said import about, facts, topics

import stockstan
from stockstan import models
from stockstan.engines.problem import Run
from stockstan.errors import InputError
from stockstan.evaluation import peels
from stockstan.inputs.load import read_stock
from stockstan.inputs.write import write_stock
from stockstan.storage.migrate import current_fit
from stockstan.storage.stocks import decode_stock, encode_stock
from stockstan.workflows.advice import advise_again, advise_pool

HERE = Path(__file__).parent
SHORT = {"projection.years": 4, "projection.betas": []}


def fit(case, tables=None, **overrides):
    return models.fit(
        read_stock(HERE / case / "config.yaml", tables=tables, overrides=overrides), Run()
    )


def advice(case, **overrides):
    return advise_again(fit(case, **overrides), SHORT)


def last(found, quantity):
    return found.series(quantity)["estimate"].iloc[-1]


@pytest.mark.parametrize(
    ("file", "abc"), [("catch_at_age.csv", 7868), ("caa_closed_two_years.csv", 10745)]
)
def test_last_years_of_zeros_are_a_closure(file, abc):
    fitted = fit("closed_last_year", **{"data.catch_at_age": file})
    found = advise_again(fitted, SHORT)
    assert fitted.forecast["catch"]["estimate"] == 0
    assert (found.year, found.abc["estimate"]) == (2025, pytest.approx(abc, rel=2e-3))


@pytest.mark.parametrize("year", [2010, 2024])
def test_sam_takes_no_fish_in_a_closed_year(year):
    case = "catch_limit_raises_abc"
    catch = pd.read_csv(HERE / case / "catch_at_age.csv", comment="#")
    catch.loc[catch["year"] == year, catch.columns[1:]] = 0
    unset = dict.fromkeys(
        f"projection.{key}" for key in ("options", "known_catches", "rule.catch_change")
    )
    found = fit(case, {"catch_at_age": catch}, **unset)
    table = advise_again(found, SHORT).projection.query("quantity == 'catch' and year == @year")
    taken = [found.series("catch")["estimate"].get(year, 0), *table["estimate"]]
    assert facts(about(found.notes, "closed_years"))["years"] == [year]
    assert taken[0] == 0
    assert max(taken) < 1e-3
    assert found.series("catch")["estimate"][year - 1] > 1000


@pytest.mark.parametrize("file", ["weights.csv", "weights_blank.csv"])
def test_a_weight_of_zero_was_not_measured(file):
    found = fit("zero_catch_weights", **{"data.weight_at_age": file})
    assert last(found, "biomass") == pytest.approx(22505, rel=2e-3)
    assert advise_again(found, SHORT).abc["estimate"] == pytest.approx(7454, rel=2e-3)
    assert facts(about(found.notes, "unweighed"))["years"] == [2023]


def test_there_are_no_hatchery_fish_before_the_first_release():
    found = fit("hatchery_before_releases", **{"data.hatchery": "hatchery.csv"})
    assert found.reference_points["msy"]["estimate"] == pytest.approx(6754, abs=1)
    assert "missing_mixing_rate" not in topics(found.notes)


def test_a_bootstrap_reaches_the_advice():
    abc = advice("bootstrap_not_projected", **{"vpa.bootstrap": 200}).abc
    assert (abc["lower"], abc["upper"]) == pytest.approx((2403, 3649), rel=0.02)


def test_a_limit_on_catch_change_applies_to_the_advised_catch():
    found = fit("catch_limit_raises_abc")

    def abc(down, fits=1):
        overrides = {"projection.rule.catch_change": down and {"down": down}}
        return advise_pool(dict.fromkeys("ab"[:fits], found), None, overrides).abc["estimate"]

    assert [abc(10), abc(10, fits=2)] == pytest.approx([4500, 4500])
    assert abc(12) == pytest.approx(abc(None))  # the floor of 4,400 t is not reached


def test_future_stock_weights_keep_the_catch_weights_in_ratio():
    found = advice("future_weights_replace_catch_weights")
    assert found.abc["estimate"] == pytest.approx(4315, rel=2e-3)
    assert found.reference_points["f_msy"]["estimate"] == pytest.approx(0.212, abs=1e-3)


def test_more_cannot_be_landed_than_is_caught():
    with pytest.raises(InputError, match=r"landings_weights.csv.*age 1, 2.*landed_share_at_age"):
        advice("landings_exceed_catch")
    by_number = {"data.landed_share_at_age": "share_by_number.csv"}
    table = advice("landings_exceed_catch", **by_number).projection
    assert table.query("quantity == 'discards'")["estimate"].min() >= 0


def test_a_peel_leaves_a_stopped_series_whole():
    config = HERE / "retro_peels_stopped_index" / "config.yaml"
    files = {"data.catch": "catch_to_2021.csv", "data.indices": "index_to_2021.csv"}
    peel, then = peels.peel(read_stock(config), 3), read_stock(config, overrides=files)
    for table in ("catch", "indices"):
        pd.testing.assert_frame_equal(peel.tables[table], then.tables[table])


@pytest.mark.parametrize(
    ("years", "kept"),
    [(range(2000, 2024), 2022), (range(2002, 2024, 3), 2023), (range(2000, 2023), 2022)],
    ids=["a year late", "every third year", "stopped"],
)
def test_only_a_yearly_series_that_is_a_year_late_keeps_its_lag(years, kept):
    index = pd.DataFrame({"year": years, "survey": np.linspace(1, 2, len(years))})
    stock = read_stock(HERE / "retro_deletes_advice" / "config.yaml", tables={"indices": index})
    assert peels.peel(stock, 1).tables["indices"]["year"].max() == kept


def test_scenarios_are_compared_in_the_last_year_that_they_share(in_process):
    found = stockstan.sensitivity(HERE / "leave_out_last_survey_blank" / "config.yaml").summary()
    biomass = found["scenarios"]["without winter"]["biomass"]
    assert (biomass["year"], found["base"]["biomass"]["year"]) == (2024, 2024)
    assert biomass["change"] == pytest.approx(20177 / 30376 - 1, abs=2e-3)


def test_scenarios_are_under_the_rule_of_the_folders_advice(in_process, no_figures, tmp_path):
    stockstan.fit(HERE / "sensitivity_other_rule" / "config.yaml").save(tmp_path)
    stockstan.project(tmp_path, overrides={"projection.rule.beta": 0.7}).save(tmp_path)
    found = stockstan.sensitivity(tmp_path).summary()
    assert found["base"]["abc"]["estimate"] == pytest.approx(4977, abs=1)
    assert abs(found["scenarios"]["M +30%"]["abc"]["change"]) < 0.2


def test_units_are_not_assumed():
    with pytest.raises(InputError, match=r"config.yaml: units.numbers: .*do not state"):
        fit("numbers_unit_default")
    found = fit("numbers_unit_default", units={"numbers": "fish", "weight": "kg"})
    assert last(found, "biomass") == pytest.approx(21284, abs=1)


@pytest.mark.parametrize(
    ("given", "total", "title", "assumed"),
    [
        ({}, False, "", ("numbers", "weight")),
        ({"weight": "kg"}, False, "Catch at age (thousand fish)\n", ()),
        ({"catch": "t"}, True, "", ()),
        ({}, True, "", ("catch", "numbers", "weight")),
    ],
)
def test_a_unit_may_be_stated_or_confirmed_by_a_total_catch(tmp_path, given, total, title, assumed):
    (tmp_path / "catch.csv").write_text(f"{title}year,1,2\n2001,10,10\n2002,10,10\n", "utf-8")
    tables = {"biology": pd.DataFrame({"age": [1, 2], "weight": [1, 2]})}
    tables |= {"catch": pd.DataFrame({"year": [2001, 2002], "catch": 30})} if total else {}
    config = {"model": "vpa", "units": given, "data": {"catch_at_age": str(tmp_path / "catch.csv")}}
    write_stock(stock := read_stock(config, tables=tables), tmp_path / "copy")
    copy = read_stock(tmp_path / "copy" / "config.yaml")
    assert stock.assumed_units == copy.assumed_units == assumed


@pytest.mark.parametrize(
    ("known", "warns"), [({}, True), ({2024: 0}, False), ({2024: 5000}, False)]
)
def test_one_last_year_of_zeros_may_be_a_catch_that_is_not_known_yet(known, warns):
    found = fit("closed_last_year", **{"projection.known_catches": known})
    assert ("last_year_closed" in topics(found.warnings)) == warns
    assert found.stock.closed_years == ([] if known.get(2024) else [2024])


def test_in_results_of_an_earlier_release_a_last_year_of_zeros_stays_unknown():
    old = encode_stock(fit("closed_last_year").stock)
    del old["messages"]
    old["table_sources"] = {}
    stock = decode_stock(current_fit({"stock": old})["stock"])
    found = advise_again(models.fit(stock, Run()), SHORT)
    assert found.abc["estimate"] == pytest.approx(5524, rel=2e-3)
