"""Age-structured stocks for tests: the red seabream, and a simulated one with a known truth."""

from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

from stockstan import models
from stockstan.biology.per_recruit import Schedule
from stockstan.engines.problem import Run
from stockstan.inputs.load import read_stock

UNITS = {"catch": "t", "weight": "kg", "numbers": "thousand"}
REPO = Path(__file__).parent.parent
SEABREAM = REPO / "configs" / "red_seabream_vpa.yaml"

YEARS = np.arange(2000, 2020)
AGES = np.arange(1, 6)
WEIGHT = np.array([0.1, 0.3, 0.6, 0.9, 1.4])
MATURITY = np.array([0, 0.5, 1, 1, 1])
M = np.array([0.4, 0.3, 0.25, 0.2, 0.2])


def fit(stock):
    return models.fit(stock, Run())


@cache
def seabream():
    return fit(read_stock(SEABREAM))


def published(name):
    """A table of FRA's FY2025 assessment."""
    path = REPO / "examples" / "red_seabream" / "published" / f"{name}.csv"
    return pd.read_csv(path, index_col=0, encoding="utf-8")


def at_age(assessment, quantity):
    rows = assessment.tables["at_age"].query("quantity == @quantity")
    return rows["estimate"].to_numpy().reshape(rows["year"].nunique(), -1)


def estimates(values):
    return {name: value["estimate"] for name, value in values.items() if name != "year"}


def random_schedule(rng, ages, pope=False):
    weight = np.sort(rng.uniform(0.1, 3, ages))
    return Schedule(
        natural_mortality=rng.uniform(0.1, 0.8, ages),
        weight=weight,
        catch_weight=weight * rng.uniform(0.8, 1.3, ages),
        maturity=np.sort(rng.uniform(0, 1, ages)),
        f_before_spawning=rng.uniform(0, 0.6, ages) * rng.integers(2),
        m_before_spawning=rng.uniform(0, 0.6, ages),
        pope=pope,
    )


def simulate(pope=True, ratio=1.0, closed=()):
    """Run a stock forwards, cell by cell. `closed` lists (year, age) without fishing."""
    rng = np.random.default_rng(3)
    f = np.outer(rng.uniform(0.3, 0.8, len(YEARS)), [0.3, 0.8, 1.1, 1, ratio])
    for year, age in closed:
        f[year - YEARS[0], age - AGES[0]] = 0
    numbers = np.zeros(f.shape)
    numbers[0], numbers[:, 0] = [0, 600, 300, 150, 120], rng.lognormal(7, 0.4, len(YEARS))
    for y in range(1, len(YEARS)):
        for a in range(len(AGES)):
            numbers[y, min(a + 1, len(AGES) - 1)] += numbers[y - 1, a] * np.exp(-f[y - 1, a] - M[a])
    share = (1 - np.exp(-f)) * np.exp(-M / 2) if pope else f / (f + M) * (1 - np.exp(-f - M))
    return SimpleNamespace(numbers=numbers, f=f, catch=numbers * share)


def frame(values, years=YEARS):
    return pd.DataFrame(values, pd.Index(years, name="year"), AGES).reset_index()


def stock_of(truth, indices=None, tables=None, **config):
    """`indices` maps names to series from the first year on; by default one of exact biomass."""
    indices = {"cpue": 0.01 * truth.numbers @ WEIGHT} if indices is None else indices
    biology = {"age": AGES, "weight": WEIGHT, "natural_mortality": M, "maturity": MATURITY}
    given = {"catch_at_age": frame(truth.catch), "biology": pd.DataFrame(biology)}
    if indices:
        wide = pd.DataFrame({name: pd.Series(values) for name, values in indices.items()})
        given["indices"] = wide.assign(year=YEARS[0] + wide.index)
    given = {name: table for name, table in (given | (tables or {})).items() if table is not None}
    config["indices"] = config.pop("measuring", {})
    return read_stock({"model": "vpa", "units": UNITS, **config}, tables=given)
