"""The two engines give the same posterior for the shipped programs."""

import numpy as np
import pytest

import stockstan
from stockstan import models
from stockstan.engines.diagnostics import ess


def quantities(fit):
    """Every parameter and the yearly biomass, as (chain, draw, quantity)."""
    posterior = fit.posterior["posterior"]
    free = fit.summary().dropna(subset="r_hat").index
    scalars = [posterior[name].to_numpy()[..., None] for name in free]
    return np.concatenate([*scalars, posterior["biomass"].to_numpy()], axis=2)


def share_below(draws, cut):
    """The share of draws below `cut`, and its Monte Carlo variance."""
    below = (draws < cut).astype(float)
    share = below.mean(axis=(0, 1))
    return share, share * (1 - share) / ess(below)


def assert_the_quantiles_agree_within_monte_carlo_error(config):
    fits = [
        stockstan.fit(config, engine=engine, quick=True, progress=False)
        for engine in ("cmdstan", "embedded")
    ]
    assert [(fit._assessment.engine, fit.converged) for fit in fits] == [
        ("cmdstan", True),
        ("embedded", True),
    ]
    draws = [quantities(fit) for fit in fits]
    for cut in np.quantile(np.concatenate(draws, axis=1), [0.1, 0.5, 0.9], axis=(0, 1)):
        (first, first_variance), (second, second_variance) = (share_below(x, cut) for x in draws)
        assert np.abs((first - second) / np.sqrt(first_variance + second_variance)).max() < 4.5


def test_the_yddm_on_jack_mackerel(cmdstan, external):
    assert_the_quantiles_agree_within_monte_carlo_error(external / "jack_mackerel" / "yddm.yaml")


@pytest.mark.slow
@pytest.mark.parametrize("model", ["yddm", "mddm", "sam"])
def test_each_starter(cmdstan, model, tmp_path):
    models.write_starter(model, tmp_path)
    assert_the_quantiles_agree_within_monte_carlo_error(tmp_path / "config.yaml")
