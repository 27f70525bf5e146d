"""The CmdStan engine on prophet's program, against its exact posterior.

`check-cmdstanpy-2` runs this. Only the compilation is left out: the program is put in the cache.
"""

from importlib.metadata import distribution
from pathlib import Path

import cmdstanpy
import numpy as np
import pytest
from scipy import linalg, stats

from stockstan import engines
from stockstan.engines import installation
from stockstan.engines.chains import ChainState, Leg
from stockstan.engines.cmdstan import CmdStan
from stockstan.engines.diagnostics import ess
from stockstan.engines.interface import Problem, Run, Settings
from stockstan.inputs.schema.common import Sampler

FOLDER = Path(str(distribution("prophet").locate_file("prophet/stan_model")))
PROGRAM = FOLDER / "prophet.stan"
SETTINGS = Settings(chains=2, iterations=2400, warmup=400, quick_warmup=300, quick_batch=50)

# A linear regression. The change point is after the data, so `delta` keeps its Laplace prior.
TIME, TAU, PRIOR_SD = np.linspace(0, 1, 30), 0.5, np.array([5, 5, 2, 0.1])
DESIGN = np.column_stack([TIME, np.ones(30), np.sin(9 * TIME), np.cos(20 * TIME)])
Y = DESIGN @ [1.5, -2, 0.7, 0.3] + np.random.default_rng(1).normal(0, 0.3, 30)
DATA = {"T": 30, "t": TIME, "y": Y, "cap": np.zeros(30), "trend_indicator": 0}
DATA |= {"S": 1, "t_change": [2.0], "tau": TAU}
DATA |= {"K": 2, "X": DESIGN[:, 2:], "sigmas": PRIOR_SD[2:], "s_a": [1.0, 1], "s_m": [0.0, 0]}


def exact_posterior():
    """The mean and covariance of k, m, delta, log sigma and beta.

    Given sigma the coefficients are normal, and sigma is summed over a grid.
    """
    log_weights, means, covariances = [], [], []
    for sigma in np.linspace(0.1, 1, 200):
        marginal = DESIGN * PRIOR_SD**2 @ DESIGN.T + sigma**2 * np.eye(len(Y))
        log_likelihood = stats.multivariate_normal.logpdf(Y, cov=marginal)
        log_weights.append(log_likelihood + stats.norm.logpdf(sigma, 0, 0.5))
        covariance = np.linalg.inv(DESIGN.T @ DESIGN / sigma**2 + np.diag(PRIOR_SD**-2))
        means.append([*covariance @ DESIGN.T @ Y / sigma**2, 0, np.log(sigma)])
        covariances.append(linalg.block_diag(covariance, 2 * TAU**2, 0))
    weights, order = np.exp(log_weights), [0, 1, 4, 5, 2, 3]
    between = np.cov(means, rowvar=False, aweights=weights, ddof=0)
    covariance = np.average(covariances, 0, weights) + between
    return np.average(means, 0, weights)[order], covariance[np.ix_(order, order)]


MEAN, COVARIANCE = exact_posterior()


def start(rng):
    k, m, delta, log_sigma, *beta = rng.normal(size=6)
    return {"k": k, "m": m, "delta": [delta], "sigma_obs": np.exp(log_sigma), "beta": beta}


def problem(**options):
    reported = ("k", "m", "sigma_obs")
    return Problem(PROGRAM, DATA, start, {"trend": ("time",)}, {"time": TIME}, reported, **options)


def unconstrained(draws):
    """As (chain, draw, parameter), in the order of the program and its metric."""
    log_sigma = np.log(draws["sigma_obs"])
    return np.dstack([draws["k"], draws["m"], draws["delta"], log_sigma, draws["beta"]])


@pytest.fixture(autouse=True)
def model(tmp_path, monkeypatch):
    monkeypatch.setenv("CMDSTAN", str(FOLDER / "cmdstan-2.37.0"))
    monkeypatch.setenv("STOCKSTAN_CACHE", str(tmp_path))
    cmdstan = installation.find_cmdstan()
    # A link, as the program finds its libraries beside itself.
    installation.executable_path(PROGRAM, cmdstan).symlink_to(FOLDER / "prophet_model.bin")
    return installation.compiled(PROGRAM, cmdstan, pytest.fail)


def test_the_versions(model):
    assert cmdstanpy.__version__.startswith("2.")
    assert model.exe_info()["stan_version_minor"] == "37"


@pytest.mark.parametrize(
    ("options", "quick"),
    [
        ({"metric": "diag_e"}, False),
        ({"metric": "dense_e"}, True),
        ({"metric": "dense_e", "inverse_metric": COVARIANCE, "adapt_metric": False}, False),
    ],
    ids=["adapted", "continued", "fixed"],
)
def test_the_draws_have_the_exact_posterior(options, quick):
    sampled = engines.sample(problem(**options), SETTINGS, Sampler(quick=quick), Run())
    assert (sampled.engine, sampled.converged, sampled.notes) == ("cmdstan", True, ())
    errors = unconstrained(sampled.tree["posterior"]) - MEAN
    products = (errors[..., None] * errors[..., None, :] - COVARIANCE).reshape(2, -1, 36)
    for x in (errors, products):
        monte_carlo_error = x.std(axis=(0, 1)) / np.sqrt(ess(x))
        assert np.abs(x.mean(axis=(0, 1)) / monte_carlo_error).max() < 4.5
    trend = np.outer(sampled.pooled("k"), TIME) + sampled.pooled("m")[:, None]
    np.testing.assert_allclose(sampled.pooled("trend"), trend, atol=1e-9)


def advance(model, state, warmup, adapt_metric):
    dense = state.inverse_metric.ndim == 2
    leg = Leg(
        states=[state],
        warmup=warmup,
        iterations=1,
        thin=1,
        seed=1,
        target_accept=0.8,
        max_depth=6,
        keep=set(state.position),
        cores=1,
        refresh=0,
        adapt_metric=adapt_metric,
    )
    return CmdStan(problem(metric="dense_e" if dense else "diag_e"), model).advance(leg)


def test_a_chain_starts_where_and_with_the_step_size_that_it_is_told(model):
    position = start(np.random.default_rng(2))
    chains = advance(model, ChainState(position, 1e-9, np.ones(6)), 0, True)
    assert chains.states[0].step_size == pytest.approx(1e-9, rel=1e-6, abs=0)
    for name, value in position.items():
        np.testing.assert_allclose(chains.states[0].position[name], value, atol=1e-5)


@pytest.mark.parametrize("dense", [False, True])
def test_a_metric_is_kept_or_learnt_as_asked(model, dense):
    exact = COVARIANCE if dense else np.diag(COVARIANCE)
    state = ChainState(start(np.random.default_rng(2)), inverse_metric=9 * exact)
    kept, learnt = (advance(model, state, 1000, adapt).states[0] for adapt in (False, True))
    np.testing.assert_allclose(kept.inverse_metric, 9 * exact, rtol=1e-4, atol=1e-12)
    variances = np.diag(learnt.inverse_metric) if dense else learnt.inverse_metric
    np.testing.assert_allclose(np.log(variances), np.log(np.diag(COVARIANCE)), atol=np.log(2))
