"""What the evaluations' pages share: the conclusion, overlaid series and the list of fits."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from stockstan.core.formats import MISSING, decimals, lowered, number, percent
from stockstan.core.language import marked, tr
from stockstan.core.messages import Message, decoded
from stockstan.core.quantities import ParameterId, in_words, name_of
from stockstan.evaluation.conclusions import conclude
from stockstan.evaluation.executor import CONVERGED, FAILED, NOT_CONVERGED
from stockstan.evaluation.result import OF_ONE_FIT, EvaluationResult
from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.models import components
from stockstan.report import figure
from stockstan.report.figure import INK, PALETTE, band, floats, shortened, whole_ticks
from stockstan.report.labels import (
    label_of,
    paragraph,
    signed_percent,
    state_name,
    title_of,
    unit_of,
    worded,
)
from stockstan.report.page import REPORT, Bullets, Link, Page, Panel, Section, Table, Text, Tone

_USED = {
    "retro": marked("{used} of {count} peels"),
    "sensitivity": marked("{used} of {count} scenarios usable"),
    "self_test": marked("{used} of {count} replicates"),
    "profile": marked("{used} values"),
}
_SENTENCES = {
    "red_base": marked("This evaluation starts from a red fit, and cannot be trusted."),
    "no_peel": marked("No peel of the retrospective converged, so there is no Mohn's rho."),
    "no_biomass": marked(
        "This fit has no biomass, so the usual range of Mohn's rho does not apply."
    ),
    "usual_rho": marked(
        "Mohn's rho for {quantity} is {rho} ({basis}), within the usual range of {lower} to "
        "{upper} for {stock}."
    ),
    "large_rho": marked(
        "Mohn's rho for {quantity} is {rho} ({basis}), outside the usual range of {lower} to "
        "{upper} for {stock}."
    ),
    "no_scenario": marked("No scenario of the sensitivity analysis gave a usable fit."),
    "large_change": marked(
        'The results depend on the assumptions: "{scenario}" changes {quantity} by {change}, '
        "the most in the sensitivity analysis ({basis})."
    ),
    "small_change": marked(
        'The results hold under other assumptions: "{scenario}" changes {quantity} by {change}, '
        "the most in the sensitivity analysis ({basis})."
    ),
    "no_replicate": marked("No replicate of the self-test converged."),
    "bias": marked("The self-test ({basis}) finds a bias of {bias} in {quantity}."),
    "low_coverage": marked(
        "In the self-test ({basis}), the 95% intervals of {quantity} hold the truth only "
        "{coverage} of the time."
    ),
    "last_year_bias": marked(
        "The self-test ({basis}) misses the last year's {quantity} by {bias} on average."
    ),
    "possible_bias": marked(
        "The self-test ({basis}) misses {quantity} by {bias} on average, but needs more "
        "replicates to tell that from chance."
    ),
    "small_bias": marked(
        "The self-test ({basis}) recovers the simulated stock: the largest bias over all years "
        "is {bias}, in {quantity}."
    ),
    "no_profile": marked("Too few values gave a usable fit, so there is no profile."),
    "flat_profile": marked(
        "The profile over {quantity} ({basis}) is best at {best}, but it is so flat that the data "
        "allow all of these values."
    ),
    "best_at_end": marked(
        "The profile over {quantity} ({basis}) is best at {best}, which is the end of its range. "
        "The data may favour a value beyond it."
    ),
    "no_conflict": marked(
        "The profile over {quantity} ({basis}) is best at {best}, and no series pulls strongly "
        "either way."
    ),
    "pulled_up": marked(
        "The profile over {quantity} ({basis}) is best at {best}. The series that disagrees most "
        'is "{component}", which pulls it up.'
    ),
    "pulled_down": marked(
        "The profile over {quantity} ({basis}) is best at {best}. The series that disagrees most "
        'is "{component}", which pulls it down.'
    ),
}
_COMPONENTS = {
    components.CATCH: marked("Catch"),
    MEAN_WEIGHT: marked("Mean weight"),
    components.REST: marked("Rest of the total"),
    components.PRIOR: marked("Prior"),
    components.RIDGE: marked("Ridge penalty"),
    components.TOTAL: marked("Total"),
}
TONES: dict[str, Tone] = {CONVERGED: "plain", NOT_CONVERGED: "warn", FAILED: "fail"}
_COLORS = PALETTE[:6]  # black is for the base fit
_DASHES = ("-", "--", "-.", (0, (5, 1, 1, 1, 1, 1)))
_REVISED_YEARS = 5
_STATES = ("method", "status", "verdict")
_FIT_HEADINGS = {
    "name": marked("Model run"),
    "method": marked("Method"),
    "status": marked("Convergence"),
    "verdict": marked("Verdict"),
    "max_rhat": marked("Largest R-hat"),
    "min_ess_bulk": marked("Least ESS"),
    "divergences": marked("Divergences"),
    "max_gradient": marked("Largest gradient"),
    "message": marked("Message"),
}


def conclusion(evaluation: EvaluationResult) -> Text | None:
    """Only the evaluations of one fit have one."""
    if evaluation.kind not in OF_ONE_FIT:
        return None
    found = conclude(evaluation)
    fields = {
        "basis": _basis(evaluation, found.used),
        "quantity": lowered(name_of(found.quantity)),
        "scenario": found.scenario and evaluation.name_of(found.scenario),
        "rho": decimals(found.value),
        "change": signed_percent(found.value),
        "bias": signed_percent(found.value, 1),
        "coverage": percent(found.value),
    }
    if evaluation.kind == "profile":
        stock, over = evaluation.base.stock, evaluation.summary["over"]
        unit, words = unit_of(stock, over), in_words(ParameterId.parse(over, stock.index_names))
        fields["quantity"] = lowered(profiled(evaluation)) if over == "ssb" else words.worded()
        fields["best"] = f"{number(found.value)} {unit}".strip()
        fields["component"] = component_name(evaluation, found.component)
    if usual := evaluation.summary.get("pass_range"):
        fields |= {end: decimals(usual[end], 2) for end in ("lower", "upper")}
        short, longer = tr("a short-lived stock"), tr("a longer-lived stock")
        fields["stock"] = short if usual["short_lived"] else longer
    return Text(tr(_SENTENCES[found.topic], **fields), found.tone)


def profiled(evaluation: EvaluationResult) -> str:
    """The name of what a profile is over."""
    name = title_of(evaluation.base.stock, over := evaluation.summary["over"])
    dated = tr("{quantity} in {year}", quantity=name, year=evaluation.summary["year"])
    return dated if over == "ssb" else name


def component_name(evaluation: EvaluationResult, name: str) -> str:
    if name == components.REST and evaluation.summary["objective"] == "posterior":
        return tr("States and other priors")
    return tr(_COMPONENTS[name]) if name in _COMPONENTS else name


def row_tones(rows: pd.DataFrame) -> list[Tone]:
    """For a table of fits, from its `status` and `verdict`."""
    pairs = zip(rows["status"], rows["verdict"], strict=True)
    return ["fail" if verdict == "red" else TONES[status] for status, verdict in pairs]


def line_style(position: int, status: str = CONVERGED, alternate: bool = False) -> dict[str, Any]:
    """A dotted line always means a fit that did not converge.

    With `alternate` every second line is dashed, so that it does not hide an equal one under it.
    """
    turn, color = divmod(position, len(_COLORS))
    turn = 2 * turn + position % 2 if alternate else turn
    dashes = _DASHES[turn % len(_DASHES)] if status == CONVERGED else ":"
    return {"color": _COLORS[color], "linestyle": dashes}


def legend_name(name: str, status: str = CONVERGED) -> str:
    name = shortened(name, 36)
    name = f" {name}" if name.startswith("_") else name  # or Matplotlib would leave it out
    return name if status == CONVERGED else f"{name} ({state_name(status)})"


def overlay(evaluation: EvaluationResult, series: pd.DataFrame, quantity: str, ax: Axes) -> None:
    """A line a fit, from a table whose first column names it. A base fit shows its interval."""
    label = series.columns[0]
    base = None if evaluation.kind == "compare" else evaluation.fits[0]["name"]
    others = [name for name in series[label].unique() if name != base]
    rows = series[series["quantity"] == quantity]
    for (name, status), own in rows.groupby([label, "status"], sort=False):
        shown = legend_name(evaluation.name_of(name), status)
        if name == base:
            band(ax, own["year"], own, INK, shown)
            ax.lines[-1].set_zorder(2.5)  # above the lines that coincide with it
        else:
            style = line_style(others.index(name), status, alternate=base is None)
            ax.plot(own["year"], floats(own["estimate"]), label=shown, **style)
    if quantity.endswith("_ratio"):
        ax.axhline(1, color=INK, linewidth=0.6)
    unit = unit_of(evaluation.base.stock, quantity)
    ax.set(title=shared_title(evaluation, quantity), ylabel=unit)
    ax.set_ylim(0, 1.05 * ax.get_ylim()[1])
    whole_ticks(ax.xaxis)


def overlays(
    evaluation: EvaluationResult, series: pd.DataFrame, quantities: Sequence[str]
) -> list[Panel]:
    return [partial(overlay, evaluation, series, name) for name in drawn(series, quantities)]


def revisions(
    evaluation: EvaluationResult, rows: pd.DataFrame, before: str, after: str
) -> pd.DataFrame:
    """The last years of two fits: a row a year, from these two columns of `rows`."""
    recent = rows[rows["year"] > rows["year"].max() - _REVISED_YEARS]
    cells = [
        f"{number(row[before])} → {number(row[after])} ({signed_percent(row['change'], 1)})"
        for row in recent.to_dict("records")
    ]
    wide = recent.assign(text=cells).pivot(index="year", columns="quantity", values="text")
    wide = wide[[key for key in ("ssb", "fishing_mortality", "recruits", "biomass") if key in wide]]
    wide = wide.fillna(MISSING).rename(columns=partial(label_of, evaluation.base.stock))
    return wide.rename_axis(index=tr("Year"), columns=None).reset_index()


def shared_title(evaluation: EvaluationResult, quantity: str) -> str:
    """Compared models may define their ratios differently, and then have the plain name."""
    titles = {title_of(fit.stock, quantity) for fit in evaluation.assessments.values()}
    return titles.pop() if len(titles) == 1 else name_of(quantity)


def drawn(series: pd.DataFrame, quantities: Sequence[str]) -> list[str]:
    """Those of the quantities that have an estimate."""
    known = figure.quantities_of(series)
    return [quantity for quantity in quantities if quantity in known]


def chosen(table: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """Some columns under their headings, without those that are empty."""
    table = table[list(headings)]
    table = table.assign(**{key: table[key].map(state_name) for key in _STATES if key in table})
    return table.dropna(axis=1, how="all").rename(columns=headings)


def translated(headings: Mapping[str, str]) -> dict[str, str]:
    return {key: tr(heading) for key, heading in headings.items()}


def page(
    evaluation: EvaluationResult, title: str, subtitle: str, first: Section, *others: Section
) -> Page:
    """The conclusion and the warnings open the first section, and the list of fits comes last."""
    top = [Text(said, "warn") for said in worded(evaluation.warnings)]
    if found := conclusion(evaluation):
        top = [found, *top, Text("", link=Link(tr("Back to the assessment report"), REPORT))]
    first = replace(first, blocks=[*top, *first.blocks])
    return Page(title, subtitle, [first, *others, _fits(evaluation)])


def share(value: float | None) -> str:
    return MISSING if value is None else percent(value)


def _basis(evaluation: EvaluationResult, used: int) -> str:
    """A red peel or replicate that converged counts in the scores, so the sentence says so."""
    basis = tr(_USED[evaluation.kind], used=used, count=len(evaluation.fits) - 1)
    red = sum(f["status"] == CONVERGED and f["name"] in evaluation.red for f in evaluation.fits)
    if red and evaluation.kind in ("retro", "self_test"):
        basis = tr("{basis}, {count} of them red", basis=basis, count=red)
    held = evaluation.summary.get("held")
    return tr("{basis}, with parameters held", basis=basis) if held else basis


def _fits(evaluation: EvaluationResult) -> Section:
    labels = [Message.decoded(fit["label"]) for fit in evaluation.fits]
    said = [worded(decoded(fit["messages"], "warning")) for fit in evaluation.fits]
    fits = pd.DataFrame(evaluation.fits).reindex(columns=list(_FIT_HEADINGS))
    fits = fits.astype({"divergences": "Int64"}).assign(
        name=worded(labels),
        message=[paragraph(*own) or None for own in said],
        max_gradient=fits["max_gradient"].map("{:.1g}".format, na_action="ignore"),
    )
    sound = int((fits["status"] == CONVERGED).sum())
    table = Table(
        chosen(fits, translated(_FIT_HEADINGS)),
        tr("{sound} of {count} fits converged", sound=sound, count=len(fits)),
        folded=sound == len(fits) and not evaluation.red,
        tones=row_tones(fits),
    )
    notes = worded(evaluation.notes)
    return Section(tr("Fits and notes"), [table, Bullets(notes)] if notes else [table])
