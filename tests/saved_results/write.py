"""Save small fits of the simulated starters, for every later release to open.

    python tests/saved_results/write.py

`format_1` has one of each of the first models, and each `release_` folder the kinds that it added.
Only missing folders are written: a released result is never written again.
"""

import shutil
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest.mock import patch

import pandas as pd

import stockstan
from stockstan import models
from stockstan.engines.problem import Run
from stockstan.inputs.config.model_specs import MODEL_SPECS
from stockstan.inputs.load import read_stock
from stockstan.storage.saved import FORMAT, save_assessment

FEW_DRAWS = {"sampler": {"chains": 2, "warmup": 150, "iterations": 166, "engine": "embedded"}}
FEW_REPLICATES = {"vpa": {"vpa.bootstrap": 40}, "catch_effort": {"catch_effort.bootstrap": 40}}
LEFT_OUT = shutil.ignore_patterns("*.html", "*.xlsx", "*.lock", "figures", "fits")


def fit_starter(model, overrides, edit=None):
    with tempfile.TemporaryDirectory() as starter:
        models.write_starter(model, Path(starter))
        if edit:
            edit(Path(starter))
        stock = read_stock(Path(starter) / "config.yaml", overrides=overrides)
        return models.fit(replace(stock, folder=None), Run())


def starter(model, folder):
    save_assessment(fit_starter(model, FEW_DRAWS | FEW_REPLICATES.get(model, {})), folder)


def yddm_general(folder):
    stockstan.Fit(fit_starter("yddm", FEW_DRAWS | {"priors.preset": "general"})).save(folder)


def sam_ml(folder):
    """With advice and a retrospective."""
    overrides = {"sampler.method": "ml", "reference_points.msy": "deterministic"}
    overrides["projection"] = {"years": 3, "runs": 200, "betas": []}
    with patch("stockstan.models.sam.ml.DRAWS", 50):  # the usual 1,000 take 3 MB
        fit = stockstan.Fit(fit_starter("sam", overrides))
    stockstan.project(fit).save(folder)
    stockstan.retro(fit, peels=2, out=folder, cores=1, progress=False)


def pool_the_oldest_ages(starter):
    """Make the plus group 4+ for the first ten years, with the mean weight of its catch."""
    catch = pd.read_csv(starter / "catch_at_age.csv", index_col="year")
    biology = pd.read_csv(starter / "biology.csv")
    landed = catch * biology.pop("weight").to_numpy()
    catch, early = catch.astype(float), catch.index[:10]
    for table in (catch, landed):
        table.loc[early, "4"] += table.loc[early, "5+"]
        table.loc[early, "5+"] = None
    catch.to_csv(starter / "catch_at_age.csv")
    (landed / catch).round(3).to_csv(starter / "weight_at_age.csv")
    biology.to_csv(starter / "biology.csv", index=False)


def vpa_changing_plus_group(folder):
    overrides = {"vpa.plus_group": "changing", "vpa.bootstrap": 20}
    overrides["data.weight_at_age"] = "weight_at_age.csv"
    stockstan.Fit(fit_starter("vpa", overrides, pool_the_oldest_ages)).save(folder)


def yddm_mean_weight(folder):
    """With selectivity, and the errors of the revised general priors."""
    stockstan.Fit(fit_starter("yddm", FEW_DRAWS)).save(folder)


def sam_uncertain_m(folder):
    prior = {"priors.natural_mortality_scale": {"lognormal": {"median": 1, "cv": 0.2}}}
    stockstan.Fit(fit_starter("sam", FEW_DRAWS | prior)).save(folder)


def ices_vpa(folder):
    """With fewer years and ages, ICES's advice and a profile."""
    overrides = {"data.peel": 1, "data.plus_age": 4, "projection": {"rule": "ices", "years": 3}}
    overrides["reference_points.ices"] = {"blim": 1500, "runs": 100}
    fit = stockstan.Fit(fit_starter("vpa", overrides))
    stockstan.project(fit).save(folder)
    stockstan.profile(fit, over="M", out=folder, cores=1, progress=False)


def index_rule(folder):
    stockstan.project(stockstan.Fit(fit_starter("index_rule", {}))).save(folder)


RELEASES = {
    "0.2": (yddm_general, sam_ml, vpa_changing_plus_group),
    "0.3": (yddm_mean_weight, sam_uncertain_m, ices_vpa, index_rule),
}
WRITERS = {
    f"release_{release}/{write.__name__}": write
    for release, writers in RELEASES.items()
    for write in writers
}
WRITERS |= {
    f"format_{FORMAT}/{model}": partial(starter, model)
    for model in MODEL_SPECS
    if not any(name.endswith(f"/{model}") for name in WRITERS)
}

if __name__ == "__main__":
    for name, write in WRITERS.items():
        target = Path(__file__).parent / name
        if not target.exists():
            with tempfile.TemporaryDirectory() as scratch:
                write(Path(scratch))
                shutil.copytree(scratch, target, ignore=LEFT_OUT)
            print(f"Wrote {target}")
