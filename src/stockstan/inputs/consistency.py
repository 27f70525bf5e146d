"""Checks on a stock's tables taken together: indices, their errors, covariates and catches."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from stockstan.core.language import marked
from stockstan.core.messages import Message, listed, note, phrase, warning
from stockstan.errors import InputError
from stockstan.inputs import limits
from stockstan.inputs.cells import fold, heading
from stockstan.inputs.reading import files_of
from stockstan.inputs.stock import CATCH_EXTRAS, INDEX_ERRORS, MEAN_WEIGHT, Stock, matched
from stockstan.inputs.text import acceptable, did_you_mean, listing, located

# Unit slips are factors of ten or more. Honest sums of products miss by a few tens of percent.
_SLIP = 5.0
_MISMATCH, _WRONG = 1.25, 1.5

# An SD of 3 on the log scale is a factor of 400 either way, and a CV of 3 says as little.
_LARGEST_ERROR = 3.0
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
_NOT_A_PRECISION = "is not above 0, as a precision must be. Leave it empty for no weight."
_BY_CELL = {
    "zero_catch_at_age": marked("the catch is zero in {cells}."),
    "negative_catch_at_age": marked("the catch is negative in {cells}."),
    "missing_catch_at_age": marked("the catch is missing in {cells}."),
    "unweighted_catch": marked(
        "the catch has no value here, so it is not weighted by this table, in {cells}."
    ),
    "unused_weight": marked(
        "the catch is missing or zero, so its value here is not used, in {cells}."
    ),
    "catch_error_replaces_precision": marked(
        "the catch has an error too, which is used instead, in {cells}."
    ),
}


def check_consistency(stock: Stock) -> list[Message]:
    """Raise InputError for what cannot be right, and return notes on what may not be."""
    _refuse_mean_weight_as_index(stock)
    extras = [kind for kind in CATCH_EXTRAS if kind in stock.tables]
    return [
        *_index_notes(stock),
        *_index_error_notes(stock),
        *_precision_notes(stock),
        *(said for kind in extras for said in _catch_notes(stock, kind)),
        *_covariate_notes(stock),
        *_catch_at_age_notes(stock),
        *_sum_of_products_notes(stock),
    ]


def odd_value(stock: Stock, kind: str, said: Message, key: str = "outlier") -> Message:
    """A warning about a table's numbers, which its file may `accept` by that `key`."""
    files = files_of(stock.config.files, kind) or files_of(stock.config.files, "lowestoft")
    accept = [own for file in files for own in file.accept]
    return acceptable(stock.source_of(kind), said, key, accept)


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


def covariate_varies(stock: Stock, index: str, series: pd.Series) -> bool:
    """Whether a covariate differs between an index's years by more than rounding."""
    values = series.reindex(_years_of(stock, index)).dropna()
    return bool(values.max() - values.min() > 1e-9 * values.abs().max())


def _refuse_mean_weight_as_index(stock: Stock) -> None:
    """One file may hold both tables. The hindcast also tells the two apart by this name."""
    if MEAN_WEIGHT not in stock.tables:
        return
    for name in stock.index_names:
        if heading(name) == heading(MEAN_WEIGHT) and fold(name) != "weight":
            raise stock.table_error(
                "indices",
                f"index {name}",
                "this is the mean weight, and would be fitted as an index too. Pick it with "
                f"`columns: {{mean_weight: {name}}}` beside `file` under `data.mean_weight`, or "
                "rename the index.",
            )


def _index_notes(stock: Stock) -> list[Message]:
    if "indices" not in stock.tables:
        return []
    table = stock.observations()
    count = stock.tables["indices"]["index"].nunique()
    if count > limits.INDICES:
        message = f"are over the limit of {limits.INDICES}."
        raise stock.table_error("indices", f"{count:,} indices", message)
    value, year = table["value"].to_numpy(), table["year"].to_numpy()
    # Only SAM's own files use a negative number for a missing value.
    if (value < 0).any() and not stock.config.spec.state_space:
        row = table[value < 0].iloc[0]
        message = f"`{row['value']:g}` is negative. Leave a missing value empty."
        raise stock.table_error("indices", f"index {row['index']}, year {row['year']}", message)
    _check_catchability_months(stock, table)
    notes = [*_yearly_notes("zero_index", table[value == 0])]
    notes += _yearly_notes("negative_index", table[value < 0])
    caught = [*stock.tables["catch"]["year"]] if "catch" in stock.tables else []
    caught += [*stock.tables["catch_at_age"].index] if "catch_at_age" in stock.tables else []
    if caught:
        first, last = min(caught), max(caught)
        outside = table[(year < first) | (year > last)]
        notes += _disjoint_years(stock, table, first, last)
        notes += _yearly_notes("index_outside_catch", outside, first=first, last=last)
    return [located(stock.source_of("indices"), said) for said in notes]


