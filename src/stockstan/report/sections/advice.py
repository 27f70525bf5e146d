"""The report's sections on catch advice, from one fit or a pool of them."""

from collections.abc import Iterator, Mapping
from functools import partial

from stockstan.advice.abc import RED, CatchAdvice
from stockstan.advice.projection import Scenario
from stockstan.advice.tables import by_year
from stockstan.formats import MISSING, interval, number, percent
from stockstan.inputs.schema.advice import MAX_BETA
from stockstan.language import marked, tr
from stockstan.messages import led_by
from stockstan.models.assessment import Assessment
from stockstan.quantities import in_words
from stockstan.report.blocks import Block, Bullets, Page, Plot, Section, Table, Text
from stockstan.report.labels import unit_of, worded
from stockstan.report.plots import advice as plots
from stockstan.report.sections.advice_tables import (
    compared_levels,
    parts,
    projected_name,
    summary_tables,
    with_scenarios,
)
from stockstan.report.sections.captions import sentences

_FANS = ("ssb", "catch", "recruits", "fishing_mortality")


def advice_sections(fit: Assessment, advice: CatchAdvice) -> list[Section]:
    return [
        Section(tr("Catch advice"), [*_summary(fit, advice), *_rule(fit, advice)]),
        Section(tr("Projection"), _projection(fit, advice)),
    ]


def pooled_page(fits: Mapping[str, Assessment], advice: CatchAdvice) -> Page:
    fit = next(iter(fits.values()))
    caption = tr("Each fit's own value, and that of the pool.")
    known = {"abc": advice.has_rule, "msy": "msy" in advice.reference_points}
    panels = [partial(plots.by_fit, fit, advice, name) for name in known if known[name]]
    summary = [*_summary(fit, advice), Plot("advice_fits", caption, panels, label_width=1.7)]
    warnings = worded(led_by(name, said) for name, own in fits.items() for said in own.warnings)
    sections = [
        Section(tr("Catch advice"), summary),
        Section(tr("Projection"), _projection(fit, advice)),
        Section(tr("Warnings of the fits"), [Bullets(warnings)] if warnings else []),
    ]
    title = " / ".join(dict.fromkeys(own.stock.config.name for own in fits.values()))
    return Page(title, tr("Catch advice pooled over {count} fits", count=len(fits)), sections)


def headline(fit: Assessment, advice: CatchAdvice) -> str:
    unit, rule = unit_of(fit.stock, "catch"), advice.settings["projection"]["rule"]
    runs = tr("{runs:,} runs", runs=advice.runs)
    if advice.fits:
        runs = tr("{runs:,} runs of {fits} fits", runs=advice.runs, fits=len(advice.fits))
    text = tr(
        "Catch options for {year}, from {runs}. There is no control rule, and so no ABC.",
        year=advice.year,
        runs=runs,
    )
    if advice.has_rule:
        abc = f"{number(advice.abc['estimate'])} {unit}"
        if (span := interval(advice.abc)) != MISSING:
            abc = tr("{abc} (90% interval {span})", abc=abc, span=span)
        text = tr(
            "ABC for {year}: {abc}, the mean catch of {runs} at beta {beta:g}.",
            year=advice.year,
            abc=abc,
            runs=runs,
            beta=rule.get("beta_by_year", {}).get(str(advice.year), advice.beta),
        )
    if advice.verdict != "red":
        return text
    if advice.converged:
        return sentences(tr("RED VERDICT: do not use this advice."), text)
    return sentences(tr("NOT CONVERGED: do not use this advice."), text)


def goal_line(fit: Assessment, advice: CatchAdvice) -> str:
    """What came of `beta_goal`; "" without one."""
    found, goal = advice.beta_goal, advice.settings["projection"].get("beta_goal")
    if found is None:
        return ""
    wanted = {
        "level": in_words(goal["above"]).worded(),
        "year": goal["year"],
        "percent": goal["percent"],
    }
    if found["beta"] is None:
        return tr(
            "No beta leaves SSB above {level} in {year} with a chance of {percent:g}%: even beta 0 "
            "gives only {chance:.1%}.",
            chance=found["probability"],
            **wanted,
        )
    beta = f"{found['beta']:g}"
    return sentences(
        tr(
            "The largest beta that leaves SSB above {level} in {year} with a chance of "
            "{percent:g}% is {beta}.",
            beta=tr("{beta}, the highest tried", beta=beta) if found["beta"] == MAX_BETA else beta,
            **wanted,
        ),
        tr(
            "Its chance is {chance:.1%}, and its mean catch in {year} is {catch} {unit}.",
            chance=found["probability"],
            year=advice.year,
            catch=number(found["catch"]),
            unit=unit_of(fit.stock, "catch"),
        ),
    )


