"""CmdStan and the embedded engine give SAM the same log density and gradient, for every option."""

import numpy as np
import pytest
from both_engines import assert_engines_agree
from sam_density import CASES, case_of
from sam_stocks import program_of, stock_of

from stockstan.engines import embedded
from stockstan.engines.warmup.states import Preconditioner
from stockstan.models.sam.ml import Search
from stockstan.models.sam.stan_data import CURVES

# These have no case of their own in the NumPy density.
OTHERS = {
    "no survival error": {"sam.survival_sd": 0},
    **{f"curve {curve}": {"recruitment.curve": curve} for curve in CURVES},
}


@pytest.fixture(params=[*CASES, *OTHERS])
def program(request):
    name = request.param
    return program_of(case_of(name)[1] if name in CASES else stock_of(overrides=OTHERS[name]))


def near_starts(data, start, rng):
    """Moved a little, so that no coordinate sits at a value that hides a term."""
    model = embedded.load("sam", data)
    return rng.normal([model.unconstrain(start(rng)) for _ in range(3)], 0.05)


def test_the_sampled_program(cmdstan, program):
    data = program.data()
    assert_engines_agree("sam", data, near_starts(data, program.start, np.random.default_rng(1)))


def test_the_sampled_program_when_it_is_preconditioned(cmdstan):
    pilot, rng = program_of(stock_of()).pilot(), np.random.default_rng(1)
    points = near_starts(pilot.problem.data, pilot.problem.start, rng)
    size = points.shape[1]
    preconditioner = Preconditioner(
        np.ones(size), rng.normal(0, 0.1, (size, 3)), rng.normal(0, 0.1, (3, size))
    )
    problem = pilot.preconditioned(preconditioner, points)
    assert_engines_agree("sam", problem.data, near_starts(problem.data, problem.start, rng))


def test_the_program_for_maximum_likelihood(cmdstan, program):
    problem, rng = Search(program.layout).problem(), np.random.default_rng(1)
    points = [
        np.append(rng.normal(problem.start, 0.3), rng.normal(problem.states, 0.1)) for _ in range(3)
    ]
    assert_engines_agree(problem.program, problem.data, points)
