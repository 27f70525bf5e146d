"""A VPA's results: its history, its tables, and the curve fitted afterwards to wild recruits.

Arrays keep every age. Past a changing plus group they hold no fish, and repeat its F and biology,
so sums over fish and over a recruit's life are those of the year's own ages.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial
from statistics import NormalDist
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import xarray as xr

from stockstan.biology.recruitment import SCALE_NAMES, Curve, curve_parameters
from stockstan.biology.recruitment_fit import RecruitmentFit, RecruitmentModel
from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, listed, note, phrase, warning
from stockstan.core.seeds import Stream
from stockstan.engines.chains import draws_dataset
from stockstan.models import results
from stockstan.models.age_structured import reference
from stockstan.models.age_structured.biology import pooled
from stockstan.models.age_structured.history import History, Recruiting
from stockstan.models.age_structured.population import AgePopulation
from stockstan.models.age_structured.reference import Draws
from stockstan.models.assessment import (
    INTERVAL,
    VALUE_COLUMNS,
    Assessment,
    scalar_values,
    values_of_replicates,
    yearly_table,
)
from stockstan.models.future_recruits import future_hatchery
from stockstan.models.interface import Estimate
from stockstan.models.priors import kind_of, parameter_name, variable_name
from stockstan.models.vpa.data import Data, hatchery_column
from stockstan.models.vpa.tuning import Solution

_BLOCK = 100  # bootstrap replicates refitted together


@dataclass(frozen=True)
class _Narrowed(History):
    """Earlier years lose their oldest ages here, so totals come from the `whole` history."""

    whole: History = field(kw_only=True)

    def __getitem__(self, draws: Any) -> Self:
        return replace(super().__getitem__(draws), whole=self.whole[draws])

    @cached_property
    def ssb(self) -> Floats:
        return self.whole.ssb

    @cached_property
    def biomass(self) -> Floats:
        return self.whole.biomass

    def series(self) -> dict[str, Floats]:
        return self.whole.series()


class Solved(NamedTuple):
    data: Data
    solution: Solution
    whole: History  # with every age that any year has
    parameters: Draws  # of recruitment
    curve_fit: RecruitmentFit | None


def estimate(data: Data, solution: Solution) -> Estimate[Solved]:
    years, trial, config = len(data.years), solution.trial, data.stock.config
    whole = _history(data, trial.numbers[:, :years], trial.f[:, :years])
    parameters, curve_fit = {}, None
    if config.curve:
        model = _curve_model(data, whole)
        curve_fit = model[:1].fit()
        parameters = _curve_draws(model, curve_fit, config.sampler.seed)
    if data.estimates_next_recruits:
        parameters["next_recruits"] = trial.numbers[:, -1, 0]
    whole = _with_future(data, whole, parameters)
    projected = whole[1:] if config.vpa.projects_replicates else whole[:1]
    return Estimate(
        data.stock,
        data.years,
        results.known(whole.series()),
        partial(population, data, _in_last_ages(projected, len(data.last_ages))),
        Solved(data, solution, whole, parameters, curve_fit),
        converged=not solution.failures,
        warnings=(*solution.failures, *solution.warnings),
        values=values_of_replicates,
    )


def population(
    data: Data, history: History, runs: int, years: int, rng: np.random.Generator | None
) -> AgePopulation:
    if not data.has_ssb:
        raise data.stock.config_error("biology", "a projection needs weight and maturity at age")
    return AgePopulation(history, runs, years, rng)


def assessment(found: Estimate[Solved]) -> Assessment:
    (data, solution, whole, parameters, _), values = found.own, found.values
    history = _in_last_ages(whole, len(data.last_ages))
    parameters = parameters | _tuned_parameters(data, solution, history.age_labels)
    tables, warnings = _curve_results(found.own)
    tables = {**solution.tables, **tables, **_data_tables(found.own)}
    series, points = dict(found.series), {}
    if data.has_ssb:
        points = reference.reference_points(history)
        status = reference.status_by_year(whole, points)
        series |= reference.kobe_ratios(history, status)
        tables["status"] = yearly_table(data.years, status, values)
        tables |= reference.curve_tables(history, values)
        warnings += reference.reference_warnings(history[:1], {n: v[:1] for n, v in points.items()})
    hatchery = future_hatchery(data.stock.config, tables)
    ahead = results.forecast_year(
        AgePopulation.of_draws(history), hatchery, data.stock.closed_years
    )
    return Assessment(
        stock=data.stock,
        timeseries=yearly_table(data.years, series, values),
        parameters=scalar_values(parameters, values),
        reference_points=scalar_values(points, values),
        forecast=results.forecast(data.years[-1] + 1, ahead, values=values),
        probabilities=results.kobe_probabilities(
            {name: trials[1:] for name, trials in series.items()}
        ),
        tables=tables,
        draws=_replicates(data, whole, parameters | points, series),
        converged=found.converged,
        diagnostics=solution.diagnostics,
        warnings=(*found.warnings, *warnings),
        notes=tuple(_extrapolation(history, points)),
    )


def vpa_at_age(found: Estimate[Solved]) -> pd.DataFrame:
    """The table `at_age` alone."""
    past = AgePopulation.of_draws(found.own.whole).past()
    return _blanked(found.own.data, results.at_age_table(past, found.values))


def saved_history(data: Data, fit: Assessment, bootstrap: bool = False) -> History:
    """The history of a fit's estimate, or of its bootstrap replicates."""
    if bootstrap:
        numbers, f = fit.pooled("numbers_at_age"), fit.pooled("f_at_age")
        parameters = {name: fit.pooled(name) for name in fit.parameters if kind_of(name) == name}
    else:
        at_age, shape = fit.tables["at_age"], (1, len(data.years), len(data.ages))
        numbers, f = (
            at_age["estimate"][at_age["quantity"] == name].fillna(0).to_numpy(float).reshape(shape)
            for name in ("numbers", "fishing_mortality")
        )
        parameters = {n: np.array([v["estimate"]], float) for n, v in fit.parameters.items()}
    if "hatchery" in fit.tables:  # the curve was fitted under these rates
        data = replace(data, mixing_rates=fit.tables["hatchery"]["mixing_rate"].to_numpy(float))
    whole = _history(data, np.nan_to_num(numbers), pooled(f, data.cohorts.widths))
    return _in_last_ages(_with_future(data, whole, parameters), len(data.last_ages))


