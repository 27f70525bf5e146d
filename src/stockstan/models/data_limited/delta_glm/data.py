"""The formula of the delta-GLM, and the logbook records that it is fitted to.

A formula comes from a user's config. The formula libraries evaluate their terms as Python, so
`parse` is used instead: it knows column names, `+`, `:`, `*` and brackets, and nothing else.
"""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from math import prod
from typing import Self

import numpy as np
import pandas as pd

from stockstan.core.arrays import Floats
from stockstan.core.messages import Message, note
from stockstan.inputs import cells
from stockstan.inputs.stock import Stock
from stockstan.inputs.text import acceptable, listing, located
from stockstan.models.data_limited import required_table
from stockstan.models.data_limited.delta_glm.logbook_checks import record_warnings, unused_numbers

Term = frozenset[str]  # the columns that interact
Terms = tuple[Term, ...]

YEAR: Term = frozenset({"year"})
MAX_TERMS = 30
MAX_CANDIDATES = 500
_MAX_BRACKETS = 20
_RENAMED_ON_READING = ("year", "month", "date", "effort", "catch")
_OPERATORS = "+*:"  # from the loosest binding to the tightest
_SYNTAX = "write only column names joined by +, : or *, as in `year * month + vessel`"


def parse(formula: str) -> Terms:
    """The terms that a formula spells out, main effects first. Raises ValueError."""
    tokens = re.findall(r"\w[\w.]*|\S", cells.fold(formula))
    if "~" in tokens:
        raise ValueError(f"leave out the response and the ~; {_SYNTAX}")
    if tokens.count("(") > _MAX_BRACKETS:
        raise ValueError(f"more than {_MAX_BRACKETS} pairs of brackets")
    tokens.reverse()
    terms = _expression(tokens, 0)
    if tokens:
        raise ValueError(f"unexpected {tokens[-1]!r}; {_SYNTAX}")
    return _ordered(terms)


def folded(name: str) -> str:
    """A column's name in a formula: `Gear type` is `gear_type`, and `月` is `month`."""
    if cells.heading(name) in _RENAMED_ON_READING:
        return cells.heading(name)
    return re.sub(r"\W+", "_", cells.split_unit(name)[0])


def with_margins(terms: Terms) -> Terms:
    """The terms with year, and with every lower term that an interaction contains."""
    complete, pending = {YEAR}, list(terms)
    while pending:
        term = pending.pop()
        if term and term not in complete:
            complete.add(term)
            _check_term_count(complete)
            pending.extend(term - {name} for name in term)
    return _ordered(complete)


def candidates(full: Terms) -> list[Terms]:
    """Every subset of the full model that keeps year and respects marginality, smallest first."""
    models: list[Terms] = [(YEAR,)]
    for term in full[1:]:
        margins = {frozenset(names) for names in combinations(term, len(term) - 1) if names}
        models += [(*model, term) for model in models if margins.issubset(model)]
        if len(models) > MAX_CANDIDATES:
            raise ValueError(f"it has more than {MAX_CANDIDATES} sub-models; leave out some terms")
    return sorted(models, key=len)


def columns(terms: Iterable[Term]) -> list[str]:
    """The columns that some terms use, year first."""
    return sorted(set().union(*terms), key=lambda name: (name != "year", name))


def spell(terms: Iterable[Term]) -> str:
    return " + ".join(":".join(columns([term])) for term in terms)


def _expression(tokens: list[str], level: int) -> set[Term]:
    if level == len(_OPERATORS):
        return _operand(tokens)
    operator = _OPERATORS[level]
    terms = _expression(tokens, level + 1)
    while tokens and tokens[-1] == operator:
        tokens.pop()
        right = _expression(tokens, level + 1)
        crossed = {a | b for a in terms for b in right}
        terms = {"+": terms | right, ":": crossed, "*": terms | right | crossed}[operator]
        _check_term_count(terms)
    return terms


def _operand(tokens: list[str]) -> set[Term]:
    if not tokens:
        raise ValueError(f"it ends where a column name should come; {_SYNTAX}")
    token = tokens.pop()
    if token == "(":
        terms = _expression(tokens, 0)
        if not tokens or tokens.pop() != ")":
            raise ValueError(f"a bracket is not closed; {_SYNTAX}")
        return terms
    if not re.match(r"\w", token):
        raise ValueError(f"unexpected {token!r}; {_SYNTAX}")
    return {frozenset({folded(token)})}


def _check_term_count(terms: set[Term]) -> None:
    if len(terms) > MAX_TERMS:
        raise ValueError(f"it has more than {MAX_TERMS} terms; leave out some interactions")


def _ordered(terms: set[Term]) -> Terms:
    return tuple(sorted(terms, key=lambda term: (len(term), "year" not in term, sorted(term))))


