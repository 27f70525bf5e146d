"""Sizes that point to a wrong unit or scale are questioned, and those of real fish are not."""

import math

import pandas as pd
import pytest
from said import about, fields_in

import stockstan
from stockstan.inputs.load import read_stock
from stockstan.workflows.advice import advise_again

VPA, SAM, YDDM = (f"red_seabream_{model}" for model in ("vpa", "sam", "yddm"))
MDDM, EFFORT = "simulated_mddm_bh", "yellowfin_catch_effort"
M = "biology.natural_mortality"
CURVE = {"length_inf": 38.6, "k": 0.35, "t0": -0.6, "a": 0.0117, "b": 3.0, "max_age": 5}  # in g


@pytest.fixture
def check(repo):
    def run(name, overrides=None, tables=None):
        if name == YDDM:  # its mean weights are checked against the growth that the cases change
            overrides = {"data.mean_weight": None} | (overrides or {})
        return stockstan.check(repo / "configs" / f"{name}.yaml", tables, overrides=overrides)

    return run


@pytest.fixture
def biology(repo):
    return pd.read_csv(repo / "examples" / "red_seabream" / "biology.csv")


@pytest.mark.parametrize("model", [VPA, SAM])
def test_grams_read_as_kilograms_are_a_warning(check, biology, model):
    checked = check(model, tables={"biology": biology.assign(weight=biology["weight"] * 1000)})
    said = fields_in(about(checked.messages, "fish_weight"))
    assert (said["age"], round(said["weight"]), str(said["unit"])) == (7, 3531, "kg")
    assert not checked.ready
    assert "weight 136 to 3,531 kg" in str(checked)


def test_the_warning_reaches_the_fit(repo, biology):
    tables = {"biology": biology.assign(weight=biology["weight"] * 1000)}
    fit = stockstan.fit(repo / "configs" / f"{VPA}.yaml", tables)
    found = about(fit.messages, "fish_weight")
    assert (found.severity, round(fields_in(found)["weight"])) == ("warning", 3531)
    assert (str(found) in fit.warnings, str(found) in fit.notes) == (True, False)
    assert fit.verdict != "green"


@pytest.mark.parametrize(
    ("name", "overrides", "cause"),
    [
        (VPA, {"units.weight": "g"}, "weighs 3.53 g, and none weighs more"),
        ("simulated_vpa_bh", {"units.weight": "kg"}, "no fish grows so fast"),
        (YDDM, {"biology.growth": {"von_bertalanffy": CURVE}}, "no fish grows so fast"),
        (YDDM, {"biology.growth": {"omega": 300, "rho": 0.9, "w0": 136}}, "more than any fish"),
    ],
)
def test_an_unlikely_weight_is_a_warning_with_its_cause(check, name, overrides, cause):
    found = about(check(name, overrides).messages, "fish_weight")
    assert found.severity == "warning"
    assert cause in str(found["cause"])


@pytest.mark.parametrize(
    ("name", "key", "value", "topic", "fields"),
    [
        (YDDM, "units.catch", "Mt", "catch_size", {"key": "data.catch"}),
        (SAM, "units.numbers", "billion", "catch_size", {"key": "data.catch_at_age"}),
        (YDDM, M, 5, "natural_mortality", {"m": 5, "survivors": 100 * math.exp(-5)}),
        (YDDM, M, 0.0017, "natural_mortality", {"m": 0.0017, "survivors": None}),
        (VPA, f"{M}_scale", 10, "natural_mortality", {"oldest": 7}),
        (VPA, "reference_points.spr", [0.3], "percentage", {"meant": 30}),
        (VPA, "projection.rule.ssb_ban", 0.1, "far_from_stock", {"low": 0.1}),
        (VPA, "indices.setnet.ages", [1, 7], "pair_for_range", {"first": 1, "end": 7}),
        (SAM, "sam.mean_f_ages", [2, 4], "pair_for_range", {"whole": "2-4"}),
        (SAM, "indices.setnet.ages", [2, "7+"], "pair_for_range", {"whole": "2+"}),
        (VPA, "indices.setnet.exclude_years", 24, "nothing_excluded", {"years": 24}),
        (YDDM, "indices.setnet.exclude_years", [2010, 2042], "nothing_excluded", {"years": 2042}),
        (YDDM, "indices.setnet.catchability_breaks", 15, "break_outside_data", {"items": (15,)}),
    ],
)
def test_an_unlikely_number_is_a_warning(check, name, key, value, topic, fields):
    found = about(check(name, {key: value}).messages, topic)
    assert found.severity == "warning"
    for field, expected in fields.items():
        assert fields_in(found).get(field) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "overrides", "words"),
    [
        (YDDM, {"priors.ssb0": {"lognormal": {"median": 60, "cv": 0.5}}}, "the mean catch is"),
        (VPA, {"indices.setnet.power": "fixed"}, "its power is estimated"),
        (YDDM, {"priors.fishing_mortality": {"fixed": 0.3}}, "fixes F at 0.3"),
        (MDDM, {"fishing.yearly_catch": "split"}, "fits as if they were observed"),
    ],
)
def test_a_likely_mistake_is_a_warning(check, name, overrides, words):
    assert words in " ".join(check(name, overrides).warnings)


