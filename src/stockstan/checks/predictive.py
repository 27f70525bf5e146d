"""Posterior predictive checks: could the fitted model have produced each series?"""

import numpy as np

from stockstan.arrays import Floats
from stockstan.checks.residuals import Series
from stockstan.models.assessment import Assessment

PREDICTIVE_LEVEL = 0.025
_FEWEST = 4
_MOST_DRAWS = 2000


def replicates_of(fit: Assessment, series: Series) -> Floats | None:
    """Simulated copies of a series, (draw, observation); None if the fit has none."""
    if fit.draws is None or "posterior_predictive" not in fit.draws.children:
        return None
    group = fit.draws["posterior_predictive"]
    if series.kind not in group.data_vars:
        return None
    values = group[series.kind].to_numpy()
    step = -(-values.shape[0] * values.shape[1] // _MOST_DRAWS)
    chosen = values[:, ::step, series.rows["position"].to_numpy()]
    return chosen.reshape(-1, len(series.rows)).astype(float)


def predictive_checks(time: Floats, observed: Floats, replicates: Floats) -> dict[str, float]:
    """The share of observations in their 95% interval, and three posterior predictive p-values.

    Each p-value is the share of replicates whose statistic, on the log scale, is at least the
    observed one: the trend in time, the SD, and the largest distance from the median replicate.
    """
    data, copies = np.log(observed), np.log(replicates)
    lower, median, upper = np.quantile(copies, (0.025, 0.5, 0.975), axis=0)
    checks = {"coverage": float(np.mean((lower <= data) & (data <= upper)))}
    if len(data) < _FEWEST:
        return checks
    both = np.vstack([data, copies])
    statistics = {
        "trend_p": both @ (time - time.mean()),
        "spread_p": both.std(axis=1),
        "outlier_p": np.abs(both - median).max(axis=1),
    }
    return checks | {name: float(np.mean(t[1:] >= t[0])) for name, t in statistics.items()}


def misfits(checks: dict[str, float], among: int = 1) -> list[str]:
    """What the model fails to reproduce, in one of `among` series. No outlier is no misfit."""
    low, high = PREDICTIVE_LEVEL / among, 1 - PREDICTIVE_LEVEL / among
    limits = {"trend": high, "spread": high, "outlier": 1.0}
    return [name for name, top in limits.items() if not low <= checks.get(f"{name}_p", 0.5) <= top]
