"""The catch advice of a fit or a pool: its headline, the control rule and the projections."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.advice.abc import RED, CatchAdvice
from stockstan.advice.ices_rule import STATUS_QUO
from stockstan.advice.projection import Scenario, share_of_target
from stockstan.advice.sheet import as_advised
from stockstan.advice.tables import RULE_SHARES, by_year
from stockstan.core.arrays import Floats
from stockstan.core.formats import MISSING, interval, number, percent
from stockstan.core.language import marked, tr
from stockstan.core.messages import led_by
from stockstan.core.quantities import in_words, name_of
from stockstan.inputs.config.advice_keys import MAX_BETA
from stockstan.models.assessment import Assessment
from stockstan.report import figure
from stockstan.report.figure import BLUE, GREY, INK, adopted, band, mark_levels, shortened
from stockstan.report.fit import index_rule, sheet, tables
from stockstan.report.fit.history import yield_by_age
from stockstan.report.labels import label_of, paragraph, unit_of, worded
from stockstan.report.page import Block, Bullets, Page, Plot, Section, Table, Text

_PAST_YEARS = 25
_MOST_BANDS = 3
_FANS = ("ssb", "catch", "recruits", "fishing_mortality")
_AS_CATCH = marked(
    "The catch is that of a stock with the age composition that the rule's F gives in the long "
    "run, so the ABC need not lie on the line."
)


def rule_as_catch(fit: Assessment, advice: CatchAdvice, ax: Axes) -> None:
    ssb, share = _rule_shares(fit, advice)
    per_ssb = np.interp(share, RULE_SHARES, np.array(advice.catch_per_ssb, float))
    _draw_rule(fit, advice, "catch", ssb, ssb * per_ssb, ax)
    ax.set_title(tr("Control rule, as catch"))


def fan(fit: Assessment, advice: CatchAdvice, quantity: str, ax: Axes) -> None:
    """Means or ICES's medians, 90% intervals and a few runs, under the rule and under current F."""
    _past(fit, advice, quantity, ax)
    same = (Scenario(), GREY, tr("Current F"))
    if advice.ices:
        same = (Scenario(option=STATUS_QUO), GREY, tr(STATUS_QUO))
    drawn = (same, (advice.scenario, BLUE, _rule_name(advice)))
    for scenario, color, label in drawn:
        if (own := _rows(advice, scenario, quantity)).empty:
            continue
        if runs := advice.sample_runs.get(scenario.name, {}).get(quantity):
            ax.plot(own["year"], np.array(runs, float), color=color, linewidth=0.45, alpha=0.7)
        band(ax, own["year"], own, color, label)
        ax.lines[-1].set(linewidth=2.2, zorder=3)
    _frame(fit, advice, quantity, ax)


def fixed_catch_fan(fit: Assessment, advice: CatchAdvice, quantity: str, ax: Axes) -> None:
    """The mean under each fixed catch, and the 90% intervals if they are few enough to read."""
    _past(fit, advice, quantity, ax)
    few = len(_fixed_catches(advice)) <= _MOST_BANDS
    for own, color, label in _by_catch(fit, advice, quantity):
        band(ax, own["year"], own if few else own.assign(lower=np.nan, upper=np.nan), color, label)
    _frame(fit, advice, quantity, ax)


def by_fit(fit: Assessment, advice: CatchAdvice, name: str, ax: Axes) -> None:
    """The ABC or a reference point of each fit of a pool, and of the pool below them."""
    pool = {"name": tr("Pooled"), "abc": advice.abc, "reference_points": advice.reference_points}
    rows: list[Mapping[str, Any]] = [*advice.fits, pool]
    for place, own in enumerate(rows):
        value = own["abc"] if name == "abc" else own["reference_points"][name]
        color = BLUE if own is pool else INK
        if value["lower"] is not None:
            ax.plot([value["lower"], value["upper"]], [place, place], color=color)
        ax.plot(value["estimate"], place, "o", color=color)
    ax.set_yticks(range(len(rows)), [shortened(own["name"], 22) for own in rows], parse_math=False)
    title = tr("{name}: median and 95% interval", name=label_of(fit.stock, name))
    if name == "abc":
        title = tr("{name}: mean and 90% interval", name=label_of(fit.stock, name))
    ax.set(title=title, xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))


