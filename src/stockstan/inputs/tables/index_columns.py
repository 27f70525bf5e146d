"""Which columns of a wide table are indices."""

import re

from stockstan.inputs import cells, limits, roles
from stockstan.inputs.sheet import Sheet
from stockstan.inputs.text import clean_name

# First among the series, these are as likely to be north, south-east, or parts of a river.
_PLACES = ("n", "se", "lower", "upper")


def index_columns(sheet: Sheet, others: list[int]) -> dict[str, int]:
    """The column of each index, by name."""
    if wanted := set(map(cells.fold, sheet.options.series)):
        kept = [c for c in others if cells.fold(index_name(sheet.header[c])) in wanted] or others
    else:
        kept = _plain_series(sheet, others)
        _check_all_are_indices(sheet, kept)
    found: dict[str, int] = {}
    for column in kept:
        name = index_name(sheet.header[column])
        chosen = len(kept) == 1 or _is_named(sheet, column)
        if not chosen and (cells.is_total(name) or sheet.holds_text(column)):
            continue
        if not name:
            raise sheet.error("this index has no name. Give it one.", column=column)
        if found.setdefault(name, column) != column:
            message = f"index `{name}` appears twice. Rename one, or pick a table with `range`."
            raise sheet.error(message, column=column)
    sheet.ignore(c for c in others if c not in found.values())
    return found


def _is_named(sheet: Sheet, column: int) -> bool:
    return cells.fold(index_name(sheet.header[column])) in sheet.named


def _plain_series(sheet: Sheet, columns: list[int]) -> list[int]:
    """Without the columns that are hidden, count, or describe another; unless none is left."""
    free = [c for c in columns if not _is_named(sheet, c)]
    hidden = {c for c in free if sheet.is_hidden(column=c)}
    spare = hidden | {c for c in free if roles.counts(sheet, c)}
    spare |= {c for c in free if roles.holds_other_years(sheet, c)}
    rest = [c for c in columns if c not in spare]
    first = [c for c in rest[:1] if cells.heading(sheet.header[c]) in _PLACES]
    spare |= {c for c in rest if c not in first and is_uncertainty(sheet, c)}
    kept = [c for c in columns if c not in spare]
    if all(map(sheet.holds_text, kept)):
        return columns
    sheet.explained.update(sheet.column_ids[c] for c in hidden)
    return kept


def is_uncertainty(sheet: Sheet, column: int) -> bool:
    """A column such as `cv` or `survey_se` describes an index, and must not be fitted as one."""
    return not _is_named(sheet, column) and roles.describes_another(sheet, column)


def _check_all_are_indices(sheet: Sheet, others: list[int]) -> None:
    if (value := sheet.find("value")) is not None and len(others) > 1:
        raise sheet.error(
            f"`{sheet.header[value]}` stands beside other columns, and none names the index. Add "
            f"an `index` column, or `columns: {{NAME: {sheet.header[value]}}}` in the config."
        )
    for column in others if len(others) > 1 and not sheet.options.columns else []:
        if cells.heading(sheet.header[column]) in ("catch", "effort"):
            raise sheet.error(
                f"`{sheet.header[column]}` would be fitted as an index. List the indices under "
                "`series` in the config, or make one with "
                "`columns: {cpue: {catch: HEADING, effort: HEADING}}`.",
                column=column,
            )
    check_count(sheet, len(others))


def index_name(cell: str) -> str:
    """Programs that hold the name 3 as a number may save it as 3.0."""
    return re.sub(r"^(\d+)\.0+$", r"\1", clean_name(cell))


def check_count(sheet: Sheet, count: int) -> None:
    if count > limits.INDICES:
        raise sheet.error(f"{count:,} indices are over the limit of {limits.INDICES}.")
