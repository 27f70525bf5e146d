"""What a notebook shows of a fit, advice, an evaluation or a check. All text is escaped."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd
from markupsafe import Markup

from stockstan.advice.abc import CatchAdvice
from stockstan.checks.verdict import Verdict
from stockstan.evaluation.result import EvaluationResult, estimates
from stockstan.formats import MISSING, cell, interval, number, with_interval
from stockstan.inputs.stock import Stock
from stockstan.language import marked, tr
from stockstan.messages import Message
from stockstan.models.assessment import Assessment, Value
from stockstan.report import evaluation as pages
from stockstan.report.blocks import VERDICT_TONES, Tone
from stockstan.report.evaluation.verdicts import conclusion
from stockstan.report.labels import EVALUATIONS, fitted_by, interval_name, label_of, worded
from stockstan.report.sections.advice import headline
from stockstan.report.sections.verdict import headline as verdict_headline
from stockstan.report.status import main_parameters

# Both colours are set, so that a box can be read in a dark theme too.
_BOXES: dict[Tone, str] = {
    "plain": "",
    "pass": "background:#e3f3e8;color:#14452a",
    "note": "background:#e8eef6;color:#1d3557",
    "warn": "background:#fff3d1;color:#5c4300",
    "fail": "background:#b3261e;color:#fff;font-weight:bold;font-size:1.15em",
}
_YELLOW = marked("This advice comes from a fit with a yellow verdict: read its reasons first.")
_POINTS = ("msy", "b_msy", "ssb_msy", "f_msy", "ssb_target", "ssb_limit", "ssb_ban", "f_target")


def fit_html(fit: Assessment, verdict: Verdict) -> str:
    rows = []
    for quantity in fit.timeseries["quantity"].unique():
        if len(known := estimates(fit, quantity)):
            year = known.index[-1]
            rows.append((quantity, year, fit.series(quantity).loc[year].to_dict()))
    rows += _points(fit.reference_points)
    rows += [(key, "", value) for key, value in main_parameters(fit).items()]
    reasons = [check.finding for check in verdict.checks if check.tone in ("fail", "warn")]
    reasons += verdict.other_warnings
    return _card(
        f"{fit.stock.config.name}: {fitted_by(fit)}",
        _box(verdict_headline(fit, verdict), VERDICT_TONES[verdict.colour]),
        _list(worded(reasons)),
        _values(fit.stock, rows, interval_name(fit) or ""),
    )


def advice_html(fits: Sequence[Assessment], advice: CatchAdvice) -> str:
    """`fits` has several for pooled advice."""
    red = advice.verdict == "red"
    return _card(
        " / ".join(dict.fromkeys(fit.stock.config.name for fit in fits)),
        _box(headline(fits[0], advice), "fail" if red else "note"),
        _box(tr(_YELLOW), "warn") if advice.verdict == "yellow" else Markup(),
        _list(worded(advice.warnings)),
        _values(fits[0].stock, _points(advice.reference_points), tr("95% interval")),
    )


def evaluation_html(evaluation: EvaluationResult) -> str:
    verdict = conclusion(evaluation)
    tone: Tone = "fail" if evaluation.red or not evaluation.complete else "warn"
    return _card(
        tr(EVALUATIONS[evaluation.kind]),
        _box(verdict.text, verdict.tone) if verdict else Markup(),
        *(_box(warning, tone) for warning in worded(evaluation.warnings)),
        _table(pages.headline(evaluation)),
    )


def check_html(
    title: str, assumptions: pd.DataFrame, notes: Sequence[Message], warnings: Sequence[Message]
) -> str:
    table = pd.DataFrame(
        {
            tr("Section"): assumptions["section"].map(tr),
            tr("Item"): [x.worded() if isinstance(x, Message) else x for x in assumptions["item"]],
            tr("Taken as"): worded(assumptions["understood"]),
        }
    )
    table[tr("Prior median (95% range)")] = [
        "" if pd.isna(row["median"]) else with_interval({**row, "estimate": row["median"]})
        for row in assumptions.to_dict("records")
    ]
    return _card(
        title,
        *(_box(warning, "warn") for warning in worded(warnings)),
        Markup() if warnings else _box(tr("Ready to fit."), "pass"),
        _table(table.loc[:, (table != "").any()]),
        _list(worded(notes)),
    )


def _points(points: Mapping[str, Value]) -> list[tuple[str, object, Value]]:
    return [(key, "", points[key]) for key in _POINTS if key in points]


def _values(stock: Stock, rows: Sequence[tuple[str, object, Value]], span: str) -> Markup:
    cells = [(label_of(stock, k), str(y), number(x["estimate"]), interval(x)) for k, y, x in rows]
    table = pd.DataFrame(cells, columns=[tr("Quantity"), tr("Year"), tr("Estimate"), span])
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
    html = frame.astype(object).map(cell).to_html(index=False, border=0, justify="left")
    return Markup("" if frame.empty else html.replace("<td>", '<td style="text-align:left">'))
