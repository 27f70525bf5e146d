"""The report's main figures, for your own layouts.

Each function draws on the Matplotlib axes it is given, or on a new figure, and returns the axes.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.text import Text

from stockstan.checks.residuals import observed_series
from stockstan.errors import InputError
from stockstan.models.parameters import parameter_draws
from stockstan.report.plots import ages, fits, posterior, production, series
from stockstan.report.plots import kobe as kobe_plot
from stockstan.report.plots.common import quantities_of
from stockstan.report.style import font_families

if TYPE_CHECKING:
    from stockstan.api import Fit

__all__ = [
    "at_age",
    "catch_fit",
    "index_fit",
    "kobe",
    "prior_posterior",
    "stock_recruit",
    "timeseries",
    "yield_curve",
]


def timeseries(fit: "Fit", quantity: str = "biomass", *, ax: Axes | None = None) -> Axes:
    """A quantity of `fit.timeseries` by year, with its 95% interval and forecast."""
    _require("quantity", quantity, quantities_of(fit._assessment.timeseries))
    return _drawn(partial(series.timeseries, fit._assessment, quantity), ax)


def at_age(fit: "Fit", quantity: str = "biomass", *, ax: Axes | None = None) -> Axes:
    """`biomass`, `numbers`, `fishing_mortality` or `selectivity` by age."""
    _require("quantity by age", quantity, quantities_of(fit._assessment.tables.get("at_age")))
    return _drawn(partial(ages.at_age, fit._assessment, quantity), ax)


def catch_fit(fit: "Fit", *, age: int | None = None, ax: Axes | None = None) -> Axes:
    """The observed and fitted catch. Give `age` if the catch is fitted by age."""
    return _observed(fit, "catch", None, age, ax)


def index_fit(fit: "Fit", index: str, *, age: int | None = None, ax: Axes | None = None) -> Axes:
    """An observed and fitted index. Give `age` for a survey by age."""
    return _observed(fit, "index", str(index), age, ax)


def kobe(fit: "Fit", *, ax: Axes | None = None) -> Axes:
    """The path of B/Bmsy and F/Fmsy, with the last year's draws."""
    if kobe_plot.kobe_path(fit._assessment).empty:
        raise InputError("this fit has no MSY, and so no Kobe plot")
    return _drawn(partial(kobe_plot.kobe, fit._assessment), ax)


def stock_recruit(fit: "Fit", *, ax: Axes | None = None) -> Axes:
    """Recruits against spawning biomass, with the fitted curve if there is one."""
    if not {"stock_recruit", "recruitment_curve"} & set(fit._assessment.tables):
        raise InputError("this fit has no spawning biomass and recruits to draw")
    return _drawn(partial(production.stock_recruit, fit._assessment), ax)


def yield_curve(fit: "Fit", *, ax: Axes | None = None) -> Axes:
    """Equilibrium yield against fishing mortality."""
    if "yield_curve" not in fit._assessment.tables:
        raise InputError("this fit has no stock-recruit curve, and so no yield curve")
    return _drawn(partial(production.yield_curve, fit._assessment), ax)


def prior_posterior(fit: "Fit", parameter: str, *, ax: Axes | None = None) -> Axes:
    """A parameter's posterior over its prior."""
    scalars = {one.label: one for one in parameter_draws(fit._assessment) if one.prior}
    _require("estimated parameter with a prior", parameter, scalars)
    return _drawn(partial(posterior.prior_posterior, fit._assessment, scalars[parameter]), ax)


def _observed(fit: "Fit", kind: str, name: str | None, age: int | None, ax: Axes | None) -> Axes:
    found = [one for one in observed_series(fit._assessment) if one.kind == kind]
    if name is not None:
        _require("index", name, (one.name for one in found))
    by_age = {one.age and one.age.rstrip("+"): one for one in found if name in (None, one.name)}
    if not by_age:
        raise InputError("this model takes the catch as exact, and does not fit it")
    wanted = None if age is None else str(age).rstrip("+")
    _require("age", wanted, by_age)
    return _drawn(partial(fits.fitted, fit._assessment.stock, by_age[wanted]), ax)


def _require(what: str, wanted: str | None, choices: Iterable[str | None]) -> None:
    there = list(dict.fromkeys(choices))
    if wanted not in there:
        listed = ", ".join(map(str, there)) or "none"
        raise InputError(f"this fit has no {what} {wanted!r}; it has: {listed}")


def _drawn(draw: Callable[[Axes], None], ax: Axes | None) -> Axes:
    """Draw in the user's own style, but let the title, which may hold a name, show as written."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    titles = [child for child in ax.get_children() if isinstance(child, Text)]
    theirs = [title.get_text() for title in titles]
    draw(ax)
    if ax.get_legend() is None and len(ax.get_legend_handles_labels()[1]) > 1:
        ax.legend(fontsize="small")
    for title, before in zip(titles, theirs, strict=True):
        if title.get_text() != before:
            title.set_parse_math(False)
            title.set_fontfamily([*title.get_fontfamily(), *font_families()])
    return ax
