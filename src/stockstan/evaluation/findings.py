"""What a fit's report examines beyond its verdict: mixing, PSIS-LOO and power-scaling."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from stockstan.checks.data_fit import Tested, tested_series
from stockstan.checks.residuals import Innovations, tested_innovations
from stockstan.checks.verdict import Verdict, judge
from stockstan.core.arrays import Floats
from stockstan.core.language import marked
from stockstan.engines.diagnostics import ess, rhat
from stockstan.models.assessment import INTERVAL, Assessment
from stockstan.models.parameters import Scalar, headline_draws, parameter_draws

_FEWEST_DRAWS = 100

SENSITIVE = 0.05
_CONFLICT, _OUTWEIGHS = marked("prior and data may conflict"), marked("prior outweighs the data")
_POWERS = (0.99, 1.01)


@dataclass(frozen=True)
class Findings:
    fit: Assessment
    tested: list[Tested]  # each series, with its residual and predictive checks
    scalars: list[Scalar]  # of a sampled fit: its headline quantities, then its parameters
    mixing: pd.DataFrame  # a row a scalar
    loo: pd.DataFrame | None
    power_scaling: pd.DataFrame | None
    innovations: list[Innovations]
    verdict: Verdict


def examine(fit: Assessment, verdict: Verdict | None = None) -> Findings:
    """Give the fit's `verdict` if it is already known."""
    scalars = [*headline_draws(fit), *parameter_draws(fit)] if is_sampled(fit) else []
    return Findings(
        fit=fit,
        tested=tested_series(fit),
        scalars=scalars,
        mixing=pd.DataFrame([_mixing(scalar) for scalar in scalars]),
        loo=pointwise_loo(fit),
        power_scaling=_power_scaling(fit, scalars),
        innovations=tested_innovations(fit),
        verdict=verdict or judge(fit),
    )


def pointwise_loo(fit: Assessment) -> pd.DataFrame | None:
    """PSIS-LOO: the `observations` with `elpd`, `p_loo` and `pareto_k`, given a likelihood."""
    if fit.draws is None or _likelihood_draws(fit) < _FEWEST_DRAWS:
        return None
    table = fit.tables["observations"].assign(elpd=np.nan, p_loo=np.nan, pareto_k=np.nan)
    efficiency = _relative_efficiency(fit)
    for kind, variable in fit.draws["log_likelihood"].data_vars.items():
        values = variable.to_numpy()
        scores = [_loo(values[:, :, k].astype(float), efficiency) for k in range(values.shape[2])]
        if scores:
            table.loc[table["kind"] == kind, ["elpd", "p_loo", "pareto_k"]] = np.array(scores)
    return table


def pareto_limit(fit: Assessment) -> float:
    """The k above which an observation's score is unreliable (Vehtari et al. 2024)."""
    return min(0.7, 1 - 1 / math.log10(_likelihood_draws(fit)))


def loo_summary(points: pd.DataFrame, limit: float) -> dict[str, float]:
    """Totals over some rows of `pointwise_loo`."""
    return {
        "n": len(points),
        "elpd": float(points["elpd"].sum(skipna=False)),
        "se": math.sqrt(len(points) * points["elpd"].var(ddof=0)),
        "p_loo": float(points["p_loo"].sum(skipna=False)),
        "unreliable": int((~(points["pareto_k"] <= limit)).sum()),
    }


def is_sampled(fit: Assessment) -> bool:
    """Are the draws a posterior, and not replicates of a bootstrap or of a maximum?"""
    return fit.draws is not None and "sample_stats" in fit.draws.children


def _likelihood_draws(fit: Assessment) -> int:
    group = fit.draws.children.get("log_likelihood") if fit.draws is not None else None
    return 0 if group is None else group.sizes["chain"] * group.sizes["draw"]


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
    return float(np.nanmean(np.concatenate(sizes))) / _likelihood_draws(fit)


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


def _power_scaling(fit: Assessment, scalars: list[Scalar]) -> pd.DataFrame | None:
    """`quantity`, its sensitivity to `prior` and `likelihood`, and a `diagnosis` or "".

    The method is that of Kallioinen et al. (2024). It scales only the priors of scalar parameters,
    and is approximate with correlated errors. A uniform prior is the same at every power, so the
    method is blind to its bounds and its scale, and there are no rows if every prior is flat.
    """
    if fit.draws is None or "log_likelihood" not in fit.draws.children or not scalars:
        return None
    group = fit.draws.children["log_likelihood"]
    kept = fit.draws["posterior"].indexes["draw"].get_indexer(group["draw"].to_numpy())
    prior, likelihood = np.sum([_log_prior(one) for one in scalars], axis=0), _total(group)
    if np.ptp(prior) == 0:
        return pd.DataFrame(columns=["quantity", "prior", "likelihood", "diagnosis"])
    table = pd.DataFrame({"quantity": [one.label for one in scalars]})
    table["prior"] = [_sensitivity(one.draws, prior) for one in scalars]
    table["likelihood"] = [_sensitivity(one.draws[:, kept], likelihood) for one in scalars]
    table["diagnosis"] = list(map(_diagnosis, table["prior"], table["likelihood"]))
    return table


def _sensitivity(draws: Floats, log_density: Floats) -> float:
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
    return _CONFLICT if likelihood >= SENSITIVE else _OUTWEIGHS


def _mixing(scalar: Scalar) -> dict[str, str | float]:
    """A row of ArviZ's summary. Its array interface takes a fraction of the time of `summary`."""
    from arviz_stats.base import array_stats  # slow to import, and a VPA does not need it

    draws, sd = scalar.draws, scalar.draws.std(ddof=1)
    lower, upper = np.quantile(draws, INTERVAL)
    with np.errstate(all="ignore"):
        return {
            "quantity": scalar.label,
            "mean": draws.mean(),
            "sd": sd,
            "lower": lower,
            "upper": upper,
            "mcse_mean": sd * float(array_stats.mcse(draws / sd)),
            "ess_bulk": float(ess(draws)),
            "ess_tail": float(ess(draws, "tail")),
            "r_hat": float(rhat(draws)),
        }
