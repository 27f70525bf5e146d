"""Quantities through time."""

from matplotlib.axes import Axes

from stockstan.models.assessment import Assessment
from stockstan.report.labels import name_of, unit_of
from stockstan.report.plots.common import band
from stockstan.report.style import whole_ticks


def timeseries(fit: Assessment, quantity: str, ax: Axes) -> None:
    values = fit.series(quantity)
    band(ax, values.index, values)
    ax.set(title=name_of(quantity), ylabel=unit_of(fit.stock, quantity), ylim=(0, None))
    whole_ticks(ax.xaxis)
