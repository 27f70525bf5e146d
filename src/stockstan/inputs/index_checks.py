"""Checks that the indices' errors and covariates match the index values that are fitted."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockstan.inputs.places import located
from stockstan.inputs.stock import INDEX_ERRORS, Stock, matched
from stockstan.inputs.text import did_you_mean, listing
from stockstan.language import marked
from stockstan.messages import Message, listed, note, phrase

# An SD of 3 on the log scale is a factor of 400 either way, and a CV of 3 says as little.
LARGEST_ERROR = 3.0
_TINY_ERROR = 0.01
_REMEDIES = {
    "index_se": "is too large for an SD on the log scale. If it is in the index's own units, "
    "divide it by the index value; if it is a percentage, by 100. Give the result as "
    "`data.index_cv`.",
    "index_cv": "is too large for a CV. Write 20% as 0.2, and divide a standard error by its "
    "index value.",
}
_BY_YEAR = {
    "zero_index": marked("index {name} is zero in {years}."),
    "negative_index": marked("index {name} is negative in {years}."),
    "index_outside_catch": marked(
        "index {name} lies outside the catch years ({first}-{last}) in {years}."
    ),
    "unused_error": marked("index {name} has an error but no value in {years}."),
    "zero_error": marked("index {name} has an error of zero in {years}."),
    "unused_precision": marked("index {name} has a precision but no value in {years}."),
    "error_replaces_precision": marked(
        "index {name} has an error too, which is used instead, in {years}."
    ),
    "missing_error": marked(
        "index {name} has no error, so it is not weighted by this table, in {years}."
    ),
    "missing_precision": marked(
        "index {name} has no precision, so it is not weighted by this table, in {years}."
    ),
}


def fitted_rows(stock: Stock) -> pd.DataFrame:
    """The index values that a model may fit: not excluded, and above zero."""
    rows = stock.observations()
    return rows[rows["value"] > 0]


def fitted_ages(stock: Stock) -> dict[str, list[int]]:
    """The ages of those values for each index, within its `ages`; none unless it is by age."""
    found: dict[str, list[int]] = {name: [] for name in stock.index_names}
    for name, ages in fitted_rows(stock).groupby("index")["age"] if found else ():
        span = stock.index(str(name)).ages
        found[str(name)] = sorted({int(a) for a in ages.dropna() if span is None or a in span})
    return found


def check_index_errors(stock: Stock) -> list[Message]:
    """Raise InputError for errors that cannot be those of the indices, and return notes."""
    kind = stock.index_error_kind
    if kind is None:
        return []
    if all(name in stock.tables for name in INDEX_ERRORS):
        raise stock.config_error("data.index_cv", "`data.index_se` is given too; keep one of them")
    if "indices" not in stock.tables:
        raise stock.config_error(f"data.{kind}", "these are the errors of `data.indices`; give it")
    errors = stock.tables[kind]
    check_names(stock, kind)
    refuse_first(stock, kind, errors[errors["value"] < 0], "is negative. Correct it.")
    if not stock.config.spec.state_space:
        stock.index_errors(fitted_rows(stock))  # refuses a value that lacks its error
    used = values_used(stock, kind)
    refuse_first(stock, kind, used[used["value"] > LARGEST_ERROR], _REMEDIES[kind])
    return [located(stock.source_of(kind), said) for said in _error_notes(stock, errors, used)]


def check_names(stock: Stock, kind: str) -> None:
    names = stock.index_names
    for name in stock.tables[kind]["index"].unique():
        if name not in names:
            raise stock.table_error(
                kind,
                f"series {name}",
                f"there is no index of this name; the indices are {listing(names, most=20)}."
                f"{did_you_mean(name, names)} Rename it, or name each index's errors with "
                "`columns: {INDEX: HEADING}` beside `file` in the config.",
            )


def refuse_first(stock: Stock, kind: str, faulty: pd.DataFrame, message: str) -> None:
    if len(faulty):
        row = faulty.iloc[0]
        raise stock.row_error(kind, row, f"`{row['value']:g}` {message}")


def values_used(stock: Stock, kind: str) -> pd.DataFrame:
    """The table's errors or precisions at the fitted rows. They must not copy the index."""
    fitted = fitted_rows(stock)
    values = matched(fitted, stock.tables[kind])
    used = fitted.assign(value=values, observed=fitted["value"]).dropna(subset="value")
    for name, rows in used.groupby("index", sort=False):
        if len(rows) > 1 and rows["value"].equals(rows["observed"]):
            raise stock.table_error(
                kind,
                f"index {name}",
                "these are the index's own values, not their errors. Pick the errors with "
                f"`columns: {{{name}: HEADING}}` beside `file` in the config.",
            )
    return used


