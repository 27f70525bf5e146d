"""A small simulated stock that follows SAM's own equations, for the starter."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from stockstan.arrays import Floats
from stockstan.biology.per_recruit import survivors
from stockstan.biology.recruitment import Curve

AGES = ("1", "2", "3", "4", "5+")
WEIGHT = np.array([0.1, 0.3, 0.6, 0.9, 1.4])  # kg, with numbers in thousands
MATURITY = np.array([0, 0.5, 1, 1, 1])
NATURAL_MORTALITY = 0.3
CURVE = Curve("beverton_holt", slope=8.0, scale=3000.0)
RHO = 0.8
SD = {"sigma_r": 0.4, "sigma_f": 0.15, "sigma_c": 0.15, "sigma_survival": 0.05}
INDEX_SD = 0.2
LAST_YEAR = 2024
_FIRST_F = np.array([0.15, 0.35, 0.5, 0.5])  # the plus group shares the last


@dataclass(frozen=True)
class Simulated:
    tables: dict[str, pd.DataFrame]  # as a user would write them
    numbers: Floats  # the truth, as (year, age)
    f: Floats


def simulate(rng: np.random.Generator, years: int = 25) -> Simulated:
    """Catch at age, a `survey` of ages 1-3 at mid-year, and a `cpue` of total biomass."""
    f = _walk_of_f(rng, years)
    z = f + NATURAL_MORTALITY
    numbers = np.empty(f.shape)
    numbers[0] = 18_000 * np.exp(-0.6 * np.arange(len(AGES)))
    for year in range(1, years):
        factor = rng.lognormal(0, SD["sigma_survival"], len(AGES))
        numbers[year] = survivors(numbers[year - 1], z[year - 1]) * factor
        parents = numbers[year - 1] @ (WEIGHT * MATURITY)
        numbers[year, 0] = CURVE.recruits(parents) * rng.lognormal(0, SD["sigma_r"])
    catch = rng.lognormal(np.log(numbers * -np.expm1(-z) * f / z), SD["sigma_c"])
    survey = rng.lognormal(np.log(0.01 * numbers * np.exp(-z / 2))[:, :3], INDEX_SD)
    cpue = rng.lognormal(np.log(0.001 * numbers @ WEIGHT), INDEX_SD)
    by_year = pd.Index(range(LAST_YEAR - years + 1, LAST_YEAR + 1), name="year")
    biology = {"weight": WEIGHT, "natural_mortality": NATURAL_MORTALITY, "maturity": MATURITY}
    tables = {
        "catch_at_age": pd.DataFrame(catch, by_year, AGES).round(1).reset_index(),
        "biology": pd.DataFrame({"age": AGES, **biology}),
        "indices": _index_table(by_year, survey, cpue),
    }
    return Simulated(tables, numbers, f)


def _walk_of_f(rng: np.random.Generator, years: int) -> Floats:
    ages = np.arange(len(_FIRST_F))
    root = np.linalg.cholesky(SD["sigma_f"] ** 2 * RHO ** np.abs(ages[:, None] - ages))
    steps = rng.standard_normal((years, len(ages))) @ root.T
    f = _FIRST_F * np.exp(np.cumsum(steps, axis=0))
    return np.column_stack([f, f[:, -1]])


def _index_table(years: pd.Index, survey: Floats, cpue: Floats) -> pd.DataFrame:
    by_age = pd.DataFrame(survey, years, pd.Index([1, 2, 3], name="age")).stack().rename("value")
    parts = [
        by_age.reset_index().assign(index="survey"),
        pd.DataFrame({"index": "cpue", "year": years, "value": cpue}),
    ]
    table = pd.concat(parts, ignore_index=True).astype({"age": "Int64"})
    return table[["index", "year", "age", "value"]].round({"value": 3})
