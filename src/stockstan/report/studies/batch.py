"""The first page of a batch: a row a stock, which leads to its own report."""

import pandas as pd

from stockstan.evaluation.execution.executor import FAILED
from stockstan.evaluation.study import Study
from stockstan.report.blocks import Block, Link, Page, Section, Table
from stockstan.report.studies import common

_HEADINGS = {
    "model": "Model",
    "method": "Method",
    "status": "Status",
    "verdict": "Verdict",
    "warnings": "Warnings",
    "last_year": "Last year",
    "biomass": "Biomass",
    "unit": "Unit",
    "b_ratio": "B / Bmsy",
    "f_ratio": "F / Fmsy",
}
_SCORES = {"name": "Stock", "rho_biomass": "Mohn's rho, biomass", "mse": "MSE", "mase": "MASE"}
_PAGES = {"retro": "Retrospective", "sensitivity": "Sensitivity", "self_test": "Self-test"}


def headline(study: Study) -> pd.DataFrame:
    keys = ("method", "status", "verdict", "biomass", "unit", "b_ratio", "f_ratio")
    shown = {key: _HEADINGS[key] for key in keys}
    return common.chosen(study.tables["batch"], {"name": "Folder", **shown})


def page(study: Study) -> Page:
    rows = study.tables["batch"]
    links = [
        row.name if row.status == FAILED else Link(row.name, f"{row.name}/report.html")
        for row in rows.itertuples()
    ]
    table = common.chosen(rows.assign(link=links), {"link": "Report", **_HEADINGS})
    stocks = Table(table, tones=common.row_tones(rows))
    sections = [
        Section("Stocks", [*common.warning_boxes(study), stocks]),
        Section("Evaluations", _evaluations(study)),
        common.fits_section(study),
    ]
    return Page("Batch of assessments", f"{len(rows)} stocks", sections)


def _evaluations(study: Study) -> list[Block]:
    stocks = study.summary["stocks"]
    links = {
        kind: [
            Link("open", f"{stock['name']}/{kind}.html") if kind in stock["studies"] else None
            for stock in stocks
        ]
        for kind in _PAGES
    }
    rows = study.tables["batch"].assign(**links)[[bool(stock["studies"]) for stock in stocks]]
    return [Table(common.chosen(rows, {**_SCORES, **_PAGES}))] if len(rows) else []
