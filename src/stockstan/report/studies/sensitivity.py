"""The page of the sensitivity analysis."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from stockstan.evaluation.scenarios import BASE
from stockstan.evaluation.study import QUANTITIES, Study
from stockstan.formats import MISSING, number, with_interval
from stockstan.inputs.stock import Stock
from stockstan.report.blocks import Block, Page, Plot, Section, Table, Text
from stockstan.report.labels import fitted_by, label_of, name_of
from stockstan.report.plots.common import floats
from stockstan.report.studies import common
from stockstan.report.style import BLUE, GREY, INK, RED

_LARGE_CHANGE = 0.25
_MOST_LINES = 6
_HEADLINES = {"biomass": "the biomass", "abc": "the catch advice"}


def page(study: Study) -> Page:
    (base,) = study.assessments.values()
    stock, table = base.stock, study.tables["sensitivity"]
    sections = [
        Section(
            "What moves the biomass and the advice",
            [*common.warning_boxes(study), *_findings(table, stock), *_changes(table, stock)],
        ),
        Section("Through time", _series(study, stock)),
        Section("Scenarios", _tables(study, stock)),
        common.fits_section(study),
    ]
    return Page(stock.config.name, f"{fitted_by(base)}: sensitivity analysis", sections)


def headline(study: Study) -> pd.DataFrame:
    table = study.tables["sensitivity"]
    table = table.assign(text=table["change"].map(common.signed_percent))
    wide = _wide(table[table["scenario"] != BASE], "text", [_size(table), "ssb", "msy", "abc"])
    verdicts = table.drop_duplicates("scenario").set_index("scenario")["verdict"]
    return wide.assign(verdict=wide["scenario"].map(verdicts)).rename(columns=name_of)


def _ranked(table: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """The scenarios' rows, the largest change first. Halving counts as much as doubling."""
    rows = table[(table["quantity"] == quantity) & (table["scenario"] != BASE)]
    size = np.log((1 + rows["change"]).clip(lower=1e-9)).abs()
    return rows.loc[size.sort_values(ascending=False, kind="stable").index]


def _size(table: pd.DataFrame) -> str:
    """What ranks the scenarios: a fit in numbers alone has no biomass."""
    return "biomass" if (table["quantity"] == "biomass").any() else "recruits"


def _findings(table: pd.DataFrame, stock: Stock) -> list[Block]:
    blocks: list[Block] = []
    for quantity, words in _HEADLINES.items():
        rows = _ranked(table, quantity).dropna(subset="change")
        rows = rows[rows["verdict"] != "red"]
        if rows.empty:
            continue
        base = table[(table["scenario"] == BASE) & (table["quantity"] == quantity)].iloc[0]
        large = rows[rows["change"].abs() >= _LARGE_CHANGE]
        unit = stock.config.units.catch
        effects = "; ".join(
            f"{number(row.estimate)} {unit} ({common.signed_percent(row.change)}) "
            f'under "{row.scenario}"'
            for row in (large if len(large) else rows.head(1)).itertuples()
        )
        start = (
            f"The base fit puts {words} for {base['year']} at {number(base['estimate'])} {unit}."
        )
        if len(large):
            blocks.append(Text(f"{start} It depends on the assumptions: {effects}.", "warn"))
        else:
            blocks.append(Text(f"{start} The largest change is to {effects}.", "note"))
    return blocks


def _changes(table: pd.DataFrame, stock: Stock) -> list[Block]:
    order = _ranked(table, _size(table))
    if order.empty:
        return []
    quantities = [q for q in (_size(table), "abc") if _ranked(table, q)["change"].notna().any()]
    return [
        Plot(
            "sensitivity_changes",
            "Change from the base fit. Grey marks a fit that is unconverged, or otherwise red.",
            [partial(_bars, table, order, quantity) for quantity in quantities],
            height=1.1 + 0.24 * len(order),
            label_width=0.4 + 0.07 * min(order["scenario"].str.len().max() + 4, 36),
        )
    ]


