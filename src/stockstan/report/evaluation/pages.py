"""The pages of the evaluations that refit a model."""

from pathlib import Path

import pandas as pd

from stockstan.evaluation.result import OF_ONE_FIT, EvaluationResult
from stockstan.report.evaluation import (
    batch,
    bridge,
    common,
    compare,
    mse,
    profile,
    retro,
    self_test,
    sensitivity,
)
from stockstan.report.page import REPORT, Text, write_page

_PAGES = {
    "retro": retro,
    "sensitivity": sensitivity,
    "self_test": self_test,
    "profile": profile,
    "compare": compare,
    "bridge": bridge,
    "batch": batch,
    "mse": mse,
}


def write_evaluation_page(evaluation: EvaluationResult, folder: Path) -> Path:
    return write_page(_PAGES[evaluation.kind].page(evaluation), folder, page_name(evaluation.kind))


def headline(evaluation: EvaluationResult) -> pd.DataFrame:
    """The evaluation's main result, narrow enough for a terminal."""
    return _PAGES[evaluation.kind].headline(evaluation)


def last_word(evaluation: EvaluationResult) -> Text | None:
    """What the evaluation found, in a sentence or two."""
    if evaluation.kind == "bridge":
        return bridge.finding(evaluation)
    if evaluation.kind == "mse":
        return mse.finding(evaluation)
    return common.conclusion(evaluation)


def page_name(kind: str) -> str:
    """An evaluation of one fit has a page beside its report; the others have their own folder."""
    return f"{kind}.html" if kind in OF_ONE_FIT else REPORT
