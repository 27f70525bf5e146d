"""The starter for `stockstan init delta_glm`."""

from pathlib import Path

from stockstan.models.data_limited import write_starter_files
from stockstan.models.delta_glm.simulate import simulate_logbook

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
