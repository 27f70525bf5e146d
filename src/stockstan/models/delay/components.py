"""A delay-difference model's log likelihood, series by series."""

from stockstan.core.arrays import Floats
from stockstan.models.assessment import Assessment
from stockstan.models.components import of_observations
from stockstan.models.delay.observations import fitted_catch, fitted_indices, fitted_mean_weights
from stockstan.models.delay.posterior import Posterior


def log_likelihoods(fit: Assessment) -> dict[str, Floats]:
    """By draw, given that draw's states."""
    draws = Posterior.of(fit)
    return of_observations(fitted_catch(draws), fitted_indices(draws), fitted_mean_weights(draws))