def _summary(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    goal = goal_line(fit, advice)
    return [
        Text(headline(fit, advice), "fail" if advice.verdict == "red" else "note"),
        *([Text(goal, "note")] if goal else []),
        *(Text(said.worded(), "warn") for said in advice.warnings if said.topic != RED.topic),
        Bullets([*_risks(advice), *worded(advice.notes)]),
        *summary_tables(fit, advice),
    ]


def _rule(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    if not advice.has_rule:
        return []
    rule = [partial(plots.control_rule, fit, advice)]
    parts = [tr("F is beta times the target F above the limit, and falls to 0 at the ban.")]
    if advice.draws > 1:
        parts.append(tr("Drawn at the median of each level."))
    if any(advice.catch_per_ssb):
        rule.append(partial(plots.rule_as_catch, fit, advice))
        parts.append(
            tr(
                "The catch is that of a stock with the age composition that the rule's F gives in "
                "the long run, so the ABC need not lie on the line."
            )
        )
    blocks: list[Block] = [Plot("advice_rule", sentences(*parts), rule, shared_legend=True)]
    if "yield_curve" in fit.tables:
        caption = tr("The fit's equilibrium yield against SSB, with the levels of the advice.")
        panels = [partial(plots.yield_and_levels, fit, advice)]
        blocks.append(Plot("advice_yield", caption, panels, shared_legend=True))
    return blocks


def _risks(advice: CatchAdvice) -> list[str]:
    if not advice.risks:
        return []
    chances = {name: percent(share) for name, share in advice.risks.items()}
    name = Scenario(advice.beta, advice.abc["estimate"]).label.worded()
    text = marked(
        'If the ABC itself is taken from every run (the scenario "{name}"), F in {year} exceeds '
        "the target F in {f_above_target} of them."
    )
    if "f_above_msy" in chances:
        text = marked(
            'If the ABC itself is taken from every run (the scenario "{name}"), F in {year} '
            "exceeds the target F in {f_above_target} and Fmsy in {f_above_msy} of them."
        )
    return [
        sentences(
            tr("Under the rule each run is fished as if its own stock were known."),
            tr(text, year=advice.year, name=name, **chances),
            tr("The median catch under the rule is {catch}.", catch=number(advice.abc_median)),
        )
    ]


def _projection(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    quantities = [name for name in _FANS if name not in advice.not_pooled]
    caption = sentences(
        tr("Projections are means with 90% intervals. Every scenario has the same random numbers."),
        tr("The thin lines are single runs.") if advice.sample_runs else "",
    )
    fans = [partial(plots.fan, fit, advice, name) for name in quantities]
    blocks: list[Block] = [Plot("advice_projection", caption, fans, shared_legend=True)]
    if plots.fixed_catches(advice):
        caption = tr(
            "Means under each fixed catch; any shading is the 90% interval. The mean catch falls "
            "below the fixed one where the stock of some runs cannot give it."
        )
        levels = [name for name in ("ssb_target", "ssb_limit") if name in compared_levels(advice)]
        fans = [
            *(partial(plots.fixed_catch_fan, fit, advice, q) for q in quantities if q in _FANS[:2]),
            *(partial(plots.fixed_catch_chance, fit, advice, name) for name in levels),
        ]
        blocks.append(Plot("advice_fixed_catch", caption, fans, shared_legend=True))
    return [*blocks, *_tables_by_year(fit, advice)]


def _tables_by_year(fit: Assessment, advice: CatchAdvice) -> Iterator[Table]:
    chances = [*(f"p_above_{name}" for name in compared_levels(advice)), "p_catch_taken"]
    for wild, rows in enumerate(parts(advice)):
        for quantity in ("catch", "ssb", *chances):
            if (table := by_year(rows, quantity).rename(columns=str)).empty:
                continue
            table = table.map(percent) if quantity in chances else table
            title = projected_name(fit, quantity)
            caption = tr("{title}, without hatchery fish", title=title) if wild else title
            folded = bool(wild) or quantity not in ("catch", "ssb", "p_above_ssb_target")
            yield Table(with_scenarios(table, advice, brief=True), caption, folded)
