"""The report's first screen: the verdict and its checks, and where the stock now stands."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from stockstan.advice.abc import CatchAdvice
from stockstan.advice.status import is_stochastic
from stockstan.checks.check import Check
from stockstan.checks.priors import SIZE
from stockstan.checks.verdict import Verdict
from stockstan.core.arrays import Floats
from stockstan.core.formats import MISSING, interval, number, percent
from stockstan.core.language import marked, tr
from stockstan.core.messages import led_by, listed, phrase, sentences
from stockstan.core.quantities import ParameterId, in_words, meant_by, name_of
from stockstan.evaluation.findings import Findings, is_sampled, loo_summary, pareto_limit
from stockstan.evaluation.result import OF_ONE_FIT, EvaluationResult
from stockstan.models.assessment import Assessment, Value, point_value, value_of
from stockstan.models.parameters import headline_draws, priors_of
from stockstan.report import page
from stockstan.report.evaluation.common import conclusion
from stockstan.report.evaluation.pages import page_name
from stockstan.report.figure import label_with_ages, quantities_of
from stockstan.report.fit import history
from stockstan.report.fit.productivity import kobe, kobe_path
from stockstan.report.labels import EVALUATIONS, interval_name, label_of, title_of
from stockstan.report.page import Block, Link, Panel, Plot, Section, Table, Text, Tile, Tiles

TREND_YEARS = 5  # as in FRA's reports
STABLE = 0.05  # a smaller change over those years is no trend
_UNFISHED = {"ssb": "ssb0", "biomass": "k"}
_MOST_LISTED = 6
_WORDS = {
    "fail": marked("Fail"),
    "warn": marked("Caution"),
    "note": marked("Note"),
    "pass": marked("Pass"),
}
_MOST_REASONS = 3  # more would push the stock's status off the first screen
_WARNING = marked("Warning")
_CHANCES = {
    "b_ratio": ("b_below_msy", marked("Below 1 with a chance of {chance}")),
    "f_ratio": ("f_above_msy", marked("Above 1 with a chance of {chance}")),
}


@dataclass(frozen=True)
class Depletion:
    """The last year's stock as a share of the unfished one."""

    quantity: str
    year: int
    share: Value


@dataclass(frozen=True)
class Trend:
    quantity: str
    first: int
    last: int
    change: float  # of the estimate, as a share of the first year's
    chance_of_rise: float | None


class Caveat(Check):
    """A note on what the answer itself rests on, which even a green fit's summary shows."""


def main_parameters(fit: Assessment) -> Mapping[str, Value]:
    """A method with a handful of parameters exists to estimate them."""
    return fit.parameters if fit.engine is None and len(fit.parameters) <= 6 else {}


def depletion(fit: Assessment) -> Depletion | None:
    """A sampled fit gives the median of its draws' ratios; any other, the ratio of estimates."""
    levels = {**fit.parameters, **fit.reference_points}
    for quantity, level in _UNFISHED.items():
        now, unfished = _latest(fit, quantity), level in levels and levels[level]["estimate"]
        if not now or not unfished:
            continue
        year, ratio = now[0], (now[1]["estimate"] or 0.0) / unfished
        if _has_draws(fit, quantity, level):
            with np.errstate(divide="ignore", invalid="ignore"):
                ratios = _draws(fit, quantity, year) / fit.pooled(level)
            if len(known := ratios[~np.isnan(ratios)]):
                share = value_of(known, None if is_sampled(fit) else ratio)
                return Depletion(quantity, year, share)
        return Depletion(quantity, year, point_value(ratio))
    return None


def trend(fit: Assessment) -> Trend | None:
    """Of the spawning biomass, or else the biomass."""
    for quantity in _UNFISHED:
        values = fit.series(quantity)["estimate"].dropna()
        last = int(values.index[-1]) if len(values) else 0
        first = last - TREND_YEARS + 1
        if not values.get(first, 0) > 0:
            continue
        chance = None
        if _has_draws(fit, quantity):
            chance = float(np.mean(_draws(fit, quantity, last) > _draws(fit, quantity, first)))
        return Trend(quantity, first, last, values[last] / values[first] - 1, chance)
    return None


