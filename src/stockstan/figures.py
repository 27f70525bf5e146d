"""The report's main figures, for your own layouts.

Each function draws on the Matplotlib axes it is given, or on a new figure, and returns the axes.
In the examples, `fit` and `yddm` are the red seabream's VPA and YDDM.
"""

from collections.abc import Callable, Iterable
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from stockstan.api.fit import Fit
from stockstan.checks.residuals import observed_series
from stockstan.errors import InputError
from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.models.parameters import parameter_draws
from stockstan.report.figure import Look, quantities_of
from stockstan.report.fit import data_fit, history, productivity, sampling
from stockstan.report.notebook import draw_on

__all__ = [
    "at_age",
    "catch_fit",
    "index_fit",
    "kobe",
    "mean_weight_fit",
    "overview",
    "prior_posterior",
    "recruitment_deviations",
    "recruits_per_spawner",
    "stock_recruit",
    "timeseries",
    "yield_curve",
]


def overview(fit: Fit) -> Figure:
    """A figure of a `fit`'s biomass, catch, F and Kobe plot, or what it has in their place.

    >>> stockstan.figures.overview(fit).savefig("overview.png")
    """
    return fit.plot()


def timeseries(
    fit: Fit,
    quantity: str = "biomass",
    *,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """A quantity of `fit.timeseries` by year, with its 95% interval and forecast.

    Args:
        fit: From `stockstan.fit` or `stockstan.load`.
        quantity: Such as `biomass`, `ssb`, `recruits` or `fishing_mortality`.
        ax: The Matplotlib axes to draw on. By default, those of a new figure.
        label, color: The fit's name in the legend and its colour, to overlay several fits.

    >>> ax = stockstan.figures.timeseries(fit, "ssb", label="VPA")
    """
    own = fit._shown
    _require("quantity", quantity, quantities_of(own.timeseries))
    panel = partial(history.timeseries, own, quantity)
    return draw_on(ax, own, panel, quantity, [quantity], label, color)


def at_age(fit: Fit, quantity: str = "biomass", *, ax: Axes | None = None) -> Axes:
    """A `quantity` by age: `biomass`, `numbers`, `fishing_mortality` or `selectivity`.

    `fit` and `ax` are as in `timeseries`.

    >>> ax = stockstan.figures.at_age(fit, "numbers")
    """
    own = fit._assessment
    _require("quantity by age", quantity, quantities_of(own.tables.get("at_age")))
    return draw_on(ax, own, lambda ax, look: history.at_age(own, quantity, ax), "at_age")


def catch_fit(
    fit: Fit,
    *,
    age: int | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """The observed and fitted catch. Give `age` if the catch is fitted by age.

    `fit`, `ax`, `label` and `color` are as in `timeseries`.

    >>> ax = stockstan.figures.catch_fit(yddm)
    """
    panel = _observed(fit, "catch", None, age)
    quantity = "catch" if age is None else "numbers"
    return draw_on(ax, fit._assessment, panel, "catch_fit", [quantity], label, color)


def index_fit(
    fit: Fit,
    index: str,
    *,
    age: int | None = None,
    ax: Axes | None = None,
    label: str | None = None,
    color: ColorType | None = None,
) -> Axes:
    """The observed and fitted values of the `index` of that name, or of one `age` of it.

    `fit`, `ax`, `label` and `color` are as in `timeseries`.

    >>> ax = stockstan.figures.index_fit(fit, "setnet")
    """
    panel = _observed(fit, "index", str(index), age)
    return draw_on(ax, fit._assessment, panel, "index_fit", (), label, color)


def mean_weight_fit(
    fit: Fit, *, ax: Axes | None = None, label: str | None = None, color: ColorType | None = None
) -> Axes:
    """The observed and fitted mean weight of one fish in the catch.

    `fit`, `ax`, `label` and `color` are as in `timeseries`.

    >>> ax = stockstan.figures.mean_weight_fit(yddm)
    """
    if not fit._assessment.stock.fits_mean_weight:
        raise InputError("this fit has no mean weights; the YDDM and MDDM take `data.mean_weight`")
    panel = _observed(fit, MEAN_WEIGHT, None, None)
    return draw_on(ax, fit._assessment, panel, "mean_weight_fit", [MEAN_WEIGHT], label, color)


def kobe(
    fit: Fit, *, ax: Axes | None = None, label: str | None = None, color: ColorType | None = None
) -> Axes:
    """The path of B/Bmsy and F/Fmsy, with the last year's draws.

    `fit`, `ax`, `label` and `color` are as in `timeseries`.

    >>> ax = stockstan.figures.kobe(fit)
    """
    own = fit._shown
    if productivity.kobe_path(own).empty:
        raise InputError("this fit has no MSY, and so no Kobe plot")
    return draw_on(ax, own, partial(productivity.kobe, own), "kobe", ["b_ratio"], label, color)


def stock_recruit(
    fit: Fit, *, ax: Axes | None = None, label: str | None = None, color: ColorType | None = None
) -> Axes:
    """Recruits against spawning biomass, with the fitted curve if there is one.

    `fit`, `ax`, `label` and `color` are as in `timeseries`.

    >>> ax = stockstan.figures.stock_recruit(fit)
    """
    if not {"stock_recruit", "recruitment_curve"} & set(fit._assessment.tables):
        raise InputError("this fit has no spawning biomass and recruits to draw")
    panel = partial(productivity.stock_recruit, fit._assessment)
    return draw_on(ax, fit._assessment, panel, "stock_recruit", ["ssb", "recruits"], label, color)


def recruits_per_spawner(
    fit: Fit, *, ax: Axes | None = None, label: str | None = None, color: ColorType | None = None
) -> Axes:
    """Each year's recruits over their parents' spawning biomass.

    `fit`, `ax`, `label` and `color` are as in `timeseries`.

    >>> ax = stockstan.figures.recruits_per_spawner(fit)
    """
    if productivity.recruitment_by_year(fit._assessment, "per_spawner").empty:
        raise InputError("this fit has no spawning biomass and recruits to draw")
    panel = partial(productivity.recruits_per_spawner, fit._assessment)
    return draw_on(ax, fit._assessment, panel, "per_spawner", ["per_spawner"], label, color)


def recruitment_deviations(
    fit: Fit, *, ax: Axes | None = None, label: str | None = None, color: ColorType | None = None
) -> Axes:
    """The log of each year's recruits over the median that the curve predicts.

    `fit`, `ax`, `label` and `color` are as in `timeseries`.

    >>> ax = stockstan.figures.recruitment_deviations(fit)
    """
    if productivity.recruitment_by_year(fit._assessment, "deviation").empty:
        raise InputError(
            "this fit has no recruitment deviations: it has no stock-recruit curve, or was saved "
            "by a release that did not keep them"
        )
    panel = partial(productivity.recruitment_deviations, fit._assessment)
    return draw_on(ax, fit._assessment, panel, "recruitment_deviations", (), label, color)


def yield_curve(
    fit: Fit, *, ax: Axes | None = None, label: str | None = None, color: ColorType | None = None
) -> Axes:
    """Equilibrium yield against fishing mortality.

    `fit`, `ax`, `label` and `color` are as in `timeseries`.

    >>> ax = stockstan.figures.yield_curve(fit)
    """
    if "yield_curve" not in fit._assessment.tables:
        raise InputError("this fit has no stock-recruit curve, and so no yield curve")
    panel = partial(productivity.yield_curve, fit._shown)
    return draw_on(ax, fit._assessment, panel, "yield_curve", ["catch"], label, color)


def prior_posterior(fit: Fit, parameter: str, *, ax: Axes | None = None) -> Axes:
    """The posterior of a `parameter`, over its prior.

    `fit` and `ax` are as in `timeseries`.

    >>> ax = stockstan.figures.prior_posterior(yddm, "steepness")
    """
    own = fit._assessment
    scalars = {one.label: one for one in parameter_draws(own) if one.prior}
    _require("estimated parameter with a prior", parameter, scalars)
    panel = partial(sampling.prior_posterior, own, scalars[parameter])
    return draw_on(ax, own, lambda ax, look: panel(ax), "prior_posterior")


def _observed(
    fit: Fit, kind: str, name: str | None, age: int | None
) -> Callable[[Axes, Look], None]:
    found = [one for one in observed_series(fit._assessment) if one.kind == kind]
    if name is not None:
        _require("index", name, (one.name for one in found))
    by_age = {one.age and one.age.rstrip("+"): one for one in found if name in (None, one.name)}
    if not by_age:
        raise InputError("this model takes the catch as exact, and does not fit it")
    wanted = None if age is None else str(age).rstrip("+")
    _require("age", wanted, by_age)
    panel = partial(data_fit.fitted, fit._assessment.stock, by_age[wanted])
    return lambda ax, look: panel(ax, ax.get_yscale() == "log", look)


def _require(what: str, wanted: str | None, choices: Iterable[str | None]) -> None:
    there = list(dict.fromkeys(choices))
    if wanted not in there:
        listed = ", ".join(map(str, there)) or "none"
        raise InputError(f"this fit has no {what} {wanted!r}; it has: {listed}")
