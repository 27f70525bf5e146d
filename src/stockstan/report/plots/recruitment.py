"""Each year's recruits against the spawners that they came from."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.language import tr
from stockstan.models.assessment import Assessment
from stockstan.report.labels import label_of, unit_of
from stockstan.report.plots.common import PLAIN, Look, band, floats, from_zero
from stockstan.report.style import BLUE, GREY, INK, RED, whole_ticks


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


def per_spawner(fit: Assessment) -> pd.Series:
    """Recruits over their parents' SSB, by year of recruitment. Empty for a fit with neither."""
    pairs = _pairs(fit)
    return pairs["recruits"] / pairs["ssb"].where(pairs["ssb"] > 0)


def deviations(fit: Assessment) -> pd.Series:
    """Log recruits less the log of the curve, by year of recruitment. Empty without a curve."""
    curve = fit.tables.get("recruitment_curve", pd.DataFrame(columns=["ssb", "estimate"]))
    curve, ratio = curve[(curve["ssb"] > 0) & (curve["estimate"] > 0)], per_spawner(fit)
    if len(curve) < 2:
        return ratio.iloc[:0]
    # SSB per recruit is straight in SSB for Beverton-Holt and either arm of a hockey stick, so it
    # can be read between the table's rows even where the curve itself bends sharply.
    ssb, needed = floats(curve["ssb"]), floats(curve["ssb"] / curve["estimate"])
    at_zero = needed[0] - ssb[0] * (needed[1] - needed[0]) / (ssb[1] - ssb[0])
    on_curve = np.interp(_pairs(fit)["ssb"], [0, *ssb], [max(at_zero, 0), *needed], right=np.nan)
    return pd.Series(np.log(ratio.where(ratio > 0) * on_curve), ratio.index)


def recruits_per_spawner(fit: Assessment, ax: Axes, look: Look = PLAIN) -> None:
    ratio = per_spawner(fit)
    ax.plot(ratio.index, floats(ratio), "o-", markersize=2.5, **look.main(BLUE))
    fish, mass = unit_of(fit.stock, "recruits"), unit_of(fit.stock, "ssb")
    ax.set_title(tr("Recruits per spawner ({fish} / {mass})", fish=fish, mass=mass))
    ax.set_xlabel(tr("Year of recruitment"))
    from_zero(ax)
    whole_ticks(ax.xaxis)


def recruitment_deviations(fit: Assessment, ax: Axes, look: Look = PLAIN) -> None:
    found = deviations(fit)
    ax.plot(found.index, floats(found), "o-", markersize=2.5, **look.main(BLUE))
    ax.axhline(0, color=INK, linewidth=0.8, linestyle="--")
    ax.set(title=tr("Recruitment deviations (log scale)"), xlabel=tr("Year of recruitment"))
    whole_ticks(ax.xaxis)


def _pairs(fit: Assessment) -> pd.DataFrame:
    """A year that the table skips gets an empty row, which breaks a line."""
    table = fit.tables.get("stock_recruit")
    if table is None or table.empty:
        return pd.DataFrame(columns=["ssb", "recruits"], dtype=float)
    return table.set_index("year").reindex(range(table["year"].min(), table["year"].max() + 1))
