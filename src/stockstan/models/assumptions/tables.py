"""Each table's years, ages, range and units, so that a misread one shows at a glance."""

from collections.abc import Iterator

import pandas as pd

from stockstan.inputs.stock import INDEX_TABLES, Stock
from stockstan.language import marked
from stockstan.messages import Message, listed, phrase, verbatim
from stockstan.models.assumptions.words import extent, first_to_last, joined, with_source
from stockstan.quantities import FISH, MASS, WEIGHT, unit_words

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


def described(stock: Stock) -> dict[str, Message]:
    return {kind: _described(stock, kind, table) for kind, table in stock.tables.items()}


def _described(stock: Stock, kind: str, table: pd.DataFrame) -> Message:
    labelled = table.reset_index() if table.index.name else table
    count = phrase("1 row") if len(table) == 1 else phrase("{count:,} rows", count=len(table))
    parts: list[str | Message] = [count]
    if "year" in labelled and len(table):
        parts.append(first_to_last(map(int, labelled["year"].dropna())))
    by_age = [age for age in table.columns if not isinstance(age, str)]
    if ages := by_age or (list(labelled["age"]) if kind == "biology" else []):
        parts.append(phrase("ages {ages}", ages=first_to_last(ages)))
    if kind in INDEX_TABLES:
        parts.append(phrase("series {names}", names=listed(table["index"].unique(), most=30)))
    if by_age or kind in INDEX_TABLES[1:]:
        values = [extent(table[by_age or "value"], _unit_of(stock, kind))]
    elif kind == "catch":
        values = _catches(stock, table)
    else:
        values = [] if kind == "indices" else list(_columns(stock, kind, table))
    return with_source(
        [joined(*parts), *values], stock.table_sources.get(kind, phrase("the config"))
    )


def _catches(stock: Stock, table: pd.DataFrame) -> list[Message]:
    monthly, unit = table["month"].notna(), phrase(stock.config.units.catch)
    steps = {marked("by year in {years}"): ~monthly, marked("by month in {years}"): monthly}
    return [
        joined(phrase(words, years=first_to_last(rows["year"])), extent(rows["catch"], unit))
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
