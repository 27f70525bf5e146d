"""The page of the retrospective and the hindcast."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.checks.residuals import series_name
from stockstan.core.formats import MISSING, decimals, number
from stockstan.core.language import marked, tr
from stockstan.core.quantities import name_of, title
from stockstan.evaluation.conclusions import SHORT_LIVED_M
from stockstan.evaluation.executor import CONVERGED
from stockstan.evaluation.peels import predictable
from stockstan.evaluation.result import SERIES, WITH_RATIOS, EvaluationResult
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.report.evaluation import common
from stockstan.report.figure import GREY, INK, floats, shortened, yearly_axes
from stockstan.report.labels import fitted_by, label_of, paragraph, signed_percent, title_of
from stockstan.report.page import Block, Page, Plot, Section, Table, Text

_YEARS_BEFORE = 10  # shown before the first peel's end
_MOST_PANELS = 36


def page(evaluation: EvaluationResult) -> Page:
    stock, subtitle = evaluation.base.stock, marked("{model}: retrospective and hindcast")
    if evaluation.summary["held"]:
        subtitle = marked("{model}: retrospective with parameters held")
    return common.page(
        evaluation,
        stock.config.name,
        tr(subtitle, model=fitted_by(evaluation.base)),
        Section(tr("Summary"), _summary(evaluation)),
        Section(tr("Retrospective"), _retrospective(evaluation, stock)),
        Section(tr("Hindcast"), _hindcast(evaluation, stock)),
    )


def headline(evaluation: EvaluationResult) -> pd.DataFrame:
    rho, skill, usual = (evaluation.summary[key] for key in ("mohn_rho", "hindcast", "pass_range"))
    span = tr("{lower} to {upper}", **{end: decimals(usual[end], 2) for end in ("lower", "upper")})
    rows = []
    for key in _quantities(evaluation):
        name = tr("Mohn's rho: {quantity}", quantity=title_of(evaluation.base.stock, key))
        rows.append((name, decimals(rho[key]), span if key == usual["quantity"] else ""))
    if not evaluation.summary["held"]:
        rows.append((tr("Hindcast MSE"), decimals(skill["mse"]), ""))
        rows.append((tr("Hindcast MASE"), decimals(skill["mase"]), ""))
    heading = tr("Usual range, longer-lived")
    if usual["short_lived"]:
        heading = tr("Usual range, short-lived")
    return pd.DataFrame(rows, columns=[tr("Measure"), tr("Value"), heading])


def _quantities(evaluation: EvaluationResult) -> list[str]:
    """A fit without an MSY has no ratios."""
    peeled = set(evaluation.tables["retro"]["quantity"])
    return [name for name in WITH_RATIOS if name in SERIES or name in peeled]


def _summary(evaluation: EvaluationResult) -> list[Block]:
    counts = {"used": len(evaluation.summary["peels_used"]), "count": evaluation.summary["peels"]}
    scores = Table(headline(evaluation), tr("From {used} of {count} peels", **counts))
    rho = tr(
        "Mohn's rho is the mean relative difference between a peel's last catch year and that "
        "year in the fit to all data. Above zero, the estimates have been revised down as "
        "data came in."
    )
    blocks: list[Block] = [scores, Text(rho), Text(_range_used(evaluation.summary["pass_range"]))]
    if held := evaluation.summary["held"]:
        rows = [(title(key), value) for key, value in held.items()]
        table = pd.DataFrame(rows, columns=[tr("Parameter"), tr("Estimate from all data")])
        caveat = tr("Here rho leaves out whatever the revision of the held parameters would add.")
        return [*blocks, Table(table, tr("Held in every peel")), Text(caveat)]
    skill = tr(
        "An MSE of 1 means that predictions miss by the index's own error. "
        "A MASE below 1 means that the model predicts better than the previous observation."
    )
    return [*blocks, Text(skill)]


def _range_used(usual: Mapping[str, Any]) -> str:
    return tr(
        "The usual range is the rule of thumb of Hurtado-Ferro et al. (2015). It is meant for "
        "spawning biomass, and a rho within it does not show that the model is right. stockstan "
        "counts a stock as short-lived if its M, the median over ages, is {limit} a year or more; "
        "here it is {m}.",
        limit=SHORT_LIVED_M,
        m=number(usual["natural_mortality"]),
    )


def _retrospective(evaluation: EvaluationResult, stock: Stock) -> list[Block]:
    errors, series = evaluation.tables["retro"], evaluation.tables["retro_timeseries"]
    if errors.empty:
        return []
    recent = series[series["year"] >= errors["year"].min() - _YEARS_BEFORE]
    quantities = common.drawn(series, _quantities(evaluation))
    by_peel = errors.pivot(index=["peel", "status"], columns="quantity", values="relative_error")
    by_peel = by_peel[quantities].map(partial(signed_percent, digits=1)).reset_index()
    headings = {"peel": tr("Peel"), "status": tr("Convergence")}
    headings |= {quantity: title_of(stock, quantity) for quantity in quantities}
    last = tr("The last years. A dot marks the estimate of each peel that enters Mohn's rho.")
    each = tr("Each peel's last year against the fit to all data")
    whole = tr("All years. Shading is the 95% interval of the fit to all data, where it has one.")
    tones = [common.TONES[status] for status in by_peel["status"]]
    return [
        Plot("retro_recent", last, [partial(_peels, evaluation, recent, q) for q in quantities]),
        Table(common.chosen(by_peel, headings), each, tones=tones),
        Plot("retro_all_years", whole, common.overlays(evaluation, series, quantities)),
    ]


def _peels(evaluation: EvaluationResult, series: pd.DataFrame, quantity: str, ax: Axes) -> None:
    common.overlay(evaluation, series, quantity, ax)
    errors = evaluation.tables["retro"]
    for row in errors[errors["quantity"] == quantity].itertuples():
        marker = "o" if row.status == CONVERGED else "x"
        ax.plot(row.year, row.estimate, marker, color=_color(evaluation, row.peel), markersize=6)
    rho = decimals(evaluation.summary["mohn_rho"][quantity])
    name = common.shared_title(evaluation, quantity)
    ax.set_title(tr("{quantity}, rho {rho}", quantity=name, rho=rho))


def _color(evaluation: EvaluationResult, peel: int) -> str:
    """As in the overlay, where a peel that failed has no line."""
    return common.line_style(list(evaluation.tables["retro"]["peel"].unique()).index(peel))["color"]


def _hindcast(evaluation: EvaluationResult, stock: Stock) -> list[Block]:
    table, skill = evaluation.tables["hindcast"], evaluation.summary["hindcast"]
    if evaluation.summary["held"]:
        why = tr(
            "None: held parameters know the years to be predicted. Run without `--hold` for it."
        )
        return [Text(why, "note")]
    if table.empty:
        return [Text(tr("No held-out index observation could be predicted."), "note")]
    series = list(table.groupby(["index", "age"], dropna=False, sort=False))
    caption = tr(
        "Each peel's prediction for the year after its data, given that year's catch, with its "
        "95% predictive interval where there is one. Black: observed."
    )
    if len(series) > _MOST_PANELS:
        cut = tr("These are the first {count} series; hindcast.csv has all.", count=_MOST_PANELS)
        caption = paragraph(caption, cut)
    panels = [partial(_predictions, evaluation, stock, rows) for _, rows in series[:_MOST_PANELS]]
    plot = Plot("retro_hindcast", caption, panels, columns=3, height=2.2)
    blocks = [plot, *_index_skill(evaluation, stock)]
    if MEAN_WEIGHT in skill:
        table = _skill(tr("Series"), [(name_of(MEAN_WEIGHT), skill[MEAN_WEIGHT])])
        blocks.append(Table(table, tr("The mean weight, which counts in none of the other scores")))
    return blocks


def _index_skill(evaluation: EvaluationResult, stock: Stock) -> list[Block]:
    skill = evaluation.summary["hindcast"]
    by_index = [(series_name(stock, name), row) for name, row in skill["by_index"].items()]
    by_peel = [
        (common.legend_name(evaluation.name_of(fit["name"]), fit["status"]), row)
        for peel, fit in enumerate(evaluation.fits)
        if (row := skill["by_peel"].get(str(peel)))
    ]
    if not by_peel:  # only mean weights were predicted
        return []
    return [
        Table(_skill(tr("Index"), [*by_index, (tr("All"), skill)]), tr("By index")),
        Table(_skill(tr("Peel"), by_peel), tr("By peel")),
    ]


def _skill(heading: str, scores: list[tuple[str, Mapping[str, Any]]]) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            heading: name,
            tr("Observations predicted"): row["observations"],
            "MSE": decimals(row["mse"]),
            "MASE": decimals(row["mase"]),
            tr("Mean log predictive density"): decimals(row["log_predictive_density"]),
            tr("Inside the 95% interval"): common.share(row["coverage"]),
        }
        for name, row in scores
    )
    return table.loc[:, (table != MISSING).any()]


def _predictions(evaluation: EvaluationResult, stock: Stock, rows: pd.DataFrame, ax: Axes) -> None:
    name, age = rows["index"].iloc[0], rows["age"].iloc[0]
    seen = predictable(stock)
    seen = seen[seen["index"] == name]
    seen = seen[seen["age"].isna() if pd.isna(age) else seen["age"] == age]
    seen = seen[seen["year"] >= rows["year"].min() - _YEARS_BEFORE // 2]
    ax.plot(_time(seen), seen["value"], color=GREY, linewidth=0.8)
    ax.plot(_time(seen), seen["value"], "o", color=INK, zorder=3)
    for (peel, status), own in rows.groupby(["peel", "status"]):
        label = common.legend_name(evaluation.name_of(evaluation.fits[peel]["name"]), status)
        color = _color(evaluation, peel)
        marker = "D" if status == CONVERGED else "x"
        ax.vlines(_time(own), floats(own["lower"]), floats(own["upper"]), color=color, alpha=0.6)
        ax.plot(_time(own), floats(own["estimate"]), marker, color=color, ms=5, label=label)
    heading = shortened(series_name(stock, name), 26)
    if name == MEAN_WEIGHT and stock.fits_mean_weight:
        heading = label_of(stock, MEAN_WEIGHT)
    if not pd.isna(age):
        heading = tr("{series}, age {age}", series=heading, age=age)
    yearly_axes(ax, title=heading, yscale="log", ticks=5)


def _time(rows: pd.DataFrame) -> np.ndarray:
    return floats(rows["year"]) + np.nan_to_num((floats(rows["month"]) - 1) / 12)
