"""The stock against its reference points, and the curves behind them."""

from collections.abc import Iterator
from functools import partial

from stockstan.advice.abc import CatchAdvice
from stockstan.evaluation.findings import is_sampled
from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Panel, Plot, Section
from stockstan.report.plots import catches, production, recruitment
from stockstan.report.plots.kobe import kobe, kobe_path
from stockstan.report.plots.levels import on_kobe_axes
from stockstan.report.sections.captions import sentences, shading
from stockstan.report.sections.estimates import is_plug_in


def kobe_section(fit: Assessment, advice: CatchAdvice | None = None) -> Section:
    caption = sentences(*_kobe_caption(fit, advice))
    plot = Plot("kobe", caption, [partial(kobe, fit, advice=advice)], 2, 5.4, shared_legend=True)
    return Section(tr("Stock status"), [] if kobe_path(fit).empty else [plot])


def _kobe_caption(fit: Assessment, advice: CatchAdvice | None) -> Iterator[str]:
    yield tr(
        "Kobe plot. Left of 1 the stock is below its MSY level; above 1 it is fished harder than "
        "at MSY."
    )
    if fit.draws is not None:
        yield tr("Each corner gives the share of the last year's draws in its quadrant.")
    stock, fishing = on_kobe_axes(fit, advice)
    if stock or fishing:
        yield tr(
            "The broken lines are the reference points of the advice over the MSY levels of the "
            "fit, which can differ from those of the advice."
        )
    if stock and fit.stock.config.reference_points.kobe != "spr":
        yield tr(
            "Each SSB level stands at the biomass that holds it in equilibrium, so judge a year "
            "against it in the figure of SSB by year."
        )


def productivity(fit: Assessment) -> Section:
    return Section(tr("Productivity"), [*_curves(fit), *_recruitment(fit), *_yield_by_age(fit)])


def _curves(fit: Assessment) -> list[Block]:
    panels: list[Panel] = []
    if "stock_recruit" in fit.tables or "recruitment_curve" in fit.tables:
        panels.append(partial(recruitment.stock_recruit, fit))
    if "yield_curve" in fit.tables:
        panels.append(partial(production.yield_curve, fit))
    if "per_recruit" in fit.tables:
        panels.append(partial(production.yield_per_recruit, fit))
        panels.append(partial(production.spawners_per_recruit, fit))
    caption = sentences(tr("What the stock can produce in the long run."), shading(fit))
    if is_sampled(fit) and "yield_curve" in fit.tables and not is_plug_in(fit):
        peak = tr("Draws peak at different F, so the curve's own peak can differ from MSY.")
        caption = sentences(caption, peak)
    return [Plot("productivity", caption, panels, height=3.4)] if panels else []


def _recruitment(fit: Assessment) -> list[Block]:
    if recruitment.by_year(fit, "per_spawner").empty:
        return []
    panels = [partial(recruitment.recruits_per_spawner, fit)]
    parts = [tr("Recruits over their parents' SSB.")]
    if "hatchery" in fit.tables:
        parts.append(tr("Hatchery fish are left out."))
    if not recruitment.by_year(fit, "deviation").empty:
        panels.append(partial(recruitment.recruitment_deviations, fit))
        parts.append(
            tr(
                "A deviation is the log of the recruits over the median that the curve predicts. "
                "A long run on one side of 0 suggests a change in productivity."
            )
        )
    spread = shading(fit) if "recruitment" in fit.tables else ""
    return [Plot("recruitment", sentences(*parts, spread), panels)]


def _yield_by_age(fit: Assessment) -> list[Block]:
    if "yield_by_age" not in fit.tables:
        return []
    panels = [partial(catches.yield_by_age, fit, "fishing_mortality")]
    caption = tr("The equilibrium yield, divided among the ages that it is taken from.")
    return [Plot("yield_by_age", caption, panels, shared_legend=True)]
