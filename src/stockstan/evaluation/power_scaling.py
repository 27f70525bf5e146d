"""How far the posterior moves when the prior or the likelihood counts a little more or less.

The method is that of Kallioinen et al. (2024). A uniform prior is the same at every power, so
the method is blind to its bounds and to the scale on which it is uniform.
"""

import numpy as np
import pandas as pd
import xarray as xr

from stockstan.arrays import Floats
from stockstan.language import marked
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import Scalar

SENSITIVE = 0.05
CONFLICT, OUTWEIGHS = marked("prior and data may conflict"), marked("prior outweighs the data")
_POWERS = (0.99, 1.01)


def power_scaling(fit: Assessment, scalars: list[Scalar]) -> pd.DataFrame | None:
    """`quantity`, its sensitivity to `prior` and `likelihood`, and a `diagnosis` or "".

    There are no rows if every prior is flat.
    """
    if fit.draws is None or "log_likelihood" not in fit.draws.children or not scalars:
        return None
    group = fit.draws.children["log_likelihood"]
    kept = fit.draws["posterior"].indexes["draw"].get_indexer(group["draw"].to_numpy())
    prior, likelihood = np.sum([_log_prior(one) for one in scalars], axis=0), _total(group)
    if np.ptp(prior) == 0:
        return pd.DataFrame(columns=["quantity", "prior", "likelihood", "diagnosis"])
    table = pd.DataFrame(
        {
            "quantity": [one.label for one in scalars],
            "prior": [sensitivity(one.draws, prior) for one in scalars],
            "likelihood": [sensitivity(one.draws[:, kept], likelihood) for one in scalars],
        }
    )
    table["diagnosis"] = list(map(_diagnosis, table["prior"], table["likelihood"]))
    return table


def sensitivity(draws: Floats, log_density: Floats) -> float:
    """Both arguments are (chain, draw). Powers this close to 1 need no Pareto smoothing."""
    from arviz_stats.base import array_stats  # slow to import, and a VPA does not need it

    lower, upper = (np.exp((power - 1) * (log_density - log_density.mean())) for power in _POWERS)
    return float(array_stats.power_scale_sense(draws, lower, upper, *_POWERS))


def _log_prior(scalar: Scalar) -> Floats:
    """A prior that is stated for the logarithm is scaled as the density of the logarithm.

    Its factor 1 / x would otherwise make the vaguest lognormal look informative.
    """
    prior, draws = scalar.prior, scalar.draws
    if prior is None or prior.family in ("uniform", "loguniform"):
        return np.zeros_like(draws)
    return prior.log_density(draws) + (np.log(draws) if prior.is_of_log else 0)


def _total(group: xr.DataTree) -> Floats:
    total = np.zeros((group.sizes["chain"], group.sizes["draw"]))
    for variable in group.data_vars.values():
        total += variable.to_numpy().sum(axis=tuple(range(2, variable.ndim)), dtype=float)
    return total


def _diagnosis(prior: float, likelihood: float) -> str:
    if prior < SENSITIVE:
        return ""
    return CONFLICT if likelihood >= SENSITIVE else OUTWEIGHS
