"""The first page of a batch: a row a stock, which leads to its own report."""

import pandas as pd

from stockstan.evaluation.execution.executor import FAILED
from stockstan.evaluation.study import Study
from stockstan.report.blocks import Link, Page, Section, Table
from stockstan.report.studies import common

_HEADINGS = {
    "stock": "Stock",
    "model": "Model",
    "status": "Status",
    "warnings": "Warnings",
    "last_year": "Last year",
    "biomass": "Biomass",
    "unit": "Unit",
    "b_ratio": "B / Bmsy",
    "f_ratio": "F / Fmsy",
    "rho_biomass": "Mohn's rho",
    "mase": "MASE",
}
_PAGES = {"retro": "Retrospective", "sensitivity": "Sensitivity", "self_test": "Self-test"}


def headline(study: Study) -> pd.DataFrame:
    shown = {key: _HEADINGS[key] for key in ("status", "biomass", "unit", "b_ratio", "f_ratio")}
    return common.chosen(study.tables["batch"], {"name": "Folder", **shown})


def page(study: Study) -> Page:
    rows = study.tables["batch"]
    links = [
        row.name if row.status == FAILED else Link(row.name, f"{row.name}/report.html")
        for row in rows.itertuples()
    ]
    columns = common.chosen(rows, _HEADINGS)
    table = pd.concat([pd.Series(links, name="Report", dtype=object), columns], axis=1)
    for kind, heading in _PAGES.items():
        cells = [
            Link("open", f"{stock['name']}/{kind}.html") if kind in stock["studies"] else None
            for stock in study.summary["stocks"]
        ]
        if any(cells):
            table[heading] = cells
    stocks = Table(table, tones=[common.TONES[status] for status in rows["status"]])
    sections = [
        Section("Stocks", [*common.warning_boxes(study), stocks]),
        common.fits_section(study),
    ]
    return Page("Batch of assessments", f"{len(rows)} stocks", sections)
