"""One slip in a sound stock gives nearly the clean ABC, a refusal, or a warning of its place."""

import random
from copy import deepcopy
from functools import cache, reduce
from operator import getitem
from pathlib import Path

import pandas as pd
import pytest

import stockstan

EXAMPLE = Path(__file__).parents[2] / "examples" / "red_seabream"
FILES = {
    "catch_at_age": "catch_at_age.csv",
    "biology": "biology.csv",
    "indices": "index.csv",
    "hatchery": "hatchery.csv",
}
FACTORS = (10, 100, 1000, 0.1, 0.01, 0.001)
CONFIG = {
    "model": "vpa",
    "units": {"catch": "t", "weight": "kg", "numbers": "thousand"},
    "data": {kind: str(EXAMPLE / name) for kind, name in FILES.items()},
    "recruitment": {"curve": "hockey_stick"},
    "reference_points": {"msy": "deterministic"},
    "projection": {"runs": 100, "years": 2, "betas": [1.0], "rule": {"beta": 1.0}},
}
# Beta is left out, as a tenth of it is as sound a choice as the whole.
ADOPTED = {
    "recruitment.fixed": {"slope": 1.2, "break_point": 12579, "sd": 0.063, "autocorrelation": 0.73},
    "projection.rule.f_target": {"spr": 8.7},
    "projection.rule.ssb_target": 13100,
    "projection.rule.ssb_limit": 9000,
    "projection.rule.ssb_ban": 1400,
}
OPTIONAL = {
    "reference_points.selectivity": [0.97, 2.02, 1.85, 1.07, 1.10, 1.00, 1.00],
    "projection.known_recruits": {2025: 15000},
    "projection.known_catches": {2025: 5000},
    "projection.known_f": {2025: 0.4},
    "projection.hatchery_recruits": 282,
    "projection.weights": {2026: [0.136, 0.382, 0.742, 1.19, 1.69, 2.23, 3.53]},
    "biology.natural_mortality_scale": 1.0,
    "vpa.last_recruits": 13000,
    "vpa.plus_group_f_ratio": 1.0,
}


def table(kind):
    return pd.read_csv(EXAMPLE / FILES[kind], index_col=0, comment="#").astype(float)


def cells():
    found = {kind: table(kind).stack() for kind in FILES}
    return [(kind, *cell) for kind, own in found.items() for cell in own.index[own > 0]]


def paths(value, path=()):
    if not isinstance(value, dict | list):
        return [path]
    inner = value.items() if isinstance(value, dict) else enumerate(value)
    return [found for key, own in inner for found in paths(own, (*path, key))]


def settings_with(key):
    return deepcopy(ADOPTED | ({key: OPTIONAL[key]} if key in OPTIONAL else {}))


@cache
def clean_abc(key):
    assert stockstan.check(CONFIG, overrides=settings_with(key)).ready
    return stockstan.project(CONFIG, overrides=settings_with(key), progress=False).abc["estimate"]


def outcome(overrides, clean, words):
    def names_it(result):
        return any(all(word in said for word in words) for said in result.warnings)

    try:
        if names_it(stockstan.check(CONFIG, overrides=overrides)):
            return "warned"
        advice = stockstan.project(CONFIG, overrides=overrides, progress=False)
    except stockstan.InputError:
        return "refused"
    if names_it(advice):
        return "warned"
    abc = advice.abc["estimate"]
    return "harmless" if abc == pytest.approx(clean, rel=0.1) else f"ABC {abc:.0f}"


def spoil_cell(folder, cell, factor):
    kind, row, column = cell
    spoilt, file = table(kind), folder / FILES[kind]
    spoilt.loc[row, column] *= factor
    spoilt.to_csv(file, float_format="%.10g")
    place = [f"age {row}".rstrip("+")] if kind == "biology" else [f"year {row}"]
    if kind == "catch_at_age":
        place = [f"year {row}, age {column.strip('age_+')}"]
    return outcome(ADOPTED | {f"data.{kind}": str(file)}, clean_abc(""), [file.name, *place])


def spoil_setting(path, factor):
    key, settings = path[0], settings_with(path[0])
    reduce(getitem, path[:-1], settings)[path[-1]] *= factor
    name = ".".join(part for part in path if isinstance(part, str))
    return outcome(settings, clean_abc(key if key in OPTIONAL else ""), [name])


def sample(places, count):
    every = [(place, factor) for place in places for factor in FACTORS]
    return random.Random(1).sample(every, count)


SAFE = ("warned", "refused", "harmless")
LATEST = [cell for cell in cells() if cell[1] == 2024 or cell[0] == "biology"]


@pytest.mark.parametrize(("cell", "factor"), sample(cells(), 20) + sample(LATEST, 30), ids=str)
def test_a_slip_in_a_cell_is_safe(tmp_path, cell, factor):
    assert spoil_cell(tmp_path, cell, factor) in SAFE


@pytest.mark.parametrize(("path", "factor"), sample(paths(ADOPTED | OPTIONAL), 30), ids=str)
def test_a_slip_in_the_config_is_safe(path, factor):
    assert spoil_setting(path, factor) in SAFE
