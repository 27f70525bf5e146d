"""The year after the data: its forecast, and its predicted indices."""

from dataclasses import replace
from typing import Any

import numpy as np

from stockstan.arrays import Floats
from stockstan.biology.delay import MAX_DELAY_F, Opening, Year, f_for_catches, run_year
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import value_of
from stockstan.models.delay.calendar import Calendar
from stockstan.models.delay.catches import catches_of, monthly_shares
from stockstan.models.delay.design import Terms
from stockstan.models.delay.guesses import catch_shares
from stockstan.models.delay.posterior import Posterior, median
from stockstan.models.delay.surveys import surveys_of
from stockstan.models.interface import IndexPrediction

_RECRUITMENT_STREAM = 4


def forecast(posterior: Posterior) -> tuple[dict[str, Any], list[str]]:
    """The forecast, and any warning on it.

    The estimate steps on from the medians with median recruits, as published. The interval is
    over the draws, each with its own recruitment error.
    """
    calendar, closing = posterior.design.calendar, posterior.history.closing
    given = posterior.design.stock.config.fishing.next_year_catch if calendar.monthly else None
    catches = np.array(given or [np.nan] * calendar.steps)
    middle = Opening(median(closing.state), median(closing.past_ssb))
    estimates = _quantities(*_next_year(posterior.medians, middle, catches, 0.0))
    year, f = _next_year(posterior, closing, catches, _recruitment_errors(posterior))
    values = {name: value_of(x, estimates[name][0]) for name, x in _quantities(year, f).items()}
    short = float((f >= MAX_DELAY_F).any(axis=1).mean())
    warning = f"In {short:.0%} of draws the stock cannot yield `fishing.next_year_catch`."
    return {"year": calendar.years.stop, **values}, [warning] * (short > 0.01)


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
    observations = surveys.rows.drop(columns="block")
    if observations.empty:
        return IndexPrediction(observations, *np.empty((2, len(posterior), 0)))
    if surveys.young_classes > design.life.classes:
        posterior = replace(posterior, design=design.with_classes(surveys.young_classes))
    errors = _recruitment_errors(posterior)
    ahead, f = _next_year(posterior, posterior.history.closing, catches, errors)
    life = posterior.design.life
    measured = Terms.of(surveys, life).measured(ahead.states, life.step_mortality + f)
    # A covariate that did not vary in the fit's years has no effect to predict with.
    unfitted = dict.fromkeys(surveys.responses.effects, np.zeros(len(posterior)))
    posterior = replace(posterior, parameters={**unfitted, **posterior.parameters})
    log_median = posterior.log_index(surveys, measured)
    return IndexPrediction(observations, log_median, posterior.index_sigma(surveys))


def _recruitment_errors(posterior: Posterior) -> Floats:
    seed = posterior.design.stock.config.sampler.seed
    return np.random.default_rng([seed, _RECRUITMENT_STREAM]).standard_normal(len(posterior))


def _next_year(
    posterior: Posterior, opening: Opening, catches: Floats, error: Floats | float
) -> tuple[Year, Floats]:
    """The year and its F, which takes `catches`, and repeats the last year's where they are NaN."""
    life, curve, factor = (
        posterior.design.life,
        posterior.curve,
        posterior.recruitment_factor(error),
    )
    f = f_for_catches(life, opening, catches, posterior.f[:, -1], curve, factor)
    return run_year(life, opening, f, curve, factor), f


def _quantities(year: Year, f: Floats) -> dict[str, Floats]:
    return {
        "biomass": year.step_biomass.mean(axis=1),
        "ssb": year.ssb,
        "recruits": year.recruits,
        "fishing_mortality": f.sum(axis=1),
        "catch": year.step_catch.sum(axis=1),
    }
