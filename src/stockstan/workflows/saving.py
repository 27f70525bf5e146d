"""Write a fit and its report into a claimed folder, all or nothing."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path

from stockstan.checks.verdict import Verdict, judge
from stockstan.errors import InputError
from stockstan.evaluation.findings import examine
from stockstan.language import Language, in_language
from stockstan.models.assessment import Assessment
from stockstan.report.assessment import write_report
from stockstan.report.evaluation import write_evaluation_page
from stockstan.report.page import REPORT, language_of
from stockstan.storage import Folder, save_assessment
from stockstan.storage.checksums import write_checksums
from stockstan.storage.folder import Staging
from stockstan.storage.saved import holds
from stockstan.workflows.additions import language_for, saved_advice
from stockstan.workflows.evaluation_files import saved_evaluations
from stockstan.workflows.leftovers import of_an_earlier_fit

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
