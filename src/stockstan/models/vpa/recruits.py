"""The stock-recruit relation of a VPA: fitted after it, to wild recruits."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.biology.recruitment import SCALE_NAMES, Curve
from stockstan.biology.recruitment_fit import RecruitmentFit, RecruitmentModel
from stockstan.models.age_structured.history import Recruiting
from stockstan.models.age_structured.reference import Draws
from stockstan.models.vpa.data import Data
from stockstan.models.vpa.hatchery import mixing_rates

_BLOCK = 100  # bootstrap replicates refitted together
_STREAM = 2  # apart from the seed's use on the indices


def wild_recruits(data: Data, numbers: Floats) -> Floats:
    return numbers[..., 0] * (1 - mixing_rates(data.stock, data.years))


def pairs(data: Data, ssb: Floats, wild: Floats) -> tuple[np.ndarray, Floats, Floats]:
    """The years of recruitment that are fitted, with the parents' SSB and the recruits."""
    rows = np.flatnonzero(data.recruitment_years)
    return data.years[rows], ssb[:, rows - data.ages[0]], wild[:, rows]


def fit_recruitment(
    data: Data, ssb: Floats, wild: Floats
) -> tuple[Draws, dict[str, pd.DataFrame], list[str]]:
    """The parameters of each trial; and of the first, a comparison of curves and any warnings."""
    settings = data.stock.config.recruitment
    if settings.curve is None:
        return {}, {}, []
    years, parents, recruits = pairs(data, ssb, wild)
    how = (settings.loss, settings.autocorrelation, settings.fixed)
    model = RecruitmentModel(settings.curve, years, parents[:1], recruits[:1], *how)
    fit = model.fit()
    parts = [_parameters(fit)]
    # The nested searches for a shape and a joint correlation are too slow to repeat.
    held = {"shape": parts[0].get("shape", [1.0])[0]}
    if settings.autocorrelation == "joint":
        held["autocorrelation"] = fit.autocorrelation[0]
    rng = np.random.default_rng([data.stock.config.sampler.seed, _STREAM])
    for first in range(1, len(ssb), _BLOCK):
        rows = slice(first, first + _BLOCK)
        again = replace(
            model, ssb=parents[rows], recruits=recruits[rows], fixed=held | settings.fixed
        )
        parts.append(_parameters(again.resampled(fit, rng).fit()))
    parameters = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    warnings = [
        f"The stock-recruit curve, and so MSY, is poorly determined: {doubt}."
        for doubt in model.doubts(fit)
    ]
    unbounded = parameters[SCALE_NAMES[settings.curve]][1:] > 100 * parents[1:].max(axis=1)
    if unbounded.sum() > 0.025 * len(unbounded):
        warnings.append(
            f"In {unbounded.mean():.0%} of the bootstrap replicates recruitment never levels off, "
            "so the data put no upper limit on MSY, Bmsy or K."
        )
    adopted = {"slope", SCALE_NAMES[settings.curve]} <= set(settings.fixed)
    return parameters, {} if adopted else {"recruitment_fits": _comparison(model, fit)}, warnings


def _parameters(fit: RecruitmentFit) -> Draws:
    curve = fit.curve
    shape = {"shape": curve.shape} if curve.name == "bent_hockey_stick" else {}
    named = {"slope": curve.slope, SCALE_NAMES[curve.name]: curve.scale, **shape}
    named |= {"sigma_r": fit.sd, "autocorrelation": fit.autocorrelation}
    return {name: np.asarray(values) for name, values in named.items()}


def _comparison(model: RecruitmentModel, chosen: RecruitmentFit) -> pd.DataFrame:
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
                "doubts": "; ".join(other.doubts(fit)) or "none",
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
    slope, scale = parameters["slope"], parameters[SCALE_NAMES[name]]
    curve = Curve(name, slope, scale, parameters.get("shape", 1.0))
    sd, rho = parameters["sigma_r"], parameters["autocorrelation"]
    # The last residual that rests on a catch, faded by the years since.
    last = np.flatnonzero(~data.cohorts.unseen[:, 0])[-1]
    residual = np.log(wild[:, last] / curve.recruits(ssb[:, last - data.ages[0]]))
    deviation = residual * rho ** (len(data.years) - 1 - last)
    return Recruiting(curve, sd, np.nan, rho, deviation, sd**2 / (2 * (1 - rho**2)))
