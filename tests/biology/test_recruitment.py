import numpy as np
import pytest
from numpy.testing import assert_allclose

from stockstan.biology.recruitment import SCALE_NAMES, Curve


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("beverton_holt", [0, 100, 150, 225]),
        ("ricker", [0, 150 * np.exp(-0.5), 300 * np.exp(-1), 900 * np.exp(-3)]),
        ("hockey_stick", [0, 150, 300, 300]),
        ("bent_hockey_stick", [0, 300 * 0.5**0.75, 300, 300]),
    ],
)
def test_recruits_match_hand_values(name, expected):
    assert_allclose(Curve(name, 3.0, 100.0, 2.0).recruits([0, 50, 100, 300]), expected)


def test_a_large_shape_is_the_hockey_stick_and_a_small_one_is_flat():
    assert_allclose(Curve("bent_hockey_stick", 3.0, 100.0, 200.0).recruits([10, 80]), [30, 240])
    assert_allclose(Curve("bent_hockey_stick", 3.0, 100.0, 1e-9).recruits([10, 80]), 300)


def random_curves(name, rng):
    return Curve(
        name, rng.uniform(0.5, 3, 500), rng.uniform(10, 1e4, 500), rng.uniform(0.2, 9, 500)
    )


@pytest.mark.parametrize("name", SCALE_NAMES)
def test_the_equilibrium_is_where_the_generations_end_up(name):
    rng = np.random.default_rng(2)
    curve = random_curves(name, rng)
    gain = np.where(rng.random(500) < 0.3, rng.uniform(0.2, 0.95, 500), rng.uniform(1.02, 6, 500))
    spr, recruits = gain * curve.collapse_spr, curve.slope * curve.scale
    for _ in range(3000):
        recruits = curve.recruits(recruits * spr)
    assert_allclose(curve.equilibrium_recruits(spr), recruits, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", SCALE_NAMES)
def test_the_stock_collapses_exactly_at_its_collapse_spr(name):
    curve = random_curves(name, np.random.default_rng(3))
    assert (curve.equilibrium_recruits(curve.collapse_spr * (1 + 1e-9)) > 0).all()
    assert (curve.equilibrium_recruits(curve.collapse_spr * (1 - 1e-9)) == 0).all()
