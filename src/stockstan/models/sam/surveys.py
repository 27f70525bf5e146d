"""What each index observation measures, and which parameters it takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.arrays import Floats, Ints
from stockstan.biology.per_recruit import Schedule
from stockstan.inputs.schema.common import Index
from stockstan.inputs.stock import Stock
from stockstan.models.sam.groups import age_label, ages_in, group_labels, parameter_name


@dataclass(frozen=True)
class Surveys:
    """An observation measures the sum over ages of weight x N x exp(-f_share x F) in its year.

    `rows` is the `indices` table with the parameter names `q`, `sigma` and `power`. A power that
    is not estimated has an empty name, and its value in `fixed_power`.
    """

    rows: pd.DataFrame
    year: Ints  # each observation's place in the years
    weight: Floats  # (observation, age)
    f_share: Floats

    def log_measured(self, numbers: Floats, f: Floats) -> Floats:
        """From arrays that end in (year, age), to one that ends in the observation."""
        obs, age = np.nonzero(self.weight)
        year = self.year[obs]
        survival = np.exp(-self.f_share[obs, age] * f[..., year, age])
        terms = self.weight[obs, age] * numbers[..., year, age] * survival
        first_term = np.searchsorted(obs, np.arange(len(self.rows)))
        return np.log(np.add.reduceat(terms, first_term, axis=-1))

    def only(self, keep: np.ndarray) -> "Surveys":
        rows = self.rows.iloc[keep].reset_index(drop=True)
        return Surveys(rows, self.year[keep], self.weight[keep], self.f_share[keep])


def surveys(
    stock: Stock, rows: pd.DataFrame, years: Sequence[int], ages: Sequence[int], life: Schedule
) -> Surveys:
    """The design of some rows of the `indices` table, which must all lie in `years`."""
    parts = [
        _series(stock, str(name), series, years, ages, life)
        for name, series in rows.groupby("index", sort=False)
    ]
    return Surveys(
        rows=pd.concat([part.rows for part in parts], ignore_index=True),
        year=np.concatenate([part.year for part in parts]),
        weight=np.concatenate([part.weight for part in parts]),
        f_share=np.concatenate([part.f_share for part in parts]),
    )


def _series(
    stock: Stock,
    name: str,
    rows: pd.DataFrame,
    years: Sequence[int],
    ages: Sequence[int],
    life: Schedule,
) -> Surveys:
    index, by_age = stock.index(name), bool(rows["age"].notna().any())
    year = rows["year"].to_numpy(int) - years[0]
    measures = index.measures or ("numbers" if by_age else "biomass")
    weight = _coverage(stock, name, rows, ages)
    if measures != "numbers":
        weight = weight * life.weight[year]
    if measures == "ssb":
        weight = weight * life.maturity[year]
    time = _time_of_year(stock, name, rows)
    if measures == "ssb" and time is None:
        f_share, m_share = life.f_before_spawning[year], life.m_before_spawning[year]
    else:
        f_share = m_share = np.zeros_like(weight) + (0 if time is None else time[:, None])
    if not weight.any(axis=1).all():
        empty = rows["year"].to_numpy()[~weight.any(axis=1)][0]
        raise stock.config_error(
            f"indices.{name}",
            f"its ages have no {measures} in {empty}; check `ages` and `measures`",
        )
    named = rows.assign(**_parameter_names(stock, name, rows, ages), **_power(name, index))
    return Surveys(named, year, weight * np.exp(-m_share * life.natural_mortality[year]), f_share)


def _coverage(stock: Stock, name: str, rows: pd.DataFrame, ages: Sequence[int]) -> Floats:
    """1 for the ages that each observation covers."""
    if rows["age"].notna().any():
        return (rows["age"].to_numpy(int)[:, None] == np.array(ages)).astype(float)
    span = stock.index(name).ages
    covered = ages if span is None else ages_in(stock, f"indices.{name}.ages", span, ages)
    return np.tile(np.isin(ages, covered), (len(rows), 1)).astype(float)


def _time_of_year(stock: Stock, name: str, rows: pd.DataFrame) -> Floats | None:
    index, monthly = stock.index(name), bool(rows["month"].notna().any())
    if monthly + (index.months is not None) + (index.time_of_year is not None) > 1:
        raise stock.config_error(
            f"indices.{name}", "give only one of `time_of_year`, `months` and a column of months"
        )
    if monthly:
        return (rows["month"].to_numpy(float) - 0.5) / 12
    if index.months is None:
        return None if index.time_of_year is None else np.full(len(rows), index.time_of_year)
    first, last = index.months
    if first > last:
        raise stock.config_error(
            f"indices.{name}.months", "they span two years, and SAM needs one; give `time_of_year`"
        )
    return np.full(len(rows), (first - 1 + last) / 24)


def _parameter_names(
    stock: Stock, name: str, rows: pd.DataFrame, ages: Sequence[int]
) -> dict[str, list[str]]:
    index = stock.index(name)
    q_ages, sd_ages = (
        _age_groups(stock, name, key, rows, ages) for key in ("catchability_groups", "sd_groups")
    )
    blocks = [_block(index.catchability_breaks, year) for year in rows["year"]]
    return {
        "q": [
            parameter_name("catchability", name, *own) for own in zip(q_ages, blocks, strict=True)
        ],
        "sigma": [parameter_name("sigma_index", index.sd_group or name, age) for age in sd_ages],
    }


def _age_groups(
    stock: Stock, name: str, key: str, rows: pd.DataFrame, ages: Sequence[int]
) -> list[str]:
    """Each row's label under the index's `catchability_groups` or `sd_groups`."""
    groups, place = getattr(stock.index(name), key), f"indices.{name}.{key}"
    if rows["age"].isna().all():
        if groups is not None:
            raise stock.config_error(place, "this index is not by age, so it has no age groups")
        return [""] * len(rows)
    own = sorted({int(age) for age in rows["age"]})
    if groups is None and key == "catchability_groups":
        labels = [age_label(own[-2:] if age in own[-2:] else [age], ages[-1]) for age in own]
    else:
        labels = group_labels(stock, place, groups, own, ages)
    label_of = dict(zip(own, labels, strict=True))
    return [label_of[age] and f"age {label_of[age]}" for age in rows["age"]]


def _block(breaks: Sequence[int], year: int) -> str:
    passed = [first for first in breaks if first <= year]
    return f"from {max(passed)}" if passed else ""


def _power(name: str, index: Index) -> dict[str, str | float]:
    if isinstance(index.power, str):
        group = name if index.power == "estimate" else index.power
        return {"power": parameter_name("power", group), "fixed_power": np.nan}
    return {"power": "", "fixed_power": index.power}
