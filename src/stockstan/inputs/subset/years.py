"""`data.years` and `data.peel`: fewer years of every table."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from stockstan.core.arrays import Bools, Ints
from stockstan.core.messages import listed, note, phrase
from stockstan.inputs.config.fields import Span
from stockstan.inputs.stock import CATCH_EXTRAS, INDEX_EXTRAS, MEAN_WEIGHT
from stockstan.inputs.subset.edit import Edit

# The first of these that a stock has gives the year of its last catch.
_CATCHES = ("catch_at_age", "catch", "catch_effort", "catch_numbers")
_OPTIONAL = (*INDEX_EXTRAS, *CATCH_EXTRAS, MEAN_WEIGHT, "hatchery", "earlier_estimates")
_OF_THE_LAST_YEAR = ("vpa.last_recruits", "fishing.next_year_catch", "index_rule.last_advice")


def keep_years(edit: Edit) -> None:
    subset = edit.stock.config.subset
    if subset.years is None and not subset.peel:
        return
    key = "data.years" if subset.years else "data.peel"
    if not _dated(edit):
        raise edit.stock.config_error(key, "no table has years")
    last = _last_catch(edit)
    if subset.years:
        _keep_span(edit, subset.years)
        _drop_emptied(edit, "data.years", edit.stock.index_names)
    if subset.peel:
        indices = _index_names(edit)
        _peel(edit, subset.peel)
        _drop_emptied(edit, "data.peel", indices)
    _edit_settings(edit)
    given = [k for k in _OF_THE_LAST_YEAR if isinstance(edit.stock.config.at(k), float | tuple)]
    if given and _last_catch(edit) < last:
        edit.said.append(
            note(
                "moved_setting",
                "The catch now ends in {year}, and {keys} moves with it. Check its value.",
                year=_last_catch(edit),
                keys=[f"`{name}`" for name in given],
            )
        )


def due_year(years: Iterable[int], last_catch: int) -> int:
    """A series' last year if it is yearly and at most a year late, and else that of the catch."""
    own = set(years)
    is_late = own >= {last_catch - 1, last_catch - 2}
    return max(own) if is_late else max(*own, last_catch)


def _keep_span(edit: Edit, span: Span) -> None:
    (first, last), ahead = _extent(edit), _indices_ahead(edit)
    if span.named[0] < first or span.named[-1] > last:
        message = f"{span.to_yaml()} is not within the years of the tables, {first}-{last}"
        raise edit.stock.config_error("data.years", message)
    last_catch = _last_catch(edit)
    start, end = span.named[0], last if span.open_from else span.named[-1]
    for kind, years in _dated(edit).items():
        _keep(edit, kind, (start <= years) & (years <= end))
    edit.said.append(
        note("data_years", "Only {first}-{last} of every table is used.", first=start, last=end)
    )
    if ahead and end <= last_catch:
        edit.said.append(
            note(
                "lead_lost",
                "Index {names} ran past the catch, and now ends with it. For an earlier year's "
                "assessment, in which it also ran past, use `data.peel` instead.",
                names=listed(ahead),
            )
        )


