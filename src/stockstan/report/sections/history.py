"""The stock through time."""

from functools import partial

from stockstan.models.assessment import Assessment
from stockstan.report.blocks import Plot, Section
from stockstan.report.plots import series


def history(fit: Assessment) -> Section:
    quantities = fit.timeseries["quantity"].unique()
    panels = [partial(series.timeseries, fit, quantity) for quantity in quantities]
    return Section("Stock history", [Plot("timeseries", "Estimates by year.", panels)])
