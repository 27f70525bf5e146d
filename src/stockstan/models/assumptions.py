"""What was understood of a stock, as one table for `stockstan check` and the report."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockstan import models
from stockstan.core.arrays import spans_of
from stockstan.core.formats import number
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, phrase, verbatim
from stockstan.core.quantities import FISH, MASS, WEIGHT, quantity, unit_words
from stockstan.errors import InputError
from stockstan.inputs.config.fields import Span
from stockstan.inputs.config.shared_keys import Index
from stockstan.inputs.index_meaning import Timing, measure_of, months_of, timing_of
from stockstan.inputs.stock import INDEX_TABLES, Stock
from stockstan.models import stated_biology
from stockstan.models.priors import Prior, quantiles
from stockstan.models.stated_biology import Stated

COLUMNS = ["section", "item", "understood", "median", "lower", "upper"]

# By the name of a table or a column. The others are shares, or have no unit that is known.
_UNITS = {
    "surface_catch": MASS.unit,
    **dict.fromkeys(("index_se", "catch_se"), marked("on the log scale")),
    **dict.fromkeys(("catch", "catch_at_age", "released", "recruit_loss", "numbers"), FISH.unit),
    **dict.fromkeys(("weight", "weight_at_age", "mean_weight"), WEIGHT.unit),
    **dict.fromkeys(("catch_weight_at_age", "landings_weight_at_age"), WEIGHT.unit),
    **dict.fromkeys(("natural_mortality", "natural_mortality_at_age"), marked("a year")),
}
_LABELS = ("index", "year", "month", "age")
_MOST_COLUMNS = 12

_MEASURES = {
    "biomass": phrase("biomass"),
    "catch": phrase("catch"),
    "exploitable_biomass": phrase("exploitable biomass"),
    "numbers": phrase("numbers"),
    "ssb": phrase("spawning biomass"),
}

_MOST_AGES = 10
_CURVES = {
    "beverton_holt": phrase("beverton_holt"),
    "bent_hockey_stick": phrase("bent_hockey_stick"),
    "constant": phrase("constant"),
    "hockey_stick": phrase("hockey_stick"),
    "random_walk": phrase("random_walk"),
    "ricker": phrase("ricker"),
    None: phrase("no stock-recruit curve"),
}

_SHAPES = {
    "uniform": marked("uniform {bounds}"),
    "loguniform": marked("log-uniform {bounds}"),
    "normal": marked("normal with mean {a:number} and SD {b:number}"),
    "lognormal": marked("lognormal with log SD {b:number}"),
    "log_t": marked(
        "log-t with log scale {b:number}, which is like a lognormal with heavier tails"
    ),
    "beta": marked("beta({a:.3g}, {b:.3g})"),
    "fixed": marked("fixed at {a:number}"),
}


def assumptions_of(stock: Stock, fitted: dict[str, Prior] | None = None) -> pd.DataFrame:
    """A row a table, index, part of the biology and prior. Only priors have the three numbers.

    `understood` holds messages, and so does `item` where it is not a key or a user's name.
    `fitted` are the priors that a saved fit had, which today's defaults must not replace.
    """
    rows: list[tuple[Any, ...]] = [
        *(("Tables", *row) for row in describe_tables(stock).items()),
        *(("Indices", *row) for row in describe_indices(stock).items()),
        *(("Biology", phrase(item), text) for item, text in describe_biology(stock).items()),
        *(("Priors", *row) for row in _describe_priors(stock, fitted)),
    ]
    records = [dict(zip(COLUMNS, row, strict=False)) for row in rows]
    table = pd.DataFrame(records, columns=COLUMNS, dtype=object)
    return table.astype({"section": str} | dict.fromkeys(COLUMNS[3:], float))


def extent(values: ArrayLike, unit: Message | None = None) -> Message:
    """Such as "0.136 to 3.53 kg"."""
    known = np.asarray(values, float)
    known = known[~np.isnan(known)]
    if not known.size:
        return phrase("empty")
    lower, upper = number(float(known.min())), number(float(known.max()))
    ends = lower if lower == upper else phrase("{lower} to {upper}", lower=lower, upper=upper)
    return _with_unit(ends, unit)


def _with_unit(amount: str | Message, unit: Message | None) -> Message:
    return phrase("{amount} {unit}", amount=amount, unit=unit) if unit else joined(amount)


def _with_source(parts: Iterable[Message], source: str | Message) -> Message:
    return joined(*parts, phrase("from {source}", source=source), semicolons=True)


def joined(*parts: str | Message | None, semicolons: bool = False) -> Message:
    given = tuple(part for part in parts if part)
    return Message("{parts:semicolons}" if semicolons else "{parts}", {"parts": given})


def _first_to_last(labels: Iterable[int]) -> str:
    ordered = sorted(labels)
    return "-".join(map(str, dict.fromkeys(ordered[:1] + ordered[-1:])))


def spelt_out(span: Span) -> Message:
    """Such as "1-3, 5 and 7+"."""
    parts = spans_of(span.listed)
    parts += [] if span.open_from is None else [f"{span.open_from}+"]
    if len(parts) < 2:
        return joined(*parts)
    return phrase("{numbers} and {last_number}", numbers=parts[:-1], last_number=parts[-1])


def describe_tables(stock: Stock) -> dict[str, Message]:
    return {kind: _describe_table(stock, kind, table) for kind, table in stock.tables.items()}


def _describe_table(stock: Stock, kind: str, table: pd.DataFrame) -> Message:
    labelled = table.reset_index() if table.index.name else table
    count = phrase("1 row") if len(table) == 1 else phrase("{count:,} rows", count=len(table))
    parts: list[str | Message] = [count]
    if "year" in labelled and len(table):
        parts.append(_first_to_last(map(int, labelled["year"].dropna())))
    by_age = [age for age in table.columns if not isinstance(age, str)]
    if ages := by_age or (list(labelled["age"]) if kind == "biology" else []):
        parts.append(phrase("ages {ages}", ages=_first_to_last(ages)))
    if kind in INDEX_TABLES:
        parts.append(phrase("series {names}", names=listed(table["index"].unique(), most=30)))
    if by_age or kind in INDEX_TABLES[1:]:
        values = [extent(table[by_age or "value"], _unit_of(stock, kind))]
    elif kind == "catch":
        values = _catches(stock, table)
    else:
        values = [] if kind == "indices" else list(_columns(stock, kind, table))
    source = stock.table_sources.get(kind, phrase("the config"))
    return _with_source([joined(*parts), *values], source)


def _catches(stock: Stock, table: pd.DataFrame) -> list[Message]:
    monthly, unit = table["month"].notna(), phrase(stock.config.units.catch)
    steps = {marked("by year in {years}"): ~monthly, marked("by month in {years}"): monthly}
    return [
        joined(phrase(words, years=_first_to_last(rows["year"])), extent(rows["catch"], unit))
        for words, own in steps.items()
        if len(rows := table[own])
    ]


def _columns(stock: Stock, kind: str, table: pd.DataFrame) -> Iterator[Message]:
    names = [name for name in table.columns if name not in _LABELS]
    for name in names[:_MOST_COLUMNS]:
        if table[name].dtype.kind in "iuf":
            values = extent(table[name], _unit_of(stock, kind, name))
            yield phrase("{column} {values}", column=name, values=values)
        elif (count := table[name].nunique()) == 1:
            yield phrase("{column} with 1 level", column=name)
        else:
            yield phrase("{column} with {count:,} levels", column=name, count=count)
    if others := names[_MOST_COLUMNS:]:
        yield phrase("also {names}", names=listed(others))


def _unit_of(stock: Stock, kind: str, column: str = "") -> Message | None:
    units = stock.config.units
    if kind in ("covariates", "logbook"):  # their columns are the user's own
        return None
    if column == "effort" and units.effort:
        return verbatim(f"({units.effort})")
    return unit_words(unit, units) if (unit := _UNITS.get(column or kind)) else None


def describe_indices(stock: Stock) -> dict[str, Message]:
    names = stock.index_names if "indices" in stock.tables else ()
    return {name: _describe_index(stock, name) for name in names}


def _describe_index(stock: Stock, name: str) -> Message:
    index, kept = stock.index(name), stock.observations()
    if (rows := kept[kept["index"] == name]).empty:
        return phrase("not used: `exclude_years` covers all its years")
    count = phrase("1 value") if len(rows) == 1 else phrase("{count:,} values", count=len(rows))
    years = joined(count, _first_to_last(rows["year"]))
    if index.exclude_years.named:
        excluded = spelt_out(index.exclude_years)
        years = phrase("{years} without {excluded}", years=years, excluded=excluded)
    if not stock.config.spec.fits_indices:
        return joined(years, extent(rows["value"]), phrase("not used"), semicolons=True)
    if stock.config.spec.is_rule:  # it takes the index as it is
        return joined(years, extent(rows["value"]), semicolons=True)
    meaning = phrase(
        "measures {quantity} {ages}, {time}",
        quantity=_MEASURES[measure_of(index, by_age=bool(rows["age"].notna().any()))],
        ages=_ages(index, rows),
        time=_time(stock, index, rows),
    )
    return joined(years, extent(rows["value"]), meaning, *_options(index), semicolons=True)


def _ages(index: Index, rows: pd.DataFrame) -> Message:
    if own := [age for age in rows["age"].dropna() if index.ages is None or age in index.ages]:
        several = len(set(own)) > 1
        template = marked("at each of the ages {ages}") if several else marked("at age {ages}")
        return phrase(template, ages=_first_to_last(own) + "+" * bool(index.plus_group))
    if index.ages is None:
        return phrase("of all ages")
    return phrase("of age {ages}", ages=spelt_out(index.ages))


def _time(stock: Stock, index: Index, rows: pd.DataFrame) -> Message:
    (first, last), share = months_of(index), index.time_of_year or 0
    months = phrase("months {first} to {last}", first=first, last=last)
    if first == last:
        months = phrase("month {label}", label=first)
    words = {
        Timing.THROUGH_YEAR: phrase("through the year"),
        Timing.MID_YEAR: phrase("at mid-year"),
        Timing.START: phrase("at the start of the year"),
        Timing.GIVEN: phrase("{share:.3g} of the way through the year", share=share),
        Timing.SPAWNING: phrase("at spawning"),
        Timing.OWN_MONTH: phrase("in each value's month"),
        Timing.MEAN_OF_MONTHS: phrase("averaged over {months}", months=months),
        Timing.MIDDLE_OF_MONTHS: phrase("in the middle of {months}", months=months),
    }
    return words[timing_of(stock.config.spec, index, monthly=bool(rows["month"].notna().any()))]


def _options(index: Index) -> Iterator[Message]:
    if isinstance(index.power, str) or index.power_groups is not None:
        yield phrase("with an estimated power")
    elif index.power != 1:
        yield phrase("to the power {power}", power=index.power)
    if index.catchability_breaks:
        yield phrase("a new catchability from {years}", years=listed(index.catchability_breaks))
    if index.covariates:
        yield phrase("catchability changes with {covariates}", covariates=listed(index.covariates))
    if index.weight != 1:
        yield phrase("weight {weight:g} in the fit", weight=index.weight)


def describe_biology(stock: Stock) -> dict[str, Message]:
    """By `marked` item."""
    items = {}
    for stated in stated_biology.weights(stock)[:1]:
        items[marked("growth")] = _by_age(stated, phrase(stock.config.units.weight))
    if mortality := stated_biology.natural_mortality(stock):
        items[marked("natural mortality")] = _by_age(mortality, phrase("a year"))
    if total := stock.config.catch_effort.total_mortality:
        rate = phrase("{value:g} a year at an effort of {at_effort:g}", **dict(total))
        items[marked("total mortality")] = rate
    if maturity := stated_biology.maturity(stock):
        items[marked("maturity")] = _by_age(maturity, holds_on=True)
    if monthly := stock.config.biology.maturity_by_month:
        shares = phrase("{shares:.3g} by month since recruitment", shares=monthly)
        items[marked("maturity")] = _with_source([shares], "biology.maturity_by_month")
    if selectivity := stated_biology.selectivity(stock):
        meaning = phrase("F is that of fully selected fish")
        by_age = _by_age(selectivity, holds_on=True)
        items[marked("selectivity")] = joined(by_age, meaning, semicolons=True)
    if stock.config.spec.dynamic:
        items[marked("recruitment")] = _recruitment(stock)
    return items


def _by_age(stated: Stated, unit: Message | None = None, holds_on: bool = False) -> Message:
    values = stated.at_age
    shown = [number(value) if value >= 1000 else f"{value:.3g}" for value in values]
    if len(set(shown)) <= 1:
        value = _with_unit(shown[0] if shown else phrase("empty"), unit)
        text = phrase("{value} at all ages", value=value)
    else:
        if len(shown) > _MOST_AGES:
            shown = [*shown[: _MOST_AGES - 2], "...", shown[-1]]
        first, last = values.index[0], f"{values.index[-1]:.3g}{'+' * holds_on}"
        each = _with_unit(", ".join(shown), unit)
        text = phrase("{values} at ages {first:.3g} to {last}", values=each, first=first, last=last)
    means = phrase("as means over the years") if (stated.values.nunique() > 1).any() else None
    return _with_source([joined(text, means)], stated.key)


def _recruitment(stock: Stock) -> Message:
    config = stock.config
    age = phrase("at age {age:.3g}", age=stated_biology.recruitment_age(stock))
    month = phrase("in month {month}", month=config.biology.recruitment_month)
    fixed = config.recruitment.fixed.items() if config.curve else ()
    values = [phrase("{name} fixed at {value:number}", name=name, value=x) for name, x in fixed]
    when = joined(age, month) if config.spec.monthly else age
    return joined(when, joined(_CURVES[config.curve], *values), semicolons=True)


def _describe_priors(stock: Stock, fitted: dict[str, Prior] | None) -> list[tuple[Any, ...]]:
    stated: dict[Any, Any] = {}
    if fitted is None:
        stated = models.stated_priors(stock)
    elif fitted or stock.config.sampler.method == "ml":
        # Results hold no prior that is in words. Later rules may refuse their stock.
        with suppress(InputError):
            models.check(stock)
            stated = models.stated_priors(stock)
        if stock.config.sampler.method != "ml":
            stated = {name: x for name, x in stated.items() if not isinstance(x, Prior)} | fitted
    rows = [
        _prior_row(stock, name, prior) for name, prior in stated.items() if isinstance(prior, Prior)
    ]
    return [*rows, *((name, x) for name, x in stated.items() if not isinstance(x, Prior))]


def _prior_row(stock: Stock, name: str, prior: Prior) -> tuple[str, Message, float, float, float]:
    words, effect = _in_words(prior), None
    if (dimension := quantity(name).dimension) in (MASS, FISH):
        unit = unit_words(dimension.unit, stock.config.units)
        words = joined(words, phrase("in {unit}", unit=unit))
    if name == "f_over_m":
        effect = phrase("it also narrows ssb0 and F, whose ranges here are without it")
    if name == "fishing_mortality":
        monthly = stock.config.spec.monthly
        template = marked("{prior}, a month") if monthly else marked("{prior}, a year")
        words = phrase(template, prior=words)
        if not prior.is_fixed:
            effect = phrase("later F walks from the first, within these bounds")
    median, lower, upper = quantiles(prior, (0.5, 0.025, 0.975))
    return name, joined(words, effect, semicolons=True), median, lower, upper


def _in_words(prior: Prior) -> Message:
    bounds = phrase("from {lower:number} to {upper:number}", lower=prior.lower, upper=prior.upper)
    if math.isinf(prior.upper):
        bounds = phrase("above {lower:number}", lower=prior.lower)
    shape = phrase(_SHAPES[prior.family], a=prior.a, b=prior.b, bounds=bounds)
    whole = prior.is_of_log and prior.lower == 0 and math.isinf(prior.upper)
    if whole or prior.family in ("fixed", "uniform", "loguniform"):
        return shape
    return joined(shape, bounds)
