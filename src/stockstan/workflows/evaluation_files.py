"""What an evaluation's files hold, and reading them back so that its page can be drawn again."""

import warnings
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from stockstan.errors import ResultsWarning
from stockstan.evaluation.pass_range import pass_range
from stockstan.evaluation.result import EvaluationResult, Refit
from stockstan.evaluation.sensitivity import with_origins
from stockstan.inputs.grid import unguarded
from stockstan.models.assessment import Assessment
from stockstan.storage.checksums import edited
from stockstan.storage.json_files import json_bytes, read_json

FORMAT = 1

_TABLES = {
    "retro": ("retro", "retro_timeseries", "hindcast"),
    "sensitivity": ("sensitivity", "sensitivity_timeseries"),
    "self_test": ("self_test", "self_test_replicates"),
}
# An index or a scenario may be named "1" or "NA", so nothing is left to pandas' guesses.
_TEXT = ("fit", "scenario", "index", "name", "stock", "model", "unit", "quantity", "message")
_TEXT_COLUMNS = (*_TEXT, "status", "verdict", "method")
_WHOLE = ("year", "month", "age", "peel", "replicate", "replicates", "last_year", "warnings")
_RUN = ("status", "method", "engine", "max_rhat", "min_ess_bulk", "divergences", "max_gradient")
_DAMAGE = (OSError, ValueError, LookupError, TypeError, AttributeError)


def content(evaluation: EvaluationResult) -> dict[str, Any]:
    """What `<kind>.json` holds."""
    return {
        "format": FORMAT,
        **evaluation.summary,
        "converged": evaluation.converged,
        "warnings": list(evaluation.warnings),
        "notes": list(evaluation.notes),
        "fits": list(evaluation.fits),
    }


def saved_evaluations(
    fit: Assessment, folder: Path, but: Collection[str] = ()
) -> list[EvaluationResult]:
    """The folder's evaluations of this fit. One that is there but cannot be used is warned of."""
    kinds = [kind for kind in _TABLES if kind not in but]
    return [evaluation for kind in kinds if (evaluation := _saved(kind, folder, fit))]


def _saved(kind: str, folder: Path, fit: Assessment) -> EvaluationResult | None:
    if not (folder / f"{kind}.json").exists():
        return None
    if changed := edited(folder, [f"{kind}.json", *(f"{name}.csv" for name in _TABLES[kind])]):
        fault = f"{', '.join(changed)}: edited after the evaluation"
    else:
        try:
            evaluation = _read(kind, folder)
            if _is_of(evaluation, fit):
                return _completed(evaluation, fit)
            fault = f"{kind}.json: this evaluates another fit"
        except _DAMAGE as error:
            fault = f"{kind}.json or one of its tables cannot be read ({error})"
    message = (
        f"{folder}: {fault}, so it is left out. Run `stockstan {kind.replace('_', '-')}` again."
    )
    warnings.warn(message, ResultsWarning, stacklevel=2)
    return None


def _read(kind: str, folder: Path) -> EvaluationResult:
    summary = read_json(folder / f"{kind}.json")
    if (version := summary.pop("format")) != FORMAT:
        raise ValueError(f"its format is {version}, and this release reads {FORMAT}")
    del summary["converged"]
    fits, doubts, notes = (summary.pop(key) for key in ("fits", "warnings", "notes"))
    tables = {name: _table(folder / f"{name}.csv") for name in _TABLES[kind]}
    # Earlier releases saved no verdicts or methods.
    if kind == "sensitivity":
        absent = [key for key in ("verdict", "method") if key not in tables[kind]]
        tables[kind] = tables[kind].assign(**dict.fromkeys(absent))
    return EvaluationResult(kind, summary, tables, fits, doubts, notes)


def _table(path: Path) -> pd.DataFrame:
    cells = pd.read_csv(path, encoding="utf-8-sig", dtype=str, keep_default_na=False, na_values="")
    return pd.DataFrame({name: _typed(str(name), column) for name, column in cells.items()})


def _typed(name: str, cells: pd.Series) -> pd.Series:
    if name in _TEXT_COLUMNS:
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


def _completed(evaluation: EvaluationResult, fit: Assessment) -> EvaluationResult:
    """With its fit, and what earlier releases did not save but the fit's stock tells."""
    summary = dict(evaluation.summary)
    if evaluation.kind == "retro":
        summary.setdefault("pass_range", pass_range(fit.stock))
    if evaluation.kind == "sensitivity":
        summary["scenarios"] = with_origins(summary["scenarios"], fit.stock)
    return replace(evaluation, summary=summary, assessments={"base": fit})
