"""advice.json and its tables: written, and read back."""

from dataclasses import fields
from pathlib import Path

import pandas as pd

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.tables import catch_options, kobe_matrix
from stockstan.errors import InputError
from stockstan.inputs.grid import unguarded
from stockstan.inputs.write import write_csv
from stockstan.messages import as_saved, decoded
from stockstan.models.assessment import Assessment
from stockstan.storage import migrate
from stockstan.storage.json_files import read_json, write_json

FORMAT = 1
ADVICE, PROJECTION = "advice.json", "projection.csv"

_SUMMARY = [field.name for field in fields(CatchAdvice) if field.name != "projection"]


def write_advice(advice: CatchAdvice, folder: Path, method: str | None = None) -> None:
    summary = {name: getattr(advice, name) for name in _SUMMARY}
    summary |= as_saved(advice.warnings, advice.notes)
    write_json({"format": FORMAT, "method": method, **summary}, folder / ADVICE)
    write_csv(advice.projection, folder / PROJECTION)
    derived = {
        "catch_options.csv": catch_options(advice.projection, advice.year, advice.not_pooled),
        "kobe_matrix.csv": kobe_matrix(advice.projection),
    }
    for name, table in derived.items():
        if not table.empty:
            write_csv(table, folder / name)


def read_advice(fit: Assessment, folder: Path) -> CatchAdvice:
    try:
        saved = migrate.current_advice(read_json(folder / ADVICE), fit)
        if saved["format"] > FORMAT:
            raise ValueError("it is from a later release")
        projection = pd.read_csv(
            folder / PROJECTION,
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
            f"{folder}: {ADVICE} and {PROJECTION} cannot be read ({error}). Run `stockstan "
            "project` on the folder again."
        ) from error
