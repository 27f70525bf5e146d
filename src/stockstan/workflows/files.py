"""The files of advice and evaluations: written, read back, and known when they are stale.

They are found without the folder's hidden record, which a copy may lack.
"""

import base64
import warnings
from collections.abc import Collection
from contextlib import suppress
from dataclasses import fields, replace
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.tables import kobe_matrix
from stockstan.core.messages import as_saved, decoded
from stockstan.errors import InputError, ResultsWarning
from stockstan.evaluation.conclusions import pass_range
from stockstan.evaluation.result import EvaluationResult, Refit
from stockstan.inputs.files.grid import unguarded
from stockstan.inputs.stock import Stock
from stockstan.inputs.write import write_csv
from stockstan.models.assessment import Assessment
from stockstan.storage import migrate
from stockstan.storage.files import is_own_file, json_bytes, read_json, write_json
from stockstan.storage.folder import edited

_ADVICE_FORMAT = 1
_ADVICE, _PROJECTION = "advice.json", "projection.csv"

_SUMMARY = [field.name for field in fields(CatchAdvice) if field.name != "projection"]

_EVALUATION_FORMAT = 1

TABLES = {
    "retro": ("retro", "retro_timeseries", "hindcast"),
    "sensitivity": ("sensitivity", "sensitivity_timeseries"),
    "self_test": ("self_test", "self_test_replicates"),
    "profile": ("profile", "profile_stock", "profile_timeseries"),
}
_BESIDE_THE_SUMMARY = ("format", "converged", "warnings", "notes", "messages", "fits")
# An index or a scenario may be named "1" or "NA", so nothing is left to pandas' guesses.
_TEXT = ("fit", "scenario", "index", "quantity", "status", "verdict", "method", "component")
_WHOLE = ("year", "month", "age", "peel", "replicate", "replicates")
# Not `method`, which the first release did not save. The diagnostics tell the methods apart.
_RUN = ("status", "engine", "max_rhat", "min_ess_bulk", "divergences", "max_gradient")
DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError)

_PAGES = ("report.html", *(f"{kind}.html" for kind in TABLES))
_FILES = (
    *("report.xlsx", "posterior.nc", _ADVICE, _PROJECTION, "catch_options.csv", "kobe_matrix.csv"),
    *(f"{kind}.json" for kind in TABLES),
    *(f"{name}.csv" for names in TABLES.values() for name in names),
)


def write_advice(advice: CatchAdvice, folder: Path, method: str | None = None) -> None:
    summary = {name: getattr(advice, name) for name in _SUMMARY}
    summary |= as_saved(advice.warnings, advice.notes)
    write_json({"format": _ADVICE_FORMAT, "method": method, **summary}, folder / _ADVICE)
    write_csv(advice.projection, folder / _PROJECTION)
    derived = {
        "catch_options.csv": advice.catch_options(),
        "kobe_matrix.csv": kobe_matrix(advice.projection),
    }
    for name, table in derived.items():
        if not table.empty:
            write_csv(table, folder / name)


def read_advice(fit: Assessment, folder: Path) -> CatchAdvice:
    try:
        saved = migrate.current_advice(read_json(folder / _ADVICE), fit)
        if saved["format"] > _ADVICE_FORMAT:
            raise ValueError("it is from a later release")
        projection = pd.read_csv(
            folder / _PROJECTION,
            encoding="utf-8-sig",
            converters={"scenario": unguarded},
            keep_default_na=False,  # an option may be called "None"
            na_values="",
        )
        projection = migrate.current_table("projection", projection)
        projection = projection.astype({"year": int, "estimate": float, "hatchery": bool})
        saved["warnings"] = decoded(saved["messages"], "warning")
        saved["notes"] = decoded(saved["messages"], "note")
        return CatchAdvice(**{n: saved[n] for n in _SUMMARY if n in saved}, projection=projection)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder}: {_ADVICE} and {_PROJECTION} cannot be read ({error}). Run `stockstan "
            "project` on the folder again."
        ) from error


def evaluation_json(evaluation: EvaluationResult) -> dict[str, Any]:
    """What `<kind>.json` holds."""
    return {
        "format": _EVALUATION_FORMAT,
        **evaluation.summary,
        "converged": evaluation.converged,
        **as_saved(evaluation.warnings, evaluation.notes),
        "fits": list(evaluation.fits),
    }


def saved_evaluations(
    fit: Assessment, folder: Path, but: Collection[str] = ()
) -> list[EvaluationResult]:
    """The folder's evaluations of this fit. One that is there but cannot be used is warned of."""
    kinds = [kind for kind in TABLES if kind not in but]
    return [evaluation for kind in kinds if (evaluation := _saved(kind, folder, fit))]


def read_summary(kind: str, folder: Path, stock: Stock) -> EvaluationResult:
    """An evaluation of this stock from its JSON file, without its tables."""
    saved = read_json(folder / f"{kind}.json")
    if saved["format"] != _EVALUATION_FORMAT:
        reads = f"this release reads {_EVALUATION_FORMAT}"
        raise ValueError(f"its format is {saved['format']}, and {reads}")
    saved = migrate.current_evaluation(saved, pass_range(stock))
    said = decoded(saved["messages"], "warning"), decoded(saved["messages"], "note")
    summary = {key: value for key, value in saved.items() if key not in _BESIDE_THE_SUMMARY}
    return EvaluationResult(kind, summary, {}, saved["fits"], *said)


