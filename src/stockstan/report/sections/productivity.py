"""The stock against its reference points, and the curves behind them."""

from functools import partial

from stockstan.evaluation.findings import is_sampled
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Panel, Plot, Section
from stockstan.report.plots import production
from stockstan.report.plots.kobe import kobe, kobe_path
from stockstan.report.sections.estimates import is_plug_in
from stockstan.report.sections.history import shading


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
    caption = f"What the stock can produce in the long run{shading(fit)}."
    if is_sampled(fit) and "yield_curve" in fit.tables and not is_plug_in(fit):
        caption += " Draws peak at different F, so the curve's own peak can differ from MSY."
    blocks = [Plot("productivity", caption, panels, height=3.4)] if panels else []
    return Section("Productivity", blocks)
