"""The page of a closed-loop evaluation."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.core.formats import MISSING, decimals, number
from stockstan.core.language import marked, tr
from stockstan.core.messages import listed, phrase
from stockstan.evaluation.result import EvaluationResult
from stockstan.inputs.config.mse_keys import BASE, Trial
from stockstan.models.assessment import VALUE_COLUMNS
from stockstan.report.evaluation import common
from stockstan.report.figure import BLUE, GREY, INK, ORANGE, PALETTE, shortened, yearly_axes
from stockstan.report.labels import (
    fitted_by,
    label_of,
    paragraph,
    short_model_name,
    signed_percent,
    unit_of,
    worded,
)
from stockstan.report.page import Block, Bullets, Page, Plot, Section, Table, Text, Tone

Result = Mapping[str, Any]  # of one procedure under one truth, with its `scores`

_MARKERS = "osD^vP"
_KNOWN = {
    "truth": marked("It knows the stock of the year exactly."),
    "last_known": marked("It knows the stock of two years before exactly, and projects that."),
    "shortcut": marked(
        "It knows the stock of the year with an error: CV {cv}, autocorrelation {autocorrelation}."
    ),
    "index_rule": marked("It applies an index rule to the real and the simulated data."),
}
_CHANGES = {
    "natural_mortality_scale": marked("Natural mortality is {value} times the fitted one."),
    "catch_multiplier": marked("The real catch is {value} times the reported one."),
    "index_power": marked("The indices follow each change in the stock to the power {value}."),
    "recruitment_multiplier": marked("Wild recruitment is {value} times the fitted one."),
}


def page(evaluation: EvaluationResult) -> Page:
    models = dict.fromkeys(map(fitted_by, evaluation.assessments.values()))
    whole = common.page(
        evaluation,
        evaluation.base.stock.config.name,
        tr("Closed-loop evaluation. The truth: {models}", models=tr(", ").join(models)),
        Section(tr("Summary"), _summary(evaluation)),
        Section(tr("Other statistics"), _statistics(evaluation)),
        Section(tr("Spawning biomass and catch"), _paths(evaluation)),
        Section(tr("What was simulated"), _design(evaluation)),
    )
    # The answer comes before the warnings.
    first, *others = whole.sections
    opening = Section(first.title, [finding(evaluation), *first.blocks])
    return Page(whole.title, whole.subtitle, [opening, *others], opens_with_summary=True)


def finding(evaluation: EvaluationResult) -> Text:
    """Which procedures meet the risk limit."""
    results, limit = _results(evaluation), _share(evaluation.summary["settings"]["risk_limit"])
    fitted = [one["procedure"] for one in results if one["truth"] == BASE and one["meets_limit"]]
    missing = {one["procedure"] for one in results if not one["meets_limit"]}
    robust = [name for name in fitted if name not in missing]
    close = dict.fromkeys(one["procedure"] for one in results if one["within_error"])
    said = [tr("No procedure meets the risk limit of {limit}.", limit=limit)]
    if fitted:
        said = [
            tr("These meet the risk limit of {limit}: {names}.", limit=limit, names=_names(fitted))
        ]
    if len(_truths(evaluation)) > 1 and fitted:
        every = tr("These also meet it in every robustness trial: {names}.", names=_names(robust))
        said.append(every if robust else tr("None of them meets it in every robustness trial."))
    if close:
        doubt = marked("For {names}, a risk is within its Monte Carlo error of the limit.")
        said.append(tr(doubt, names=_names(list(close))))
    tone: Tone = "pass" if set(robust) - set(close) else "warn" if fitted else "fail"
    items = [_line(evaluation, one) for one in results if one["truth"] == BASE]
    return Text(paragraph(*said), "fail" if evaluation.red else tone, items)


def headline(evaluation: EvaluationResult) -> pd.DataFrame:
    results = _results(evaluation)
    table = _scores(evaluation, results, _with_reach)
    if len(_truths(evaluation)) > 1:
        table.insert(1, tr("Truth"), [_truth_name(one["truth"]) for one in results])
    return table


def _scores(
    evaluation: EvaluationResult, results: list[Result], catch: Callable[[np.ndarray], str]
) -> pd.DataFrame:
    columns = {
        tr("Procedure"): [one["procedure"] for one in results],
        tr("Risk"): [_with_error(one["scores"]["risk"], _share) for one in results],
        tr("Meets limit"): [_meets(one) for one in results],
        _catch_label(evaluation): [catch(one["scores"]["mean_catch"]) for one in results],
        tr("Failed fits"): [one["failed"] + one["red"] for one in results],
    }
    return pd.DataFrame(columns)


def _results(evaluation: EvaluationResult) -> list[Result]:
    rows = evaluation.tables["mse"].set_index(["truth", "procedure", "statistic"])[VALUE_COLUMNS]
    scores: dict[tuple[str, str], dict[str, np.ndarray]] = {}
    for (truth, procedure, name), values in zip(rows.index, rows.to_numpy(float), strict=True):
        scores.setdefault((truth, procedure), {})[name] = values
    results = evaluation.summary["results"]
    return [{**one, "scores": scores[one["truth"], one["procedure"]]} for one in results]


def _truths(evaluation: EvaluationResult) -> list[str]:
    return [BASE, *evaluation.summary["settings"]["robustness"]]


def _truth_name(name: str) -> str:
    return tr("As fitted") if name == BASE else name


def _names(names: list[str]) -> str:
    return listed(names, most=30).worded()


def _share(share: float) -> str:
    """To a tenth of a percent, as the limit is only a few."""
    return MISSING if np.isnan(share) else f"{round(100 * share, 1):g}%"


def _with_error(values: np.ndarray, shown: Callable[[float], str]) -> str:
    estimate, lower, upper = map(shown, values)
    if np.isnan(values).any() or lower == upper:
        return estimate
    return tr("{estimate} ({lower} to {upper})", estimate=estimate, lower=lower, upper=upper)


def _with_reach(values: np.ndarray) -> str:
    """A mean and its error, in the little room of a terminal."""
    return f"{number(values[0])} ± {number(values[2] - values[0], 2)}"


def _meets(one: Result) -> str:
    if one["within_error"]:
        return tr("yes, unsure") if one["meets_limit"] else tr("no, unsure")
    return tr("yes") if one["meets_limit"] else tr("no")


def _catch_label(evaluation: EvaluationResult) -> str:
    unit = unit_of(evaluation.base.stock, "catch")
    return tr("{name} ({unit})", name=tr("Mean catch"), unit=unit)


def _cost(one: Result) -> str:
    share = np.array([one["share_of_highest_catch"][key] for key in VALUE_COLUMNS], float)
    return _with_error(share - 1, partial(signed_percent, digits=1)) if _loses(one) else MISSING


def _loses(one: Result) -> bool:
    return bool(one["share_of_highest_catch"]["estimate"] < 1 - 1e-9)


def _line(evaluation: EvaluationResult, one: Result) -> str:
    fields = {
        "name": one["procedure"],
        "risk": _with_error(one["scores"]["risk"], _share),
        "catch": number(one["scores"]["mean_catch"][0]),
        "unit": unit_of(evaluation.base.stock, "catch"),
    }
    if _loses(one):
        template = marked(
            "{name}: risk {risk}. Mean catch {catch} {unit}, {cost} from the highest."
        )
        return tr(template, **fields, cost=_cost(one))
    return tr("{name}: risk {risk}. Mean catch {catch} {unit}, the highest.", **fields)


def _table(evaluation: EvaluationResult, columns: Mapping[str, list[Any]]) -> pd.DataFrame:
    results = evaluation.summary["results"]
    labels = {tr("Procedure"): [one["procedure"] for one in results]}
    if len(_truths(evaluation)) > 1:
        labels[tr("Truth")] = [_truth_name(one["truth"]) for one in results]
    return pd.DataFrame({**labels, **columns})


def _summary(evaluation: EvaluationResult) -> list[Block]:
    summary = evaluation.summary
    meaning = tr(
        "Risk is the greatest yearly chance, from {first} to {last}, that the true spawning "
        "biomass is below its limit. Brackets give the 95% interval of the Monte Carlo error, "
        "which more replicates would narrow. A failed fit is one that gave no answer, or had a "
        "red verdict. It repeats the last advice, and its replicate is kept.",
        first=summary["settings"]["risk_from"] or summary["first_year"],
        last=summary["last_year"],
    )
    panels = [partial(_risk_and_catch, evaluation, name) for name in _truths(evaluation)]
    caption = tr(
        "Risk against catch, with Monte Carlo errors. The dashed line is the risk limit, so the "
        "best procedure is the one furthest right below it."
    )
    first, *others = (_score_table(evaluation, truth) for truth in _truths(evaluation))
    return [first, Text(meaning), Plot("mse_risk", caption, panels, columns=3, height=3.2), *others]


def _score_table(evaluation: EvaluationResult, truth: str) -> Table:
    results = [one for one in _results(evaluation) if one["truth"] == truth]
    table = _scores(evaluation, results, partial(_with_error, shown=number))
    table.insert(table.shape[1] - 1, tr("From the highest catch"), list(map(_cost, results)))
    tones: list[Tone] = ["pass" if one["meets_limit"] else "fail" for one in results]
    tones = ["warn" if one["within_error"] else x for one, x in zip(results, tones, strict=True)]
    count = f"{evaluation.summary['replicates']:,}"
    caption = tr("{truth}, from {count} replicates", truth=_truth_name(truth), count=count)
    return Table(table, caption, tones=tones)


def _statistics(evaluation: EvaluationResult) -> list[Block]:
    results = _results(evaluation)

    def column(name: str, shown: Callable[[float], str]) -> list[str]:
        return [_with_error(one["scores"][name], shown) for one in results]

    columns: dict[str, list[Any]] = {
        tr("Year of greatest risk"): [str(one["worst_year"] or MISSING) for one in results],
        tr("Above target in the last year"): column("p_above_target", _share),
        tr("Yearly change in catch"): column("catch_variation", _share),
        tr("Estimated over true SSB"): column("ssb_bias", partial(decimals, digits=2)),
    }
    counts = {
        tr("Assessments"): "assessments",
        tr("Without an answer"): "failed",
        tr("With a red verdict"): "red",
        tr("Years at the limit on F"): "years_at_max_f",
    }
    counted = {heading: [f"{one[key]:,}" for one in results] for heading, key in counts.items()}
    troubled = any(one[key] for one in results for key in list(counts.values())[1:])
    return [
        Table(_table(evaluation, columns)),
        Table(_table(evaluation, counted), tr("Counts over all replicates"), folded=not troubled),
    ]


def _paths(evaluation: EvaluationResult) -> list[Block]:
    names, blocks = evaluation.summary["procedures"], list[Block]()
    quantities = (
        ("ssb", "catch") if evaluation.summary["ssb_is_pooled"] else ("p_above_ssb_limit", "catch")
    )
    for place, truth in enumerate(_truths(evaluation), start=1):
        panels = [partial(_path, evaluation, truth, name, x) for name in names for x in quantities]
        caption = tr(
            "{truth}: the median and the 90% range of the replicates, and the first few of them.",
            truth=_truth_name(truth),
        )
        blocks.append(Plot(f"mse_paths_{place}", caption, panels, height=2.0))
    return blocks


def _design(evaluation: EvaluationResult) -> list[Block]:
    summary = evaluation.summary
    settings, procedures = summary["settings"], summary["procedures"]
    table = {
        tr("Procedure"): list(procedures),
        tr("How it sees the stock"): list(map(_assessment, procedures.values())),
        tr("Years between assessments"): [one["interval"] for one in procedures.values()],
    }
    said = [
        tr(
            "Each procedure advises from {first} to {last}. All meet the same true stocks and the "
            "same random numbers, from seed {seed}.",
            first=summary["first_year"],
            last=summary["last_year"],
            seed=summary["seed"],
        ),
        tr(
            "The advised catch is taken with an error of CV {cv}, at an F of at most {f}.",
            cv=f"{settings['implementation_cv']:g}",
            f=f"{settings['max_f']:g}",
        ),
    ]
    if len(weights := summary["truth_weights"]) > 1:
        parts = [f"{name} ({_share(share)})" for name, share in weights.items()]
        said.append(tr("The true stocks are drawn from {fits}.", fits=tr(", ").join(parts)))
    for name, trial in settings["robustness"].items():
        changed = {key: x for key, x in trial.items() if x != Trial.model_fields[key].default}
        changes = paragraph(*(tr(_CHANGES[key], value=f"{x:g}") for key, x in changed.items()))
        said += worded([phrase("{name}: {text}", name=name, text=changes)])
    return [Table(pd.DataFrame(table)), Bullets(said)]


def _assessment(one: Mapping[str, Any]) -> str:
    trusting = tr("It takes the last advice as the catch of the year before.")
    return paragraph(_view(one), trusting if one["interim"] == "last_advice" else "")


def _view(one: Mapping[str, Any]) -> str:
    if (kind := one["assessment"]) in _KNOWN:
        return tr(_KNOWN[kind], cv=one.get("cv"), autocorrelation=one.get("autocorrelation"))
    return tr(
        "It fits the {model} to the real and the simulated data.", model=short_model_name(kind)
    )


def _risk_and_catch(evaluation: EvaluationResult, truth: str, ax: Axes) -> None:
    results = _results(evaluation)
    for place, one in enumerate(one for one in results if one["truth"] == truth):
        catch, risk = one["scores"]["mean_catch"], 100 * one["scores"]["risk"]
        xerr, yerr = (np.abs(x[1:] - x[0])[:, None] for x in (catch, risk))
        look: dict[str, Any] = {
            "color": PALETTE[place % len(PALETTE)],
            "marker": _MARKERS[place % len(_MARKERS)],
        }
        label = common.legend_name(one["procedure"])
        ax.errorbar(catch[0], risk[0], yerr, xerr, **look, markersize=6, linewidth=1, label=label)
    limit = 100 * evaluation.summary["settings"]["risk_limit"]
    ax.axhline(limit, color=INK, linewidth=0.8, linestyle="--")
    top = max(2 * limit, *(100 * one["scores"]["risk"][2] for one in results))
    ax.set(title=shortened(_truth_name(truth), 30), ylim=(-0.03 * top, 1.05 * top), xmargin=0.1)
    ax.set(xlabel=_catch_label(evaluation), ylabel=tr("Risk (%)"))


def _path(evaluation: EvaluationResult, truth: str, name: str, quantity: str, ax: Axes) -> None:
    yearly, single = (evaluation.tables[table] for table in ("mse_timeseries", "mse_paths"))
    alike = yearly[(yearly["truth"] == truth) & (yearly["quantity"] == quantity)]
    rows, title = alike[alike["procedure"] == name], shortened(name, 40)
    if truth != BASE:
        title = tr("{name}: {text}", name=shortened(truth, 24), text=shortened(name, 24))
    if quantity not in single:  # the fits of a pool count their spawners differently
        ax.plot(rows["year"], 100 * (1 - rows["estimate"]), color=BLUE)
        yearly_axes(ax, title=title, ylabel=tr("Risk (%)"), ylim=(-3, 103))
        return
    ax.fill_between(rows["year"], rows["lower"], rows["upper"], color=BLUE, alpha=0.2, linewidth=0)
    own = single[(single["truth"] == truth) & (single["procedure"] == name)]
    for _, path in own.groupby("replicate"):
        ax.plot(path["year"], path[quantity], color=GREY, linewidth=0.7, label=tr("Replicates"))
    marker = "o" if len(rows) == 1 else ""
    ax.plot(rows["year"], rows["median"], color=BLUE, marker=marker, label=tr("Median"))
    top = alike["upper"].max()
    if quantity == "ssb":  # a careful procedure's would flatten the others, so each has its own
        top = max(rows["upper"].max(), own["ssb"].max(), limit := evaluation.summary["ssb_limit"])
        ax.axhline(limit, color=ORANGE, linestyle="-.", linewidth=1, label=tr("Limit SSB"))
    ylabel = label_of(evaluation.base.stock, quantity)
    yearly_axes(ax, title=title, ylabel=ylabel, ylim=(0, 1.15 * top or 1))
