"""A table's columns: pick them by `columns`, tell data from the rest, and warn of the unused."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import compress, pairwise, product

import numpy as np

from stockstan.core.formats import shorten
from stockstan.core.language import marked
from stockstan.core.messages import Message, listed
from stockstan.inputs import cells
from stockstan.inputs.cells import LABELS
from stockstan.inputs.config.data_keys import CatchPerEffort, TableFile
from stockstan.inputs.sheet.table import Sheet
from stockstan.inputs.text import did_you_mean, listing, place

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
_OF_LENGTH = re.compile(r"[(\[ _][cm]m\b|\blength\b|[体全叉]長")
_ROUNDING = 0.005  # published totals miss the sum of their parts by a little
_COMPASS = {"s", "e", "w", "ne", "nw", "sw"}
_COMMENTS = re.compile("(note|remark|comment)s?|memo|備考|注|メモ")


def pick_columns(sheet: Sheet, known: Collection[str]) -> Sheet:
    """Rename the listed columns. If the list names series or ages, keep only those."""
    # A list of fleets is left to the reader of catches, which sums it.
    wanted = {name: s for name, s in sheet.options.columns.items() if not isinstance(s, tuple)}
    if not wanted:
        return sheet
    names, ids, columns, used = [], [], [], set()
    for name, source in wanted.items():
        if isinstance(source, CatchPerEffort):
            column, effort = locate(sheet, source.catch), locate(sheet, source.effort)
            columns.append(_catch_per_effort(sheet, name, column, effort))
            used.add(effort)
        else:
            column = locate(sheet, source)
            columns.append(sheet.cells(column))
        names.append(name)
        ids.append(sheet.column_ids[column])
        used.add(column)
    for column in reversed(_unlisted(sheet, wanted, used, known)):
        names.insert(0, sheet.header[column])
        ids.insert(0, sheet.column_ids[column])
        columns.insert(0, sheet.cells(column))
    rows = [list(row) for row in zip(*columns, strict=True)]
    return replace(sheet, header=names, rows=rows, column_ids=ids)


def picked_values(options: TableFile) -> list[str]:
    """The file's headings that `columns` picks as values, and not as the labels of rows."""
    names = {name for name in options.columns if cells.heading(name) not in (*LABELS, "index")}
    return [own for name, own in options.columns.items() if name in names and isinstance(own, str)]


def without_taken(sheet: Sheet, taken: Collection[str]) -> Sheet:
    """Drop the columns that another table reads, unless this one picks them too."""
    own = picked_headings(sheet.options)
    found = {column for name in taken if name not in own for column in _headed(sheet, name)}
    return sheet.with_columns(sheet.others(*found))


def picked_headings(options: TableFile) -> list[str]:
    """Every heading of the file that the config names."""
    picked = (name for source in options.columns.values() for name in _headings(source))
    return [*picked, *options.series]


def locate(sheet: Sheet, name: str, option: str = "columns") -> int:
    """The one column with a heading that the config gives under `option`."""
    found = _headed(sheet, name)
    if len(found) > 1:
        raise sheet.error(f"two columns are headed `{name}`. Rename one.", column=found[1])
    if not found:
        headings = listing(filter(None, sheet.header))
        message = f"`{option}` names `{name}`, but the headings are {headings}."
        raise sheet.error(message + did_you_mean(name, sheet.header))
    return found[0]


