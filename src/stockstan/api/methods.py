"""The methods for stocks with little data, as functions on DataFrames.

Each takes the tables of its model's config, through the same reader and checks, and raises
`InputError` on bad input. Reasons to distrust a result are Python warnings. A DataFrame that is
returned lists what was assumed or left out in `attrs["notes"]`. Counts are in single fish.
"""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import pandas as pd

from stockstan import models
from stockstan.advice.abc import advise
from stockstan.api.advice import Advice
from stockstan.api.fit import Fit
from stockstan.engines.problem import Run
from stockstan.errors import InputError
from stockstan.inputs.cells import heading
from stockstan.inputs.load import read_stock
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment
from stockstan.models.data_limited.catch_curve.data import catch_at_age, composition_of
from stockstan.models.data_limited.mixed_stock.data import at_every_age, split_by_age
from stockstan.models.data_limited.mixed_stock.model import regress


def fit_catch_effort(
    table: pd.DataFrame,
    *,
    natural_mortality: float | None = None,
    total_mortality: float | None = None,
    at_effort: float | None = None,
    fit_years: str | Sequence[int] | None = None,
    bootstrap: int = 1000,
    seed: int = 1,
) -> Fit:
    """Suda's estimates of recruitment, M and catchability.

    Args:
        table: The columns `year`, `effort`, `catch` and optionally `recruit_loss`.
        natural_mortality: M a year. Or give a `total_mortality` that holds `at_effort`.
        fit_years: The years of the regression, such as "1954-1967". By default all.
        bootstrap, seed: The number of replicates for the intervals, and their seed.

    >>> table = pd.read_csv("examples/bigeye/catch_effort.csv")
    >>> bigeye = stockstan.fit_catch_effort(table, natural_mortality=0.73, fit_years="1954-1967")
    """
    known = {"value": total_mortality, "at_effort": at_effort}
    settings = {
        "total_mortality": None if total_mortality is None and at_effort is None else known,
        "fit_years": list(fit_years) if isinstance(fit_years, range) else fit_years,
        "bootstrap": bootstrap,
    }
    config = {
        "catch_effort": settings,
        "biology": {"natural_mortality": natural_mortality},
        "sampler": {"seed": seed},
    }
    return Fit(_fit(_read("catch_effort", config, catch_effort=table)))


def apply_index_rule(
    table: pd.DataFrame, rule: Literal["fra_type_2", "ices_rb"], *, unit: str = "t", **settings: Any
) -> Advice:
    """Catch advice from the catch and one index, by FRA's type 2 rule or ICES's rb rule.

    Args:
        table: The columns `year` and `catch`, and a column for the index. Either may have gaps.
        rule: Which rule.
        unit: That of the catch.
        settings: Other keys of the config's `index_rule`, such as `last_advice` or `index`.

    >>> table = pd.DataFrame({"year": range(2020, 2025), "catch": 100, "cpue": [2, 1, 3, 4, 5]})
    >>> advice = stockstan.apply_index_rule(table, "fra_type_2")
    >>> advice.year, round(advice.abc["estimate"], 1), round(advice.index_rule["level"], 3)
    (2026, 105.0, 0.897)
    """
    if not isinstance(table, pd.DataFrame) or not _has(table, "catch"):
        raise InputError("table: give a DataFrame with the columns `year`, `catch` and an index")
    kinds = {name: heading(str(name)) for name in table.columns}
    catch = table[[name for name, kind in kinds.items() if kind in ("year", "month", "catch")]]
    indices = table[[name for name, kind in kinds.items() if kind != "catch"]]
    config = {"units": {"catch": unit}, "index_rule": {"rule": rule, **settings}}
    fit = _fit(_read("index_rule", config, catch=catch, indices=indices))
    return Advice(fit, advise(fit))


def standardise_cpue(
    logbook: pd.DataFrame,
    formula: str,
    *,
    covariates: Sequence[str] = (),
    index_name: str = "cpue",
    bootstrap: int = 200,
    seed: int = 1,
) -> Fit:
    """A yearly index by delta-GLM. `tables["index"]` of the result serves as `data.indices`.

    Args:
        logbook: The columns `year`, `catch` with `effort` or else `cpue`, and those of the formula.
        formula: The largest model to consider, such as `year * month + vessel`.
        covariates: The columns that are straight-line effects. The others are factors.
        index_name: The name of the index that is written.
        bootstrap, seed: The number of replicates for the intervals, and their seed.

    >>> logbook = pd.read_csv("examples/simulated_logbook/logbook.csv")
    >>> list(stockstan.standardise_cpue(logbook, "year + vessel", bootstrap=0).tables["index"])
    ['year', 'cpue']
    """
    settings = {
        "formula": formula,
        "covariates": covariates,
        "index_name": index_name,
        "bootstrap": bootstrap,
    }
    config = {"delta_glm": settings, "sampler": {"seed": seed}}
    return Fit(_fit(_read("delta_glm", config, logbook=logbook)))


def apply_age_length_key(
    lengths: pd.DataFrame, key: pd.DataFrame, catch: pd.DataFrame | None = None
) -> pd.DataFrame:
    """The measured fish, or given `catch` the catch, with a row a year and a column an age.

    Args:
        lengths: The columns `year`, `length_min`, `length_max` and `count`.
        key: The same bins, with `age` and `proportion`.
        catch: The columns `year` and `catch`, in numbers.

    >>> lengths = pd.read_csv("examples/kunimasu/length_frequency.csv")
    >>> key = pd.read_csv("examples/kunimasu/age_length_key.csv")
    >>> list(stockstan.apply_age_length_key(lengths, key).index)
    [2015, 2016, 2017, 2018]
    """
    given = {} if catch is None else {"catch_numbers": catch}
    stock = _read("catch_curve", {}, length_frequency=lengths, age_length_key=key, **given)
    table = composition_of(stock)
    if catch is not None:
        by_age = catch_at_age(table, stock.tables["catch_numbers"]["catch"])
        table = by_age.reindex(table.index)
    return _noted(table, stock.notes)


