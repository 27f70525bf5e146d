import numpy as np
import pytest

from stockstan.engines.warmup.funnels import Funnel, funnel_data, learned_funnel, through_funnels

RATES = np.array([0.9, -0.6, 0, 0])
TURN = np.linalg.qr(np.random.default_rng(1).normal(size=(4, 4)))[0]


def to_funnel(z):
    """Standard normals, of which the first widens and bends the others."""
    t = np.tanh(z[:, :1] / 2.5)
    return np.hstack([z[:, :1], (np.exp(RATES * t) * z[:, 1:] + [0, 0, 2, 0] * t**2) @ TURN])


def log_density(x):
    t = np.tanh(x[:, :1] / 2.5)
    z = (x[:, 1:] @ TURN.T - [0, 0, 2, 0] * t**2) * np.exp(-RATES * t)
    return -0.5 * (x[:, 0] ** 2 + (z**2).sum(axis=1)) - RATES.sum() * t[:, 0]


def gradients(x):
    nudges = 1e-5 * np.eye(5)
    return np.column_stack([log_density(x + d) - log_density(x - d) for d in nudges]) / 2e-5


@pytest.fixture(scope="module")
def learned():
    z = np.random.default_rng(2).normal(size=(3000, 5))
    x = to_funnel(z)
    return z, x, learned_funnel(0, x, gradients(x), np.eye(5), gradients)


def test_a_known_funnel_is_found_and_undone(learned):
    z, x, funnel = learned
    assert np.sort(funnel.rate[1:]) == pytest.approx(np.sort(RATES), abs=0.1)
    truth = np.hstack([z[:, :1], z[:, 1:] @ TURN])
    assert (funnel.undone(x) - truth).std() < 0.2 * (x - truth).std()


def test_the_program_leads_back_to_the_draws_with_the_stated_jacobian(learned):
    _, x, funnel = learned
    data, points = funnel_data([funnel]), funnel.undone(x[:5])
    np.testing.assert_allclose(through_funnels(data, points), x[:5], atol=1e-10)
    for point in points:
        up, down = (through_funnels(data, point + d * np.eye(5)) for d in (1e-6, -1e-6))
        stated = funnel.rate.sum() * np.tanh(funnel.axes[0] @ point - funnel.middle[0])
        assert np.linalg.slogdet((up - down) / 2e-6)[1] == pytest.approx(stated, abs=1e-6)


def test_no_funnel_moves_nothing(learned):
    _, x, _ = learned
    np.testing.assert_array_equal(through_funnels(funnel_data([Funnel.none(5)]), x), x)
