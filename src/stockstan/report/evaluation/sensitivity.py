"""The page of the sensitivity analysis."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import starmap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from rich.cells import cell_len

from stockstan.core.formats import MISSING, lowered, number, with_interval
from stockstan.core.language import marked, tr
from stockstan.core.quantities import name_of
from stockstan.evaluation.conclusions import LARGE_CHANGE, size_of_change
from stockstan.evaluation.overrides import inline_yaml
from stockstan.evaluation.result import BASE, SERIES, EvaluationResult
from stockstan.inputs.stock import Stock
from stockstan.report.evaluation import common
from stockstan.report.figure import BLUE, GREY, INK, RED, floats
from stockstan.report.labels import fitted_by, label_of, signed_percent, state_name, unit_of
from stockstan.report.page import Block, Page, Plot, Section, Table, Text, batches

_MOST_LINES = 6
_HEADLINES = ("biomass", "abc")
_DEPENDS = marked(
    "The base fit puts the {quantity} for {year} at {value}. It depends on the assumptions: "
    "{effects}."
)
_HOLDS = marked(
    "The base fit puts the {quantity} for {year} at {value}. The largest change is to {effects}."
)


def page(evaluation: EvaluationResult) -> Page:
    stock = evaluation.base.stock
    changes = [*_findings(evaluation, stock), *_changes(evaluation)]
    return common.page(
        evaluation,
        stock.config.name,
        tr("{model}: sensitivity analysis", model=fitted_by(evaluation.base)),
        Section(tr("What moves the biomass and the advice"), changes),
        Section(tr("Through time"), list(_series(evaluation))),
        Section(tr("Scenarios"), _tables(evaluation, stock)),
    )


def headline(evaluation: EvaluationResult) -> pd.DataFrame:
    table = evaluation.tables["sensitivity"]
    table = table.assign(text=table["change"].map(signed_percent))
    rows = table[table["scenario"] != BASE]
    wide = _wide(evaluation, rows, "text", [_size(table), "ssb", "msy", "abc"], name_of)
    wide[tr("Verdict")] = [state_name(v) for v in rows.drop_duplicates("scenario")["verdict"]]
    return wide


def _ranked(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """The scenarios' rows, the largest change first."""
    rows = table[(table["quantity"] == quantity) & (table["scenario"] != BASE)]
    size = rows["change"].map(size_of_change, na_action="ignore")
    return rows.loc[size.sort_values(ascending=False, kind="stable").index]


def _size(table: pd.DataFrame) -> str:
    """What ranks the scenarios: a fit in numbers alone has no biomass."""
    return "biomass" if (table["quantity"] == "biomass").any() else "recruits"


def _findings(evaluation: EvaluationResult, stock: Stock) -> list[Block]:
    table, unit = evaluation.tables["sensitivity"], unit_of(stock, "biomass")
    blocks: list[Block] = []
    for quantity in _HEADLINES:
        rows = _ranked(table, quantity).dropna(subset="change")
        rows = rows[rows["verdict"] != "red"]
        if rows.empty:
            continue
        base = table[(table["scenario"] == BASE) & (table["quantity"] == quantity)].iloc[0]
        large = rows[rows["change"].abs() >= LARGE_CHANGE]
        effects = [
            tr(
                '{value} ({change}) under "{scenario}"',
                value=f"{number(row.estimate)} {unit}",
                change=signed_percent(row.change),
                scenario=evaluation.name_of(row.scenario),
            )
            for row in (large if len(large) else rows.head(1)).itertuples()
        ]
        text = tr(
            _DEPENDS if len(large) else _HOLDS,
            quantity=lowered(name_of(quantity)),
            year=base["year"],
            value=f"{number(base['estimate'])} {unit}",
            effects="; ".join(effects),
        )
        blocks.append(Text(text))
    return blocks


def _changes(evaluation: EvaluationResult) -> list[Block]:
    table = evaluation.tables["sensitivity"]
    order = _ranked(table, _size(table))
    if order.empty:
        return []
    labels = [common.legend_name(evaluation.name_of(name)) for name in order["scenario"]]
    quantities = [q for q in (_size(table), "abc") if _ranked(table, q)["change"].notna().any()]
    panels = [partial(_bars, table, order.assign(label=labels), name) for name in quantities]
    text = tr("Change from the base fit. Grey marks a fit that is unconverged, or otherwise red.")
    height, margin = 1.1 + 0.24 * len(order), 0.4 + 0.07 * min(max(map(cell_len, labels)) + 4, 36)
    return [Plot("sensitivity_changes", text, panels, 2, height, margin, shared_legend=False)]


