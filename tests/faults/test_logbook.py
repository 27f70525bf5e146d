"""Made-up logbooks and ages on which a method could be quietly wrong."""

from pathlib import Path

import pandas as pd
import pytest
from said import about

import stockstan

HERE = Path(__file__).parent
QUICK = {"delta_glm.bootstrap": 0}


def fit(case, logbook=None, **overrides):
    tables = None if logbook is None else {"logbook": logbook}
    return stockstan.fit(HERE / case / "config.yaml", tables, overrides=QUICK | overrides)


def logbook_of(case):
    return pd.read_csv(HERE / case / "logbook.csv")


def last_over_first(found):
    index = found.tables["cpue"]["estimate"]
    return index.iloc[-1] / index.iloc[0]


@pytest.mark.parametrize(
    ("case", "ratio"), [("effort_column_ignored", 0.525), ("logbook_effort_ignored", 0.46)]
)
def test_an_effort_under_another_name_is_questioned(case, ratio):
    said = about(fit(case).messages, "unused_numbers")
    assert (said.severity, said["name"], str(said["source"])) == ("warning", "hooks", "logbook.csv")
    named = fit(case, **{"data.logbook": {"file": "logbook.csv", "columns": {"effort": "hooks"}}})
    assert (named.warnings, last_over_first(named)) == ((), pytest.approx(ratio, abs=0.005))


def test_an_unused_column_can_be_accepted():
    entry = {"file": "logbook.csv", "accept": "skipped"}
    assert fit("effort_column_ignored", **{"data.logbook": entry}).warnings == ()


def test_a_term_that_no_year_shares_is_named_with_its_year():
    case = "gear_change_dropped"
    said = about(fit(case).messages, "confounded_term")
    assert (said.severity, said["name"], said["year"]) == ("warning", "gear", 2021)
    logbook = logbook_of(case)
    logbook.loc[logbook["gear"] == "new", "catch"] /= 2
    one_gear = fit(case, logbook.assign(gear="old"))
    assert (one_gear.warnings, last_over_first(one_gear)) == ((), pytest.approx(0.478, abs=0.005))


def test_a_code_for_unknown_is_named():
    case = "missing_code_in_covariate"
    said = about(fit(case).messages, "missing_code")
    assert (said.severity, said["name"], said["value"], said["count"]) == (
        "warning",
        "depth",
        -9,
        27,
    )
    emptied = fit(case, logbook_of(case).replace({"depth": {-9: None}}))
    assert (emptied.warnings, last_over_first(emptied)) == ((), pytest.approx(0.426, abs=0.005))


def test_empty_trips_that_are_no_longer_logged_are_named(repo):
    logbook = pd.read_csv(repo / "examples/simulated_logbook/logbook.csv")
    config = {"model": "delta_glm", "delta_glm": {"formula": "year + month + vessel + area"}}
    assert stockstan.check(config, {"logbook": logbook}).ready
    later = logbook[(logbook["year"] < 2014) | (logbook["catch"] > 0)]
    said = about(stockstan.check(config, {"logbook": later}).messages, "empty_trips")
    assert (said.severity, said["year"], said["after"]) == ("warning", 2014, 0)


def test_the_results_hold_no_unused_column(tmp_path):
    whole = fit("logbook_copied_to_results")
    folder = whole.save(tmp_path)
    files = [path for path in folder.rglob("*") if path.is_file()]
    assert [path.name for path in files if b"Skipper" in path.read_bytes()] == []
    again = stockstan.fit(folder / "inputs/config.yaml")
    pd.testing.assert_frame_equal(again.timeseries, whole.timeseries)


def test_a_catch_curve_never_starts_at_the_plus_group():
    curve = (
        stockstan.fit(HERE / "catch_curve_plus_group/config.yaml").tables["catch_curves"].iloc[0]
    )
    assert (curve["first_age"], curve["last_age"]) == (2, 7)
    assert curve["total_mortality"] == pytest.approx(0.25, abs=0.001)
