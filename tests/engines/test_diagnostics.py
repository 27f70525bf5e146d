import numpy as np
import pytest
from arviz_stats.base import array_stats
from scipy import stats

from stockstan.engines.diagnostics import ebfmi, ess, rhat


@pytest.fixture(params=[200, 201])
def draws(request):
    """Forty quantities: sticky, skewed, with ties, and with one chain off in mean or spread."""
    rng = np.random.default_rng(1)
    values = rng.normal(size=(4, request.param, 40))
    values[..., :10] = values[..., :10].cumsum(axis=1)
    values[..., 10:20] = np.exp(3 * values[..., 10:20])
    values[..., 20:30] = values[..., 20:30].round(1)
    values[0, :, 30:35] += 1
    values[0, :, 35:] *= 4
    return values


def test_rhat_equals_arviz_in_any_units(draws):
    expected = array_stats.rhat(draws, chain_axis=0, draw_axis=1)
    np.testing.assert_allclose(rhat(draws * 2.0**-100), expected)
    assert rhat(draws[..., 35:]).min() > 1.1


def test_ess_equals_arviz_in_any_units(draws):
    expected = array_stats.ess(draws, chain_axis=0, draw_axis=1, method="bulk")
    np.testing.assert_allclose(ess(draws * 1e-30), expected)


def test_a_constant_has_no_statistics():
    assert np.isnan(rhat(np.ones((4, 100))))
    assert np.isnan(ess(np.ones((4, 100))))


def test_chains_stuck_at_different_values_fail():
    assert rhat(np.arange(4.0)[:, None] * np.ones(100)) > 100


def test_a_single_drifting_chain_fails():
    assert rhat(np.linspace(0, 1, 100)[None]) > 1.5


def test_a_single_chain_is_judged_by_its_two_halves():
    # Vehtari et al. (2021), equations 4 and 14. The halves' ranks are 1 2 3 5 and 4 6 7 8.
    scores = stats.norm.ppf((np.array([[1, 2, 3, 5], [4, 6, 7, 8]]) - 3 / 8) / (8 + 1 / 4))
    within, between = scores.var(axis=1, ddof=1).mean(), scores.mean(axis=1).var(ddof=1)
    chain = np.array([[1.0, 2, 3, 5, 4, 6, 7, 8]])
    assert rhat(chain) == pytest.approx(np.sqrt(3 / 4 + between / within))


def test_ebfmi_of_an_autoregressive_energy():
    noise = np.random.default_rng(1).normal(size=20_000)
    energy = np.convolve(noise, 0.9 ** np.arange(200), "valid")
    assert ebfmi(energy[None]) == pytest.approx(2 * (1 - 0.9), rel=0.1)


def test_each_of_many_quantities_gets_its_own_rhat():
    draws = np.random.default_rng(1).normal(size=(4, 100, 30))
    np.testing.assert_array_equal(rhat(draws), [rhat(draws[..., k]) for k in range(30)])