def _in_last_ages(history: History, count: int) -> History:
    """The history that reference points and projections use: that of the last year's ages."""
    if count == len(history.ages):
        return history
    biology, kept = history.biology, np.s_[..., :count]
    parts = {part.name: getattr(history, part.name) for part in fields(history)}
    parts |= {name: parts[name][kept] for name in ("ages", "numbers", "f", "mean_f_ages")}
    parts["biology"] = replace(
        biology,
        by_year=biology.by_year[kept],
        recent=biology.recent[kept],
        ahead={year: schedule[kept] for year, schedule in biology.ahead.items()},
    )
    return _Narrowed(**parts, whole=history)


def _history(data: Data, numbers: Floats, f: Floats) -> History:
    """The past alone: its recruitment is fitted to it afterwards."""
    biology = replace(data.biology, by_year=data.biology.by_year[: len(data.years)])
    config, last_year = data.stock.config, int(data.years[-1])
    if data.index_only_year:  # it is the forecast, and keeps the biology it was tuned with
        biology = replace(biology, ahead={**biology.ahead, last_year + 1: data.biology.by_year[-1]})
    unknown = Recruiting(None, np.full(len(f), np.nan))
    return History(
        config, data.years, data.ages, numbers, f, biology, unknown, last_year, data.mean_f_ages
    )


def _with_future(data: Data, history: History, parameters: Draws) -> History:
    wild = history.numbers[..., 0] * (1 - data.mixing_rates)
    share = np.where(data.cohorts.unseen[:, 0], np.nan, 1 - data.mixing_rates)
    future = _recruiting(data, parameters, history.ssb, wild)
    future = replace(future, wild_share=share, fitted_years=data.recruitment_years)
    return replace(history, recruiting=future, next_recruits=parameters.get("next_recruits"))


def _tuned_parameters(data: Data, solution: Solution, ages: list[str]) -> Draws:
    last_f = solution.trial.f[:, len(data.years) - 1, : len(ages)]
    found = {parameter_name("terminal_f", age): f for age, f in zip(ages, last_f.T, strict=True)}
    fit = solution.regression
    if fit is None or data.indices is None:
        return found
    rows = data.indices.rows
    estimated = [isinstance(data.stock.index(name).power, str) for name in rows["index"]]
    for kind, labels, trials in (
        ("catchability", rows["block"], np.exp(fit.log_q)),
        ("sigma_index", rows["series"], fit.sigma),
        ("power", rows["series"][estimated], fit.power),
    ):
        found |= {parameter_name(kind, label): trials[:, row] for row, label in labels.items()}
    return {variable_name(name): trials for name, trials in found.items()}


