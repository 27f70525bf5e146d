"""SAM behind the interface that every model shares: fits, peels, hindcasts and replicates."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats
from stockstan.core.quantities import ParameterId
from stockstan.core.seeds import Stream
from stockstan.engines.problem import Run, Settings
from stockstan.engines.warmup.states import sample_states
from stockstan.inputs.config.fields import Span
from stockstan.inputs.consistency import fitted_ages, fitted_rows
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.population import AgeHarvest, AgePopulation, AgeState
from stockstan.models.age_structured.reference import reference_points
from stockstan.models.assessment import Assessment
from stockstan.models.interface import DynamicModel, Estimate, IndexPrediction, Replicate
from stockstan.models.priors import parameter_name
from stockstan.models.sam import ml, results
from stockstan.models.sam.design import usable_indices
from stockstan.models.sam.observations import Fleet, catchability_by_age, surveys
from stockstan.models.sam.posterior import Posterior
from stockstan.models.sam.priors import Guess
from stockstan.models.sam.results import Solution
from stockstan.models.sam.sampler_data import OUTPUT, Program
from stockstan.models.sam.stan_data import Layout, layout_of
from stockstan.models.sampled import Fitted

SETTINGS = Settings(chains=4, iterations=2000, warmup=1000, target_accept=0.9, quick_warmup=150)
# A short tuning of the step size overshoots its target, so this too accepts nearly 0.9.
_QUICK = replace(SETTINGS, target_accept=0.85)
_INDEX_COLUMNS = ["index", "year", "month", "age", "value"]


class Sam(DynamicModel):
    def estimate(self, stock: Stock, run: Run, start: Estimate[Solution] | None = None) -> Estimate:
        layout = _started(layout_of(stock), start.own) if start else layout_of(stock)
        return self.estimate_of(layout, run)

    def estimate_of(self, layout: Layout, run: Run) -> Estimate[Solution]:
        stock = layout.stock
        own = ml.solve(layout) if stock.config.sampler.method == "ml" else _sample(layout, run)
        return _estimate(stock, own)

    def start_from(self, fit: Assessment) -> Estimate | None:
        usable = fit.method == "ml" and fit.converged and fit.draws is not None
        return _estimate(fit.stock, ml.solution_of(fit)) if usable else None

    def summarise(self, estimate: Estimate[Solution]) -> Assessment:
        found = results.assessment(estimate.own.posterior, estimate.own.sampled)
        return estimate.own.completed(found) if estimate.own.completed else found

    def population(
        self, fit: Assessment, runs: int, years: int, rng: np.random.Generator | None
    ) -> AgePopulation:
        return AgePopulation(Posterior.of(fit).for_forecast().history, runs, years, rng)

    def peeled(self, peel: Stock, whole: Stock) -> Stock:
        complete = {"catch_at_age", "indices"} <= set(peel.tables)
        return _same_model(peel, whole) if complete else peel

    def predict_indices(self, fit: Assessment, full: Stock, year: int) -> IndexPrediction:
        return predict_held_out(Posterior.of(fit), full, year)

    def replicate(self, fit: Assessment, rng: np.random.Generator) -> Replicate:
        """The draw's numbers and F are the truth. What the fit took as missing stays as it was."""
        every = Posterior.of(fit)
        draw = 0 if every.at_maximum else int(rng.integers(len(every.f)))
        posterior = every[draw : draw + 1]
        tables = {
            **fit.stock.tables,
            "catch_at_age": _new_catch(fit.stock.tables["catch_at_age"], posterior.catch(), rng),
            "indices": _new_indices(fit.stock.tables["indices"], posterior.index(), rng),
        }
        tables.pop("catch", None)  # unused by SAM, and no longer the sum of the catch at age
        stock, history = replace(fit.stock, tables=tables, hashes={}), posterior.history
        return Replicate.of_draw(stock, history.years, history.series(), reference_points(history))


def _estimate(stock: Stock, own: Solution) -> Estimate:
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


def _same_model(peel: Stock, whole: Stock) -> Stock:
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


def _started(layout: Layout, earlier: Solution) -> Layout:
    centre, design = earlier.posterior.centre, layout.design
    if centre.design.ages != design.ages:
        return layout
    walk = centre.f[0] / centre.design.is_open
    states = Guess(centre.numbers[0], walk).in_years(centre.design.years[0], design.years)
    return replace(layout, earlier=states, start=earlier.typical)


def _sample(layout: Layout, run: Run) -> Solution:
    sampler = layout.stock.config.sampler
    settings = _QUICK if sampler.quick else SETTINGS
    sampled = sample_states(Program(layout).pilot(), settings, sampler, run)
    typical = dict(zip(layout.theta, np.median(sampled.pooled("theta"), axis=0), strict=True))
    return Solution(Posterior.from_stan(layout, *map(sampled.pooled, OUTPUT)), sampled, typical)


