"""The tables of catch advice that both the report and the console show."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.outcomes import KOBE
from stockstan.advice.tables import by_year, catch_options, scenarios_of
from stockstan.formats import MISSING, interval, number, percent, with_interval
from stockstan.language import marked, tr
from stockstan.models.assessment import Assessment
from stockstan.quantities import name_of
from stockstan.report.blocks import Table
from stockstan.report.labels import label_of, state_name, unit_of
from stockstan.report.plots.common import f_ages
from stockstan.report.plots.levels import distinct_levels

_ABOVE = {
    "ssb_msy": marked("> SSBmsy"),
    "ssb_target": marked("> target"),
    "ssb_limit": marked("> limit"),
    "ssb_ban": marked("> ban"),
}
_METHODS = {
    "deterministic": marked("Reference points of the advice; MSY is deterministic"),
    "stochastic": marked("Reference points of the advice; MSY is stochastic"),
    None: marked("Reference points of the advice"),
}


def summary_tables(fit: Assessment, advice: CatchAdvice) -> Iterator[Table]:
    """Those that this advice has. In a pool, `fit` is any of its fits, and gives the units."""
    unit = unit_of(fit.stock, "catch")
    if advice.fits:
        title = tr("The fits of the pool: each one's own advice ({unit})", unit=unit)
        yield Table(_fits(advice), title)
    if advice.projection["option"].any():
        title = tr("Catch options for {year}: medians ({unit})", year=advice.year, unit=unit)
        yield Table(ices_options(fit, advice), title)
    if advice.has_rule or advice.settings["projection"]["catches"]:
        title = tr("Scenarios: means, and the chance that the last SSB is above each level")
        yield Table(options_table(fit, advice), title)
    yield from _kobe_matrix(fit, advice)
    if advice.reference_points:
        yield Table(level_table(fit, advice), tr(_METHODS[advice.msy_method]))


def level_table(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    rows = [
        (_point_name(fit, name), value["estimate"], interval(value))
        for name, value in advice.reference_points.items()
    ]
    table = pd.DataFrame(rows, columns=["", tr("Value"), tr("95% interval")])
    return table.iloc[:, :2] if (table.iloc[:, 2] == MISSING).all() else table


def options_table(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    """A row a scenario: the fishing of the ABC's year, and the stock in the last year."""
    rows, unit = parts(advice)[0], unit_of(fit.stock, "catch")
    last = rows["year"].max()
    wanted = {
        tr("Catch {year} ({unit})", year=advice.year, unit=unit): ("catch", advice.year),
        name_of("f_over_current_f"): ("f_over_current_f", advice.year),
        tr("SSB {year} ({unit})", year=last, unit=unit): ("ssb", last),
        **{tr(_ABOVE[name]): (f"p_above_{name}", last) for name in compared_levels(advice)},
    }
    columns = {
        title: table[year].map(percent) if quantity.startswith("p_") else table[year]
        for title, (quantity, year) in wanted.items()
        if not (table := by_year(rows, quantity)).empty
    }
    return with_scenarios(pd.DataFrame(columns), advice)


def with_scenarios(table: pd.DataFrame, advice: CatchAdvice, brief: bool = False) -> pd.DataFrame:
    """The index as a first column. A `brief` name does not say that it is without hatchery fish."""
    scenarios = scenarios_of(advice.projection)
    if brief:
        scenarios = {name: replace(one, hatchery=True) for name, one in scenarios.items()}
    named = table.rename(index=lambda name: scenarios[name].label.worded())
    return named.rename_axis(tr("Scenario")).reset_index()


def projected_name(fit: Assessment, quantity: str) -> str:
    """A projection gives probabilities and means."""
    label = label_of(fit.stock, quantity)
    return label if quantity.startswith("p_") else tr("Mean: {name}", name=label)


def compared_levels(advice: CatchAdvice) -> list[str]:
    """A pool may have the chances of being above levels whose values it cannot pool."""
    if "ssb" not in advice.not_pooled:
        return list(distinct_levels(advice))
    there = advice.projection["quantity"].unique()
    levels = [name.removeprefix("p_above_") for name in there if name.startswith("p_above_")]
    target_is_msy = advice.settings["projection"]["rule"]["ssb_target"]["percent_of_msy"] == 100
    return [name for name in levels if name != "ssb_msy" or not target_is_msy]


def parts(advice: CatchAdvice) -> list[pd.DataFrame]:
    """The projection's rows as the stock is stocked now, then any without hatchery fish."""
    rows = advice.projection
    return [rows[rows["hatchery"]], rows[~rows["hatchery"]]] if advice.hatchery_recruits else [rows]


def _point_name(fit: Assessment, name: str) -> str:
    if name in ("f_target", "f_msy") and (ages := f_ages(fit)):
        unit = unit_of(fit.stock, name)
        return tr("{name}, ages {ages} ({unit})", name=name_of(name), ages=ages, unit=unit)
    return label_of(fit.stock, name)


def _fits(advice: CatchAdvice) -> pd.DataFrame:
    rows = [
        {
            tr("Fit"): own["name"],
            tr("Model"): own["model"],
            tr("Weight"): percent(own["weight"]),
            tr("Verdict"): state_name(own["verdict"]),
            "MSY": own["reference_points"].get("msy", {}).get("estimate"),
            tr("ABC (90% interval)"): with_interval(own["abc"]),
        }
        for own in advice.fits
    ]
    return pd.DataFrame(rows).dropna(axis=1, how="all")


def ices_options(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    table = catch_options(advice.projection, advice.year).dropna(axis=1, how="all")
    split = (advice.projection["quantity"] == "landings").any()
    table = table.drop(columns=["year", *([] if split else ["landings", "discards"])])
    titles = {
        "option": tr("Option"),
        **{key: name_of(key) for key in ("catch", "landings", "discards")},
        "fishing_mortality": f"F({ages})" if (ages := f_ages(fit)) else "F",
        "ssb": tr("SSB {year}", year=advice.year),
        "next_ssb": tr("SSB {year}", year=advice.year + 1),
        "ssb_change_percent": tr("Change (%)"),
    }
    return table.rename(columns=titles)


def _kobe_matrix(fit: Assessment, advice: CatchAdvice) -> Iterator[Table]:
    by_ssb = advice.settings["reference_points"]["kobe"] == "spr"
    stock = tr("SSB > SSBmsy") if by_ssb else "B > Bmsy"
    rows = parts(advice)[0]
    catches = rows.groupby("scenario")["fixed_catch"].first()
    events = (stock, "F < Fmsy", tr("{stock} and F < Fmsy", stock=stock))
    for quantity, event in zip(KOBE, events, strict=True):
        if not (table := by_year(rows, quantity)).empty:
            table = table.map(percent).rename(columns=str)
            table.insert(0, label_of(fit.stock, "catch"), catches.map(number))
            yield Table(table, tr("Kobe II matrix: the chance that {event}", event=event))
