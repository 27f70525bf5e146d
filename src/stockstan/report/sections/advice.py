"""The report's sections on catch advice."""

from functools import partial

import pandas as pd

from stockstan.advice.abc import NOT_CONVERGED, RED, CatchAdvice
from stockstan.advice.projection import Scenario
from stockstan.advice.tables import by_year
from stockstan.formats import MISSING, interval, number, percent
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Bullets, Plot, Section, Table, Text
from stockstan.report.labels import label_of, name_of, unit_of
from stockstan.report.plots import advice as plots

_OPTIONS = "Catch options: means, and the chance that the last SSB is above each level"
_RISKS = {"f_above_target": "the target F", "f_above_msy": "Fmsy"}


def advice_sections(fit: Assessment, advice: CatchAdvice) -> list[Section]:
    method = f"; MSY is {advice.msy_method}" if advice.msy_method else ""
    rule = [partial(plots.control_rule, fit, advice)]
    if "yield_curve" in fit.tables:
        rule.append(partial(plots.yield_and_levels, fit, advice))
    caption = "F is beta times the target F above the limit, and falls to 0 at the ban."
    if advice.draws > 1:
        caption += " Drawn at the median of each level."
    summary: list[Block] = [
        Text(headline(fit, advice), "fail" if advice.verdict == "red" else "note"),
        *(Text(text, "warn") for text in advice.warnings if text not in (NOT_CONVERGED, RED)),
        Bullets([*_risks(advice), *advice.notes]),
        Table(options_table(fit, advice), _OPTIONS),
        Plot("advice_rule", caption, rule, shared_legend=True),
        Table(level_table(fit, advice), f"Reference points of the advice{method}"),
    ]
    return [Section("Catch advice", summary), Section("Projection", _projection(fit, advice))]


def headline(fit: Assessment, advice: CatchAdvice) -> str:
    unit = fit.stock.config.units.catch
    text = (
        f"ABC for {advice.year}: {number(advice.abc['estimate'])} {unit} (90% interval "
        f"{interval(advice.abc)}), the mean catch of {advice.runs:,} runs at beta {advice.beta:g}."
    )
    if advice.verdict != "red":
        return text
    fault = "RED VERDICT" if advice.converged else "NOT CONVERGED"
    return f"{fault}: do not use this advice. {text}"


def level_table(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    rows = [
        (label_of(fit.stock, name), value["estimate"], interval(value))
        for name, value in advice.reference_points.items()
    ]
    table = pd.DataFrame(rows, columns=["", "Value", "95% interval"])
    return table.iloc[:, :2] if (table["95% interval"] == MISSING).all() else table


def options_table(fit: Assessment, advice: CatchAdvice) -> pd.DataFrame:
    """A row a scenario: the catch of the ABC's year, and the stock in the last year."""
    rows, unit = _parts(advice)[""], unit_of(fit.stock, "catch")
    last = rows["year"].max()
    columns = {
        f"Catch {advice.year} ({unit})": by_year(rows, "catch")[advice.year],
        f"SSB {last} ({unit})": by_year(rows, "ssb")[last],
    }
    for name in plots.distinct_levels(advice):
        chance = by_year(rows, f"p_above_{name}")[last]
        columns[f"> {'SSBmsy' if name == 'ssb_msy' else name[4:]}"] = chance.map(percent)
    return pd.DataFrame(columns).rename_axis("Scenario").reset_index()


def _risks(advice: CatchAdvice) -> list[str]:
    if not advice.risks:
        return []
    chances = " and ".join(f"{_RISKS[name]} in {percent(p)}" for name, p in advice.risks.items())
    name = Scenario(advice.beta, advice.abc["estimate"]).name
    return [
        "Under the rule each run is fished as if its own stock were known. If the ABC itself is "
        f'taken from every run (the scenario "{name}"), F in {advice.year} exceeds {chances} of '
        f"them. The median catch under the rule is {number(advice.abc_median)}."
    ]


def _parts(advice: CatchAdvice) -> dict[str, pd.DataFrame]:
    rows = advice.projection
    if not advice.hatchery_recruits:
        return {"": rows}
    without = rows[~rows["hatchery"]]
    without = without.assign(scenario=without["scenario"].str.removesuffix(", no hatchery"))
    return {"": rows[rows["hatchery"]], ", without hatchery fish": without}


def _projection(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    quantities = ("ssb", "catch", "recruits", "fishing_mortality")
    fans = [partial(plots.fan, fit, advice, quantity) for quantity in quantities]
    caption = (
        "Projections are means with 90% intervals. Every scenario has the same random numbers."
    )
    blocks: list[Block] = [Plot("advice_projection", caption, fans, shared_legend=True)]
    titles = {name: f"Mean: {label_of(fit.stock, name)}" for name in ("catch", "ssb")}
    for name in plots.distinct_levels(advice):
        titles[f"p_above_{name}"] = f"Probability that SSB is above: {name_of(name)}"
    titles["p_catch_taken"] = "Probability that the fixed catch can be taken"
    for suffix, rows in _parts(advice).items():
        for quantity, title in titles.items():
            table = by_year(rows, quantity).rename(columns=str)
            table = table.map(percent) if quantity.startswith("p_") else table
            folded = bool(suffix) or quantity not in ("catch", "ssb", "p_above_ssb_target")
            if not table.empty:
                blocks.append(
                    Table(table.rename_axis("Scenario").reset_index(), title + suffix, folded)
                )
    return blocks
