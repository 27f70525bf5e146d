"""Refits of other teams' stocks, against the known answers."""

import pandas as pd
import pytest
from refitting import evaluation_of, refit

from stockstan.evaluation import sensitivity
from stockstan.evaluation.sensitivity import scenarios
from stockstan.inputs.load import read_stock, with_overrides


@pytest.mark.slow
def test_the_catchability_prior_sets_the_jack_mackerel_biomass(external):
    stock = read_stock(external / "jack_mackerel" / "yddm.yaml", overrides={"sampler.quick": True})
    (other,) = (each for each in scenarios(stock)[0] if "catchability" in each.name)
    evaluation = sensitivity.summarise(
        refit(stock).fit, [other], [refit(other.stock, other.name)], [], {}
    )
    assert evaluation.summary["base"]["biomass"]["estimate"] == pytest.approx(306, rel=0.05)
    assert evaluation.summary["scenarios"][other.name]["biomass"]["estimate"] > 2 * 306


def chub_rho(external, folder, scenario, hold):
    one_start = {"sampler.method": "ml", "sampler.jitter": 0}  # which reaches the paper's optimum
    stock = read_stock(external / "chub_mackerel" / "sam.yaml", overrides=one_start)
    stock = with_overrides(stock, stock.config.sensitivity.get(scenario, {}))
    summary = evaluation_of(stock, folder, peels=8, hold=hold).summary
    assert summary["peels_used"] == list(range(1, 9))
    return summary["mohn_rho"]


# The published values are ratios of bias-corrected means, which lie 2 to 4% above our modes.
@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "ssb", "recruits"),
    [
        ("base", -0.09, 0.49),
        ("no_ssb_2023", -0.124, 0.294),
        ("linear", -0.02, 2.02),
        ("all_powers", -0.02, 0.53),
    ],
)
def test_chub_mackerel_has_the_papers_rho(external, tmp_path, scenario, ssb, recruits):
    rho = chub_rho(external, tmp_path, scenario, () if scenario == "linear" else ("power",))
    assert (rho["ssb"], rho["recruits"]) == pytest.approx((ssb, recruits), abs=0.03)


@pytest.mark.slow
def test_holding_the_power_closes_the_gap_to_the_published_rho(external, tmp_path):
    table = pd.read_csv(external / "chub_mackerel" / "published" / "mohn_rho.csv", index_col=0)
    rows = {"biomass": "B", "ssb": "SSB", "recruits": "R", "fishing_mortality": "F"}
    published = {name: table["mohn"][row] for name, row in rows.items()}
    held, free = (chub_rho(external, tmp_path, "beverton_holt", hold) for hold in (("power",), ()))
    assert {name: held[name] for name in published} == pytest.approx(published, abs=0.01)
    assert free["recruits"] > published["recruits"] + 0.2
