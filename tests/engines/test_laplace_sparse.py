"""The quick differences against the careful ones, and what happens when they are wrong."""

from dataclasses import replace

import numpy as np
import pytest
from sam_stocks import simulated, stock_of

from stockstan.engines.laplace import maximise, sparse
from stockstan.engines.laplace.mode import Band, Joint, cholesky
from stockstan.engines.laplace.objective import evaluate
from stockstan.models.sam.ml import Search
from stockstan.models.sam.stan_data import layout_of


def problem(overrides=None, years=15, seed=1):
    stock = stock_of(simulated(years, seed).tables, {"sampler.method": "ml", **(overrides or {})})
    return Search(layout_of(stock)).problem()


@pytest.mark.parametrize(("steps", "width", "reach"), [(6, 3, 1), (7, 2, 3), (2, 1, 1)])
def test_the_inverse_and_the_draws_equal_those_of_dense_matrices(steps, width, reach):
    band, rng = Band(steps, width, reach), np.random.default_rng(1)
    step = np.arange(band.size) // width
    within = np.abs(step[:, None] - step) <= reach
    dense = rng.normal(size=within.shape) * within
    dense = dense + dense.T + 12 * np.eye(band.size)
    root = cholesky(np.array([np.r_[np.diag(dense, -d), np.zeros(d)] for d in range(band.depth)]))
    inverse = np.pad(np.linalg.inv(dense), (0, band.depth))
    for first, rows in zip(range(0, band.size, width), band.inverse(root), strict=True):
        assert rows == pytest.approx(inverse[first : first + width, first : first + band.depth])
    draws = band.correlated(root, np.eye(band.size))
    assert draws.T @ draws == pytest.approx(np.linalg.inv(dense))


@pytest.mark.parametrize(
    ("overrides", "reach"),
    [
        ({}, 1),
        ({}, 3),
        ({"recruitment.curve": "random_walk", "sam.f_correlation": "constant"}, 1),
        ({"sam.catch_correlation": "unstructured"}, 1),  # whose start has no correlation
    ],
)
def test_quick_differences_agree_with_careful_ones(overrides, reach):
    latent = replace(problem(overrides), reach=reach)
    joint = Joint(latent)
    quick = sparse.SparseJoint(joint, np.r_[latent.start, latent.states.ravel()])
    careful = evaluate(joint, latent.start + 0.2, latent.states)
    like = careful.by(quick)
    assert like.objective == pytest.approx(careful.objective, abs=1e-5)
    assert like.gradient == pytest.approx(careful.gradient, abs=5e-3)
    assert len(quick._colours) < len(joint.band.colours)


def test_links_that_are_missed_change_no_result(monkeypatch):
    right, links = maximise(problem()), sparse._links

    def too_few(joint, near):
        found = links(joint, near)
        found[0, 1:] = False
        return found

    monkeypatch.setattr(sparse, "_links", too_few)
    found = maximise(problem())
    assert found.converged
    assert found.objective == pytest.approx(right.objective, abs=1e-6)
    assert found.parameters == pytest.approx(right.parameters, abs=1e-3)
    assert np.diag(found.covariance) == pytest.approx(np.diag(right.covariance), rel=0.02)


@pytest.mark.parametrize(("years", "seed"), [(25, 22), (12, 170)])
def test_an_sd_that_runs_to_zero_does_not_stop_short_of_its_floor(years, seed):
    latent = problem({"recruitment.curve": "ricker"}, years, seed)
    found = maximise(latent)
    assert found.converged
    assert found.at_bound[latent.names.index("sigma_survival")] == -1
