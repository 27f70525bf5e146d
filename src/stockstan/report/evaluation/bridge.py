"""The page of the bridge from last year's assessment to this year's."""

from collections.abc import Iterator, Mapping
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from rich.cells import cell_len

from stockstan.core.formats import MISSING, lowered, number
from stockstan.core.language import tr
from stockstan.core.messages import Message
from stockstan.core.quantities import name_of
from stockstan.evaluation import bridge
from stockstan.evaluation.conclusions import size_of_change
from stockstan.evaluation.result import SERIES, EvaluationResult
from stockstan.report.evaluation import common
from stockstan.report.figure import BLUE, GREY, INK, RED, floats
from stockstan.report.labels import EVALUATIONS, paragraph, signed_percent, unit_of
from stockstan.report.page import Block, Page, Plot, Section, Table, Text

OLD, NEW = str(bridge.OLD), str(bridge.NEW)
_RECENT_YEARS = 10


def page(evaluation: EvaluationResult) -> Page:
    caption = tr("The state of the stock and the advice after each step")
    steps = Table(_steps(evaluation, {}), caption, tones=common.row_tones(_fits(evaluation)))
    meaning = tr(
        "Each step keeps the changes above it. Its percentage is the change from the step before, "
        "and that of the new assessment is from the old one. Another order would share the same "
        "total differently."
    )
    rows = evaluation.tables["bridge_revisions"]
    revised = Table(
        common.revisions(evaluation, rows, "old", "new"),
        tr("From the old assessment to the new, in the last years of both"),
    )
    summary: list[Block] = [finding(evaluation), steps, Text(meaning), _waterfalls(evaluation)]
    return common.page(
        evaluation,
        evaluation.base.stock.config.name,
        tr(EVALUATIONS["bridge"]),
        Section(tr("What each step does"), summary),
        Section(tr("Same-year revisions"), [revised]),
        Section(tr("Through time"), list(_series(evaluation))),
        Section(tr("What each step changes"), _details(evaluation)),
    )


def headline(evaluation: EvaluationResult) -> pd.DataFrame:
    """Short headings leave a terminal room for the steps' names."""
    return _steps(evaluation, {"ssb": "SSB", "fishing_mortality": "F"})


def finding(evaluation: EvaluationResult) -> Text:
    """How the stock and the advice have changed, and the step that does most to each."""
    sentences = []
    for quantity, rows in _followed(evaluation).items():
        if quantity == "fishing_mortality" or not {OLD, NEW} <= set(rows.index):
            continue
        unit, (old, new) = unit_of(evaluation.base.stock, quantity), (rows.loc[OLD], rows.loc[NEW])
        fields = {"before": f"{number(old['estimate'])} {unit}", "year": new["year"]}
        fields |= {"after": f"{number(new['estimate'])} {unit}"}
        fields |= {"change": signed_percent(new["change"], 1)}
        if quantity == "abc":
            text = tr(
                "The advice goes from {before} for {last} to {after} for {year} ({change}).",
                last=old["year"],
                **fields,
            )
        else:
            text = tr(
                "The estimate of {quantity} in {year} goes from {before} to {after} ({change}).",
                quantity=lowered(name_of(quantity)),
                **fields,
            )
        sentences += [text, _largest_step(evaluation, rows)]
    sound = evaluation.complete and evaluation.converged and not evaluation.red
    return Text(paragraph(*sentences), "note" if sound else "warn")


def _steps(evaluation: EvaluationResult, headings: Mapping[str, str]) -> pd.DataFrame:
    names = _fits(evaluation)["name"]
    table = pd.DataFrame({tr("Step"): names.map(evaluation.name_of)})
    for quantity, rows in _followed(evaluation).items():
        own = rows.reindex(names)
        unit = unit_of(evaluation.base.stock, quantity)
        heading = headings.get(quantity) or tr("{name} ({unit})", name=_name(quantity), unit=unit)
        if rows["year"].nunique() == 1:
            heading = tr("{quantity} in {year}", quantity=heading, year=rows["year"].iloc[0])
        else:
            table[tr("Advice for")] = own["year"].astype("Int64").array
        table[heading] = [_with_change(*pair) for pair in own[["estimate", "change"]].to_numpy()]
    return table


def _fits(evaluation: EvaluationResult) -> pd.DataFrame:
    return pd.DataFrame(evaluation.fits)


def _followed(evaluation: EvaluationResult) -> dict[str, pd.DataFrame]:
    """The stock's size, F and the advice, each by step. A fit in numbers alone has no SSB."""
    table = evaluation.tables["bridge_steps"].dropna(subset="estimate")
    known = {str(key): rows.set_index("step") for key, rows in table.groupby("quantity")}
    size = next((key for key in ("ssb", "biomass") if key in known), "recruits")
    return {key: known[key] for key in (size, "fishing_mortality", "abc") if key in known}


