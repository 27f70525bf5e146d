"""The numbers of the advice sheet, against FRA's summary and a forecast by hand."""

import numpy as np
import pytest
from aged_stocks import MATURITY, WEIGHT, seabream
from ices_stocks import ADOPTED, advised, fitted, forecast, truth
from numpy.testing import assert_allclose
from saved_fits import advised as advised_from
from saved_fits import saved

from stockstan.advice.status import as_shown
from stockstan.api.advice import Advice
from stockstan.errors import InputError
from stockstan.workflows.advice import advise_again

QUICK = {"projection.betas": [], "projection.runs": 500, "reference_points.stochastic_runs": 100}


@pytest.fixture(scope="module")
def bream():
    return Advice(seabream(), advise_again(seabream(), QUICK | {"projection.last_tac": 5900}))


def test_the_recent_years_are_those_of_fras_summary(bream):
    """From the summary of its FY2025 assessment."""
    table = bream.recent_years()
    assert table.index[table["forecast"]].tolist() == [2025, 2026]
    published = {
        "biomass": ([19_800, 19_400, 19_600, 20_300, 21_300, 23_000, 24_000], 150),
        "ssb": ([12_800, 12_400, 12_700, 13_100, 13_800, 14_900, 15_900], 60),
        "catch": ([5889, 5218, 5012, 5015, 4818, 5638, 6730], 30),
        "f_over_f_msy": ([2.16, 1.93, 1.81, 1.73, 1.57, 1.70, 2.00], 0.02),
        "f_over_f_target": ([1.10, 1.00, 0.93, 0.88, 0.81, 0.87, 1.00], 0.01),
        "exploitation_rate": ([0.30, 0.27, 0.26, 0.25, 0.23, 0.25, 0.28], 0.006),
    }
    for name, (theirs, tolerance) in published.items():
        assert_allclose(table[name], theirs, atol=tolerance, err_msg=name)
    assert table.loc[2026, "catch"] == bream.abc["estimate"]


def test_the_status_is_that_of_fras_summary(bream):
    ratios = bream.status()["ratio"]
    names = ["ssb_target", "ssb_msy", "f_target", "f_msy"]
    assert_allclose(ratios[names], [1.05, 0.35, 0.81, 1.57], atol=0.01)
    assert bream.change_percent == {"tac": pytest.approx(100 * (bream.abc["estimate"] / 5900 - 1))}


def test_a_target_that_was_changed_after_the_fit_has_its_own_ratio():
    advice = advise_again(seabream(), QUICK | {"projection.rule.f_target": {"spr": 20}})
    found = Advice(seabream(), advice)
    levels, years = found.status()["level"], found.recent_years()
    assert_allclose(
        years["f_over_f_target"], years["f_over_f_msy"] * levels["f_msy"] / levels["f_target"]
    )


def test_without_an_msy_the_ratio_is_the_quotient_of_the_two_fs():
    rule = {"f_target": 0.25, "ssb_limit": 300, "ssb_ban": 50}
    advice = advise_again(fitted(), {"projection": {"runs": 10, "rule": rule}})
    ratios = Advice(fitted(), advice).recent_years()["f_over_f_target"]
    assert_allclose(ratios, [0.8, 0.8, 1.6, 1.6, 1.6, 1.6, 0.8], rtol=1e-4)


@pytest.mark.parametrize("model", ["yddm", "sam"])
def test_the_ratio_to_fmsy_is_the_one_that_the_report_shows(model):
    advice = advised_from(model)
    status, shown = Advice(saved(model), advice).status(), as_shown(saved(model), advice)
    assert status.index.tolist() == ["ssb_target", "ssb_limit", "ssb_ban", "f_msy"]
    assert status.loc["f_msy", "ratio"] == shown.series("f_ratio")["estimate"].iloc[-1]
    assert status.loc["f_msy", "level"] == shown.reference_points["f_msy"]["estimate"]


def test_ices_judges_the_last_f_and_the_ssb_that_it_left():
    status = Advice(fitted(), advised(ADOPTED, known_f={2020: 0})).status()
    last = truth().numbers[-1] @ (WEIGHT * MATURITY)
    assert status["year"].tolist() == [2020, 2020, 2020, 2019]
    assert status.loc["f_msy", "ratio"] == pytest.approx(0.4 / 0.3, rel=1e-4)
    assert last != status.loc["blim", "estimate"] == 300 * status.loc["blim", "ratio"]


def test_the_interim_year_is_stated_with_its_basis():
    def assumed(**projection):
        return (
            Advice(fitted(), advised(ADOPTED, **projection))
            .assumptions()
            .set_index(["quantity", "year"])
        )

    usual = assumed()
    keys = [("fishing_mortality", 2020), ("recruits", 2021), ("ssb", 2021)]
    assert_allclose(
        usual.loc[keys, "estimate"], [0.4, truth().numbers[-1, 0], forecast(0).ssb], 1e-4
    )
    assert "2019" in usual.loc[("recruits", 2020), "basis"]
    given = assumed(known_catches={2020: 150}, known_recruits={2021: 800}).query("basis == 'Given'")
    assert given["estimate"].to_dict() == pytest.approx(
        {("catch", 2020): 150, ("recruits", 2021): 800}
    )


def test_there_is_no_percentage_of_a_last_advice_of_zero():
    change = Advice(fitted(), advised(ADOPTED, last_advice=0, last_tac=100)).change_percent
    assert np.isnan(change["advice"])
    assert change["tac"] == pytest.approx(forecast(0.3).catch - 100, rel=1e-4)


def test_catch_options_alone_have_no_sheet():
    advice = advise_again(fitted(), {"projection": {"runs": 10, "options": {"a": {"f": 0.1}}}})
    with pytest.raises(InputError, match="no rule"):
        Advice(fitted(), advice).status()
