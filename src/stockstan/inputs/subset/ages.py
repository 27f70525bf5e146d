"""`data.plus_age`: a younger plus group in every table.

Numbers are added up. What is given for one fish is averaged, weighted by the catch in numbers.
"""

import numpy as np
import pandas as pd

from stockstan.core.language import marked
from stockstan.core.messages import listed, note, warning
from stockstan.errors import InputError
from stockstan.inputs.config.model_specs import MODEL_SPECS
from stockstan.inputs.consistency import odd_value
from stockstan.inputs.stock import INDEX_EXTRAS, matched
from stockstan.inputs.subset.age_settings import edit_settings
from stockstan.inputs.subset.edit import Edit

KEY = "data.plus_age"
_COUNTS = ("catch_at_age", "age_composition")
_WEIGHTS = ("weight_at_age", "catch_weight_at_age", "landings_weight_at_age")  # 0 is unmeasured
_TIME = ["year", "month"]


def pool_ages(edit: Edit) -> None:
    config = edit.stock.config
    if (plus := config.subset.plus_age) is None:
        return
    if KEY not in config.spec.reads:
        models = [name for name, spec in MODEL_SPECS.items() if KEY in spec.reads]
        template = marked("This model does not use {keys}, which is for {models}.")
        edit.said.append(note("unused_key", template, keys=[KEY], models=models))
        return
    ages = _ages(edit, plus)
    if plus == ages[-1]:
        return
    catch = edit.tables.get("catch_at_age", pd.DataFrame(columns=ages, dtype=float))
    older = catch.loc[:, plus:].clip(lower=0).fillna(0)
    total = older.sum() if older.to_numpy().any() else pd.Series(1.0, older.columns)
    edit.said.append(
        note(
            "plus_age",
            "Ages {first} to {last} are pooled as {first}+. Numbers are added up, and weights, "
            "maturity and M are averaged, weighted by the catch in numbers.",
            first=plus,
            last=ages[-1],
        )
    )
    edit_settings(edit, ages, total)
    tables = dict(edit.tables)
    for kind, table in tables.items():
        if kind in _COUNTS:
            edit.tables[kind] = _with_group(table, plus, _sum(edit, kind, plus))
        elif table.columns.name == "age":
            edit.tables[kind] = _averaged(edit, kind, plus, _counts(tables, kind, older, total))
    if "biology" in tables:
        edit.tables["biology"] = _pooled_biology(edit, plus, total)
    if "age_length_key" in tables:
        key = tables["age_length_key"].assign(age=lambda rows: rows["age"].clip(upper=plus))
        labels = [name for name in key.columns if name != "proportion"]
        edit.tables["age_length_key"] = key.groupby(labels, as_index=False).sum()
    if "indices" in tables:
        for name in tables["indices"].loc[lambda rows: rows["age"] >= plus, "index"].unique():
            _pool_index(edit, name, plus, ages[-1])


def _ages(edit: Edit, plus: int) -> list[int]:
    """Those of the tables, which `plus` must be among."""
    stock, tables = edit.stock, edit.tables
    found = [int(age) for kind in _COUNTS if kind in tables for age in tables[kind].columns]
    found += list(tables["age_length_key"]["age"]) if "age_length_key" in tables else []
    if not found:
        raise stock.config_error(KEY, "there is no catch at age to pool")
    first, last = min(found), max(found)
    if not first < plus <= last:
        message = f"the tables have the ages {first} to {last}, so give {first + 1} to {last}"
        raise stock.config_error(KEY, message)
    if stock.config.vpa.plus_group == "none" and "vpa" in stock.config.spec.reads:
        raise stock.config_error(KEY, "this makes a plus group, so remove `vpa.plus_group: none`")
    return list(range(first, last + 1))


def _with_group(table: pd.DataFrame, plus: int, group: pd.Series) -> pd.DataFrame:
    if table.columns[-1] < plus:
        return table
    pooled = table.loc[:, : plus - 1].copy()
    pooled[plus] = group
    return pooled


def _sum(edit: Edit, kind: str, plus: int) -> pd.Series:
    """A missing number leaves the sum unknown. Empty oldest ages are inside that year's group."""
    older = edit.tables[kind].loc[:, plus:]
    inside = older.isna().iloc[:, ::-1].cummin(axis=1).iloc[:, ::-1]
    short = inside.any(axis=1) & ~inside.all(axis=1)
    if short.any() and edit.stock.config.vpa.plus_group != "changing":
        said = warning(
            "empty_oldest_ages",
            "the oldest ages are empty in {years}. `data.plus_age` takes their fish to be in the "
            "last age that has a value.",
            years=listed(older.index[short]),
        )
        edit.said.append(odd_value(edit.stock, kind, said, "skipped"))
    total = older.sum(axis=1, min_count=1).mask((older.isna() & ~inside).any(axis=1))
    # A negative number stays one, for the model to refuse or to take as missing.
    return total.mask((older < 0).any(axis=1), older.min(axis=1))


def _counts(
    tables: dict[str, pd.DataFrame], kind: str, older: pd.DataFrame, total: pd.Series
) -> pd.DataFrame:
    """The fish that each pooled cell stands for. A year with no catch takes those of all years."""
    counts = older.reindex(tables[kind].index, fill_value=0.0)
    counts.loc[counts.sum(axis=1) == 0] = total.to_numpy()
    if kind == "landings_weight_at_age" and "landed_share_at_age" in tables:
        counts *= tables["landed_share_at_age"].reindex_like(counts).fillna(1)
    return counts


