"""The first page of a batch: a row a stock, which leads to its own report."""

import pandas as pd

from stockstan.core.language import marked, tr
from stockstan.core.quantities import QUANTITIES
from stockstan.evaluation.executor import FAILED
from stockstan.evaluation.result import OF_ONE_FIT, EvaluationResult
from stockstan.report.evaluation import common
from stockstan.report.labels import EVALUATIONS, short_model_name
from stockstan.report.page import Block, Link, Page, Section, Table

_HEADINGS = {
    "model": marked("Model"),
    "method": marked("Method"),
    "status": marked("Convergence"),
    "verdict": marked("Verdict"),
    "warnings": marked("Warnings"),
    "last_year": marked("Last year"),
    "biomass": QUANTITIES["biomass"].label,
    "unit": marked("Unit"),
    **{key: QUANTITIES[key].label for key in ("b_ratio", "f_ratio")},
}
_SCORES = {
    "name": marked("Stock"),
    "rho_biomass": marked("Mohn's rho, biomass"),
    "mse": "MSE",
    "mase": "MASE",
}


def headline(evaluation: EvaluationResult) -> pd.DataFrame:
    keys = ("method", "status", "verdict", "biomass", "unit", "b_ratio", "f_ratio")
    headings = {"name": tr("Folder")} | {key: tr(_HEADINGS[key]) for key in keys}
    return common.chosen(evaluation.tables["batch"], headings)


def page(evaluation: EvaluationResult) -> Page:
    rows = evaluation.tables["batch"]
    links = [
        row.name if row.status == FAILED else Link(row.name, f"{row.name}/report.html")
        for row in rows.itertuples()
    ]
    shown = rows.assign(link=links, model=rows["model"].map(short_model_name, na_action="ignore"))
    table = common.chosen(shown, common.translated({"link": marked("Report"), **_HEADINGS}))
    return common.page(
        evaluation,
        tr(EVALUATIONS["batch"]),
        tr("{count} stocks", count=len(rows)),
        Section(tr("Stocks"), [Table(table, tones=common.row_tones(rows))]),
        Section(tr("Evaluations"), _evaluations(evaluation)),
    )


def _evaluations(evaluation: EvaluationResult) -> list[Block]:
    stocks = evaluation.summary["stocks"]
    links = {
        kind: [
            Link(tr("open"), f"{stock['name']}/{kind}.html") if kind in stock["studies"] else None
            for stock in stocks
        ]
        for kind in OF_ONE_FIT
    }
    rows = evaluation.tables["batch"].assign(**links)[[bool(stock["studies"]) for stock in stocks]]
    headings = common.translated(_SCORES | {kind: EVALUATIONS[kind] for kind in links})
    return [Table(common.chosen(rows, headings))] if len(rows) else []
