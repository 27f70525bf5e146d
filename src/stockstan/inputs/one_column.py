"""A value for each age in one column, which holds for all years, as frasyr allows."""

from dataclasses import replace

import pandas as pd

from stockstan.errors import InputError
from stockstan.inputs import cells
from stockstan.inputs.grid import Grid
from stockstan.inputs.header import is_time
from stockstan.inputs.places import located
from stockstan.inputs.text import listing
from stockstan.messages import Message, note

KINDS = (
    *("weight_at_age", "catch_weight_at_age", "landings_weight_at_age", "landed_share_at_age"),
    *("maturity_at_age", "natural_mortality_at_age", "f_before_spawning", "m_before_spawning"),
)


def age_rows(grid: Grid) -> list[int]:
    """The grid's rows of an age and a value, if the table is no more than those."""
    rows = [r for r, row in enumerate(grid.rows) if cells.age(row[0]) is not None]
    if len(rows) < 2 or rows[0] == 0 or any(len(row) > 2 for row in grid.rows[rows[0] - 1 :]):
        return []
    header = grid.rows[rows[0] - 1]
    dated = any(is_time(cell) or cells.heading(cell) == "year" for cell in header)
    return [] if dated or cells.age(header[-1]) is not None else rows


def for_every_year(grid: Grid, catch: pd.DataFrame | None, notes: list[Message]) -> Grid:
    """The grid with that column under each year of the catch at age."""
    rows = age_rows(grid)
    ages = sorted(cells.age(grid.rows[r][0]) or 0 for r in rows)
    if catch is None or ages != list(catch.columns):
        theirs = "there is none" if catch is None else f"they are {listing(catch.columns, 20)}"
        raise InputError(
            f"{grid.source}: one column for all years needs the ages of `catch_at_age`, but "
            f"{theirs}, and its rows are labelled {listing(ages, 20)}."
        )
    wide, top = list(grid.rows), rows[0] - 1
    wide[top] = ["age", *map(str, catch.index)]
    for r in rows:
        wide[r] = wide[r][:1] + wide[r][1:] * len(catch)
    notes.append(located(grid.source, note("one_column", "its one column is used for every year.")))
    return replace(grid, rows=wide, beside=[*grid.beside, *grid.rows[top]])
