"""SAM's log likelihood, series by series."""

import numpy as np

from stockstan.core.arrays import Floats
from stockstan.models.assessment import Assessment
from stockstan.models.components import CATCH, HELD_SSB, REST, index_component, of_observations
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.residuals import marginal_log_likelihoods


def log_likelihoods(fit: Assessment) -> dict[str, Floats]:
    """By draw, given that draw's states. Maximum likelihood has one value of each."""
    draws = Posterior.of(fit)
    if not draws.at_maximum:
        return of_observations(draws.catch(), draws.index())
    found = _in_turn(draws.centre)
    found[REST] = fit.diagnostics["log_likelihood"] - sum(found.values())
    return {name: np.array([x]) for name, x in found.items()}


def _in_turn(centre: Posterior) -> dict[str, float]:
    """The catch alone, and each index given the series before it, with the states integrated out.

    Taken at the states' mode instead, the catch would seem to gain tens of units wherever its SD
    shrinks, while the states lost as much.
    """
    indices = list(centre.design.surveys.rows["index"])
    series = np.array([CATCH] * len(centre.design.catch_rows) + list(map(index_component, indices)))
    named = (index_component(name) for name in centre.stock.index_names if name in indices)
    order = list(dict.fromkeys([HELD_SSB, CATCH, *named]))
    subsets = (np.isin(series, order[:count]) for count in range(len(order) + 1))
    of_nothing, *totals = marginal_log_likelihoods(centre, subsets)
    found = dict(zip(order[1:], np.diff(totals).tolist(), strict=True))
    found[CATCH] += of_nothing  # the room for the first year's states, which have no density
    return found
