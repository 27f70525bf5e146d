"""The VPA behind the interface that every model shares."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.arrays import Bools, Floats
from stockstan.core.language import marked
from stockstan.engines.problem import Run
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.population import AgePopulation, AgeState
from stockstan.models.assessment import Assessment
from stockstan.models.future_recruits import future_hatchery
from stockstan.models.interface import DynamicModel, Estimate, IndexPrediction, Replicate
from stockstan.models.vpa import results
from stockstan.models.vpa.cohorts import widths_of
from stockstan.models.vpa.data import Data, prepare
from stockstan.models.vpa.observations import Indices, covered_ages, index_parameters, named_rows
from stockstan.models.vpa.results import saved_history
from stockstan.models.vpa.tuning import solve

_UNTUNED = {"terminal_f": "recent_mean", "ridge": 0, "bootstrap": 0, "project_bootstrap": False}


class VirtualPopulationAnalysis(DynamicModel):
    def estimate(self, stock: Stock, run: Run, start: Estimate | None = None) -> Estimate:
        data = prepare(stock)
        return results.estimate(data, solve(data, start.own.solution.point if start else None))

    def summarise(self, estimate: Estimate) -> Assessment:
        return results.assessment(estimate)

    def population(
        self, fit: Assessment, runs: int, years: int, rng: np.random.Generator | None
    ) -> AgePopulation:
        data = prepare(fit.stock)
        history = saved_history(data, fit, self.projects_draws(fit.stock))
        return results.population(data, history, runs, years, rng)

    def projects_draws(self, stock: Stock) -> bool:
        return stock.config.vpa.projects_replicates

    def predict_indices(self, fit: Assessment, full: Stock, year: int) -> IndexPrediction:
        data = prepare(fit.stock)
        if data.indices is None:
            return IndexPrediction.of_nothing(1)
        history, hatchery = saved_history(data, fit), future_hatchery(fit.stock.config, fit.tables)
        state = AgePopulation.of_draws(history).after_fit(hatchery)
        f = _f_for_catch(state, history.f[:, -1], full)
        while state.year < year:
            state = state.fish_at(f).next_year(hatchery)
            f = _f_for_catch(state, f, full)
        held_out = full.observations().query("year == @year and value > 0")
        rows = named_rows(full, held_out)
        rows = rows[rows["block"].isin(data.indices.rows["block"])]
        rows = rows[_comparable(data, full, rows, year)].reset_index(drop=True)
        ages = data.last_ages
        indices = Indices(full, rows, ages, year, state.schedule[None], np.array([len(ages)]))
        abundance = indices.log_abundance(state.fish_at(f).state.numbers[:, None], f[:, None])
        values = {name: value["estimate"] for name, value in fit.parameters.items()}
        log_q, power, sigma = index_parameters(fit.stock, values, rows)
        return IndexPrediction(rows[held_out.columns], log_q + power * abundance, sigma)

    def replicate(self, fit: Assessment, rng: np.random.Generator) -> Replicate:
        """New indices around the fitted ones. A VPA takes its catch at age to be exact."""
        stock = fit.stock
        if "observations" not in fit.tables:
            message = "a VPA without indices has nothing to simulate"
            raise stock.config_error("data.indices", message)
        fitted = fit.tables["observations"].rename(columns={"series": "index"})
        keys, table = ["index", "year", "age"], stock.tables["indices"]
        matched = table[keys].merge(fitted.astype({"age": "Int64"}), on=keys, how="left")
        simulated = matched["estimate"] * np.exp(matched["sigma"] * rng.standard_normal(len(table)))
        table = table.assign(value=np.where(simulated.isna(), table["value"], simulated))
        truth = fit.timeseries.pivot(index="year", columns="quantity", values="estimate")
        return Replicate(
            replace(stock, tables={**stock.tables, "indices": table}),
            truth.filter(["biomass", "ssb", "recruits", "fishing_mortality"]),
            fit.reference_points["msy"]["estimate"] if "msy" in fit.reference_points else None,
        )

    def scenarios(self, stock: Stock) -> dict[str, dict[str, Any]]:
        if prepare(stock).rule == "recent_mean":
            return {}
        untuned: dict[str, Any] = dict(_UNTUNED)
        if stock.config.vpa.selectivity is not None:
            untuned["selectivity"] = None
        return {marked("untuned"): {f"vpa.{key}": value for key, value in untuned.items()}}


def _comparable(data: Data, full: Stock, rows: pd.DataFrame, year: int) -> Bools:
    """Observations that do not part the ages which the fit, or their own year, has pooled."""
    (own,) = widths_of(full.tables["catch_at_age"].reindex([year]).to_numpy(float))
    last, covered = len(data.last_ages), covered_ages(full, rows, data.ages)
    if own in (0, last):
        return covered[:, :last].sum(axis=1) > 0
    older = covered[:, min(own, last) - 1 :]
    return np.isin(older.sum(axis=1), (0, older.shape[1]))


def _f_for_catch(state: AgeState, last_f: Floats, full: Stock) -> Floats:
    """The multiple of the last F that takes the year's catch; the last F if there is no catch."""
    table = full.tables["catch_at_age"]
    observed = table.reindex([state.year]).fillna(0).to_numpy(float)[0]
    if not observed.any() and state.year >= table.index[-1]:
        return last_f
    oldest = last_f.shape[1] - 1  # the year may have had an older plus group
    observed = np.append(observed[:oldest], observed[oldest:].sum())
    weight = np.nan_to_num(state.schedule.catch_weight, nan=1.0)  # in numbers, without weights
    return state.f_that_takes(last_f, observed, weight)


MODEL = VirtualPopulationAnalysis()
