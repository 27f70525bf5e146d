"""The presets, and how single priors change them."""

import math

import delay_stocks as stocks
import pandas as pd
import pytest

from stockstan.models import check
from stockstan.models.delay.design import Design
from stockstan.models.delay.model import MODEL


def priors(data=None, indices=None, **given):
    return Design.of(stocks.stock(data=data, priors=given, indices=indices or {})).priors


def notes(**given):
    return " ".join(check(stocks.stock(priors=given)))


def test_no_preset_is_the_thesis_and_is_told_of_the_choice():
    assert priors() == priors(preset="thesis")
    assert (priors().fishing_mortality.lower, priors().f_over_m, priors().tied) == (
        0.1,
        None,
        set(),
    )
    assert "preset: general" in notes()
    assert "preset" not in notes(preset="thesis") + notes(preset="general")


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
    assert "Both `priors.ssb0` and" in notes(preset="general", ssb0=ssb0)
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
    assert list(found.responses) == ["power[cpue]", "power[c]"]


def test_an_estimated_power_has_a_catchability_prior_that_is_free_of_units():
    found = priors(indices={"a": {"power": "estimate"}, "b": {"power": 0.5}}).catchability
    assert [found[name].family for name in "ab"] == ["loguniform", "uniform"]


def test_the_general_scenarios_move_the_prior_that_sets_the_scale():
    scenarios = MODEL.scenarios(stocks.stock(priors={"preset": "general"}))
    medians = [math.exp(one["priors.f_over_m"]["lognormal"][0]) for one in scenarios.values()]
    assert medians == pytest.approx([0.5, 2])