def _name(quantity: str) -> str:
    """ICES does not call its advice an ABC."""
    return tr("Advised catch") if quantity == "abc" else name_of(quantity)


def _with_change(estimate: float, change: float) -> str:
    shown = signed_percent(change, 1)
    return number(estimate) if shown == MISSING else f"{number(estimate)} ({shown})"


def _largest_step(evaluation: EvaluationResult, rows: pd.DataFrame) -> str:
    changes = rows["change"].drop([OLD, NEW]).dropna()
    if len(changes) < 2 or not changes.any():
        return ""
    name = changes.map(size_of_change).idxmax()
    return tr(
        'The largest step is "{step}" ({change}).',
        step=evaluation.name_of(str(name)),
        change=signed_percent(changes[name], 1),
    )


def _waterfalls(evaluation: EvaluationResult) -> Plot:
    names = list(_fits(evaluation)["name"])
    labels = [common.legend_name(evaluation.name_of(name)) for name in names]
    panels = [
        partial(_waterfall, evaluation, quantity, rows.reindex(names), labels)
        for quantity, rows in _followed(evaluation).items()
    ]
    caption = tr(
        "Each bar runs from the value before the step to the value after it. Grey marks a fit "
        "that is unconverged, or otherwise red."
    )
    height, margin = 1.1 + 0.26 * len(names), 0.4 + 0.07 * min(max(map(cell_len, labels)), 36)
    return Plot("bridge_steps", caption, panels, 2, height, margin, shared_legend=False)


def _waterfall(
    evaluation: EvaluationResult, quantity: str, rows: pd.DataFrame, labels: list[str], ax: Axes
) -> None:
    after, before = floats(rows["estimate"]), floats(rows["estimate"].ffill().shift())
    place, red = np.arange(len(rows)), (rows["verdict"] == "red").to_numpy()
    colors, ends = np.where(red, GREY, np.where(after > before, BLUE, RED)), [0, -1]
    ax.barh(place[1:-1], (after - before)[1:-1], 0.6, before[1:-1], color=colors[1:-1])
    ax.plot(after, place, color=INK, linewidth=0.6, drawstyle="steps-pre")
    ax.scatter(after[ends], place[ends], color=np.where(red[ends], GREY, INK), zorder=3)
    texts = [signed_percent(change, 1) for change in floats(rows["change"])]
    texts[0], texts[-1] = number(after[0]), number(after[-1])
    for y, (x, text) in enumerate(zip(np.fmax(after, before), texts, strict=True)):
        ax.annotate(text, (x, y), (6, 0), textcoords="offset points", va="center", fontsize=8)
    low, high = np.nanmin(after), np.nanmax(after)
    room = max(high - low, 0.02 * high, 1e-9)
    years = "→".join(f"{year:.0f}" for year in rows["year"].dropna().unique())
    ax.set_yticks(place, labels)
    ax.set(xlim=(max(low - 0.1 * room, 0), high + 0.4 * room), ylim=(len(rows) - 0.4, -0.6))
    ax.set_title(tr("{quantity} in {year}", quantity=_name(quantity), year=years))
    ax.set_xlabel(unit_of(evaluation.base.stock, quantity))
    ax.locator_params(axis="x", nbins=3)
    ax.grid(False, axis="y")


def _series(evaluation: EvaluationResult) -> Iterator[Plot]:
    table = evaluation.tables["bridge"].query("quantity != 'abc'")
    recent = table[table["year"] > table["year"].max() - _RECENT_YEARS]
    drawn: dict[bytes, str] = {}  # a step with the same fit as another would only hide it
    for name in dict.fromkeys([OLD, NEW, *recent["step"]]):
        drawn.setdefault(recent.loc[recent["step"] == name, "estimate"].to_numpy().tobytes(), name)
    shown = recent[recent["step"].isin([OLD, NEW, *drawn.values()])]
    caption = tr(
        "The recent years after each step that changes them. Shading is the old fit's 95% "
        "interval, if it has one."
    )
    yield Plot("bridge_recent", caption, common.overlays(evaluation, _new_first(shown), SERIES))
    whole = table[table["step"].isin([OLD, NEW])]
    caption = tr("All years of the old and the new assessment.")
    yield Plot("bridge_series", caption, common.overlays(evaluation, whole, SERIES))


def _new_first(rows: pd.DataFrame) -> pd.DataFrame:
    """So that it has the same colour in both figures."""
    return rows.sort_values("step", key=lambda step: ~step.isin([OLD, NEW]), kind="stable")


def _details(evaluation: EvaluationResult) -> list[Block]:
    rows = [
        (evaluation.name_of(entry["step"]), Message.decoded(said).worded())
        for entry in evaluation.summary["steps"]
        for said in entry["messages"]
    ]
    return [Table(pd.DataFrame(rows, columns=[tr("Step"), tr("What differs")]))] if rows else []
