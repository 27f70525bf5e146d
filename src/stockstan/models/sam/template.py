"""SAM's starter: a simulated stock, and a config that explains every default."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from stockstan.biology.per_recruit import survivors
from stockstan.biology.recruitment import Curve
from stockstan.core.arrays import Floats
from stockstan.inputs.config.yaml_text import scalar
from stockstan.inputs.index_meaning import Timing, timing_of
from stockstan.inputs.load import read_stock
from stockstan.inputs.stock import Stock
from stockstan.inputs.write import write_stock
from stockstan.models.priors import Prior, kind_of
from stockstan.models.sam.data import check
from stockstan.models.sam.design import Design, design_of
from stockstan.models.sam.groups import age_label
from stockstan.models.sam.priors import parameters_of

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
_STARTER = {
    "name": "Simulated starter (replace the tables with your own)",
    "model": "sam",
    "units": {"catch": "t", "weight": "kg", "numbers": "thousand"},
    "indices": {"survey": {"time_of_year": 0.5, "plus_group": False}},
    "recruitment": {"curve": "beverton_holt"},
}
_HEAD = """\
# A line such as `# key: value` shows the default for these tables; remove the # to change it.
# Other tables for `data`: weight_at_age, catch_weight_at_age, maturity_at_age and
# natural_mortality_at_age by year; or `lowestoft: FOLDER` in place of them all.
"""
_COMMENTS = {
    "ages": "the ages it covers",
    "measures": "numbers, biomass, ssb, catch or exploitable_biomass",
    "time_of_year": "0 is the start of the year",
    "power": "a number, `estimate`, or a name that indices share",
    "catchability_groups": "ages that share a catchability, or `each`",
    "sd_groups": "ages that share an SD, or `each`",
    "plus_group": "true if its oldest age holds all older fish too",
    "correlation": "of its errors between ages: none, ar1 or unstructured",
    "curve": "random_walk, constant, beverton_holt, ricker, hockey_stick or bent_hockey_stick",
    "f_correlation": "between the ages' steps in log F: ar1, constant or none",
    "tie_oldest_f": "the two oldest ages share F",
    "unfished_ages": "ages whose F is 0",
    "catch_correlation": "of the catch's errors between ages: none, ar1 or unstructured",
    "f_sd_groups": "ages that share the SD of a step in log F, as [1, 2+]; or `each`",
    "catch_sd_groups": "ages that share the SD of their log catch",
    "survival_sd": "of log numbers after recruitment; a number fixes it",
    "survival_sd_groups": "ages that share it",
    "catch_scaling_years": "years whose true catch is the reported one times an estimated factor",
    "mean_f_ages": "the ages whose mean F is reported",
}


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


def write_starter(folder: Path, model: str) -> None:
    tables = simulate(np.random.default_rng(1)).tables
    write_defaults(read_stock(_STARTER, tables=tables), folder)


def write_defaults(stock: Stock, folder: Path) -> None:
    """Write a stock's tables, and its config with every default that it leaves out explained."""
    check(stock)
    write_stock(stock, folder)
    path, design = folder / "config.yaml", design_of(stock)
    given = yaml.safe_load(path.read_text(encoding="utf-8"))
    explained = {
        "data": _lines(given.pop("data"), {}),
        "indices": list(_index_lines(stock, design, given.pop("indices", {}))),
        "recruitment": _lines(given.pop("recruitment", {}), {"curve": stock.config.curve}),
        "sam": _lines(given.pop("sam", {}), _sam_defaults(stock, design)),
        "priors": list(_prior_lines(stock, design, given.pop("priors", {}))),
    }
    lines = [f"{key}: {_flow(value)}" for key, value in given.items()]
    for section, body in explained.items():
        lines += ["", f"{section}:", *(f"  {line}" for line in body)]
    path.write_text(_HEAD + "\n".join(lines) + "\n", encoding="utf-8", newline="\n")


def _lines(given: dict[str, Any], defaults: dict[str, Any]) -> list[str]:
    """What is given, and as comments the defaults for the rest."""
    return [
        ("" if key in given else "# ")
        + f"{key}: {_flow(value)}"
        + (f"  # {_COMMENTS[key]}" if key in _COMMENTS else "")
        for key, value in (defaults | given).items()
    ]


def _sam_defaults(stock: Stock, design: Design) -> dict[str, Any]:
    first, settings = design.ages[0], stock.config.sam
    hidden = {"tie_oldest_f"} if settings.f_groups else set()
    return settings.model_dump(exclude_none=True, exclude=hidden) | {
        "f_sd_groups": [f"{first}+"],
        "catch_sd_groups": [f"{first}+"],
        "survival_sd_groups": [f"{first + 1}+"],
        "mean_f_ages": f"{first}+",
    }


def _index_lines(stock: Stock, design: Design, given: dict[str, Any]) -> Iterator[str]:
    plus = design.ages[-1]
    for name, rows in stock.tables["indices"].groupby("index", sort=False):
        ages = sorted({int(age) for age in rows["age"].dropna()} & set(design.ages))
        defaults: dict[str, Any] = {"measures": "biomass", "ages": f"{design.ages[0]}+"}
        if ages:
            defaults = {
                "measures": "numbers",
                "catchability_groups": [*ages[:-2], _group(ages[-2:], plus)],
                "sd_groups": [_group(ages, plus)],
                "plus_group": False,
                "correlation": "none",
            }
        if len(ages) <= 2:  # spelt out, a single group would rename its catchability
            defaults.pop("catchability_groups", None)
        monthly = bool(rows["month"].notna().any())
        timing = timing_of(stock.config.spec, stock.index(str(name)), monthly)
        if timing in (Timing.START, Timing.GIVEN):
            defaults["time_of_year"] = 0
        own = {"measures": defaults["measures"]} | given.get(str(name), {})
        yield f"{_flow(name)}:"
        yield from (f"  {line}" for line in _lines(own, defaults | {"power": 1}))


def _group(ages: list[int], plus_group: int) -> str | list[str]:
    ranges = age_label(ages, plus_group).split()
    return ranges[0] if len(ranges) == 1 else ranges


def _prior_lines(stock: Stock, design: Design, given: dict[str, Any]) -> Iterator[str]:
    yield "# Those with units are scaled to the data. A name without its [...] sets every one."
    yield from (f"{_flow(name)}: {_flow(prior)}" for name, prior in given.items())
    parameters = parameters_of(stock, design)
    for name, prior in parameters.priors.items():
        relative = name in parameters.centred
        if not (name in given or kind_of(name) in given or prior.is_fixed or relative):
            numbers = [float(f"{number:.4g}") for number in (prior.a, prior.b)]
            yield f"# {_flow(name)}: {_flow({prior.family: numbers})}{_in_words(prior)}"


def _in_words(prior: Prior) -> str:
    if prior.family != "lognormal":
        return ""
    low, high = (math.exp(prior.a + z * prior.b) for z in (-1.96, 1.96))
    return f"  # 95% from {low:.2g} to {high:.2g}"


def _flow(value: Any) -> str:
    """A value as one line of YAML, quoted so that users' text stays text."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(x)}" for key, x in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if not isinstance(value, str):
        return json.dumps(value)
    if re.fullmatch(r"\w[\w.+-]*", value) and scalar(value) == value:
        return value
    return yaml.dump(value, default_style='"', allow_unicode=True, width=math.inf).strip()
