"""The results of the methods for stocks with little data."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Panel, Plot, Section, Table, Text
from stockstan.report.plots import catch_curve, catch_effort, delta_glm, mixed_stock
from stockstan.report.sections.captions import sentences
from stockstan.report.sections.headings import headed

_MOST_YEARS = 24  # drawn a panel each; the tables have them all


def catch_and_effort(fit: Assessment) -> Section:
    title = tr("Catch and effort")
    if "corrections" not in fit.tables:
        return Section(title, [])
    fitted = (catch_effort.inverse_cpue, catch_effort.catches)
    panels = [partial(x, fit) for x in (*fitted, catch_effort.corrections, catch_effort.iterations)]
    caption = tr(
        "The line's slope gives recruitment, and its intercept M/q. The correction turns a year's "
        "catch into the catch of a stock in equilibrium at that effort."
    )
    blocks: list[Block] = [Plot("catch_effort_fit", caption, panels)]
    measures = fit.tables["sustainable_catch"]["measure"].unique()
    panels = [partial(catch_effort.sustainable_catch, fit, measure) for measure in measures]
    caption = tr(
        "The equilibrium catch and each year's catch, without any earlier fishery. Recruitment is "
        "taken as constant, so the curve cannot show recruitment overfishing, and is not a basis "
        "for raising effort."
    )
    blocks.append(Plot("sustainable_catch", caption, panels, columns=len(measures)))
    blocks.append(_table(fit.tables["corrections"], tr("Correction factors by year")))
    blocks.append(_table(fit.tables["iterations"], tr("Suda's successive approximations")))
    return Section(title, blocks)


def catch_curves(fit: Assessment) -> Section:
    title = tr("Ages and catch curves")
    if "catch_curves" not in fit.tables:
        return Section(title, [])
    blocks: list[Block] = []
    if "ages_by_length" in fit.tables:
        caption = tr("The measured fish, shared among the ages by each year's key.")
        blocks.append(_yearly("ages_by_length", caption, catch_curve.ages_by_length, fit))
    caption = tr("Z is the downward slope of the line through the filled points.")
    blocks.append(_yearly("catch_curves", caption, catch_curve.catch_curve, fit))
    blocks.append(_table(fit.tables["catch_curves"], tr("Catch curves")))
    if "catch_at_age" in fit.tables:
        blocks.append(_table(fit.tables["catch_at_age"], tr("Catch at age")))
    return Section(title, blocks)


def life_span_sensitivity(fit: Assessment) -> Section:
    title = tr("Sensitivity to life span")
    if "life_spans" not in fit.tables:
        return Section(title, [])
    table, titles = fit.tables["life_spans"], {"numbers": tr("Numbers")}
    if "species" in table:
        titles["numbers"] = mixed_stock.title_of(fit, "mixed")
        titles["species"] = mixed_stock.title_of(fit, "species")
    panels = [partial(catch_curve.life_spans, fit, *each) for each in titles.items()]
    caption = tr("M is 2.5 / life span. The spread is a sensitivity, not a confidence interval.")
    plot = Plot("life_spans", caption, panels, len(panels), shared_legend=True)
    return Section(title, [plot, _table(table, tr("The simplified cohort method by life span"))])


def species_split(fit: Assessment) -> Section:
    title = tr("Split by species")
    if "species_split" not in fit.tables:
        return Section(title, [])

    def both(draw: Callable[[Assessment, str, Axes], None]) -> list[Panel]:
        return [partial(draw, fit, column) for column in ("mixed", "species")]

    caption = tr("The species' numbers are the mixed stock's times its share of the samples.")
    blocks: list[Block] = [
        Plot("species_split", caption, both(mixed_stock.methods), shared_legend=True),
        _table(fit.tables["species_split"], tr("Numbers by method")),
    ]
    if "species_at_age" in fit.tables:
        panels: list[Panel] = [partial(mixed_stock.species_at_age, fit)]
        caption = tr("The VPA's numbers, split age by age.")
        blocks.append(Plot("species_at_age", caption, panels, columns=1, shared_legend=True))
        blocks.append(_table(fit.tables["species_at_age"], tr("The species' numbers at age")))
    if "method_comparison" in fit.tables:
        caption = tr(
            "The VPA against the simplified method. Both use the same catches and samples, so "
            "their agreement is not independent evidence."
        )
        panels = both(mixed_stock.regression)
        blocks.append(Plot("method_comparison", caption, panels, shared_legend=True))
        blocks.append(_table(fit.tables["method_comparison"], tr("Regressions"), folded=False))
    return Section(title, blocks)


def standardised_cpue(fit: Assessment) -> Section:
    title = tr("CPUE standardisation")
    if "model_selection" not in fit.tables:
        return Section(title, [])
    checks = [
        *([partial(delta_glm.roc, fit)] if "roc" in fit.tables else []),
        partial(delta_glm.residual_quantiles, fit),
        *(partial(delta_glm.residual_spread, fit, by) for by in ("fitted", "year")),
    ]
    formulas = {part: fit.diagnostics[f"{part}_formula"] for part in ("presence", "positive")}
    chosen = tr(
        "BIC chose {presence} for the chance of a catch, and {positive} for log CPUE where there "
        "was one.",
        **formulas,
    )
    trends = [partial(delta_glm.trends, fit), partial(delta_glm.records, fit)]
    of_trends = tr(
        "The index gives every level of every factor the same weight; the nominal CPUE is the "
        "plain mean of the records. The interval treats records as independent."
    )
    of_checks = tr(
        "An AUC of 0.5 is chance. The residuals should follow the dashed line, and their median, "
        "quartiles and 90% range should be alike everywhere."
    )
    blocks: list[Block] = [
        Text(chosen),
        Plot("standardised_cpue", of_trends, trends),
        Plot("delta_glm_checks", of_checks, checks),
        _table(fit.tables["cpue"], tr("The index by year")),
        _table(fit.tables["model_selection"], tr("Every model tried")),
    ]
    return Section(title, blocks)


def _yearly(
    name: str, caption: str, draw: Callable[[Assessment, int, Axes], None], fit: Assessment
) -> Plot:
    years = fit.tables["catch_curves"]["year"].tolist()
    if len(years) > _MOST_YEARS:
        caption = sentences(caption, tr("The last {most} years are shown.", most=_MOST_YEARS))
    panels = [partial(draw, fit, year) for year in years[-_MOST_YEARS:]]
    legend = name == "ages_by_length"
    return Plot(name, caption, panels, min(len(panels), 4), height=2.4, shared_legend=legend)


def _table(frame: pd.DataFrame, caption: str, folded: bool = True) -> Table:
    return Table(headed(frame), caption, folded=folded)


SECTIONS = (catch_and_effort, catch_curves, life_span_sensitivity, species_split, standardised_cpue)
