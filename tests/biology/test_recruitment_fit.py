import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from stockstan.biology.recruitment import SCALE_NAMES, Curve
from stockstan.biology.recruitment_fit import RecruitmentModel

RNG = np.random.default_rng(5)
YEARS = np.arange(1980, 2011)
SSB = RNG.uniform(20, 300, (1, len(YEARS)))
NOISE = np.exp(np.convolve(RNG.normal(0, 0.2, len(YEARS) + 2), [1, 0.6, 0.3], "valid"))


@pytest.mark.parametrize("loss", ["squared", "absolute"])
@pytest.mark.parametrize("name", SCALE_NAMES)
def test_exact_data_return_their_curve(name, loss):
    recruits = Curve(name, 4.0, 130.0, 2.0).recruits(SSB)
    curve = RecruitmentModel(name, YEARS, SSB, recruits, loss).fit().curve
    assert_allclose([curve.slope, curve.scale], [[4], [130]], rtol=0.01)
    assert_allclose(curve.recruits(SSB), recruits, rtol=0.005)


@pytest.mark.parametrize("loss", ["squared", "absolute"])
@pytest.mark.parametrize("name", ["beverton_holt", "ricker", "hockey_stick"])
def test_a_global_search_finds_nothing_better(name, loss):
    recruits = Curve(name, 4.0, 130.0).recruits(SSB) * NOISE

    def misfit(p):
        errors = np.log(recruits / Curve(name, *p).recruits(SSB))
        return (errors**2).sum() if loss == "squared" else np.abs(errors).sum()

    curve = RecruitmentModel(name, YEARS, SSB, recruits, loss).fit().curve
    other = optimize.differential_evolution(misfit, [(1, 20), (30, 290)], seed=1, tol=1e-4)
    assert misfit([curve.slope, curve.scale]) <= other.fun * 1.0002


def test_the_joint_fit_maximises_the_exact_likelihood_across_gaps():
    years = YEARS + 3 * (YEARS > 1995)
    recruits = Curve("beverton_holt", 4.0, 130.0).recruits(SSB) * NOISE

    def log_likelihood(slope, scale, sd, rho):
        errors = np.log(recruits / Curve("beverton_holt", slope, scale).recruits(SSB))[0]
        covariance = sd**2 / (1 - rho**2) * rho ** np.abs(years - years[:, None])
        return stats.multivariate_normal(cov=covariance).logpdf(errors)

    fit = RecruitmentModel("beverton_holt", years, SSB, recruits, autocorrelation="joint").fit()
    best = np.ravel([fit.curve.slope, fit.curve.scale, fit.sd, fit.autocorrelation])
    assert_allclose(fit.log_likelihood, log_likelihood(*best))
    assert_allclose(fit.aicc, -2 * log_likelihood(*best) + 8 + 40 / 26)
    for nudge in [*np.eye(4), *-np.eye(4)]:
        assert log_likelihood(*best * (1 + 0.01 * nudge)) < log_likelihood(*best)


def test_fixed_parameters_stay_and_are_not_counted():
    recruits = Curve("ricker", 4.0, 130.0).recruits(SSB) * NOISE
    fit = RecruitmentModel("ricker", YEARS, SSB, recruits, fixed={"slope": 5, "sd": 0.3}).fit()
    assert_allclose([fit.curve.slope, fit.sd], [[5], [0.3]])
    assert fit.estimated == 1


@pytest.mark.parametrize(("power", "end"), [(0, "lowest observed"), (1, "highest observed")])
def test_a_break_point_at_a_bound_is_named(power, end):
    model = RecruitmentModel("hockey_stick", YEARS, SSB, 7 * SSB ** (power * 1.4 - 0.2))
    (weakness,) = model.weaknesses(model.fit())
    assert (weakness["name"], str(weakness["limit"])) == ("break_point", f"the {end} SSB")


def test_a_flat_ridge_is_named():
    # Absolute loss is indifferent to any plateau between the two high years' recruits.
    ssb, recruits = np.array([[10.0, 20, 30, 300, 400]]), np.array([[10.0, 20, 30, 100, 200]])
    model = RecruitmentModel("hockey_stick", YEARS[:5], ssb, recruits, "absolute")
    (flat,) = model.weaknesses(model.fit())
    assert flat["name"] == "break_point"
    assert_allclose([flat["lower"], flat["upper"]], [100, 200], rtol=0.005)


def test_resampling_gives_the_standard_error_of_an_autocorrelated_mean():
    recruits, fixed = 400 * NOISE[None], {"break_point": 1.0, "autocorrelation": 0.5}
    fit = RecruitmentModel("hockey_stick", YEARS, SSB, recruits, fixed=fixed).fit()
    copies = (np.repeat(values, 3000, axis=0) for values in (SSB, recruits))
    many = RecruitmentModel("hockey_stick", YEARS, *copies, fixed=fixed)
    slopes = many.resampled(fit, np.random.default_rng(1)).fit().curve.slope
    covariance = fit.sd**2 / 0.75 * 0.5 ** np.abs(YEARS - YEARS[:, None])
    assert_allclose(np.log(slopes).std(), np.sqrt(covariance.mean()), rtol=0.05)


@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_the_second_step_is_normal_whatever_the_loss(loss):
    recruits = Curve("ricker", 4.0, 130.0).recruits(SSB) * NOISE
    fit = RecruitmentModel("ricker", YEARS, SSB, recruits, loss, "two_step").fit()
    e = np.log(recruits / fit.curve[0].recruits(SSB))[0]

    def variance(rho):
        return ((1 - rho**2) * e[0] ** 2 + ((e[1:] - rho * e[:-1]) ** 2).sum()) / len(e)

    rho = optimize.minimize_scalar(
        lambda rho: len(e) * np.log(variance(rho)) - np.log(1 - rho**2), bounds=(-0.99, 0.99)
    ).x
    assert_allclose([fit.autocorrelation[0], fit.sd[0] ** 2], [rho, variance(rho)], atol=1e-3)