def _bars(table: pd.DataFrame, order: pd.DataFrame, quantity: str, ax: Axes) -> None:
    rows = table[table["quantity"] == quantity].set_index("scenario")
    change = floats(rows["change"].reindex(order["scenario"]))
    colors = np.where(order["verdict"] != "red", np.where(change > 0, BLUE, RED), GREY)
    bars = ax.barh(range(len(order)), 100 * np.nan_to_num(change), color=colors)
    ax.bar_label(bars, [signed_percent(x) for x in change], padding=3, fontsize=8)
    ax.set_yticks(range(len(order)), list(order["label"]))
    ax.axvline(0, color=INK, linewidth=0.6)
    low, high = 100 * np.nanmin([0, *change]), 100 * np.nanmax([0, *change])
    room = 0.25 * max(high - low, 4)
    ax.set(xlim=(low - room, high + room), ylim=(len(order) - 0.4, -0.6), xlabel=tr("Change (%)"))
    year = rows.loc[BASE, "year"]
    ax.set_title(tr("{quantity} in {year}", quantity=name_of(quantity), year=year))
    ax.grid(False, axis="y")


def _series(evaluation: EvaluationResult) -> Iterator[Plot]:
    """A figure for every few scenarios, since more lines cannot be told apart."""
    series, table = evaluation.tables["sensitivity_timeseries"], evaluation.tables["sensitivity"]
    most = tr("The scenarios that move the stock most. Shading is the base's 95% interval.")
    for k, names in enumerate(batches(list(_ranked(table, _size(table))["scenario"]), _MOST_LINES)):
        rows = series[series["scenario"].isin([BASE, *names])]
        panels = common.overlays(evaluation, rows, ("biomass", "recruits") if k else SERIES)
        caption = tr("Scenarios that move it less.") if k else most
        yield Plot(f"sensitivity_series_{k + 1}", caption, panels)


def _tables(evaluation: EvaluationResult, stock: Stock) -> list[Block]:
    table = evaluation.tables["sensitivity"]
    value = [
        with_interval(row) if row["quantity"] in _HEADLINES else number(row["estimate"])
        for row in table.to_dict("records")
    ]
    ends = table[["least_ratio", "greatest_ratio"]].dropna().map("{:.1%}".format)
    span = {row: tr("{lower} to {upper}", lower=a, upper=b) for row, a, b in ends.itertuples()}
    table = table.assign(value=value, span=pd.Series(span, dtype=object))
    tones = common.row_tones(table.drop_duplicates("scenario"))
    latest = [_size(table), "ssb", "b_ratio", "f_ratio", "msy", "abc"]
    settings = [
        (evaluation.name_of(name), "; ".join(starmap(_setting, entry["overrides"].items())))
        for name, entry in evaluation.summary["scenarios"].items()
        if entry["overrides"]
    ]
    values = _wide(evaluation, table, "value", latest, partial(label_of, stock))
    of_values = tr("The last year, with the 95% interval of biomass and 90% of the ABC")
    if "msy" in table["quantity"].to_numpy():
        basis = tr("MSY is that of the fitted equilibrium, so it can differ from the report's.")
        of_values = tr("{caption}. {why}", caption=of_values, why=basis)
    ratios = _wide(evaluation, table, "span", SERIES, name_of).iloc[1:]
    of_ratios = tr("The least and greatest ratio to the base fit over all years")
    changes = pd.DataFrame(settings, columns=[tr("Scenario"), tr("Settings")])
    return [
        Table(values, of_values, tones=tones),
        Table(ratios, of_ratios, tones=tones[1:]),
        Table(changes, tr("What each scenario changes"), folded=True),
    ]


def _setting(key: str, value: Any) -> str:
    """As a config would have it."""
    text = inline_yaml(value)
    return f"`{key}`: {text}" if text.startswith(("[", "{")) else f"`{key}: {text}`"


def _wide(
    evaluation: EvaluationResult,
    table: pd.DataFrame,
    column: str,
    quantities: Sequence[str],
    heading: Callable[[str], str],
) -> pd.DataFrame:
    wide = table.pivot(index="scenario", columns="quantity", values=column)
    wide = wide.reindex(table["scenario"].unique())[[q for q in quantities if q in wide]]
    wide = wide.fillna(MISSING).rename(columns=heading, index=evaluation.name_of)
    return wide.rename_axis(index=tr("Scenario"), columns=None).reset_index()
