import pytest
from sam_stocks import program_of, stock_of

from stockstan.errors import InputError


def parameters(overrides):
    return program_of(stock_of(overrides=overrides)).layout.parameters


def test_indices_share_what_they_name_alike():
    shared = {"sd_group": "both", "power": "both"}
    names = parameters({"indices.survey": shared, "indices.cpue": shared}).priors
    assert [n for n in names if n.startswith(("sigma_index", "power"))] == [
        "sigma_index[both]",
        "power[both]",
    ]


def test_tied_ages_have_one_f_sd():
    names = parameters({"sam.f_sd_groups": "each"}).sigma_f
    assert names == ["sigma_f[1]", "sigma_f[2]", "sigma_f[3]", "sigma_f[4+]"]


def test_a_prior_for_a_kind_yields_to_one_for_a_member():
    given = {"sigma_index": {"uniform": [0.1, 1]}, "sigma_index[cpue]": {"fixed": 0.2}}
    priors = parameters({"priors": given}).priors
    assert (priors["sigma_index[survey]"].family, priors["sigma_index[survey]"].b) == ("uniform", 1)
    assert (priors["sigma_index[cpue]"].family, priors["sigma_index[cpue]"].a) == ("fixed", 0.2)


def test_a_fixed_curve_becomes_fixed_priors():
    priors = parameters({"recruitment.fixed": {"slope": 3, "sd": 0.2}}).priors
    assert {name: p.a for name, p in priors.items() if p.is_fixed} == {"slope": 3, "sigma_r": 0.2}


def test_a_given_catchability_prior_is_in_the_users_units_also_with_an_estimated_power():
    estimated = {"indices.cpue.power": "estimate"}
    assert parameters(estimated).centred["catchability[cpue]"].log_reference > 7
    given = estimated | {"priors.catchability": {"lognormal": [-7, 1]}}
    assert not parameters(given).centred


@pytest.mark.parametrize(
    "overrides",
    [
        {"sam.survival_sd": 0.01, "priors.sigma_survival": {"fixed": 0.1}},
        {"recruitment.fixed": {"sd": 0.3}, "priors.sigma_r": {"fixed": 0.1}},
    ],
)
def test_a_parameter_set_twice_is_refused(overrides):
    with pytest.raises(InputError, match="keep one"):
        parameters(overrides)
