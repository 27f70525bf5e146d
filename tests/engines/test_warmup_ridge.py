import numpy as np
import pytest

from stockstan.engines.warmup.ridge import curvature_scale, trace

FREE = np.zeros(3, bool)


def banana(point):
    """x is N(1, 0.5), y is N(x^2, 0.01) and z is N(3 - x, 0.1)."""
    x, y, z = point
    gaps = np.array([(x - 1) / 0.5, (y - x**2) / 0.01, (z - 3 + x) / 0.1])
    slopes = np.array([[2, 0, 0], [-200 * x, 100, 0], [10, 0, 10]])
    return -0.5 * gaps @ gaps, -gaps @ slopes


def on_ridge(ridge, level):
    return ridge.sheared(ridge.at(level)[None])[0]


def test_the_trace_follows_a_known_curve_and_spans_three_sds():
    ridge = trace(banana, np.zeros(3), 0, FREE, 3)
    for x in (0, 0.7, 1, 2):
        np.testing.assert_allclose(on_ridge(ridge, x), [x, x**2, 3 - x], atol=0.03)
    assert ridge.plausible == pytest.approx((-0.5, 1, 2.5), abs=0.1)
    assert not ridge.bend[0].any()  # or the shear would have a Jacobian


def test_a_held_coordinate_keeps_its_guess():
    ridge = trace(banana, np.array([0, 0, 2.0]), 0, np.array([False, False, True]), 3)
    assert [on_ridge(ridge, x)[2] for x in (0.8, 1.2)] == pytest.approx([2, 2])


def test_with_no_density_at_the_guess_the_ridge_is_straight():
    def refused(point):
        raise RuntimeError("no density")

    ridge = trace(refused, np.array([0.5, 1, 2]), 0, FREE, 3)
    np.testing.assert_allclose(on_ridge(ridge, 0.9), [0.9, 1, 2])


def test_the_curvature_scale_of_a_normal_is_the_root_of_its_covariance():
    covariance = np.array([[0.04, 0.03], [0.03, 0.09]])

    def normal(x):
        gradient = -np.linalg.solve(covariance, x)
        return 0.5 * x @ gradient, gradient

    scale, log_volume = curvature_scale(normal, np.ones(2), np.ones(2, bool))
    np.testing.assert_allclose(scale @ scale, covariance, rtol=1e-6)
    assert log_volume == pytest.approx(0.5 * np.log(np.linalg.det(covariance)))
