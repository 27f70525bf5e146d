"""The state-space catch-at-age model, as the rest of the package sees it."""

from dataclasses import replace
from functools import partial

import numpy as np

from stockstan.engines.interface import Run, Settings
from stockstan.engines.state_pilot import sample_states
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.population import AgePopulation
from stockstan.models.assessment import Assessment
from stockstan.models.interface import DynamicModel, Estimate, IndexPrediction, Replicate
from stockstan.models.sam import hindcast, likelihood, replicate, summary
from stockstan.models.sam.guess import Guess
from stockstan.models.sam.layout import Layout, layout_of
from stockstan.models.sam.peel import same_model
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.problem import OUTPUT, Program
from stockstan.models.sam.summary import Solution

SETTINGS = Settings(chains=4, iterations=2000, warmup=1000, target_accept=0.9, quick_warmup=150)
# A short tuning of the step size overshoots its target, so this too accepts nearly 0.9.
_QUICK = replace(SETTINGS, target_accept=0.85)


class Sam(DynamicModel):
    def estimate(self, stock: Stock, run: Run, start: Estimate[Solution] | None = None) -> Estimate:
        layout = _started(layout_of(stock), start.own) if start else layout_of(stock)
        own = (
            likelihood.solve(layout)
            if stock.config.sampler.method == "ml"
            else _sample(layout, run)
        )
        history, sampled = own.posterior.history, own.sampled
        return Estimate(
            stock,
            history.years,
            history.series(),
            partial(AgePopulation, own.posterior.for_forecast().history),
            own,
            sampled.converged,
            sampled.warnings,
            sampled.notes,
            own.posterior.summarise,
        )

    def summarise(self, estimate: Estimate[Solution]) -> Assessment:
        found = summary.assessment(estimate.own.posterior, estimate.own.sampled)
        return estimate.own.completed(found) if estimate.own.completed else found

    def population(
        self, fit: Assessment, runs: int, years: int, rng: np.random.Generator | None
    ) -> AgePopulation:
        return AgePopulation(Posterior.of(fit).for_forecast().history, runs, years, rng)

    def peeled(self, peel: Stock, whole: Stock) -> Stock:
        complete = {"catch_at_age", "indices"} <= set(peel.tables)
        return same_model(peel, whole) if complete else peel

    def predict_indices(self, fit: Assessment, full: Stock, year: int) -> IndexPrediction:
        return hindcast.predict_indices(Posterior.of(fit), full, year)

    def replicate(self, fit: Assessment, rng: np.random.Generator) -> Replicate:
        return replicate.replicate(fit, rng)


def _started(layout: Layout, earlier: Solution) -> Layout:
    centre, design = earlier.posterior.centre, layout.design
    if centre.design.ages != design.ages:
        return layout
    states = Guess(centre.numbers[0], centre.f[0]).in_years(centre.design.years[0], design.years)
    return replace(layout, earlier=states, start=earlier.typical)


def _sample(layout: Layout, run: Run) -> Solution:
    sampler = layout.stock.config.sampler
    sampled = sample_states(
        Program(layout).pilot(), _QUICK if sampler.quick else SETTINGS, sampler, run
    )
    typical = dict(zip(layout.theta, np.median(sampled.pooled("theta"), axis=0), strict=True))
    return Solution(Posterior.from_stan(layout, *map(sampled.pooled, OUTPUT)), sampled, typical)


MODEL = Sam()
