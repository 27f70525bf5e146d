"""The starter for `stockstan init mixed_stock`."""

from pathlib import Path

import numpy as np
import pandas as pd

from stockstan.models.data_limited import write_starter_files
from stockstan.models.data_limited.catch_curve import template

_DATA = """\
  species_share: species_share.csv  # the species' share of all sampled fish
  # To run a VPA as well, and compare the two methods (both have a column an age):
  # catch_at_age: catch_at_age.csv
  # species_share_at_age: species_share_at_age.csv  # optional
"""
_SPLIT = """\
mixed_stock:
  species: The rarer species
  # from_age: 1  # the youngest age in the VPA's totals
"""


def write_starter(folder: Path, model: str) -> None:
    head = template.HEAD.format(model=model)
    config = head + _DATA + template.CATCH_CURVE + template.LIFE_SPAN + _SPLIT
    share = np.linspace(0.12, 0.06, len(template.YEARS)).round(2)
    shares = {"species_share": pd.DataFrame({"year": template.YEARS, "share": share})}
    write_starter_files(folder, config, template.simulated_samples() | shares)
