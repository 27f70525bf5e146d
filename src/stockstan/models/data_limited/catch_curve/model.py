"""The catch curve, and the simplified cohort method on top of it, as models."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd
from scipy.special import stdtrit

from stockstan.core.messages import Message, listed, phrase, warning
from stockstan.engines.problem import Run
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import INTERVAL, Assessment, point_value
from stockstan.models.data_limited import timeseries_of
from stockstan.models.data_limited.catch_curve import data
from stockstan.models.data_limited.catch_curve.data import (
    LIFE_SPAN_TIMES_M,
    catch_at_age,
    catch_curves,
    pooled,
    stock_numbers,
)

_LOW_F = 0.25  # as a share of Z; below it a 10% error in M moves the stock by over 40%
_NO_CURVE = phrase("the catch curve needs two or more ages with fish, in falling numbers")


class SimplifiedCohortModel:
    def fit(self, stock: Stock, run: Run) -> Assessment:
        curves = _catch_curves(stock)
        return curves if stock.config.spec.mortality_only else _with_numbers(curves)


def _catch_curves(stock: Stock) -> Assessment:
    composition = data.composition_of(stock)
    curves = catch_curves(composition, *data.curve_ages(stock, composition))
    total = curves["total_mortality"].where(lambda rate: rate > 1e-9)
    if total.isna().all():
        raise stock.table_error(data.age_source(stock), "every year", str(_NO_CURVE))
    margin = curves["standard_error"] * stdtrit(curves["ages"] - 2, INTERVAL[1])
    curves["lower"], curves["upper"] = total - margin, total + margin
    return Assessment(
        stock,
        timeseries_of({"total_mortality": total}),
        {},
        tables={"catch_curves": curves.reset_index(), **_age_tables(stock, composition)},
        warnings=tuple(_curve_warnings(total, curves["ages"])),
    )


def _curve_warnings(total: pd.Series, counts: pd.Series) -> Iterator[Message]:
    if len(years := total.index[total.isna()]):
        yield warning(
            "no_catch_curve",
            "No estimate for {years}: {cause}.",
            years=listed(years),
            cause=_NO_CURVE,
        )
    if len(years := total.index[total.notna() & (counts == 2)]):
        yield warning(
            "two_ages", "The catch curve rests on only two ages in {years}.", years=listed(years)
        )


def _age_tables(stock: Stock, composition: pd.DataFrame) -> dict[str, pd.DataFrame]:
    tables = {"age_composition": composition.rename(columns=str).reset_index()}
    source, catch = data.age_source(stock), data.catch_of(stock)
    if source == "age_length_key":
        tables["ages_by_length"] = data.ages_by_length(stock)
    if catch is not None and source != "catch_at_age":
        oldest = stock.config.catch_curve.plus_group
        oldest = composition.columns[-1] if oldest is None else oldest
        by_age = pooled(catch_at_age(composition, catch), oldest)
        # Laid out as `data.catch_at_age` reads it.
        by_age = by_age.rename(columns=lambda age: f"{age}+" if age == oldest else str(age))
        tables["catch_at_age"] = by_age.rename_axis("year").reset_index()
    return {name: table.rename_axis(columns=None) for name, table in tables.items()}


def _with_numbers(curves: Assessment) -> Assessment:
    stock, total = curves.stock, curves.series("total_mortality")["estimate"]
    life_span, others = data.life_spans_of(stock)
    natural = LIFE_SPAN_TIMES_M / life_span
    table = stock_numbers(data.catch_of(stock), total, (life_span, *others))
    chosen = table[table["life_span"] == life_span].set_index("year")
    if chosen["numbers"].isna().all():
        raise stock.config_error(
            "simplified_cohort.life_span",
            f"M is {natural:.3g}, and no year's total mortality is higher (at most "
            f"{total.max():.3g}), which leaves nothing for fishing",
        )
    quantities = {name: chosen[name] for name in ("numbers", "fishing_mortality")}
    return replace(
        curves,
        timeseries=timeseries_of({**quantities, "total_mortality": total}),
        parameters={"life_span": point_value(life_span), "natural_mortality": point_value(natural)},
        tables={**curves.tables, "life_spans": table},
        warnings=(*curves.warnings, *_warnings(table, chosen)),
    )


def _warnings(table: pd.DataFrame, chosen: pd.DataFrame) -> Iterator[Message]:
    failed = table[table["total_mortality"].notna() & table["numbers"].isna()]
    for span, years in failed.groupby("life_span")["year"]:
        yield warning(
            "z_below_m",
            "With a life span of {span:.3g}, Z does not exceed M in {years}: no estimate.",
            span=span,
            years=listed(years),
        )
    if len(low := chosen.index[chosen["fishing_mortality"] < _LOW_F * chosen["total_mortality"]]):
        yield warning(
            "small_f",
            "F is small beside M in {years}, so the numbers hang on M.",
            years=listed(low),
        )


MODEL = SimplifiedCohortModel()
