"""A stock laid out for SAM: its years and ages, its observations, and what was left out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from stockstan.core.arrays import Bools, Floats, Ints
from stockstan.core.messages import Message, listed, note, phrase, warning
from stockstan.inputs.stock import Stock
from stockstan.models.age_structured.biology import AgeBiology, biology_at_age
from stockstan.models.sam.groups import Fishing, ages_in, fishing_of
from stockstan.models.sam.observations import (
    Block,
    Correlation,
    Fleet,
    Surveys,
    blocks_of,
    correlation_of,
    surveys,
    with_errors,
)

FEWEST_YEARS = 5
_CLOSED = 1e-12  # not 0, so that the walk of log F can be read back from the saved F


@dataclass(frozen=True)
class Design:
    years: list[int]  # those with a state; the last may have indices only
    ages: list[int]
    catch: Floats  # (year, age), NaN where missing
    biology: AgeBiology
    surveys: Surveys  # sorted by catchability
    catch_rows: pd.DataFrame  # `year`, `age` and `value` of each catch, with its errors
    correlations: dict[str | None, Correlation]  # by index; None is the catch
    fishing: Fishing
    mean_f_ages: Bools
    closed_years: list[int]
    notes: tuple[Message, ...]

    @property
    def last_catch_year(self) -> int:
        return self.years[np.flatnonzero(~np.isnan(self.catch).all(axis=1))[-1]]

    @cached_property
    def is_open(self) -> Floats:
        """The factor on each year's F, as (year, 1). F walks on unseen through a closure."""
        return np.where(np.isin(self.years, self.closed_years), _CLOSED, 1.0)[:, None]

    @cached_property
    def observations(self) -> pd.DataFrame:
        """The catches and then the indices. The catch's `index` is None."""
        rows = pd.concat([self.catch_rows, self.surveys.rows], ignore_index=True)
        fleets = [None] * len(self.catch_rows) + list(self.surveys.rows["index"])
        return rows.assign(index=pd.Series(fleets, dtype=object))

    @cached_property
    def blocks(self) -> list[Block]:
        return blocks_of(self.observations, self.correlations)

    @property
    def parent_year(self) -> Ints:
        """The place of the SSB behind each year's recruits. The first SSB stands in for earlier."""
        return np.maximum(np.arange(len(self.years)) - self.ages[0], 0)


def design_of(stock: Stock) -> Design:
    for table in ("catch_at_age", "indices"):
        if table not in stock.tables:
            raise stock.config_error(f"data.{table}", "SAM needs this table")
    notes: list[Message] = []
    catch = _usable_catch(stock, notes)
    ages = [int(age) for age in catch.columns]
    fishing = fishing_of(stock, ages, notes)
    catch = catch[fishing.fished_ages]
    rows = usable_indices(stock, ages, notes)
    years = _state_years(catch, rows)
    rows = _inside(stock, rows, years, notes)
    catch = catch.reindex(years)
    notes += _missing_catch_notes(stock, catch)
    cells = catch.rename_axis(index="year", columns="age").stack().dropna().rename("value")
    catch_rows = cells.reset_index().astype({"year": int, "age": int})
    catch_rows = with_errors(Fleet(stock, None, ages), catch_rows, list(catch.columns))
    biology = biology_at_age(stock, years, ages)
    measured = surveys(stock, rows, years, ages, biology.by_year)
    span = stock.config.sam.mean_f_ages
    mean_f_ages = ages if span is None else ages_in(stock, "sam.mean_f_ages", span, ages)
    if not set(mean_f_ages) & set(fishing.fished_ages):
        raise stock.config_error("sam.mean_f_ages", "none of these ages is fished")
    _refuse_unfished_counts(stock, measured, fishing)
    fleets = {None: catch_rows, **dict(list(rows.groupby("index", sort=False)))}
    found = {name: correlation_of(Fleet(stock, name, ages), own) for name, own in fleets.items()}
    return Design(
        years=years,
        ages=ages,
        catch=catch.reindex(columns=ages).to_numpy(float),
        biology=biology,
        surveys=measured.only(np.argsort(pd.factorize(measured.rows["q"])[0], kind="stable")),
        catch_rows=catch_rows,
        correlations={name: one for name, one in found.items() if one},
        fishing=fishing,
        mean_f_ages=np.isin(ages, mean_f_ages),
        closed_years=stock.closed_years,
        notes=(*notes, *biology.notes),
    )


def usable_indices(stock: Stock, ages: list[int], notes: list[Message]) -> pd.DataFrame:
    """The index observations that are above zero and at an age asked for."""
    kept = []
    for label, rows in stock.observations().groupby("index", sort=False):
        name = str(label)
        if rows["age"].notna().any():
            rows = _at_chosen_ages(stock, name, rows, ages, notes)
        if (empty := rows[rows["value"] <= 0]).size:
            places = _places(zip(empty["year"], empty["age"], strict=True))
            said = note(
                "missing_index",
                "Index {index}: zero or negative values are taken as missing: {places}.",
                index=name,
                places=places,
            )
            notes.append(said)
        kept.append(rows[rows["value"] > 0])
    return pd.concat(kept) if kept else stock.observations()


