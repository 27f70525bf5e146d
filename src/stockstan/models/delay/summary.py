"""A delay-difference posterior as an Assessment."""

from typing import Any

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.biology.delay_equilibrium import unfished_ssb_per_recruit
from stockstan.engines.sampling import Sampled
from stockstan.models.assessment import Assessment, labelled, values_of
from stockstan.models.delay.doubts import doubts
from stockstan.models.delay.fitted import fitted_catch, fitted_indices, fitted_mean_weights
from stockstan.models.delay.forecast import forecast
from stockstan.models.delay.history import age_labels
from stockstan.models.delay.life import growth_of
from stockstan.models.delay.posterior import Posterior, median
from stockstan.models.delay.reference import curve_tables, kobe_ratios, reference_points
from stockstan.models.delay.scale import scale_of
from stockstan.models.sampled import assemble

_MONTHS = np.arange(1, 13)


def assessment(posterior: Posterior, sampled: Sampled) -> Assessment:
    design, points, yearly = posterior.design, reference_points(posterior), _yearly(posterior)
    next_year, forecast_warnings = forecast(posterior)
    at_age = labelled(
        values_of(posterior.history.biomass_at_age),
        quantity=["biomass"],
        year=design.calendar.years,
        age=age_labels(design.life),
    )
    catch_by_age = labelled(
        values_of(posterior.history.catch_at_age),
        year=design.calendar.years,
        age=age_labels(design.life),
    )
    monthly = design.calendar.monthly
    tables = {"at_age": at_age, "catch_by_age": catch_by_age, **curve_tables(posterior)}
    return assemble(
        design.stock,
        sampled,
        parameters={**posterior.parameters, **_derived(posterior)},
        priors=design.priors.stated,
        years=np.array(design.calendar.years),
        yearly=yearly,
        catch=fitted_catch(posterior),
        index=fitted_indices(posterior),
        mean_weight=fitted_mean_weights(posterior),
        reference_points=points,
        estimates=_plug_in(posterior, yearly),
        arrays=_arrays(posterior),
        coords={"month": _MONTHS} if monthly else {},
        tables=tables | ({"monthly": _monthly(posterior, sampled)} if monthly else {}),
        forecast=next_year,
        probabilities={
            "b_below_msy": float((yearly["b_ratio"][:, -1] < 1).mean()),
            "f_above_msy": float((yearly["f_ratio"][:, -1] > 1).mean()),
        },
        scale=scale_of(posterior),
        warnings=[*doubts(posterior, points), *forecast_warnings],
        notes=_notes(posterior),
    )


def _arrays(posterior: Posterior) -> dict[str, tuple[tuple[str, ...], Floats]]:
    """What a saved fit needs, besides its yearly quantities, to give its history again."""
    arrays: dict[str, tuple[tuple[str, ...], Floats]] = {}
    if posterior.design.calendar.monthly:
        arrays["monthly_f"] = ("year", "month"), posterior.f
    if "sigma_survival" in posterior.parameters:
        arrays["survival_deviation"] = ("year",), posterior.survival_deviation
    return arrays


def _yearly(posterior: Posterior) -> dict[str, Floats]:
    history, f = posterior.history, posterior.f.sum(axis=2)
    return {
        "biomass": history.biomass,
        "ssb": history.ssb,
        "recruits": posterior.recruits,
        "fishing_mortality": f,
        "catch": history.catch,
        "exploitation_rate": history.catch / history.biomass,
        **kobe_ratios(posterior, history.biomass, f),
    }


def _plug_in(posterior: Posterior, yearly: dict[str, Floats]) -> dict[str, Any]:
    """The published estimates, which follow from the posterior medians."""
    middle = posterior.medians
    ratios = kobe_ratios(middle, median(yearly["biomass"]), median(yearly["fishing_mortality"]))
    return {name: x[0] for name, x in (reference_points(middle) | ratios).items()}


def _derived(posterior: Posterior) -> dict[str, Floats]:
    ssb0 = posterior.parameters["ssb0"]
    derived = {"r0": ssb0 / unfished_ssb_per_recruit(posterior.life)}
    if "break_point" in posterior.parameters:
        derived["steepness"] = np.minimum(0.2 * ssb0 / posterior.parameters["break_point"], 1)
    if posterior.design.priors.f_over_m:
        derived["f_over_m"] = posterior.f_over_m
    return derived


def _monthly(posterior: Posterior, sampled: Sampled) -> pd.DataFrame:
    """The trend and season are on the log scale, and the season has no value in a closed month."""
    design, season = posterior.design, sampled.pooled("season")
    quantities = {
        "biomass": posterior.history.step_biomass,
        "fishing_mortality": posterior.f,
        "trend": sampled.pooled("log_f") - season,
        "season": season,
    }
    parts = {
        name: labelled(values_of(draws), quantity=[name], year=design.calendar.years, month=_MONTHS)
        for name, draws in quantities.items()
    }
    parts["season"] = parts["season"][design.catches.fished.ravel()]
    return pd.concat(parts.values(), ignore_index=True)


def _notes(posterior: Posterior) -> list[str]:
    stock, calendar = posterior.design.stock, posterior.design.calendar
    growth, unit = growth_of(stock, calendar), stock.config.units.weight
    given = calendar.monthly and stock.config.fishing.next_year_catch
    return [
        f"Growth a {'month' if calendar.monthly else 'year'} is w = {growth.omega:.5g} + "
        f"{growth.rho:.5g} w, from a recruit of {growth.w0:.5g} {unit}.",
        "The forecast takes `fishing.next_year_catch`."
        if given
        else "The forecast repeats the last year's F.",
    ]