def checklist(findings: Findings) -> list[Check]:
    """Those added here pass or are notes, so that the page cannot differ from the verdict."""
    fit = findings.fit
    added = [*_loo(findings), *_catchability(fit), *_power_scaling(findings), *_extrapolation(fit)]
    return [*findings.verdict.checks, *added]


def verdict_box(findings: Findings) -> Text:
    judged, (first, others) = findings.verdict, _divided(findings)
    tone = page.VERDICT_TONES[judged.colour] if judged.checks or judged.warnings else "note"
    reasons = [_reason(check) for check in first]
    if more := sum(check.tone in ("fail", "warn") for check in others):
        reasons.append(tr("And {count} more, under Checks.", count=more))
    return Text(verdict_headline(findings.fit, judged), tone, items=reasons)


def checks_section(findings: Findings) -> Section:
    """Every check that the box has no room for. Those that pass are folded away."""
    first, others = _divided(findings)
    passed = [check for check in others if check.tone == "pass"]
    blocks: list[Block] = []
    if rest := [check for check in others if check.tone != "pass"]:
        caption = tr("Beside the reasons that the summary gives") if first else ""
        blocks.append(Table(checks_table(rest), caption, tones=[check.tone for check in rest]))
    if passed:
        caption = tr("Checks that pass: {count}", count=len(passed))
        blocks.append(Table(checks_table(passed), caption, True, [check.tone for check in passed]))
    return Section(tr("Checks"), blocks)


def worst_first(findings: Findings) -> list[Check]:
    """The checks, and each warning of the fit that none of them says."""
    warned = [Check(_WARNING, "warn", said) for said in findings.verdict.other_warnings]
    order = list(_WORDS)
    return sorted([*warned, *checklist(findings)], key=lambda check: order.index(check.tone))


def checks_table(listed: list[Check]) -> pd.DataFrame:
    rows = [(tr(_WORDS[c.tone]), tr(c.name), c.finding.worded()) for c in listed]
    return pd.DataFrame(rows, columns=[tr("Result"), tr("Check"), tr("Finding")])


def verdict_headline(fit: Assessment, judged: Verdict) -> str:
    """The verdict in a line, for the page and the console."""
    if not fit.converged:
        return tr("Red. Not converged. Do not use any estimate of this fit for advice.")
    if judged.red:
        return tr(
            "Red. The answer is not credible. Do not use any estimate of this fit for advice."
        )
    if judged.yellow and fit.method:
        return tr("Yellow. Converged, but read the warnings before using the estimates.")
    if judged.yellow:
        return tr("Yellow. Read the warnings before using the estimates.")
    if not judged.checks:
        return tr("Green. The method gave no warning. It has no checks of fit to report.")
    return tr(
        "Green. No check of this fit found a fault. That does not show that the model is right: "
        "test its assumptions too."
    )


def overview(
    findings: Findings,
    advice: CatchAdvice | None,
    evaluations: Sequence[EvaluationResult],
    answer: Sequence[Block] = (),
    plot: Plot | None = None,
) -> Section:
    """The advice sheet gives the `answer`, and may have its own `plot`."""
    fit = findings.fit
    blocks: list[Block] = [verdict_box(findings), *answer]
    if tiles := list(_tiles(fit, advice)):
        name = interval_name(fit)
        caption = tr("Under each estimate is its {interval}.", interval=name) if name else ""
        blocks.append(Tiles(tiles, caption))
    blocks += [*_no_advice(fit, advice), *([plot] if plot else _figure(fit, advice))]
    blocks += _evaluations(fit, evaluations)
    return Section(tr("Summary"), blocks)


def _latest(fit: Assessment, quantity: str) -> tuple[int, Value] | None:
    """The last year that has an estimate, and its value."""
    rows = fit.series(quantity).dropna(subset="estimate")
    if rows.empty:
        return None
    estimate, lower, upper = rows.iloc[-1]
    return int(rows.index[-1]), Value(estimate=estimate, lower=lower, upper=upper)


def _has_draws(fit: Assessment, *names: str) -> bool:
    return fit.draws is not None and set(names) <= set(fit.draws["posterior"].data_vars)


def _draws(fit: Assessment, quantity: str, year: int) -> Floats:
    assert fit.draws is not None
    return fit.draws["posterior"][quantity].sel(year=year).to_numpy().astype(float).ravel()


