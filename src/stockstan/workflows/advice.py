"""Catch advice from a config or a finished fit, and its files in the results folder."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from stockstan import models
from stockstan.advice.abc import CatchAdvice, advise_together
from stockstan.core.language import Language, in_language, marked
from stockstan.core.messages import note, notes_and_warnings
from stockstan.errors import InputError
from stockstan.evaluation.overrides import needs_no_fit
from stockstan.inputs.load import with_overrides
from stockstan.models.assessment import Assessment
from stockstan.report.fit.advice import pooled_page
from stockstan.report.page import write_page
from stockstan.report.workbook import pool_sheets, write_workbook
from stockstan.storage import Folder, load_assessment
from stockstan.workflows import saving
from stockstan.workflows.evaluation import names_of
from stockstan.workflows.files import write_advice


def advise_again(fit: Assessment, overrides: Mapping[str, Any]) -> CatchAdvice:
    """Advice from a finished fit, under settings that need no new fit."""
    return advise_pool({"": fit}, None, overrides)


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
    """It says what the overrides set, and gives any new warnings about that."""
    if not overrides:
        return advise_together(fits, weights)
    fits = {name: with_settings(fit, overrides) for name, fit in fits.items()}
    advice = advise_together(fits, weights)
    template = marked("Set for this advice only, and not for the fit's own tables: {keys}.")
    changed = note("overrides", template, keys=list(overrides))
    new = dict.fromkeys(
        said
        for fit in fits.values()
        for said in notes_and_warnings(models.check(fit.stock))[1]
        if str(said) not in map(str, fit.warnings)
    )
    return replace(advice, notes=(*advice.notes, changed), warnings=(*advice.warnings, *new))


def save_advice(
    fit: Assessment, advice: CatchAdvice, folder: Folder, language: Language | None = None
) -> None:
    """Write the fit, if the folder does not hold it yet, with the advice and their report."""
    parts = {"advice": partial(write_advice, advice, method=fit.method)}
    saving.save(fit, folder, parts, language)


def save_pool(
    fits: Mapping[str, Assessment],
    advice: CatchAdvice,
    folder: Folder,
    language: Language | None = None,
) -> None:
    saving.refuse_folder_of_a_fit(folder)
    first = next(iter(fits.values()))
    with folder.writing("advice") as staging, in_language(saving.language_for(language, first)):
        write_advice(advice, staging)
        if saving.is_reporting():
            write_page(pooled_page(fits, advice), staging)
            write_workbook(pool_sheets(first, advice), staging)


def with_settings(fit: Assessment, overrides: Mapping[str, Any]) -> Assessment:
    beside = ("index_rule.",) if fit.stock.config.spec.dynamic else ()  # only shown with its ABC
    if fixed := [key for key in overrides if not (needs_no_fit(key) or key.startswith(beside))]:
        raise InputError(
            f"{', '.join(fixed)}: a finished fit cannot change this; give its config instead. Only "
            "`projection`, `reference_points`, `fishing.next_year_catch`, `vpa.project_bootstrap` "
            "and the seed can be set."
        )
    stock = with_overrides(fit.stock, overrides)
    models.check(stock)
    return replace(fit, stock=stock)