def _error_notes(stock: Stock, errors: pd.DataFrame, used: pd.DataFrame) -> Iterator[Message]:
    if without := [name for name in stock.index_names if name not in set(errors["index"])]:
        names = listed(without)
        if stock.config.spec.state_space:
            yield note("no_errors", "no errors are given for index {names}.", names=names)
        else:
            yield note(
                "no_errors", "no errors are given for index {names}; they count as 0.", names=names
            )
    yield from yearly_notes("missing_error", rows_left_out(stock, errors))
    yield from yearly_notes("unused_error", rows_without_index(stock, errors))
    yield from yearly_notes("zero_error", used[used["value"] == 0])
    for name, largest in used.groupby("index", sort=False)["value"].max().items():
        if 0 < largest < _TINY_ERROR:
            yield note(
                "tiny_errors",
                "every error of index {name} is below {limit:g}. If they are in the index's own "
                "units, divide them by its values.",
                name=name,
                limit=_TINY_ERROR,
            )


def rows_left_out(stock: Stock, table: pd.DataFrame) -> pd.DataFrame:
    """The fitted rows that a table leaves out, though it has others of their index."""
    rows = fitted_rows(stock)
    return rows[np.isnan(matched(rows, table)) & rows["index"].isin(table["index"]).to_numpy()]


def rows_without_index(stock: Stock, table: pd.DataFrame) -> pd.DataFrame:
    return table[np.isnan(matched(table, stock.tables["indices"]))]


def yearly_notes(topic: str, rows: pd.DataFrame, **fields: object) -> Iterator[Message]:
    """A note for each index among the rows, which lists its years."""
    for name, own in rows.groupby("index", sort=False):
        years = listed(own["year"].unique())
        yield phrase(_BY_YEAR[topic], name=name, years=years, **fields).as_("note", topic)


def check_covariates(stock: Stock) -> list[Message]:
    """Raise InputError for a covariate whose effect cannot be fitted, and note the unused."""
    if not {"indices", "covariates"} & set(stock.tables):
        return []  # both are yet to be simulated
    used = set()
    for name, index in stock.config.indices.items():
        for covariate in index.covariates:
            series = stock.covariate(covariate, key=f"indices.{name}.covariates")
            used.add(series.name)
            if "indices" in stock.tables:
                _check_covariate(stock, name, series)
    unused = [name for name in stock.tables.get("covariates", ()) if name not in used]
    said = note(
        "unused_covariates",
        "no index lists {names} under its `covariates`, so it is not used.",
        names=listed(unused),
    )
    return [located(stock.source_of("covariates"), said)] if unused else []


def covariate_varies(stock: Stock, index: str, series: pd.Series) -> bool:
    """Whether a covariate differs between an index's years by more than rounding."""
    values = series.reindex(_years_of(stock, index)).dropna()
    return bool(values.max() - values.min() > 1e-9 * values.abs().max())


def _years_of(stock: Stock, index: str) -> list[int]:
    rows = fitted_rows(stock)
    return rows.loc[rows["index"] == index, "year"].unique().tolist()


def _check_covariate(stock: Stock, index: str, series: pd.Series) -> None:
    years, place = _years_of(stock, index), f"covariate {series.name}"
    if absent := [year for year in years if year not in series.index]:
        raise stock.table_error(
            "covariates",
            f"{place}, year {listing(absent)}",
            f"there is no value, but index {index} has one. Fill it in, or list the year under "
            f"`indices.{index}.exclude_years`.",
        )
    if years and not covariate_varies(stock, index, series):
        raise stock.table_error(
            "covariates",
            place,
            f"it is the same in every year of index {index}, so its effect cannot be told from "
            f"the catchability. Remove it from `indices.{index}.covariates`.",
        )
    rows = stock.observations()
    twin = rows[rows["index"] == series.name]
    if len(twin) and np.array_equal(twin["value"], series.reindex(twin["year"])):
        raise stock.table_error(
            "indices",
            f"index {series.name}",
            "this is a covariate, and would be fitted as an index too. Pick the covariates with "
            f"`columns: {{{series.name}: HEADING}}` beside `file` under `data.covariates`.",
        )
