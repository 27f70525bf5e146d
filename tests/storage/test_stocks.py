"""A default that changes after a fit was saved must not change that fit."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
import toy
import yaml

import stockstan
from stockstan import models
from stockstan.inputs.config.advice_keys import Projection, Rule, SsbLevel
from stockstan.inputs.config.model_specs import MODEL_SPECS
from stockstan.inputs.config.schema import Config
from stockstan.inputs.config.shared_keys import Index, PriorSpec
from stockstan.inputs.load import read_stock, with_overrides
from stockstan.storage import load_assessment, migrate, save_assessment
from stockstan.storage.saved import holds
from stockstan.storage.stocks import PRIORS, encode_config, resolved_settings, with_settings

SAVED = Path(__file__).parents[1] / "saved_results"
THESIS, GENERAL = SAVED / "format_1" / "yddm", SAVED / "release_0.2" / "yddm_general"
pytestmark = pytest.mark.filterwarnings("ignore:Th(is|e) fit has not converged")


@pytest.fixture
def new_default(monkeypatch):
    """Change the default of a config key, as a later release might."""

    def rebuild():
        for section in (Rule, Projection, Index, Config):
            section.model_rebuild(force=True)

    with monkeypatch.context() as patch:

        def change(section, key, value):
            patch.setattr(section.model_fields[key], "default", value)
            rebuild()

        yield change
    rebuild()


@pytest.fixture
def presets(monkeypatch):
    """Default priors that a test can revise."""
    table = {
        "default": "thesis",
        "thesis": {"sigma_r": {"uniform": [0.01, 1]}},
        "general": {"sigma_r": {"lognormal": [-0.8, 0.4]}, "sigma_f": {"fixed": 0.2}},
    }

    def default_priors(stock):
        name = stock.config.prior_preset or table["default"]
        return {"preset": name, **table[name]}

    monkeypatch.setattr(models, "default_priors", default_priors)
    return table


def saved_with(folder, overrides):
    fit = toy.assessment()
    fit = replace(fit, stock=with_overrides(fit.stock, {"priors": None} | overrides))
    save_assessment(fit, folder)
    return fit


def abc(fit):
    return stockstan.project(fit, overrides={"projection.betas": []}).abc


@pytest.mark.parametrize("recorded", [False, True])
def test_a_new_default_does_not_move_the_advice(tmp_path, new_default, recorded):
    fit = load_assessment(THESIS)
    save_assessment(fit, tmp_path)
    folder, before = tmp_path if recorded else THESIS, abc(stockstan.Fit(fit))
    new_default(Rule, "beta", 0.4)
    new_default(Rule, "ssb_limit", SsbLevel(value=5000))
    afresh = replace(fit, stock=with_overrides(fit.stock, {}))
    assert abc(stockstan.Fit(afresh))["estimate"] < 0.6 * before["estimate"]
    assert abc(stockstan.load(folder)) == before


def test_a_fit_keeps_the_default_of_its_own_day_and_nothing_else_is_set(tmp_path, new_default):
    new_default(Rule, "beta", 0.4)
    fit = saved_with(tmp_path, {"projection.rule.ssb_ban": 7})
    new_default(Rule, "beta", 0.6)
    expected = encode_config(fit.stock.config)
    expected["projection"]["rule"]["beta"] = 0.4
    assert encode_config(load_assessment(tmp_path).stock.config) == expected


def test_an_index_without_an_entry_keeps_its_defaults_whatever_its_name(new_default):
    stock = toy.stock()
    rows = stock.tables["indices"].assign(index="no. 1")
    config = stock.config.model_copy(update={"indices": {}})
    stock = replace(stock, config=config, tables={**stock.tables, "indices": rows})
    recorded = resolved_settings(stock)
    new_default(Index, "power", 0.7)
    assert stock.index("no. 1").power == 0.7
    assert with_settings(stock, recorded).index("no. 1").power == 1
    assert migrate.as_fitted(stock, None, {}).index("no. 1").power == 1


def test_a_fit_keeps_its_models_default_curve(tmp_path, monkeypatch):
    saved_with(tmp_path, {"recruitment": None})
    assert load_assessment(tmp_path).stock.config.recruitment.curve is None
    later = replace(MODEL_SPECS["yddm"], default_curve="hockey_stick")
    monkeypatch.setitem(MODEL_SPECS, "yddm", later)
    assert load_assessment(tmp_path).stock.config.recruitment.curve == "beverton_holt"


def test_a_new_default_preset_sets_only_the_old_ones_name(tmp_path, presets):
    saved_with(tmp_path, {})
    assert load_assessment(tmp_path).stock.config.priors == {}
    presets["default"] = "general"
    assert load_assessment(tmp_path).stock.config.priors == {"preset": "thesis"}


def test_a_revised_preset_sets_only_the_priors_that_changed(tmp_path, presets):
    saved_with(tmp_path, {"priors.preset": "general", "priors.sigma_c": "uniform"})
    presets["general"] = {
        "sigma_r": {"lognormal": [-0.8 * (1 + 1e-14), 0.4]},  # only rounding
        "sigma_f": {"uniform": [0.1, 0.3]},
        "sigma_c": {"fixed": 0.3},
    }
    expected = {"preset": "general", "sigma_c": "uniform", "sigma_f": PriorSpec(fixed=0.2)}
    assert load_assessment(tmp_path).stock.config.priors == expected


def test_the_saved_config_names_its_preset(tmp_path, presets):
    saved_with(tmp_path, {})
    config = yaml.safe_load((tmp_path / "inputs" / "config.yaml").read_bytes())
    assert config["priors"] == {"preset": "thesis"}


def test_a_folder_holds_its_own_fit_but_not_one_under_a_new_default(tmp_path, presets):
    fit = saved_with(tmp_path, {})
    assert holds(tmp_path, fit)
    presets["default"] = "general"
    assert holds(tmp_path, load_assessment(tmp_path))
    assert not holds(tmp_path, fit)


@pytest.mark.parametrize("folder", [THESIS, GENERAL], ids=lambda path: path.name)
def test_a_folder_from_before_the_settings_holds_its_fit(folder):
    fit = load_assessment(folder)
    assert holds(folder, fit)
    assert (fit.scale, fit.stock.warnings) == (None, ())


def test_an_old_result_without_a_preset_has_the_thesis_priors():
    settings = resolved_settings(load_assessment(THESIS).stock)
    assert settings["priors.preset"] == "thesis"


def test_an_old_general_result_gets_back_the_priors_that_were_revised(presets):
    presets["general"] = {
        "sigma_survival": {"lognormal": [-2, 0.5]},
        "steepness": {"beta": [9, 2]},
        "sigma_c": {"fixed": 0.1},
    }
    assert load_assessment(GENERAL).stock.config.priors == {
        "preset": "general",
        "sigma_survival": PriorSpec(fixed=0),
        "steepness": PriorSpec(beta=(6, 2)),
    }


def test_only_a_stock_that_its_model_refuses_may_fail_to_give_default_priors(monkeypatch):
    stock = load_assessment(THESIS).stock
    refused = with_overrides(stock, {"biology.recruitment_age": None})
    target = "stockstan.models.delay.stated.default_priors"
    monkeypatch.setattr(target, lambda stock: {}["a fault"], raising=False)
    assert models.default_priors(refused) == {}
    with pytest.raises(KeyError, match="a fault"):
        models.default_priors(stock)


def test_every_key_has_a_value_for_the_results_that_do_not_record_it(repo):
    """Add a new key to storage/unrecorded.json, with the value that switches it off."""
    stock = read_stock(repo / "configs" / "red_seabream_sam.yaml")
    keys = {key for key in resolved_settings(stock) if not key.startswith(PRIORS)}
    assert keys - set(migrate.unrecorded_settings(stock)) == {"model"}


def test_what_sets_the_size_is_saved(tmp_path):
    scale = {"from": "priors", "prior_share": 0.62}
    save_assessment(replace(toy.assessment(), scale=scale), tmp_path)
    assert json.loads((tmp_path / "summary.json").read_bytes())["scale"] == scale
    assert load_assessment(tmp_path).scale == scale
