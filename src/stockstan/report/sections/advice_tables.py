"""The tables of catch advice that both the report and the console show."""

from collections.abc import Iterator

import pandas as pd

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.outcomes import KOBE
from stockstan.advice.tables import by_year, catch_options
from stockstan.formats import MISSING, interval, number, percent, with_interval
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Table
from stockstan.report.labels import label_of, unit_of
from stockstan.report.plots.advice import distinct_levels


def summary_tables(fit: Assessment, advice: CatchAdvice) -> Iterator[Table]:
    """Those that this advice has. In a pool, `fit` is any of its fits, and gives the units."""
    unit = unit_of(fit.stock, "catch")
    if advice.fits:
        yield Table(_fits(advice), f"The fits of the pool: each one's own advice ({unit})")
    if advice.projection["option"].any():
        yield Table(_ices_options(advice), f"Catch options for {advice.year}: medians ({unit})")
    if advice.has_rule or advice.settings["projection"]["catches"]:
        title = "Scenarios: means, and the chance that the last SSB is above each level"
        yield Table(options_table(fit, advice), title)
    yield from _kobe_matrix(fit, advice)
    if advice.reference_points:
        method = f"; MSY is {advice.msy_method}" if advice.msy_method else ""
        yield Table(level_table(fit, advice), f"Reference points of the advice{method}")


def level_table(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    rows = [
        (label_of(fit.stock, name), value["estimate"], interval(value))
        for name, value in advice.reference_points.items()
    ]
    table = pd.DataFrame(rows, columns=["", "Value", "95% interval"])
    return table.iloc[:, :2] if (table["95% interval"] == MISSING).all() else table


def options_table(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    """A row a scenario: the fishing of the ABC's year, and the stock in the last year."""
    rows, unit = parts(advice)[""], unit_of(fit.stock, "catch")
    last = rows["year"].max()
    wanted = {
        f"Catch {advice.year} ({unit})": ("catch", advice.year),
        "F / current F": ("f_over_current_f", advice.year),
        f"SSB {last} ({unit})": ("ssb", last),
        **{
            f"> {'SSBmsy' if name == 'ssb_msy' else name[4:]}": (f"p_above_{name}", last)
            for name in compared_levels(advice)
        },
    }
    columns = {
        title: table[year].map(percent) if quantity.startswith("p_") else table[year]
        for title, (quantity, year) in wanted.items()
        if not (table := by_year(rows, quantity)).empty
    }
    return pd.DataFrame(columns).rename_axis("Scenario").reset_index()


def compared_levels(advice: CatchAdvice) -> list[str]:
    """A pool may have the chances of being above levels whose values it cannot pool."""
    if "ssb" not in advice.not_pooled:
        return list(distinct_levels(advice))
    there = advice.projection["quantity"].unique()
    levels = [name.removeprefix("p_above_") for name in there if name.startswith("p_above_")]
    target_is_msy = advice.settings["projection"]["rule"]["ssb_target"]["percent_of_msy"] == 100
    return [name for name in levels if name != "ssb_msy" or not target_is_msy]


def parts(advice: CatchAdvice) -> dict[str, pd.DataFrame]:
    """The projection's rows with and without hatchery fish, by the words that end a title."""
    rows = advice.projection
    if not advice.hatchery_recruits:
        return {"": rows}
    without = rows[~rows["hatchery"]]
    without = without.assign(scenario=without["scenario"].str.removesuffix(", no hatchery"))
    return {"": rows[rows["hatchery"]], ", without hatchery fish": without}


def _fits(advice: CatchAdvice) -> pd.DataFrame:
    rows = [
        {
            "Fit": own["name"],
            "Model": own["model"],
            "Weight": percent(own["weight"]),
            "Verdict": own["verdict"],
            "MSY": own["reference_points"].get("msy", {}).get("estimate"),
            "ABC (90% interval)": with_interval(own["abc"]),
        }
        for own in advice.fits
    ]
    return pd.DataFrame(rows).dropna(axis=1, how="all")


def _ices_options(advice: CatchAdvice) -> pd.DataFrame:
    table = catch_options(advice.projection, advice.year).dropna(axis=1, how="all")
    split = (advice.projection["quantity"] == "landings").any()
    table = table.drop(columns=["year", *([] if split else ["landings", "discards"])])
    titles = {
        "fishing_mortality": "F",
        "ssb": f"SSB {advice.year}",
        "next_ssb": f"SSB {advice.year + 1}",
        "ssb_change_percent": "Change (%)",
    }
    return table.rename(columns=lambda name: titles.get(name, name.capitalize()))


def _kobe_matrix(fit: Assessment, advice: CatchAdvice) -> Iterator[Table]:
    by_ssb = advice.settings["reference_points"]["kobe"] == "spr"
    stock = "SSB > SSBmsy" if by_ssb else "B > Bmsy"
    rows, unit = parts(advice)[""], unit_of(fit.stock, "catch")
    catches = rows.groupby("scenario")["fixed_catch"].first()
    for quantity, event in zip(KOBE, (stock, "F < Fmsy", f"{stock} and F < Fmsy"), strict=True):
        if not (table := by_year(rows, quantity)).empty:
            table = table.map(percent).rename(columns=str)
            table.insert(0, f"Catch ({unit})", catches.map(number))
            yield Table(table, f"Kobe II matrix: the chance that {event}")
