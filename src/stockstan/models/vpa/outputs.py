"""A solved VPA as an Assessment, and back again."""

from dataclasses import replace
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from stockstan.arrays import Floats
from stockstan.models.age_structured import reference, tables
from stockstan.models.age_structured.biology import pooled
from stockstan.models.age_structured.history import History, Recruiting
from stockstan.models.age_structured.population import forecast
from stockstan.models.age_structured.reference import Draws
from stockstan.models.assessment import (
    INTERVAL,
    VALUE_COLUMNS,
    Assessment,
    Value,
    point_value,
    value_of,
    values_of,
)
from stockstan.models.hatchery import future_hatchery
from stockstan.models.sampled import variable_name
from stockstan.models.vpa import recruits
from stockstan.models.vpa.data import Data
from stockstan.models.vpa.hatchery import hatchery_table
from stockstan.models.vpa.plus_group import in_last_ages
from stockstan.models.vpa.search import Solution

_COLUMNS = pd.Index(VALUE_COLUMNS)


def assessment(data: Data, solution: Solution) -> Assessment:
    years, trial = len(data.years), solution.trial
    whole = _history(data, trial.numbers[:, :years], trial.f[:, :years])
    wild = recruits.wild_recruits(data, whole.numbers)
    parameters, curves, warnings = recruits.fit_recruitment(data, whole.ssb, wild)
    if data.estimates_next_recruits:
        parameters["next_recruits"] = trial.numbers[:, -1, 0]
    whole = _with_future(data, whole, parameters)
    history = in_last_ages(whole, len(data.last_ages))
    parameters |= _tuned_parameters(data, solution, tables.age_labels(history))
    found = {**solution.tables, **curves, **_data_tables(data, solution, whole, wild)}
    series, points = _known(history.series()), {}
    if data.has_ssb:
        points = reference.reference_points(history)
        status = reference.status_by_year(whole, points)
        series |= reference.kobe_ratios(history, status)
        found["status"] = tables.by_year_table(history, status, _summarise)
        found["recruitment"] = tables.wild_recruitment_table(history, _summarise)
        found |= tables.curve_tables(history, _summarise)
        warnings += reference.reference_warnings(history[:1], {n: v[:1] for n, v in points.items()})
    ahead = _known(forecast(history, future_hatchery(data.stock.config, found)))
    return Assessment(
        stock=data.stock,
        timeseries=tables.by_year_table(history, series, _summarise),
        parameters=_values(parameters),
        reference_points=_values(points),
        forecast={"year": int(data.years[-1]) + 1, **_values(ahead)},
        probabilities=_probabilities(series),
        tables=found,
        draws=_replicates(data, whole, parameters | points, series),
        converged=not solution.failures,
        diagnostics=solution.diagnostics,
        warnings=(*solution.failures, *solution.warnings, *warnings),
        notes=(*data.notes, *_extrapolation(history, points)),
    )


def saved_history(data: Data, fit: Assessment, bootstrap: bool = False) -> History:
    """The history of a fit's estimate, or of its bootstrap replicates."""
    if bootstrap:
        numbers, f = fit.pooled("numbers_at_age"), fit.pooled("f_at_age")
        parameters = {name: fit.pooled(name) for name in fit.parameters if "[" not in name}
    else:
        at_age, shape = fit.tables["at_age"], (1, len(data.years), len(data.ages))
        numbers, f = (
            at_age["estimate"][at_age["quantity"] == name].fillna(0).to_numpy(float).reshape(shape)
            for name in ("numbers", "fishing_mortality")
        )
        parameters = {n: np.array([v["estimate"]], float) for n, v in fit.parameters.items()}
    whole = _history(data, np.nan_to_num(numbers), pooled(f, data.cohorts.widths))
    return in_last_ages(_with_future(data, whole, parameters), len(data.last_ages))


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
    wild = recruits.wild_recruits(data, history.numbers)
    recruiting = recruits.recruiting(data, parameters, history.ssb, wild)
    return replace(history, recruiting=recruiting, next_recruits=parameters.get("next_recruits"))


def _tuned_parameters(data: Data, solution: Solution, labels: list[str]) -> Draws:
    last_f = solution.trial.f[:, len(data.years) - 1, : len(labels)]
    found = {f"terminal_f[{age}]": f for age, f in zip(labels, last_f.T, strict=True)}
    fit = solution.regression
    if fit is None or data.indices is None:
        return found
    rows = data.indices.rows
    estimated = [isinstance(data.stock.index(name).power, str) for name in rows["index"]]
    found |= {f"catchability[{b}]": np.exp(fit.log_q[:, n]) for n, b in enumerate(rows["block"])}
    found |= {f"sigma_index[{s}]": fit.sigma[:, n] for n, s in enumerate(rows["series"])}
    found |= {f"power[{s}]": fit.power[:, n] for n, s in enumerate(rows["series"]) if estimated[n]}
    return {variable_name(name): trials for name, trials in found.items()}