def _averaged(edit: Edit, kind: str, plus: int, counts: pd.DataFrame) -> pd.DataFrame:
    table = edit.tables[kind]
    if kind not in ("catch_se", "catch_precision"):  # only they may skip ages
        _refuse_other_ages(edit, kind, table.columns[-1], counts.columns)
    older = table.reindex(columns=counts.columns)
    known = older.where(older > 0) if kind in _WEIGHTS else older
    lacking = (known.isna() & (counts > 0)).any(axis=1) & known.notna().any(axis=1)
    if lacking.any():
        said = note(
            "pooled_in_part",
            "`data.{kind}` lacks a pooled age in {years}, so the plus group takes the mean of the "
            "others.",
            kind=kind,
            years=listed(table.index[lacking]),
        )
        edit.said.append(said)
    return _with_group(table, plus, _mean(kind, known, counts).fillna(older.max(axis=1)))


def _mean(kind: str, values: pd.DataFrame, counts: pd.DataFrame) -> pd.Series:
    """Of each row's known values. Errors are averaged as SDs, as if the ages erred together."""
    if kind.endswith("precision"):
        return _mean("", values.where(values > 0) ** -0.5, counts) ** -2
    counts = counts.where(values.notna())
    mean = ((values * counts).sum(axis=1) / counts.sum(axis=1)).fillna(values.mean(axis=1))
    return mean.clip(values.min(axis=1), values.max(axis=1))  # or rounding makes a share over 1


def _refuse_other_ages(edit: Edit, kind: str, oldest: int, pooled: pd.Index) -> None:
    """A table may already end in the new plus group."""
    if len(pooled) and oldest > pooled[0] and oldest != pooled[-1]:
        raise edit.stock.table_error(
            kind,
            f"age {oldest}",
            f"for `data.plus_age` its oldest age must be {pooled[-1]} or {pooled[0]}.",
        )


def _pooled_biology(edit: Edit, plus: int, total: pd.Series) -> pd.DataFrame:
    """It is the same in every year, and so is weighted by the catch of all years."""
    table = edit.tables["biology"].T
    _refuse_other_ages(edit, "biology", table.columns[-1], total.index)
    older = table.reindex(columns=total.index)
    counts = pd.DataFrame([total] * len(table), table.index)
    return _with_group(table, plus, _mean("biology", older, counts)).T


def _pool_index(edit: Edit, name: str, plus: int, oldest: int) -> None:
    """Only the ages that the index is fitted at are added up, at the times that have them all."""
    stock, table, index = edit.stock, edit.tables["indices"], edit.stock.index(name)
    own = table[(table["index"] == name) & (table["age"] >= plus)]
    ages = sorted({a for a in own["age"] if index.ages is None or min(a, oldest) in index.ages})
    if not ages:
        ages = sorted(set(own["age"]))  # they stay unfitted
    elif ages[0] > plus:
        raise _younger_ages_lacking(edit, name, ages[0], plus)
    elif ages[-1] < oldest and not index.plus_group:
        said = warning(
            "index_in_plus_group",
            "index {name} stops at age {age}, but `data.plus_age` fits it to all fish of {plus}+.",
            name=name,
            age=ages[-1],
            plus=plus,
        )
        edit.said.append(odd_value(stock, "indices", said, "skipped"))
    own = own[own["age"].isin(ages)]
    values = _by_time(own, own["value"].to_numpy())
    # Only SAM takes a negative value as missing; for the others it stays, and is refused.
    total = values.sum(axis=1, skipna=False).mask((values < 0).any(axis=1), values.min(axis=1))
    if total.isna().any():
        said = note(
            "index_not_pooled",
            "Index {name} lacks a pooled age in {years}, so it has no plus group there.",
            name=name,
            years=listed(total.index[total.isna()].get_level_values("year").unique()),
        )
        edit.said.append(said)
    _replace_rows(edit, "indices", name, plus, total)
    for kind in (kind for kind in INDEX_EXTRAS if kind in edit.tables):
        errors = _by_time(own, matched(own, edit.tables[kind]))
        mean = _mean(kind, errors, values.clip(lower=0))
        _replace_rows(edit, kind, name, plus, mean.where(total.notna()))


def _younger_ages_lacking(edit: Edit, name: str, youngest: int, plus: int) -> InputError:
    return edit.stock.config_error(
        KEY,
        f"index {name} has age {youngest} but not {plus}, so it cannot measure all fish of "
        f"{plus}+. Leave it out with `series`, or choose an older plus group",
    )


def _by_time(rows: pd.DataFrame, values: np.ndarray) -> pd.DataFrame:
    """A column an age. A whole year has month 0."""
    wide = rows.assign(month=rows["month"].fillna(0), value=values)
    return wide.pivot(index=_TIME, columns="age", values="value")


def _replace_rows(edit: Edit, kind: str, name: str, plus: int, group: pd.Series) -> None:
    table = edit.tables[kind]
    rows = group.dropna().rename("value").reset_index().assign(index=name, age=plus)
    rows = rows.assign(month=rows["month"].where(rows["month"] > 0))[table.columns]
    kept = table[~((table["index"] == name) & (table["age"] >= plus).fillna(False))]
    rank = {own: n for n, own in enumerate(table["index"].unique())}
    edit.tables[kind] = pd.concat([kept, rows.astype(table.dtypes)]).sort_values(
        ["index", *_TIME, "age"],
        key=lambda column: column.map(rank) if column.name == "index" else column,
        ignore_index=True,
    )
