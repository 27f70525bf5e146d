"""The starter for `stockstan init catch_effort`."""

from pathlib import Path

import numpy as np
import pandas as pd

from stockstan.models.data_limited import write_starter_files
from stockstan.models.data_limited.catch_effort.data import Fishery

_CONFIG = """\
name: Simulated starter (replace the table with your own)
model: catch_effort
units: {numbers: fish, effort: thousand days}
data:
  # Every year since fishing began: year, effort, and catch in numbers.
  # Optional: recruit_loss, the recruits that an earlier fishery took.
  catch_effort: catch_effort.csv
biology:
  natural_mortality: 0.4  # or catch_effort.total_mortality, but not both
  # For the sustainable catch in weight, in units.weight:
  # growth: {von_bertalanffy: {length_inf: 60, k: 0.3, t0: 0, a: 1.5e-5, b: 3, max_age: 12}}
catch_effort:
  bootstrap: 1000
  # fit_years: 2008-2024  # the years of the regression; by default all with a catch
  # total_mortality: {value: 0.9, at_effort: 10}  # Z in a steady period, and its mean effort
  # recruitment_age: 2.5  # needed with a growth curve
"""


def write_starter(folder: Path, model: str) -> None:
    rng = np.random.default_rng(1)
    effort = (np.linspace(1, 16, 20) * rng.lognormal(0, 0.15, 20)).round(1)
    fishery = Fishery(effort, effort > 0, 0.4, 0.0, np.zeros(20))
    catch = fishery.dynamics(8.0).catch(500_000) * rng.lognormal(0, 0.05, 20)
    table = {"year": range(2005, 2025), "effort": effort, "catch": catch.round(-2).astype(int)}
    write_starter_files(folder, _CONFIG, {"catch_effort": pd.DataFrame(table)})
