"""A refit of another team's stock, against the known answer."""

import pytest
from refitting import refit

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
