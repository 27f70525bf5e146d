"""The stock's status and productivity: the Kobe plot, yield curves and recruitment."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.status import has_other_msy, is_plug_in
from stockstan.core.arrays import Floats
from stockstan.core.formats import percent
from stockstan.core.language import tr
from stockstan.evaluation.findings import is_sampled
from stockstan.models.assessment import VALUE_COLUMNS, Assessment
from stockstan.report import figure
from stockstan.report.figure import BLUE, GREY, INK, PLAIN, RED, Look, band, floats, from_zero
from stockstan.report.fit import history
from stockstan.report.fit.tables import msy_caption
from stockstan.report.labels import label_of, paragraph, shading, unit_of
from stockstan.report.page import Block, Panel, Plot, Section
from stockstan.storage.migrate import recruitment_table

_MOST_POINTS = 1500
_SHARE = "quadrant share"
_SIDES = ((14, 9), (-14, 9), (14, -10), (-14, -10), (0, 11), (0, -12), (18, 0), (-18, 0))  # points
# By (biomass at or above Bmsy, F above Fmsy).
_COLORS = {
    (True, False): "#c9e8d4",
    (True, True): "#fde0b8",
    (False, False): "#fcf4c2",
    (False, True): "#f6c9c2",
}


def quadrants(ax: Axes, x_max: float, y_max: float) -> None:
    """The four colours, on axes from zero to these limits."""
    for (large, heavy), color in _COLORS.items():
        width, height = x_max - 1 if large else 1, y_max - 1 if heavy else 1
        ax.add_patch(Rectangle((large, heavy), width, height, color=color, linewidth=0, zorder=0))
    ax.axhline(1, color=INK, linewidth=0.6)
    ax.axvline(1, color=INK, linewidth=0.6)
    ax.set(xlim=(0, x_max), ylim=(0, y_max))
    ax.grid(False)


def kobe_path(fit: Assessment) -> pd.DataFrame:
    """`b_ratio` and `f_ratio` in the years that have both."""
    ratios = {name: fit.series(name)["estimate"] for name in ("b_ratio", "f_ratio")}
    return pd.DataFrame(ratios).dropna().sort_index()


def kobe(
    fit: Assessment, ax: Axes, *, advice: CatchAdvice | None = None, look: Look = PLAIN
) -> None:
    """The caller makes the legend. A small panel has a title, and names only its end years."""
    path, small, alone = kobe_path(fit), figure.inches_wide(ax) < 3, not ax.has_data()
    x, y = floats(path["b_ratio"]), floats(path["f_ratio"])
    first, last = path.index[[0, -1]]
    (cloud_x, cloud_y), (stock, fishing) = _cloud(fit, last), figure.on_kobe_axes(fit, advice)
    right = max(_limit(np.append(x, [*stock.values()]), cloud_x), 0 if alone else ax.get_xlim()[1])
    top = max(_limit(np.append(y, [*fishing.values()]), cloud_y), 0 if alone else ax.get_ylim()[1])
    quadrants(ax, right, top)
    figure.mark_levels(ax, stock, vertical=True)
    figure.mark_levels(ax, fishing)
    for text in [text for text in ax.texts if text.get_gid() == _SHARE]:
        text.remove()  # among several fits, nothing would say whose they are
    if len(cloud_x):
        step = -(-len(cloud_x) * (1 + 2 * small) // _MOST_POINTS)
        style = look.minor(BLUE, tr("Draws for {year}", year=last))
        ax.plot(cloud_x[::step], cloud_y[::step], ".", alpha=0.35, mew=0, ms=6 - 2 * small, **style)
        if alone:
            _shares(ax, cloud_x, cloud_y, small)
    style = look.main(INK, None if small else tr("Yearly estimates"))
    ax.plot(x, y, "o-", linewidth=0.7 if small else 0.9, markersize=2.5 - small, **style)
    size = 5.5 if small else 8
    ax.plot(x[0], y[0], "s", mfc="white", ms=size, **look.minor(INK, str(first)))
    ax.plot(x[-1], y[-1], "o", mfc="white", mew=2, ms=size + 1, **look.minor(INK, str(last)))
    if small:
        ax.set_title(tr("Kobe plot"))
    decades = [] if small else [year for year in path.index if year % 10 == 0]
    _label_years(ax, path, [last] if look.label else [last, first, *decades], style["color"])
    ax.set(xlabel=label_of(fit.stock, "b_ratio"), ylabel=label_of(fit.stock, "f_ratio"))


def yield_curve(fit: Assessment, ax: Axes, look: Look = PLAIN) -> None:
    curve = fit.tables["yield_curve"]
    band(ax, floats(curve["fishing_mortality"]), curve, **look.main(BLUE))
    if (msy := figure.estimate_of(fit, "msy")) is not None:
        ax.axhline(msy, linestyle="--", linewidth=1, **look.minor(RED, "MSY"))
    if (f_msy := figure.estimate_of(fit, "f_msy")) is not None:
        ax.axvline(f_msy, linestyle=":", linewidth=1, **look.minor(RED, "Fmsy"))
        ax.legend(loc="best")
    ax.set(xlabel=figure.label_with_ages(fit, "fishing_mortality"), xlim=(0, None))
    ax.set_title(tr("Equilibrium yield ({unit})", unit=unit_of(fit.stock, "catch")))
    from_zero(ax)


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


def recruitment_by_year(fit: Assessment, quantity: str) -> pd.DataFrame:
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


def kobe_section(fit: Assessment, advice: CatchAdvice | None = None) -> Section:
    caption = paragraph(*_kobe_caption(fit, advice))
    plot = Plot("kobe", caption, [partial(kobe, fit, advice=advice)], 2, 5.4)
    return Section(tr("Stock status"), [] if kobe_path(fit).empty else [plot])


def productivity(fit: Assessment) -> Section:
    return Section(tr("Productivity"), [*_curves(fit), *_recruitment(fit), *_yield_by_age(fit)])


def _label_years(ax: Axes, path: pd.DataFrame, years: list[int], color: str) -> None:
    """A year whose label would lie on an earlier one's gets none."""
    room = np.array([0.1 * ax.get_xlim()[1], 0.05 * ax.get_ylim()[1]])
    labelled: list[Floats] = []
    for year, point in zip(years, path.loc[years].to_numpy(), strict=True):
        if all((np.abs(point - other) > room).any() for other in labelled):
            labelled.append(point)
            offset = _clearest_side(ax, point, path.to_numpy())
            text = ax.annotate(str(year), tuple(point), offset, textcoords="offset points", size=8)
            text.set(color=color, ha="center", va="center")


