"""The priors' share in the size of the stock, on draws whose answer is known."""

from types import SimpleNamespace

import delay_stocks as stocks
import numpy as np
import pytest
from scipy import stats

from stockstan.models.delay.design import Design
from stockstan.models.delay.reference import scale_of

DRAWS = 200_000


def scale(log_f, **priors):
    """Of a stock whose biomass is its catch over F."""
    design, f = Design.of(stocks.stock(priors={"preset": "general"} | priors)), np.exp(log_f)
    posterior = SimpleNamespace(
        design=design,
        f=np.broadcast_to(f[:, None, None], (len(f), stocks.YEARS, 1)),
        f_over_m=f / 0.5,
        parameters={"ssb0": 5000 / f},
        history=SimpleNamespace(biomass=1000 / f[:, None]),
        block_evidence=dict,
    )
    return scale_of(posterior)


def draws(distribution):
    return distribution.rvs(DRAWS, random_state=np.random.default_rng(1))


@pytest.mark.parametrize(("data_sd", "source"), [(0.1, "data"), (0.5, "priors"), (5, "priors")])
@pytest.mark.parametrize("name", ["f_over_m", "ssb0"])
def test_a_normal_prior_has_its_share_of_the_precision(name, data_sd, source):
    priors = {"f_over_m": "loguniform", name: {"lognormal": [0 if name == "f_over_m" else 10, 0.5]}}
    sd = (0.5**-2 + data_sd**-2) ** -0.5
    found = scale(draws(stats.norm(-1.5, sd)), **priors)
    assert found["prior_share"] == pytest.approx(sd**2 / 0.5**2, abs=0.01)
    assert found["from"] == source


@pytest.mark.parametrize("centre", [0, -3])
def test_a_heavy_tailed_prior_counts_as_the_lognormal_with_its_sd_also_in_its_tail(centre):
    found = scale(draws(stats.norm(centre - 0.7, 0.4)), f_over_m={"log_t": [0, 0.5]})
    assert found["prior_share"] == pytest.approx(0.4**2 / stats.t(6, 0, 0.5).var(), abs=0.01)


@pytest.mark.parametrize(("centre", "source"), [(-2.3, "priors"), (-1, "data")])
def test_a_bound_on_f_has_the_share_by_which_it_moves_the_mean(centre, source):
    def cut(lower):
        return stats.truncnorm((lower - centre) / 0.3, np.inf, centre, 0.3)

    bounds = {"f_over_m": "loguniform", "fishing_mortality": {"loguniform": [0.1, 9]}}
    found = scale(draws(cut(np.log(0.1))), **bounds)
    slope = (cut(np.log(0.1) + 1e-4).mean() - cut(np.log(0.1)).mean()) / 1e-4
    assert found["prior_share"] == pytest.approx(slope, abs=0.05)
    assert found["from"] == source


@pytest.mark.parametrize("prior", [{"fixed": 0.3}, {"uniform": [0.29, 0.31]}])
def test_an_f_that_is_all_but_given_sets_the_size(prior):
    log_f = draws(stats.uniform(np.log(0.29), 0.06))
    found = scale(log_f, f_over_m="loguniform", fishing_mortality=prior)
    assert found == {"from": "priors", "prior_share": pytest.approx(1, abs=0.01)}
