"""The Python interface: what stockstan understands of a config, without fitting."""

import math
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from stockstan import models
from stockstan.advice.simulations import check_projection
from stockstan.core.formats import number
from stockstan.core.language import in_language
from stockstan.core.messages import HasMessages, notes_and_warnings
from stockstan.inputs.load import read_stock, refuse_misplaced
from stockstan.inputs.stock import Stock
from stockstan.models.assumptions import assumptions_of


class Check(HasMessages):
    """What was understood, from `stockstan.check`. It prints as `stockstan check` does."""

    def __init__(self, stock: Stock) -> None:
        notes, warnings = notes_and_warnings([*stock.notes, *stock.warnings, *models.check(stock)])
        check_projection(stock)
        super().__init__(warnings, notes)
        self._title = f"{stock.config.name} ({stock.config.model})"
        self._assumptions = assumptions_of(stock)
        self._language = stock.config.language

    @property
    def assumptions(self) -> pd.DataFrame:
        """`section`, `item` and what was `understood`; for a prior `median`, `lower`, `upper`."""
        return self._assumptions.map(lambda cell: cell if isinstance(cell, float) else str(cell))

    @property
    def ready(self) -> bool:
        return not self._warnings

    def __repr__(self) -> str:
        return "\n".join(text for text, _ in self._lines())

    def _repr_html_(self) -> str:
        from stockstan.report.notebook import check_html  # Matplotlib is slow to import

        with in_language(self._language):
            return check_html(self._title, self._assumptions, self._notes, self._warnings)

    def _lines(self) -> Iterator[tuple[str, str]]:
        """Each with its style on a terminal."""
        yield self._title, "bold"
        for section, rows in self._assumptions.groupby("section", sort=False):
            yield f"\n{section}", "bold"
            yield "\n".join(map(_line, rows.to_dict("records"))), ""
        yield "", ""
        yield from ((f"Note: {note}", "") for note in self._notes)
        yield from ((f"Warning: {warning}", "yellow") for warning in self._warnings)
        if count := len(self._warnings):
            yield f"{count} warning{'s' * (count > 1)} to read before you fit.", "bold yellow"
        else:
            yield "OK: ready to fit.", "green"


def _line(row: Mapping[Any, Any]) -> str:
    numbers = ""
    if not math.isnan(row["median"]) and row["lower"] != row["upper"]:
        median, lower, upper = (number(row[key]) for key in ("median", "lower", "upper"))
        numbers = f"median {median}, 95% from {lower} to {upper}; "
    return f"  {row['item']}: {numbers}{row['understood']}"


def check(
    config: str | PathLike[str] | Mapping[str, Any],
    tables: Mapping[str, pd.DataFrame] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
) -> Check:
    """Say what is understood of a config, without fitting. Bad input raises `InputError`.

    Args:
        config, tables, overrides: As in `stockstan.fit`.

    >>> stockstan.check("configs/red_seabream_vpa.yaml").ready
    True
    """
    refuse_misplaced(config, tables, overrides)
    source = config if isinstance(config, Mapping) else Path(config).expanduser()
    return Check(read_stock(source, tables=tables, overrides=overrides))