def _clearest_side(ax: Axes, point: Floats, track: Floats) -> tuple[float, float]:
    """The offset that puts a label furthest from the track, and not outside the axes."""
    dots = ax.figure.dpi / 72
    places = ax.transData.transform(point) + dots * np.array(_SIDES)
    ends = ax.transData.transform(track)
    line = np.linspace(ends[:-1], ends[1:], 8).reshape(-1, 2)
    # A label is twice as wide as it is high.
    gaps = np.abs((places[:, None] - line) / (2, 1)).max(axis=2).min(axis=1, initial=1e6)
    inside = ax.bbox.padded(-10 * dots, -4 * dots)
    return _SIDES[np.argmax(gaps * [inside.contains(*place) for place in places])]


def _cloud(fit: Assessment, year: int) -> tuple[Floats, Floats]:
    if fit.draws is None or not {"b_ratio", "f_ratio"} <= set(fit.draws["posterior"].data_vars):
        return np.empty(0), np.empty(0)
    posterior = fit.draws["posterior"]
    x, y = (posterior[name].sel(year=year).to_numpy().ravel() for name in ("b_ratio", "f_ratio"))
    known = ~(np.isnan(x) | np.isnan(y))
    return x[known], y[known]


def _limit(path: Floats, cloud: Floats) -> float:
    """Room for the whole path and nearly all the cloud, whose tail may be endless."""
    finite = cloud[np.isfinite(cloud)]
    far = np.quantile(finite, 0.98) if len(finite) else 0.0
    top = np.nanmax([1.4, *path])
    return 1.1 * max(top, min(far, 3 * top))


def _shares(ax: Axes, x: Floats, y: Floats, small: bool) -> None:
    for large, heavy in _COLORS:
        share = float(np.mean(((x >= 1) == large) & ((y > 1) == heavy)))
        across, ha = (0.99, "right") if large else (0.01, "left")
        up, va = (0.985, "top") if heavy else (0.015, "bottom")
        text = ax.text(across, up, percent(share), transform=ax.transAxes, ha=ha, va=va)
        text.set(fontsize=9 if small else 11, gid=_SHARE)


def _yield_per_recruit(fit: Assessment, ax: Axes) -> None:
    curve = fit.tables["per_recruit"]
    band(ax, curve["fishing_mortality"], curve)
    _mark_current_f(fit, ax)
    ax.set(title=label_of(fit.stock, "ypr"))
    from_zero(ax)


