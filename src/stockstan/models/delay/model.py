"""The delay-difference models, as the rest of the package sees them."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from stockstan.engines.interface import Draws, Run
from stockstan.engines.pilot import sample_with_pilot
from stockstan.engines.sampling import Sampled
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.delay import forecast, monthly, replicate, summary, yearly
from stockstan.models.delay.design import Design
from stockstan.models.delay.population import DelayPopulation
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.scenarios import prior_scenarios
from stockstan.models.interface import DynamicModel, Estimate, IndexPrediction, Replicate
from stockstan.models.priors import variable_name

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
        posterior, sampled = sample(design, run)
        return Estimate(
            stock,
            np.array(design.calendar.years),
            posterior.series(),
            partial(DelayPopulation, posterior),
            (posterior, sampled),
            sampled.converged,
            sampled.warnings,
            sampled.notes,
        )

    def summarise(self, estimate: Estimate[tuple[Posterior, Sampled]]) -> Assessment:
        return summary.assessment(*estimate.own)

    def population(
        self, fit: Assessment, runs: int, years: int, rng: np.random.Generator | None
    ) -> DelayPopulation:
        return DelayPopulation(Posterior.of(fit), runs, years, rng)

    def predict_indices(self, fit: Assessment, full: Stock, year: int) -> IndexPrediction:
        return forecast.predict_indices(Posterior.of(fit), full, year)

    def replicate(self, fit: Assessment, rng: np.random.Generator) -> Replicate:
        return replicate.replicate(Posterior.of(fit), rng)

    def scenarios(self, stock: Stock) -> dict[str, dict[str, Any]]:
        return prior_scenarios(stock)


def sample(design: Design, run: Run) -> tuple[Posterior, Sampled]:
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
    sampled = sample_with_pilot(
        pilot,
        program.SETTINGS if seasons else yearly.settings(design),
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


MODEL = DelayDifference()
