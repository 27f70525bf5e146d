"""The starter for `stockstan init delta_glm`."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit

from stockstan.models.data_limited import write_starter_files

_CONFIG = """\
name: Simulated starter (replace the table with your own)
model: delta_glm
data:
  # A row a day or trip, including those that caught nothing: year or date, catch and effort
  # (or cpue), and any columns that the formula names.
  logbook: logbook.csv
delta_glm:
  # The largest model that BIC may choose. a:b is an interaction, and a * b is a + b + a:b.
  formula: year * month + vessel + area
  # covariates: [depth]  # columns that enter as straight lines; all others are factors
  index_name: cpue  # the results' tables/index.csv serves any model as data.indices
  bootstrap: 200
"""


def write_starter(folder: Path, model: str) -> None:
    logbook, _ = simulate_logbook(2000, years=10, vessels=6)
    write_starter_files(folder, _CONFIG, {"logbook": logbook})


_FIRST_YEAR = 2007
_SIGMA = 0.7


def simulate_logbook(
    rows: int, *, years: int = 18, vessels: int = 20, seed: int = 1
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The logbook, and the true index by year.

    The stock falls by more than half while fishing shifts to the better vessels. The season
    peaks later each year, which is a year x month interaction, and February is closed in every
    fourth year, which leaves empty cells. `area` has no effect.
    """
    rng = np.random.default_rng(seed)
    year, month, vessel = np.indices((years, 12, vessels)).reshape(3, -1)
    time = year / (years - 1)
    stock = -0.6 * time + 0.1 * np.sin(year)
    season = 0.6 * np.cos(2 * np.pi * (month - 3 - 3 * time) / 12)
    skill = np.linspace(-0.6, 0.6, vessels)[vessel]
    chance = expit(0.6 + stock + skill + 0.5 * np.cos(2 * np.pi * (month - 4) / 12))
    log_cpue = 2.5 + stock + season + skill
    true_index = (chance * np.exp(log_cpue + _SIGMA**2 / 2)).reshape(years, -1).mean(axis=1)

    activity = np.exp(5 * skill * (time - 0.5)) * ~((month == 1) & (year % 4 == 2))
    cell = np.sort(rng.choice(len(year), rows, p=activity / activity.sum()))
    effort = rng.integers(1, 4, rows)
    cpue = (rng.random(rows) < chance[cell]) * rng.lognormal(log_cpue[cell], _SIGMA)
    logbook = {
        "year": _FIRST_YEAR + year[cell],
        "month": month[cell] + 1,
        "vessel": [f"V{number + 1:02d}" for number in vessel[cell]],
        "area": rng.choice(["east", "middle", "west"], rows),
        "effort": effort,
        "catch": (cpue * effort).round(1),
    }
    truth = {"year": _FIRST_YEAR + np.arange(years), "index": true_index}
    return pd.DataFrame(logbook), pd.DataFrame(truth)
