"""The first page of a batch: a row a stock, which leads to its own report."""

import pandas as pd

from stockstan.evaluation.execution.executor import FAILED
from stockstan.evaluation.result import EvaluationResult
from stockstan.language import marked, tr
from stockstan.report.blocks import Block, Link, Page, Section, Table
from stockstan.report.evaluation import common
from stockstan.report.evaluation.words import short_model_name

_HEADINGS = {
    "model": marked("Model"),
    "method": marked("Method"),
    "status": marked("Convergence"),
    "verdict": marked("Verdict"),
    "warnings": marked("Warnings"),
    "last_year": marked("Last year"),
    "biomass": marked("Biomass"),
    "unit": marked("Unit"),
    "b_ratio": "B / Bmsy",
    "f_ratio": "F / Fmsy",
}
_SCORES = {
    "name": marked("Stock"),
    "rho_biomass": marked("Mohn's rho, biomass"),
    "mse": "MSE",
    "mase": "MASE",
}
_PAGES = {
    "retro": marked("Retrospective"),
    "sensitivity": marked("Sensitivity"),
    "self_test": marked("Self-test"),
}


def headline(evaluation: EvaluationResult) -> pd.DataFrame:
    keys = ("method", "status", "verdict", "biomass", "unit", "b_ratio", "f_ratio")
    shown = {key: _HEADINGS[key] for key in keys}
    return common.chosen(
        evaluation.tables["batch"], common.translated({"name": marked("Folder"), **shown})
    )


def page(evaluation: EvaluationResult) -> Page:
    rows = evaluation.tables["batch"]
    links = [
        row.name if row.status == FAILED else Link(row.name, f"{row.name}/report.html")
        for row in rows.itertuples()
    ]
    shown = rows.assign(link=links, model=rows["model"].map(short_model_name, na_action="ignore"))
    table = common.chosen(shown, common.translated({"link": marked("Report"), **_HEADINGS}))
    stocks = Table(table, tones=common.row_tones(rows))
    sections = [
        Section(tr("Stocks"), [*common.warning_boxes(evaluation), stocks]),
        Section(tr("Evaluations"), _evaluations(evaluation)),
        common.fits_section(evaluation),
    ]
    return Page(tr("Batch of assessments"), tr("{count} stocks", count=len(rows)), sections)


def _evaluations(evaluation: EvaluationResult) -> list[Block]:
    stocks = evaluation.summary["stocks"]
    links = {
        kind: [
            Link(tr("open"), f"{stock['name']}/{kind}.html") if kind in stock["studies"] else None
            for stock in stocks
        ]
        for kind in _PAGES
    }
    rows = evaluation.tables["batch"].assign(**links)[[bool(stock["studies"]) for stock in stocks]]
    return [Table(common.chosen(rows, common.translated(_SCORES | _PAGES)))] if len(rows) else []
