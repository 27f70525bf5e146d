"""Each year's recruits against the spawners that they came from."""

import pandas as pd
from matplotlib.axes import Axes

from stockstan.language import tr
from stockstan.models.assessment import VALUE_COLUMNS, Assessment
from stockstan.report.labels import label_of
from stockstan.report.plots.common import PLAIN, Look, band, floats, from_zero
from stockstan.report.style import BLUE, GREY, INK, RED, whole_ticks
from stockstan.storage.migrate import recruitment_table


def stock_recruit(fit: Assessment, ax: Axes, look: Look = PLAIN) -> None:
    curve, pairs = fit.tables.get("recruitment_curve"), _pairs(fit).dropna()
    if curve is not None:
        band(ax, curve["ssb"], curve, **look.main(BLUE, tr("Fitted curve")))
    if len(pairs):
        ssb, recruits = floats(pairs["ssb"]), floats(pairs["recruits"])
        style = look.main if curve is None else look.minor
        ax.plot(ssb, recruits, linewidth=0.5, **look.minor(GREY))
        ax.plot(ssb, recruits, "o", **style(INK, tr("Yearly estimates")))
        ax.plot(ssb[-1], recruits[-1], "o", ms=7, **look.minor(RED, str(pairs.index[-1])))
    ax.set(xlabel=label_of(fit.stock, "ssb"), ylabel=label_of(fit.stock, "recruits"))
    ax.set(title=tr("Stock and recruitment"), xlim=(0, None))
    from_zero(ax)
    if ax.get_legend_handles_labels()[1]:
        ax.legend(loc="best")


def by_year(fit: Assessment, quantity: str) -> pd.DataFrame:
    """A Value of `per_spawner` or `deviation` by year of recruitment; empty if the fit has none."""
    table = recruitment_table(fit.tables)
    rows = table[table["quantity"] == quantity].set_index("year").reindex(columns=VALUE_COLUMNS)
    return rows if rows["estimate"].notna().any() else rows.iloc[:0]


def recruits_per_spawner(fit: Assessment, ax: Axes, look: Look = PLAIN) -> None:
    _series(fit, "per_spawner", ax, look)
    from_zero(ax)


def recruitment_deviations(fit: Assessment, ax: Axes, look: Look = PLAIN) -> None:
    _series(fit, "deviation", ax, look)
    ax.axhline(0, color=INK, linewidth=0.8, linestyle="--")


def _series(fit: Assessment, quantity: str, ax: Axes, look: Look) -> None:
    values = by_year(fit, quantity)
    band(ax, values.index, values, **look.main(BLUE))
    ax.lines[-1].set(marker="o", markersize=2.5)
    ax.set(title=label_of(fit.stock, quantity), xlabel=tr("Year of recruitment"))
    whole_ticks(ax.xaxis)


def _pairs(fit: Assessment) -> pd.DataFrame:
    """A year that the table skips gets an empty row, which breaks a line."""
    table = fit.tables.get("stock_recruit")
    if table is None or table.empty:
        return pd.DataFrame(columns=["ssb", "recruits"], dtype=float)
    return table.set_index("year").reindex(range(table["year"].min(), table["year"].max() + 1))
