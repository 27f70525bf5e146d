import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from aged_stocks import fit, frame, simulate, stock_of
from numpy.testing import assert_allclose
from said import about
from saved_fits import FOLDER, advised, quick, saved
from typer.testing import CliRunner

import stockstan
from stockstan.advice.abc import advise_together
from stockstan.advice.tables import by_year, spread
from stockstan.api.fit import Fit
from stockstan.cli.app import build_app
from stockstan.errors import InputError
from stockstan.inputs.load import with_overrides
from stockstan.report.fit.tables import compared_levels
from stockstan.workflows.advice import advise_pool

MODELS = ("yddm", "mddm")


def pooled(projection=None, weights=None):
    return advise_pool({model: saved(model) for model in MODELS}, weights, quick(projection))


def test_a_weight_counts_as_so_many_copies():
    runs, copies = np.random.default_rng(1).normal(size=40), np.tile([1, 4], 20)
    repeated = np.repeat(runs, copies)
    expected = np.quantile(repeated, [0.05, 0.95, 0.5], method="averaged_inverted_cdf")
    assert_allclose(spread(runs, copies / copies.sum()), [repeated.mean(), *expected])


@pytest.mark.parametrize(("weights", "shares"), [(None, [0.5, 0.5]), ([3, 1], [0.75, 0.25])])
def test_means_and_chances_are_those_of_the_fits_by_weight(weights, shares):
    projection = {"catches": [1000]}
    pool, each = pooled(projection, weights), [advised(model, projection) for model in MODELS]
    assert pool.abc["estimate"] == pytest.approx(np.dot(shares, [a.abc["estimate"] for a in each]))
    assert [own["abc"] for own in pool.fits] == [own.abc for own in each]
    for quantity in ("catch", "p_above_ssb_target", "p_both"):
        own = [by_year(a.projection, quantity).loc["catch 1000"] for a in (pool, *each)]
        assert_allclose(own[0], np.dot(shares, own[1:]))
    draws = np.concatenate([saved(model).pooled("msy") for model in MODELS])
    below = np.repeat(shares, 32) @ (draws < pool.reference_points["msy"]["estimate"]) / 32
    assert below == pytest.approx(0.5, abs=0.03)


def test_a_fit_weighs_the_same_however_many_runs_it_has():
    fits = {
        model: replace(
            saved(model), stock=with_overrides(saved(model).stock, quick({"runs": runs}))
        )
        for model, runs in zip(MODELS, (32, 320), strict=True)
    }
    pool = advise_together(fits)
    assert pool.abc["estimate"] == pytest.approx(np.mean([f["abc"]["estimate"] for f in pool.fits]))


@pytest.mark.filterwarnings("ignore:The fit has")
def test_what_the_models_define_differently_is_not_pooled():
    advice = stockstan.project([FOLDER / model for model in MODELS], overrides=quick())
    with pytest.raises(InputError, match=r"start of the year in yddm, but .* mean of the months"):
        advice.table("biomass")
    assert not {"biomass", "ssb", "exploitation_rate"} & set(advice.projection["quantity"])
    assert {"msy", "f_msy"} <= set(advice.reference_points().index) - {"b_msy"}
    assert "ssb_msy" not in advice.reference_points().index
    assert advice.by_fit()["ssb_msy"].notna().all()


def test_landings_that_one_fit_lacks_are_blank_and_not_the_whole_catch():
    landed = {"landed_share_at_age": frame(np.full((20, 5), 0.6))}
    fits = [Fit(fit(stock_of(simulate(), tables=tables))) for tables in (landed, {})]
    settings = {"projection": {"options": {"TAC": {"catch": 100}}, "years": 3, "runs": 20}}
    row = stockstan.project(fits, overrides=settings).catch_options().iloc[0]
    assert row["catch"] == pytest.approx(100)
    assert row[["landings", "discards"]].isna().all()
    both = stockstan.project([fits[0]] * 2, overrides=settings).catch_options().iloc[0]
    assert both[["landings", "discards"]].tolist() == pytest.approx([60, 40])


def test_a_pool_says_why_it_has_no_msy():
    curves = {"a": "ricker", "b": None}
    fits = {n: fit(stock_of(simulate(), recruitment={"curve": c})) for n, c in curves.items()}
    rule = {"f_target": 0.2, "ssb_limit": 100, "ssb_ban": 10}
    advice = advise_pool(fits, None, quick({"rule": rule, "catches": [100]}))
    assert advice.not_pooled["p_both"] == "the MSY is estimated in a, but unknown in b"
    assert "`p_both`" in about(advice.notes, "not_pooled")["names"]
    assert "msy" not in advice.reference_points