def _curve_results(own: Solved) -> tuple[dict[str, pd.DataFrame], list[Message]]:
    """A comparison of the curves, unless the config adopts one whole; and any warnings."""
    if own.curve_fit is None:
        return {}, []
    model = _curve_model(own.data, own.whole)
    warnings = list(_curve_warnings(model, own.curve_fit, own.parameters))
    if {"slope", SCALE_NAMES[model.name]} <= set(model.fixed):
        return {}, warnings
    return {"recruitment_fits": _curve_comparison(model[:1], own.curve_fit)}, warnings


def _data_tables(own: Solved) -> dict[str, pd.DataFrame]:
    data, fit = own.data, own.solution.regression
    found = results.past_tables(AgePopulation.of_draws(own.whole).past(), values_of_replicates)
    found["at_age"] = _blanked(data, found["at_age"])
    found |= hatchery_tables(own)
    if data.indices is not None and fit is not None:
        found["observations"] = _observations(data.indices.rows, fit.residual[0], fit.sigma[0])
    return found


def hatchery_tables(own: Solved) -> dict[str, pd.DataFrame]:
    """A row a year of recruitment. `released` is of that year class, in the year it was born."""
    data, total = own.data, own.whole.numbers[0, :, 0]
    if "hatchery" not in data.stock.tables:
        return {}
    rates, wild = data.mixing_rates, total * (1 - data.mixing_rates)
    released = hatchery_column(data.stock, "released", data.years - data.ages[0])
    measured = ~np.isnan(hatchery_column(data.stock, "mixing_rate", data.years))
    survival = total * rates / np.where(measured & (released > 0), released, np.nan)
    split = {"year": data.years, "wild": wild, "hatchery": total * rates, "mixing_rate": rates}
    split |= {"measured": measured, "released": released, "survival": survival}
    return {"hatchery": pd.DataFrame(split)}


def _blanked(data: Data, at_age: pd.DataFrame) -> pd.DataFrame:
    """Without the ages past a year's plus group, and the first year's fish that are unknown."""
    cohorts = data.cohorts  # its cells repeat for each quantity
    unknown = np.resize(cohorts.unseen & (data.years == data.years[0])[:, None], len(at_age))
    unknown &= at_age["quantity"].isin(["numbers", "biomass"]).to_numpy()
    at_age.loc[unknown | np.resize(cohorts.absent, len(at_age)), VALUE_COLUMNS] = np.nan
    return at_age


def _extrapolation(history: History, points: Draws) -> Iterator[Message]:
    if "ssb_msy" in points and (times := points["ssb_msy"][0] / history.ssb[0].max()) > 1.5:
        yield note(
            "extrapolated_msy",
            "SSBmsy is {times:.1f} times the highest SSB in the data: MSY is an extrapolation.",
            times=times,
        )


def _observations(rows: pd.DataFrame, residual: Floats, sigma: Floats) -> pd.DataFrame:
    fitted = rows["value"].to_numpy() * np.exp(-residual)
    spread = np.exp(NormalDist().inv_cdf(INTERVAL[1]) * sigma)
    columns: dict[str, Any] = {"kind": "index", "series": rows["index"]}
    columns |= {name: rows[name] for name in ("year", "month", "age")}
    columns |= {"observed": rows["value"], "estimate": fitted}
    columns |= {"lower": fitted / spread, "upper": fitted * spread}
    return pd.DataFrame(columns | {"residual": residual, "sigma": sigma, "split": False})


def _replicates(data: Data, history: History, scalars: Draws, series: Draws) -> xr.DataTree | None:
    if len(history.f) == 1:
        return None
    numbers, f = (np.where(data.cohorts.absent, np.nan, v) for v in (history.numbers, history.f))
    arrays = scalars | series | {"numbers_at_age": numbers, "f_at_age": f}
    dims = {name: ("year", "age")[: trials.ndim - 1] for name, trials in arrays.items()}
    chain = {name: trials[None, 1:] for name, trials in arrays.items()}
    posterior = draws_dataset(chain, dims, {"year": history.years, "age": history.age_labels})
    return xr.DataTree.from_dict({"posterior": posterior})


