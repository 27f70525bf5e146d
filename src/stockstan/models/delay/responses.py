"""How each index value responds to the fish that it sees: its power, covariates and error."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.inputs import index_meaning
from stockstan.inputs.stock import Stock
from stockstan.models.priors import parameter_name


@dataclass(frozen=True)
class Responses:
    """An entry an observation. A text is the name of a parameter."""

    sigma: tuple[str, ...]
    errors: Floats  # the known part of the log SD
    power: tuple[str | float, ...]
    effects: tuple[str, ...]  # an entry a column of `covariates`
    covariates: Floats  # (observation, effect), standardised; 0 in the rows of other indices

    @property
    def estimated_powers(self) -> list[str]:
        return list(dict.fromkeys(power for power in self.power if isinstance(power, str)))


def responses_of(stock: Stock, rows: pd.DataFrame, fitted_years: range) -> Responses:
    names = list(rows["index"])
    pairs = [(name, z) for name in dict.fromkeys(names) for z in stock.index(name).covariates]
    covariates = np.zeros((len(rows), len(pairs)))
    for column, (name, covariate) in enumerate(pairs):
        own = (rows["index"] == name).to_numpy()
        series = _standardised(stock.covariate(covariate), fitted_years)
        covariates[own, column] = series.reindex(rows.loc[own, "year"])
    return Responses(
        sigma=tuple(sigma_name(stock, name) for name in names),
        errors=stock.index_errors(rows),
        power=tuple(power_of(stock, name) for name in names),
        effects=tuple(effect_name(*pair) for pair in pairs),
        covariates=covariates,
    )


def sigma_name(stock: Stock, index: str) -> str:
    return parameter_name("sigma_index", stock.index(index).sd_group or index)


def power_of(stock: Stock, index: str) -> str | float:
    power = index_meaning.power_of(stock.index(index), index)
    return parameter_name("power", power) if isinstance(power, str) else power


def effect_name(index: str, covariate: str = "") -> str:
    return parameter_name("covariate_effect", index, covariate)


def _standardised(series: pd.Series, fitted_years: range) -> pd.Series:
    """By the fit's own years alone, so that a hindcast learns nothing from later ones."""
    own = series[series.index.isin(fitted_years)]
    return (series - own.mean()) / (own.std() or np.inf)
