"""Sample a delay-difference model, and summarise its posterior as an Assessment."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stockstan.biology.delay import unfished_ssb_per_recruit
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, note, phrase
from stockstan.core.seeds import Stream
from stockstan.engines.problem import Draws, Run
from stockstan.engines.sampling import Sampled
from stockstan.engines.warmup.resumed import Learned, sample_on
from stockstan.engines.warmup.ridge import sample_with_pilot
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment, labelled, values_of
from stockstan.models.delay import monthly, observations, reference, yearly
from stockstan.models.delay.design import Design
from stockstan.models.delay.observations import fitted_catch, fitted_indices, fitted_mean_weights
from stockstan.models.delay.population import DelayPopulation
from stockstan.models.delay.posterior import Posterior, median
from stockstan.models.delay.priors import growth_of
from stockstan.models.delay.reference import kobe_ratios, reference_points
from stockstan.models.delay.stated import prior_scenarios
from stockstan.models.interface import DynamicModel, Estimate, IndexPrediction, Replicate
from stockstan.models.priors import variable_name
from stockstan.models.results import forecast, forecast_year, kobe_probabilities, past_tables
from stockstan.models.sampled import assemble

_MONTHS = np.arange(1, 13)

_STAN_OUTPUT = {
    "productivity": ("productivity_parameter",),
    "hyper": ("hyperparameter",),
    "initial_f": (),
    "survival_deviation": ("year",),
    "log_recruits": ("year",),
    "log_f": ("step",),
}


class DelayDifference(DynamicModel):
    def estimate(self, stock: Stock, run: Run, start: Estimate | None = None) -> Estimate:
        design = replace(Design.of(stock), start=start.own[0].typical() if start else {})
        return estimate_of(design, run)

    def summarise(self, estimate: Estimate[tuple[Posterior, Sampled]]) -> Assessment:
        return _assessment(*estimate.own)

    def population(
        self, fit: Assessment, runs: int, years: int, rng: np.random.Generator | None
    ) -> DelayPopulation:
        return DelayPopulation(Posterior.of(fit), runs, years, rng)

    def predict_indices(self, fit: Assessment, full: Stock, year: int) -> IndexPrediction:
        return observations.predict_indices(Posterior.of(fit), full, year)

    def replicate(self, fit: Assessment, rng: np.random.Generator) -> Replicate:
        return observations.replicate(Posterior.of(fit), rng)

    def scenarios(self, stock: Stock) -> dict[str, dict[str, Any]]:
        return prior_scenarios(stock)


def estimate_of(design: Design, run: Run, learned: Learned | None = None) -> Estimate:
    """With what a yearly fit of fewer years has `learned`, the run is a short one."""
    own = posterior, sampled = _sample(design, run, learned)
    years, population = np.array(design.calendar.years), partial(DelayPopulation, posterior)
    verdict = sampled.converged, sampled.warnings, sampled.notes
    return Estimate(design.stock, years, posterior.series(), population, own, *verdict)


def _sample(design: Design, run: Run, learned: Learned | None) -> tuple[Posterior, Sampled]:
    program, years = monthly if design.calendar.monthly else yearly, design.calendar.years
    scalars = [*(n for n, p in design.priors.named.items() if not p.is_fixed), "initial_f"]
    seasons = {"season": ("step",)} if design.calendar.monthly else {}
    steps = [f"{year}-{month:02}" for year in years for month in range(1, 13)] if seasons else years

    posterior: Posterior | None = None

    def derive(draws: Draws) -> Draws:
        nonlocal posterior  # the last is of all the draws, and keeps its history for the results
        posterior = Posterior.from_stan(design, draws)
        named = {variable_name(name): posterior.parameters[name] for name in scalars}
        return {**named, "biomass": posterior.history.biomass}

    pilot = program.pilot(design)
    dims = {**_STAN_OUTPUT, **seasons, "biomass": ("year",)}
    coords: dict[str, Any] = {"year": list(years), "step": list(steps)}
    if not seasons:
        dims["slow_raw"], coords["raw"] = ("raw",), yearly.raw_keys(years, pilot.data)
    settings = program.SETTINGS if seasons else yearly.settings(design)
    sample = partial(sample_with_pilot, pilot, settings)
    if learned is not None:
        sample = partial(sample_on, pilot, yearly.carried_over(learned, design, pilot.data))
    sampled = sample(
        design.stock.config.sampler,
        run,
        dims=dims,
        coords=coords,
        reported=(*map(variable_name, scalars), "biomass"),
        checked=("log_recruits", "log_f"),
        derive=derive,
    )
    assert posterior is not None
    return posterior, sampled


def _assessment(posterior: Posterior, sampled: Sampled) -> Assessment:
    design, points, series = posterior.design, reference_points(posterior), posterior.series()
    series |= kobe_ratios(posterior, series["biomass"], series["fishing_mortality"])
    rng = Stream.FORECAST.of(design.stock.config.sampler.seed)
    stocks = DelayPopulation.of_draws(posterior, rng)
    usual, ahead = forecast_year(DelayPopulation.of_medians(posterior)), forecast_year(stocks)
    short = ahead.catch < (1 - 1e-6) * sum(stocks.first_catches or ())
    tables = past_tables(stocks.past()) | reference.curve_tables(posterior)
    # What a saved fit needs, besides its yearly quantities, to give its history again.
    arrays: dict[str, tuple[tuple[str, ...], Floats]] = {}
    if design.calendar.monthly:
        arrays["monthly_f"] = ("year", "month"), posterior.f
        tables["monthly"] = _monthly(posterior, sampled)
    if "sigma_survival" in posterior.parameters:
        arrays["survival_deviation"] = ("year",), posterior.survival_deviation
    return assemble(
        design.stock,
        sampled,
        parameters={**posterior.parameters, **_derived(posterior)},
        priors=design.priors.stated,
        years=np.array(design.calendar.years),
        yearly=series,
        catch=fitted_catch(posterior),
        index=fitted_indices(posterior),
        mean_weight=fitted_mean_weights(posterior),
        reference_points=points,
        estimates=_plug_in(posterior, series),
        arrays=arrays,
        coords={"month": _MONTHS} if design.calendar.monthly else {},
        tables=tables,
        forecast=forecast(stocks.first_year, usual, ahead),
        probabilities=kobe_probabilities(series),
        scale=reference.scale_of(posterior),
        warnings=reference.fit_warnings(posterior, points, short),
        notes=_notes(design),
    )


def _plug_in(posterior: Posterior, yearly: dict[str, Floats]) -> dict[str, Any]:
    """The published estimates, which follow from the posterior medians."""
    middle = posterior.medians
    biomass, f = median(yearly["biomass"]), median(yearly["fishing_mortality"])
    ratios = kobe_ratios(middle, biomass, f)
    return {name: x[0] for name, x in (reference_points(middle) | ratios).items()}


def _derived(posterior: Posterior) -> dict[str, Floats]:
    ssb0 = posterior.parameters["ssb0"]
    derived = {"r0": ssb0 / unfished_ssb_per_recruit(posterior.life)}
    if "break_point" in posterior.parameters:  # the share of R0 that a fifth of SSB0 gives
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


MODEL = DelayDifference()
