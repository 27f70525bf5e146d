"""Leave-one-out cross-validation by Pareto-smoothed importance sampling (PSIS-LOO)."""

import math

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.models.assessment import Assessment

_FEWEST_DRAWS = 100


def pointwise_loo(fit: Assessment) -> pd.DataFrame | None:
    """The `observations` table with `elpd`, `p_loo` and `pareto_k`; None without a likelihood."""
    if fit.draws is None or "log_likelihood" not in fit.draws.children:
        return None
    if likelihood_draws(fit) < _FEWEST_DRAWS:
        return None
    table = fit.tables["observations"].assign(elpd=np.nan, p_loo=np.nan, pareto_k=np.nan)
    efficiency = _relative_efficiency(fit)
    for kind, variable in fit.draws["log_likelihood"].data_vars.items():
        values = variable.to_numpy()
        scores = [_loo(values[:, :, k].astype(float), efficiency) for k in range(values.shape[2])]
        if scores:
            table.loc[table["kind"] == kind, ["elpd", "p_loo", "pareto_k"]] = np.array(scores)
    return table


def likelihood_draws(fit: Assessment) -> int:
    assert fit.draws is not None
    sizes = fit.draws["log_likelihood"].sizes
    return sizes["chain"] * sizes["draw"]


def pareto_limit(fit: Assessment) -> float:
    """The k above which an observation's score is unreliable (Vehtari et al. 2024)."""
    return min(0.7, 1 - 1 / math.log10(likelihood_draws(fit)))


def loo_summary(points: pd.DataFrame, limit: float) -> dict[str, float]:
    """Totals over some rows of `pointwise_loo`."""
    return {
        "n": len(points),
        "elpd": float(points["elpd"].sum(skipna=False)),
        "se": math.sqrt(len(points) * points["elpd"].var(ddof=0)),
        "p_loo": float(points["p_loo"].sum(skipna=False)),
        "unreliable": int((~(points["pareto_k"] <= limit)).sum()),
    }


def _relative_efficiency(fit: Assessment) -> float:
    """As in ArviZ's `loo`: the mean ESS of the posterior's means, as a share of the draws."""
    from arviz_stats.base import array_stats  # slow to import, and a VPA does not need it

    assert fit.draws is not None
    posterior = fit.draws["posterior"]
    if posterior.sizes["chain"] == 1:
        return 1.0
    with np.errstate(all="ignore"):
        sizes = [
            np.ravel(array_stats.ess(draws.to_numpy(), chain_axis=0, draw_axis=1, method="mean"))
            for draws in posterior.data_vars.values()
        ]
    # One quantity that is undefined, such as F / Fmsy where Fmsy is 0, must not undo the rest.
    return float(np.nanmean(np.concatenate(sizes))) / likelihood_draws(fit)


def _loo(log_likelihood: Floats, efficiency: float) -> tuple[float, float, float]:
    from arviz_stats.base import array_stats  # slow to import, and a VPA does not need it

    if np.ptp(log_likelihood) == 0:  # no parameter touches it, so leaving it out changes nothing
        return float(log_likelihood.flat[0]), 0.0, 0.0
    try:
        with np.errstate(all="ignore"):
            elpd, pareto_k, p_loo = array_stats.loo(log_likelihood, r_eff=efficiency)
    except ValueError:  # a stuck chain repeats one draw, which leaves no tail to fit
        return math.nan, math.nan, math.inf
    return float(elpd), float(p_loo), float(pareto_k)