def _spawners_per_recruit(fit: Assessment, ax: Axes) -> None:
    curve = fit.tables["per_recruit"]
    ax.plot(curve["fishing_mortality"], curve["spr"], color=BLUE)
    _mark_current_f(fit, ax)
    ax.set(title=tr("Spawning biomass per recruit"), ylabel=tr("% of unfished"), ylim=(0, 100))


def _mark_current_f(fit: Assessment, ax: Axes) -> None:
    if (current := figure.estimate_of(fit, "f_current")) is not None:
        ax.axvline(current, color=INK, linestyle=":", linewidth=1, label=tr("Current F"))
        ax.legend(loc="best")
    ax.set(xlabel=figure.label_with_ages(fit, "fishing_mortality"), xlim=(0, None))


def _series(fit: Assessment, quantity: str, ax: Axes, look: Look) -> None:
    values = recruitment_by_year(fit, quantity)
    band(ax, values.index, values, **look.main(BLUE))
    ax.lines[-1].set(marker="o", markersize=2.5)
    figure.yearly_axes(ax, title=label_of(fit.stock, quantity), xlabel=tr("Year of recruitment"))


def _pairs(fit: Assessment) -> pd.DataFrame:
    """A year that the table skips gets an empty row, which breaks a line."""
    table = fit.tables.get("stock_recruit")
    if table is None or table.empty:
        return pd.DataFrame(columns=["ssb", "recruits"], dtype=float)
    return table.set_index("year").reindex(range(table["year"].min(), table["year"].max() + 1))


def _kobe_caption(fit: Assessment, advice: CatchAdvice | None) -> Iterator[str]:
    yield tr(
        "Kobe plot. Left of 1 the stock is below its MSY level; above 1 it is fished harder than "
        "at MSY."
    )
    yield msy_caption(fit)
    if fit.draws is not None:
        yield tr("Each corner gives the share of the last year's draws in its quadrant.")
    stock, fishing = figure.on_kobe_axes(fit, advice)
    if stock or fishing:
        yield tr("The broken lines are the reference points of the advice, over the MSY levels.")
    if stock and fit.stock.config.reference_points.kobe != "spr":
        yield tr(
            "Each SSB level stands at the biomass that holds it in equilibrium, so judge a year "
            "against it in the figure of SSB by year."
        )


def _curves(fit: Assessment) -> list[Block]:
    panels: list[Panel] = []
    if "stock_recruit" in fit.tables or "recruitment_curve" in fit.tables:
        panels.append(partial(stock_recruit, fit))
    if "yield_curve" in fit.tables:
        panels.append(partial(yield_curve, fit))
    if "per_recruit" in fit.tables:
        panels += [partial(_yield_per_recruit, fit), partial(_spawners_per_recruit, fit)]
    caption = paragraph(tr("What the stock can produce in the long run."), shading(fit))
    if has_other_msy(fit):
        peak = tr("The curve is the fitted equilibrium, so its own peak differs from MSY.")
        caption = paragraph(caption, peak)
    elif is_sampled(fit) and "yield_curve" in fit.tables and not is_plug_in(fit):
        peak = tr("Draws peak at different F, so the curve's own peak can differ from MSY.")
        caption = paragraph(caption, peak)
    return (
        [Plot("productivity", caption, panels, height=3.4, shared_legend=False)] if panels else []
    )


def _recruitment(fit: Assessment) -> list[Block]:
    if recruitment_by_year(fit, "per_spawner").empty:
        return []
    panels = [partial(recruits_per_spawner, fit)]
    parts = [tr("Recruits over their parents' SSB.")]
    if "hatchery" in fit.tables:
        parts.append(tr("Hatchery fish are left out."))
    if not recruitment_by_year(fit, "deviation").empty:
        panels.append(partial(recruitment_deviations, fit))
        deviation = tr(
            "A deviation is the log of the recruits over the median that the curve predicts. "
            "A long run on one side of 0 suggests a change in productivity."
        )
        parts.append(deviation)
    spread = shading(fit) if "recruitment" in fit.tables else ""
    return [Plot("recruitment", paragraph(*parts, spread), panels, shared_legend=False)]


def _yield_by_age(fit: Assessment) -> list[Block]:
    if "yield_by_age" not in fit.tables:
        return []
    panels = [partial(history.yield_by_age, fit, "fishing_mortality")]
    caption = tr("The equilibrium yield, divided among the ages that it is taken from.")
    return [Plot("yield_by_age", caption, panels)]