def catch_curve(
    composition: pd.DataFrame, *, first_age: int | None = None, last_age: int | None = None
) -> pd.DataFrame:
    """Each year's total mortality, from fish counted by year and age.

    Args:
        composition: The column `year`, and a column of counts for each age.
        first_age, last_age: The ages to fit. By default, the most abundant to the oldest but one.

    >>> ages = pd.DataFrame({"year": [2020], 1: [800], 2: [400], 3: [200], 4: [150]})
    >>> stockstan.catch_curve(ages)["total_mortality"].round(3).tolist()
    [0.693]
    """
    config = {"catch_curve": {"first_age": first_age, "last_age": last_age}}
    fit = _fit(_read("catch_curve", config, age_composition=composition))
    return _noted(fit.tables["catch_curves"].set_index("year"), fit.notes)


def simplified_cohort(
    composition: pd.DataFrame,
    catch: pd.DataFrame,
    *,
    life_span: float,
    other_life_spans: Sequence[float] = (),
    first_age: int | None = None,
    last_age: int | None = None,
) -> pd.DataFrame:
    """Z, M, F and the stock in numbers, with a row for each year and life span.

    Args:
        composition, first_age, last_age: As in `stockstan.catch_curve`.
        catch: The columns `year` and `catch`, in numbers.
        life_span, other_life_spans: In years. M is 2.5 divided by each.

    >>> ages = pd.DataFrame({"year": [2020], 1: [800], 2: [400], 3: [200], 4: [150]})
    >>> catch = pd.DataFrame({"year": [2020], "catch": [1000]})
    >>> stockstan.simplified_cohort(ages, catch, life_span=10)["numbers"].round().tolist()
    [3128.0]
    """
    config = {
        "catch_curve": {"first_age": first_age, "last_age": last_age},
        "simplified_cohort": {"life_span": life_span, "other_life_spans": other_life_spans},
    }
    fit = _fit(_read("simplified_cohort", config, age_composition=composition, catch_numbers=catch))
    return _noted(fit.tables["life_spans"], fit.notes)


def split_by_species(numbers: pd.DataFrame, share: pd.DataFrame) -> pd.DataFrame:
    """One species' part of a mixed stock, with a row a year; empty where there is no share.

    Args:
        numbers: The column `year`, and either `numbers` or a column for each age.
        share: The column `year`, and either `share` or the same ages.

    >>> mixed = pd.DataFrame({"year": [2020], "numbers": [5000]})
    >>> share = pd.DataFrame({"year": [2020], "share": [0.1]})
    >>> stockstan.split_by_species(mixed, share)["numbers"].tolist()
    [500.0]
    """
    numbers_kind = "earlier_estimates" if _has(numbers, "numbers") else "age_composition"
    share_kind = "species_share" if _has(share, "share") else "species_share_at_age"
    stock = _read("mixed_stock", {}, **{numbers_kind: numbers, share_kind: share})
    mixed, shares = stock.tables[numbers_kind], stock.tables[share_kind]
    if share_kind == "species_share":
        shares = at_every_age(shares["share"], mixed.columns)
    if not shares.columns.equals(mixed.columns):
        raise InputError("a share by age needs numbers with the same ages")
    return _noted(split_by_age(mixed, shares), stock.notes)


def compare_methods(response: pd.Series, predictor: pd.Series) -> dict[str, float]:
    """Regress one method's estimates, `response`, on another's, `predictor`. Both are by year.

    Returns the number of `years` they share, `slope`, `intercept`, `adjusted_r2` and the slope's
    two-sided `p_value`.

    >>> one = pd.Series({2018: 10.0, 2019: 21.0, 2020: 30.0})
    >>> other = pd.Series({2018: 5.0, 2019: 10.0, 2020: 15.0})
    >>> round(stockstan.compare_methods(one, other)["slope"], 2)
    2.0
    """
    pair = []
    for name, series in (("response", response), ("predictor", predictor)):
        # Series that only number their rows would be joined by position.
        if not isinstance(series, pd.Series) or (series.index.name is None and 0 in series.index):
            raise InputError(f"{name}: give a pandas Series indexed by year")
        frame = series.rename("numbers").rename_axis("year").to_frame()
        stock = _read("mixed_stock", {}, earlier_estimates=frame)
        pair.append(stock.tables["earlier_estimates"]["numbers"])
    return regress(*pair)


def _read(model: str, config: Mapping[str, Any], **tables: pd.DataFrame) -> Stock:
    return read_stock({"model": model, "units": {"numbers": "fish"}, **config}, tables=tables)


def _fit(stock: Stock) -> Assessment:
    fit = models.fit(stock, Run())
    for message in fit.warnings:
        warnings.warn(str(message), RuntimeWarning, stacklevel=3)
    return fit


def _noted(table: pd.DataFrame, notes: Iterable[object]) -> pd.DataFrame:
    table.attrs["notes"] = list(map(str, notes))
    return table


def _has(table: pd.DataFrame, column: str) -> bool:
    return column in (heading(str(name)) for name in pd.DataFrame(table).columns)