def of_an_earlier_fit(folder: Path) -> list[str]:
    found = [name for name in (*_figures(folder), *_tables(folder)) if is_own_file(folder, name)]
    return [*_PAGES, *_FILES, *found]


def saved_advice(fit: Assessment, folder: Path) -> CatchAdvice | None:
    """Only the advice that was computed may stand in the report."""
    if changed := edited(folder, [_ADVICE, _PROJECTION]):
        message = (
            f"{folder}: {', '.join(changed)}: edited after the projection, so the report leaves "
            "the advice out. Run `stockstan project` on the folder again."
        )
        warnings.warn(message, ResultsWarning, stacklevel=2)
        return None
    return read_advice(fit, folder) if (folder / _ADVICE).exists() else None


def advised_settings(fit: Assessment, folder: Path) -> dict[str, Any]:
    """The overrides that turn the fit's config into that of the folder's advice."""
    if not (folder / _ADVICE).exists() or edited(folder, [_ADVICE]):
        return {}
    advised, own = read_json(folder / _ADVICE)["settings"], fit.stock.config.model_dump(mode="json")
    advised = advised | {"sampler": {"seed": advised["seed"]}}
    return {
        f"{section}.{key}": value
        for section in ("projection", "projection.rule", "reference_points", "sampler")
        for key, value in reduce(getitem, section.split("."), advised).items()
        if key != "rule" and value != reduce(getitem, section.split("."), own).get(key, value)
    }


def _saved(kind: str, folder: Path, fit: Assessment) -> EvaluationResult | None:
    if not (folder / f"{kind}.json").exists():
        return None
    if changed := edited(folder, [f"{kind}.json", *(f"{name}.csv" for name in TABLES[kind])]):
        fault = f"{', '.join(changed)}: edited after the evaluation"
    else:
        try:
            evaluation = read_summary(kind, folder, fit.stock)
            tables = {name: _table(name, folder) for name in TABLES[kind]}
            evaluation = replace(evaluation, tables=tables, assessments={"base": fit})
            if _is_of(evaluation, fit):
                return evaluation
            fault = f"{kind}.json: this evaluates another fit"
        except DAMAGE as error:
            fault = f"{kind}.json or one of its tables cannot be read ({error})"
    command = kind.replace("_", "-")
    message = f"{folder}: {fault}, so it is left out. Run `stockstan {command}` again."
    warnings.warn(message, ResultsWarning, stacklevel=2)
    return None


def _table(name: str, folder: Path) -> pd.DataFrame:
    path = folder / f"{name}.csv"
    cells = pd.read_csv(path, encoding="utf-8-sig", dtype=str, keep_default_na=False, na_values="")
    table = pd.DataFrame({heading: _typed(str(heading), x) for heading, x in cells.items()})
    return migrate.current_table(name, table)


def _typed(name: str, cells: pd.Series) -> pd.Series:
    if name in _TEXT:
        return cells.map(unguarded, na_action="ignore")
    numbers = cells.map(float).astype(float)
    return numbers.astype("Int64") if name in _WHOLE else numbers


def _is_of(evaluation: EvaluationResult, fit: Assessment) -> bool:
    """By the base fit's numbers: `stock_key` changes whenever a release adds a config key."""
    saved, own = evaluation.fits[0], Refit.of("", fit).record()
    if any(json_bytes(own[key]) != json_bytes(saved[key]) for key in _RUN if key in saved):
        return False
    if evaluation.kind != "self_test":
        series = evaluation.tables[f"{evaluation.kind}_timeseries"]
        return _agrees(series[series.iloc[:, 0] == saved["name"]], "estimate", fit)
    # A Stan fit is known by its diagnostics. Any other's estimate is the truth of its replicates.
    rows = evaluation.tables["self_test_replicates"].dropna(subset="year")
    return fit.method is not None or _agrees(rows, "truth", fit)


def _agrees(rows: pd.DataFrame, column: str, fit: Assessment) -> bool:
    own = rows[["quantity", "year"]].merge(fit.timeseries, how="left")["estimate"]
    return np.allclose(rows[column], own.to_numpy(float), rtol=1e-6, atol=0, equal_nan=True)


def _figures(folder: Path) -> list[str]:
    """A page holds its figures, which tells them from the user's own."""
    names = [f"figures/{path.name}" for path in (folder / "figures").glob("*.png")]
    with suppress(OSError):
        pages = b"".join((folder / n).read_bytes() for n in _PAGES if is_own_file(folder, n))
        images = {n: (folder / n).read_bytes() for n in names if is_own_file(folder, n)}
        return [name for name, png in images.items() if png and base64.b64encode(png) in pages]
    return []


def _tables(folder: Path) -> list[str]:
    if not is_own_file(folder, "fit.json"):
        return []
    names = [f"inputs/{path.name}" for path in (folder / "inputs").glob("scenario_[0-9]*_*.csv")]
    with suppress(OSError, ValueError, LookupError, TypeError):
        earlier = read_json(folder / "fit.json")
        names += [f"tables/{name}.csv" for name in earlier["tables"]]
        names += [f"inputs/{name}.csv" for name in earlier["stock"]["tables"]]
    return names
