"""The mean weight of one fish in the catch, by year."""

import re

import pandas as pd

from stockstan.inputs import cells
from stockstan.inputs.sheet import Sheet
from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.inputs.tables import labels
from stockstan.inputs.tables.kind import TableKind

# A catch and a total are weights too, so a heading must say that it is of one fish.
_OF_ONE_FISH = re.compile(
    r"(?<![a-z])(mean|average|avg|body|individual).*(weight|wt|mass)|体重|(平均|個体|1尾).*重"
)


def read_mean_weight(sheet: Sheet) -> pd.DataFrame:
    years, column = _years(sheet), _column(sheet)
    weights = sheet.numbers(column)
    if 0 in weights:
        message = "cannot be the weight of a fish. Leave a missing value empty."
        raise sheet.cell_error(weights.index(0), column, message)
    table = pd.DataFrame({MEAN_WEIGHT: weights}, index=pd.Index(years, name="year")).dropna()
    if table.empty:
        raise sheet.error("every mean weight is empty.")
    return table.sort_index()


def _years(sheet: Sheet) -> list[int]:
    if any(month for _, month in labels.periods(sheet)) or sheet.find("age") is not None:
        raise sheet.error(
            "the mean weight has one value a year, for all months and ages together. Give each "
            "year's catch in weight divided by its catch in numbers."
        )
    return labels.years(sheet)


def _column(sheet: Sheet) -> int:
    others = sheet.others(*labels.time_columns(sheet))
    column = sheet.find("weight")
    if column is None:
        named = [c for c in others if _OF_ONE_FISH.search(cells.fold(sheet.header[c]))]
        column = named[0] if len(named) == 1 else sheet.require(MEAN_WEIGHT)
        sheet.note_heading(column, MEAN_WEIGHT)
    sheet.ignore(c for c in others if c != column)
    return column


MEAN_WEIGHTS = TableKind(("year", "month", "date", "weight"), read_mean_weight)
