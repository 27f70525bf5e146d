"""The figures that advice rests on, and the curves behind them."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
import pandas as pd

from stockstan.evaluation.findings import is_sampled
from stockstan.formats import MISSING, interval, number, percent, with_interval
from stockstan.models.assessment import Assessment, Value
from stockstan.models.parameters import is_fixed, standard_errors
from stockstan.report.blocks import Block, Section, Table, Text
from stockstan.report.labels import described, interval_name, label_of, title_of, unit_of
from stockstan.report.plots.common import quantities_of
from stockstan.report.plots.kobe import kobe_path


def key_figures(fit: Assessment) -> Section:
    blocks: list[Block] = [Text(status)] if (status := _status_sentence(fit)) else []
    if quantities_of(fit.timeseries):
        name = interval_name(fit)
        caption = "The latest estimates" + (f", each with its {name}" if name else "")
        if "observations" in fit.tables and (fit.tables["observations"]["kind"] == "catch").any():
            caption += ". Catch is the model's estimate, not the reported figure."
        blocks.append(Table(_latest(fit), caption))
    if fit.reference_points:
        caption = "Reference points"
        if is_plug_in(fit):
            caption += ". Estimates follow from the parameters' medians, intervals from every draw."
        blocks.append(Table(_values(fit, fit.reference_points), caption))
    if "msy" not in fit.reference_points and "per_recruit" in fit.tables:
        no_msy = "With no stock-recruit curve there is no MSY: reference points are per recruit."
        blocks.append(Text(no_msy, "note"))
    return Section("Key figures", blocks)


def parameters(fit: Assessment) -> Section:
    if not fit.parameters:
        return Section("Parameters", [])
    table = _values(fit, fit.parameters)
    table = table.rename(columns={"Quantity": "Meaning"})
    table["Meaning"] = [described(key)[0] for key in fit.parameters]
    if (column := interval_name(fit)) in table:
        table.loc[[is_fixed(fit, key) for key in fit.parameters], column] = "fixed"
    table.insert(0, "Parameter", list(fit.parameters))
    blocks: list[Block] = []
    if fit.method == "ml":
        table.insert(3, "Standard error", _standard_errors(fit))
        blocks.append(Text(_likelihood(fit)))
    blocks.append(Table(table, "Parameter estimates", folded=len(table) > 40))
    return Section("Parameters", blocks)


def _likelihood(fit: Assessment) -> str:
    run = fit.diagnostics
    return (
        f"The log likelihood is {run['log_likelihood']:.2f} with {run['estimated_parameters']} "
        f"estimated parameters, so AIC is {run['aic']:.2f}. Each standard error is on the scale "
        "in brackets."
    )


def _standard_errors(fit: Assessment) -> list[str]:
    cells = {
        name: "at a bound" if np.isnan(error) else f"{number(error, 2)} ({scale})"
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
        cells[label_of(fit.stock, key)][str(year)] = with_interval(values.loc[year])
    for key, value in fit.forecast.items():
        if isinstance(value, Mapping):
            column = f"Forecast for {fit.forecast['year']}"
            cells[label_of(fit.stock, key)][column] = with_interval(value)
    table = pd.DataFrame(list(cells.values()), list(cells)).sort_index(axis="columns")
    return table.fillna("").rename_axis("Quantity").reset_index()


def _values(fit: Assessment, values: Mapping[str, Value]) -> pd.DataFrame:
    """A table of Values, without the columns that would be empty."""
    columns = {
        "Quantity": [title_of(fit.stock, key) for key in values],
        "Estimate": [number(value["estimate"]) for value in values.values()],
        interval_name(fit) or "95% interval": [interval(value) for value in values.values()],
        "Unit": [unit_of(fit.stock, key) for key in values],
    }
    return pd.DataFrame({name: c for name, c in columns.items() if set(c) - {"", MISSING}})


def _status_sentence(fit: Assessment) -> str:
    path = kobe_path(fit)
    if path.empty:
        return ""
    ratios = [f"{title_of(fit.stock, key)} was {number(x)}" for key, x in path.iloc[-1].items()]
    kind = {"mcmc": "", "ml": " (normal approximation)"}.get(fit.method or "", " (bootstrap)")
    chances = [
        f" {title_of(fit.stock, key)}{kind}: {percent(chance)}."
        for key, chance in fit.probabilities.items()
    ]
    return f"In {path.index[-1]}, {' and '.join(ratios)}.{''.join(chances)}"
