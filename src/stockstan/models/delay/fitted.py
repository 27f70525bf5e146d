"""The observed catches, indices and mean weights, and each draw's prediction of them."""

import numpy as np
import pandas as pd

from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.models.delay.posterior import Posterior
from stockstan.models.fitted import Autocorrelation, Fitted


def fitted_catch(posterior: Posterior) -> Fitted:
    catches, calendar = posterior.design.catches, posterior.design.calendar
    year, step = np.nonzero(catches.observed)
    rows = pd.DataFrame(
        {
            "series": "catch",
            "year": calendar.first_year + year,
            "month": step + 1 if calendar.monthly else None,
            "observed": catches.by_step[year, step],
            "split": catches.split[year],
        }
    )
    predicted = posterior.history.step_catch[:, year, step]
    by_step = Fitted(rows, np.log(predicted), posterior.parameters["sigma_c"][:, None])
    return _in_time_order(by_step, _fitted_totals(posterior)) if catches.totals.any() else by_step


def _fitted_totals(posterior: Posterior) -> Fitted:
    """As `total_catches` in stan/model/monthly.stan."""
    catches, sigma = posterior.design.catches, posterior.parameters["sigma_c"][:, None]
    years = np.array(posterior.design.calendar.years)[catches.totals]
    observed = catches.yearly[catches.totals]
    rows = pd.DataFrame({"series": "catch", "year": years, "observed": observed, "split": False})
    months = posterior.history.step_catch[:, catches.totals]
    total = months.sum(axis=2)
    variance = sigma**2 * (months**2).sum(axis=2) / total**2
    return Fitted(rows, np.log(total) + (sigma**2 - variance) / 2, np.sqrt(variance))


def _in_time_order(*parts: Fitted) -> Fitted:
    rows = pd.concat([part.rows for part in parts if len(part.rows)], ignore_index=True)
    order = np.argsort(rows["year"].to_numpy(), kind="stable")
    sigma = np.hstack([np.broadcast_to(part.sigma, part.log_median.shape) for part in parts])
    log_median = np.hstack([part.log_median for part in parts])
    return Fitted(rows.iloc[order], log_median[:, order], sigma[:, order])


def fitted_indices(posterior: Posterior) -> Fitted:
    surveys = posterior.design.surveys
    order = surveys.time_order
    rows, correlated = surveys.rows.iloc[order], "index_correlation" in posterior.parameters
    return Fitted(
        rows.rename(columns={"index": "series", "value": "observed"}),
        posterior.log_index(surveys, posterior.history.measured)[:, order],
        posterior.index_sigma(surveys)[:, order],
        autocorrelation=posterior.index_errors.in_order(order) if correlated else None,
    )


def fitted_mean_weights(posterior: Posterior) -> Fitted | None:
    weights, history = posterior.design.mean_weights, posterior.history
    if not weights:
        return None
    at = weights.years - posterior.design.calendar.first_year
    return Fitted(
        pd.DataFrame({"series": MEAN_WEIGHT, "year": weights.years, "observed": weights.values}),
        posterior.log_mean_weight(history.catch[:, at], history.numbers_caught[:, at]),
        posterior.parameters["sigma_weight"][:, None],
        autocorrelation=Autocorrelation.of(posterior.optional("weight_correlation"), weights.gaps),
    )
