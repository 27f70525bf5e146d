"""Cut a stock's tables as its config asks, with the edits of the config that must go with that."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from stockstan.core.messages import Message
from stockstan.inputs.config.data_keys import Subset
from stockstan.inputs.config.draft import Draft
from stockstan.inputs.stock import Stock
from stockstan.inputs.subset import ages, years
from stockstan.inputs.subset.edit import Edit


class _CutTables(dict[str, pd.DataFrame]):
    """They remember the whole, so that an override can cut it otherwise.

    Whatever changes or saves a stock's tables makes a plain dict, and so forgets it.
    """

    whole: Mapping[str, pd.DataFrame]
    sections: dict[str, Any]  # those of the config that were edited, as they were
    said: list[Message]


def applied(stock: Stock) -> Stock:
    """The stock as if its user had made these edits by hand. All that is said joins its `notes`."""
    if stock.config.subset == Subset():
        return stock
    edit, before = Edit.of(stock), _values(stock)
    years.keep_years(edit)
    ages.pool_ages(edit)
    tables = _CutTables(edit.tables)
    tables.whole, tables.said = stock.tables, edit.said
    tables.sections = {key: x for key, x in before.items() if x != edit.values.get(key)}
    config = Draft(edit.values, stock.source).validate()
    return replace(stock, config=config, tables=tables, notes=(*stock.notes, *edit.said))


def undone(stock: Stock) -> Stock | None:
    """The stock before `applied`; None if its tables were cut, and have since changed."""
    if not isinstance(stock.tables, _CutTables):
        return stock if stock.config.subset == Subset() else None
    config = Draft(_values(stock) | stock.tables.sections, stock.source).validate()
    return replace(stock, config=config, tables=stock.tables.whole)


def said_of(stock: Stock) -> list[Message]:
    """The notes and warnings that `applied` added."""
    return stock.tables.said if isinstance(stock.tables, _CutTables) else []


def edited_sections(*stocks: Stock) -> list[str]:
    """The sections of the config that `applied` changed in any of them."""
    cut = [stock.tables for stock in stocks if isinstance(stock.tables, _CutTables)]
    return sorted({section for tables in cut for section in tables.sections})


def _values(stock: Stock) -> dict[str, Any]:
    return Draft.from_config(stock.config, stock.source).values
