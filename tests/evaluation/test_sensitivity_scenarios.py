from dataclasses import replace

import pytest

from stockstan import InputError
from stockstan.core.language import in_language
from stockstan.evaluation.sensitivity import scenarios
from stockstan.inputs.load import read_stock, with_overrides


def by_name(stock):
    return {scenario.name: scenario.stock for scenario in scenarios(stock)[0]}


def test_a_built_in_scenario_that_the_config_has_is_not_repeated(seabream_stock):
    chosen, notes = scenarios(seabream_stock)
    assert [scenario.name for scenario in chosen][:3] == ["low_m", "high_m", "untuned"]
    assert (str(notes[0]["name"]), str(notes[0]["same"])) == ("M -30%", "low_m")


def test_only_our_own_names_are_translated(seabream_stock):
    stock = with_overrides(seabream_stock, {"sensitivity": {"untuned": {"vpa.ridge": 0.5}}})
    with in_language("ja"):
        names = {one.name: one.label.worded() for one in scenarios(stock)[0]}
    assert names["untuned"] == "untuned"
    assert names["untuned (built in)"] == "チューニングなし（組み込み）"


def test_m_changes_from_the_scale_that_the_config_has(seabream_stock):
    stock = with_overrides(seabream_stock, {"biology.natural_mortality_scale": 2})
    assert by_name(stock)["M +30%"].config.biology.natural_mortality_scale == pytest.approx(2.6)


def test_a_delay_difference_model_gets_its_priors_and_each_index_left_out(repo):
    stock = read_stock(repo / "configs" / "simulated_yddm_bh.yaml")
    chosen, indices = by_name(stock), set(stock.tables["indices"]["index"])
    for name in indices:
        assert set(chosen[f"without {name}"].tables["indices"]["index"]) == indices - {name}
    changed = {key for each in chosen.values() for key in each.config.priors}
    assert changed - set(stock.config.priors) == {"catchability", "fishing_mortality"}


def test_a_bad_scenario_is_named_before_any_fit(seabream_stock):
    stock = with_overrides(seabream_stock, {"sensitivity.other": {"data.indices": "absent.csv"}})
    with pytest.raises(InputError, match=r"sensitivity\.other.*absent\.csv"):
        scenarios(stock)
    with pytest.raises(InputError, match="saved results lack"):
        scenarios(replace(stock, folder=None))
