"""Keep a peel the same model as the whole stock, whatever it loses with its last years."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from stockstan.core.quantities import ParameterId
from stockstan.engines.problem import Run, Settings
from stockstan.engines.warmup.states import sample_states
from stockstan.inputs.config.fields import Span
from stockstan.inputs.consistency import fitted_ages, fitted_rows
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.population import AgePopulation
from stockstan.models.assessment import Assessment
from stockstan.models.interface import DynamicModel, Estimate, IndexPrediction, Replicate
from stockstan.models.sam import ml, observations, summary
from stockstan.models.sam.errors import Fleet
from stockstan.models.sam.layout import Layout, layout_of
from stockstan.models.sam.parameters import Guess
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.problem import OUTPUT, Program
from stockstan.models.sam.summary import Solution
from stockstan.models.sam.surveys import catchability_by_age


def same_model(peel: Stock, whole: Stock) -> Stock:
    """`peel` has lost its last data, but still has the config of `whole`."""
    indices, before = dict(peel.config.indices), fitted_ages(whole)
    for name, ages in fitted_ages(peel).items():
        if ages != before[name]:
            fleet = Fleet(whole, name, list(whole.tables["catch_at_age"].columns))
            indices[name] = peel.index(name).model_copy(update=_named_groups(fleet, before[name]))
    update = {"indices": indices, **_without_late_years(peel, whole)}
    return replace(peel, config=peel.config.model_copy(update=update))


def _named_groups(fleet: Fleet, ages: list[int]) -> dict[str, Any]:
    """With an age gone, default groups would tie other ages, and priors would miss their names."""
    found = {"catchability_groups": catchability_by_age(fleet, ages)}
    for option, owner, members in (
        ("sd_groups", fleet.setting("sd_group"), ages),
        ("power_groups", None, ages),
        ("variance_link_groups", None, ages),
        ("correlation_groups", None, list(range(ages[0], ages[-1]))),
    ):
        if isinstance(fleet.setting(option), tuple):
            found[option] = fleet.names("", option, members, owner, partial=True)
    named = {option: _by_label(names) for option, names in found.items() if names}
    # The names now hold those of the groups' owners.
    return named | {key: None for key in ("sd_group", "catchability_group") if f"{key}s" in named}


def _by_label(names: dict[int, str]) -> dict[str, Span]:
    return {
        ParameterId.parse(name).label: Span(tuple(age for age in names if names[age] == name))
        for name in names.values()
    }


def _without_late_years(peel: Stock, whole: Stock) -> dict[str, Any]:
    """The catch, and the model too, may end before the last index does."""
    config, catch = peel.config, peel.tables["catch_at_age"]
    caught = catch.index[(catch > 0).any(axis=1)].tolist()
    last_catch = caught[-1]
    last = last_catch + int((fitted_rows(peel)["year"] == last_catch + 1).any())
    span, breaks = config.sam.catch_scaling_years, config.recruitment.breaks
    scaled = [year for year in whole.tables["catch_at_age"].index.tolist() if year in span]
    update: dict[str, Any] = {}
    if any(year > last_catch for year in scaled):
        left = Span(tuple(year for year in scaled if year in caught))
        update["sam"] = config.sam.model_copy(update={"catch_scaling_years": left})
    if any(year > last for year in breaks):
        kept = tuple(year for year in breaks if year <= last)
        update["recruitment"] = config.recruitment.model_copy(update={"breaks": kept})
    return update


SETTINGS = Settings(chains=4, iterations=2000, warmup=1000, target_accept=0.9, quick_warmup=150)
# A short tuning of the step size overshoots its target, so this too accepts nearly 0.9.
_QUICK = replace(SETTINGS, target_accept=0.85)


class Sam(DynamicModel):
    def estimate(self, stock: Stock, run: Run, start: Estimate[Solution] | None = None) -> Estimate:
        layout = _started(layout_of(stock), start.own) if start else layout_of(stock)
        own = ml.solve(layout) if stock.config.sampler.method == "ml" else _sample(layout, run)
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
        return observations.predict_indices(Posterior.of(fit), full, year)

    def replicate(self, fit: Assessment, rng: np.random.Generator) -> Replicate:
        return observations.replicate(fit, rng)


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