def _bars(table: pd.DataFrame, order: pd.DataFrame, quantity: str, ax: Axes) -> None:
    rows = table[table["quantity"] == quantity].set_index("scenario")
    change = floats(rows["change"].reindex(order["scenario"]))
    colors = np.where(order["verdict"] != "red", np.where(change > 0, BLUE, RED), GREY)
    bars = ax.barh(range(len(order)), 100 * np.nan_to_num(change), color=colors)
    ax.bar_label(bars, [common.signed_percent(x) for x in change], padding=3, fontsize=8)
    ax.set_yticks(range(len(order)), [common.legend_name(name) for name in order["scenario"]])
    ax.axvline(0, color=INK, linewidth=0.6)
    low, high = 100 * np.nanmin([0, *change]), 100 * np.nanmax([0, *change])
    room = 0.25 * max(high - low, 4)
    ax.set(xlim=(low - room, high + room), ylim=(len(order) - 0.4, -0.6), xlabel="Change (%)")
    ax.set_title(f"{name_of(quantity)} in {rows.loc[BASE, 'year']}")
    ax.grid(False, axis="y")


def _series(study: Study, stock: Stock) -> list[Block]:
    """A figure for every few scenarios, since more lines cannot be told apart."""
    series, table = study.tables["sensitivity_timeseries"], study.tables["sensitivity"]
    names = list(_ranked(table, _size(table))["scenario"])
    blocks: list[Block] = []
    for figure, start in enumerate(range(0, len(names), _MOST_LINES), start=1):
        rows = series[series["scenario"].isin([BASE, *names[start : start + _MOST_LINES]])]
        quantities = common.drawn(rows, QUANTITIES if start == 0 else ("biomass", "recruits"))
        blocks.append(
            Plot(
                f"sensitivity_series_{figure}",
                "The scenarios that move the stock most. Shading is the base's 95% interval."
                if start == 0
                else "Scenarios that move it less.",
                [partial(common.overlay, rows, stock, q, base=BASE) for q in quantities],
                shared_legend=True,
            )
        )
    return blocks


def _tables(study: Study, stock: Stock) -> list[Block]:
    table = study.tables["sensitivity"]
    value = [
        with_interval(row) if row["quantity"] in _HEADLINES else number(row["estimate"])
        for row in table.to_dict("records")
    ]
    span = [
        MISSING if np.isnan(low) else f"{low:.1%} to {high:.1%}"
        for low, high in zip(table["least_ratio"], table["greatest_ratio"], strict=True)
    ]
    table = table.assign(value=value, span=span)
    tones = common.row_tones(table.drop_duplicates("scenario"))
    last = _wide(table, "value", [_size(table), "ssb", "b_ratio", "f_ratio", "msy", "abc"])
    last = last.rename(columns=partial(label_of, stock))
    settings = pd.DataFrame(
        [
            (name, "; ".join(f"{key}: {value}" for key, value in entry["overrides"].items()))
            for name, entry in study.summary["scenarios"].items()
            if entry["overrides"]
        ],
        columns=["Scenario", "Settings"],
    )
    return [
        Table(
            last, "The last year, with the 95% interval of biomass and 90% of the ABC", tones=tones
        ),
        Table(
            _wide(table, "span", list(QUANTITIES)).rename(columns=name_of).iloc[1:],
            "The least and greatest ratio to the base fit over all years",
            tones=tones[1:],
        ),
        Table(settings, "What each scenario changes", folded=True),
    ]


def _wide(table: pd.DataFrame, column: str, quantities: list[str]) -> pd.DataFrame:
    wide = table.pivot(index="scenario", columns="quantity", values=column)
    wide = wide.reindex(table["scenario"].unique())[[q for q in quantities if q in wide]]
    return wide.fillna(MISSING).rename_axis(index="scenario").reset_index()
