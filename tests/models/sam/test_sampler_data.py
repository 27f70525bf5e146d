"""The warm-up of MCMC, and the maps that it adds."""

import numpy as np
import pytest
from sam_stocks import program_of, stock_of

from stockstan.engines import embedded
from stockstan.engines.problem import Run, Settings
from stockstan.engines.sampling import sample
from stockstan.engines.warmup.states import ConditionalStates, Preconditioner, sample_states
from stockstan.inputs.config.shared_keys import Sampler


def test_a_preconditioned_program_has_the_same_density_at_the_same_place():
    pilot, rng = program_of(stock_of()).pilot(), np.random.default_rng(1)
    plain = embedded.load("sam", pilot.problem.data)
    points = np.array([plain.unconstrain(pilot.problem.start(rng)) for _ in range(2)])
    size = points.shape[1]
    preconditioner = Preconditioner(
        np.ones(size), rng.normal(0, 0.1, (size, 3)), rng.normal(0, 0.1, (3, size))
    )
    problem = pilot.preconditioned(preconditioner, points)
    preconditioned = embedded.load("sam", problem.data)
    for point in points:
        moved = preconditioned.unconstrain(problem.start(rng))
        assert np.abs(moved - point).max() > 0.01
        assert preconditioned.log_prob_grad(moved)[0] == pytest.approx(
            plain.log_prob_grad(point)[0]
        )


@pytest.mark.parametrize(
    ("overrides", "count"),
    [
        ({}, 2),
        ({"sam.survival_sd": 0.1}, 0),
        ({"sam.catch_sd_groups": "each"}, 0),
        ({"priors.sigma_c": {"uniform": [0.01, 1]}}, 0),
    ],
)
def test_only_unbounded_sds_of_the_same_ages_are_sampled_by_their_total(overrides, count):
    assert program_of(stock_of(overrides=overrides)).data()["n_traded"] == count


def test_stans_own_warm_up_takes_over_if_the_curvature_cannot_be_measured(monkeypatch):
    def refuse(*_):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(ConditionalStates, "at", refuse)
    settings = Settings(chains=2, iterations=60, warmup=40, max_depth=4)
    pilot, rest = program_of(stock_of()).pilot(), (settings, Sampler(engine="embedded"), Run(1))
    assert sample_states(pilot, *rest).tree.equals(sample(pilot.problem, *rest).tree)