def _data_tables(
    data: Data, solution: Solution, history: History, wild: Floats
) -> dict[str, pd.DataFrame]:
    at_age = tables.at_age_table(history, _summarise)
    if data.cohorts.unseen[0].any():
        ages = np.array(tables.age_labels(history))[data.cohorts.unseen[0]]
        unknown = (at_age["year"] == data.years[0]) & at_age["age"].isin(ages)
        counted = at_age["quantity"].isin(["numbers", "biomass"])
        at_age.loc[unknown & counted, ["estimate", "lower", "upper"]] = np.nan
    if data.cohorts.absent.any():
        absent = np.resize(data.cohorts.absent, len(at_age))  # once for each quantity
        at_age.loc[absent, ["estimate", "lower", "upper"]] = np.nan
    found = {"at_age": at_age}
    if (catch := tables.catch_by_age_table(history, _summarise))["estimate"].notna().any():
        found["catch_by_age"] = catch
    if data.has_ssb:
        years, parents, young = recruits.pairs(data, history.ssb, wild)
        found["stock_recruit"] = pd.DataFrame(
            {"year": years, "ssb": parents[0], "recruits": young[0]}
        )
    if "hatchery" in data.stock.tables:
        total = history.numbers[0, :, 0]
        found["hatchery"] = hatchery_table(data.stock, data.years, data.ages[0], total)
    if data.indices is not None and solution.regression is not None:
        fit = solution.regression
        found["observations"] = _observations(data.indices.rows, fit.residual[0], fit.sigma[0])
    return found


def _observations(rows: pd.DataFrame, residual: Floats, sigma: Floats) -> pd.DataFrame:
    fitted = rows["value"].to_numpy() * np.exp(-residual)
    spread = np.exp(NormalDist().inv_cdf(INTERVAL[1]) * sigma)
    columns: dict[str, Any] = {"kind": "index", "series": rows["index"]}
    columns |= {name: rows[name] for name in ("year", "month", "age")}
    columns |= {"observed": rows["value"], "estimate": fitted}
    columns |= {"lower": fitted / spread, "upper": fitted * spread}
    return pd.DataFrame(columns | {"residual": residual, "sigma": sigma, "split": False})


def _extrapolation(history: History, points: Draws) -> list[str]:
    times = points["ssb_msy"][0] / history.ssb[0].max() if "ssb_msy" in points else 0
    note = f"SSBmsy is {times:.1f} times the highest SSB in the data: MSY is an extrapolation."
    return [note] if times > 1.5 else []


def _known(arrays: Draws) -> Draws:
    """Without weights there is no biomass, and so on."""
    return {name: values for name, values in arrays.items() if not np.isnan(values).all()}


def _summarise(trials: Floats) -> pd.DataFrame:
    if len(trials) > 1:
        return values_of(trials[1:], trials[0])
    return pd.DataFrame(trials.reshape(-1, 1) * [1, np.nan, np.nan], columns=_COLUMNS)


def _values(arrays: Draws) -> dict[str, Value]:
    return {
        name: value_of(trials[1:], trials[0]) if len(trials) > 1 else point_value(trials[0])
        for name, trials in arrays.items()
    }


def _probabilities(series: Draws) -> dict[str, float]:
    if "b_ratio" not in series or len(series["b_ratio"]) == 1:
        return {}
    return {
        "b_below_msy": float((series["b_ratio"][1:, -1] < 1).mean()),
        "f_above_msy": float((series["f_ratio"][1:, -1] > 1).mean()),
    }


def _replicates(data: Data, history: History, scalars: Draws, series: Draws) -> xr.DataTree | None:
    if len(history.f) == 1:
        return None
    numbers, f = (np.where(data.cohorts.absent, np.nan, v) for v in (history.numbers, history.f))
    arrays = scalars | series | {"numbers_at_age": numbers, "f_at_age": f}
    dims = ("chain", "draw", "year", "age")
    posterior = xr.Dataset(
        {n: (dims[: v.ndim + 1], v[None, 1:]) for n, v in arrays.items()},
        coords={
            "chain": [0],
            "draw": np.arange(len(history.f) - 1),
            "year": history.years,
            "age": tables.age_labels(history),
        },
    )
    return xr.DataTree.from_dict({"posterior": posterior})