def _disjoint_years(stock: Stock, table: pd.DataFrame, first: int, last: int) -> Iterator[Message]:
    """An index that misses the catch years altogether is probably in another calendar."""
    for name, years in table.groupby("index", sort=False)["year"]:
        if not years.between(first, last + 1).any():
            spans = {"start": years.min(), "end": years.max(), "first": first, "last": last}
            said = warning(
                "no_catch_years",
                "index {name}: none of its years ({start}-{end}) is within the catch years "
                "({first}-{last}). Write the years of both in full, such as 2007 or H19; or leave "
                "the index out with `series`.",
                name=name,
                **spans,
            )
            if (years.max() < 100) != (last < 100):
                raise InputError(located(stock.source_of("indices"), said))
            yield said


def _check_catchability_months(stock: Stock, observations: pd.DataFrame) -> None:
    for name, months in observations.groupby("index", sort=False)["month"]:
        groups = stock.index(str(name)).catchability_months
        key = f"indices.{name}.catchability_months"
        if groups is None:
            continue
        if months.isna().any():
            raise stock.config_error(key, "this is for an index with a value a month; remove it")
        for month in () if groups == "each" else months.unique():
            if sum(month in group for group in groups) != 1:
                raise stock.config_error(key, f"month {month} must be in exactly one group")


def _catch_at_age_notes(stock: Stock) -> list[Message]:
    table = stock.tables.get("catch_at_age")
    if table is None:
        return []
    faults = {"zero_catch_at_age": table == 0, "negative_catch_at_age": table < 0}
    # In the VPA they may mark a changing plus group, which it reports itself.
    if stock.config.spec.state_space or stock.config.vpa.plus_group != "changing":
        faults["missing_catch_at_age"] = table.isna()
    return _cell_notes(stock.source_of("catch_at_age"), faults)


def _sum_of_products_notes(stock: Stock) -> list[Message]:
    """Compare catch at age x weight with the total catch, in the years that have both whole."""
    by_age = stock.tables["biology"].get("weight") if "biology" in stock.tables else None
    weights = stock.tables.get("catch_weight_at_age", stock.tables.get("weight_at_age", by_age))
    if weights is None or not {"catch", "catch_at_age"} <= set(stock.tables):
        return []
    numbers, units = stock.tables["catch_at_age"], stock.config.units
    products = (numbers.where(numbers >= 0) * weights)[numbers.columns].sum(axis=1, skipna=False)
    catch = stock.tables["catch"]
    unknown = catch.loc[catch["catch"].isna(), "year"]
    total = catch.groupby("year")["catch"].sum().drop(unknown)
    ratio = (products[products > 0] * units.biomass_factor / total[total > 0]).dropna()
    if ratio.empty:
        return []
    usual, against = float(f"{ratio.median():.3g}"), stock.source_of("catch")
    if not 1 / _SLIP < usual < _SLIP:
        raise stock.table_error(
            "catch_at_age",
            "units",
            f"catch at age x weight is {usual:g} times the total catch in {against}. Check "
            f"`units`, which gives numbers in {units.numbers}, weight in {units.weight} and catch "
            f"in {units.catch}.",
        )
    far = ratio[(ratio > _MISMATCH) | (ratio < 1 / _MISMATCH)]
    years = [phrase("{year} ({ratio:.3g} times)", year=y, ratio=r) for y, r in far.items()]
    template = marked("catch at age x weight is far from the total catch in {against} in {years}.")
    said = note("sum_of_products", template, against=against, years=listed(years))
    if ratio.between(1 / _WRONG, _WRONG).all():
        return [located(stock.source_of("catch_at_age"), said)] if years else []
    return [odd_value(stock, "catch_at_age", said.as_("warning"))]


def _index_error_notes(stock: Stock) -> list[Message]:
    """Raise InputError for errors that cannot be those of the indices, and return notes."""
    kind = stock.index_error_kind
    if kind is None:
        return []
    if all(name in stock.tables for name in INDEX_ERRORS):
        raise stock.config_error("data.index_cv", "`data.index_se` is given too; keep one of them")
    if "indices" not in stock.tables:
        raise stock.config_error(f"data.{kind}", "these are the errors of `data.indices`; give it")
    errors = stock.tables[kind]
    _check_names(stock, kind)
    _refuse_first(stock, kind, errors[errors["value"] < 0], "is negative. Correct it.")
    if not stock.config.spec.state_space:
        stock.index_errors(fitted_rows(stock))  # refuses a value that lacks its error
    used = _values_used(stock, kind)
    _refuse_first(stock, kind, used[used["value"] > _LARGEST_ERROR], _REMEDIES[kind])
    return [located(stock.source_of(kind), said) for said in _error_notes(stock, errors, used)]


def _check_names(stock: Stock, kind: str) -> None:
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


def _refuse_first(stock: Stock, kind: str, faulty: pd.DataFrame, message: str) -> None:
    if len(faulty):
        row = faulty.iloc[0]
        raise stock.row_error(kind, row, f"`{row['value']:g}` {message}")