def _at_chosen_ages(
    stock: Stock, name: str, rows: pd.DataFrame, ages: list[int], notes: list[Message]
) -> pd.DataFrame:
    if rows["age"].isna().any():
        raise stock.table_error("indices", f"index {name}", "some rows have an age and some none")
    if (span := stock.index(name).ages) is not None:
        chosen = rows["age"].isin(ages_in(stock, f"indices.{name}.ages", span, ages))
        if others := sorted(set(rows["age"][~chosen])):
            said = note(
                "index_ages",
                "Index {index}: ages outside its `ages` are left out: {ages}.",
                index=name,
                ages=others,
            )
            notes.append(said)
        rows = rows[chosen]
    if unknown := sorted(set(rows["age"]) - set(ages)):
        raise stock.table_error(
            "indices",
            f"index {name}, age {unknown[0]}",
            f"the catch at age has only the ages {ages[0]} to {ages[-1]}+. Add older fish to the "
            f"plus group, or choose the ages to use with indices.{name}.ages",
        )
    return rows


def _usable_catch(stock: Stock, notes: list[Message]) -> pd.DataFrame:
    """The catch at age from its first year that has any, with NaN for what is not above zero."""
    table = stock.tables["catch_at_age"]
    catch = table.where(table > 0)
    if len(catch.columns) < 2 or (np.diff(catch.columns) != 1).any():
        raise stock.table_error("catch_at_age", "ages", "SAM needs two or more, with none skipped")
    fished = catch.index[catch.notna().any(axis=1)]
    if len(fished) < FEWEST_YEARS:
        message = f"{len(fished)} have a catch above zero, and SAM needs at least {FEWEST_YEARS}"
        raise stock.table_error("catch_at_age", "years", message)
    if fished[0] > catch.index[0]:
        said = note(
            "first_year",
            "The catch at age is empty before {year}, so the model starts then.",
            year=fished[0],
        )
        notes.append(said)
    return catch.loc[fished[0] :]


def _refuse_unfished_counts(stock: Stock, measured: Surveys, fishing: Fishing) -> None:
    unseen = (measured.counts > 0) & (measured.weight @ fishing.membership.sum(axis=0) == 0)
    if unseen.any():
        name = measured.rows["index"][unseen].iloc[0]
        raise stock.config_error(f"indices.{name}", "it measures fished ages, but covers none")


def _state_years(catch: pd.DataFrame, indices: pd.DataFrame) -> list[int]:
    """To the last catch, and a year more if an index reaches that far."""
    last = int(catch.dropna(how="all").index[-1])
    return list(range(int(catch.index[0]), last + 1 + bool((indices["year"] == last + 1).any())))


def _inside(
    stock: Stock, rows: pd.DataFrame, years: list[int], notes: list[Message]
) -> pd.DataFrame:
    inside, span = rows["year"].isin(years), f"{years[0]}-{years[-1]}"
    if not inside.any():
        message = f"SAM needs an index with values above zero in the years of the catch, {span}"
        raise stock.table_error("indices", "years", message)
    for name, outside in rows[~inside].groupby("index", sort=False):
        said = note(
            "index_years",
            "Index {index}: years outside the model's, {span}, are left out: {years}.",
            index=name,
            span=span,
            years=sorted(set(outside["year"])),
        )
        notes.append(said)
    return rows[inside]


def _missing_catch_notes(stock: Stock, catch: pd.DataFrame) -> Iterator[Message]:
    last, closed = catch.index[-1], stock.closed_years
    if stock.tables["catch_at_age"].index.difference(closed)[-1] > last:
        yield note(
            "last_year",
            "The catch at age is empty after {year}, so the model ends then.",
            year=last,
        )
    catch = catch.drop(closed, errors="ignore")
    if last not in closed and catch.loc[last].isna().all():
        yield note(
            "indices_only",
            "{year} has indices only: its F follows the random walk, with no catch.",
            year=last,
        )
        catch = catch.iloc[:-1]
    if cells := _places((catch.index[y], catch.columns[a]) for y, a in np.argwhere(catch.isna())):
        yield note(
            "missing_catch",
            "Empty, zero or negative catches are taken as missing: {places}.",
            places=cells,
        )
    empty = stock.tables["catch_at_age"].reindex(catch.index)[catch.columns].isna()
    if len(short := catch.index[empty.iloc[:, -1] & ~empty.all(axis=1)]):
        yield warning(
            "empty_plus_group",
            "The plus group is empty in {years}. If a younger age holds the older fish there, the "
            "fit is wrong: SAM has one plus group, so pool every year to the youngest.",
            years=listed(short),
        )
    if len(blank := catch.index[catch.isna().all(axis=1)]):
        yield warning(
            "year_without_catch",
            "SAM takes a year whose catch is empty as fished but not recorded: {years}.",
            years=blank,
        )


def _places(cells: Iterable[tuple[int, int]]) -> list[Message | int]:
    """Such as `1990 (age 1, 2), 1995 (age 1)`."""
    ages_of: dict[int, list[int]] = {}
    for year, age in cells:
        ages_of.setdefault(year, []).extend([] if pd.isna(age) else [age])
    return [
        phrase("{year} (age {ages})", year=year, ages=ages) if ages else year
        for year, ages in ages_of.items()
    ]
