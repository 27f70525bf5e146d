"""The starter for `stockstan init index_rule`."""

from pathlib import Path

import numpy as np
import pandas as pd

from stockstan.models.data_limited import write_starter_files

_CONFIG = """\
name: Simulated starter (replace the tables with your own)
model: index_rule
units: {catch: t}
data:
  catch: catch.csv      # year, and the catch in weight
  indices: indices.csv  # year, and an index of abundance in any unit
index_rule:
  rule: fra_type_2  # or ices_rb
  # index: cpue                       # needed if the table has several
  # reference_years: 2005-2020        # those that set FRA's mean and SD, or ICES's trigger
  # catch_change: {down: 40, up: 40}  # a cap, in percent
  # For ices_rb:
  # last_advice: 900                  # without it, the mean catch of three years
  # trigger: 3.5                      # fixed when the rule is first used
"""


def write_starter(folder: Path, model: str) -> None:
    rng, years = np.random.default_rng(1), np.arange(2005, 2025)
    stock = np.interp(years, [2005, 2014, 2024], [1.0, 0.45, 0.8])
    catch = 1200 * stock * rng.lognormal(0, 0.1, len(years))
    cpue = 6 * stock * rng.lognormal(0, 0.12, len(years))
    tables = {
        "catch": pd.DataFrame({"year": years, "catch": catch.round().astype(int)}),
        "indices": pd.DataFrame({"year": years, "cpue": cpue.round(2)}),
    }
    write_starter_files(folder, _CONFIG, tables)
