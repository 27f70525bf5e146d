"""What a column is when it is not a series: a counter, or a description of another column."""

import re
from itertools import pairwise

from stockstan.inputs import cells
from stockstan.inputs.sheet import Sheet

_RUN = 4  # fewer values may rise by one by chance
# Words that may also be part of a series' name, as in `lower bay` or `trawl_se` (south-east).
_STATISTIC = re.compile(
    r"n|cv|se|sd|std?|standard|dev|err|var|sigma|lower|upper|lwr|upr|[lu]?c[il]|limits?|bounds?"
    r"|log|of|\d+|[上下]限値?"
)
_FILLER = re.compile(r"log|of|standard|std?|\d+")
_ONLY_STATISTIC = re.compile(
    r"\b(errors?|stderr|stdd?ev|deviation|variance|confidence|credible|quantile|percentile)\b"
    r"|\d ?%|誤差|偏差|分散|変動係数|信頼"
)
_COMPASS = {"s", "e", "w", "ne", "nw", "sw"}


def counts(sheet: Sheet, column: int) -> bool:
    """Whether a column numbers the rows, or gives the year again in any calendar."""
    values = [cells.year(cell) for cell in sheet.cells(column)]
    if len(values) < _RUN or None in values:
        return _repeats_year(sheet, column)
    pairs = list(pairwise(value or 0 for value in values))
    rises = [b - a for a, b in pairs]
    runs = [[1] * len(pairs), [-1] * len(pairs), [b - a for a, b in pairwise(_years(sheet))]]
    for run in (run for run in runs if any(run)):
        # An era starts again from its year 1, which is also the last of the era before.
        breaks = [pair for pair, a, b in zip(pairs, rises, run, strict=True) if a != b]
        if len(breaks) <= min(2, len(pairs) // _RUN) and all(min(pair) <= 2 for pair in breaks):
            return True
    return _repeats_year(sheet, column)


def _years(sheet: Sheet) -> list[int]:
    column = sheet.find("year")
    return [] if column is None else [cells.year(cell) or 0 for cell in sheet.cells(column)]


def _repeats_year(sheet: Sheet, column: int) -> bool:
    """As 2007.5 does, or the year in which a season ends."""
    years = _years(sheet)
    values = (cells.number(cell, ".") or 0 for cell in sheet.cells(column))
    pairs = zip(values, years, strict=False)
    return len(years) >= _RUN and all(year > 1800 and abs(v - year) <= 1 for v, year in pairs)


def holds_other_years(sheet: Sheet, column: int) -> bool:
    """Years that are not the rows' own belong to a second table, beside the first."""
    filled = [cell for cell in sheet.cells(column) if cell]
    if len(filled) < _RUN or not all(map(cells.is_calendar_year, filled)):
        return False
    found = [cells.year(cell) or 0 for cell in filled]
    own = zip(found, _years(sheet), strict=False)
    return all(b - a == 1 for a, b in pairwise(found)) and any(abs(a - b) > 1 for a, b in own)


def describes_another(sheet: Sheet, column: int) -> bool:
    """Whether a heading is only statistics, but for the name of another column."""
    own = _words(sheet.header[column])
    others = [_words(cells.split_unit(sheet.header[c])[0]) for c in sheet.others(column)]
    if _ONLY_STATISTIC.search(" ".join(own)):
        return True
    if any(" ".join(words) in _COMPASS for words in others):
        return False
    forms = (own, _words(cells.split_unit(sheet.header[column])[0]))
    return any(_is_statistic(form, other) for form in forms for other in ([], *others))


def _is_statistic(own: list[str], other: list[str]) -> bool:
    rest = [word for word in own if word not in other]
    if not set(other) <= set(own) or (other and all(map(_STATISTIC.fullmatch, other))):
        return False
    return all(map(_STATISTIC.fullmatch, rest)) and not all(map(_FILLER.fullmatch, rest))


def _words(heading: str) -> list[str]:
    text = re.sub(r"\b([a-z])\.([a-z])\b", r"\1\2", cells.fold(heading[:200]))  # S.E.
    return re.findall(r"[a-z]+|\d+|%|[上下]限値?|[^\W\d_a-z]+", text)