@pytest.mark.parametrize("given", [{"hatchery_recruits": 50}, {"known_recruits": {2020: 900}}])
def test_one_number_of_recruits_is_refused_for_fits_that_count_them_differently(given):
    units = {
        "a": {"numbers": "thousand", "weight": "kg"},
        "b": {"numbers": "million", "weight": "g"},
    }
    fits = {name: fit(stock_of(simulate(), units=own)) for name, own in units.items()}
    with pytest.raises(
        InputError, match=r"cannot serve these fits, as the recruitment is .*million"
    ):
        advise_pool(fits, None, quick(given | {"options": {"TAC": {"catch": 100}}}))


def test_a_target_that_is_ssb_msy_is_shown_once():
    assert compared_levels(pooled()) == ["ssb_target", "ssb_limit", "ssb_ban"]


def test_an_open_choice_of_msy_follows_a_fit_that_needs_the_stochastic_one():
    settings = quick({"runs": 10, "rule": {"ssb_limit": 0, "ssb_ban": 0}})
    fit = saved("yddm")

    def choosing(*methods):
        stocks = (
            with_overrides(fit.stock, settings | {"reference_points.msy": m}) for m in methods
        )
        return advise_together({str(n): replace(fit, stock=s) for n, s in enumerate(stocks)})

    assert choosing(None, "stochastic").msy_method == "stochastic"
    with pytest.raises(InputError, match="MSY is deterministic in 0, but stochastic in 1"):
        choosing("deterministic", "stochastic")


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"units.catch": "kt"}, "unit of catch is t in a, but kt in b"),
        ({"projection.rule.beta": 0.5}, "`projection.rule` differs between a and b"),
        ({"fishing.next_year_catch": [1] * 12}, "known catch is none in a, but 12 for"),
    ],
)
def test_fits_with_other_settings_are_refused(overrides, message):
    fit = replace(saved("yddm"), stock=with_overrides(saved("yddm").stock, quick()))
    with pytest.raises(InputError, match=message):
        advise_together({"a": fit, "b": replace(fit, stock=with_overrides(fit.stock, overrides))})


@pytest.mark.parametrize(
    ("projection", "weights", "message"),
    [
        ({"rule": {"ssb_limit": 900}}, None, "ssb_limit: one number cannot serve these fits"),
        ({}, [1], "there are 1 for 2 fits"),
        ({}, [1, 0], "above 0"),
        ({}, [1, np.nan], "above 0"),
    ],
)
def test_numbers_that_do_not_suit_the_pool_are_refused(projection, weights, message):
    with pytest.raises(InputError, match=message):
        pooled(projection, weights)


def test_the_command_writes_every_table_of_a_pool(tmp_path):
    projection = {"catches": [1000], "options": {"-20%": {"f_multiplier": 0.8}}}
    projection["beta_goal"] = {"year": saved("yddm").forecast["year"] + 2, "above": "ssb_limit"}
    settings = [f"--set={key}={json.dumps(value)}" for key, value in quick(projection).items()]
    words = ["project", *(str(FOLDER / model) for model in MODELS), "--weights=3,1", *settings]
    result = CliRunner().invoke(build_app(), [*words, f"--out={tmp_path}"])
    advice = json.loads((tmp_path / "advice.json").read_text(encoding="utf-8"))
    assert result.exit_code == (0 if advice["converged"] else 3), result.output
    assert [own["weight"] for own in advice["fits"]] == [0.75, 0.25]
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Not pooled" in page  # the console only counts the notes
    for text in (result.output, page):
        for part in (
            "of 2 fits",
            "Kobe II",
            "-20%",
            "The largest beta",
            "F / current",
        ):
            assert part in text
    options, matrix = (pd.read_csv(tmp_path / f"{n}.csv") for n in ("catch_options", "kobe_matrix"))
    assert (options["option"].tolist(), options["ssb"].isna().all()) == (["'-20%"], True)
    assert (matrix["p_both"] <= matrix[["p_b_above_msy", "p_f_below_msy"]].min(axis=1)).all()
    (tmp_path / "summary.json").touch()
    assert "it holds a fit" in CliRunner().invoke(build_app(), [*words, f"--out={tmp_path}"]).output
