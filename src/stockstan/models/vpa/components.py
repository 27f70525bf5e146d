"""A tuned VPA's objective as a log likelihood, index by index."""

import numpy as np

from stockstan.core.arrays import Floats
from stockstan.models.assessment import Assessment
from stockstan.models.components import RIDGE, index_component
from stockstan.models.vpa import terminal_f
from stockstan.models.vpa.data import prepare
from stockstan.models.vpa.results import saved_history


def log_likelihoods(fit: Assessment) -> dict[str, Floats]:
    """Each has one value, and together they are highest where the objective is least.

    Least squares is the likelihood of one SD for all indices, at that SD's best value.
    """
    stock, rows, ridge = fit.stock, fit.tables["observations"], fit.diagnostics["ridge"]
    weight = np.array([stock.index(name).weight for name in rows["series"]])
    squares, f = rows["residual"] ** 2, saved_history(prepare(stock), fit).f
    penalty = ridge * (terminal_f.penalty_terms(f, stock.config.vpa) ** 2).sum()
    if stock.config.vpa.objective == "likelihood":
        variance = rows["sigma"] ** 2
        misfit = (1 - ridge) * weight * (np.log(2 * np.pi * variance) + squares / variance) / 2
    else:
        squares = (1 - ridge) * weight * squares
        common = (squares.sum() + penalty) / len(rows)
        misfit = (np.log(2 * np.pi * common / weight) + squares / common) / 2
        penalty /= 2 * common
    by_index = misfit.groupby(rows["series"], sort=False).sum()
    found = {index_component(str(name)): -x for name, x in by_index.items()}
    found |= {RIDGE: -penalty} if ridge else {}
    return {name: np.array([x]) for name, x in found.items()}
