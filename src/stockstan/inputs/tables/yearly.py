"""Tables with one value a year: covariates of catchability, and the catch's mean weight."""

import re

import numpy as np
import pandas as pd

from stockstan.inputs import cells
from stockstan.inputs.sheet.table import Sheet
from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.inputs.tables import labels
from stockstan.inputs.text import clean_name

# Climate series mark a missing value with -99.99, -999 or the like.
_NINES = re.compile(r"-?9{2,}(\.9+)?|-9\.9+")
_FAR_OUT = 2  # times the size of every other value

# A catch and a total are weights too, so a heading must say that it is of one fish.
_OF_ONE_FISH = re.compile(
    r"(?<![a-z])(mean|average|avg|body|individual).*(weight|wt|mass)|体重|(平均|個体|1尾).*重"
)


def read_covariates(sheet: Sheet) -> pd.DataFrame:
    periods = set(labels.periods(sheet))
    if len(periods) > len({year for year, _ in periods}):
        raise sheet.error(
            "the table is by month, but a covariate has one value a year. Give the mean of the "
            "months that matter to the index."
        )
    years = labels.years(sheet)
    others = sheet.others(*labels.time_columns(sheet))
    comments = [column for column in others if sheet.holds_text(column)]
    sheet.ignore(comments)
    columns = _covariate_columns(sheet, [column for column in others if column not in comments])
    if not columns:
        raise sheet.error("the table has no covariate. Give a column of numbers for each.")
    values = {name: _covariate_values(sheet, column) for name, column in columns.items()}
    return pd.DataFrame(values, index=pd.Index(years, name="year")).sort_index()


def read_mean_weight(sheet: Sheet) -> pd.DataFrame:
    if any(month for _, month in labels.periods(sheet)) or sheet.find("age") is not None:
        raise sheet.error(
            "the mean weight has one value a year, for all months and ages together. Give each "
            "year's catch in weight divided by its catch in numbers."
        )
    years, column = labels.years(sheet), _weight_column(sheet)
    weights = sheet.numbers(column)
    if 0 in weights:
        message = "cannot be the weight of a fish. Leave a missing value empty."
        raise sheet.cell_error(weights.index(0), column, message)
    table = pd.DataFrame({MEAN_WEIGHT: weights}, index=pd.Index(years, name="year")).dropna()
    if table.empty:
        raise sheet.error("every mean weight is empty.")
    return table.sort_index()


def _covariate_columns(sheet: Sheet, columns: list[int]) -> dict[str, int]:
    found: dict[str, int] = {}
    for column in columns:
        name = clean_name(sheet.header[column])
        if name in ("", "index"):  # in a table, `index` is the column of the indices' names
            raise sheet.error("this covariate needs a name of its own. Give it one.", column=column)
        if cells.fold(name) in map(cells.fold, found):
            raise sheet.error(f"covariate `{name}` appears twice. Rename one.", column=column)
        found[name] = column
    return found


def _covariate_values(sheet: Sheet, column: int) -> list[float]:
    """Any number is possible here, so a code for a missing value would pass for a real one."""
    values = sheet.numbers(column, low=-np.inf)
    nines = np.array([_NINES.fullmatch(f"{value:.15g}") is not None for value in values])
    sizes = np.nan_to_num(np.abs(values))
    if (codes := nines & (sizes > _FAR_OUT * sizes[~nines].max(initial=0))).any():
        message = "looks like a code for a missing value. Leave the cell empty."
        raise sheet.cell_error(int(codes.argmax()), column, message)
    return values


def _weight_column(sheet: Sheet) -> int:
    others = sheet.others(*labels.time_columns(sheet))
    column = sheet.find("weight")
    if column is None:
        named = [c for c in others if _OF_ONE_FISH.search(cells.fold(sheet.header[c]))]
        column = named[0] if len(named) == 1 else sheet.require(MEAN_WEIGHT)
        sheet.note_heading(column, MEAN_WEIGHT)
    sheet.ignore(c for c in others if c != column)
    return column
