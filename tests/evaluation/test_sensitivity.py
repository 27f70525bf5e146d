import pytest
from refitting import evaluation_of

from stockstan.inputs.load import with_overrides


@pytest.fixture(scope="module")
def seabream_scenarios(seabream_stock, tmp_path_factory):
    nominal = {"data.indices": "../examples/red_seabream/index_nominal.csv"}
    stock = with_overrides(seabream_stock, {"sensitivity.nominal": nominal})
    return evaluation_of(stock, tmp_path_factory.mktemp("fits"), sensitivity=True).summary


@pytest.mark.parametrize(
    ("quantity", "least", "greatest"),
    [("biomass", 85, 123), ("ssb", 83, 126), ("recruits", 85, 122)],
)
def test_seabream_sensitivity_to_m_is_the_published_one(
    seabream_scenarios, quantity, least, greatest
):
    low, high = (seabream_scenarios["scenarios"][name][quantity] for name in ("low_m", "high_m"))
    assert 100 * low["least_ratio"] == pytest.approx(least, abs=0.6)
    assert 100 * high["greatest_ratio"] == pytest.approx(greatest, abs=0.6)


def test_a_scenario_may_read_another_file(seabream_scenarios):
    biomass = seabream_scenarios["scenarios"]["nominal"]["biomass"]
    assert (biomass["year"], biomass["estimate"]) == (2024, pytest.approx(17_594, abs=2))
    assert biomass["change"] == pytest.approx(17_594 / 21_284 - 1, abs=1e-3)


def test_the_advice_follows_each_scenario(seabream_scenarios):
    base, nominal = (
        seabream_scenarios["base"]["abc"],
        seabream_scenarios["scenarios"]["nominal"]["abc"],
    )
    assert (base["year"], base["estimate"]) == (2026, pytest.approx(6730, rel=0.005))
    assert nominal["change"] == pytest.approx(nominal["estimate"] / base["estimate"] - 1)
    assert nominal["change"] < -0.1
