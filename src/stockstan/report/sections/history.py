"""The stock through time: by year, by age and by month."""

from functools import partial

import pandas as pd

from stockstan.advice.abc import CatchAdvice
from stockstan.evaluation.findings import is_sampled
from stockstan.formats import with_interval
from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Panel, Plot, Section, Table
from stockstan.report.labels import label_of
from stockstan.report.plots import ages, catches, series
from stockstan.report.plots.common import f_ages, label_with_ages, quantities_of
from stockstan.report.plots.levels import adopted
from stockstan.report.sections.captions import sentences, shading


def history(fit: Assessment, advice: CatchAdvice | None = None) -> Section:
    quantities = quantities_of(fit.timeseries)
    if not quantities:
        return Section(tr("Stock history"), [])
    panels = [partial(series.timeseries, fit, quantity, advice=advice) for quantity in quantities]
    caption = sentences(tr("Estimates by year."), shading(fit), _target_f(fit, advice))
    plot = Plot("timeseries", caption, panels, height=2.5, shared_legend=True)
    table = Table(_by_year(fit, quantities), tr("Table of estimates by year"), folded=True)
    return Section(tr("Stock history"), [plot, table])


def age_structure(fit: Assessment) -> Section:
    quantities = quantities_of(fit.tables.get("at_age"))
    panels = [partial(ages.at_age, fit, name) for name in quantities]
    caption = tr("Medians by age. Their sum can differ a little from the median of the total.")
    if not is_sampled(fit):
        caption = tr("Estimates by age.")
    blocks: list[Block] = [Plot("at_age", caption, panels, shared_legend=True)] if panels else []
    blocks += _catch_at_age(fit)
    tables = {name: ages.by_year_and_age(fit, name) for name in quantities}
    if "catch_by_age" in fit.tables:
        tables["catch"] = catches.weight_at_age(fit)
    for name, table in tables.items():
        title = tr("Table by age: {name}", name=label_of(fit.stock, name))
        blocks.append(Table(table.rename_axis(tr("Year")).reset_index(), title, folded=True))
    return Section(tr("Age structure"), blocks)


def months(fit: Assessment) -> Section:
    quantities = quantities_of(fit.tables.get("monthly"))
    panels = [partial(series.monthly, fit, quantity) for quantity in quantities]
    caption = sentences(tr("Estimates by month."), shading(fit))
    if series.split_periods(fit):
        assumed = tr("In the grey years the season of the catch is assumed, not observed.")
        caption = sentences(caption, assumed)
    blocks = [Plot("monthly", caption, panels, 1, 2.3, shared_legend=True)] if panels else []
    if "fishing_mortality" in quantities:
        caption = tr("How each year's fishing mortality is spread over its months, a line a year.")
        blocks.append(Plot("seasons", caption, [partial(series.seasons, fit)], shared_legend=True))
    return Section(tr("Months and seasons"), blocks)


def _target_f(fit: Assessment, advice: CatchAdvice | None) -> str:
    if not (adopted(advice, "fishing_mortality") and f_ages(fit)):
        return ""
    return tr("The target F has the rule's selectivity, and each year's F has its own.")


def _catch_at_age(fit: Assessment) -> list[Block]:
    panels: list[Panel] = []
    caption = tr("The catch by age.")
    if not (numbers := catches.numbers_at_age(fit)).empty:
        panels.append(partial(catches.catch_in_numbers, fit))
        if numbers.isna().any(axis=None):
            caption = sentences(
                caption, tr("An age with no reported catch is left out of its year.")
            )
    if "catch_by_age" in fit.tables:
        panels.append(partial(catches.catch_in_weight, fit))
    return [Plot("catch_at_age", caption, panels, shared_legend=True)] if panels else []


def _by_year(fit: Assessment, quantities: list[str]) -> pd.DataFrame:
    columns = {
        label_with_ages(fit, name): {
            year: with_interval(value) for year, value in fit.series(name).to_dict("index").items()
        }
        for name in quantities
    }
    return pd.DataFrame(columns).sort_index().rename_axis(tr("Year")).reset_index()
