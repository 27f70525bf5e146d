"""The first screen: the verdict, the state of the stock, the advice, and three figures."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from stockstan.advice.abc import CatchAdvice
from stockstan.evaluation.findings import Findings
from stockstan.evaluation.result import OF_ONE_FIT, EvaluationResult
from stockstan.formats import MISSING, interval, number, percent
from stockstan.language import marked, tr
from stockstan.models.assessment import Assessment, Value
from stockstan.quantities import name_of
from stockstan.report import status
from stockstan.report.blocks import Block, Link, Panel, Plot, Section, Text, Tile, Tiles
from stockstan.report.evaluation import page_name
from stockstan.report.evaluation.verdicts import conclusion
from stockstan.report.labels import EVALUATIONS, interval_name, label_of, title_of
from stockstan.report.plots import series
from stockstan.report.plots.common import label_with_ages, quantities_of
from stockstan.report.plots.kobe import kobe, kobe_path
from stockstan.report.sections import verdict
from stockstan.report.sections.advice import headline
from stockstan.report.sections.captions import sentences

_CHANCES = {
    "b_ratio": ("b_below_msy", marked("Below 1 with a chance of {chance}")),
    "f_ratio": ("f_above_msy", marked("Above 1 with a chance of {chance}")),
}


def overview(
    findings: Findings, advice: CatchAdvice | None, evaluations: Sequence[EvaluationResult]
) -> Section:
    fit = findings.fit
    blocks: list[Block] = [verdict.box(findings)]
    if tiles := list(_tiles(fit, advice)):
        blocks.append(Tiles(tiles, _tile_caption(fit)))
    blocks += [*_advice(fit, advice), *_figure(fit, advice), *_evaluations(fit, evaluations)]
    return Section(tr("Summary"), blocks)


def _tiles(fit: Assessment, advice: CatchAdvice | None) -> Iterator[Tile]:
    no_ratios = kobe_path(fit).empty
    for key in ("biomass", "ssb", "fishing_mortality") if no_ratios else ("biomass",):
        if now := status.latest(fit, key):
            yield _tile(_in_year(label_with_ages(fit, key), now[0]), now[1])
    yield from _ratios(fit, advice)
    if found := status.depletion(fit):
        yield _depletion(found)
    if recent := status.trend(fit):
        yield _trend(recent)
    if key := next((key for key in ("msy", "spr_current") if key in fit.reference_points), ""):
        yield _tile(label_of(fit.stock, key), fit.reference_points[key])


def _tile(title: str, value: Value, *details: str) -> Tile:
    span = interval(value)
    return Tile(title, number(value["estimate"]), [*([span] * (span != MISSING)), *details])


def _in_year(name: str, year: int) -> str:
    return tr("{name}, {year}", name=name, year=year)


def _ratios(fit: Assessment, advice: CatchAdvice | None) -> Iterator[Tile]:
    for key, (event, wording) in _CHANCES.items():
        if not (now := status.latest(fit, key)):
            continue
        details = []
        if event in fit.probabilities:
            details.append(tr(wording, chance=percent(fit.probabilities[event])))
        if key == "b_ratio":
            details += _against_target(fit, advice)
        yield _tile(_in_year(title_of(fit.stock, key), now[0]), now[1], *details)


def _against_target(fit: Assessment, advice: CatchAdvice | None) -> list[str]:
    """Managers judge the stock by the target that they adopted, if it is not SSBmsy."""
    points = advice.reference_points if advice else {}
    target, now = points.get("ssb_target"), status.latest(fit, "ssb")
    if not now or not target or not target["estimate"] or target == points.get("ssb_msy"):
        return []
    ratio = (now[1]["estimate"] or 0.0) / target["estimate"]
    return [tr("SSB is {ratio} times the adopted target", ratio=number(ratio))]


def _depletion(found: status.Depletion) -> Tile:
    share = found.share
    ends = [percent(end) for end in (share["lower"], share["upper"]) if end is not None]
    span = [tr("{lower} to {upper}", lower=ends[0], upper=ends[1])] if len(ends) == 2 else []
    of = tr("of the unfished SSB") if found.quantity == "ssb" else tr("of the unfished biomass")
    title = _in_year(tr("Depletion"), found.year)
    return Tile(title, percent(share["estimate"] or 0.0), [*span, of])


def _trend(recent: status.Trend) -> Tile:
    word = tr("Rising") if recent.change > 0 else tr("Falling")
    details = [f"{name_of(recent.quantity)} {recent.change:+.0%}"]
    if recent.chance_of_rise is not None:
        details.append(tr("Rose with a chance of {chance}", chance=percent(recent.chance_of_rise)))
    title = tr("Trend, {first} to {last}", first=recent.first, last=recent.last)
    return Tile(title, tr("Stable") if abs(recent.change) < status.STABLE else word, details)


def _tile_caption(fit: Assessment) -> str:
    name = interval_name(fit)
    return tr("Under each estimate is its {interval}.", interval=name) if name else ""


def _advice(fit: Assessment, advice: CatchAdvice | None) -> list[Block]:
    if advice:
        text = headline(fit, advice)
        if advice.warnings and advice.verdict != "red":
            text = sentences(text, tr("Read its warnings under Catch advice."))
        return [Text(text, "fail" if advice.verdict == "red" else "note")]
    if not _has_dynamics(fit):
        return []
    return [Text(tr("No catch advice yet: run `stockstan project` on this folder."), "note")]


def _has_dynamics(fit: Assessment) -> bool:
    """Only a model of the spawning stock through time can be projected or refitted."""
    return "ssb" in quantities_of(fit.timeseries)


def _figure(fit: Assessment, advice: CatchAdvice | None) -> list[Block]:
    known = quantities_of(fit.timeseries)
    has_kobe = not kobe_path(fit).empty
    wanted = ["biomass", "catch", *([] if has_kobe else ["fishing_mortality"])]
    panels: list[Panel] = [
        partial(series.timeseries, fit, name, advice=advice) for name in wanted if name in known
    ]
    if has_kobe:
        panels.append(partial(kobe, fit, advice=advice))
    plot = Plot("summary", "", panels, 3, 2.8, 0.7, shared_legend=True)
    return [plot] if "biomass" in known else []


def _evaluations(fit: Assessment, evaluations: Sequence[EvaluationResult]) -> Iterator[Block]:
    found = {evaluation.kind: conclusion(evaluation) for evaluation in evaluations}
    for kind in OF_ONE_FIT:
        if said := found.get(kind):
            yield replace(said, link=Link(tr(EVALUATIONS[kind]), page_name(kind)))
    missing = [f"`stockstan {kind}`" for kind in ("retro", "sensitivity") if kind not in found]
    if missing and _has_dynamics(fit):
        yield Text(tr("Not yet run on this fit: {commands}.", commands=", ".join(missing)))