def counts(sheet: Sheet, column: int) -> bool:
    """Whether a column numbers the rows, or gives the year again in any calendar."""
    values = [cells.year(cell) for cell in sheet.cells(column)]
    if len(values) < _RUN or None in values:
        return _repeats_year(sheet, column)
    pairs = list(pairwise(value or 0 for value in values))
    rises = [b - a for a, b in pairs]
    runs = [[1] * len(pairs), [-1] * len(pairs), [b - a for a, b in pairwise(sheet.years())]]
    for run in (run for run in runs if any(run)):
        # An era starts again from its year 1, which is also the last of the era before.
        breaks = [pair for pair, a, b in zip(pairs, rises, run, strict=True) if a != b]
        if len(breaks) <= min(2, len(pairs) // _RUN) and all(min(pair) <= 2 for pair in breaks):
            return True
    return _repeats_year(sheet, column)


def holds_other_years(sheet: Sheet, column: int) -> bool:
    """Years that are not the rows' own belong to a second table, beside the first."""
    filled = [cell for cell in sheet.cells(column) if cell]
    if len(filled) < _RUN or not all(map(cells.is_calendar_year, filled)):
        return False
    found = [cells.year(cell) or 0 for cell in filled]
    own = zip(found, sheet.years(), strict=False)
    return all(b - a == 1 for a, b in pairwise(found)) and any(abs(a - b) > 1 for a, b in own)


def describes_another(sheet: Sheet, column: int) -> bool:
    """Whether a heading is only statistics, but for the name of another column."""
    own = _words(sheet.header[column])
    if _ONLY_STATISTIC.search(" ".join(own)):
        return True
    if not any(_STATISTIC.fullmatch(word) and not _FILLER.fullmatch(word) for word in own):
        return False
    others = [_words(cells.split_unit(sheet.header[c])[0]) for c in sheet.others(column)]
    if any(" ".join(words) in _COMPASS for words in others):
        return False
    forms = (own, _words(cells.split_unit(sheet.header[column])[0]))
    return any(_is_statistic(form, other) for form in forms for other in ([], *others))


def names_statistic(label: str) -> bool:
    words = _words(label)
    return bool(_ONLY_STATISTIC.search(" ".join(words))) or _is_statistic(words, [])


def agree(stated: np.ndarray, worked: np.ndarray, slack: np.ndarray | float = 0) -> np.ndarray:
    """Whether stated values are those worked out, but for rounding."""
    return np.abs(stated - worked) <= _ROUNDING * np.abs(stated) + slack


def rounding(values: np.ndarray) -> float:
    """Half of the last decimal place that these values are written to."""
    known = values[np.isfinite(values)]
    return next((0.5 / 10**n for n in range(6) if (known.round(n) == known).all()), 0)


def adds_up(stated: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """For each row of parts, whether its stated total is their sum."""
    slack = rounding(stated) + rounding(parts) * np.sqrt(parts.shape[1])
    return agree(stated, np.nansum(parts, axis=1), slack)


def summarises(sheet: Sheet, column: int, others: list[int]) -> bool:
    """Whether a column is the sum or the mean of the others, in most rows."""
    stated, parts = sheet.amounts([column])[:, 0], sheet.amounts(others)
    known = ~np.isnan(stated) & ~np.isnan(parts).all(axis=1)
    if len(others) < 2 or not known.any():
        return False
    stated, parts = stated[known], parts[known]
    means = agree(stated, np.nanmean(parts, axis=1), rounding(stated) + rounding(parts))
    return bool(max(adds_up(stated, parts).mean(), means.mean()) > 0.5)


def check_total(
    sheet: Sheet,
    name: str,
    stated: np.ndarray,
    parts: np.ndarray,
    places: Sequence[Message],
    is_sum: bool = False,
) -> None:
    """Name the places where a stated total is not the sum of its parts."""
    known = ~np.isnan(stated) & ~np.isnan(parts).all(axis=1)
    if not known.any():
        return
    stated, parts = stated[known], parts[known]
    right = adds_up(stated, parts)
    # One that is seldom the sum may be in a unit of its own, or be a mean, as of weights.
    between = (np.nanmin(parts, axis=1) <= stated) & (stated <= np.nanmax(parts, axis=1))
    other = not is_sum and right.mean() < 0.5 and (cells.split_unit(name)[1] or between.all())
    if right.all() or other:
        return
    wrong = listed(compress(compress(places, known), ~right))
    template = marked("`{heading}` is not the sum of its parts, in {places}.")
    sheet.warning("other_total", template, heading=shorten(name), places=wrong)


def row_places(sheet: Sheet) -> list[Message]:
    """Each row by its year, if that tells it from the others."""
    years = sheet.years()
    if all(years) and len(set(years)) == len(sheet.rows):
        return [place("year", year) for year in years]
    return [sheet.place(row) for row in range(len(sheet.rows))]


def review_catches(sheet: Sheet) -> None:
    """Catches add up, so totals check them, and one cell for several may well be their sum."""
    values = [c for c in sheet.others() if cells.heading(sheet.header[c]) not in LABELS]
    used = [
        c for c in values if sheet.column_ids[c] not in sheet.unused and not sheet.holds_text(c)
    ]
    for column in values if len(used) > 1 and not sheet.options.sum_over else ():
        name = sheet.header[column]
        if column not in used and cells.is_bare_total(name):
            stated = sheet.amounts([column])[:, 0]
            check_total(sheet, name, stated, sheet.amounts(used), row_places(sheet))
    cells_used = product(range(len(sheet.rows)), used) if sheet.grid.merged else ()
    if merged := [sheet.place(*at) for at in cells_used if sheet.in_file(*at) in sheet.grid.merged]:
        template = marked(
            "a merged cell is read as the catch of each cell that it covers, and not as their sum: "
            "{places}."
        )
        sheet.warning("merged_catch", template, places=listed(merged))


def review(sheet: Sheet, elsewhere: Collection[str]) -> None:
    """`elsewhere` has the headings that other tables pick from the same file."""
    unused = [c for c in sheet.others() if sheet.column_ids[c] in sheet.unused]
    _warn_of_hidden(sheet, sheet.others(*unused))
    if picked_values(sheet.options) or sheet.options.summed_columns or sheet.options.series:
        return  # the config says which columns it wants
    taken = set(map(cells.fold, elsewhere))
    unused = [c for c in unused if cells.fold(sheet.header[c]) not in taken]
    for column in unused:
        _refuse_split_numbers(sheet, column)
    if names := [sheet.header[c] for c in unused if _looks_like_data(sheet, c)]:
        sheet.warning(
            "unused_numbers",
            "there are numbers under {names}, which are not used. To use them, name them under "
            "`columns`.",
            names=listed(names),
        )


def _headings(source: str | CatchPerEffort | tuple[str, ...]) -> tuple[str, ...]:
    if isinstance(source, CatchPerEffort):
        return source.catch, source.effort
    return source if isinstance(source, tuple) else (source,)


def _unlisted(
    sheet: Sheet, wanted: Mapping[str, object], used: set[int], known: Collection[str]
) -> list[int]:
    """The columns that are kept although the list leaves them out."""
    asked = set(map(cells.heading, wanted))
    free = [c for c in sheet.others(*used) if cells.heading(sheet.header[c]) not in asked]
    if asked <= {*known} and not _picks_a_series(sheet, wanted):
        return [c for c in free if sheet.header[c]]
    return [c for c in free if cells.heading(sheet.header[c]) in {*known} - {"index", "value"}]


def _picks_a_series(sheet: Sheet, wanted: Mapping[str, object]) -> bool:
    """`survey` or `index` may head the series' names, but over numbers it is itself a series."""
    if "value" in map(cells.heading, [*wanted, *sheet.header]):
        return False
    sources = [source for name, source in wanted.items() if cells.heading(name) == "index"]
    return any(not isinstance(x, str) or not sheet.holds_text(locate(sheet, x)) for x in sources)


def _headed(sheet: Sheet, name: str) -> list[int]:
    exact = [c for c, text in enumerate(sheet.header) if text == name]
    alike = [c for c, text in enumerate(sheet.header) if cells.fold(text) == cells.fold(name)]
    return exact or alike


def _catch_per_effort(sheet: Sheet, name: str, catch: int, effort: int) -> list[str]:
    pairs = list(zip(sheet.numbers(catch), sheet.numbers(effort), strict=True))
    if idle := [sheet.place(row) for row, (_, spent) in enumerate(pairs) if spent == 0]:
        template = marked("{name} has no value where the effort is zero: {rows}.")
        sheet.note("zero_effort", template, name=name, rows=listed(idle))
    rates = (caught / spent if spent else math.nan for caught, spent in pairs)
    return ["" if math.isnan(rate) else cells.Exact(rate) for rate in rates]


def _repeats_year(sheet: Sheet, column: int) -> bool:
    """As 2007.5 does, or the year in which a season ends."""
    years = sheet.years()
    values = (cells.number(cell, ".") or 0 for cell in sheet.cells(column))
    pairs = zip(values, years, strict=False)
    return len(years) >= _RUN and all(year > 1800 and abs(v - year) <= 1 for v, year in pairs)


def _is_statistic(own: list[str], other: list[str]) -> bool:
    rest = [word for word in own if word not in other]
    if not set(other) <= set(own) or (other and all(map(_STATISTIC.fullmatch, other))):
        return False
    return all(map(_STATISTIC.fullmatch, rest)) and not all(map(_FILLER.fullmatch, rest))


@lru_cache(maxsize=4096)
def _words(heading: str) -> list[str]:
    text = re.sub(r"\b([a-z])\.([a-z])\b", r"\1\2", cells.fold(heading[:200]))  # S.E.
    return re.findall(r"[a-z]+|\d+|%|[上下]限値?|[^\W\d_a-z]+", text)


def _looks_like_data(sheet: Sheet, column: int) -> bool:
    if not any(cells.looks_numeric(x) and not cells.is_date(x) for x in set(sheet.cells(column))):
        return False
    by_age = sum(cells.age(name) is not None for name in sheet.header) > 1
    return holds_other_years(sheet, column) or not (
        sheet.column_ids[column] in sheet.explained
        or cells.is_bare_total(sheet.header[column])
        or (cells.is_total(sheet.header[column]) and sheet.find("catch") is None and by_age)
        or cells.heading(sheet.header[column]) in ("mean", "average", "平均")
        or _OF_LENGTH.search(cells.fold(sheet.header[column]))
        or counts(sheet, column)
        or describes_another(sheet, column)
    )


def _refuse_split_numbers(sheet: Sheet, column: int) -> None:
    """`11,166` under `catch,note` fills the row exactly, and would be a catch of 11."""
    if sheet.grid.row_word != "line" or sheet.grid.delimiter != "," or sheet.transposed:
        return
    for_comments = _COMMENTS.fullmatch(cells.heading(sheet.header[column]))
    pairs = {r: f"{row[column - 1]},{row[column]}" for r, row in enumerate(sheet.rows)}
    numbers = [r for r in pairs if cells.is_number(sheet.rows[r][column])]
    if not (column and numbers and all(cells.SPLIT_NUMBER.fullmatch(pairs[r]) for r in numbers)):
        return
    if "skipped" not in sheet.options.accept and not counts(sheet, column):
        for r in (r for r in numbers if for_comments or sheet.rows[r][column].startswith("0")):
            raise sheet.error(
                f"`{pairs[r]}` seems to be one number, split by its comma over "
                f"`{sheet.header[column - 1]}` and `{sheet.header[column]}`. Put it in quotation "
                "marks; or if they are two, add `accept: skipped` beside `file` in the config.",
                r,
            )


def _warn_of_hidden(sheet: Sheet, used: list[int]) -> None:
    # A row of the file may be several here, one for each year.
    rows = {line: r for r, line in enumerate(sheet.row_ids) if sheet.is_hidden(row=r)}
    places = [sheet.place(row=r) for r in rows.values()]
    places += [sheet.place(column=c) for c in used if sheet.is_hidden(column=c)]
    if places:
        template = marked("hidden in the workbook, but read: {places}. Show or delete them.")
        sheet.warning("hidden_cells", template, places=listed(places))
