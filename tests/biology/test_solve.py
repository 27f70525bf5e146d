import numpy as np
from numpy.testing import assert_allclose

from stockstan.biology.solve import find_root, last_true, maximise

A = np.random.default_rng(1).uniform(0.01, 100, (50, 3))


def test_roots_of_many_functions_at_once():
    assert_allclose(find_root(lambda x: x**3 - A, 0, 5), A ** (1 / 3), rtol=1e-9)
    assert_allclose(find_root(lambda x: np.exp(-x * A) - 0.3, 0, 1e3), -np.log(0.3) / A, rtol=1e-9)


def test_without_a_sign_change_the_nearer_end_is_returned():
    assert find_root(lambda x: x - np.array([-1, 0, 0.25, 1, 7]), 0, 1).tolist() == [
        0,
        0,
        0.25,
        1,
        1,
    ]


def test_a_root_at_a_jump_is_found():
    assert_allclose(find_root(lambda x: np.where(x < A, 1.0, -2.0), 0, 200), A, rtol=1e-9)


def test_last_true_stays_on_the_true_side():
    found = last_true(lambda x: x < A, 0, 200)
    assert (found < A).all()
    assert_allclose(found, A, atol=1e-9)


def test_smooth_and_kinked_maxima():
    assert_allclose(maximise(lambda x: x * np.exp(-x / A), 0, 10 * A), A, rtol=1e-6)
    assert_allclose(maximise(lambda x: -np.abs(x - A), 0, 120), A, atol=0.005)


def test_a_maximum_at_or_near_an_end():
    found = maximise(lambda x: -((x - np.array([-1, 0.001, 0.999, 2])) ** 2), 0, 1)
    assert_allclose(found, [0, 0.001, 0.999, 1], atol=1e-9)


def test_the_higher_of_two_peaks_is_chosen():
    def peaks(x):
        return np.exp(-((x - 2) ** 2)) + 2 * np.exp(-((x - 8) ** 2))

    assert_allclose(maximise(peaks, 0, 10), 8, atol=1e-5)
