"""The stock through time: by year, by age and by month."""

from functools import partial

import pandas as pd

from stockstan.evaluation.findings import is_sampled
from stockstan.formats import with_interval
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Plot, Section, Table
from stockstan.report.labels import interval_name, label_of
from stockstan.report.plots import ages, series
from stockstan.report.plots.common import quantities_of


def history(fit: Assessment) -> Section:
    quantities = quantities_of(fit.timeseries)
    if not quantities:
        return Section("Stock history", [])
    panels = [partial(series.timeseries, fit, quantity) for quantity in quantities]
    caption = f"Estimates by year{shading(fit)}."
    return Section(
        "Stock history",
        [
            Plot("timeseries", caption, panels, height=2.5, shared_legend=True),
            Table(_by_year(fit, quantities), "Table of estimates by year", folded=True),
        ],
    )


def age_structure(fit: Assessment) -> Section:
    quantities = quantities_of(fit.tables.get("at_age"))
    panels = [partial(ages.at_age, fit, name) for name in quantities]
    caption = "Medians by age. Their sum can differ a little from the median of the total."
    if not is_sampled(fit):
        caption = "Estimates by age."
    blocks: list[Block] = [Plot("at_age", caption, panels, shared_legend=True)] if panels else []
    for name in quantities:
        table = ages.by_year_and_age(fit, name).rename_axis("Year").reset_index()
        blocks.append(Table(table, f"Table by age: {label_of(fit.stock, name)}", folded=True))
    return Section("Age structure", blocks)


def months(fit: Assessment) -> Section:
    quantities = quantities_of(fit.tables.get("monthly"))
    panels = [partial(series.monthly, fit, quantity) for quantity in quantities]
    caption = f"Estimates by month{shading(fit)}."
    if series.split_periods(fit):
        caption += " In the grey years the season of the catch is assumed, not observed."
    blocks = [Plot("monthly", caption, panels, 1, 2.3, shared_legend=True)] if panels else []
    if "fishing_mortality" in quantities:
        caption = "How each year's fishing mortality is spread over its months, a line a year."
        blocks.append(Plot("seasons", caption, [partial(series.seasons, fit)], shared_legend=True))
    return Section("Months and seasons", blocks)


def shading(fit: Assessment) -> str:
    name = interval_name(fit)
    return f", shaded with the {name}" if name else ""


def _by_year(fit: Assessment, quantities: list[str]) -> pd.DataFrame:
    columns = {
        label_of(fit.stock, name): {
            year: with_interval(value) for year, value in fit.series(name).to_dict("index").items()
        }
        for name in quantities
    }
    return pd.DataFrame(columns).sort_index().rename_axis("Year").reset_index()
