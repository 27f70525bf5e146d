"""The stock-recruit relation of a VPA: fitted after it, to wild recruits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.biology.recruitment import SCALE_NAMES, Curve, curve_parameters
from stockstan.biology.recruitment_fit import RecruitmentFit, RecruitmentModel
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, listed, phrase, warning
from stockstan.core.seeds import Stream
from stockstan.models.age_structured.history import History, Recruiting
from stockstan.models.age_structured.reference import Draws
from stockstan.models.vpa.data import Data
from stockstan.models.vpa.hatchery import mixing_rates

_BLOCK = 100  # bootstrap replicates refitted together


def wild_recruits(data: Data, numbers: Floats) -> Floats:
    return numbers[..., 0] * (1 - mixing_rates(data.stock, data.years))


def curve_model(data: Data, history: History) -> RecruitmentModel:
    """The config's curve, on each trial's recruits of the years that are fitted."""
    settings, rows = data.stock.config.recruitment, np.flatnonzero(data.recruitment_years)
    ssb, wild = history.ssb[:, rows - data.ages[0]], wild_recruits(data, history.numbers)[:, rows]
    how = (settings.loss, settings.autocorrelation, settings.fixed)
    return RecruitmentModel(str(settings.curve), data.years[rows], ssb, wild, *how)


def curve_draws(model: RecruitmentModel, fit: RecruitmentFit, seed: int) -> Draws:
    """The parameters of `fit`, which is that of the first trial, and of each replicate."""
    parts = [_parameters(fit)]
    # The nested searches for a shape and a joint correlation are too slow to repeat.
    held = {"shape": parts[0].get("shape", [1.0])[0]}
    if model.autocorrelation == "joint":
        held["autocorrelation"] = fit.autocorrelation[0]
    rng, again = (
        Stream.RECRUITMENT_BOOTSTRAP.of(seed),
        replace(model, fixed={**held, **model.fixed}),
    )
    for first in range(1, len(model.ssb), _BLOCK):
        parts.append(_parameters(again[first : first + _BLOCK].resampled(fit, rng).fit()))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def curve_warnings(model: RecruitmentModel, fit: RecruitmentFit, draws: Draws) -> Iterator[Message]:
    for cause in model.weaknesses(fit):
        yield warning(
            "weak_curve",
            "The stock-recruit curve, and so MSY, is poorly determined: {cause}.",
            cause=cause,
        )
    unbounded = draws[SCALE_NAMES[model.name]][1:] > 100 * model.ssb[1:].max(axis=1)
    if unbounded.sum() > 0.025 * len(unbounded):
        yield warning(
            "unseen_bend",
            "In {share:.0%} of the bootstrap replicates recruitment never levels off, so the data "
            "put no upper limit on MSY, Bmsy or K.",
            share=unbounded.mean(),
        )


def _parameters(fit: RecruitmentFit) -> Draws:
    curve = fit.curve
    named = dict(
        zip(curve_parameters(curve.name), (curve.slope, curve.scale, curve.shape), strict=False)
    )
    named |= {"sigma_r": fit.sd, "autocorrelation": fit.autocorrelation}
    return {name: np.asarray(values) for name, values in named.items()}


def curve_comparison(model: RecruitmentModel, chosen: RecruitmentFit) -> pd.DataFrame:
    """Every curve on the same data and with the same kind of errors."""
    errors = {name: v for name, v in model.fixed.items() if name in ("sd", "autocorrelation")}
    rows = []
    for name in SCALE_NAMES:
        other = model if name == model.name else replace(model, name=name, fixed=errors)
        fit = chosen if other is model else other.fit()
        curve = fit.curve[0]
        rows.append(
            {
                "curve": name,
                "used": other is model,
                "slope": curve.slope,
                "scale": curve.scale,
                "shape": curve.shape if name == "bent_hockey_stick" else np.nan,
                "sigma_r": fit.sd[0],
                "autocorrelation": fit.autocorrelation[0],
                "aicc": fit.aicc[0],
                "doubts": listed(list(other.weaknesses(fit)) or [phrase("none")], semicolons=True),
            }
        )
    return pd.DataFrame(rows)


def recruiting(data: Data, parameters: Draws, ssb: Floats, wild: Floats) -> Recruiting:
    """Future recruitment. The bias term makes the curve, or without one the past, its mean."""
    share = np.where(data.cohorts.unseen[:, 0], np.nan, 1 - mixing_rates(data.stock, data.years))
    fitted = _lognormal(data, parameters, ssb, wild)
    return replace(fitted, wild_share=share, fitted_years=data.recruitment_years)


def _lognormal(data: Data, parameters: Draws, ssb: Floats, wild: Floats) -> Recruiting:
    name = data.stock.config.recruitment.curve
    if name is None:
        chosen = data.recruitment_years if data.recruitment_years.any() else wild[0] > 0
        past = wild[:, chosen]
        sd = np.log(past).std(axis=1)
        return Recruiting(None, sd, level=past.mean(axis=1), bias=sd**2 / 2)
    curve, sd, rho = (
        Curve.of(name, parameters),
        parameters["sigma_r"],
        parameters["autocorrelation"],
    )
    # The last residual that rests on a catch, faded by the years since.
    last = np.flatnonzero(~data.cohorts.unseen[:, 0])[-1]
    residual = np.log(wild[:, last] / curve.recruits(ssb[:, last - data.ages[0]]))
    deviation = residual * rho ** (len(data.years) - 1 - last)
    return Recruiting(curve, sd, np.nan, rho, deviation, sd**2 / (2 * (1 - rho**2)))