def _loo(findings: Findings) -> Iterator[Check]:
    if findings.loo is None:
        return
    name, limit = marked("Leave-one-out"), pareto_limit(findings.fit)
    total = loo_summary(findings.loo, limit)
    score = phrase(
        "The expected log predictive density is {score:number} (SE {error:number}).",
        score=total["elpd"],
        error=total["se"],
    )
    rough = phrase(
        "Pareto k is above {limit:.2g} for {count} of {total} observations, so this score is "
        "rough; the fit itself is not affected.",
        limit=limit,
        count=total["unreliable"],
        total=total["n"],
    )
    if total["unreliable"]:
        yield Check(name, "note", sentences(score, rough))
    else:
        yield Check(name, "pass", score)


def _catchability(fit: Assessment) -> Iterator[Check]:
    priors = {(ParameterId.parse(key).name, q.family) for key, q in priors_of(fit).items()}
    if ("catchability", "uniform") in priors:
        effect = phrase(
            "A uniform one favours a small stock. `stockstan sensitivity` shows by how much."
        )
        yield Check(marked("Catchability prior"), "note", effect)


def _power_scaling(findings: Findings) -> Iterator[Check]:
    table, name = findings.power_scaling, marked("Prior sensitivity")
    if table is None:
        return
    sensitive = list(table.loc[table["diagnosis"] != "", "quantity"])
    headline = {scalar.label for scalar in headline_draws(findings.fit)}
    moved = [key for key in sensitive if key in headline]
    names = listed(map(in_words, moved or sensitive), _MOST_LISTED)
    finding = phrase("Power-scaling the priors moves: {names}.", names=names)
    if table.empty:
        finding = phrase("Power-scaling cannot test these priors, as all are flat.")
    if moved:
        remedy = phrase(
            "The answer rests partly on the priors: refit with others that you can defend."
        )
        yield Caveat(name, "note", sentences(finding, remedy))
    elif sensitive or table.empty:
        yield Check(name, "note", finding)
    else:
        yield Check(name, "pass", phrase("Power-scaling the priors moves no quantity much."))


def _extrapolation(fit: Assessment) -> Iterator[Check]:
    ratios = fit.series("b_ratio")["estimate"].dropna()
    if len(ratios) and ratios.max() < 1:
        finding = phrase(
            "{ratio} was never above {highest:rough}, so MSY rests on the curves beyond the data.",
            ratio=in_words(meant_by("b_ratio", fit.stock.config.reference_points.kobe)),
            highest=ratios.max(),
        )
        yield Caveat(marked("MSY"), "note", finding)


def _divided(findings: Findings) -> tuple[list[Check], list[Check]]:
    """The first of the checks that give the colour, then caveats if there is room; and the rest."""
    listed = worst_first(findings)
    # No other finding may push this one off the first screen.
    size = [check for check in listed if (check.name, check.tone) == (SIZE, "warn")]
    if findings.verdict.red:
        first = [check for check in listed if check.tone == "fail"][:_MOST_REASONS] + size
    else:
        cautions = [check for check in listed if check.tone == "warn" or isinstance(check, Caveat)]
        first = list(dict.fromkeys([*size, *cautions]))[:_MOST_REASONS]
    return first, [check for check in listed if check not in first]


def _reason(check: Check) -> str:
    if check.name == _WARNING:
        return check.finding.worded()
    return led_by(phrase(check.name), check.finding).worded()


def _tiles(fit: Assessment, advice: CatchAdvice | None) -> Iterator[Tile]:
    no_ratios = kobe_path(fit).empty
    for key in ("biomass", "ssb", "fishing_mortality") if no_ratios else ("biomass",):
        if now := _latest(fit, key):
            year, value = now
            yield _tile(_in_year(label_with_ages(fit, key), year), value, *_no_catch(fit, year))
    yield from _ratio_tiles(fit, advice)
    if found := depletion(fit):
        yield _depletion_tile(found)
    if recent := trend(fit):
        yield _trend_tile(recent)
    if key := next((key for key in ("msy", "spr_current") if key in fit.reference_points), ""):
        kind = [tr("Stochastic")] if is_stochastic(fit) else []
        yield _tile(label_of(fit.stock, key), fit.reference_points[key], *kind)


