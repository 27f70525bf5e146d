"""A stock as it would have looked some years ago, and the parameters that its fit may hold.

A yearly series that is reported a year late is as late in each peel, and a last year with indices
only stays one. A series that has stopped, or skips years, keeps all that was known at the time.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan import models
from stockstan.core.language import marked
from stockstan.core.messages import Message, note, phrase
from stockstan.core.quantities import ParameterId
from stockstan.errors import InputError
from stockstan.inputs.config.shared_keys import PRESET, PriorSpec
from stockstan.inputs.stock import CATCH_EXTRAS, MEAN_WEIGHT, Stock
from stockstan.inputs.subset.years import due_year
from stockstan.models.assessment import Assessment
from stockstan.models.interface import DynamicModel
from stockstan.models.parameters import is_fixed
from stockstan.models.peel import until
from stockstan.models.priors import NO_SUCH_PARAMETER, variable_name

_LEAST_YEARS = 3

_SLASH = variable_name("/")


def peel(stock: Stock, years: int) -> Stock:
    """The stock without the last `years` years of each series. Its notes name what is lost."""
    tables = {name: _shortened(stock, name, years) for name in stock.tables}
    peeled = replace(stock, tables=tables)
    if isinstance(model := models.model_for(stock), DynamicModel):
        peeled = model.peeled(peeled, stock)
    return until(peeled, last_year(stock) - years, whole=stock)


def last_year(stock: Stock) -> int:
    """The last year with a catch or an index."""
    return max([last_catch_year(stock), *(_index_ends(stock) // 12)])


def first_catch_year(stock: Stock) -> int:
    return min(_catch_years(stock))


def last_catch_year(stock: Stock) -> int:
    return max(_catch_years(stock))


def most_peels(stock: Stock) -> int:
    return max(len(_catch_years(stock)) - _LEAST_YEARS, 0)


def usable(stock: Stock) -> pd.DataFrame:
    """The index observations that a model can fit."""
    if "indices" not in stock.tables:
        columns = {"index": object, "year": int, "month": "Int64", "age": "Int64", "value": float}
        return pd.DataFrame(columns=list(columns)).astype(columns)
    observations = stock.observations()
    return observations[observations["value"] > 0]


def predictable(stock: Stock) -> pd.DataFrame:
    """What a hindcast may predict: the usable indices, and the mean weights in the same form."""
    indices = usable(stock)
    if not stock.fits_mean_weight:
        return indices
    weights = stock.tables[MEAN_WEIGHT][MEAN_WEIGHT].rename("value").reset_index()
    rows = weights.assign(index=MEAN_WEIGHT).reindex(columns=indices.columns)
    return pd.concat([indices, rows.astype(indices.dtypes)], ignore_index=True)


def lags(stock: Stock) -> list[Message]:
    """A note on each series that is reported late."""
    ends: list[tuple[Message, Iterable[int]]] = [(phrase("The catch"), _catch_years(stock))]
    series = usable(stock).groupby("index", sort=False)["year"]
    ends += [(phrase("Index {name}", name=name), years) for name, years in series]
    if stock.fits_mean_weight:
        ends.append((phrase("The mean weight"), stock.tables[MEAN_WEIGHT].index))
    last = last_year(stock)
    template = marked("{series} ends in {end} and the data in {last}; every peel keeps that lag.")
    late = [(series, max(years)) for series, years in ends if max(years) == _due(stock, years)]
    return [note("lag", template, series=s, end=end, last=last) for s, end in late if end < last]


def check_held(stock: Stock, names: Sequence[str]) -> None:
    """Refuse what can be refused before the full fit, which may take hours."""
    for name in names:
        if not stock.config.spec.has_priors:
            raise _error(stock, name, "a VPA has no `priors`, and so no parameter can be fixed")
        if name == PRESET:
            raise _error(stock, name, NO_SUCH_PARAMETER)
        if cause := _unknown(stock, name.replace(_SLASH, "/")) and _unknown(stock, name):
            raise _error(stock, name, cause)


def held_estimates(base: Assessment, names: Sequence[str]) -> dict[str, float]:
    """The estimate of each parameter of these names or kinds, by its key under `priors`."""
    found = {key: value for name in names for key, value in _named(base, name).items()}
    try:
        models.check(with_fixed(base.stock, found))
    except InputError as error:
        raise InputError(f"hold {', '.join(names)}: this cannot be fixed. {error}") from None
    return found


def with_fixed(stock: Stock, values: Mapping[str, float]) -> Stock:
    """Some default priors depend on which others are given. Those stay as the stock has them."""
    held = with_priors(stock, {key: PriorSpec(fixed=x) for key, x in values.items()})
    after = models.default_priors(held)
    moved = {
        key: PriorSpec.model_validate(prior)
        for key, prior in models.default_priors(stock).items()
        if key not in held.config.priors and after.get(key, prior) != prior
    }
    return with_priors(held, moved)


def _shortened(stock: Stock, name: str, years: int) -> pd.DataFrame:
    table = stock.tables[name]
    if name == "indices":
        ends = _index_dues(stock).reindex(table["index"]).to_numpy(dtype=float)
        return table[_months(table) <= ends - 12 * years].reset_index(drop=True)
    if name == "catch":
        months = _months(table)
        known = months <= months[table["catch"].notna()].max() - 12 * years
        table = table.assign(catch=table["catch"].where(known))
        return table[months <= months.max() - 12 * years].reset_index(drop=True)
    if name == MEAN_WEIGHT:
        return table[table.index <= _due(stock, table.index) - years]
    if name in CATCH_EXTRAS:  # these go with their catches, wherever they end themselves
        return table.loc[: last_catch_year(stock) - years]
    if name == "catch_at_age":
        table = table.astype(float)
        table.loc[table.index > max(_years_at_age(table)) - years] = np.nan
    if table.index.name != "year" or table.empty:
        return table
    # A table shorter than the peel holds constants, such as one year's weights.
    return table.loc[: max(_due(stock, table.index) - years, table.index.min())]


def _catch_years(stock: Stock) -> set[int]:
    years: set[int] = set()
    if "catch" in stock.tables:
        years.update(stock.tables["catch"].dropna(subset="catch")["year"].tolist())
    if "catch_at_age" in stock.tables:
        years.update(_years_at_age(stock.tables["catch_at_age"]))
    return years


def _years_at_age(catch: pd.DataFrame) -> list[int]:
    """A closed year at the end is projected, and not fitted."""
    return catch.index[(catch > 0).any(axis=1)].tolist()


def _index_ends(stock: Stock) -> pd.Series:
    """The month of each index's last usable observation."""
    used = usable(stock)
    return _months(used).groupby(used["index"], sort=False).max()


