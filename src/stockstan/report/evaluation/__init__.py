"""The pages of the evaluations that refit a model."""

from pathlib import Path

import pandas as pd

from stockstan.evaluation.result import EvaluationResult
from stockstan.report.blocks import Text
from stockstan.report.evaluation import (
    batch,
    compare,
    retro,
    self_test,
    sensitivity,
    verdicts,
    words,
)
from stockstan.report.page import write_page

# An evaluation of one fit has a page beside its report; the others have a folder to themselves.
_PAGES = {
    "retro": (retro, "retro.html"),
    "sensitivity": (sensitivity, "sensitivity.html"),
    "self_test": (self_test, "self_test.html"),
    "compare": (compare, "report.html"),
    "batch": (batch, "report.html"),
}


def write_evaluation_page(evaluation: EvaluationResult, folder: Path) -> Path:
    return write_page(
        _PAGES[evaluation.kind][0].page(evaluation), folder, page_name(evaluation.kind)
    )


def headline(evaluation: EvaluationResult) -> pd.DataFrame:
    """The evaluation's main result, narrow enough for a terminal."""
    return _PAGES[evaluation.kind][0].headline(evaluation)


def conclusion(evaluation: EvaluationResult) -> Text | None:
    """The verdict of an evaluation of one fit; `compare` and `batch` have none."""
    return None if evaluation.kind in ("compare", "batch") else verdicts.verdict(evaluation)


def remarks(evaluation: EvaluationResult) -> tuple[list[str], list[str]]:
    """The notes and the warnings, as a reader should see them."""
    notes = [words.remark(evaluation, note) for note in evaluation.notes]
    return notes, [words.remark(evaluation, warning) for warning in evaluation.warnings]


def page_name(kind: str) -> str:
    return _PAGES[kind][1]