@pytest.mark.parametrize(
    ("name", "overrides", "words"),
    [
        (YDDM, {"biology.natural_mortality": 28}, "M is 28"),
        (EFFORT, {"biology.natural_mortality": 50}, "M is 50"),
        (VPA, {"biology.natural_mortality_scale": 1e300}, "natural_mortality_scale: M is"),
        ("kunimasu_mixed_stock", {"simplified_cohort.life_span": 0.1}, "life_span: M is 25"),
        ("bigeye_catch_effort", {"catch_effort.total_mortality.value": 60}, "Z is 60"),
        (VPA, {"projection.rule.f_target": {"spr": 0.3}}, "f_target.spr: .* write 30"),
        (VPA, {"projection.rule.ssb_ban": {"percent_of_msy": 0.1}}, "ssb_ban.* write 10"),
        (VPA, {"projection.rule.catch_change": {"up": 0.2}}, "change.up: .* write 20"),
        (VPA, {"recruitment.fixed.sd": 1e300}, "fixed.sd: .* at most 100"),
        (SAM, {"indices.setnet.power": 1e300}, "power: .* at most 20"),
        (SAM, {"biology.natural_mortality_scale": 60, "indices.setnet.power": 19}, "check M"),
        (SAM, {"priors.catchability": {"lognormal": [-1e6, 1]}}, "give its `median`"),
        (SAM, {"priors.sigma_r": {"fixed": 1e300}}, "sigma_r: .* at most 100"),
        (YDDM, {"biology.growth": {"von_bertalanffy": CURVE | {"b": 1e300}}}, "growth: a fish"),
        (YDDM, {"biology.growth.weights": [1, 5e-324, 2]}, "growth: a fish of age 2"),
        (YDDM, {"biology.growth": {"von_bertalanffy": CURVE | {"k": 1e-300}}}, "growth: a fish"),
    ],
)
def test_an_impossible_size_is_refused(check, name, overrides, words):
    with pytest.raises(stockstan.InputError, match=words):
        check(name, overrides)


@pytest.mark.parametrize(
    ("name", "overrides"),
    [
        (YDDM, {"biology.growth.weights": [4, 10, 22, 40, 60, 85, 110, 140, 170, 350]}),  # bluefin
        (YDDM, {"biology.growth.weights": [0.004, 0.007, 0.008, 0.009, 0.01]}),  # sprat
        (YDDM, {"biology.natural_mortality": 0.045}),  # orange roughy
        (MDDM, {"biology.natural_mortality": 7.2}),  # squid, at 0.6 a month
        (VPA, {"indices.setnet.ages": [2, 3], "indices.setnet.exclude_years": "1900-2010"}),
    ],
)
def test_real_extremes_pass(check, name, overrides):
    assert check(name, overrides).ready


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_vpa_that_overflows_is_refused(repo):
    with pytest.raises(stockstan.InputError, match="no terminal F gives finite numbers"):
        stockstan.fit(
            repo / "configs" / f"{VPA}.yaml", overrides={"vpa.plus_group_f_ratio": 5e-324}
        )


def test_years_that_may_well_be_meant_are_notes(check):
    checked = check(VPA, {"indices.setnet.exclude_years": [2000, 2015]})
    pair, unused = (about(checked.messages, x) for x in ("pair_for_range", "nothing_excluded"))
    assert checked.ready
    assert (pair["first"], pair["end"], unused["years"]) == (2000, 2015, 2000)


def test_advice_from_a_finished_fit_is_questioned_too(repo):
    fit = stockstan.fit(repo / "configs" / f"{VPA}.yaml")._assessment
    with pytest.raises(stockstan.InputError, match="write 30"):
        advise_again(fit, {"projection.rule.f_target": {"spr": 0.3}})
    rule = {"ssb_limit": 0.6, "ssb_ban": 0}
    quick = {"reference_points.msy": "deterministic", "projection": {"runs": 10, "rule": rule}}
    assert fields_in(about(advise_again(fit, quick).warnings, "far_from_stock"))["low"] == 0.6


@pytest.mark.parametrize(
    ("name", "oldest", "words"),
    [(VPA, 0, "`vpa.plus_group: changing`"), (SAM, float("nan"), "The plus group is empty")],
)
def test_a_plus_group_that_may_have_changed_is_a_warning(check, repo, name, oldest, words):
    catch = read_stock(repo / "configs" / f"{name}.yaml").tables["catch_at_age"].copy()
    catch.loc[1990:1995, 7] = oldest
    checked = check(name, tables={"catch_at_age": catch.reset_index()})
    assert words in " ".join(checked.warnings)


def test_a_month_never_seen_fished_is_a_warning(check, repo):
    catch = read_stock(repo / "configs" / f"{MDDM}.yaml").tables["catch"].dropna(subset="month")
    catch = catch.assign(catch=catch["catch"].mask(catch["month"] == 2))
    assert "above zero in month 2" in " ".join(check(MDDM, tables={"catch": catch}).warnings)
