"""A delay-difference posterior as an Assessment."""

from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.biology.delay_equilibrium import unfished_ssb_per_recruit
from stockstan.engines.sampling import Sampled
from stockstan.messages import Message, note, phrase
from stockstan.models.assessment import Assessment, labelled, values_of
from stockstan.models.delay.design import Design
from stockstan.models.delay.fit_warnings import fit_warnings
from stockstan.models.delay.fitted import fitted_catch, fitted_indices, fitted_mean_weights
from stockstan.models.delay.life import growth_of
from stockstan.models.delay.population import DelayPopulation
from stockstan.models.delay.posterior import Posterior, median
from stockstan.models.delay.reference import curve_tables, kobe_ratios, reference_points
from stockstan.models.delay.scale import scale_of
from stockstan.models.results import forecast, forecast_year, kobe_probabilities, past_tables
from stockstan.models.sampled import assemble
from stockstan.seeds import Stream

_MONTHS = np.arange(1, 13)


def assessment(posterior: Posterior, sampled: Sampled) -> Assessment:
    design, points, yearly = posterior.design, reference_points(posterior), posterior.series()
    yearly |= kobe_ratios(posterior, yearly["biomass"], yearly["fishing_mortality"])
    stocks = DelayPopulation.of_draws(
        posterior, Stream.FORECAST.of(design.stock.config.sampler.seed)
    )
    usual, ahead = forecast_year(DelayPopulation.of_medians(posterior)), forecast_year(stocks)
    tables, monthly = past_tables(stocks.past()) | curve_tables(posterior), design.calendar.monthly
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
        forecast=forecast(stocks.first_year, usual, ahead),
        probabilities=kobe_probabilities(yearly),
        scale=scale_of(posterior),
        warnings=fit_warnings(
            posterior, points, ahead.catch < (1 - 1e-6) * sum(stocks.first_catches or ())
        ),
        notes=_notes(design),
    )


def _arrays(posterior: Posterior) -> dict[str, tuple[tuple[str, ...], Floats]]:
    """What a saved fit needs, besides its yearly quantities, to give its history again."""
    arrays: dict[str, tuple[tuple[str, ...], Floats]] = {}
    if posterior.design.calendar.monthly:
        arrays["monthly_f"] = ("year", "month"), posterior.f
    if "sigma_survival" in posterior.parameters:
        arrays["survival_deviation"] = ("year",), posterior.survival_deviation
    return arrays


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


def _notes(design: Design) -> Iterator[Message]:
    config, monthly = design.stock.config, design.calendar.monthly
    step = phrase("per month") if monthly else phrase("per year")
    yield note(
        "growth",
        "Growth {step} is w = {omega:.5g} + {rho:.5g} w, from a recruit of {w0:.5g} {unit}.",
        step=step,
        unit=config.units.weight,
        **asdict(growth_of(design.stock, design.calendar)),
    )
    if monthly and config.fishing.next_year_catch:
        yield note("forecast", "The forecast takes `fishing.next_year_catch`.")
    else:
        yield note("forecast", "The forecast repeats the last year's F.")
