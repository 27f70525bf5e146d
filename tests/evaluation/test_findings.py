"""PSIS-LOO, power-scaling and the summary, on a normal mean whose posterior is known exactly."""

from dataclasses import replace

import arviz_stats
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from synthetic_fit import make_fit

from stockstan.evaluation.findings import examine, loo_summary, pointwise_loo
from stockstan.models.priors import Prior
from stockstan.models.sampled import Fitted

DATA = np.random.default_rng(3).normal(2, 1, 12)


def posterior(data, mean, sd, prior_power=1.0):
    precision = prior_power / sd**2 + len(data)
    return stats.norm((prior_power * mean / sd**2 + data.sum()) / precision, precision**-0.5)


def normal_mean_fit(mean, sd):
    levels = (np.random.default_rng(4).permutation(4000) + 0.5) / 4000  # no Monte Carlo error
    mu = posterior(DATA, mean, sd).ppf(levels)
    rows = pd.DataFrame({"series": "a", "year": np.arange(2000, 2012), "observed": np.exp(DATA)})
    log_median = np.tile(mu[:, None], len(DATA))
    return make_fit(
        chains=4,
        length=1000,
        parameters={"mu": mu},
        priors={"mu": Prior("normal", mean, sd, -np.inf)},
        catch=Fitted(rows[:4], log_median[:, :4], np.array(1.0)),
        index=Fitted(rows[4:], log_median[:, 4:], np.array(1.0)),
    )


@pytest.fixture(scope="module")
def findings():
    return examine(normal_mean_fit(0, 0.5))


def test_loo_matches_leaving_each_observation_out(findings):
    rest = [posterior(np.delete(DATA, k), 0, 0.5) for k in range(len(DATA))]
    exact = [
        stats.norm.logpdf(y, p.mean(), np.sqrt(1 + p.var()))
        for y, p in zip(DATA, rest, strict=True)
    ]
    np.testing.assert_allclose(findings.loo["elpd"], exact, atol=0.01)
    total = loo_summary(findings.loo, 0.7)
    assert total["se"] == pytest.approx(np.sqrt(len(DATA)) * np.std(exact), rel=0.02)
    assert total["unreliable"] == 0


@pytest.mark.filterwarnings("ignore:Estimated shape parameter")
def test_loo_of_sticky_chains_is_that_of_arviz_on_the_saved_file(tmp_path):
    fit = make_fit(chains=2, length=500)
    sticky = fit.draws.isel(draw=np.arange(500) // 4 * 4)
    groups = {name: sticky[name].to_dataset() for name in ("posterior", "sample_stats")}
    groups["log_likelihood"] = fit.draws["log_likelihood"].to_dataset().astype(float)
    tree = xr.DataTree.from_dict({k: x.assign_coords(draw=range(500)) for k, x in groups.items()})
    tree.to_netcdf(tmp_path / "posterior.nc", engine="h5netcdf")
    saved = xr.load_datatree(tmp_path / "posterior.nc")
    ours = pointwise_loo(replace(fit, draws=saved)).query("kind == 'index'")
    theirs = arviz_stats.loo(saved, var_name="index", pointwise=True)
    np.testing.assert_allclose(ours["elpd"], theirs.elpd_i)
    np.testing.assert_allclose(ours["pareto_k"], theirs.pareto_k)
    independent = arviz_stats.loo(saved, var_name="index", pointwise=True, reff=1.0)
    assert not np.allclose(ours["pareto_k"], independent.pareto_k, atol=0.01)


def test_a_stuck_chain_makes_loo_unreliable_and_does_not_crash():
    fit = make_fit()
    stuck = fit.draws.copy(deep=True)
    stuck["log_likelihood"]["index"].values[0] = -50.0
    points = pointwise_loo(replace(fit, draws=stuck))
    assert loo_summary(points[points["kind"] == "index"], 0.7)["unreliable"] == 30


def test_power_scaling_matches_arviz(findings):
    ours = findings.power_scaling.set_index("quantity").loc["mu"]
    theirs = arviz_stats.psense_summary(findings.fit.draws, var_names=["mu"]).loc["mu"]
    for part in ("prior", "likelihood"):
        assert ours[part] == pytest.approx(theirs[part], rel=0.03)


def test_power_scaling_matches_the_exact_posteriors(findings):
    x = np.sort(findings.fit.pooled("mu"))

    def distance(power, tail):
        p, q = (getattr(posterior(DATA, 0, 0.5, a), tail)(x) for a in (1, power))
        divergence = p * np.log2(2 * p / (p + q)) + q * np.log2(2 * q / (p + q))
        return np.sqrt(np.trapezoid(divergence, x) / np.trapezoid(p + q, x))

    slopes = [max(distance(a, "cdf"), distance(a, "sf")) / abs(np.log2(a)) for a in (0.99, 1.01)]
    ours = findings.power_scaling.set_index("quantity").loc["mu", "prior"]
    assert ours == pytest.approx(np.mean(slopes), rel=0.1)


@pytest.mark.parametrize(
    ("mean", "sd", "diagnosis"),
    [(0, 100, ""), (0, 0.5, "prior and data may conflict"), (2, 0.03, "prior outweighs the data")],
)
def test_power_scaling_diagnoses_the_prior(mean, sd, diagnosis):
    table = examine(normal_mean_fit(mean, sd)).power_scaling
    assert table.set_index("quantity").loc["mu", "diagnosis"] == diagnosis


def test_a_vague_lognormal_prior_is_not_taken_for_a_strong_one():
    draws = np.random.default_rng(1).lognormal(0, 0.5, 400)
    fit = make_fit(parameters={"q": draws}, priors={"q": Prior("lognormal", 0, 5)})
    assert 0 < examine(fit).power_scaling["prior"].iloc[-1] < 0.01


def test_power_scaling_follows_a_thinned_likelihood(findings):
    groups = {name: node.to_dataset() for name, node in findings.fit.draws.children.items()}
    groups["log_likelihood"] = groups["log_likelihood"].isel(draw=slice(None, None, 2))
    thinned = examine(replace(findings.fit, draws=xr.DataTree.from_dict(groups)))
    ours, whole = (f.power_scaling["likelihood"].iloc[-1] for f in (thinned, findings))
    assert ours == pytest.approx(whole, rel=0.15)


def test_the_summary_is_that_of_arviz(findings):
    ours = findings.mixing.set_index("quantity").loc["mu"]
    theirs = arviz_stats.summary(
        findings.fit.draws, var_names=["mu"], ci_prob=0.95, ci_kind="eti", round_to=8
    ).loc["mu"]
    theirs = theirs.rename({"eti95_lb": "lower", "eti95_ub": "upper"})
    # ArviZ's tail ESS follows its default interval; ours keeps to the 5% and 95% quantiles.
    for name in ours.index.drop("ess_tail"):
        assert ours[name] == pytest.approx(float(theirs[name]), rel=1e-3), name
