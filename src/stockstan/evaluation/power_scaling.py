"""How far the posterior moves when the prior or the likelihood counts a little more or less.

The method is that of Kallioinen et al. (2024). A uniform prior is the same at every power, so
the method is blind to its bounds and to the scale on which it is uniform.
"""

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats.base import array_stats

from stockstan.arrays import Floats
from stockstan.models.assessment import Assessment
from stockstan.models.parameters import Scalar

SENSITIVE = 0.05
_POWERS = (0.99, 1.01)


def power_scaling(fit: Assessment, scalars: list[Scalar]) -> pd.DataFrame | None:
    """`quantity`, its sensitivity to `prior` and `likelihood`, and a `diagnosis` or ""."""
    if fit.draws is None or not {"log_prior", "log_likelihood"} <= set(fit.draws.children):
        return None
    table = pd.DataFrame({"quantity": [scalar.label for scalar in scalars]})
    for part in ("prior", "likelihood"):
        group = fit.draws.children[f"log_{part}"]
        kept = fit.draws["posterior"].indexes["draw"].get_indexer(group["draw"].to_numpy())
        density = _total(group)
        table[part] = [sensitivity(scalar.draws[:, kept], density) for scalar in scalars]
    table["diagnosis"] = list(map(_diagnosis, table["prior"], table["likelihood"]))
    return table


def sensitivity(draws: Floats, log_density: Floats) -> float:
    """Both arguments are (chain, draw). Powers this close to 1 need no Pareto smoothing."""
    if np.ptp(log_density) == 0:
        return 0.0
    lower, upper = (np.exp((power - 1) * (log_density - log_density.mean())) for power in _POWERS)
    return float(array_stats.power_scale_sense(draws, lower, upper, *_POWERS))


def _total(group: xr.DataTree) -> Floats:
    total = np.zeros((group.sizes["chain"], group.sizes["draw"]))
    for variable in group.data_vars.values():
        total += variable.to_numpy().sum(axis=tuple(range(2, variable.ndim)), dtype=float)
    return total


def _diagnosis(prior: float, likelihood: float) -> str:
    if prior < SENSITIVE:
        return ""
    return "prior and data conflict" if likelihood >= SENSITIVE else "prior outweighs the data"
