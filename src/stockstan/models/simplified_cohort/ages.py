"""From lengths to ages, and from ages to total mortality.

Tables by age have a row a year and a column an integer age.
"""

import numpy as np
import pandas as pd

BIN = ["year", "length_min", "length_max"]


def ages_by_length(lengths: pd.DataFrame, key: pd.DataFrame) -> pd.DataFrame:
    """The measured fish of each length bin, shared among its ages: `BIN`, `age` and `count`."""
    # Printed keys are rounded, so a bin's proportions need not add up to exactly 1.
    shares = key["proportion"] / key.groupby(BIN)["proportion"].transform("sum")
    table = key.assign(share=shares).merge(lengths[lengths["count"] > 0], on=BIN)
    return table.assign(count=table["count"] * table["share"])[[*BIN, "age", "count"]]


def age_composition(by_length: pd.DataFrame) -> pd.DataFrame:
    table = by_length.groupby(["year", "age"])["count"].sum().unstack(fill_value=0.0)
    ages = range(table.columns.min(), table.columns.max() + 1)
    return table.reindex(columns=ages, fill_value=0.0)


def catch_at_age(composition: pd.DataFrame, catch: pd.Series) -> pd.DataFrame:
    """Each year's catch in numbers, shared among the ages, for the years that have both."""
    shares = composition.div(composition.sum(axis=1), axis=0)
    return shares.mul(catch, axis=0).dropna(how="all")


def pooled(by_age: pd.DataFrame, plus_group: int) -> pd.DataFrame:
    """With the ages from `plus_group` on added up in the last column."""
    older = by_age.columns >= plus_group
    table = by_age.loc[:, ~older].copy()
    table[plus_group] = by_age.loc[:, older].sum(axis=1)
    return table


def descending_limb(counts: pd.Series, first_age: int | None, last_age: int | None) -> pd.Series:
    """One year's counts at the ages of its catch curve. An age with no fish has no logarithm."""
    present = counts[counts > 0]
    if present.empty:
        return present
    return present.loc[present.idxmax() if first_age is None else first_age : last_age]


def catch_curves(
    composition: pd.DataFrame, first_age: int | None = None, last_age: int | None = None
) -> pd.DataFrame:
    """A row a year: the line of log count on age. With fewer than two ages it is empty."""
    lines = {
        year: _line(descending_limb(counts, first_age, last_age))
        for year, counts in composition.iterrows()
    }
    columns = ["first_age", "last_age", "ages", "intercept", "total_mortality", "standard_error"]
    table = pd.DataFrame(list(lines.values()), index=composition.index, columns=columns)
    return table.astype({"first_age": "Int64", "last_age": "Int64"})


def _line(counts: pd.Series) -> tuple[float, ...]:
    if len(counts) < 2:
        return (np.nan, np.nan, len(counts), np.nan, np.nan, np.nan)
    age, log_count = counts.index.to_numpy(dtype=float), np.log(counts.to_numpy(dtype=float))
    slope, intercept = np.polyfit(age, log_count, 1)
    squares = np.sum((log_count - intercept - slope * age) ** 2)
    variance = squares / (len(age) - 2) if len(age) > 2 else np.nan
    error = np.sqrt(variance / (len(age) * age.var()))
    return (age[0], age[-1], len(age), intercept, -slope, error)
