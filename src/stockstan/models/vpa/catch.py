"""The catch at age as a VPA needs it, checked. Cells past a year's plus group stay empty."""

import numpy as np
import pandas as pd

from stockstan.arrays import Bools
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, note
from stockstan.models.vpa.cohorts import widths_of


def catch_at_age(stock: Stock, notes: list[Message]) -> pd.DataFrame:
    if "catch_at_age" not in stock.tables:
        raise stock.config_error("data.catch_at_age", "a VPA needs the catch in numbers at age")
    catch = stock.tables["catch_at_age"]
    reported = catch.notna().any(axis=1)
    catch = catch[reported[::-1].cummax()[::-1]]
    if len(catch) and not catch.iloc[-1].fillna(0).any():
        notes.append(
            note(
                "last_year",
                "{year} has a catch of 0 at every age: it is read as no data.",
                year=catch.index[-1],
            )
        )
        catch = catch.iloc[:-1]
    if len(catch) < 2 or catch.shape[1] < 2:
        raise stock.table_error("catch_at_age", "size", "a VPA needs two years and two ages")
    for kind, labels in (("year", catch.index), ("age", catch.columns)):
        if absent := sorted(set(range(labels[0], labels[-1])) - set(labels)):
            raise stock.table_error("catch_at_age", f"{kind} {absent[0]}", "is missing")
    for cause, cells in _faults(catch.to_numpy(float), stock.config.vpa.plus_group).items():
        for row, column in np.argwhere(cells):
            place = f"year {catch.index[row]}, age {catch.columns[column]}"
            raise stock.table_error("catch_at_age", place, cause)
    for age in catch.columns[catch.notna().any() & ~(catch > 0).any()]:
        cause = "is never caught, so a VPA cannot count it; drop the age or pool it"
        raise stock.table_error("catch_at_age", f"age {age}", cause)
    if not catch.iloc[-1].any():
        cause = "has no catch, and only one last year can be without; end the table earlier"
        raise stock.table_error("catch_at_age", f"year {catch.index[-1]}", cause)
    return catch


def _faults(catch: np.ndarray, plus_group: str) -> dict[str, Bools]:
    """Each cause with its cells, in the order in which they are reported."""
    widths, age = widths_of(catch)[:, None], np.arange(catch.shape[1])
    older = (age >= widths) & (widths >= 2)
    faults = {
        "is empty, and a VPA needs every catch; write 0 if there was none": (
            np.isnan(catch) & ~older
        ),
        "is negative, and a VPA needs every catch": catch < 0,
    }
    if plus_group == "changing":
        cause = "is 0, where the plus group changes and its ages are split by their catches"
        return faults | {f"{cause}; pool that age": (catch == 0) & _regrouped(widths[:, 0], age)}
    faults[
        "is empty from this age up. If the age before holds all the older fish, so that there is "
        "a plus group that changes over time, set `vpa.plus_group: changing`"
    ] = older
    if plus_group == "none":
        cause = "is 0, and with `plus_group: none` the two oldest ages need a catch in every year"
        faults[cause] = (catch == 0) & (age >= len(age) - 2)
    return faults


def _regrouped(widths: np.ndarray, age: np.ndarray) -> Bools:
    """The oldest ages of the years on either side of a change of plus group."""
    cells = np.zeros((len(widths), len(age)), bool)
    for year in np.flatnonzero(np.diff(widths)):
        cells[year : year + 2] |= age >= widths[year : year + 2].min() - 2
    return cells