RECORDS_A_COEFFICIENT = 2  # the least that a model may have


@dataclass(frozen=True)
class Records:
    """`predictors` has a code from 0 for each factor, and each covariate in standard units."""

    cpue: Floats
    predictors: pd.DataFrame
    labels: Mapping[str, pd.Index]  # each factor's levels, by code

    @classmethod
    def code(cls, logbook: pd.DataFrame, terms: Terms, covariates: Collection[str]) -> Self:
        """From a table with `cpue` and the terms' columns, none of them empty."""
        predictors, labels = {}, {}
        for name in columns(terms):
            column = logbook[name]
            if name in covariates:
                values = column.to_numpy(dtype=float)
                predictors[name] = (values - values.mean()) / values.std()
            else:
                predictors[name], labels[name] = pd.factorize(column, sort=True)
        return cls(logbook["cpue"].to_numpy(dtype=float), pd.DataFrame(predictors), labels)

    @property
    def levels(self) -> dict[str, int]:
        return {name: len(labels) for name, labels in self.labels.items()}

    def yearly_mean(self, values: Floats) -> Floats:
        year = self.predictors["year"].to_numpy()
        return np.bincount(year, values) / np.bincount(year)


TABLE = "logbook"
MAX_COEFFICIENTS = 4000
_RESPONSE = ("catch", "cpue")
_NOT_INDEX_NAMES = ("", "year", "month", "date", "age", "index")
_FORMULA = "delta_glm.formula"


@dataclass(frozen=True)
class Prepared:
    records: Records
    full: Terms
    blank_years: list[int]  # fished, but with no catch at all
    notes: list[Message]


def check(stock: Stock) -> list[Message]:
    return prepare(stock).notes


def prepare(stock: Stock) -> Prepared:
    logbook = required_table(stock, TABLE, "a row a record, with year, catch and effort or cpue")
    logbook = logbook.rename(columns=folded)
    if len(twice := logbook.columns[logbook.columns.duplicated()]):
        raise stock.table_error(TABLE, twice[0], "two columns have this name; rename one")
    if cells.heading(stock.config.delta_glm.index_name) in _NOT_INDEX_NAMES:
        raise stock.config_error("delta_glm.index_name", "a table of indices cannot use this name")
    full, notes = _full_model(stock, logbook)
    covariates = _covariates(stock, logbook, full)
    unused = list(unused_numbers(logbook, columns(full)))
    logbook, left_out = _usable(stock, logbook, columns(full))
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
    source, accept = stock.source_of(TABLE), getattr(stock.config.files.get(TABLE), "accept", ())
    notes += [acceptable(source, said, "skipped", accept) for said in unused]
    notes += [located(source, said) for said in record_warnings(logbook, columns(full), covariates)]
    return Prepared(records, full, blank_years, notes + left_out)


def without_unused_columns(stock: Stock, full: Terms) -> Stock:
    """For the results, which may be sent on: a logbook often has names and addresses too."""
    logbook, used = stock.tables[TABLE], {*columns(full), *_RESPONSE, "effort"}
    kept = logbook[[name for name in logbook if folded(name) in used]]
    return replace(stock, tables={**stock.tables, TABLE: kept})


def _full_model(stock: Stock, logbook: pd.DataFrame) -> tuple[Terms, list[Message]]:
    offered = [name for name in logbook if name not in _RESPONSE]
    choices = f"the logbook has {listing(offered, 30)}"
    text = stock.config.delta_glm.formula
    if text is None:
        raise stock.config_error(_FORMULA, f"give one, such as `year * month + vessel`; {choices}")
    try:
        written = parse(text)
        full = with_margins(written)
        candidates(full)
    except ValueError as error:
        raise stock.config_error(_FORMULA, str(error)) from None
    for name in columns(full):
        if name not in offered:
            raise stock.config_error(_FORMULA, f"{name!r} is not a column it can use; {choices}")
    added = spell(term for term in full if term not in written)
    found = note("added_terms", "Added to the formula, which needs them: {terms}.", terms=added)
    return full, [found] if added else []


def _covariates(stock: Stock, logbook: pd.DataFrame, full: Terms) -> set[str]:
    key, used = "delta_glm.covariates", columns(full)[1:]
    covariates = {folded(name) for name in stock.config.delta_glm.covariates}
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


def _check_size(stock: Stock, records: Records, full: Terms) -> None:
    sizes = {term: prod(records.levels.get(name, 1) for name in term) for term in full}
    if sum(sizes.values()) > MAX_COEFFICIENTS:
        largest = max(sizes, key=sizes.__getitem__)
        raise stock.config_error(
            _FORMULA,
            f"it has over {MAX_COEFFICIENTS:,} coefficients, {sizes[largest]:,} of them for "
            f"{spell([largest])}; leave that term out, or pool its levels",
        )