def _curve_model(data: Data, history: History) -> RecruitmentModel:
    """The config's curve, on each trial's recruits of the years that are fitted."""
    settings, rows = data.stock.config.recruitment, np.flatnonzero(data.recruitment_years)
    wild = (history.numbers[..., 0] * (1 - data.mixing_rates))[:, rows]
    ssb = history.ssb[:, rows - data.ages[0]]
    how = (settings.loss, settings.autocorrelation, settings.fixed)
    return RecruitmentModel(str(settings.curve), data.years[rows], ssb, wild, *how)


def _curve_draws(model: RecruitmentModel, fit: RecruitmentFit, seed: int) -> Draws:
    """The parameters of `fit`, which is that of the first trial, and of each replicate."""
    parts = [_curve_parameters(fit)]
    # The nested searches for a shape and a joint correlation are too slow to repeat.
    held = {"shape": parts[0].get("shape", [1.0])[0]}
    if model.autocorrelation == "joint":
        held["autocorrelation"] = fit.autocorrelation[0]
    rng = Stream.RECRUITMENT_BOOTSTRAP.of(seed)
    again = replace(model, fixed={**held, **model.fixed})
    for first in range(1, len(model.ssb), _BLOCK):
        parts.append(_curve_parameters(again[first : first + _BLOCK].resampled(fit, rng).fit()))
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _curve_warnings(
    model: RecruitmentModel, fit: RecruitmentFit, draws: Draws
) -> Iterator[Message]:
    for cause in model.weaknesses(fit):
        yield warning(
            "weak_curve",
            "The stock-recruit curve, and so MSY, is poorly determined: {cause}.",
            cause=cause,
        )
    unbounded = draws[SCALE_NAMES[model.name]][1:] > 100 * model.ssb[1:].max(axis=1)
    if unbounded.sum() > 0.025 * len(unbounded):
        yield warning(
            "unseen_bend",
            "In {share:.0%} of the bootstrap replicates recruitment never levels off, so the data "
            "put no upper limit on MSY, Bmsy or K.",
            share=unbounded.mean(),
        )


def _curve_parameters(fit: RecruitmentFit) -> Draws:
    curve, names = fit.curve, curve_parameters(fit.curve.name)
    named = dict(zip(names, (curve.slope, curve.scale, curve.shape), strict=False))
    named |= {"sigma_r": fit.sd, "autocorrelation": fit.autocorrelation}
    return {name: np.asarray(values) for name, values in named.items()}


def _curve_comparison(model: RecruitmentModel, chosen: RecruitmentFit) -> pd.DataFrame:
    """Every curve on the same data and with the same kind of errors."""
    errors = {name: v for name, v in model.fixed.items() if name in ("sd", "autocorrelation")}
    rows = []
    for name in SCALE_NAMES:
        other = model if name == model.name else replace(model, name=name, fixed=errors)
        fit = chosen if other is model else other.fit()
        curve = fit.curve[0]
        row = {
            "curve": name,
            "used": other is model,
            "slope": curve.slope,
            "scale": curve.scale,
            "shape": curve.shape if name == "bent_hockey_stick" else np.nan,
            "sigma_r": fit.sd[0],
            "autocorrelation": fit.autocorrelation[0],
            "aicc": fit.aicc[0],
            "doubts": listed(list(other.weaknesses(fit)) or [phrase("none")], semicolons=True),
        }
        rows.append(row)
    return pd.DataFrame(rows)


def _recruiting(data: Data, parameters: Draws, ssb: Floats, wild: Floats) -> Recruiting:
    """Future recruitment. The bias term makes the curve, or without one the past, its mean."""
    name = data.stock.config.recruitment.curve
    if name is None:
        chosen = data.recruitment_years if data.recruitment_years.any() else wild[0] > 0
        past = wild[:, chosen]
        sd = np.log(past).std(axis=1)
        return Recruiting(None, sd, level=past.mean(axis=1), bias=sd**2 / 2)
    curve = Curve.of(name, parameters)
    sd, rho = parameters["sigma_r"], parameters["autocorrelation"]
    # The last residual that rests on a catch, faded by the years since.
    last = np.flatnonzero(~data.cohorts.unseen[:, 0])[-1]
    residual = np.log(wild[:, last] / curve.recruits(ssb[:, last - data.ages[0]]))
    deviation = residual * rho ** (len(data.years) - 1 - last)
    return Recruiting(curve, sd, np.nan, rho, deviation, sd**2 / (2 * (1 - rho**2)))
