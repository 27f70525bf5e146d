"""What sets the size of the stock: the data, or the priors.

The priors' share is the change in the mean log of the last biomass, for each unit by which the
priors on size move on the log scale. It comes from reweighting the draws. A prior with heavy
tails counts as the lognormal with its SD.
"""

import math

import numpy as np

from stockstan.arrays import Floats
from stockstan.models.assessment import Scale
from stockstan.models.delay.posterior import Posterior
from stockstan.models.priors import LOG_T_FREEDOM, Prior

_SET_BY_PRIORS = 0.3
_NUDGE = 1e-4  # of a density, on the log scale
_BOUND_STEP = 0.1  # of a bound, which must pass some draws to show its effect


def scale_of(posterior: Posterior) -> Scale:
    # A uniform catchability has no centre to move. Its whole effect counts as one doubling.
    share = max(_prior_share(posterior), catchability_shift(posterior) / math.log(2))
    return {"from": "priors" if share > _SET_BY_PRIORS else "data", "prior_share": min(share, 1.0)}


def catchability_shift(posterior: Posterior) -> float:
    """The rise in the last log biomass, to first order, if no catchability's prior were uniform.

    A log-uniform prior in place of a uniform one divides each draw's weight by the mean q. It
    favours no size of stock.
    """
    priors, log_biomass = posterior.design.priors.catchability, _last_log_biomass(posterior)
    log_weight = np.zeros_like(log_biomass)
    for block, (mean, variance) in posterior.block_evidence().items():
        if priors[block].family == "uniform":
            log_weight -= mean + variance / 2
    return _covariance(log_weight, log_biomass)


def _last_log_biomass(posterior: Posterior) -> Floats:
    return np.log(posterior.history.biomass[:, -1])


def _prior_share(posterior: Posterior) -> float:
    """The priors of F move down, and that of SSB0 up, by the same factor."""
    design, log_biomass = posterior.design, _last_log_biomass(posterior)
    f_prior, ssb0_prior = design.priors.fishing_mortality, design.priors.productivity["ssb0"]
    if f_prior.is_fixed or ssb0_prior.is_fixed:
        return 1.0
    f, ssb0 = posterior.f[:, design.catches.fished], posterior.parameters["ssb0"][:, None]
    first_f = f[:, : 2 if design.calendar.monthly else 1]
    share = -_through_density(log_biomass, first_f, f_prior)
    share -= _through_bounds(log_biomass, f, f_prior)
    if level := design.priors.f_over_m:
        share -= _covariance(log_biomass, np.log(posterior.f_over_m)) / _log_variance(level)
    share += _through_density(log_biomass, ssb0, ssb0_prior)
    return share + _through_bounds(log_biomass, ssb0, ssb0_prior)


def _log_variance(prior: Prior) -> float:
    """The variance stands in for the slope of a heavy-tailed prior, which is flat in its tail.

    Moving such a prior hardly moves a posterior that lies there, although only the tail then
    limits the stock. Its own derivative would say that the data set the size.
    """
    return prior.b**2 * (LOG_T_FREEDOM / (LOG_T_FREEDOM - 2) if prior.family == "log_t" else 1)


def _through_density(log_biomass: Floats, x: Floats, prior: Prior) -> float:
    """`x` is (draw, value). For a lognormal prior this is cov(log B, log x) / its variance."""
    below, above = (prior.log_density(x * np.exp(step)) for step in (-_NUDGE, _NUDGE))
    return _covariance(log_biomass, (below - above).sum(axis=1) / (2 * _NUDGE))


def _through_bounds(log_biomass: Floats, x: Floats, prior: Prior) -> float:
    """Moving a bound inwards drops draws. Moving it outwards has the opposite effect."""
    step, change = math.exp(_BOUND_STEP), 0.0
    for sign, kept in (
        (1, x.min(axis=1) > prior.lower * step),
        (-1, x.max(axis=1) < prior.upper / step),
    ):
        if kept.mean() < 0.05:  # the bound holds nearly every draw, so they move with it
            return float(np.sign(_covariance(log_biomass, np.log(x).mean(axis=1))))
        change += sign * (log_biomass[kept].mean() - log_biomass.mean())
    return float(change / _BOUND_STEP)


def _covariance(x: Floats, y: Floats) -> float:
    return float(np.cov(x, y)[0, 1])
