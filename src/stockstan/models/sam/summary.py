"""From SAM's draws to an Assessment."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.biology.recruitment import SCALE_NAMES
from stockstan.engines.interface import Draws
from stockstan.engines.sampling import Sampled
from stockstan.models.age_structured import reference, tables
from stockstan.models.age_structured.history import History
from stockstan.models.age_structured.population import forecast
from stockstan.models.assessment import Assessment, Value, value_of, values_around_first, values_of
from stockstan.models.priors import Prior
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.residuals import one_step_residuals, process_residuals
from stockstan.models.sampled import assemble
from stockstan.quantities import in_words

# The share of draws whose curve may still be rising at the highest SSB before MSY is doubted.
_UNSEEN_BEND = 0.25
_FORECAST_STREAM = 7


def assessment(posterior: Posterior, sampled: Sampled) -> Assessment:
    history, design = posterior.history, posterior.design
    points = reference.reference_points(history)
    status = reference.status_by_year(history, points)
    ratios = reference.kobe_ratios(history, status)
    by_age = ("year", "age")
    summarise = values_around_first if posterior.at_maximum else values_of
    reported = posterior.stock.tables["catch_at_age"]
    found = assemble(
        posterior.stock,
        sampled,
        parameters=posterior.values,
        priors=_stated_priors(posterior),
        years=design.years,
        yearly=history.series() | ratios,
        catch=posterior.catch(),
        index=posterior.index(),
        reference_points=points,
        arrays={"numbers_at_age": (by_age, history.numbers), "f_at_age": (by_age, history.f)},
        coords={"age": design.ages},
        tables={
            "at_age": tables.at_age_table(history, summarise),
            "catch_by_age": tables.catch_by_age_table(history, summarise),
            "reported_catch": tables.reported_catch_table(history, reported),
            "status": tables.by_year_table(history, status, summarise),
            "stock_recruit": _stock_recruit(history[:1] if posterior.at_maximum else history),
            "recruitment": tables.wild_recruitment_table(history, summarise),
            "process_residuals": process_residuals(posterior),
            **tables.curve_tables(history, summarise),
        },
        forecast={"year": design.years[-1] + 1, **forecast_of(posterior)},
        probabilities=_probabilities(ratios),
        warnings=[*reference.reference_warnings(history, points), *_curve_warnings(posterior)],
    )
    rows = found.tables["observations"].assign(
        one_step_residual=one_step_residuals(posterior.centre)
    )
    return replace(found, tables={**found.tables, "observations": rows})


def forecast_of(posterior: Posterior) -> dict[str, Value]:
    """The estimate has median recruits and survival. The interval includes their errors."""
    rng = np.random.default_rng([posterior.stock.config.sampler.seed, _FORECAST_STREAM])
    runs = forecast(posterior.history, rng=rng)
    return {
        name: value_of(runs[name], x[0] if posterior.at_maximum else np.median(x))
        for name, x in forecast(posterior.history).items()
    }


def _stated_priors(posterior: Posterior) -> dict[str, Prior]:
    """All but the default prior of a centred factor, which moves with its exponent."""
    parameters = posterior.parameters
    return {name: p for name, p in parameters.priors.items() if name not in parameters.centred}


def _stock_recruit(history: History) -> pd.DataFrame:
    lag = int(history.ages[0])
    ssb, recruits = np.median(history.ssb, axis=0), np.median(history.numbers[..., 0], axis=0)
    pairs = {"year": history.years[lag:], "recruits": recruits[lag:]}
    return pd.DataFrame({**pairs, "ssb": ssb[: len(pairs["year"])]})[["year", "ssb", "recruits"]]


def _probabilities(ratios: Draws) -> dict[str, float]:
    if not ratios:
        return {}
    return {
        "b_below_msy": float(np.mean(ratios["b_ratio"][:, -1] < 1)),
        "f_above_msy": float(np.mean(ratios["f_ratio"][:, -1] > 1)),
    }


def _curve_warnings(posterior: Posterior) -> list[str]:
    history = posterior.history
    curve = history.recruiting.curve
    if curve is None or (share := np.mean(curve.scale > history.ssb.max(axis=1))) < _UNSEEN_BEND:
        return []
    rest, give = (
        ("lie beyond the data", "fix it")
        if posterior.at_maximum
        else ("rest on that parameter's prior", "give a prior you can defend")
    )
    scale = in_words(SCALE_NAMES[curve.name])
    return [
        f"In {share:.0%} of draws {scale} lies above every SSB the stock has "
        "had, so the data do not show where recruitment levels off. MSY, Bmsy and K then "
        f"{rest}: prefer the %SPR reference points, or {give}."
    ]
