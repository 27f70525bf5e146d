import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stockstan.biology.growth import Growth, fit_growth, mean_von_bertalanffy_weights

JACK_MACKEREL = {"length_inf": 38.6, "k": 0.35, "t0": -0.6, "a": 0.0117, "b": 3}


@pytest.mark.parametrize(("steps", "omega", "w0"), [(1, 86.086, 23.755), (12, 6.089, 3.285)])
def test_jack_mackerel_growth_is_the_one_behind_the_thesis(steps, omega, w0):
    weights = mean_von_bertalanffy_weights(np.arange(6 * steps + 1) / steps, **JACK_MACKEREL)
    growth = fit_growth(weights)
    assert (growth.omega, growth.rho, growth.w0) == pytest.approx((omega, 1, w0), abs=6e-4)


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.floats(0.5, 20), st.floats(0.5, 0.99), st.floats(1e-3, 1e3))
def test_weights_that_follow_the_recursion_give_it_back(gain, rho, w0):
    weights = [w0]
    for _ in range(7):
        weights.append((gain + 0.5) * w0 + rho * weights[-1])
    growth = fit_growth(weights)
    assert (growth.omega, growth.rho, growth.w0) == pytest.approx(
        ((gain + 0.5) * w0, rho, w0), 1e-5
    )


def test_yearly_weights_give_the_monthly_recursion_that_passes_through_them():
    monthly = Growth(0.02, 0.97, 0.05)
    growth = fit_growth(monthly.weight([0, 12, 24, 36, 48]), steps_apart=12)
    assert (growth.omega, growth.rho, growth.w0) == pytest.approx((0.02, 0.97, 0.05), 1e-6)