def _values_used(stock: Stock, kind: str) -> pd.DataFrame:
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
        template = marked("no errors are given for index {names}; they count as 0.")
        if stock.config.spec.state_space:
            template = marked("no errors are given for index {names}.")
        yield note("no_errors", template, names=listed(without))
    yield from _unmatched_notes(stock, errors, "error")
    yield from _yearly_notes("zero_error", used[used["value"] == 0])
    for name, largest in used.groupby("index", sort=False)["value"].max().items():
        if 0 < largest < _TINY_ERROR:
            yield note(
                "tiny_errors",
                "every error of index {name} is below {limit:g}. If they are in the index's own "
                "units, divide them by its values.",
                name=name,
                limit=_TINY_ERROR,
            )


def _unmatched_notes(stock: Stock, table: pd.DataFrame, what: str) -> Iterator[Message]:
    """Of fitted rows that a table lacks for one of its indices, and of its rows with no value."""
    rows = fitted_rows(stock)
    lacking = np.isnan(matched(rows, table)) & rows["index"].isin(table["index"]).to_numpy()
    unused = np.isnan(matched(table, stock.tables["indices"]))
    yield from _yearly_notes(f"missing_{what}", rows[lacking])
    yield from _yearly_notes(f"unused_{what}", table[unused])


def _yearly_notes(topic: str, rows: pd.DataFrame, **fields: object) -> Iterator[Message]:
    """A note for each index among the rows, which lists its years."""
    for name, own in rows.groupby("index", sort=False):
        years = listed(own["year"].unique())
        yield phrase(_BY_YEAR[topic], name=name, years=years, **fields).as_("note", topic)


def _covariate_notes(stock: Stock) -> list[Message]:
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
    template = marked("no index lists {names} under its `covariates`, so it is not used.")
    said = note("unused_covariates", template, names=listed(unused))
    return [located(stock.source_of("covariates"), said)] if unused else []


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


def _precision_notes(stock: Stock) -> list[Message]:
    kind = "index_precision"
    if kind not in stock.tables:
        return []
    if "indices" not in stock.tables:
        raise stock.config_error(f"data.{kind}", "these are the weights of `data.indices`; give it")
    table = stock.tables[kind]
    _check_names(stock, kind)
    _refuse_first(stock, kind, table[table["value"] <= 0], _NOT_A_PRECISION)
    used = _values_used(stock, kind)
    notes = [*_unmatched_notes(stock, table, "precision")]
    replaced = used[~np.isnan(stock.index_extra("se", used))]
    notes += _yearly_notes("error_replaces_precision", replaced)
    return [located(stock.source_of(kind), said) for said in notes]


def _catch_notes(stock: Stock, kind: str) -> list[Message]:
    if "catch_at_age" not in stock.tables:
        raise stock.config_error(f"data.{kind}", "this describes `data.catch_at_age`; give it")
    table, catch = stock.tables[kind], stock.tables["catch_at_age"]
    _check_catch_values(stock, kind)
    given, caught = table.reindex_like(catch).notna(), catch > 0
    caught_here = caught.reindex(table.index, columns=table.columns, fill_value=False)
    faults = {"unweighted_catch": caught & ~given, "unused_weight": table.notna() & ~caught_here}
    if kind == "catch_precision" and "catch_se" in stock.tables:
        has_error = stock.tables["catch_se"].reindex_like(catch).notna()
        faults["catch_error_replaces_precision"] = given & has_error
    return _cell_notes(stock.source_of(kind), faults)


def _check_catch_values(stock: Stock, kind: str) -> None:
    table, ages = stock.tables[kind], stock.tables["catch_at_age"].columns
    if others := [age for age in table.columns if age not in ages]:
        message = f"the catch at age has only the ages {ages[0]} to {ages[-1]}+."
        raise stock.table_error(kind, f"age {others[0]}", message)
    faulty, message = table <= 0, _NOT_A_PRECISION
    if kind == "catch_se":
        faulty = table > _LARGEST_ERROR
        message = "is too large for an SD on the log scale. Divide an SE by its catch."
    for row, column in np.argwhere(faulty.to_numpy())[:1]:
        place = f"year {table.index[row]}, age {table.columns[column]}"
        raise stock.table_error(kind, place, f"`{table.iloc[row, column]:g}` {message}")


def _cell_notes(source: Message, faults: dict[str, pd.DataFrame]) -> list[Message]:
    """For each topic, a note of the years and ages at which its table of flags is true."""
    return [
        located(source, phrase(_BY_CELL[topic], cells=listed(_cells(found))).as_("note", topic))
        for topic, found in faults.items()
        if found.to_numpy().any()
    ]


def _cells(found: pd.DataFrame) -> list[Message]:
    return [
        phrase("{year} (every age)", year=year)
        if row.all()
        else phrase("{year} (age {ages})", year=year, ages=listed(found.columns[row]))
        for year, row in zip(found.index, found.to_numpy(bool), strict=True)
        if row.any()
    ]
