"""The report's sections on catch advice, from one fit or a pool of them."""

from collections.abc import Mapping
from functools import partial

from stockstan.advice.abc import NOT_CONVERGED, RED, CatchAdvice
from stockstan.advice.projection import Scenario
from stockstan.advice.tables import by_year
from stockstan.formats import MISSING, interval, number, percent
from stockstan.inputs.schema.advice import MAX_BETA
from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Block, Bullets, Page, Plot, Section, Table, Text
from stockstan.report.labels import label_of, name_of
from stockstan.report.plots import advice as plots
from stockstan.report.sections.advice_tables import compared_levels, parts, summary_tables

_RISKS = {"f_above_target": "the target F", "f_above_msy": "Fmsy"}
_LEVELS = {"ssb_target": "the target", "ssb_limit": "the limit", "ssb_ban": "the ban"}


def advice_sections(fit: Assessment, advice: CatchAdvice) -> list[Section]:
    summary = [*_summary(fit, advice), *_rule(fit, advice)]
    return [Section("Catch advice", summary), Section("Projection", _projection(fit, advice))]


def pooled_page(fits: Mapping[str, Assessment], advice: CatchAdvice) -> Page:
    fit = next(iter(fits.values()))
    caption = "Each fit's own value, and that of the pool."
    known = {"abc": advice.has_rule, "msy": "msy" in advice.reference_points}
    panels = [partial(plots.by_fit, fit, advice, name) for name in known if known[name]]
    summary = [*_summary(fit, advice), Plot("advice_fits", caption, panels, label_width=1.7)]
    doubts = [f"{name}: {text}" for name, own in fits.items() for text in own.warnings]
    sections = [
        Section("Catch advice", summary),
        Section("Projection", _projection(fit, advice)),
        Section("Warnings of the fits", [Bullets(doubts)] if doubts else []),
    ]
    title = " / ".join(dict.fromkeys(own.stock.config.name for own in fits.values()))
    return Page(title, f"Catch advice pooled over {len(fits)} fits", sections)


def headline(fit: Assessment, advice: CatchAdvice) -> str:
    unit, rule = fit.stock.config.units.catch, advice.settings["projection"]["rule"]
    runs = f"{advice.runs:,} runs" + f" of {len(advice.fits)} fits" * bool(advice.fits)
    text = f"Catch options for {advice.year}, from {runs}. There is no control rule, and so no ABC."
    if advice.has_rule:
        beta = rule.get("beta_by_year", {}).get(str(advice.year), advice.beta)
        span = interval(advice.abc)
        doubt = f" (90% interval {span})" * (span != MISSING)
        text = (
            f"ABC for {advice.year}: {number(advice.abc['estimate'])} {unit}{doubt}, the mean "
            f"catch of {runs} at beta {beta:g}."
        )
    if advice.verdict != "red":
        return text
    fault = "RED VERDICT" if advice.converged else "NOT CONVERGED"
    return f"{fault}: do not use this advice. {text}"


def goal_line(fit: Assessment, advice: CatchAdvice) -> str:
    """What came of `beta_goal`; "" without one."""
    found, goal = advice.beta_goal, advice.settings["projection"].get("beta_goal")
    if found is None:
        return ""
    wanted = (
        f"SSB above {_LEVELS.get(goal['above'], 'SSBmsy')} in {goal['year']} with a chance of "
        f"{goal['percent']:g}%"
    )
    if found["beta"] is None:
        return f"No beta leaves {wanted}: even beta 0 gives only {found['probability']:.1%}."
    most = ", the highest tried" * (found["beta"] == MAX_BETA)
    return (
        f"The largest beta that leaves {wanted} is {found['beta']:g}{most}. Its chance is "
        f"{found['probability']:.1%}, and its mean catch in {advice.year} is "
        f"{number(found['catch'])} {fit.stock.config.units.catch}."
    )


def notes(advice: CatchAdvice) -> list[str]:
    """The advice's own, and what a pool leaves out."""
    left_out: dict[str, list[str]] = {}
    for name, why in advice.not_pooled.items():
        left_out.setdefault(why, []).append(f"`{name}`")
    unlike = [f"Not pooled: {', '.join(names)}, as {why}." for why, names in left_out.items()]
    return [*advice.notes, *unlike]


def _summary(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    goal = goal_line(fit, advice)
    return [
        Text(headline(fit, advice), "fail" if advice.verdict == "red" else "note"),
        *([Text(goal, "note")] if goal else []),
        *(Text(text, "warn") for text in advice.warnings if text not in (NOT_CONVERGED, RED)),
        Bullets([*_risks(advice), *notes(advice)]),
        *summary_tables(fit, advice),
    ]


def _rule(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    if not advice.has_rule:
        return []
    rule = [partial(plots.control_rule, fit, advice)]
    if "yield_curve" in fit.tables:
        rule.append(partial(plots.yield_and_levels, fit, advice))
    caption = "F is beta times the target F above the limit, and falls to 0 at the ban."
    if advice.draws > 1:
        caption += " Drawn at the median of each level."
    return [Plot("advice_rule", caption, rule, shared_legend=True)]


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


def _projection(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    quantities = ("ssb", "catch", "recruits", "fishing_mortality")
    fans = [partial(plots.fan, fit, advice, q) for q in quantities if q not in advice.not_pooled]
    caption = (
        "Projections are means with 90% intervals. Every scenario has the same random numbers."
    )
    blocks: list[Block] = [Plot("advice_projection", caption, fans, shared_legend=True)]
    titles = {name: f"Mean: {label_of(fit.stock, name)}" for name in ("catch", "ssb")}
    for name in compared_levels(advice):
        titles[f"p_above_{name}"] = f"Probability that SSB is above: {name_of(name)}"
    titles["p_catch_taken"] = "Probability that the fixed catch can be taken"
    for suffix, rows in parts(advice).items():
        for quantity, title in titles.items():
            table = by_year(rows, quantity).rename(columns=str)
            table = table.map(percent) if quantity.startswith("p_") else table
            folded = bool(suffix) or quantity not in ("catch", "ssb", "p_above_ssb_target")
            if not table.empty:
                blocks.append(
                    Table(table.rename_axis("Scenario").reset_index(), title + suffix, folded)
                )
    return blocks
