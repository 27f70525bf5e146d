"""Each table's years, ages, range and units, so that a misread one shows at a glance."""

import pandas as pd

from stockstan.inputs.stock import INDEX_TABLES, Stock
from stockstan.inputs.text import listing
from stockstan.models.assumptions.words import counted, extent, first_to_last

# By the name of a table or a column. The others are shares, or have no unit that is known.
_UNITS = {
    "surface_catch": "{catch}",
    "effort": "({effort})",
    "index_se": "on the log scale",
    "catch_se": "on the log scale",
    **dict.fromkeys(("catch", "catch_at_age", "released", "recruit_loss", "numbers"), "{numbers}"),
    **dict.fromkeys(
        ("weight", "weight_at_age", "catch_weight_at_age", "landings_weight_at_age"), "{weight}"
    ),
    "mean_weight": "{weight}",
    **dict.fromkeys(("natural_mortality", "natural_mortality_at_age"), "a year"),
}
_LABELS = ("index", "year", "month", "age")
_MOST_COLUMNS = 12


def described(stock: Stock) -> dict[str, str]:
    return {kind: _described(stock, kind, table) for kind, table in stock.tables.items()}


def unit(stock: Stock, quantity: str) -> str:
    """The unit of `catch`, `weight` or `numbers`."""
    given = getattr(stock.config.units, quantity) or ""
    return f"{given} fish" if quantity == "numbers" and given != "fish" else given


def _described(stock: Stock, kind: str, table: pd.DataFrame) -> str:
    labelled = table.reset_index() if table.index.name else table
    parts = [counted(len(table), "row")]
    if "year" in labelled and len(table):
        parts.append(first_to_last(map(int, labelled["year"].dropna())))
    by_age = [age for age in table.columns if not isinstance(age, str)]
    if ages := by_age or (list(labelled["age"]) if kind == "biology" else []):
        parts.append(f"ages {first_to_last(ages)}")
    if kind in INDEX_TABLES:
        parts.append(f"series {listing(table['index'].unique(), most=30)}")
    if by_age or kind in INDEX_TABLES[1:]:
        values = [extent(table[by_age or "value"], _unit_of(stock, kind))]
    else:
        values = [] if kind == "indices" else _columns(stock, kind, table)
    source = stock.table_sources.get(kind, "the config")
    return "; ".join([", ".join(parts), *values, f"from {source}"])


def _columns(stock: Stock, kind: str, table: pd.DataFrame) -> list[str]:
    if kind == "catch":
        monthly = table["month"].notna()
        return [
            f"by {step} in {first_to_last(rows['year'])}, "
            + extent(rows["catch"], unit(stock, "catch"))
            for step, rows in (("year", table[~monthly]), ("month", table[monthly]))
            if len(rows)
        ]
    names = [name for name in table.columns if name not in _LABELS]
    shown = [
        f"{name} {extent(table[name], _unit_of(stock, kind, name))}"
        if table[name].dtype.kind in "iuf"
        else f"{name} with {counted(table[name].nunique(), 'level')}"
        for name in names[:_MOST_COLUMNS]
    ]
    return shown + [f"also {listing(names[_MOST_COLUMNS:])}"] * (len(names) > _MOST_COLUMNS)


def _unit_of(stock: Stock, kind: str, column: str = "") -> str:
    if kind in ("covariates", "logbook"):  # their columns are the user's own
        return ""
    units = {name: unit(stock, name) for name in ("catch", "weight", "numbers", "effort")}
    return _UNITS.get(column or kind, "").format(**units).removesuffix("()")
