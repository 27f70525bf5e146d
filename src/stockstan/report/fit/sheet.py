"""The advice sheet, with which a report opens: as ICES lays it out, or as FRA's summary."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.advice import sheet
from stockstan.advice.abc import CatchAdvice
from stockstan.advice.ices_points import F_POINTS
from stockstan.advice.levels import SSB_LEVELS
from stockstan.core.formats import MISSING, interval, number, percent
from stockstan.core.language import marked, tr
from stockstan.core.quantities import in_words, name_of
from stockstan.models.assessment import Assessment
from stockstan.report import figure
from stockstan.report.figure import INK, RED, label_with_ages
from stockstan.report.fit import history
from stockstan.report.labels import label_of, paragraph, shading, signed_percent, unit_of
from stockstan.report.page import Block, Plot, Table, Tile, Tiles

_PANELS = ("catch", "recruits", "fishing_mortality", "ssb")
_CHANGES = {
    "advice": marked("Change from the last advice"),
    "tac": marked("Change from the last TAC"),
}
_BASES = {
    "f_msy": marked("SSB is at or above MSY Btrigger in {year}, so F is Fmsy, {f}."),
    "below_btrigger": marked(
        "SSB is below MSY Btrigger in {year}, so F is Fmsy times SSB / MSY Btrigger, {f}."
    ),
    "blim": marked("F is lowered to {f}, so that SSB is not below Blim in {next_year}."),
    "zero": marked("Even without fishing, SSB is below Blim in {next_year}."),
}
_DEFINITIONS = {
    "blim": marked("The break point of a hockey stick"),
    "bpa": marked("Blim, with a margin for the error of the SSB"),
    "msy_btrigger": marked("Bpa"),
    "f_msy": marked("The F of the greatest median landings, but at most Fpa"),
    "f_msy_lower": marked("Gives 95% of the greatest landings, but is at most Fpa"),
    "f_msy_upper": marked("Gives 95% of the greatest landings, but is at most Fpa"),
    "f_p05": marked("With the rule, it leaves 5% of the long-run SSBs below Blim (Fp05)"),
    "f_lim": marked("It leaves 50% of the long-run SSBs below Blim"),
}
_F_RATIOS = {"f_msy": marked("F / Fmsy"), "f_target": marked("F / target F")}
_PERCENTILE = marked("The 5th percentile of the long-run SSB at Fmsy, but at least Bpa")


def tiles(fit: Assessment, advice: CatchAdvice) -> Tiles:
    """The advised catch and its change, then the stock against the rule's levels."""
    status = sheet.stock_status(fit, advice)
    found = [_catch_tile(fit, advice), *_change_tiles(fit, advice)]
    for _, rows in status.groupby("quantity", sort=False):
        # The fit has its own tile for that.
        if list(rows.index) != ["f_msy"] or sheet.own_ratio(fit, advice, "f_msy").empty:
            found.append(_status_tile(fit, advice, rows))
    return Tiles([*found, *_chance_tile(advice)])


def ices_basis(advice: CatchAdvice) -> str:
    """Which branch of the rule set the catch."""
    assert advice.ices is not None
    years = {"year": advice.year, "next_year": advice.year + 1}
    return tr(_BASES[advice.ices["basis"]], f=number(advice.ices["f"]), **years)


def change_line(fit: Assessment, advice: CatchAdvice) -> str:
    """The advised catch against the last advice and TAC; "" if the config gives neither."""
    parts = []
    for name, change in reversed(advice.changes(advice.abc["estimate"]).items()):
        last = f"{number(advice.last[name])} {unit_of(fit.stock, 'catch')}"
        words = {"name": tr(_CHANGES[name]), "last": last, "change": signed_percent(change / 100)}
        if np.isfinite(change):
            parts.append(tr("{name} ({last}): {change}.", **words))
    return paragraph(*parts)


def ices_plot(fit: Assessment, advice: CatchAdvice) -> Plot:
    caption = paragraph(
        shading(fit), tr("The forecast is the median under the rule, with its 90% interval.")
    )
    return Plot("summary", caption, [partial(_panel, fit, advice, q) for q in _PANELS], 2, 2.3)