def predict_held_out(posterior: Posterior, full: Stock, year: int) -> IndexPrediction:
    rows = _held_out(posterior, full, year)
    if rows.empty:
        return IndexPrediction.of_nothing(len(posterior.f))
    rng = Stream.HINDCAST.of(posterior.stock.config.sampler.seed)
    harvest = _carried_to(posterior, full, year, rng)
    design = posterior.design
    # With M as given, since `index_at` applies each draw's scale.
    life = design.biology.in_future(year) if year > design.years[-1] else design.biology.by_year[-1]
    stock = _as_fitted(full, posterior.stock)
    measured = surveys(
        stock, rows[_INDEX_COLUMNS], [year], design.ages, life[None], design.surveys.rows
    )
    # A peel may lack a block of catchability, or the SD of a kind of error, that `full` has.
    names = measured.rows[["q", "sigma", "alpha", "beta"]]
    known = names.isin(["", *posterior.values]).all(axis=1).to_numpy()
    measured, rows = measured.only(np.flatnonzero(known)), rows[known].reset_index(drop=True)
    if rows.empty:
        return IndexPrediction.of_nothing(len(posterior.f))

    def predicted(draws: Posterior, fished: AgeHarvest) -> IndexPrediction:
        fitted = draws.index_at(measured, fished.state.numbers[:, None], fished.f[:, None])
        return IndexPrediction(rows[_INDEX_COLUMNS], fitted.log_median, fitted.sigma)

    if not posterior.at_maximum:
        return predicted(posterior, harvest)
    best = posterior.centre
    at_estimate = predicted(best, _carried_to(best, full, year, None))
    return replace(predicted(posterior, harvest), at_estimate=at_estimate)


def _as_fitted(full: Stock, peel: Stock) -> Stock:
    """All the data, with the peel's groups and plus groups, which differ if it lacks an age."""
    breaks = {name: full.index(name).catchability_breaks for name in peel.index_names}
    indices = {
        name: peel.index(name).model_copy(update={"catchability_breaks": years})
        for name, years in breaks.items()
    }
    return replace(full, config=full.config.model_copy(update={"indices": indices}))


def _held_out(posterior: Posterior, full: Stock, year: int) -> pd.DataFrame:
    """The year's observations, index by index, at the ages that the fit has seen."""
    rows = usable_indices(full, posterior.design.ages, [])
    seen = posterior.design.surveys.rows[["index", "age"]].drop_duplicates()
    rows = rows[rows["year"] == year].merge(seen, on=["index", "age"])
    return rows.sort_values("index", kind="stable").reset_index(drop=True)


def _carried_to(
    posterior: Posterior, full: Stock, year: int, rng: np.random.Generator | None
) -> AgeHarvest:
    """Each draw in `year`, with recent mean biology and every catch that the fit has not seen."""
    history = posterior.history
    state = AgePopulation(history, len(history.f), year - int(history.years[-1]), rng).last_state()
    f = history.f[:, -1]
    while True:
        if state.year > history.last_catch_year:
            f = _f_that_takes(state, f, _true_catch(full, state.year))
        if state.year >= year:
            return state.fish_at(f)
        state = state.fish_at(f).next_year()


def _true_catch(full: Stock, year: int) -> Floats:
    """By age. It is unknown in a year whose factor is estimated, as only later data tell that."""
    reported = full.tables["catch_at_age"].reindex([year]).to_numpy(float)[0]
    if year not in full.config.sam.catch_scaling_years:
        return reported
    scale = layout_of(full).parameters.priors.get(parameter_name("catch_scale", str(year)))
    return reported * (scale.a if scale and scale.is_fixed else np.nan)


def _f_that_takes(state: AgeState, f: Floats, catch: Floats) -> Floats:
    """`f` scaled to take the catch's weight, over the fished ages that have one."""
    numbers = np.where(f.any(axis=0), catch, 0)
    if not (numbers > 0).any():
        return f
    weight = state.schedule.catch_weight * (numbers > 0)
    return state.f_that_takes(f, np.nan_to_num(numbers), weight)


def _new_catch(table: pd.DataFrame, fitted: Fitted, rng: np.random.Generator) -> pd.DataFrame:
    values, row = table.to_numpy(float, copy=True), table.index.get_indexer(fitted.rows["year"])
    values[row, table.columns.get_indexer(fitted.rows["age"])] = fitted.simulate(rng)[0]
    return pd.DataFrame(values, table.index, table.columns)


def _new_indices(table: pd.DataFrame, fitted: Fitted, rng: np.random.Generator) -> pd.DataFrame:
    new = fitted.rows.rename(columns={"series": "index"}).assign(new=fitted.simulate(rng)[0])
    joined = table.merge(new, on=["index", "year", "month", "age"], how="left")
    return table.assign(value=joined["new"].fillna(joined["value"]).to_numpy())


MODEL = Sam()
