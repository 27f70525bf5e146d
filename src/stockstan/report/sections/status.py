"""The figures that advice rests on, and the curves behind them."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import pandas as pd

from stockstan.evaluation.findings import is_sampled
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Panel, Plot, Section, Table, Text
from stockstan.report.formats import interval, number, percent
from stockstan.report.labels import described, interval_name, title_of, unit_of
from stockstan.report.plots import production
from stockstan.report.plots.common import quantities_of
from stockstan.report.plots.kobe import kobe, kobe_path
from stockstan.report.sections.history import shading


def key_figures(fit: Assessment) -> Section:
    blocks: list[Block] = [Text(status)] if (status := _status_sentence(fit)) else []
    if latest := _latest(fit):
        blocks.append(Table(_values(fit, latest), "The latest estimates"))
    if fit.reference_points:
        rows = [(key, None, value) for key, value in fit.reference_points.items()]
        blocks.append(Table(_values(fit, rows), "Reference points"))
    if "msy" not in fit.reference_points and "per_recruit" in fit.tables:
        no_msy = "With no stock-recruit curve there is no MSY: reference points are per recruit."
        blocks.append(Text(no_msy, "note"))
    if fit.forecast:
        year = fit.forecast["year"]
        rows = [(key, year, v) for key, v in fit.forecast.items() if isinstance(v, Mapping)]
        blocks.append(Table(_values(fit, rows), "The one-year forecast"))
    return Section("Key figures", blocks)


def kobe_section(fit: Assessment) -> Section:
    if kobe_path(fit).empty:
        return Section("Stock status", [])
    caption = (
        "Kobe plot. Left of 1 the stock is below its MSY level; above 1 it is fished harder than "
        "at MSY."
    )
    if fit.draws is not None:
        caption += " Each corner gives the share of the last year's draws in its quadrant."
    return Section("Stock status", [Plot("kobe", caption, [partial(kobe, fit)], height=5.6)])


def productivity(fit: Assessment) -> Section:
    panels: list[Panel] = []
    if "stock_recruit" in fit.tables or "recruitment_curve" in fit.tables:
        panels.append(partial(production.stock_recruit, fit))
    if "yield_curve" in fit.tables:
        panels.append(partial(production.yield_curve, fit))
    if "per_recruit" in fit.tables:
        panels.append(partial(production.yield_per_recruit, fit))
        panels.append(partial(production.spawners_per_recruit, fit))
    caption = f"What the stock can produce in the long run: curves{shading(fit)}."
    blocks = [Plot("productivity", caption, panels, height=3.4)] if panels else []
    return Section("Productivity", blocks)


def parameters(fit: Assessment) -> Section:
    if not fit.parameters:
        return Section("Parameters", [])
    table = _values(fit, [(key, None, value) for key, value in fit.parameters.items()])
    table = table.rename(columns={"Quantity": "Meaning"})
    table["Meaning"] = [described(key)[0] for key in fit.parameters]
    table.insert(0, "Parameter", list(fit.parameters))
    return Section("Parameters", [Table(table, "Parameter estimates", folded=len(table) > 40)])


Row = tuple[str, int | None, Mapping[str, Any]]  # a key, its year if it has one, and its Value


def _latest(fit: Assessment) -> list[Row]:
    rows: list[Row] = []
    for quantity in quantities_of(fit.timeseries):
        values = fit.series(quantity)
        year = int(values["estimate"].last_valid_index())
        rows.append((quantity, year, values.loc[year].to_dict()))
    return rows


def _values(fit: Assessment, rows: list[Row]) -> pd.DataFrame:
    """A table of Values, without the columns that would be empty."""
    columns = {
        "Quantity": [title_of(fit.stock, key) for key, _, _ in rows],
        "Year": [year for _, year, _ in rows],
        "Estimate": [number(value["estimate"]) for _, _, value in rows],
        interval_name(fit) or "95% interval": [interval(value) for _, _, value in rows],
        "Unit": [unit_of(fit.stock, key) for key, _, _ in rows],
    }
    empty = {None, "", interval({"lower": None, "upper": None})}
    return pd.DataFrame({name: cells for name, cells in columns.items() if set(cells) - empty})


def _status_sentence(fit: Assessment) -> str:
    path = kobe_path(fit)
    if path.empty:
        return ""
    ratios = [f"{title_of(fit.stock, key)} was {number(x)}" for key, x in path.iloc[-1].items()]
    kind = "" if is_sampled(fit) else " (bootstrap)"
    chances = [
        f" {title_of(fit.stock, key)}{kind}: {percent(chance)}."
        for key, chance in fit.probabilities.items()
    ]
    return f"In {path.index[-1]}, {' and '.join(ratios)}.{''.join(chances)}"
