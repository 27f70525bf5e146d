"""The page that puts several models side by side."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.core.formats import MISSING, decimals, lowered, with_interval
from stockstan.core.language import marked, tr
from stockstan.core.quantities import name_of
from stockstan.evaluation.compare import RECENT_YEARS
from stockstan.evaluation.executor import status_of
from stockstan.evaluation.result import SERIES, EvaluationResult
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models.assessment import Assessment
from stockstan.report.evaluation import common
from stockstan.report.figure import INK, floats, shortened
from stockstan.report.fit.productivity import kobe_path, quadrants
from stockstan.report.labels import CURVES, EVALUATIONS, label_of, short_model_name
from stockstan.report.page import Block, Page, Plot, Section, Table, Text

_SERIES_CAPTION = marked(
    "Each model's estimates, as it defines them: biomass may be at the start of the year or its "
    "mean, F that of all fish or a mean over ages, and recruits are at each model's first age."
)


def page(evaluation: EvaluationResult) -> Page:
    fits, stock = evaluation.assessments, evaluation.base.stock
    series = evaluation.tables["compare_timeseries"]
    panels = common.overlays(evaluation, series, list(series["quantity"].unique()))
    through_time = Plot("compare_series", tr(_SERIES_CAPTION), panels)
    skill = [*_by_index(evaluation), *_likelihoods(evaluation.tables["compare"])]
    return common.page(
        evaluation,
        tr(EVALUATIONS["compare"]),
        "; ".join(dict.fromkeys(fit.stock.config.name for fit in fits.values())),
        Section(tr("Summary"), _summary(evaluation)),
        Section(tr("Through time"), [through_time]),
        Section(tr("Same-year revisions"), list(_revisions(evaluation))),
        Section(tr("Stock and recruitment"), _recruitment(fits, stock)),
        Section(tr("Kobe plots"), _kobe(fits)),
        Section(tr("Reference points and parameters"), [_parameters(evaluation, stock)]),
        Section(tr("Prediction"), skill),
    )


def headline(evaluation: EvaluationResult) -> pd.DataFrame:
    headings = {"name": tr("Model run"), "method": tr("Method"), "verdict": tr("Verdict")}
    rows = evaluation.tables["compare"]
    if rows["last_year"].nunique() > 1:
        headings["last_year"] = tr("Last year")
    headings |= _state_headings(evaluation)
    headings |= {"rho_biomass": tr("Rho"), "mse": "MSE", "mase": "MASE"}
    if rows.dropna(subset="aic")["fitted_to"].nunique() == 1:  # else the page has a table of each
        headings["aic"] = "AIC"
    return common.chosen(_rounded(rows), headings)


def _state_headings(evaluation: EvaluationResult) -> dict[str, str]:
    names = {key: common.shared_title(evaluation, key) for key in ("b_ratio", "f_ratio")}
    return {"biomass": label_of(evaluation.base.stock, "biomass")} | {
        f"recent_{key}": tr("{name}, {count}-year mean", name=name, count=RECENT_YEARS)
        for key, name in names.items()
    }


def _rounded(rows: pd.DataFrame) -> pd.DataFrame:
    """Only its decimals tell one AIC from another."""
    aic = rows[["aic", "aic_difference"]].map("{:.2f}".format, na_action="ignore")
    return rows.assign(**aic)


def _summary(evaluation: EvaluationResult) -> list[Block]:
    rows = evaluation.tables["compare"]
    curves = rows["curve"].map({key: tr(name) for key, name in CURVES.items()})
    shown = rows.assign(model=rows["model"].map(short_model_name), curve=curves)
    headings = {"name": tr("Model run"), "verdict": tr("Verdict"), "model": tr("Model")}
    headings |= {"method": tr("Method"), "curve": tr("Stock-recruit curve")}
    headings |= {"last_year": tr("Last year"), **_state_headings(evaluation)}
    table = common.chosen(shown, headings)
    state = Table(table, tr("The state of the stock"), tones=common.row_tones(rows))
    return [state, *_aic(rows), *_skill(rows)]


def _skill(rows: pd.DataFrame) -> list[Block]:
    if rows["rho_biomass"].isna().all():
        return []
    rho = {
        tr("Rho, {quantity}", quantity=lowered(name_of(name))): rows[f"rho_{name}"].map(decimals)
        for name in SERIES
    }
    skill = {
        tr("Model run"): rows["name"],
        **rho,
        "MSE": rows["mse"].map(decimals),
        "MASE": rows["mase"].map(decimals),
        tr("Rank by rho"): rows["rho_rank"],
        tr("Rank by MSE"): rows["mse_rank"],
        tr("Rank by MASE"): rows["mase_rank"],
    }
    if rows["held_out"].nunique() > 1:
        skill[tr("Held-out data")] = rows["held_out"]
    caption = tr("Retrospective bias and hindcast skill")
    meaning = tr(
        "Rank 1 has the biomass rho nearest zero, or the least error. The MSE divides by "
        "each model's own index errors, so it favours a model that fits the indices "
        "loosely; the MASE does not. A few peels cannot separate close ranks."
    )
    return [Table(pd.DataFrame(skill), caption, tones=common.row_tones(rows)), Text(meaning)]


def _aic(rows: pd.DataFrame) -> Iterator[Table]:
    """A table for each set of observations, so that no column invites a false comparison."""
    headings = {"name": tr("Model run"), "aic": "AIC", "aic_difference": tr("Above the least")}
    headings |= {"aic_rank": tr("Rank")}
    ranked = tr("AIC, among maximum-likelihood fits of the same observations")
    alone = tr("AIC, with no other maximum-likelihood fit of these observations to rank it by")
    for _, group in _rounded(rows).dropna(subset="aic").groupby("fitted_to"):
        table, tones = common.chosen(group, headings), common.row_tones(group)
        yield Table(table, ranked if len(group) > 1 else alone, tones=tones)


def _revisions(evaluation: EvaluationResult) -> Iterator[Table]:
    first = next(iter(evaluation.assessments))
    for name, rows in evaluation.tables["compare_revisions"].groupby("fit", sort=False):
        caption = tr("From {first} to {other}, in the last years of both", first=first, other=name)
        yield Table(common.revisions(evaluation, rows, "reference", "estimate"), caption)


def _recruitment(fits: Mapping[str, Assessment], stock: Stock) -> list[Block]:
    if not any("stock_recruit" in fit.tables for fit in fits.values()):
        return []
    caption = tr("Each model's fitted curve and yearly estimates.")
    panels = [partial(_curves, fits, stock)]
    return [Plot("compare_recruitment", caption, panels, height=4.5)]


def _curves(fits: Mapping[str, Assessment], stock: Stock, ax: Axes) -> None:
    largest = 0.0
    for position, (name, fit) in enumerate(fits.items()):
        style = common.line_style(position, status_of(fit), alternate=True)
        label = common.legend_name(name, status_of(fit))
        if (curve := fit.tables.get("recruitment_curve")) is not None:
            ax.plot(curve["ssb"], floats(curve["estimate"]), label=label, **style)
        if (pairs := fit.tables.get("stock_recruit")) is not None:
            ssb, recruits = floats(pairs["ssb"]), floats(pairs["recruits"])
            ax.plot(ssb, recruits, "o", color=style["color"], alpha=0.5, mew=0, label=label)
            largest = np.nanmax([largest, *ssb])
    ax.set(xlabel=label_of(stock, "ssb"), ylabel=label_of(stock, "recruits"))
    ax.set(xlim=(0, 1.2 * largest or None), ylim=(0, None))


def _kobe(fits: Mapping[str, Assessment]) -> list[Block]:
    paths = {name: path for name, fit in fits.items() if len(path := kobe_path(fit))}
    if not paths:
        return []
    everything = pd.concat(paths.values())
    limits = [1.1 * np.nanmax([1.4, *floats(everything[name])]) for name in everything]
    panels = [partial(_kobe_path, n, path, limits, fits[n].converged) for n, path in paths.items()]
    caption = tr("Each model against its own MSY levels, on the same axes.")
    return [Plot("compare_kobe", caption, panels, columns=3, height=3.2)]


def _kobe_path(name: str, path: pd.DataFrame, ends: list[float], converged: bool, ax: Axes) -> None:
    quadrants(ax, *ends)
    x, y = floats(path["b_ratio"]), floats(path["f_ratio"])
    ax.plot(x, y, "o-", color=INK, linewidth=0.8, markersize=2)
    ax.plot(x[0], y[0], "s", color="white", mec=INK, markersize=7, label=tr("First year"))
    ax.plot(x[-1], y[-1], "o", color="white", mec=INK, mew=2, markersize=8, label=tr("Last year"))
    if not converged:
        ax.text(0.98, 0.97, tr("not converged"), transform=ax.transAxes, ha="right", va="top")
    ax.set(title=shortened(name, 28), xlabel=name_of("b_ratio"), ylabel=name_of("f_ratio"))


def _parameters(evaluation: EvaluationResult, stock: Stock) -> Table:
    table = evaluation.tables["compare_parameters"]
    table = table.assign(text=[with_interval(row) for row in table.to_dict("records")])
    wide = _side_by_side(table, "parameter", "text")
    names = [label_of(stock, key) for key in wide.index]
    wide.insert(0, tr("Quantity"), names, allow_duplicates=True)
    return Table(wide, tr("Estimates, with 95% intervals where the model has them"))


def _by_index(evaluation: EvaluationResult) -> list[Block]:
    table = evaluation.tables["compare_indices"]
    weighed = any(fit.stock.fits_mean_weight for fit in evaluation.assessments.values())
    ours = {MEAN_WEIGHT: name_of(MEAN_WEIGHT)} if weighed else {}
    blocks: list[Block] = []
    for score in ("mse", "mase") if len(table) else ():
        wide = _side_by_side(table.assign(text=table[score].map(decimals)), "index", "text")
        wide.insert(0, tr("Index"), [ours.get(n, n) for n in wide.index], allow_duplicates=True)
        blocks.append(Table(wide, tr("Hindcast {score} by index", score=score.upper())))
    return blocks


def _side_by_side(table: pd.DataFrame, rows: str, values: str) -> pd.DataFrame:
    wide = table.pivot(index=rows, columns="fit", values=values)
    return wide.reindex(index=table[rows].unique(), columns=table["fit"].unique()).fillna(MISSING)


def _likelihoods(rows: pd.DataFrame) -> list[Block]:
    """A table for each group of the same data, so that no column invites a false comparison."""
    loo = tr("PSIS-LOO elpd, among models fitted to the same observations")
    hindcast = tr("Mean log predictive density, among models that predict the same observations")
    scores = {
        "elpd_difference": ("fitted_to", loo),
        "log_predictive_density_difference": ("held_out", hindcast),
    }
    blocks: list[Block] = []
    for column, (data, caption) in scores.items():
        for _, group in rows.dropna(subset=column).groupby(data):
            table = pd.DataFrame({tr("Model run"): group["name"]})
            table[tr("Difference from the best")] = group[column].map(decimals)
            if data == "fitted_to":
                table[tr("Observations with too high a Pareto k")] = group["elpd_unreliable"]
            blocks.append(Table(table, caption))
    caveat = tr("Likelihoods are compared only between models of the very same data.")
    return [*blocks, Text(caveat)]
