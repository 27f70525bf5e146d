"""The state-space catch-at-age model, as the rest of the package sees it."""

from dataclasses import replace
from typing import Any

import numpy as np

from stockstan.engines.interface import Run, Settings
from stockstan.engines.state_pilot import sample_states
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.population import AgePopulation
from stockstan.models.assessment import Assessment
from stockstan.models.interface import IndexPrediction, Replicate
from stockstan.models.sam import hindcast, likelihood, replicate, summary
from stockstan.models.sam.layout import layout_of
from stockstan.models.sam.peel import same_model
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.problem import OUTPUT, Program

SETTINGS = Settings(chains=4, iterations=2000, warmup=1000, target_accept=0.9, quick_warmup=150)
# A short tuning of the step size overshoots its target, so this too accepts nearly 0.9.
_QUICK = replace(SETTINGS, target_accept=0.85)


class Sam:
    def fit(self, stock: Stock, run: Run) -> Assessment:
        layout = layout_of(stock)
        if stock.config.sampler.method == "ml":
            return likelihood.fit(layout)
        settings = _QUICK if stock.config.sampler.quick else SETTINGS
        sampled = sample_states(Program(layout).pilot(), settings, stock.config.sampler, run)
        posterior = Posterior.from_stan(layout, *map(sampled.pooled, OUTPUT))
        return summary.assessment(posterior, sampled)

    def population(
        self, fit: Assessment, runs: int, years: int, rng: np.random.Generator | None
    ) -> AgePopulation:
        return AgePopulation(Posterior.of(fit).for_forecast().history, runs, years, rng)

    def projects_draws(self, stock: Stock) -> bool:
        return True

    def peeled(self, peel: Stock, whole: Stock) -> Stock:
        complete = {"catch_at_age", "indices"} <= set(peel.tables)
        return same_model(peel, whole) if complete else peel

    def predict_indices(self, fit: Assessment, full: Stock, year: int) -> IndexPrediction:
        return hindcast.predict_indices(Posterior.of(fit), full, year)

    def replicate(self, fit: Assessment, rng: np.random.Generator) -> Replicate:
        return replicate.replicate(fit, rng)

    def scenarios(self, stock: Stock) -> dict[str, dict[str, Any]]:
        """None: the catches set the stock's size, so the catchability prior hardly matters."""
        return {}


MODEL = Sam()
