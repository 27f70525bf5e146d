"""The page of the retrospective and the hindcast."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.checks.residuals import series_name
from stockstan.evaluation.execution.executor import CONVERGED
from stockstan.evaluation.peels import usable
from stockstan.evaluation.study import QUANTITIES, Study
from stockstan.formats import MISSING, decimals
from stockstan.inputs.stock import Stock
from stockstan.report.blocks import Block, Page, Plot, Section, Table, Text
from stockstan.report.labels import fitted_by, name_of
from stockstan.report.plots.common import floats, shortened
from stockstan.report.studies import common
from stockstan.report.style import GREY, INK, whole_ticks

_YEARS_BEFORE = 10  # shown before the first peel's end
_MOST_PANELS = 36


def page(study: Study) -> Page:
    (base,) = study.assessments.values()
    stock = base.stock
    sections = [
        Section("Summary", [*common.warning_boxes(study), *_summary(study)]),
        Section("Retrospective", _retrospective(study, stock)),
        Section("Hindcast", _hindcast(study, stock)),
        common.fits_section(study),
    ]
    kind = "with parameters held" if study.summary["held"] else "and hindcast"
    return Page(stock.config.name, f"{fitted_by(base)}: retrospective {kind}", sections)


def headline(study: Study) -> pd.DataFrame:
    rho, skill = study.summary["mohn_rho"], study.summary["hindcast"]
    rows = {f"Mohn's rho: {name_of(quantity)}": rho[quantity] for quantity in QUANTITIES}
    if not study.summary["held"]:
        rows |= {"Hindcast MSE": skill["mse"], "Hindcast MASE": skill["mase"]}
    return pd.DataFrame({"Measure": list(rows), "Value": map(decimals, rows.values())})


def _summary(study: Study) -> list[Block]:
    used = f"From {len(study.summary['peels_used'])} of {study.summary['peels']} peels"
    rho = (
        "Mohn's rho is the mean relative difference between a peel's last catch year and that "
        "year in the fit to all data. Above zero, the estimates have been revised down as "
        "data came in."
    )
    if held := study.summary["held"]:
        table = pd.DataFrame(held.items(), columns=["Parameter", "Estimate from all data"])
        caveat = " Here it leaves out whatever the revision of the held parameters would add."
        return [
            Table(headline(study), used),
            Table(table, "Held in every peel"),
            Text(rho + caveat),
        ]
    skill = (
        " An MSE of 1 means that predictions miss by the index's own error. "
        "A MASE below 1 means that the model predicts better than the previous observation."
    )
    return [Table(headline(study), used), Text(rho + skill)]


def _retrospective(study: Study, stock: Stock) -> list[Block]:
    errors, series = study.tables["retro"], study.tables["retro_timeseries"]
    if errors.empty:
        return []
    recent = series[series["year"] >= errors["year"].min() - _YEARS_BEFORE]
    quantities = common.drawn(series, QUANTITIES)
    base = study.fits[0]["name"]
    by_peel = errors.pivot(index=["peel", "status"], columns="quantity", values="relative_error")
    by_peel = by_peel[quantities].map(partial(common.signed_percent, digits=1)).reset_index()
    return [
        Plot(
            "retro_recent",
            "The last years. A dot marks the estimate of each peel that enters Mohn's rho.",
            [partial(_peels, study, recent, stock, quantity) for quantity in quantities],
            shared_legend=True,
        ),
        Table(
            by_peel.rename(columns=name_of),
            "Each peel's last year against the fit to all data",
            tones=[common.TONES[status] for status in by_peel["status"]],
        ),
        Plot(
            "retro_all_years",
            "All years. Shading is the 95% interval of the fit to all data, where it has one.",
            [partial(common.overlay, series, stock, q, base=base) for q in quantities],
            shared_legend=True,
        ),
    ]


def _peels(study: Study, series: pd.DataFrame, stock: Stock, quantity: str, ax: Axes) -> None:
    common.overlay(series, stock, quantity, ax, base=study.fits[0]["name"])
    errors = study.tables["retro"]
    for row in errors[errors["quantity"] == quantity].itertuples():
        marker = "o" if row.status == CONVERGED else "x"
        ax.plot(row.year, row.estimate, marker, color=_color(study, row.peel), markersize=6)
    rho = decimals(study.summary["mohn_rho"][quantity])
    ax.set_title(f"{name_of(quantity)}, rho {rho}")


def _color(study: Study, peel: int) -> str:
    """As in the overlay, where a peel that failed has no line."""
    return common.line_style(list(study.tables["retro"]["peel"].unique()).index(peel))["color"]


def _hindcast(study: Study, stock: Stock) -> list[Block]:
    table, skill = study.tables["hindcast"], study.summary["hindcast"]
    if study.summary["held"]:
        text = "None: held parameters know the years to be predicted. Run without `--hold` for it."
        return [Text(text, "note")]
    if table.empty:
        return [Text("No held-out index observation could be predicted.", "note")]
    by_index = {series_name(stock, name): row for name, row in skill["by_index"].items()}
    by_peel = {
        common.legend_name(fit["name"], fit["status"]): skill["by_peel"][str(peel)]
        for peel, fit in enumerate(study.fits)
        if str(peel) in skill["by_peel"]
    }
    series = list(table.groupby(["index", "age"], dropna=False, sort=False))
    caption = (
        "Each peel's prediction for the year after its data, given that year's catch, with its "
        "95% predictive interval where there is one. Black: observed."
    )
    if len(series) > _MOST_PANELS:
        caption += f" These are the first {_MOST_PANELS} series; hindcast.csv has all."
    panels = [partial(_predictions, study, stock, rows) for _, rows in series[:_MOST_PANELS]]
    return [
        Plot("retro_hindcast", caption, panels, columns=3, height=2.2, shared_legend=True),
        Table(_skill("Index", [*by_index.items(), ("All", skill)]), "By index"),
        Table(_skill("Peel", list(by_peel.items())), "By peel"),
    ]


def _skill(heading: str, scores: list[tuple[str, Mapping[str, Any]]]) -> pd.DataFrame:
    table = pd.DataFrame(
        {
            heading: name,
            "Observations": row["observations"],
            "MSE": decimals(row["mse"]),
            "MASE": decimals(row["mase"]),
            "Mean log predictive density": decimals(row["log_predictive_density"]),
            "Inside the 95% interval": common.share(row["coverage"]),
        }
        for name, row in scores
    )
    return table.loc[:, (table != MISSING).any()]


def _predictions(study: Study, stock: Stock, rows: pd.DataFrame, ax: Axes) -> None:
    name, age = rows["index"].iloc[0], rows["age"].iloc[0]
    seen = usable(stock)
    seen = seen[seen["index"] == name]
    seen = seen[seen["age"].isna() if pd.isna(age) else seen["age"] == age]
    seen = seen[seen["year"] >= rows["year"].min() - _YEARS_BEFORE // 2]
    ax.plot(_time(seen), seen["value"], color=GREY, linewidth=0.8)
    ax.plot(_time(seen), seen["value"], "o", color=INK, zorder=3)
    for (peel, status), own in rows.groupby(["peel", "status"]):
        color, label = _color(study, peel), common.legend_name(study.fits[peel]["name"], status)
        marker = "D" if status == CONVERGED else "x"
        ax.vlines(_time(own), floats(own["lower"]), floats(own["upper"]), color=color, alpha=0.6)
        ax.plot(_time(own), floats(own["estimate"]), marker, color=color, ms=5, label=label)
    title = shortened(series_name(stock, name), 26) + ("" if pd.isna(age) else f", age {age}")
    ax.set(title=title, yscale="log")
    whole_ticks(ax.xaxis, most=5)


def _time(rows: pd.DataFrame) -> np.ndarray:
    return floats(rows["year"]) + np.nan_to_num((floats(rows["month"]) - 1) / 12)
