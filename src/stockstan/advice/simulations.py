"""The simulations of a fit into the future, whatever its model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stockstan import models
from stockstan.advice.settings import check_rule, check_settings
from stockstan.arrays import Floats, Ints
from stockstan.biology.per_recruit import MAX_F
from stockstan.inputs.schema.model_specs import MODEL_SPECS
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.interface import DynamicModel, Population
from stockstan.seeds import Stream

POINT_ESTIMATE_RUNS = 10_000
MAX_RUN_YEARS = 5_000_000  # runs x years; their random numbers are held in memory


def dynamic_model(stock: Stock) -> DynamicModel:
    model = models.model_for(stock)
    if not isinstance(model, DynamicModel):
        known = ", ".join(name for name, spec in MODEL_SPECS.items() if spec.dynamic)
        raise stock.config_error(
            "model",
            f"{stock.config.model} does not follow a stock through time, so it cannot be projected "
            f"or evaluated by refitting; that needs one of {known}",
        )
    return model


def check_advice(stock: Stock) -> None:
    """Refuse before a long fit what could give no advice after it."""
    models.check(stock)
    dynamic_model(stock)
    check_settings(stock)
    check_rule(stock)


@dataclass(frozen=True)
class Simulations:
    fit: Assessment

    @cached_property
    def draws(self) -> int:
        """How many different stocks the runs start from: 1 for a point estimate."""
        tree = self.fit.draws
        if tree is None or not dynamic_model(self.fit.stock).projects_draws(self.fit.stock):
            return 1
        return tree["posterior"].sizes["chain"] * tree["posterior"].sizes["draw"]

    @cached_property
    def runs(self) -> int:
        sampled = self.draws > 1 and "sample_stats" in (self.fit.draws or ())
        default = self.draws if sampled else max(POINT_ESTIMATE_RUNS, self.draws)
        return self.fit.stock.config.projection.runs or default

    @cached_property
    def stocks(self) -> Population:
        """A noise-free run for each different stock among the runs."""
        model = dynamic_model(self.fit.stock)
        population = model.population(self.fit, min(self.draws, self.runs), 1, None)
        return population.for_advice(self.fit.stock, steady=True)

    def by_run(self, values: Floats) -> Floats:
        """Spread a value for each of `stocks` over the runs."""
        return values[self._stock_of_run]

    @cached_property
    def _stock_of_run(self) -> Ints:
        return np.arange(self.runs) * min(self.draws, self.runs) // self.runs

    @cached_property
    def population(self) -> Population:
        years = self.fit.stock.config.projection.years
        return self._random(Stream.PROJECTION, self.runs, years, "projection.runs")

    @cached_property
    def long_run(self) -> Population:
        settings = self.fit.stock.config.reference_points
        runs, years = settings.stochastic_runs, settings.stochastic_years
        return self._random(Stream.MSY, runs, years, "reference_points.stochastic_runs")

    def _random(self, stream: Stream, runs: int, years: int, key: str) -> Population:
        stock = self.fit.stock
        if runs * years > MAX_RUN_YEARS:
            message = f"{runs:,} runs x {years} years is over the limit of {MAX_RUN_YEARS:,}"
            raise stock.config_error(key, message)
        rng = stream.of(stock.config.sampler.seed)
        population = dynamic_model(stock).population(self.fit, runs, years, rng)
        return population.for_advice(stock, steady=stream is Stream.MSY)


def highest_f_multiplier(population: Population, runs: int) -> Floats:
    """That at which the model's own measure of F is MAX_F; 0 if no multiplier catches any fish."""
    unit_f = population.equilibrium(np.ones(runs)).fishing_mortality
    return MAX_F / np.where(unit_f > 0, unit_f, np.inf)
