"""The tables of estimates: the last year, the reference points and the parameters."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockstan.evaluation.findings import is_sampled
from stockstan.formats import MISSING, interval, number, with_interval
from stockstan.language import tr
from stockstan.models.assessment import Assessment, Value
from stockstan.models.parameters import is_fixed, standard_errors
from stockstan.models.stated_biology import selectivity
from stockstan.report.blocks import Block, Section, Table, Text
from stockstan.report.labels import interval_name, title_of, unit_of
from stockstan.report.plots.common import f_ages, label_with_ages, quantities_of
from stockstan.report.sections.captions import sentences


def key_figures(fit: Assessment) -> Section:
    blocks: list[Block] = []
    if quantities_of(fit.timeseries):
        blocks.append(Table(_latest(fit), _latest_caption(fit)))
    if fit.reference_points:
        blocks.append(Table(_values(fit, fit.reference_points), _points_caption(fit)))
    if "msy" not in fit.reference_points and "per_recruit" in fit.tables:
        text = tr("With no stock-recruit curve there is no MSY: reference points are per recruit.")
        blocks.append(Text(text, "note"))
    return Section(tr("Key figures"), blocks)


def _latest_caption(fit: Assessment) -> str:
    caption = tr("The latest estimates.")
    if name := interval_name(fit):
        caption = tr("The latest estimates, each with its {interval}.", interval=name)
    if "observations" in fit.tables and (fit.tables["observations"]["kind"] == "catch").any():
        return sentences(caption, tr("Catch is the model's estimate, not the reported figure."))
    return caption


def _points_caption(fit: Assessment) -> str:
    parts = [tr("Reference points.")]
    if ages := f_ages(fit):
        parts.append(tr("F is the mean of ages {ages}.", ages=ages))
    if selectivity(fit.stock):
        parts.append(tr("F is that of fully selected fish."))
    if is_plug_in(fit):
        parts.append(
            tr("Estimates follow from the parameters' medians, intervals from every draw.")
        )
    return sentences(*parts)


def parameters(fit: Assessment) -> Section:
    if not fit.parameters:
        return Section(tr("Parameters"), [])
    table = _values(fit, fit.parameters).rename(columns={tr("Quantity"): tr("Parameter")})
    if (column := interval_name(fit)) in table:
        table.loc[[is_fixed(fit, key) for key in fit.parameters], column] = tr("fixed")
    blocks: list[Block] = []
    if fit.method == "ml":
        table.insert(2, tr("Standard error"), _standard_errors(fit))
        blocks.append(Text(_likelihood(fit)))
    blocks.append(Table(table, tr("Parameter estimates"), folded=len(table) > 40))
    return Section(tr("Parameters"), blocks)


def _likelihood(fit: Assessment) -> str:
    return tr(
        "The log likelihood is {value:.2f} with {count} estimated parameters, so AIC is {aic:.2f}. "
        "Each standard error is on the scale in brackets.",
        value=fit.diagnostics["log_likelihood"],
        count=fit.diagnostics["estimated_parameters"],
        aic=fit.diagnostics["aic"],
    )


def _standard_errors(fit: Assessment) -> list[str]:
    cells = {
        name: tr("at a bound") if np.isnan(error) else f"{number(error, 2)} ({scale})"
        for name, error, scale in standard_errors(fit).itertuples()
    }
    return [cells.get(name, "") for name in fit.parameters]


def is_plug_in(fit: Assessment) -> bool:
    """Is the estimate of MSY something other than the median of its draws?"""
    if not is_sampled(fit) or "msy" not in fit.reference_points:
        return False
    return not np.isclose(
        fit.reference_points["msy"]["estimate"] or 0, np.median(fit.pooled("msy")), 1e-9, 0
    )


def _latest(fit: Assessment) -> pd.DataFrame:
    """Each quantity in the last year that has it, beside its forecast."""
    cells: dict[str, dict[str, str]] = defaultdict(dict)
    for key in quantities_of(fit.timeseries):
        values = fit.series(key)
        year = values["estimate"].last_valid_index()
        cells[label_with_ages(fit, key)][str(year)] = with_interval(values.loc[year])
    for key, value in fit.forecast.items():
        if isinstance(value, Mapping):
            column = tr("Forecast for {year}", year=fit.forecast["year"])
            cells[label_with_ages(fit, key)][column] = with_interval(value)
    table = pd.DataFrame(list(cells.values()), list(cells)).sort_index(axis="columns")
    return table.fillna("").rename_axis(tr("Quantity")).reset_index()


def _values(fit: Assessment, values: Mapping[str, Value]) -> pd.DataFrame:
    """A table of Values, without the columns that would be empty."""
    columns = {
        tr("Quantity"): [title_of(fit.stock, key) for key in values],
        tr("Estimate"): [number(value["estimate"]) for value in values.values()],
        interval_name(fit) or tr("95% interval"): [interval(value) for value in values.values()],
        tr("Unit"): [unit_of(fit.stock, key) for key in values],
    }
    return pd.DataFrame({name: c for name, c in columns.items() if set(c) - {"", MISSING}})
