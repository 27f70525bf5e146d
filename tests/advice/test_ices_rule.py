"""Each branch of ICES's rule and each standard option, against a forecast by hand."""

from dataclasses import replace

import numpy as np
import pytest
from aged_stocks import REPO, seabream
from ices_stocks import ADOPTED, advised, fitted, forecast
from numpy.testing import assert_allclose
from said import about, topics
from saved_fits import saved
from scipy.optimize import brentq

import stockstan
from stockstan.advice.abc import abc_of
from stockstan.advice.ices_rule import RULE, decide
from stockstan.api.advice import Advice
from stockstan.errors import InputError
from stockstan.inputs.load import with_overrides
from stockstan.workflows.advice import advise_again, advise_pool
from stockstan.workflows.files import advised_settings, read_advice

POINTS = {"blim": 100.0, "msy_btrigger": 200.0, "f_msy": 0.4}


@pytest.mark.parametrize(
    ("ssb", "unfished", "f", "basis"),
    [
        (250, 300, 0.4, "f_msy"),
        (200, 140, 0.4, "f_msy"),  # on the trigger, and left just at Blim
        (150, 300, 0.3, "below_btrigger"),
        (90, 130, 0.18, "below_btrigger"),  # below Blim now, but above it next year
        (150, 110, 0.1, "blim"),
        (250, 125, 0.25, "blim"),
        (80, 99, 0, "zero"),
    ],
)
def test_each_branch(ssb, unfished, f, basis):
    found = decide(POINTS, lambda _: ssb, lambda f: unfished - 100 * f)
    assert found == (pytest.approx(f), basis)


def test_fishing_before_spawning_counts_at_the_advised_f():
    # F = 0.4 (180 - 100 F) / 200
    assert decide(POINTS, lambda f: 180 - 100 * f, lambda _: 300).f == pytest.approx(0.3)


def by_hand(branch):
    """The points that lead to a branch, and its F."""
    now, unfished = forecast(0).ssb, forecast(0).next_ssb
    return {
        "f_msy": ({"blim": now / 2, "btrigger": now * 0.9}, 0.3),
        "below_btrigger": ({"blim": now / 2, "btrigger": now * 1.5}, 0.2),
        "blim": ({"blim": forecast(0.05).next_ssb, "btrigger": now * 2}, 0.05),
        "zero": ({"blim": unfished * 1.01}, 0),
    }[branch]


@pytest.mark.parametrize("branch", ["f_msy", "below_btrigger", "blim", "zero"])
def test_the_advice_of_each_branch(branch):
    points, f = by_hand(branch)
    advice = advised(points | {"f_msy": 0.3})
    assert (advice.year, advice.ices["basis"]) == (2021, branch)
    assert advice.ices["f"] == pytest.approx(f, abs=1e-5)
    assert advice.abc["estimate"] == pytest.approx(forecast(f).catch, rel=1e-4)
    assert advice.catch_options().loc[0, "next_ssb"] == pytest.approx(forecast(f).next_ssb, 1e-5)


def test_the_standard_options_and_their_changes():
    points = ADOPTED | {
        "bpa": 420,
        "f_msy_lower": 0.2,
        "f_msy_upper": 0.45,
        "f_pa": 0.5,
        "f_lim": 0.7,
    }
    advice = advised(points, last_advice=150, last_tac=200, options={"mine": {"f": 0.1}})
    table = advice.catch_options().set_index("option")
    leaving = [brentq(lambda f, x=x: forecast(f).next_ssb - x, 0, 5) for x in (300, 420, 450)]
    assert list(table.index) == [
        *(RULE, "F = 0", "F = Fmsy", "F = Fmsy lower", "F = Fmsy upper", "F = Fpa", "F = Flim"),
        *("F = status quo", "SSB = Blim", "SSB = Bpa", "SSB = MSY Btrigger", "mine"),
    ]
    for f, row in zip(
        [0.3, 0, 0.3, 0.2, 0.45, 0.5, 0.7, 0.4, *leaving, 0.1], table.itertuples(), strict=True
    ):
        hand = forecast(f)
        changes = 100 * (
            np.array([hand.next_ssb / hand.ssb, hand.catch / 200, hand.catch / 150]) - 1
        )
        assert_allclose(
            [row.fishing_mortality, row.catch, row.landings], [f, hand.catch, hand.landings], 1e-4
        )
        assert_allclose(
            [row.ssb_change_percent, row.tac_change_percent, row.advice_change_percent],
            changes,
            atol=0.01,
        )
    assert table.loc[[RULE, "F = 0"], "p_below_blim"].tolist() == [0, 0]


def test_the_median_is_advised_and_not_the_mean():
    advice = advised(ADOPTED, sd=0.5, runs=200, recruits={"resample": "2001-2019"})
    row = advice.projection.query("scenario == @RULE and year == 2021 and quantity == 'catch'")
    assert advice.abc["estimate"] == advice.abc_median == row["median"].item()
    assert advice.abc["estimate"] != pytest.approx(row["estimate"].item(), rel=1e-3)


