"""Catch advice from a config or a finished fit, and its files in the results folder."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from stockstan import models
from stockstan.advice.abc import CatchAdvice, advise, advise_together
from stockstan.advice.tables import catch_options, kobe_matrix
from stockstan.checks.verdict import judge
from stockstan.errors import InputError
from stockstan.inputs.grid import FORMULA
from stockstan.inputs.load import with_overrides
from stockstan.inputs.remarks import notes_and_warnings
from stockstan.inputs.write import write_csv
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Section
from stockstan.report.page import write_page
from stockstan.report.sections.advice import advice_sections, pooled_page
from stockstan.results import saving
from stockstan.results.sources import names_of
from stockstan.storage import Folder, load_assessment
from stockstan.storage.json_files import read_json, write_json

FORMAT = 1
ADVICE, PROJECTION = "advice.json", "projection.csv"

_AFTER_THE_FIT = (
    *("projection.", "reference_points.", "fishing.next_year_catch."),
    *("sampler.seed.", "vpa.project_bootstrap."),
)
_SUMMARY = [field.name for field in fields(CatchAdvice) if field.name != "projection"]


def advise_again(fit: Assessment, overrides: Mapping[str, Any]) -> CatchAdvice:
    """Advice from a finished fit, under settings that need no new fit."""
    fit = _with_settings(fit, overrides)
    return _noted(advise(fit), [fit], overrides)


def finished_fits(givens: Sequence[Assessment | Path]) -> dict[str, Assessment]:
    """The fits of a pool, by name. It takes no config, as it would have nowhere to keep the fit."""
    if len(givens) < 2:
        raise InputError("A pool needs at least two fits.")
    for given in givens:
        if isinstance(given, Path) and not given.is_dir():
            raise InputError(f"{given}: a pool takes results folders. Run `stockstan fit` first.")
    fits = [load_assessment(given) if isinstance(given, Path) else given for given in givens]
    return dict(zip(names_of(givens), fits, strict=True))


def advise_pool(
    fits: Mapping[str, Assessment], weights: Sequence[float] | None, overrides: Mapping[str, Any]
) -> CatchAdvice:
    fits = {name: _with_settings(fit, overrides) for name, fit in fits.items()}
    return _noted(advise_together(fits, weights), fits.values(), overrides)


def _with_settings(fit: Assessment, overrides: Mapping[str, Any]) -> Assessment:
    if not overrides:
        return fit
    if fixed := [key for key in overrides if not f"{key}.".startswith(_AFTER_THE_FIT)]:
        raise InputError(
            f"{', '.join(fixed)}: a finished fit cannot change this; give its config instead. Only "
            "`projection`, `reference_points`, `fishing.next_year_catch`, `vpa.project_bootstrap` "
            "and the seed can be set."
        )
    stock = with_overrides(fit.stock, overrides)
    models.check(stock)
    return replace(fit, stock=stock)


def _noted(
    advice: CatchAdvice, fits: Iterable[Assessment], overrides: Mapping[str, Any]
) -> CatchAdvice:
    """Say what was set, and warn of what is doubtful in it."""
    if not overrides:
        return advice
    note = f"Set for this advice only, and not for the fit's own tables: {', '.join(overrides)}."
    doubts = dict.fromkeys(
        text
        for fit in fits
        for text in notes_and_warnings(models.check(fit.stock))[1]
        if text not in fit.warnings
    )
    return replace(advice, notes=(*advice.notes, note), warnings=(*advice.warnings, *doubts))


def save_advice(fit: Assessment, advice: CatchAdvice, folder: Folder) -> None:
    """Write the fit, if the folder does not hold it yet, with the advice and their report."""
    write, sections = partial(write_advice, advice, method=fit.method), advice_sections(fit, advice)
    saving.save(fit, folder, part="advice", write=write, sections=sections)


def check_pool_folder(folder: Folder) -> None:
    if (folder.path / "summary.json").exists():
        raise InputError(
            f"{folder.path}: it holds a fit, whose advice and report are its own. Choose another "
            "folder for the pool with --out."
        )


def save_pool(fits: Mapping[str, Assessment], advice: CatchAdvice, folder: Folder) -> None:
    check_pool_folder(folder)
    with folder.writing("advice") as staging:
        write_advice(advice, staging)
        write_page(pooled_page(fits, advice), staging)


def write_advice(advice: CatchAdvice, folder: Path, method: str | None = None) -> None:
    summary = {name: getattr(advice, name) for name in _SUMMARY}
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
    """The verdict is taken from the fit, since earlier releases saved none."""
    verdict = judge(fit).colour
    try:
        saved = read_json(folder / ADVICE) | {"verdict": verdict}
        if saved["format"] > FORMAT:
            raise ValueError("it is from a later release")
        projection = pd.read_csv(
            folder / PROJECTION,
            encoding="utf-8-sig",
            converters={"scenario": _scenario_name},
            keep_default_na=False,  # an option may be called "None"
            na_values="",
        )
        projection["option"] = projection.get("option", False)  # earlier releases had none
        projection = projection.astype({"year": int, "estimate": float, "hatchery": bool})
        return CatchAdvice(**{n: saved[n] for n in _SUMMARY if n in saved}, projection=projection)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder}: {ADVICE} and {PROJECTION} cannot be read ({error}). Run `stockstan "
            "project` on the folder again."
        ) from error


def _scenario_name(text: str) -> str:
    """Without the apostrophe that keeps a name such as "-20%" from being run as a formula."""
    return text[1:] if text[:1] == "'" and FORMULA.match(text) else text


def saved_sections(fit: Assessment, folder: Path) -> list[Section]:
    """The report's sections on the folder's advice, if it has any."""
    return advice_sections(fit, read_advice(fit, folder)) if (folder / ADVICE).exists() else []
