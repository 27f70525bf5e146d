"""Catch advice from a config or a finished fit, and its files in the results folder."""

from collections.abc import Mapping
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from stockstan import models
from stockstan.advice.abc import CatchAdvice, advise
from stockstan.checks.verdict import judge
from stockstan.errors import InputError
from stockstan.inputs.load import with_overrides
from stockstan.inputs.remarks import notes_and_warnings
from stockstan.inputs.write import write_csv
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Section
from stockstan.report.sections.advice import advice_sections
from stockstan.results import saving
from stockstan.storage import Folder
from stockstan.storage.json_files import read_json, write_json

FORMAT = 1
ADVICE, PROJECTION = "advice.json", "projection.csv"

_AFTER_THE_FIT = ("projection.", "reference_points.", "sampler.seed.", "vpa.project_bootstrap.")
_SUMMARY = [field.name for field in fields(CatchAdvice) if field.name != "projection"]


def advise_again(fit: Assessment, overrides: Mapping[str, Any]) -> CatchAdvice:
    """Advice from a finished fit, under settings that need no new fit."""
    if not overrides:
        return advise(fit)
    if fixed := [key for key in overrides if not f"{key}.".startswith(_AFTER_THE_FIT)]:
        raise InputError(
            f"{', '.join(fixed)}: a finished fit cannot change this; give its config instead. Only "
            "`projection`, `reference_points`, `vpa.project_bootstrap` and the seed can be set."
        )
    stock = with_overrides(fit.stock, overrides)
    doubts = [
        text for text in notes_and_warnings(models.check(stock))[1] if text not in fit.warnings
    ]
    advice = advise(replace(fit, stock=stock))
    note = f"Set for this advice only, and not for the fit's own tables: {', '.join(overrides)}."
    return replace(advice, notes=(*advice.notes, note), warnings=(*advice.warnings, *doubts))


def save_advice(fit: Assessment, advice: CatchAdvice, folder: Folder) -> None:
    """Write the fit, if the folder does not hold it yet, with the advice and their report."""
    write, sections = partial(write_advice, advice), advice_sections(fit, advice)
    saving.save(fit, folder, part="advice", write=write, sections=sections)


def write_advice(advice: CatchAdvice, folder: Path) -> None:
    write_json({"format": FORMAT, **{n: getattr(advice, n) for n in _SUMMARY}}, folder / ADVICE)
    write_csv(advice.projection, folder / PROJECTION)


def read_advice(fit: Assessment, folder: Path) -> CatchAdvice:
    """The verdict is taken from the fit, since earlier releases saved none."""
    verdict = judge(fit).colour
    try:
        saved = read_json(folder / ADVICE) | {"verdict": verdict}
        if saved["format"] > FORMAT:
            raise ValueError("it is from a later release")
        projection = pd.read_csv(folder / PROJECTION, encoding="utf-8-sig")
        projection = projection.astype({"year": int, "estimate": float, "hatchery": bool})
        return CatchAdvice(**{name: saved[name] for name in _SUMMARY}, projection=projection)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder}: {ADVICE} and {PROJECTION} cannot be read ({error}). Run `stockstan "
            "project` on the folder again."
        ) from error


def saved_sections(fit: Assessment, folder: Path) -> list[Section]:
    """The report's sections on the folder's advice, if it has any."""
    return advice_sections(fit, read_advice(fit, folder)) if (folder / ADVICE).exists() else []
