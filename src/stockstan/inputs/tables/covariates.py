"""Yearly series, such as sea temperature, that may change an index's catchability."""

import re

import numpy as np
import pandas as pd

from stockstan.inputs import cells
from stockstan.inputs.sheet import Sheet
from stockstan.inputs.tables import labels
from stockstan.inputs.tables.kind import TableKind
from stockstan.inputs.text import clean_name

# Climate series mark a missing value with -99.99, -999 or the like.
_NINES = re.compile(r"-?9{2,}(\.9+)?|-9\.9+")
_FAR_OUT = 2  # times the size of every other value


def read_covariates(sheet: Sheet) -> pd.DataFrame:
    years = _years(sheet)
    others = sheet.others(*labels.time_columns(sheet))
    comments = [column for column in others if sheet.holds_text(column)]
    sheet.ignore(comments)
    columns = _named(sheet, [column for column in others if column not in comments])
    if not columns:
        raise sheet.error("the table has no covariate. Give a column of numbers for each.")
    values = {name: _values(sheet, column) for name, column in columns.items()}
    return pd.DataFrame(values, index=pd.Index(years, name="year")).sort_index()


def _years(sheet: Sheet) -> list[int]:
    periods = set(labels.periods(sheet))
    if len(periods) > len({year for year, _ in periods}):
        raise sheet.error(
            "the table is by month, but a covariate has one value a year. Give the mean of the "
            "months that matter to the index."
        )
    return labels.years(sheet)


def _named(sheet: Sheet, columns: list[int]) -> dict[str, int]:
    found: dict[str, int] = {}
    for column in columns:
        name = clean_name(sheet.header[column])
        if name in ("", "index"):  # in a table, `index` is the column of the indices' names
            raise sheet.error("this covariate needs a name of its own. Give it one.", column=column)
        if cells.fold(name) in map(cells.fold, found):
            raise sheet.error(f"covariate `{name}` appears twice. Rename one.", column=column)
        found[name] = column
    return found


def _values(sheet: Sheet, column: int) -> list[float]:
    """Any number is possible here, so a code for a missing value would pass for a real one."""
    values = sheet.numbers(column, low=-np.inf)
    nines = np.array([_NINES.fullmatch(f"{value:.15g}") is not None for value in values])
    sizes = np.nan_to_num(np.abs(values))
    if (codes := nines & (sizes > _FAR_OUT * sizes[~nines].max(initial=0))).any():
        message = "looks like a code for a missing value. Leave the cell empty."
        raise sheet.cell_error(int(codes.argmax()), column, message)
    return values


COVARIATES = TableKind(("year", "month", "date"), read_covariates)
