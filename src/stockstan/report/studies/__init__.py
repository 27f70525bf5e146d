"""The pages of the evaluations that refit a model."""

from pathlib import Path

import pandas as pd

from stockstan.evaluation.study import Study
from stockstan.report.blocks import Text
from stockstan.report.page import write_page
from stockstan.report.studies import batch, compare, retro, self_test, sensitivity, verdicts, words

# A study of one fit has a page beside that fit's report; the others have a folder to themselves.
_PAGES = {
    "retro": (retro, "retro.html"),
    "sensitivity": (sensitivity, "sensitivity.html"),
    "self_test": (self_test, "self_test.html"),
    "compare": (compare, "report.html"),
    "batch": (batch, "report.html"),
}


def write_study_page(study: Study, folder: Path) -> Path:
    return write_page(_PAGES[study.kind][0].page(study), folder, page_name(study.kind))


def headline(study: Study) -> pd.DataFrame:
    """The study's main result, narrow enough for a terminal."""
    return _PAGES[study.kind][0].headline(study)


def conclusion(study: Study) -> Text | None:
    """The verdict of a study of one fit; `compare` and `batch` have none."""
    return None if study.kind in ("compare", "batch") else verdicts.verdict(study)


def remarks(study: Study) -> tuple[list[str], list[str]]:
    """The notes and the warnings, as a reader should see them."""
    notes = [words.remark(study, note) for note in study.notes]
    return notes, [words.remark(study, warning) for warning in study.warnings]


def page_name(kind: str) -> str:
    return _PAGES[kind][1]