def opening_tables(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    """Those that come before the catch options or the scenarios."""
    if advice.ices:
        return [_assumptions(fit, advice)]
    return [_status(fit, advice), _recent_years(fit, advice), _chances(advice)]


def ices_points(fit: Assessment, advice: CatchAdvice) -> Table:
    """Each point, with where it came from."""
    given, rows = advice.settings["reference_points"]["ices"], []
    keys = {"blim": "blim", "bpa": "bpa", "msy_btrigger": "btrigger"} | F_POINTS
    for name, value in advice.reference_points.items():
        setting = given[keys[name]] if name in keys else None
        basis = tr(_DEFINITIONS[name]) if name in _DEFINITIONS else tr("From the same simulation")
        if isinstance(setting, int | float):
            basis = tr("Given")
        elif setting == "percentile":
            basis = tr(_PERCENTILE)
        is_capped = value != advice.reference_points["f_msy"]
        if name != "f_msy_uncapped" or is_capped:
            rows.append((label_of(fit.stock, name), value["estimate"], basis))
    caption = paragraph(tr("ICES's reference points."), _ages_of_f(fit))
    return Table(pd.DataFrame(rows, columns=["", tr("Value"), tr("Basis")]), caption)


def _catch_tile(fit: Assessment, advice: CatchAdvice) -> Tile:
    name = tr("Advised catch") if advice.ices else name_of("abc")
    title = tr("{name} ({unit})", name=name, unit=unit_of(fit.stock, "catch"))
    details = [tr("Median of the runs") if advice.ices else tr("Mean of the runs")]
    if (span := interval(advice.abc)) != MISSING:
        details.append(tr("90% interval {span}", span=span))
    if advice.verdict == "red":
        details = [tr("Do not use this advice")]
    return Tile(_in_year(title, advice.year), number(advice.abc["estimate"]), details)


def _change_tiles(fit: Assessment, advice: CatchAdvice) -> Iterator[Tile]:
    for name, change in reversed(advice.changes(advice.abc["estimate"]).items()):
        last = tr(
            "From {catch} {unit}", catch=number(advice.last[name]), unit=unit_of(fit.stock, "catch")
        )
        yield Tile(tr(_CHANGES[name]), signed_percent(change / 100), [last])


def _status_tile(fit: Assessment, advice: CatchAdvice, rows: pd.DataFrame) -> Tile:
    """The ratio to the first of these points, and on which side of the others the stock is."""
    first, name = rows.iloc[0], str(rows.index[0])
    stock = tr("SSB") if first["quantity"] == "ssb" else "F"
    details = [_side(row["ratio"], str(point)) for point, row in rows.dropna().iterrows()]
    if first["year"] > sheet.last_catch_year(advice):
        surveyed = first["year"] in fit.series("ssb").index
        details.append(tr("This year has no catch data") if surveyed else tr("Forecast"))
    title = tr("{stock} / {level}", stock=stock, level=name_of(name))
    return Tile(_in_year(title, first["year"]), number(first["ratio"]), details)


def _side(ratio: float, point: str) -> str:
    level = tr("the target F") if point == "f_target" else in_words(point).worded()
    return tr("Below {level}", level=level) if ratio < 1 else tr("Above {level}", level=level)


def _chance_tile(advice: CatchAdvice) -> Iterator[Tile]:
    table = sheet.projected(advice)
    if advice.ices:
        year, chance = advice.year + 1, 1 - table["p_above_blim"]
        title = tr("Chance of SSB below Blim")
    elif "p_above_ssb_target" in table:
        goal = advice.settings["projection"].get("beta_goal")
        year, chance = goal["year"] if goal else table.index[-1], table["p_above_ssb_target"]
        title = tr("Chance of SSB above the target")
    else:
        return
    details = [tr("Under the rule"), *[tr("Only recruitment varies")] * (advice.draws == 1)]
    yield Tile(_in_year(title, year), percent(chance[year]), details)


def _in_year(name: str, year: int) -> str:
    return tr("{name}, {year}", name=name, year=year)


def _panel(fit: Assessment, advice: CatchAdvice, quantity: str, ax: Axes) -> None:
    """The fit's years, and the forecast as far as the options reach."""
    last = advice.year + (quantity == "ssb")
    median, lower, upper = (
        sheet.projected(advice, column).loc[:last, quantity]
        for column in ("estimate", "lower", "upper")
    )
    ax.vlines(median.index, lower, upper, color=RED, linewidth=0.8)
    ax.plot(median.index, median, "o", color=RED, markersize=3, label=tr("Forecast"), zorder=3)
    history.timeseries(fit, quantity, ax, advice=advice)


def long_run_landings(fit: Assessment, advice: CatchAdvice, ax: Axes) -> None:
    assert advice.ices is not None
    curve, points = advice.ices["long_run"], advice.reference_points
    ax.plot(curve["f"], curve["landings"], color=INK)
    ends = [points[name]["estimate"] for name in ("f_msy_lower", "f_msy_upper") if name in points]
    if len(ends) == 2:
        ax.axvspan(*ends, color=figure.GREEN, alpha=0.15, linewidth=0, label=tr("Range of Fmsy"))  # type: ignore[arg-type]
    figure.mark_levels(ax, figure.adopted(advice, "fishing_mortality"), vertical=True)
    title = tr("Median long-run landings ({unit})", unit=unit_of(fit.stock, "catch"))
    ax.set(title=title, xlabel=label_with_ages(fit, "fishing_mortality"), xlim=(0, None))
    figure.from_zero(ax)


def _assumptions(fit: Assessment, advice: CatchAdvice) -> Table:
    rows = sheet.interim_assumptions(fit, advice)
    table = pd.DataFrame(
        {
            tr("Quantity"): [label_with_ages(fit, name) for name in rows["quantity"]],
            tr("Year"): rows["year"],
            tr("Median"): rows["estimate"],
            tr("90% interval"): [interval(row) for _, row in rows.iterrows()],
            tr("Basis"): [said.worded() for said in rows["basis"]],
        }
    )
    caption = tr("What the catch options assume, up to the year of the advice.")
    why = tr("Each is a median of the runs, so it can differ from an estimate of the fit.")
    return Table(table, paragraph(caption, why if advice.draws > 1 else ""))


def _overlap(fit: Assessment, advice: CatchAdvice) -> str:
    if (year := sheet.last_catch_year(advice) + 1) not in fit.series("ssb").index:
        return ""
    return tr(
        "The values of {year} are those of the projection's runs, and so differ from the fit's "
        "estimates for that year.",
        year=year,
    )


def _status(fit: Assessment, advice: CatchAdvice) -> Table:
    rows = sheet.stock_status(fit, advice)
    year = sheet.last_catch_year(advice)
    table = pd.DataFrame(
        {
            "": [label_of(fit.stock, name) for name in rows.index],
            tr("Level"): rows["level"].to_numpy(),
            str(year): rows["estimate"].to_numpy(),
            tr("Ratio"): rows["ratio"].to_numpy(),
        }
    )
    caption = tr("The SSB and F of {year} against the reference points.", year=year)
    return Table(table, paragraph(caption, _ages_of_f(fit), _selectivity(fit, advice)))


def _ages_of_f(fit: Assessment) -> str:
    return tr("F is the mean of ages {ages}.", ages=ages) if (ages := figure.f_ages(fit)) else ""


def _selectivity(fit: Assessment, advice: CatchAdvice) -> str:
    """Why a ratio of F is not the quotient of the two numbers beside it."""
    known = sheet.stock_status(fit, advice).index.intersection(list(_F_RATIOS))
    points = [name for name in known if not sheet.own_ratio(fit, advice, name).empty]
    if points and fit.stock.config.spec.by_age:
        return tr(
            "These allow for the year's own selectivity, and so are not the quotient of the two "
            "Fs: {ratios}.",
            ratios=tr(", ").join(tr(_F_RATIOS[name]) for name in points),
        )
    if points:
        return tr("F / Fmsy is the fit's own estimate, and not the quotient of two medians.")
    return ""


def _recent_years(fit: Assessment, advice: CatchAdvice) -> Table:
    rows = sheet.recent_years(fit, advice)
    titles = {name: label_of(fit.stock, name) for name in ("biomass", "ssb", "catch")}
    titles |= {f"f_over_{name}": tr(title) for name, title in _F_RATIOS.items()}
    table = rows.filter(titles).rename(columns=titles)
    table[name_of("exploitation_rate")] = rows["exploitation_rate"].map(percent)
    years = [
        tr("{year} (forecast)", year=year) if ahead else str(year)
        for year, ahead in rows["forecast"].items()
    ]
    table.insert(0, tr("Year"), years)
    estimated = len(history.reported_catch(fit)) > 0
    caption = paragraph(
        tr("Recent years, and the means of the projection under the rule."),
        tr("Catch is the model's estimate, not the reported figure.") if estimated else "",
        _overlap(fit, advice),
    )
    return Table(table, caption)


def _chances(advice: CatchAdvice) -> Table:
    table = sheet.projected(advice).loc[advice.year :]
    names = [name for name in SSB_LEVELS if f"p_above_{name}" in table]
    chances = table[[f"p_above_{name}" for name in names]].T.map(percent).rename(columns=str)
    chances.insert(0, "", [name_of(name) for name in names])
    return Table(chances, tr("The chance that SSB is above each level under the rule"))
