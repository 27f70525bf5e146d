"""Predict the observations of the year after the data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.biology.delay import Year
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models.delay.calendar import Calendar
from stockstan.models.delay.catches import catches_of, monthly_shares
from stockstan.models.delay.design import Terms
from stockstan.models.delay.fitted import fitted_mean_weights
from stockstan.models.delay.guesses import catch_shares
from stockstan.models.delay.mean_weights import MeanWeights
from stockstan.models.delay.population import DelayPopulation
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.surveys import Surveys, surveys_of
from stockstan.models.interface import IndexPrediction
from stockstan.seeds import Stream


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


def _mean_weight(
    posterior: Posterior, weights: MeanWeights, ahead: Year, f: Floats
) -> IndexPrediction:
    fitted, seen = fitted_mean_weights(posterior), posterior.design.mean_weights
    life = posterior.life
    assert fitted is not None
    numbers = np.tensordot(ahead.states * life.caught_share(f), life.by_step("numbers"), axes=2)
    log_median = posterior.log_mean_weight(ahead.step_catch.sum(axis=1)[:, None], numbers[:, None])
    carried = posterior.optional("weight_correlation")[:, None] ** (weights.years - seen.years[-1])
    log_median += carried * (np.log(seen.values[-1]) - fitted.log_median[:, -1:])
    missing = pd.array([None], dtype="Int64")
    row = {"index": MEAN_WEIGHT, "year": weights.years, "month": missing, "age": missing}
    observations = pd.DataFrame({**row, "value": weights.values})
    return IndexPrediction(observations, log_median, fitted.sigma * np.sqrt(1 - carried**2))
