"""The presets, and how single priors change them."""

import math

import delay_stocks as stocks
import numpy as np
import pandas as pd
import pytest
from said import topics
from scipy import stats

from stockstan.errors import InputError
from stockstan.models import check, default_priors
from stockstan.models.delay.design import Design
from stockstan.models.delay.model import MODEL
from stockstan.models.priors import quantiles


def priors(data=None, indices=None, **given):
    return Design.of(stocks.stock(data=data, priors=given, indices=indices or {})).priors


def notes(**given):
    return topics(check(stocks.stock(priors=given)))


def test_no_preset_is_the_general_one():
    settings = {key: value for key, value in stocks.config().items() if key != "priors"}
    assert Design.of(stocks.stock(settings)).priors == priors(preset="general")


def test_the_thesis_has_none_of_the_errors_of_real_stocks():
    thesis = priors(preset="thesis")
    assert (thesis.fishing_mortality.lower, thesis.f_over_m, thesis.tied) == (0.1, None, set())
    assert (thesis.others, "sigma_survival" in thesis.spreads) == ({}, False)
    assert thesis.spreads["sigma_index[a]"].lower == 0.01


@pytest.mark.parametrize(
    ("name", "value"),
    [("sigma_survival", 0), ("index_correlation", 0), ("initial_numbers_scale", 1)],
)
def test_each_part_can_be_switched_off(name, value):
    without = priors(preset="general", **{name: {"fixed": value}})
    assert set(priors(preset="general").named) - set(without.named) == {name}


def test_the_floor_holds_on_each_values_whole_error_unless_the_sd_has_its_own_prior():
    data = stocks.tables()
    data["index_se"] = pd.DataFrame({"year": data["indices"]["year"], "a": 0.2, "c": 0.3})
    data["index_se"].loc[0, "a"] = 0.09
    found = priors(data, preset="general").spreads
    assert [found[f"sigma_index[{x}]"].lower for x in "abc"] == pytest.approx([0.12, 0.15, 0])
    own = priors(preset="general", **{"sigma_index[b]": {"lognormal": [-3, 1]}}).spreads
    assert [own[f"sigma_index[{x}]"].lower for x in "ab"] == [0.15, 0]


def test_what_is_known_of_the_start_is_not_blurred_again():
    own = priors(preset="general", initial_depletion={"beta": {"mean": 0.8, "sd": 0.1}})
    assert "initial_numbers_scale" not in own.named


@pytest.mark.parametrize("model", ["yddm", "mddm"])
@pytest.mark.parametrize("preset", ["general", "thesis"])
def test_stating_the_default_priors_changes_nothing(model, preset):
    settings, data = stocks.config(model), stocks.with_mean_weights(model)
    stock = stocks.stock(settings, data, priors={"preset": preset})
    stated = stocks.stock(settings, data, priors=default_priors(stock))
    assert Design.of(stated).priors == Design.of(stock).priors


def test_a_single_prior_replaces_only_its_own_default():
    general, own = priors(preset="general"), priors(preset="general", sigma_r={"fixed": 0.6})
    assert {name for name in own.named if own.named[name] != general.named[name]} == {"sigma_r"}


def test_a_stated_depletion_is_no_longer_tied_to_the_first_years():
    assert "initial_depletion" not in priors(preset="general").stated
    own = priors(preset="general", initial_depletion={"beta": {"mean": 0.8, "sd": 0.1}})
    assert not own.tied
    assert (own.stated["initial_depletion"].a, own.stated["initial_depletion"].b) == pytest.approx(
        (12, 3)
    )


def test_the_prior_on_f_over_m_can_give_way_to_one_on_ssb0():
    ssb0 = {"lognormal": {"median": 9000, "cv": 0.5}}
    assert "two_scales" in notes(preset="general", ssb0=ssb0)
    assert priors(preset="general", ssb0=ssb0, f_over_m="loguniform").f_over_m is None


def test_only_an_index_with_its_own_errors_has_a_smaller_sd():
    data = stocks.tables()
    data["index_se"] = pd.DataFrame({"year": data["indices"]["year"], "a": 0.2})
    found = priors(data, preset="general").spreads
    medians = [math.exp(found[f"sigma_index[{name}]"].a) for name in "ab"]
    assert medians == pytest.approx([0.1, 0.25])


def test_groups_share_one_parameter():
    shared = {"sd_group": "trawls", "power": "cpue"}
    found = priors(indices={"a": shared, "b": shared, "c": {"power": "estimate"}})
    assert list(found.spreads)[3:] == ["sigma_index[trawls]", "sigma_index[c]"]
    assert list(found.others) == ["power[cpue]", "power[c]"]


def test_an_estimated_power_has_a_catchability_prior_that_is_free_of_units():
    found = priors(indices={"a": {"power": "estimate"}, "b": {"power": 0.5}}).catchability
    assert [found[name].family for name in "ab"] == ["loguniform", "uniform"]


def test_the_general_scenarios_move_the_prior_that_sets_the_scale():
    scenarios = MODEL.scenarios(stocks.stock(priors={"preset": "general"}))
    medians = [math.exp(one["priors.f_over_m"]["log_t"][0]) for one in scenarios.values()]
    usual = math.exp(priors(preset="general").f_over_m.a)
    assert medians == pytest.approx([0.5 * usual, 2 * usual])


def test_the_default_f_over_m_has_the_quantiles_of_students_t():
    shares, prior = [0.001, 0.025, 0.5, 0.9], priors(preset="general").f_over_m
    expected = np.exp(stats.t(6, prior.a, prior.b).ppf(shares))
    np.testing.assert_allclose(quantiles(prior, shares), expected, rtol=1e-3)


def test_no_other_parameter_takes_that_family():
    with pytest.raises(InputError, match="only `f_over_m` takes"):
        priors(sigma_r={"log_t": [0, 1]})
