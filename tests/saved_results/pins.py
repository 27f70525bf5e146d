"""Record the numbers that each saved result gives, in a `pins*.json` of their release.

    python tests/saved_results/pins.py

Run it with the release that wrote the result. Only missing pins are written: a pin that fails
means that the code has changed an old answer.
"""

import json
import warnings
from pathlib import Path

import stockstan

HERE = Path(__file__).parent
NEW_PINS = HERE / f"pins_{stockstan.__version__}.json"
SAVED = sorted([*HERE.glob("format_*/*"), *HERE.glob("release_*/*")])
ADVISED = [path for path in SAVED if path.name.split("_")[0] in ("yddm", "mddm", "sam", "vpa")]
SETTINGS = {
    "default": {},
    # Setting any key also puts the saved config through today's checks.
    "stochastic": {
        "projection.runs": 100,
        "projection.years": 4,
        "projection.betas": [0.5],
        "reference_points.msy": "stochastic",
        "reference_points.stochastic_years": 30,
        "reference_points.stochastic_runs": 100,
    },
    "fixed_rule": {
        "projection.runs": 100,
        "projection.betas": [],
        "projection.rule": {"f_target": 0.3, "ssb_target": 6000, "ssb_limit": 4000, "ssb_ban": 100},
        "reference_points.msy": "deterministic",
    },
}


def pinned():
    files = sorted(HERE.glob("pins*.json"))
    return {name: pins for file in files for name, pins in json.loads(file.read_bytes()).items()}


def name_of(folder):
    return f"{folder.parent.name}/{folder.name}"


def fit_numbers(folder):
    return flat(stockstan.load(folder).reference_points())


def advice_numbers(folder, overrides):
    advice = stockstan.project(stockstan.load(folder), overrides=overrides)
    # Sums keep the file small, and still move with any one cell.
    sums = advice.projection.groupby("quantity")[["estimate", "lower", "upper"]].sum(min_count=1)
    return {
        "year": advice.year,
        **{f"abc {end}": value for end, value in advice.abc.items()},
        **flat(advice.reference_points()),
        **{f"projected {key}": value for key, value in flat(sums).items()},
    }


def flat(table):
    cells = table.select_dtypes("number").stack().dropna()
    return {f"{row} {column}": float(value) for (row, column), value in cells.items()}


def add_missing(pins, folder):
    pins.setdefault("fit", fit_numbers(folder))
    for name, overrides in SETTINGS.items():
        if folder in ADVISED and name not in pins:
            pins[name] = advice_numbers(folder, overrides)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Th(is|e) fit has not converged")
    pins = json.loads(NEW_PINS.read_bytes()) if NEW_PINS.exists() else {}
    for folder in SAVED:
        if name_of(folder) not in pinned():
            add_missing(pins.setdefault(name_of(folder), {}), folder)
    NEW_PINS.write_text(json.dumps(pins, indent=1, allow_nan=False) + "\n", encoding="ascii")
