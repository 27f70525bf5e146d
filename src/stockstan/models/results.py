"""The forecast and the result tables of every model through time, from its `Population`."""

from collections.abc import Container
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats
from stockstan.engines.problem import Draws
from stockstan.models.assessment import Summarise, labelled, scalar_values, value_of, values_of
from stockstan.models.interface import SERIES, Harvest, Past, Population


def forecast_year(
    stocks: Population, hatchery: float = 0.0, closed: Container[int] = ()
) -> Harvest:
    """The year after the fit. It repeats the last year's F, unless its catches are given."""
    state = stocks.after_fit(hatchery)
    if state.year in closed or state.year - 1 in closed:
        return state.fish_at(0 * state.last_f)
    return state.fish_at(state.last_f if state.given_f is None else state.given_f)


def forecast(
    year: int, usual: Harvest, varying: Harvest | None = None, values: Summarise = values_of
) -> dict[str, Any]:
    """The estimates come from a `usual` year, and the intervals from one with process errors."""
    found = scalar_values(known({name: getattr(usual, name) for name in SERIES}), values)
    if varying is not None:
        found = {name: value_of(getattr(varying, name), x["estimate"]) for name, x in found.items()}
    return {"year": int(year), **found}


def kobe_probabilities(series: Draws) -> dict[str, float]:
    """Of the last year. There are none without an MSY, or without draws."""
    if not len(series.get("b_ratio", ())):
        return {}
    return {
        "b_below_msy": float(np.mean(series["b_ratio"][:, -1] < 1)),
        "f_above_msy": float(np.mean(series["f_ratio"][:, -1] > 1)),
    }


def spr_name(percent: float) -> str:
    """That of the reference point, such as `f_spr30`."""
    return f"f_spr{percent:g}".replace(".", "_")


def known(arrays: Draws) -> dict[str, Floats]:
    """Without weights there is no biomass, and so on."""
    return {name: draws for name, draws in arrays.items() if not np.isnan(draws).all()}


def at_age_table(past: Past, values: Summarise = values_of) -> pd.DataFrame:
    arrays = known(past.at_age)
    rows = pd.concat(map(values, arrays.values()))
    return labelled(rows, quantity=list(arrays), year=past.years, age=past.ages)


def past_tables(past: Past, values: Summarise = values_of) -> dict[str, pd.DataFrame]:
    """`at_age`, `catch_by_age`, `stock_recruit` and `recruitment`, as far as they are known."""
    tables = {"at_age": at_age_table(past, values)}
    if not np.isnan(past.catch_at_age).all():
        tables["catch_by_age"] = labelled(values(past.catch_at_age), year=past.years, age=past.ages)
    return tables if np.isnan(past.ssb).all() else tables | _recruitment_tables(past, values)


def _recruitment_tables(past: Past, values: Summarise) -> dict[str, pd.DataFrame]:
    """The deviations are each draw's own. The medians' lie to one side if the size is vague."""
    lag = past.spawning_lag
    years, recruits = past.years[lag:], past.wild_recruits[:, lag:]
    ssb, rows = past.ssb[:, : len(years)], np.arange(len(years))
    rows = rows if past.curve_years is None else rows[past.curve_years[lag:]]
    pairs = {"ssb": ssb[:, rows], "recruits": recruits[:, rows]}
    pairs = {name: _estimate(draws, values) for name, draws in pairs.items()}
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {"per_spawner": recruits / ssb}
        if past.curve is not None:
            found["deviation"] = np.log(recruits / past.curve[:, None].recruits(ssb)) + past.bias
        table = values(np.stack(list(found.values()), axis=1))
    return {
        "stock_recruit": pd.DataFrame({"year": years[rows], **pairs}),
        "recruitment": labelled(table.where(np.isfinite(table)), quantity=list(found), year=years),
    }


def curve_tables(
    stocks: Population,
    f: Floats,
    ssb: Floats,
    values: Summarise = values_of,
    centre: Population | None = None,
) -> dict[str, pd.DataFrame]:
    """`yield_curve` and `yield_by_age` at these mean Fs, and `recruitment_curve` at these SSBs.

    With `centre`, its one run gives the estimates, and `stocks` only the intervals.
    """
    centre = centre or stocks
    assert stocks.curve is not None and centre.curve is not None
    unit_f = {own: own.equilibrium(np.ones(1)).fishing_mortality for own in {stocks, centre}}
    f_multipliers = {own: f / unit[:, None] for own, unit in unit_f.items()}
    steady = {own: own.equilibrium(f_multiplier) for own, f_multiplier in f_multipliers.items()}
    axes = {name: _estimate(getattr(steady[centre], name), values) for name in ("biomass", "ssb")}
    catch = values(steady[stocks].catch).assign(estimate=_estimate(steady[centre].catch, values))
    usual = _estimate(centre.curve[:, None].recruits(ssb), values)
    recruits = values(stocks.curve[:, None].recruits(ssb)).assign(estimate=usual)
    # The ages share out the curve, and so add up to it, which their own medians would not.
    by_age = centre.yield_by_age(f_multipliers[centre])
    each = np.column_stack([_estimate(draws, values) for draws in by_age.values()])
    total = np.maximum(each.sum(axis=1), 1e-300)[:, None]
    parts = np.ravel(catch[["estimate"]].to_numpy() * each / total)
    return {
        "recruitment_curve": labelled(recruits, ssb=ssb),
        "yield_curve": pd.DataFrame({"fishing_mortality": f, **axes}).join(catch),
        "yield_by_age": labelled({"estimate": parts}, fishing_mortality=f, age=list(by_age)),
    }


def _estimate(draws: Floats, values: Summarise) -> Floats:
    return values(draws)["estimate"].to_numpy()
