"""What a fit's report takes from its folder: the advice and the language."""

import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import get_args

from stockstan.advice.abc import CatchAdvice
from stockstan.checks.verdict import Verdict, judge
from stockstan.core.language import Language, in_language
from stockstan.errors import InputError, ResultsWarning
from stockstan.evaluation.findings import examine
from stockstan.models.assessment import Assessment
from stockstan.report.evaluation.pages import write_evaluation_page
from stockstan.report.fit.page import write_report
from stockstan.report.page import REPORT, language_of
from stockstan.storage import Folder, load_assessment, save_assessment
from stockstan.storage.folder import Staging, edited, write_checksums
from stockstan.storage.saved import holds
from stockstan.workflows.files import (
    ADVICE,
    PROJECTION,
    of_an_earlier_fit,
    read_advice,
    saved_evaluations,
)


def language_for(asked: Language | None, *fits: Assessment, folder: Path | None = None) -> Language:
    """The command's choice; else a config's; else that of the report which `folder` has."""
    if asked not in (None, *get_args(Language)):
        raise InputError(f'language: {asked!r} is not known; use "en" or "ja"')
    configs = [fit.stock.config for fit in fits]
    stated = [config.language for config in configs if "language" in config.model_fields_set]
    return asked or next(iter(stated), language_of(folder / REPORT) if folder else "en")


def saved_advice(fit: Assessment, folder: Path) -> CatchAdvice | None:
    """Only the advice that was computed may stand in the report."""
    if changed := edited(folder, [ADVICE, PROJECTION]):
        message = (
            f"{folder}: {', '.join(changed)}: edited after the projection, so the report leaves "
            "the advice out. Run `stockstan project` on the folder again."
        )
        warnings.warn(message, ResultsWarning, stacklevel=2)
        return None
    return read_advice(fit, folder) if (folder / ADVICE).exists() else None


Parts = Mapping[str, Callable[[Path], object]]  # each writes files into the directory it is given


def save(
    assessment: Assessment,
    folder: Folder,
    parts: Parts | None = None,
    language: Language | None = None,
    verdict: Verdict | None = None,
) -> None:
    """Save a fit. Whatever was computed from the folder's earlier fit is removed.

    `parts`, such as the advice, leave the others in place if they come from this same fit.
    """
    if parts and folder.has("fit") and holds(folder.path, assessment):
        redraw(assessment, folder, language, parts)
        return
    verdict = verdict or judge(assessment)
    with (
        in_language(language_for(language, assessment)),
        folder.staging(alone=True, stale=of_an_earlier_fit(folder.path)) as staging,
    ):
        _write_parts(parts or {}, staging)
        save_assessment(assessment, staging.path, verdict)
        write_checksums(staging.path)
        staging.label("fit")
        evaluations = saved_evaluations(assessment, staging.path)
        advice = saved_advice(assessment, staging.path)
        write_report(assessment, staging.path, advice, evaluations, examine(assessment, verdict))
        staging.label("report")


def redraw(
    fit: Assessment, folder: Folder, language: Language | None, parts: Parts | None = None
) -> None:
    """Replace the report of the fit that the folder holds, after adding any `parts`."""
    parts, language = parts or {}, language_for(language, fit, folder=folder.path)
    earlier = saved_evaluations(fit, folder.path, but=parts)
    with in_language(language), folder.staging() as staging:
        _write_parts(parts, staging)
        # A part brings its own page, so one that was redrawn apart from it goes.
        staging.parts |= {_page(name): {} for name in parts if folder.has(_page(name))}
        if not parts or language != language_of(folder.path / REPORT):
            pages = {
                _page(evaluation.kind): partial(write_evaluation_page, evaluation)
                for evaluation in earlier
            }
            _write_parts(pages, staging)
        advice_folder = staging.path if "advice" in parts else folder.path
        evaluations = [*earlier, *saved_evaluations(fit, staging.path)]
        write_report(fit, staging.path, saved_advice(fit, advice_folder), evaluations)
        staging.label("report")


def refuse_folder_of_a_fit(folder: Folder | None) -> None:
    """For results of several fits, which have a report of their own."""
    if folder and (folder.path / "summary.json").exists():
        raise InputError(
            f"{folder.path}: it holds a fit, whose report would be replaced. Choose another "
            "folder with --out."
        )


def _write_parts(parts: Parts, staging: Staging) -> None:
    for name, write in parts.items():
        write(staging.path)
        staging.label(name)


def _page(kind: str) -> str:
    return f"{kind} page"


def rewrite_report(folder: Folder, language: Language | None = None) -> Assessment:
    """Replace the pages of the folder's fit, advice and evaluations, and give that fit."""
    assessment = load_assessment(folder.path)
    redraw(assessment, folder, language)
    return assessment
