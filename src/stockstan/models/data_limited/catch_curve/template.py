"""The starters for `stockstan init catch_curve` and `stockstan init simplified_cohort`."""

from pathlib import Path

import numpy as np
import pandas as pd

from stockstan.models.data_limited import write_starter_files

HEAD = """\
name: Simulated starter (replace the tables with your own)
model: {model}
units: {{numbers: fish}}
data:
  length_frequency: length_frequency.csv  # fish measured
  age_length_key: age_length_key.csv  # fish aged, with `count` or `proportion`
  # Where every sampled fish was aged, give this in place of those two:
  # age_composition: age_composition.csv  # a row a year, a column an age
  catch_numbers: catch_numbers.csv
"""
CATCH_CURVE = """\
catch_curve:
  # first_age: 2  # by default each year's most abundant age
  last_age: 5  # by default the oldest but one, since the oldest may be a plus group
"""
LIFE_SPAN = """\
simplified_cohort:
  life_span: 7  # M is 2.5 / life span
  other_life_spans: [6, 8]
"""
YEARS = range(2018, 2025)


def write_starter(folder: Path, model: str) -> None:
    config = HEAD.format(model=model) + CATCH_CURVE + ("" if model == "catch_curve" else LIFE_SPAN)
    write_starter_files(folder, config, simulated_samples())


def simulated_samples() -> dict[str, pd.DataFrame]:
    """Fish from a stock with Z = 0.9, all measured, and one in four aged."""
    rng = np.random.default_rng(1)
    year = np.repeat(YEARS, 1200)
    abundance = np.array([0.2, 1, 1, 1, 1, 1]) * np.exp(-0.9 * np.arange(6))
    age = rng.choice(np.arange(1, 7), len(year), p=abundance / abundance.sum())
    length = np.clip(rng.normal(40 * -np.expm1(-0.3 * age), 2), 10, 34)
    fish = pd.DataFrame({"year": year, "length_min": (length // 5 * 5).astype(int)})
    fish = fish.assign(length_max=fish["length_min"] + 5)
    return {
        "length_frequency": fish.value_counts().sort_index().reset_index(),
        "age_length_key": fish.assign(age=age)[::4].value_counts().sort_index().reset_index(),
        "catch_numbers": pd.DataFrame({"year": YEARS, "catch": rng.integers(300, 500, 7) * 100}),
    }
