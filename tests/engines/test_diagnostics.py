import numpy as np
import pytest
from arviz_stats.base import array_stats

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


def test_rhat_equals_arviz(draws):
    expected = array_stats.rhat(draws, chain_axis=0, draw_axis=1)
    np.testing.assert_allclose(rhat(draws), expected, rtol=1e-3)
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


def test_ebfmi_of_an_autoregressive_energy():
    noise = np.random.default_rng(1).normal(size=20_000)
    energy = np.convolve(noise, 0.9 ** np.arange(200), "valid")
    assert ebfmi(energy[None]) == pytest.approx(2 * (1 - 0.9), rel=0.1)