def test_points_that_are_not_adopted_have_no_option():
    advice = advised(ADOPTED | {"runs": 50})
    assert len(about(advice.notes, "no_option")["points"]) == 4
    assert about(advice.notes, "unused_key")["keys"] == ("reference_points.ices.runs",)
    assert len(advice.catch_options()) == 7


def test_a_standard_option_out_of_reach_is_only_a_note():
    advice = advised(ADOPTED | {"btrigger": 2000}, options={"mine": {"next_ssb": 2000}})
    assert about(advice.notes, "option_out_of_reach")["option"] == "SSB = MSY Btrigger"
    assert about(advice.warnings, "option_out_of_reach")["option"] == "mine"


def test_the_rule_can_start_in_the_first_year():
    table = advised(ADOPTED, first_year=2020).catch_options().set_index("option")
    assert table.loc["F = status quo", ["year", "fishing_mortality"]].tolist() == pytest.approx(
        [2020, 0.4], 1e-4
    )


def test_a_posterior_takes_the_rule_and_its_advice_is_saved(tmp_path, no_figures):
    overrides = {
        "projection": {"rule": "ices", "runs": 100, "years": 3},
        "reference_points.ices": {"runs": 10},
    }
    advice = advise_again(saved("sam"), overrides)
    assert advice.reference_points["f_msy"]["lower"] is None
    folder = Advice(saved("sam"), advice).save(tmp_path / "out")
    assert read_advice(saved("sam"), folder).ices == advice.ices
    again = advise_again(saved("sam"), advised_settings(saved("sam"), folder))
    assert again.abc == advice.abc


@pytest.mark.parametrize(
    ("points", "projection", "key"),
    [
        (None, {}, "reference_points.ices.blim: .*no Blim"),
        ({"f_msy": 0.3}, {}, "reference_points.ices: .*no Blim"),
        ({"blim": 300, "f_lim": 0.6}, {}, "`f_lim` needs"),
        (ADOPTED | {"bpa": 200}, {}, "`blim` must not be above `bpa`"),
        (ADOPTED | {"f_msy_upper": 0.2}, {}, "`f_msy` must not be above"),
        (ADOPTED | {"btrigger": "percentile"}, {}, "give `btrigger`"),
        (ADOPTED | {"blim": "break_point", "btrigger": 350}, {}, "ices.btrigger: is below Blim"),
        ({"biology_years": "2015-2020"}, {}, "ices.biology_years: .* 2020"),
        ({"recruitment_years": "2017-2019"}, {}, "needs 5 pairs"),
        (ADOPTED, {"rule": {"kind": "ices", "beta": 0.5}}, "`beta` belongs to FRA"),
        (ADOPTED, {"rule": "icse"}, "projection.rule: give `ices`"),
        (ADOPTED, {"betas": [0.5]}, "projection.betas"),
        (ADOPTED, {"years": 2}, "projection.years"),
        (ADOPTED, {"known_f": {2021: 0.2}}, "already sets the fishing of 2021"),
        (ADOPTED, {"options": {"F = 0": {"f": 0}}}, "options.F = 0: another"),
    ],
)
def test_what_cannot_be_advised_is_refused(points, projection, key):
    with pytest.raises(InputError, match=key):
        advised(points, **projection)


@pytest.mark.parametrize(
    "overrides", [{"projection.rule": "ices"}, {"reference_points.ices.blim": 9000}]
)
def test_a_model_without_ages_is_refused_before_its_fit(overrides):
    with pytest.raises(InputError, match="numbers and F at age"):
        stockstan.project(REPO / "configs" / "red_seabream_yddm.yaml", overrides=overrides)


def test_a_pool_is_refused():
    overrides = {"projection.rule": "ices", "reference_points.ices": ADOPTED}
    with pytest.raises(InputError, match="cannot be pooled under"):
        advise_pool({"a": fitted(), "b": fitted(0.5)}, None, overrides)


def test_points_without_their_rule_are_warned_of():
    quick = {
        "projection.runs": 10,
        "reference_points.msy": "deterministic",
        "reference_points.stochastic_runs": 10,
    }
    advice = advise_again(seabream(), quick | {"reference_points.ices.blim": 9000})
    assert "idle_ices_points" in topics(advice.warnings)
    assert advice.ices is None


def test_evaluations_get_the_same_catch():
    settings = {"rule": "ices", "runs": 20, "recruits": {"resample": 2019}}
    stock = with_overrides(
        fitted().stock, {"projection": settings, "reference_points.ices": ADOPTED}
    )
    assert abc_of(replace(fitted(), stock=stock)) == (2021, advised(ADOPTED).abc)
