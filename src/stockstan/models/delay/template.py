"""The starter that `stockstan init yddm` and `stockstan init mddm` write."""

from pathlib import Path

from stockstan.inputs.config.yaml_text import parse_yaml
from stockstan.inputs.load import read_stock

_CONFIG = """\
# A starter with SIMULATED data. Replace the tables and the biology by your own.
name: Simulated starter stock
model: {model}
units: {{catch: t, weight: kg, numbers: thousand}}
data:
  catch: catch.csv  # {columns}. An empty catch is unknown; 0 means no fishing
  indices: indices.csv  # year, and a column an index. Gaps are fine
  # Catch and indices alone seldom tell the size of a stock. The weight of a fish in the catch does.
  mean_weight: mean_weight.csv  # year, mean_weight. Gaps are fine. If you have none, remove it
  # index_se: index_se.csv  # laid out as indices.csv: each value's SD on the log scale
indices:  # an index with no entry here measures total biomass
  cpue: {{label: Fishery CPUE}}
  adults: {{ages: 2+, measures: numbers{months}}}  # catchability_breaks: [2015] starts a new q
biology:
  natural_mortality: 0.4  # a year
  recruitment_age: 1  # when fish enter the fishery
{recruitment_month}\
  maturity: [0, 0.5, 1]  # from the recruitment age; the last value holds for older fish
  growth:
    weights: [0.1, 0.28, 0.44, 0.57, 0.68]  # a year apart, from recruitment
fishing:
  selectivity: [0.6, 1]  # F from the recruitment age, over that of old fish. The default is [1]
recruitment:
  curve: beverton_holt  # or hockey_stick
priors:
  preset: general  # the default, for any stock. Add what you know of yours, such as:
  # steepness: {{beta: {{mean: 0.8, sd: 0.1}}}}
  # initial_depletion: {{beta: {{mean: 0.9, sd: 0.05}}}}  # SSB at the start, over unfished
  # f_over_m: {{lognormal: {{median: 1, cv: 0.5}}}}  # F over M in the years of most catch
  # natural_mortality_scale: {{lognormal: {{median: 1, cv: 0.25}}}}  # makes M uncertain
"""
_WORDS = {
    "yddm": {"columns": "year, catch", "months": "", "recruitment_month": ""},
    "mddm": {
        "columns": "year, month, catch",
        "months": ", months: [6, 8]",
        "recruitment_month": "  recruitment_month: 4\n",
    },
}
_TRUTH = {
    "ssb0": 20_000,
    "fishing_mortality": [0.4, 0.9, 0.5],
    "sigma_c": 0.1,
    "sigma_season": 0.02,
    "sigma_index": 0.25,
    "sigma_weight": 0.05,
}
_YEARS = {"yddm": "1995-2024", "mddm": "2010-2024"}
_SHARES = [6, 6, 8, 10, 11, 10, 8, 7, 8, 10, 9, 7]


def write_starter(folder: Path, model: str) -> None:
    from stockstan.models.delay.simulate import simulate, write_tables

    text = _CONFIG.format(model=model, **_WORDS[model])
    truth = {"data": {}, "simulation": {**_TRUTH, "years": _YEARS[model]}}
    recipe = parse_yaml(text, "starter").value | truth
    recipe["fishing"]["monthly_shares"] = _SHARES
    write_tables(simulate(read_stock(recipe), seed=1).stock, folder)
    (folder / "config.yaml").write_text(text, encoding="utf-8")
