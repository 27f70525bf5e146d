"""Dispersed starting values at which the posterior density is positive."""

import numpy as np
import stanli

from stockstan.engines.interface import Problem, StanValues
from stockstan.errors import InputError

TRIES = 100


def valid_start(problem: Problem, model: stanli.Model, rng: np.random.Generator) -> StanValues:
    cause = "the density or its gradient is not finite"
    for _ in range(TRIES):
        start = dict(problem.start(rng))
        try:
            density, gradient = model.log_prob_grad(model.unconstrain(start))
        except (ValueError, RuntimeError) as error:
            cause = str(error)
            continue
        if np.isfinite(density) and np.isfinite(gradient).all():
            return start
    raise InputError(
        f"no valid starting values were found in {TRIES} tries ({cause}). The data may be "
        "impossible under the priors: check the units, and widen any narrow or fixed prior."
    )
