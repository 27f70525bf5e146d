"""The starter for `stockstan init vpa`."""

from pathlib import Path

import numpy as np
import pandas as pd

from stockstan.biology.per_recruit import survivors
from stockstan.biology.recruitment import Curve
from stockstan.models.data_limited import write_starter_files

CONFIG = """\
name: Simulated starter (replace the tables with your own)
model: vpa
units: {catch: t, weight: kg, numbers: thousand}
data:
  catch_at_age: catch_at_age.csv  # the last age is the plus group
  biology: biology.csv  # or, by year: weight_at_age, maturity_at_age, natural_mortality_at_age
  indices: indices.csv  # leave out for an untuned VPA
  # hatchery: hatchery.csv  # year, released, mixing_rate
indices:
  recruit_survey: {ages: 1, measures: numbers}
  cpue: {measures: biomass}
vpa:
  catch_equation: pope  # or baranov
  terminal_f: recent_selectivity  # or by_age, fixed_selectivity; recent_mean is untuned
  selectivity_years: 3
  objective: least_squares  # likelihood weighs each index by its own SD
  bootstrap: 200  # replicates for the intervals; 0 for none
recruitment:
  curve: hockey_stick  # or beverton_holt, ricker, bent_hockey_stick
  autocorrelation: none  # or two_step, joint
projection:  # for `stockstan project`
  years: 12
  rule:
    beta: 0.8
    # Left out, the rule uses Fmsy and the SSB at 60% and 10% of MSY.
    # f_target: {spr: 30}
    # ssb_limit: 5000
    # ssb_ban: 700
"""
YEARS = np.arange(1995, 2025)
AGES = ["1", "2", "3", "4", "5+"]
WEIGHT = np.array([0.1, 0.3, 0.6, 0.9, 1.4])
MATURITY = np.array([0, 0.5, 1, 1, 1])
SELECTIVITY = np.array([0.3, 0.7, 1, 1, 1])
M = 0.3


def write_starter(folder: Path, model: str) -> None:
    write_starter_files(folder, CONFIG, simulated_tables())


def simulated_tables() -> dict[str, pd.DataFrame]:
    """A stock that is fished down and then left to recover."""
    rng, curve = np.random.default_rng(1), Curve("hockey_stick", 2.5, 8000.0)
    f = np.outer(np.interp(YEARS, YEARS[[0, 15, -1]], [0.3, 1.2, 0.4]), SELECTIVITY)
    numbers = np.empty(f.shape)
    numbers[0] = 20_000 * np.exp(-0.45 * np.arange(len(AGES)))
    for year in range(1, len(YEARS)):
        numbers[year] = survivors(numbers[year - 1], f[year - 1] + M)
        parents = numbers[year - 1] @ (WEIGHT * MATURITY)
        numbers[year, 0] = curve.recruits(parents) * rng.lognormal(0, 0.25)
    catch = numbers * -np.expm1(-f) * np.exp(-M / 2)
    indices = {
        "cpue": 1e-3 * numbers @ WEIGHT * rng.lognormal(0, 0.1, len(YEARS)),
        "recruit_survey": 1e-3 * numbers[:, 0] * rng.lognormal(0, 0.2, len(YEARS)),
    }
    by_year = pd.Index(YEARS, name="year")
    biology = {"age": AGES, "weight": WEIGHT, "natural_mortality": M, "maturity": MATURITY}
    return {
        "catch_at_age": pd.DataFrame(catch.round().astype(int), by_year, AGES).reset_index(),
        "biology": pd.DataFrame(biology),
        "indices": pd.DataFrame(indices, by_year).round(2).reset_index(),
    }
