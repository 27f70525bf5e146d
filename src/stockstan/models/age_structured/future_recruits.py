"""The recruitment that a projection assumes, where that is not the fitted model's own."""

from dataclasses import replace

import numpy as np

from stockstan.arrays import Floats, Ints
from stockstan.inputs.schema.advice import ResampledRecruits
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.history import History, Recruiting
from stockstan.models.resampling import RECENT_YEARS, chosen_years, resampled, resampled_backward


def assumed_recruiting(
    stock: Stock, history: History, draw: Ints, years: int, rng: np.random.Generator
) -> tuple[Recruiting, Floats] | None:
    """By run, with its log errors as (year, run). None where the model's own holds."""
    settings, own = stock.config.projection, history.recruiting[draw]
    wild = history.numbers[..., 0] if history.fitted_recruits is None else history.fitted_recruits
    wild = np.broadcast_to(wild * own.wild_share, history.f.shape[:2])
    if settings.recruitment_errors != "lognormal":
        errors = _residuals(stock, history, wild)[draw]
        bias = np.log(np.exp(errors).mean(axis=1))
        recruiting = replace(own, autocorrelation=0.0, bias=bias)
        if settings.recruitment_errors == "resample":
            return recruiting, resampled(errors, years, rng)
        return recruiting, resampled_backward(errors, years, settings.block_years, rng)
    if isinstance(settings.recruits, ResampledRecruits):
        span = settings.recruits.resample
        chosen = chosen_years(stock, "recruits.resample", span, history.years, wild.min(0) > 0)
    elif settings.recruits is None and own.curve is None and np.all(own.autocorrelation == 1):
        since = history.last_catch_year - history.years
        chosen = (since >= 0) & (since < RECENT_YEARS)
    else:
        return None
    logs = np.log(wild[:, chosen])[draw]
    return Recruiting(None, np.zeros(len(draw)), level=1.0), resampled(logs, years, rng)


def _residuals(stock: Stock, history: History, wild: Floats) -> Floats:
    """Of log wild recruits, as (draw, year), oldest first."""
    settings, recruiting, lag = stock.config.projection, history.recruiting, int(history.ages[0])
    assert recruiting.fitted_years is not None
    chosen = recruiting.fitted_years
    if settings.residual_years is not None:
        known = (wild > 0).all(axis=0) & (history.years >= history.years[0] + lag)
        span = settings.residual_years
        chosen = chosen_years(stock, "residual_years", span, history.years, known)
    rows = np.flatnonzero(chosen)
    least = settings.block_years if settings.recruitment_errors == "backward" else 1
    if len(rows) < least:
        message = f"needs at least {least} years of residuals, and there are {len(rows)}"
        raise stock.config_error("projection.recruitment_errors", message)
    if recruiting.curve is None:
        return np.log(wild[:, rows] / np.reshape(recruiting.level, (-1, 1)))
    return np.log(wild[:, rows] / recruiting.curve[:, None].recruits(history.ssb[:, rows - lag]))
