"""What a notebook shows of a fit, advice, an evaluation or a check. All text is escaped."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd
from markupsafe import Markup

from stockstan.advice.abc import CatchAdvice
from stockstan.checks.verdict import Verdict
from stockstan.evaluation.result import EvaluationResult, estimates
from stockstan.formats import MISSING, cell, interval, number, with_interval
from stockstan.inputs.stock import Stock
from stockstan.language import marked, message, tr
from stockstan.models.assessment import Assessment, Value
from stockstan.report import evaluation as pages
from stockstan.report.blocks import Tone
from stockstan.report.labels import fitted_by, interval_name, label_of
from stockstan.report.sections.advice import headline
from stockstan.report.sections.verdict import headline as verdict_headline

# Both colours are set, so that a box can be read in a dark theme too.
_BOXES: dict[Tone, str] = {
    "plain": "",
    "pass": "background:#e3f3e8;color:#14452a",
    "note": "background:#e8eef6;color:#1d3557",
    "warn": "background:#fff3d1;color:#5c4300",
    "fail": "background:#b3261e;color:#fff;font-weight:bold;font-size:1.15em",
}
_TONES: dict[str, Tone] = {"green": "pass", "yellow": "warn", "red": "fail"}
_YELLOW = marked("This advice comes from a fit with a yellow verdict: read its reasons first.")
_EVALUATIONS = {
    "retro": marked("Retrospective"),
    "sensitivity": marked("Sensitivity"),
    "self_test": marked("Self-test"),
    "compare": marked("Comparison of models"),
    "batch": marked("Batch of assessments"),
}
_POINTS = ("msy", "b_msy", "ssb_msy", "f_msy", "ssb_target", "ssb_limit", "ssb_ban", "f_target")
_MOST_PARAMETERS = 6  # a method with no more than these exists to estimate them


def fit_html(fit: Assessment, verdict: Verdict) -> str:
    rows = []
    for quantity in fit.timeseries["quantity"].unique():
        if len(known := estimates(fit, quantity)):
            year = known.index[-1]
            rows.append((quantity, year, fit.series(quantity).loc[year].to_dict()))
    rows += _points(fit.reference_points)
    if fit.engine is None and len(fit.parameters) <= _MOST_PARAMETERS:
        rows += [(key, "", value) for key, value in fit.parameters.items()]
    reasons = [check.finding for check in verdict.checks if check.tone in ("fail", "warn")]
    reasons += verdict.other_warnings
    return _card(
        f"{fit.stock.config.name}: {fitted_by(fit)}",
        _box(verdict_headline(fit, verdict), _TONES[verdict.colour]),
        _list(map(message, reasons)),
        _values(fit.stock, rows, interval_name(fit) or ""),
    )


def advice_html(fits: Sequence[Assessment], advice: CatchAdvice) -> str:
    """`fits` has several for pooled advice."""
    red = advice.verdict == "red"
    return _card(
        " / ".join(dict.fromkeys(fit.stock.config.name for fit in fits)),
        _box(headline(fits[0], advice), "fail" if red else "note"),
        _box(tr(_YELLOW), "warn") if advice.verdict == "yellow" else Markup(),
        _list(map(message, advice.warnings)),
        _values(fits[0].stock, _points(advice.reference_points), tr("95% interval")),
    )


def evaluation_html(evaluation: EvaluationResult) -> str:
    verdict = pages.conclusion(evaluation)
    tone: Tone = "fail" if evaluation.red or not evaluation.complete else "warn"
    return _card(
        tr(_EVALUATIONS[evaluation.kind]),
        _box(verdict.text, verdict.tone) if verdict else Markup(),
        *(_box(warning, tone) for warning in pages.remarks(evaluation)[1]),
        _table(pages.headline(evaluation)),
    )


def check_html(
    title: str, assumptions: pd.DataFrame, notes: Sequence[str], warnings: Sequence[str]
) -> str:
    # Tables and priors go by their config keys, and an index by the user's name for it.
    items = zip(assumptions["section"], assumptions["item"], strict=True)
    table = pd.DataFrame(
        {
            tr("Section"): [tr(section) for section in assumptions["section"]],
            tr("Item"): [
                message(item) if section == "Biology" else item for section, item in items
            ],
            tr("Taken as"): [message(text) for text in assumptions["understood"]],
        }
    )
    table[tr("Prior median (95% range)")] = [
        "" if pd.isna(row["median"]) else with_interval({**row, "estimate": row["median"]})
        for row in assumptions.to_dict("records")
    ]
    return _card(
        title,
        *(_box(message(warning), "warn") for warning in warnings),
        Markup() if warnings else _box(tr("Ready to fit."), "pass"),
        _table(table.loc[:, (table != "").any()]),
        _list(map(message, notes)),
    )


def _points(points: Mapping[str, Value]) -> list[tuple[str, object, Value]]:
    return [(key, "", points[key]) for key in _POINTS if key in points]


def _values(stock: Stock, rows: Sequence[tuple[str, object, Value]], span: str) -> Markup:
    table = pd.DataFrame(
        [
            (
                label_of(stock, key),
                str(year),
                number(value["estimate"]),
                interval(value),
            )
            for key, year, value in rows
        ],
        columns=[tr("Quantity"), tr("Year"), tr("Estimate"), span],
    )
    return _table(table.loc[:, ~table.isin(["", MISSING]).all()])


def _card(title: str, *parts: Markup) -> str:
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    card = Markup('<div class="tex2jax_ignore mathjax_ignore"><p><b>{}</b></p>{}</div>')
    return str(card.format(title, Markup().join(parts)))


def _box(text: str, tone: Tone) -> Markup:
    return Markup('<p style="padding:0.5em 0.8em;{}">{}</p>').format(_BOXES[tone], text)


def _list(items: Iterable[str]) -> Markup:
    lines = Markup().join(Markup("<li>{}</li>").format(item) for item in items)
    return lines and Markup("<ul>{}</ul>").format(lines)


def _table(frame: pd.DataFrame) -> Markup:
    if frame.empty:
        return Markup()
    rows = [_row("td", map(cell, row)) for row in frame.itertuples(index=False)]
    table = Markup("<table><thead>{}</thead><tbody>{}</tbody></table>")
    return table.format(_row("th", frame.columns), Markup().join(rows))


def _row(tag: str, texts: Iterable[str]) -> Markup:
    one = Markup('<{0} style="text-align:left;padding:0.2em 0.6em">{1}</{0}>')
    return Markup("<tr>{}</tr>").format(Markup().join(one.format(tag, text) for text in texts))
