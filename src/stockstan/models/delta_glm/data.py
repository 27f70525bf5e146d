"""From a Stock to the logbook records and the full model of the delta-GLM."""

from dataclasses import dataclass
from math import prod

import pandas as pd

from stockstan.inputs import cells
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import listing
from stockstan.messages import Message, note
from stockstan.models.data_limited import required_table
from stockstan.models.delta_glm import formula
from stockstan.models.delta_glm.records import RECORDS_A_COEFFICIENT, Records

TABLE = "logbook"
MAX_COEFFICIENTS = 4000
_RESPONSE = ("catch", "cpue")
_NOT_INDEX_NAMES = ("", "year", "month", "date", "age", "index")
_FORMULA = "delta_glm.formula"


@dataclass(frozen=True)
class Prepared:
    records: Records
    full: formula.Terms
    blank_years: list[int]  # fished, but with no catch at all
    notes: list[Message]


def check(stock: Stock) -> list[Message]:
    return prepare(stock).notes


def prepare(stock: Stock) -> Prepared:
    logbook = required_table(stock, TABLE, "a row a record, with year, catch and effort or cpue")
    logbook = logbook.rename(columns=formula.folded)
    if len(twice := logbook.columns[logbook.columns.duplicated()]):
        raise stock.table_error(TABLE, twice[0], "two columns have this name; rename one")
    if cells.heading(stock.config.delta_glm.index_name) in _NOT_INDEX_NAMES:
        raise stock.config_error("delta_glm.index_name", "a table of indices cannot use this name")
    full, notes = _full_model(stock, logbook)
    covariates = _covariates(stock, logbook, full)
    logbook, left_out = _usable(stock, logbook, formula.columns(full))
    caught = (logbook["cpue"] > 0).groupby(logbook["year"]).sum()
    if (caught > 0).sum() < 2 or caught[caught > 0].mean() < RECORDS_A_COEFFICIENT:
        raise stock.table_error(
            TABLE, "catch", "an index needs several catches in two or more years"
        )
    blank_years = caught.index[caught == 0].tolist()
    logbook = logbook[~logbook["year"].isin(blank_years)]
    for name in covariates:
        if logbook[name].nunique() == 1:
            raise stock.table_error(TABLE, name, "a covariate that never changes explains nothing")
    records = Records.code(logbook, full, covariates)
    _check_size(stock, records, full)
    return Prepared(records, full, blank_years, notes + left_out)


def _full_model(stock: Stock, logbook: pd.DataFrame) -> tuple[formula.Terms, list[Message]]:
    offered = [name for name in logbook if name not in _RESPONSE]
    choices = f"the logbook has {listing(offered, 30)}"
    text = stock.config.delta_glm.formula
    if text is None:
        raise stock.config_error(_FORMULA, f"give one, such as `year * month + vessel`; {choices}")
    try:
        written = formula.parse(text)
        full = formula.with_margins(written)
        formula.candidates(full)
    except ValueError as error:
        raise stock.config_error(_FORMULA, str(error)) from None
    for name in formula.columns(full):
        if name not in offered:
            raise stock.config_error(_FORMULA, f"{name!r} is not a column it can use; {choices}")
    added = formula.spell(term for term in full if term not in written)
    found = note("added_terms", "Added to the formula, which needs them: {terms}.", terms=added)
    return full, [found] if added else []


def _covariates(stock: Stock, logbook: pd.DataFrame, full: formula.Terms) -> set[str]:
    key, used = "delta_glm.covariates", formula.columns(full)[1:]
    covariates = {formula.folded(name) for name in stock.config.delta_glm.covariates}
    if unknown := sorted(covariates.difference(used)):
        raise stock.config_error(key, f"{unknown[0]!r} is not among the formula's {listing(used)}")
    for name in used:
        column = logbook[name].dropna()
        numeric = pd.api.types.is_numeric_dtype(column)
        if name in covariates and not numeric:
            text = column[pd.to_numeric(column, errors="coerce").isna()]
            raise stock.table_error(
                TABLE, name, f"a covariate holds text: {listing(text.unique(), 3)}"
            )
        if name not in covariates and numeric and (column % 1).any() and column.nunique() > 100:
            raise stock.config_error(
                key, f"{name} looks like a measurement: list it here, or group it into classes"
            )
    return covariates


def _usable(
    stock: Stock, logbook: pd.DataFrame, used: list[str]
) -> tuple[pd.DataFrame, list[Message]]:
    """The records with a CPUE and every predictor, and a note for each kind left out."""
    response = "cpue" if "cpue" in logbook else "catch"
    # An empty catch may mean no fish or no record, and either guess would bias the index.
    if len(empty := logbook["year"][logbook[response].isna()]):
        raise stock.table_error(
            TABLE,
            response,
            f"empty in {len(empty):,} records, the first in {empty.iloc[0]}. Write 0 where nothing "
            "was caught, and delete the records that are unknown",
        )
    notes, flaws = [], {name: logbook[name].isna() for name in used}
    if response == "cpue":
        if "catch" in logbook:
            notes.append(note("unused_column", "The cpue column is used, not the catch."))
    elif "effort" in logbook:
        flaws["effort"] = ~(logbook["effort"] > 0)
        logbook = logbook.assign(cpue=logbook["catch"] / logbook["effort"])
    else:
        notes.append(
            note(
                "no_effort", "The logbook has no effort column, so each record counts as one unit."
            )
        )
        logbook = logbook.assign(cpue=logbook["catch"])
    notes += [
        note(
            "incomplete_records",
            "{count:,} of {total:,} records have no {column}, and are left out.",
            count=rows.sum(),
            total=len(logbook),
            column=column,
        )
        for column, rows in flaws.items()
        if rows.any()
    ]
    return logbook[~pd.DataFrame(flaws).any(axis=1)], notes


def _check_size(stock: Stock, records: Records, full: formula.Terms) -> None:
    sizes = {term: prod(records.levels.get(name, 1) for name in term) for term in full}
    if sum(sizes.values()) > MAX_COEFFICIENTS:
        largest = max(sizes, key=sizes.__getitem__)
        raise stock.config_error(
            _FORMULA,
            f"it has over {MAX_COEFFICIENTS:,} coefficients, {sizes[largest]:,} of them for "
            f"{formula.spell([largest])}; leave that term out, or pool its levels",
        )
