"""An error's advice, when followed, gives a config that means what was intended."""

import pytest

import stockstan

PRIOR = {"lognormal": {"median": 0.5, "cv": 0.2}}


@pytest.mark.parametrize(
    ("model", "slip", "advice", "followed"),
    [
        (
            "yddm",
            {"priors.natural_mortality": PRIOR},
            "M is given",
            {"biology.natural_mortality_scale": 2},
        ),
        (
            "sam",
            {"priors.M": PRIOR},
            "natural_mortality_scale",
            {"biology.natural_mortality_scale": 2},
        ),
        ("yddm", {"priors.h": PRIOR}, "did you mean steepness", {"priors.steepness": PRIOR}),
        ("yddm", {"priors.sigma": PRIOR}, "sigma_r, sigma_c", {"priors.sigma_c": PRIOR}),
        (
            "yddm",
            {"priors.sigma_r": {"fixed": 0}},
            "must be above 0",
            {"priors.sigma_r": {"fixed": 0.01}},
        ),
        ("yddm", {"priors.sigma_r": 0.5}, "write {fixed: 0.5}", {"priors.sigma_r": {"fixed": 0.5}}),
        (
            "sam",
            {"priors.initial_f": "uniform"},
            "needs {lognormal: {median",
            {"priors.initial_f": PRIOR},
        ),
        ("vpa", {"projection.beta": 0.7}, "`rule.beta`", {"projection.rule.beta": 0.7}),
        (
            "yddm",
            {"natural_mortality": 0.2},
            "`biology.natural_mortality`",
            {"biology.natural_mortality": 0.2},
        ),
        ("yddm", {"steepness": 0.8}, "`priors.steepness:", {"priors.steepness": {"fixed": 0.8}}),
        ("vpa", {"units.catch": "mt"}, "A tonne is `t`", {"units.catch": "t"}),
        ("vpa", {"units.weight": "mg"}, "never converted", {"units.weight": "kg"}),
        ("sam", {"indices.setnet.months": 6}, "[6, 6] for one", {"indices.setnet.months": [6, 6]}),
        (
            "vpa",
            {"indices.setnet.months": [6, 6]},
            "`time_of_year`",
            {"indices.setnet.time_of_year": 0.5},
        ),
        (
            "vpa",
            {"projection.rule.f_target": 30},
            "{spr: 30}",
            {"projection.rule.f_target": {"spr": 30}},
        ),
    ],
)
def test_following_the_advice_works(repo, model, slip, advice, followed):
    config = repo / "configs" / f"red_seabream_{model}.yaml"
    with pytest.raises(stockstan.InputError) as error:
        stockstan.check(config, overrides=slip)
    assert advice in str(error.value)
    assert stockstan.check(config, overrides=followed).ready


def test_an_index_that_has_its_months_is_not_told_to_give_them(repo):
    config = repo / "configs" / "simulated_mddm_bh.yaml"
    with pytest.raises(stockstan.InputError, match="remove this key"):
        stockstan.check(config, overrides={"indices.n0.time_of_year": 0.5})