def _peel(edit: Edit, count: int) -> None:
    """As in a retrospective analysis, each series keeps its lead on the catch, or its lag."""
    last, ahead = _last_catch(edit), _indices_ahead(edit)
    ends = {name: _due_month(rows, last) for name, rows in _index_rows(edit).items()}
    for kind, years in _dated(edit).items():
        table = edit.tables[kind]
        if kind in ("indices", *INDEX_EXTRAS):
            end = table["index"].map(ends).fillna(12 * last + 11).to_numpy()
            _keep(edit, kind, _months(table) <= end - 12 * count)
        elif kind == "catch":  # a year that is known in part keeps its 12 rows
            end = _due_month(table.dropna(subset="catch"), last) - 12 * count
            edit.tables[kind] = table.assign(catch=table["catch"].where(_months(table) <= end))
            _keep(edit, kind, years <= end // 12)
        else:
            with_catch = kind in ("catch_at_age", *CATCH_EXTRAS)
            _keep(edit, kind, years <= (last if with_catch else due_year(years, last)) - count)
    edit.said.append(
        note(
            "data_peel",
            "The data are cut back to when the last catch was that of {year}. They keep any later "
            "revision.",
            year=last - count,
        )
    )
    if ahead:
        said = note("lead_kept", "Index {names} still runs past the catch.", names=listed(ahead))
        edit.said.append(said)


def _due_month(rows: pd.DataFrame, last_catch: int) -> int:
    due = due_year(rows["year"], last_catch) if len(rows) else last_catch
    return int(_months(rows).max()) if due == rows["year"].max() else 12 * due + 11


def _months(table: pd.DataFrame) -> Ints:
    """Each row's month since year 0. A row for a whole year counts as its December."""
    return (12 * table["year"] + table["month"].fillna(12) - 1).to_numpy(int)


def _dated(edit: Edit) -> dict[str, Ints]:
    """The year of each row, for the tables that have years."""
    return {
        kind: (table["year"] if "year" in table.columns else table.index).to_numpy(int)
        for kind, table in edit.tables.items()
        if len(table) and ("year" in table.columns or table.index.name == "year")
    }


def _extent(edit: Edit) -> tuple[int, int]:
    years = np.concatenate(list(_dated(edit).values()))
    return int(years.min()), int(years.max())


def _last_catch(edit: Edit) -> int:
    dated = _dated(edit)
    for kind in (kind for kind in _CATCHES if kind in dated):
        table = edit.tables[kind]
        known = (table > 0).any(axis=1) if kind == "catch_at_age" else table["catch"].notna()
        if known.any():
            return int(dated[kind][known].max())
    return _extent(edit)[1]


def _index_rows(edit: Edit) -> dict[str, pd.DataFrame]:
    """Each index's values above 0."""
    if (table := edit.tables.get("indices")) is None:
        return {}
    return {
        str(name): rows for name, rows in table[table["value"] > 0].groupby("index", sort=False)
    }


def _indices_ahead(edit: Edit) -> list[str]:
    last = _last_catch(edit)
    return [name for name, rows in _index_rows(edit).items() if rows["year"].max() > last]


def _keep(edit: Edit, kind: str, rows: Bools) -> None:
    table = edit.tables[kind][rows]
    edit.tables[kind] = table if table.index.name else table.reset_index(drop=True)


def _index_names(edit: Edit) -> list[str]:
    return list(edit.tables["indices"]["index"].unique()) if "indices" in edit.tables else []


def _drop_emptied(edit: Edit, key: str, indices: list[str]) -> None:
    """Some tables, and some of the `indices` that there were, can go. The others are needed."""
    stock, lost = edit.stock, []
    for kind in (kind for kind, table in edit.tables.items() if table.empty):
        if kind not in _OPTIONAL:
            message = f"this leaves nothing of `data.{kind}`, from {stock.source_of(kind)}"
            raise stock.config_error(key, message)
    names = [name for name in indices if name not in _index_names(edit)]
    for name in names:
        lost.append(phrase("index {index}, which has no values left", index=name))
        edit.values.get("indices", {}).pop(name, None)
    for kind in set(INDEX_EXTRAS) & set(edit.tables):
        _keep(edit, kind, ~edit.tables[kind]["index"].isin(names).to_numpy())
    for kind in [kind for kind, table in edit.tables.items() if table.empty]:
        lost.append(phrase("`data.{kind}`, which has no values left", kind=kind))
        del edit.tables[kind]
    if lost:
        edit.said.append(note("left_out", "Left out by `{key}`: {what}.", key=key, what=lost))


def _edit_settings(edit: Edit) -> None:
    """Settings that a model refuses once their years are gone. A model.cfg may have given them."""
    config, dated, changed = edit.stock.config, _dated(edit), []
    first = next((dated[kind].min() for kind in _CATCHES if kind in dated), _extent(edit)[0])
    last, before = _last_catch(edit), _extent(Edit.of(edit.stock))
    ranges = {
        "sam.catch_scaling_years": (first, last),
        "catch_effort.fit_years": (first, last),
        "recruitment.breaks": (first + 2, last + bool(_indices_ahead(edit))),  # as SAM takes them
    }
    for key, (start, end) in ranges.items():
        given = config.at(key) or ()
        named = given.named if isinstance(given, Span) else given
        if any(before[0] <= year <= before[1] and not start <= year <= end for year in named):
            # A year that no table ever had is a slip, and stays for the model to refuse.
            slips = [year for year in named if not before[0] <= year <= before[1]]
            edit.set(key, [year for year in range(start, end + 1) if year in given] + slips)
            changed.append(f"`{key}`")
    if changed:
        said = note(
            "cut_settings", "The years that are cut are also taken out of {keys}.", keys=changed
        )
        edit.said.append(said)