def _no_catch(fit: Assessment, year: int) -> list[str]:
    """A survey can run a year past the catch. That year's F is then little more than a guess."""
    last = max(history.reported_catch(fit).index, default=year)
    return [tr("This year has no catch data")] if year > last else []


def _tile(title: str, value: Value, *details: str) -> Tile:
    span = interval(value)
    return Tile(title, number(value["estimate"]), [*([span] * (span != MISSING)), *details])


def _in_year(name: str, year: int) -> str:
    return tr("{name}, {year}", name=name, year=year)


def _ratio_tiles(fit: Assessment, advice: CatchAdvice | None) -> Iterator[Tile]:
    for key, (event, wording) in _CHANCES.items():
        if not (now := _latest(fit, key)):
            continue
        details = []
        if event in fit.probabilities:
            details.append(tr(wording, chance=percent(fit.probabilities[event])))
        if key == "b_ratio":
            details += _against_target(fit, advice)
        details += _no_catch(fit, now[0])
        yield _tile(_in_year(title_of(fit.stock, key), now[0]), now[1], *details)


def _against_target(fit: Assessment, advice: CatchAdvice | None) -> list[str]:
    """Managers judge the stock by the target that they adopted, if it is not SSBmsy."""
    points = advice.reference_points if advice else {}
    target, now = points.get("ssb_target"), _latest(fit, "ssb")
    if not now or not target or not target["estimate"] or target == points.get("ssb_msy"):
        return []
    ratio = (now[1]["estimate"] or 0.0) / target["estimate"]
    return [tr("SSB is {ratio} times the adopted target", ratio=number(ratio))]


def _depletion_tile(found: Depletion) -> Tile:
    share = found.share
    ends = [percent(end) for end in (share["lower"], share["upper"]) if end is not None]
    span = [tr("{lower} to {upper}", lower=ends[0], upper=ends[1])] if len(ends) == 2 else []
    of = tr("of the unfished SSB") if found.quantity == "ssb" else tr("of the unfished biomass")
    title = _in_year(tr("Depletion"), found.year)
    return Tile(title, percent(share["estimate"] or 0.0), [*span, of])


def _trend_tile(recent: Trend) -> Tile:
    word = tr("Rising") if recent.change > 0 else tr("Falling")
    details = [f"{name_of(recent.quantity)} {recent.change:+.0%}"]
    if recent.chance_of_rise is not None:
        details.append(tr("Rose with a chance of {chance}", chance=percent(recent.chance_of_rise)))
    title = tr("Trend, {first} to {last}", first=recent.first, last=recent.last)
    return Tile(title, tr("Stable") if abs(recent.change) < STABLE else word, details)


def _no_advice(fit: Assessment, advice: CatchAdvice | None) -> list[Block]:
    if advice or not _has_dynamics(fit):
        return []
    return [Text(tr("No catch advice yet: run `stockstan project` on this folder."), "note")]


def _has_dynamics(fit: Assessment) -> bool:
    """Only a model of the spawning stock through time can be projected or refitted."""
    return "ssb" in quantities_of(fit.timeseries)


def _figure(fit: Assessment, advice: CatchAdvice | None) -> list[Block]:
    known = quantities_of(fit.timeseries)
    has_kobe = not kobe_path(fit).empty
    wanted = ["biomass", "catch", *([] if has_kobe else ["fishing_mortality"])]
    drawn = [name for name in wanted if name in known]
    panels: list[Panel] = [partial(history.timeseries, fit, name, advice=advice) for name in drawn]
    if has_kobe:
        panels.append(partial(kobe, fit, advice=advice))
    plot = Plot("summary", "", panels, 3, 2.8, 0.7)
    return [plot] if "biomass" in known else []


def _evaluations(fit: Assessment, evaluations: Sequence[EvaluationResult]) -> Iterator[Block]:
    found = {evaluation.kind: conclusion(evaluation) for evaluation in evaluations}
    for kind in OF_ONE_FIT:
        if said := found.get(kind):
            yield replace(said, link=Link(tr(EVALUATIONS[kind]), page_name(kind)))
    missing = [f"`stockstan {kind}`" for kind in ("retro", "sensitivity") if kind not in found]
    if missing and _has_dynamics(fit):
        yield Text(tr("Not yet run on this fit: {commands}.", commands=", ".join(missing)))