def _index_dues(stock: Stock) -> pd.Series:
    """The month up to which each index would have been reported by now."""
    dues = _index_ends(stock)
    for name, years in usable(stock).groupby("index", sort=False)["year"]:
        if (due := _due(stock, years)) > years.max():
            dues[name] = 12 * due + 11
    return dues


def _due(stock: Stock, years: Iterable[int]) -> int:
    return due_year(years, last_catch_year(stock))


def _months(table: pd.DataFrame) -> pd.Series:
    """Each row's month since year 0. A row for a whole year counts as its December."""
    return (12 * table["year"] + table["month"].fillna(12) - 1).astype(int)


def with_priors(stock: Stock, priors: Mapping[str, PriorSpec]) -> Stock:
    config = stock.config.model_copy(update={"priors": {**stock.config.priors, **priors}})
    return replace(stock, config=config)


def _named(base: Assessment, name: str) -> dict[str, float]:
    free = {
        key: value["estimate"]
        for key, value in base.parameters.items()
        if value["estimate"] is not None and not is_fixed(base, key)
    }
    chosen = [key for key in free if variable_name(name) in (key, ParameterId.parse(key).name)]
    if not chosen:
        cause = f"the fit does not estimate it; it estimates {', '.join(free)}"
        raise _error(base.stock, name, cause)
    return {_prior_key(base.stock, key): free[key] for key in chosen}


def _prior_key(stock: Stock, parameter: str) -> str:
    """Results spell the slash in an index's name otherwise than the config may."""
    if _SLASH in parameter and _unknown(stock, parameter):
        return parameter.replace(_SLASH, "/")
    return parameter


def _unknown(stock: Stock, key: str) -> str:
    """What the model says of a key that it does not know. Only the name is on trial."""
    try:
        models.check(with_priors(stock, {key: PriorSpec(fixed=0.5)}))
    except InputError as error:
        return "".join(str(error).partition(NO_SUCH_PARAMETER)[1:])
    return ""


def _error(stock: Stock, name: str, cause: str) -> InputError:
    return InputError(f"{stock.source}: hold {name}: {cause}")