def advice_sections(fit: Assessment, advice: CatchAdvice) -> list[Section]:
    """The sheet's tables and what they rest on, and then the whole projection."""
    blocks = [*_said(fit, advice), *_tables(fit, advice), _notes(advice), *_rule(fit, advice)]
    return [
        Section(tr("Catch advice"), blocks),
        Section(tr("Projection"), _projection(fit, advice)),
    ]


def answer(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    """What the report's first screen says of the advice."""
    box = _headline_box(fit, advice)
    if advice.warnings and advice.verdict != "red":
        box = replace(box, text=paragraph(box.text, tr("Read its warnings under Catch advice.")))
    return [sheet.tiles(fit, advice), box] if advice.has_rule else [box]


def pooled_page(fits: Mapping[str, Assessment], advice: CatchAdvice) -> Page:
    fit = next(iter(fits.values()))
    caption = tr("Each fit's own value, and that of the pool.")
    known = {"abc": advice.has_rule, "msy": "msy" in advice.reference_points}
    panels = [partial(by_fit, fit, advice, name) for name in known if known[name]]
    plot = Plot("advice_fits", caption, panels, label_width=1.7, shared_legend=False)
    warnings = worded(led_by(name, said) for name, own in fits.items() for said in own.warnings)
    summary = [_headline_box(fit, advice), *_said(fit, advice), _notes(advice)]
    summary += tables.summary_tables(fit, advice)
    sections = [
        Section(tr("Catch advice"), [*summary, plot]),
        Section(tr("Projection"), _projection(fit, advice)),
        Section(tr("Warnings of the fits"), [Bullets(warnings)] if warnings else []),
    ]
    title = " / ".join(dict.fromkeys(own.stock.config.name for own in fits.values()))
    return Page(title, tr("Catch advice pooled over {count} fits", count=len(fits)), sections)


def advice_headline(fit: Assessment, advice: CatchAdvice) -> str:
    if own := index_rule.own_headline(fit):
        return own
    return paragraph(_headline(fit, advice), index_rule.comparison(fit.stock, advice.index_rule))


def _headline(fit: Assessment, advice: CatchAdvice) -> str:
    unit, rule = unit_of(fit.stock, "catch"), advice.settings["projection"]["rule"]
    runs = tr("{runs:,} runs", runs=advice.runs)
    if advice.fits:
        runs = tr("{runs:,} runs of {fits} fits", runs=advice.runs, fits=len(advice.fits))
    text = tr(
        "Catch options for {year}, from {runs}. There is no control rule, and so no ABC.",
        year=advice.year,
        runs=runs,
    )
    if advice.ices:
        catch = f"{number(advice.abc['estimate'])} {unit}"
        template = marked("Advice for {year} by ICES's rule: a catch of at most {catch}.")
        if not advice.abc["estimate"]:
            template = marked("Advice for {year} by ICES's rule: no catch.")
        text = paragraph(tr(template, year=advice.year, catch=catch), sheet.ices_basis(advice))
    elif advice.has_rule:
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
    if advice.has_rule:
        text = paragraph(text, sheet.change_line(fit, advice))
    if advice.verdict != "red":
        return text
    if advice.converged:
        return paragraph(tr("RED VERDICT: do not use this advice."), text)
    return paragraph(tr("NOT CONVERGED: do not use this advice."), text)


def goal_line(fit: Assessment, advice: CatchAdvice) -> str:
    """What came of `beta_goal`; "" without one."""
    found, goal = advice.beta_goal, advice.settings["projection"].get("beta_goal")
    if found is None:
        return ""
    level = in_words(goal["above"]).worded()
    wanted = {"level": level, "year": goal["year"], "percent": goal["percent"]}
    if found["beta"] is None:
        return tr(
            "No beta leaves SSB above {level} in {year} with a chance of {percent:g}%: even beta 0 "
            "gives only {chance:.1%}.",
            chance=found["probability"],
            **wanted,
        )
    beta = f"{found['beta']:g}"
    return paragraph(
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


def _control_rule(fit: Assessment, advice: CatchAdvice, ax: Axes) -> None:
    ssb, share = _rule_shares(fit, advice)
    target = advice.reference_points["f_msy" if advice.ices else "f_target"]["estimate"] or 0.0
    beta = 1 if advice.beta is None else advice.beta
    _draw_rule(fit, advice, "fishing_mortality", ssb, beta * target * share, ax)
    ax.set_title(tr("Control rule"))


def _rule_shares(fit: Assessment, advice: CatchAdvice) -> tuple[Floats, Floats]:
    levels = figure.distinct_levels(advice)
    highest = 1.1 * max(*levels.values(), fit.series("ssb")["estimate"].max())
    limit, ban = (
        (levels["msy_btrigger"], 0.0) if advice.ices else (levels["ssb_limit"], levels["ssb_ban"])
    )
    ssb = np.sort([*np.linspace(0, highest, 400), ban, limit])
    return ssb, share_of_target(ssb, limit, ban)


def _draw_rule(
    fit: Assessment, advice: CatchAdvice, quantity: str, ssb: Floats, values: Floats, ax: Axes
) -> None:
    past_ssb = fit.series("ssb")["estimate"]
    past = fit.series(quantity)["estimate"].reindex(past_ssb.index)
    ax.plot(past_ssb, past, "o", color=GREY, ms=3, label=tr("Past years"))
    ax.plot(past_ssb.iloc[-1], past.iloc[-1], "o", color=INK, label=str(past_ssb.index[-1]))
    ax.plot(ssb, values, color=BLUE, linewidth=2, label=_rule_name(advice))
    mark_levels(ax, figure.distinct_levels(advice), vertical=True)
    ax.set(xlabel=label_of(fit.stock, "ssb"), ylabel=figure.label_with_ages(fit, quantity))
    ax.set(xlim=(0, ssb[-1]), ylim=(0, None))


def _rule_name(advice: CatchAdvice) -> str:
    if advice.ices:
        return advice.scenario.label.worded()
    return tr("Rule, beta {beta:g}", beta=advice.beta)


def _yield_and_levels(fit: Assessment, advice: CatchAdvice, ax: Axes) -> None:
    # First, so that the axis holds a level beyond the unfished SSB.
    mark_levels(ax, figure.distinct_levels(advice), vertical=True)
    yield_by_age(fit, "ssb", ax)


def _fixed_catches(advice: CatchAdvice) -> list[float]:
    return sorted(set(advice.settings["projection"]["catches"]))


def _fixed_catch_chance(fit: Assessment, advice: CatchAdvice, level: str, ax: Axes) -> None:
    for own, color, label in _by_catch(fit, advice, f"p_above_{level}"):
        ax.plot(own["year"], 100 * own["estimate"], "o-", color=color, markersize=2.5, label=label)
    figure.yearly_axes(ax, title=name_of(f"p_above_{level}"), ylabel="%", ylim=(-2, 102))


def _by_catch(
    fit: Assessment, advice: CatchAdvice, quantity: str
) -> Iterator[tuple[pd.DataFrame, str, str | None]]:
    """Each fixed catch's rows, colour and label."""
    catches, unit = _fixed_catches(advice), unit_of(fit.stock, "catch")
    names = [tr("Catch of {catch} {unit}", catch=f"{c:,.12g}", unit=unit) for c in catches]
    colors = figure.ordered_colors(len(catches) + 1)[:0:-1]  # the lightest is too faint for a line
    rows = [_rows(advice, Scenario(catch=catch), quantity) for catch in catches]
    return zip(rows, colors, figure.few_labels(names), strict=True)


def _rows(advice: CatchAdvice, scenario: Scenario, quantity: str) -> pd.DataFrame:
    rows = as_advised(advice.projection, advice)
    return rows[(rows["quantity"] == quantity) & (rows["scenario"] == scenario.name)]


def _past(fit: Assessment, advice: CatchAdvice, quantity: str, ax: Axes) -> None:
    if not advice.fits:  # a pool has no one past
        past = fit.series(quantity).tail(_PAST_YEARS)
        band(ax, past.index, past, INK, tr("Assessment"))


def _frame(fit: Assessment, advice: CatchAdvice, quantity: str, ax: Axes) -> None:
    mark_levels(
        ax, figure.distinct_levels(advice) if quantity == "ssb" else adopted(advice, quantity)
    )
    figure.yearly_axes(ax, title=figure.label_with_ages(fit, quantity), zero=True)


def _headline_box(fit: Assessment, advice: CatchAdvice) -> Text:
    return Text(advice_headline(fit, advice), "fail" if advice.verdict == "red" else "note")


def _said(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    goal = goal_line(fit, advice)
    return [
        *([Text(goal, "note")] if goal else []),
        *(Text(said.worded(), "warn") for said in advice.warnings if said.topic != RED.topic),
    ]


def _notes(advice: CatchAdvice) -> Bullets:
    return Bullets([*_risks(advice), *worded(advice.notes)])


def _tables(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    opening = sheet.opening_tables(fit, advice) if advice.has_rule else []
    if advice.ices:
        return [*opening, tables.options_table(fit, advice), sheet.ices_points(fit, advice)]
    return [*opening, *tables.summary_tables(fit, advice)]


def _ices_rule(fit: Assessment, advice: CatchAdvice) -> Plot:
    assert advice.ices is not None
    panels = [partial(_control_rule, fit, advice)]
    parts = [
        tr(
            "F is Fmsy above MSY Btrigger, and falls with the SSB below it. It is lower still if "
            "the next year's SSB would be below Blim."
        )
    ]
    if advice.ices["long_run"]:
        panels.append(partial(sheet.long_run_landings, fit, advice))
        parts.append(tr("The landings are those at a constant target F, without the rule."))
    return Plot("advice_rule", paragraph(*parts), panels)


def _rule(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    if not advice.has_rule:
        return []
    if advice.ices:
        return [_ices_rule(fit, advice)]
    rule = [partial(_control_rule, fit, advice)]
    parts = [tr("F is beta times the target F above the limit, and falls to 0 at the ban.")]
    if advice.draws > 1:
        parts.append(tr("Drawn at the median of each level."))
    if any(advice.catch_per_ssb):
        rule.append(partial(rule_as_catch, fit, advice))
        parts.append(tr(_AS_CATCH))
    blocks: list[Block] = [Plot("advice_rule", paragraph(*parts), rule)]
    if "yield_curve" in fit.tables:
        caption = tr("The fit's equilibrium yield against SSB, with the levels of the advice.")
        panels = [partial(_yield_and_levels, fit, advice)]
        blocks.append(Plot("advice_yield", caption, panels))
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
    known = tr("Under the rule each run is fished as if its own stock were known.")
    median = tr("The median catch under the rule is {catch}.", catch=number(advice.abc_median))
    return [paragraph(known, tr(text, year=advice.year, name=name, **chances), median)]


def _projection(fit: Assessment, advice: CatchAdvice) -> list[Block]:
    quantities = [name for name in _FANS if name not in advice.not_pooled]
    what = tr(
        "Projections are means with 90% intervals. Every scenario has the same random numbers."
    )
    if advice.ices:
        what = tr(
            "Projections are medians with 90% intervals. Each option keeps the F of {year} in "
            "later years.",
            year=advice.year,
        )
    caption = paragraph(what, tr("The thin lines are single runs.") if advice.sample_runs else "")
    fans = [partial(fan, fit, advice, name) for name in quantities]
    blocks: list[Block] = [Plot("advice_projection", caption, fans)]
    if _fixed_catches(advice):
        caption = tr(
            "Means under each fixed catch; any shading is the 90% interval. The mean catch falls "
            "below the fixed one where the stock of some runs cannot give it."
        )
        levels = [x for x in ("ssb_target", "ssb_limit") if x in tables.compared_levels(advice)]
        fans = [
            *(partial(fixed_catch_fan, fit, advice, q) for q in quantities if q in _FANS[:2]),
            *(partial(_fixed_catch_chance, fit, advice, name) for name in levels),
        ]
        blocks.append(Plot("advice_fixed_catch", caption, fans))
    return [*blocks, *_tables_by_year(fit, advice)]


def _tables_by_year(fit: Assessment, advice: CatchAdvice) -> Iterator[Table]:
    chances = [*(f"p_above_{name}" for name in tables.compared_levels(advice)), "p_catch_taken"]
    for wild, rows in enumerate(tables.by_stocking(advice)):
        for quantity in ("catch", "ssb", *chances):
            if (table := by_year(as_advised(rows, advice), quantity).rename(columns=str)).empty:
                continue
            table = table.map(percent) if quantity in chances else table
            title = tables.projected_name(fit, quantity)
            if advice.ices and quantity not in chances:
                title = tr("Median: {name}", name=label_of(fit.stock, quantity))
            caption = tr("{title}, without hatchery fish", title=title) if wild else title
            folded = bool(wild) or quantity not in ("catch", "ssb", "p_above_ssb_target")
            yield Table(tables.with_scenarios(table, advice, brief=True), caption, folded)
