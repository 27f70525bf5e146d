"""The refits on other people's stocks, beside the published figures."""

import pytest
from refitting import refit, study_of

from stockstan.evaluation import sensitivity
from stockstan.evaluation.scenarios import scenarios
from stockstan.inputs.load import read_stock


@pytest.mark.slow
def test_the_catchability_prior_sets_the_jack_mackerel_biomass(external):
    stock = read_stock(external / "jack_mackerel" / "yddm.yaml", overrides={"sampler.quick": True})
    (other,) = (each for each in scenarios(stock)[0] if "catchability" in each.name)
    study = sensitivity.study(refit(stock).fit, [other], [refit(other.stock, other.name)], [])
    assert study.summary["base"]["biomass"]["estimate"] == pytest.approx(306, rel=0.05)
    assert study.summary["scenarios"][other.name]["biomass"]["estimate"] > 2 * 306


@pytest.mark.slow
def test_chub_mackerel_mohn_rho_is_near_the_published_one(external, tmp_path):
    """The published fit is by maximum likelihood, so only a loose match is fair."""
    stock = read_stock(external / "chub_mackerel" / "sam.yaml", overrides={"sampler.quick": True})
    rho = study_of(stock, tmp_path, peels=5).summary["mohn_rho"]
    assert rho["ssb"] == pytest.approx(-0.09, abs=0.1)
    assert rho["recruits"] == pytest.approx(0.49, abs=0.25)
