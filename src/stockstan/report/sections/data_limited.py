"""The results of the methods for stocks with little data."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Panel, Plot, Section, Table, Text
from stockstan.report.plots import catch_curve, catch_effort, delta_glm, mixed_stock

_MOST_YEARS = 24  # drawn a panel each; the tables have them all
_HEADINGS = {
    "x": "X",
    "y": "Y",
    "cv": "CV",
    "bic": "BIC",
    "delta_bic": "ΔBIC",
    "adjusted_r2": "Adjusted R²",
    "p_value": "p",
    "total_mortality": "Z",
    "natural_mortality": "M",
    "fishing_mortality": "F",
}


def catch_and_effort(fit: Assessment) -> Section:
    title = "Catch and effort"
    if "corrections" not in fit.tables:
        return Section(title, [])
    fitted = (catch_effort.inverse_cpue, catch_effort.catches)
    solved = (catch_effort.corrections, catch_effort.iterations)
    measures = fit.tables["sustainable_catch"]["measure"].unique()
    return Section(
        title,
        [
            Plot(
                "catch_effort_fit",
                "The line's slope gives recruitment, and its intercept M/q. The correction turns "
                "a year's catch into the catch of a stock in equilibrium at that effort.",
                [partial(draw, fit) for draw in (*fitted, *solved)],
            ),
            Plot(
                "sustainable_catch",
                "The equilibrium catch and each year's catch, without any earlier fishery. "
                "Recruitment is taken as constant, so the curve cannot show recruitment "
                "overfishing, and is not a basis for raising effort.",
                [partial(catch_effort.sustainable_catch, fit, measure) for measure in measures],
                columns=len(measures),
            ),
            _table(fit.tables["corrections"], "Correction factors by year"),
            _table(fit.tables["iterations"], "Suda's successive approximations"),
        ],
    )


def catch_curves(fit: Assessment) -> Section:
    title = "Ages and catch curves"
    if "catch_curves" not in fit.tables:
        return Section(title, [])
    blocks: list[Block] = []
    if "ages_by_length" in fit.tables:
        caption = "The measured fish, shared among the ages by each year's key."
        blocks.append(_yearly("ages_by_length", caption, catch_curve.ages_by_length, fit))
    caption = "Z is the downward slope of the line through the filled points."
    blocks.append(_yearly("catch_curves", caption, catch_curve.catch_curve, fit))
    blocks.append(_table(fit.tables["catch_curves"], "Catch curves"))
    if "catch_at_age" in fit.tables:
        blocks.append(_table(fit.tables["catch_at_age"], "Catch at age"))
    return Section(title, blocks)


def life_span_sensitivity(fit: Assessment) -> Section:
    title = "Sensitivity to life span"
    if "life_spans" not in fit.tables:
        return Section(title, [])
    table, titles = fit.tables["life_spans"], {"numbers": "Numbers"}
    if "species" in table:
        titles["numbers"] = mixed_stock.title_of(fit, "mixed")
        titles["species"] = mixed_stock.title_of(fit, "species")
    panels = [partial(catch_curve.life_spans, fit, *each) for each in titles.items()]
    caption = "M is 2.5 / life span. The spread is a sensitivity, not a confidence interval."
    plot = Plot("life_spans", caption, panels, len(panels), shared_legend=True)
    return Section(title, [plot, _table(table, "The simplified cohort method by life span")])


def species_split(fit: Assessment) -> Section:
    title = "Split by species"
    if "species_split" not in fit.tables:
        return Section(title, [])

    def both(draw: Callable[[Assessment, str, Axes], None]) -> list[Panel]:
        return [partial(draw, fit, column) for column in ("mixed", "species")]

    caption = "The species' numbers are the mixed stock's times its share of the samples."
    blocks: list[Block] = [
        Plot(
            "species_split",
            caption,
            both(mixed_stock.methods),
            shared_legend=True,
        ),
        _table(fit.tables["species_split"], "Numbers by method"),
    ]
    if "species_at_age" in fit.tables:
        panels: list[Panel] = [partial(mixed_stock.species_at_age, fit)]
        caption = "The VPA's numbers, split age by age."
        blocks.append(Plot("species_at_age", caption, panels, columns=1, shared_legend=True))
        blocks.append(_table(fit.tables["species_at_age"], "The species' numbers at age"))
    if "method_comparison" in fit.tables:
        caption = (
            "The VPA against the simplified method. Both use the same catches and samples, so "
            "their agreement is not independent evidence."
        )
        panels = both(mixed_stock.regression)
        blocks.append(Plot("method_comparison", caption, panels, shared_legend=True))
        blocks.append(_table(fit.tables["method_comparison"], "Regressions", folded=False))
    return Section(title, blocks)


def standardised_cpue(fit: Assessment) -> Section:
    title = "CPUE standardisation"
    if "model_selection" not in fit.tables:
        return Section(title, [])
    checks = [
        *([partial(delta_glm.roc, fit)] if "roc" in fit.tables else []),
        partial(delta_glm.residual_quantiles, fit),
        *(partial(delta_glm.residual_spread, fit, by) for by in ("fitted", "year")),
    ]
    return Section(
        title,
        [
            Text(
                f"BIC chose {fit.diagnostics['presence_formula']} for the chance of a catch, "
                f"and {fit.diagnostics['positive_formula']} for log CPUE where there was one."
            ),
            Plot(
                "standardised_cpue",
                "The index gives every level of every factor the same weight; the nominal CPUE "
                "is the plain mean of the records. The interval treats records as independent.",
                [partial(delta_glm.trends, fit), partial(delta_glm.records, fit)],
            ),
            Plot(
                "delta_glm_checks",
                "An AUC of 0.5 is chance. The residuals should follow the dashed line, and their "
                "median, quartiles and 90% range should be alike everywhere.",
                checks,
            ),
            _table(fit.tables["cpue"], "The index by year"),
            _table(fit.tables["model_selection"], "Every model tried"),
        ],
    )


def _yearly(
    name: str, caption: str, draw: Callable[[Assessment, int, Axes], None], fit: Assessment
) -> Plot:
    years = fit.tables["catch_curves"]["year"].tolist()
    if len(years) > _MOST_YEARS:
        caption += f" The last {_MOST_YEARS} years are shown."
    panels = [partial(draw, fit, year) for year in years[-_MOST_YEARS:]]
    legend = name == "ages_by_length"
    return Plot(name, caption, panels, min(len(panels), 4), height=2.4, shared_legend=legend)


def _table(frame: pd.DataFrame, caption: str, folded: bool = True) -> Table:
    headings = {key: _HEADINGS.get(key, key.replace("_", " ").capitalize()) for key in frame}
    return Table(frame.rename(columns=headings), caption, folded=folded)


SECTIONS = (catch_and_effort, catch_curves, life_span_sensitivity, species_split, standardised_cpue)
