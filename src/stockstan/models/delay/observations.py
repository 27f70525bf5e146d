"""The observed catches, indices and mean weights, and each draw's prediction of them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.biology.delay import Life, Year
from stockstan.core.arrays import Floats
from stockstan.core.seeds import Stream
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models.delay.catches import Calendar, MeanWeights, catches_of, monthly_shares
from stockstan.models.delay.design import Terms
from stockstan.models.delay.guesses import catch_shares
from stockstan.models.delay.population import DelayPopulation
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.reference import reference_points
from stockstan.models.delay.surveys import Surveys, surveys_of
from stockstan.models.interface import IndexPrediction, Replicate
from stockstan.models.peel import without_indices
from stockstan.models.sampled import Autocorrelation, Fitted


def fitted_catch(posterior: Posterior) -> Fitted:
    catches, calendar = posterior.design.catches, posterior.design.calendar
    year, step = np.nonzero(catches.observed)
    rows = pd.DataFrame({"series": "catch", "year": calendar.first_year + year})
    rows["month"] = step + 1 if calendar.monthly else None
    rows = rows.assign(observed=catches.by_step[year, step], split=catches.split[year])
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


def predict_indices(posterior: Posterior, full: Stock, year: int) -> IndexPrediction:
    design = posterior.design
    calendar = Calendar.spanning(design.stock, year, year)
    # The fit's own shares split a yearly catch, so that no later year has a say.
    whole = design.catches.split | design.catches.totals
    split = whole.any() or design.stock.config.fishing.monthly_shares
    shares = monthly_shares(design.stock, design.calendar) if split else catch_shares(design)
    catches = catches_of(full, calendar, shares).by_step[0]
    rows = full.observations()
    rows = surveys_of(full, calendar, rows[rows["year"] == year]).rows
    rows = rows[rows["block"].isin(design.surveys.blocks)]
    surveys = surveys_of(full, calendar, rows, design.calendar.years)
    if surveys.young_classes > design.life.classes:
        posterior = replace(posterior, design=replace(design, young_classes=surveys.young_classes))
    rng = Stream.HINDCAST.of(design.stock.config.sampler.seed)
    state = DelayPopulation.of_draws(posterior, rng).start()
    f = state.f_for(catches)
    ahead = state.fish_at(f).run
    parts = [_indices(posterior, surveys, ahead, f)]
    if design.mean_weights and (weights := MeanWeights.of(full, calendar)):
        parts.append(_mean_weight(posterior, weights, ahead, f))
    return IndexPrediction(
        pd.concat([part.observations for part in parts], ignore_index=True),
        np.hstack([part.log_median for part in parts]),
        np.hstack([part.sigma for part in parts]),
    )


def _indices(posterior: Posterior, surveys: Surveys, ahead: Year, f: Floats) -> IndexPrediction:
    """Each value's error follows the last that the fit saw in its catchability block."""
    observations, fitted = surveys.rows.drop(columns="block"), posterior.design.surveys
    if observations.empty:
        return IndexPrediction(observations, *np.empty((2, len(posterior), 0)))
    errors = fitted.log_values - posterior.log_index(fitted, posterior.history.measured)
    errors /= posterior.index_sigma(fitted)
    last = [np.flatnonzero(fitted.rows["block"] == block)[-1] for block in surveys.rows["block"]]
    gaps = (surveys.months - fitted.months[last]) / fitted.interval[last]
    carried = posterior.optional("index_correlation")[:, None] ** gaps
    measured = Terms.of(surveys, posterior.life).measured(ahead.states, posterior.life.mortality(f))
    # A covariate that did not vary in the fit's years has no effect to predict with.
    unfitted = dict.fromkeys(surveys.responses.effects, np.zeros(len(posterior)))
    posterior = replace(posterior, parameters={**unfitted, **posterior.parameters})
    sigma = posterior.index_sigma(surveys)
    log_median = posterior.log_index(surveys, measured) + carried * sigma * errors[:, last]
    return IndexPrediction(observations, log_median, sigma * np.sqrt(1 - carried**2))


def log_mean_weight_in(posterior: Posterior, life: Life, year: Year, f: Floats) -> Floats:
    """The log median of a future year's mean weight, as (run, 1)."""
    numbers = np.tensordot(year.states * life.caught_share(f), life.by_step("numbers"), axes=2)
    return posterior.log_mean_weight(year.step_catch.sum(axis=1)[:, None], numbers[:, None])


def _mean_weight(
    posterior: Posterior, weights: MeanWeights, ahead: Year, f: Floats
) -> IndexPrediction:
    fitted, seen = fitted_mean_weights(posterior), posterior.design.mean_weights
    assert fitted is not None
    log_median = log_mean_weight_in(posterior, posterior.life, ahead, f)
    carried = posterior.optional("weight_correlation")[:, None] ** (weights.years - seen.years[-1])
    log_median += carried * (np.log(seen.values[-1]) - fitted.log_median[:, -1:])
    missing = pd.array([None], dtype="Int64")
    row = {"index": MEAN_WEIGHT, "year": weights.years, "month": missing, "age": missing}
    observations = pd.DataFrame({**row, "value": weights.values})
    return IndexPrediction(observations, log_median, fitted.sigma * np.sqrt(1 - carried**2))


def replicate(posterior: Posterior, rng: np.random.Generator) -> Replicate:
    draw = posterior[rng.integers(len(posterior), size=1)]
    design = draw.design
    stock = without_indices(design.stock, set(design.stock.index_names) - set(design.surveys.names))
    tables = {**stock.tables, "catch": _simulated_catch(draw, rng)}
    tables["indices"] = _simulated_indices(draw, rng)
    if weights := fitted_mean_weights(draw):
        tables[MEAN_WEIGHT] = replace(design.mean_weights, values=weights.simulate(rng)[0]).table
    stock = replace(stock, tables=tables)
    return Replicate.of_draw(stock, design.calendar.years, draw.series(), reference_points(draw))


def _simulated_catch(draw: Posterior, rng: np.random.Generator) -> pd.DataFrame:
    """The same rows, so that yearly, missing and zero catches stay what they were."""
    design, table = draw.design, draw.design.stock.tables["catch"]
    old, observed = design.catches.by_step, design.catches.known
    new = rng.lognormal(0, draw.parameters["sigma_c"][0], old.shape) * draw.history.step_catch[0]
    old, new = np.where(observed, old, 1e-300), np.where(observed, new, 1e-300)
    year = table["year"].to_numpy(int) - design.calendar.first_year
    factor = (new.sum(axis=1) / old.sum(axis=1))[year]
    if design.calendar.monthly:
        month = table["month"].fillna(0).to_numpy(int)
        factor = np.where(month > 0, (new / old)[year, month - 1], factor)
    return table.assign(catch=table["catch"] * factor)


def _simulated_indices(draw: Posterior, rng: np.random.Generator) -> pd.DataFrame:
    surveys = draw.design.surveys
    log_median = draw.log_index(surveys, draw.history.measured)
    errors = draw.index_errors.coloured(rng.standard_normal(log_median.shape))
    return surveys.with_values(np.exp(log_median + draw.index_sigma(surveys) * errors)[0])
