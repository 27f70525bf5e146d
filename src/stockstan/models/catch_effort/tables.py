"""The tables of a catch-and-effort fit."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from stockstan.arrays import Floats
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import INTERVAL, values_of
from stockstan.models.catch_effort import weight
from stockstan.models.catch_effort.data import TABLE, recruitment_age
from stockstan.models.catch_effort.fishery import Fishery
from stockstan.models.catch_effort.solver import Estimate

_CURVE_POINTS = 61
_CURVE_REACH = 2.0  # times the highest effort seen


def values(runs: Floats) -> pd.DataFrame:
    """Estimates and intervals, from a first row of estimates and then their replicates."""
    if len(runs) > 1:
        return values_of(runs[1:], runs[0])
    return pd.DataFrame({"estimate": runs[0], "lower": np.nan, "upper": np.nan})


def observations(fitted: pd.DataFrame, best: Estimate) -> pd.DataFrame:
    """The fitted years' CPUE, laid out as any model's index so that its residuals are checked."""
    cpue = (fitted["catch"] / fitted["effort"]).to_numpy()
    expected = cpue * np.exp(-best.residuals)
    sigma = np.sqrt(best.residuals @ best.residuals / (len(cpue) - 2))
    lower, upper = expected * np.exp(sigma * ndtri(INTERVAL))[:, None]
    table = pd.DataFrame({"kind": "index", "series": "CPUE", "year": fitted.index.to_numpy()})
    absent = pd.array([pd.NA] * len(table), dtype="Int64")
    table = table.assign(month=absent, age=absent, observed=cpue, estimate=expected)
    return table.assign(lower=lower, upper=upper, residual=best.residuals, sigma=sigma, split=False)


def corrections(table: pd.DataFrame, fishery: Fishery, best: Estimate) -> pd.DataFrame:
    dynamics, recruitment = fishery.dynamics(best.m_over_q), best.recruitment
    lost_catch = dynamics.lost * dynamics.fishing_mortality / dynamics.total_mortality
    columns = {
        "fitted": fishery.fitted,
        "recruit_loss": dynamics.recruit_loss,
        "x": dynamics.x,
        "y": dynamics.lost / recruitment,
        "correction": 1 / dynamics.catch_ratio(recruitment),
        "predicted_catch": dynamics.catch(recruitment),
        "catch_without_loss": table["catch"] + lost_catch,
    }
    return table[["effort", "catch"]].assign(**columns).rename_axis("year").reset_index()


def sustainable_catch(stock: Stock, parameters: dict[str, Floats]) -> pd.DataFrame:
    """The equilibrium catch by effort with no earlier fishery, in `numbers` and in `weight`."""
    effort = np.linspace(0, _CURVE_REACH * stock.tables[TABLE]["effort"].max(), _CURVE_POINTS)
    fishing = parameters["catchability"][:, None] * effort
    total = fishing + parameters["natural_mortality"][:, None]
    curves = {"numbers": parameters["recruitment"][:, None] * fishing / total}
    if (mean_weight := _mean_weight(stock, total)) is not None:
        curves["weight"] = curves["numbers"] * mean_weight * stock.config.units.biomass_factor
    frames = {name: values(runs).set_axis(effort) for name, runs in curves.items()}
    return pd.concat(frames, names=["measure", "effort"]).reset_index()


def _mean_weight(stock: Stock, total_mortality: Floats) -> Floats | None:
    growth, age = stock.config.biology.growth, recruitment_age(stock)
    if growth and growth.weights:
        return weight.mean_weight_by_age(total_mortality, np.array(growth.weights))
    if growth and growth.von_bertalanffy and age is not None:
        return weight.mean_weight_on_curve(total_mortality, growth.von_bertalanffy, age)
    return None
