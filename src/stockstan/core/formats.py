"""Numbers and names as a reader wants them."""

import math
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from stockstan.core.language import tr

MISSING = "–"
_FOLDERS = re.compile(r"(?:^|(?<=[\s`'\"(]))(?:[A-Za-z]:)?[\\/]+(?!\s)(?:[^\\/:\n]+[\\/])+")


def number(value: float | None, digits: int = 3) -> str:
    """`digits` significant figures, but every digit before the point: 0.0123, 1.50, 21,456."""
    if value is None or math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "-∞"
    if value == 0:
        return "0"
    scientific = f"{value:.{digits - 1}e}"
    exponent = int(scientific.partition("e")[2])
    if not -5 < exponent < 10:
        return scientific
    return f"{value:,.{max(digits - 1 - exponent, 0)}f}"


def interval(value: Mapping[str, Any]) -> str:
    """A Value's interval, such as "1.20 to 3.40". An exact or fixed number has none."""
    lower, upper = number(value["lower"]), number(value["upper"])
    return MISSING if lower == upper else tr("{lower} to {upper}", lower=lower, upper=upper)


def with_interval(value: Mapping[str, Any]) -> str:
    """A Value in one cell, such as "2.10 (1.20 to 3.40)"."""
    estimate, span = number(value["estimate"]), interval(value)
    return estimate if span == MISSING else f"{estimate} ({span})"


def percent(share: float) -> str:
    """A share that is only rounded to 0% or 100% is not shown as certain."""
    if math.isnan(share):
        return MISSING
    if 0 < share <= 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def probability(p: float | None) -> str:
    """A p-value."""
    if p is None or math.isnan(p):
        return MISSING
    return "<0.001" if p < 0.001 else ">0.999" if p > 0.999 else f"{p:.3f}"


def cell(value: Any) -> str:
    """A table cell. Integers may be years, so they get no thousands separator."""
    if isinstance(value, bool | np.bool_):
        return tr("yes") if value else tr("no")
    if isinstance(value, float | np.floating):
        return number(float(value))
    return MISSING if value is None or value is pd.NA else str(value)


def decimals(value: float | None, digits: int = 3) -> str:
    return MISSING if pd.isna(value) else f"{round(value or 0.0, digits) + 0:.{digits}f}"


def shorten(text: str, most: int = 60) -> str:
    """A user's text on one line of a message, without control characters."""
    line = "".join(letter if letter.isprintable() else " " for letter in text[:most])
    return line + "…" if len(text) > most else line


def lowered(label: str) -> str:
    """A label as it stands within a sentence. An abbreviation such as SSB keeps its capitals."""
    return label[0].lower() + label[1:] if label[1:2].islower() else label


def without_folders(value: Any) -> Any:
    """JSON's values, of which each that is an absolute path is cut to its file's name.

    Results are sent on, and the folders of a computer tell who its users are.
    """
    if isinstance(value, Mapping):
        return {without_folders(key): without_folders(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_folders(item) for item in value]
    is_path = isinstance(value, str) and _FOLDERS.match(value)
    return without_folders_in(value) if is_path else value


def without_folders_in(text: str) -> str:
    """The same for the paths within a message."""
    return _FOLDERS.sub("", text)
