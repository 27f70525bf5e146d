"""What a notebook shows: cards of HTML, whose text is escaped, and figures on a user's axes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import pandas as pd
from markupsafe import Markup
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from stockstan.advice.abc import CatchAdvice
from stockstan.checks.verdict import Verdict
from stockstan.core.formats import MISSING, cell, interval, number, with_interval
from stockstan.core.language import in_language, marked, tr
from stockstan.core.messages import Message
from stockstan.errors import InputError
from stockstan.evaluation.result import EvaluationResult, estimates
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment, Value
from stockstan.report import figure, labels
from stockstan.report.evaluation import pages
from stockstan.report.figure import PALETTE, Look, f_ages, font_families, inches_wide, quantities_of
from stockstan.report.fit.advice import advice_headline
from stockstan.report.fit.history import timeseries
from stockstan.report.fit.productivity import kobe, kobe_path
from stockstan.report.fit.summary import main_parameters, verdict_headline
from stockstan.report.labels import fitted_by, interval_name, label_of, title_of, unit_of, worded
from stockstan.report.page import VERDICT_TONES, Tone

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


@dataclass(frozen=True)
class _Layer:
    """One fit on the axes."""

    subject: str
    units: tuple[str, ...]
    f_ages: str


# Each is kept by one of its own marks, so that clearing the axes forgets it.
_LAYERS: WeakKeyDictionary[Artist, _Layer] = WeakKeyDictionary()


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
        _box(advice_headline(fits[0], advice), "fail" if red else "note"),
        _box(tr(_YELLOW), "warn") if advice.verdict == "yellow" else Markup(),
        _list(worded(advice.warnings)),
        _values(fits[0].stock, _points(advice.reference_points), tr("95% interval")),
    )


def evaluation_html(evaluation: EvaluationResult) -> str:
    verdict = pages.last_word(evaluation)
    tone: Tone = "fail" if evaluation.red or not evaluation.complete else "warn"
    return _card(
        tr(labels.EVALUATIONS[evaluation.kind]),
        _box(verdict.text, verdict.tone) if verdict else Markup(),
        *(_box(warning, tone) for warning in worded(evaluation.warnings)),
        _table(pages.headline(evaluation)),
    )


def check_html(
    title: str, assumptions: pd.DataFrame, notes: Sequence[Message], warnings: Sequence[Message]
) -> str:
    items = [x.worded() if isinstance(x, Message) else x for x in assumptions["item"]]
    table = pd.DataFrame({tr("Section"): assumptions["section"].map(tr), tr("Item"): items})
    table[tr("Taken as")] = worded(assumptions["understood"])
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


def draw_on(
    ax: Axes | None,
    fit: Assessment,
    panel: Callable[..., None],
    subject: str,
    quantities: Sequence[str] = (),
    label: str | None = None,
    color: Any = None,
) -> Axes:
    """Draw in the user's own style, and in the fit's language.

    Fits that show the same `subject` on one axes must have its `quantities` in the same units.
    """
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    earlier = [_LAYERS[line] for line in ax.lines if line in _LAYERS]
    # A ratio has no unit, but its name tells SSB / SSBmsy from B / Bmsy.
    units = (unit_of(fit.stock, name) or title_of(fit.stock, name) for name in quantities)
    layer = _Layer(subject, tuple(units), f_ages(fit))
    _check_units(layer, earlier)
    if color is None and (earlier or label is not None):
        color = PALETTE[len(earlier) % len(PALETTE)]
    if earlier:
        ax.autoscale()  # the panel fixes the limits again, from all that the axes then hold
    theirs, lines = {text: text.get_text() for text in _texts(ax)}, len(ax.lines)
    with in_language(fit.stock.config.language):
        panel(ax, look=Look(_legend_text(label), color))
        if any(other.f_ages != layer.f_ages for other in earlier):
            _drop_f_ages(ax, fit)
    if ax.lines[lines:]:
        _LAYERS[ax.lines[lines]] = layer
    if earlier or label is not None or ax.get_legend() is None:
        _legend(ax, 1 if label is not None else 2, above=subject == "kobe")
    for text in _texts(ax):
        if text.get_text() != theirs.get(text, ""):  # ours, and it may hold a name or Japanese
            text.set_parse_math(False)
            text.set_fontfamily([*text.get_fontfamily(), *font_families()])
    return ax


def overview(fit: Assessment) -> Figure:
    """Biomass, catch, F and the Kobe plot, or what the model has in their place."""
    from matplotlib import pyplot

    there, first = quantities_of(fit.timeseries), ("biomass", "catch", "fishing_mortality")
    if not there:
        raise InputError("this fit has no estimates by year to draw; see its `tables`")
    ordered = dict.fromkeys(name for name in (*first, *there) if name in there)
    panels = [(partial(timeseries, fit, name), name, [name]) for name in ordered]
    if not kobe_path(fit).empty:
        panels.insert(3, (partial(kobe, fit), "kobe", ["b_ratio"]))
    rows, columns = (2, 2) if len(panels) >= 4 else (1, len(panels))
    page = pyplot.figure(figsize=(4.5 * columns, 3.4 * rows), layout="constrained")
    for place, panel in enumerate(panels[:4], 1):
        draw_on(page.add_subplot(rows, columns, place), fit, *panel)
    return page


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


def _check_units(layer: _Layer, earlier: Sequence[_Layer]) -> None:
    for other in earlier:
        if other.subject == layer.subject and other.units != layer.units:
            raise InputError(
                f"{layer.subject}: this fit is in {' and '.join(layer.units)}, but the axes hold "
                f"one in {' and '.join(other.units)}. Fit both with the same settings, or draw "
                "them on separate axes."
            )


def _legend_text(label: str | None) -> str | None:
    """Matplotlib would leave a label that starts with an underscore out of the legend."""
    text = "" if label is None else str(label)
    return f" {text}" if text.startswith("_") else text or None


def _drop_f_ages(ax: Axes, fit: Assessment) -> None:
    """The fits average F over different ages, so the axis cannot name them."""
    for text in _texts(ax):
        if text.get_text() == figure.label_with_ages(fit, "fishing_mortality"):
            text.set_text(label_of(fit.stock, "fishing_mortality"))


def _legend(ax: Axes, fewest: int, above: bool) -> None:
    handles, names = ax.get_legend_handles_labels()
    entries = dict(zip(names, handles, strict=True))  # fits may share one, such as "Observed"
    if len(entries) < fewest:
        return
    if not above or inches_wide(ax) < 3:
        ax.legend(entries.values(), list(entries), fontsize="small")
        return
    place = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderpad": 0, "frameon": False}
    ax.legend(entries.values(), list(entries), ncols=4 if inches_wide(ax) > 6 else 2, **place)


def _texts(ax: Axes) -> list[Text]:
    legend = ax.get_legend()
    own = [child for child in ax.get_children() if isinstance(child, Text)]
    return [*own, ax.xaxis.label, ax.yaxis.label, *(legend.get_texts() if legend else ())]
