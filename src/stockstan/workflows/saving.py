"""Save a fit, its advice and its evaluations into a folder, and draw their pages."""

import shutil
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import get_args

from stockstan.advice.status import status_summary
from stockstan.checks.verdict import Verdict, judge
from stockstan.core.language import Language, in_language
from stockstan.core.workers import shared
from stockstan.errors import InputError, ResultsWarning
from stockstan.evaluation.findings import examine
from stockstan.evaluation.jobs import KEY_LENGTH
from stockstan.evaluation.result import EvaluationResult
from stockstan.inputs.write import write_csv
from stockstan.models.assessment import Assessment
from stockstan.report.evaluation.pages import write_evaluation_page
from stockstan.report.fit.page import write_report
from stockstan.report.page import REPORT, language_of
from stockstan.storage import Folder, load_assessment, save_assessment, write_json
from stockstan.storage.files import is_direct
from stockstan.storage.folder import Staging, write_checksums
from stockstan.storage.saved import holds, holds_estimates
from stockstan.workflows import files

KEPT_FITS = "fits"
_REPORTING = ContextVar("reporting", default=True)
Parts = Mapping[str, Callable[[Path], object]]  # each writes files into the directory it is given


@contextmanager
def with_reports(wanted: bool) -> Iterator[None]:
    """Unless `wanted`, results get no pages, and lose those that they would make untrue."""
    token = _REPORTING.set(wanted)
    try:
        yield
    finally:
        _REPORTING.reset(token)


def is_reporting() -> bool:
    return _REPORTING.get()


def language_for(asked: Language | None, *fits: Assessment, folder: Path | None = None) -> Language:
    """The command's choice; else a config's; else that of the report which `folder` has."""
    if asked not in (None, *get_args(Language)):
        raise InputError(f'language: {asked!r} is not known; use "en" or "ja"')
    configs = [fit.stock.config for fit in fits]
    stated = [config.language for config in configs if "language" in config.model_fields_set]
    return asked or next(iter(stated), language_of(folder / REPORT) if folder else "en")


def save(
    assessment: Assessment,
    folder: Folder,
    parts: Parts | None = None,
    language: Language | None = None,
    verdict: Verdict | None = None,
) -> None:
    """Save a fit with any `parts`, such as the advice.

    What the folder has of the same estimates stays. What it has of others goes, and is named.
    """
    parts = parts or {}
    if parts and folder.has("fit") and holds(folder.path, assessment):
        redraw(assessment, folder, language, parts)
        return
    verdict = verdict or judge(assessment)
    parts = {**parts, "fit": partial(_write_fit, assessment, verdict)}
    if folder.has("fit") and holds_estimates(folder.path, assessment):
        redraw(assessment, folder, language, parts)
        if "advice" not in parts and (keys := files.advised_settings(assessment, folder.path)):
            message = (
                f"{folder.path}: its advice is kept, but was made with another {', '.join(keys)}. "
                "Run `stockstan project` for advice under this config."
            )
            warnings.warn(message, ResultsWarning, stacklevel=2)
        return
    others = [kind for kind in ("advice", *files.TABLES) if kind not in parts]
    lost = [kind for kind in others if (folder.path / f"{kind}.json").exists()]
    with (
        in_language(language_for(language, assessment)),
        folder.staging(alone=True, stale=files.of_an_earlier_fit(folder.path)) as staging,
    ):
        write = partial(_write_parts, parts, staging)
        if is_reporting():
            _, findings = shared([write, partial(examine, assessment, verdict)])
            evaluations = files.saved_evaluations(assessment, staging.path)
            advice = files.saved_advice(assessment, staging.path)
            write_report(assessment, staging.path, advice, evaluations, findings)
            staging.label("report")
        else:
            write()
    remove_unused_fits(folder)
    if lost:
        names = ", ".join(kind.replace("_", "-") for kind in lost)
        message = f"{folder.path}: the fit has changed, so these old results are removed: {names}."
        warnings.warn(message, ResultsWarning, stacklevel=2)


def remove_unused_fits(folder: Folder) -> None:
    """Kept refits hold their data, and withdrawn data must not travel on with the folder."""
    if is_direct(folder.path, KEPT_FITS):
        for path in (folder.path / KEPT_FITS).glob("[0-9a-f]" * KEY_LENGTH):
            if path.name not in folder.fits_in_use:
                shutil.rmtree(path, ignore_errors=True)


def _write_fit(fit: Assessment, verdict: Verdict, path: Path) -> None:
    save_assessment(fit, path, verdict, status_summary(fit))
    write_checksums(path)


def redraw(
    fit: Assessment, folder: Folder, language: Language | None, parts: Parts | None = None
) -> None:
    """Replace the report of the fit that the folder holds, after adding any `parts`."""
    parts, language = parts or {}, language_for(language, fit, folder=folder.path)
    earlier = files.saved_evaluations(fit, folder.path, but=parts)
    with in_language(language), folder.staging() as staging:
        _write_parts(parts, staging)
        # A part brings its own page, so one that was redrawn apart from it goes.
        staging.parts |= {_page(name): {} for name in parts if folder.has(_page(name))}
        if not is_reporting():
            staging.label("report")
            return
        if not parts or language != language_of(folder.path / REPORT):
            pages = {_page(one.kind): partial(write_evaluation_page, one) for one in earlier}
            _write_parts(pages, staging)
        advice_folder = staging.path if "advice" in parts else folder.path
        evaluations = [*earlier, *files.saved_evaluations(fit, staging.path)]
        write_report(fit, staging.path, files.saved_advice(fit, advice_folder), evaluations)
        staging.label("report")


def refuse_folder_of_a_fit(folder: Folder | None) -> None:
    """For results of several fits, which have a report of their own."""
    if folder and (folder.path / "summary.json").exists():
        raise InputError(
            f"{folder.path}: it holds a fit, whose report would be replaced. Choose another "
            "folder with --out."
        )


def rewrite_report(folder: Folder, language: Language | None = None) -> Assessment:
    """Replace the pages of the folder's fit, advice and evaluations, and give that fit."""
    assessment = load_assessment(folder.path)
    redraw(assessment, folder, language)
    return assessment


def save_with_fit(
    evaluations: Sequence[EvaluationResult],
    base: Assessment,
    folder: Folder,
    language: Language | None,
) -> None:
    drawn = [replace(evaluation, assessments={"base": base}) for evaluation in evaluations]
    save(base, folder, {one.kind: partial(_write_evaluation, one) for one in drawn}, language)


def save_alone(evaluation: EvaluationResult, folder: Folder | None, language: Language) -> None:
    if folder:
        with folder.writing(evaluation.kind) as staging, in_language(language):
            _write_evaluation(evaluation, staging)
        remove_unused_fits(folder)


def _write_parts(parts: Parts, staging: Staging) -> None:
    for name, write in parts.items():
        write(staging.path)
        staging.label(name)


def _page(kind: str) -> str:
    return f"{kind} page"


def _write_evaluation(evaluation: EvaluationResult, folder: Path) -> None:
    write_json(files.evaluation_json(evaluation), folder / f"{evaluation.kind}.json")
    for name, table in evaluation.tables.items():
        write_csv(table, folder / f"{name}.csv")
    if is_reporting():
        write_evaluation_page(evaluation, folder)
