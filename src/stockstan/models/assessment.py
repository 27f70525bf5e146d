"""What every model returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypedDict

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from stockstan.core.arrays import Floats
from stockstan.core.messages import Message
from stockstan.inputs.stock import Stock

if TYPE_CHECKING:  # `stockstan check` imports this module, and must stay quick
    import xarray as xr

INTERVAL = (0.025, 0.975)
VALUE_COLUMNS = ["estimate", "lower", "upper"]
_COLUMNS = pd.Index(VALUE_COLUMNS)  # made once, as that is most of the time of a small frame
# From draws on the first axis to those columns, as `values_of` does for a posterior.
Summarise = Callable[[Floats], pd.DataFrame]


class Value(TypedDict):
    """An estimate with its 95% interval; None where there is none."""

    estimate: float | None
    lower: float | None
    upper: float | None


# What sets the size of the stock. The `prior_share` runs from 0, the data alone, to 1.
Scale = TypedDict("Scale", {"from": Literal["data", "priors"], "prior_share": float})


@dataclass(frozen=True, eq=False)
class Assessment:
    """A fitted model, as plain data. Saving and loading keep every field.

    Biomass and catch are in `units.catch`, fish in `units.numbers`.

    `timeseries` has the columns `year, quantity, estimate, lower, upper`.

    `tables` are tidy frames, and the report draws those that are there. "Value" below stands for
    the three columns `estimate, lower, upper`.

    - `observations`: `kind` (catch, index or mean_weight), `series`, `year`, `month`, `age` (NA
      where they do not apply), `observed`, Value (the median fit and the predictive interval),
      `residual` (log observed - log estimate), `sigma`, `split` (True for a month's catch split
      from a year's). Series with autocorrelated errors also have a `whitened_residual`, in SDs
    - `at_age`: `quantity` (biomass, numbers, fishing_mortality, selectivity), `year`, `age`
      (text, such as "3+"), Value
    - `catch_by_age`: `year`, `age`, Value (the catch in weight)
    - `reported_catch`: `year`, `catch` (the weight of a catch that is fitted in numbers at age)
    - `monthly`: `quantity` (biomass, fishing_mortality, trend, season), `year`, `month`, Value
    - `stock_recruit`: `year` (of recruitment), `ssb`, `recruits`
    - `recruitment`: `quantity` (per_spawner, deviation), `year` (of recruitment), Value
    - `recruitment_curve`: `ssb`, Value
    - `yield_curve`: `fishing_mortality`, `biomass`, `ssb`, Value (the yield)
    - `yield_by_age`: `fishing_mortality`, `age`, `estimate` (its part of that yield)
    - `priors`: `parameter`, `family`, `a`, `b`, `lower`, `upper`

    `draws` is an ArviZ tree, or for a VPA its bootstrap replicates as one chain. Its `posterior`
    has a scalar variable for each of `parameters` and `reference_points`, and a variable over
    `year` for each quantity of `timeseries`. A sampled fit also has `sample_stats`, `log_prior`
    (a variable a free parameter), and `log_likelihood`, `posterior_predictive` and
    `observed_data`, each with a variable for each kind, such as `index` over `index_obs`, in the
    row order of `observations`.
    """

    stock: Stock
    timeseries: pd.DataFrame
    parameters: Mapping[str, Value]
    reference_points: Mapping[str, Value] = field(default_factory=dict)
    forecast: Mapping[str, Any] = field(default_factory=dict)  # `year`, and a Value a quantity
    probabilities: Mapping[str, float] = field(default_factory=dict)  # b_below_msy, f_above_msy
    scale: Scale | None = None  # for a delay-difference model
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    draws: "xr.DataTree | None" = None
    engine: str | None = None
    converged: bool = True
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[Message, ...] = ()  # reasons to distrust the answer
    notes: tuple[Message, ...] = ()  # what was assumed, filled in or left out

    @property
    def method(self) -> str | None:
        """`mcmc` or `ml` for a Stan model, and None for the others."""
        if self.engine is None:
            return None
        return "ml" if self.diagnostics.get("method") == "ml" else "mcmc"

    def series(self, quantity: str) -> pd.DataFrame:
        """One quantity's `estimate`, `lower` and `upper`, indexed by year."""
        rows = self.timeseries[self.timeseries["quantity"] == quantity]
        return rows.set_index("year")[VALUE_COLUMNS]

    def pooled(self, name: str) -> Floats:
        """A posterior variable with its chains joined: the first axis is the draw."""
        if self.draws is None:
            raise KeyError(name)
        values = self.draws["posterior"][name].to_numpy().astype(float)
        return values.reshape(-1, *values.shape[2:])


def point_value(estimate: float) -> Value:
    """An estimate that has no interval."""
    return Value(estimate=_finite(estimate), lower=None, upper=None)


def scaled(value: Value, factor: float) -> Value:
    ends = (value["estimate"], value["lower"], value["upper"])
    estimate, lower, upper = (None if x is None else x * factor for x in ends)
    return Value(estimate=estimate, lower=lower, upper=upper)


def value_of(draws: ArrayLike, estimate: float | None = None) -> Value:
    """The 95% interval of some draws, around their median or a given estimate."""
    median, lower, upper = _quantiles(np.ravel(draws))[:, 0]
    centre = median if estimate is None else estimate
    return Value(estimate=_finite(centre), lower=_finite(lower), upper=_finite(upper))


def scalar_values(draws: Mapping[str, Floats], values: Summarise) -> dict[str, Value]:
    return {name: _first_value(values(x)) for name, x in draws.items()}


def values_of(draws: Floats, estimate: ArrayLike | None = None) -> pd.DataFrame:
    """`estimate`, `lower` and `upper` over the first axis; a row a cell of the other axes."""
    found = _quantiles(draws)
    if estimate is not None:
        found[0] = np.ravel(estimate)
    return pd.DataFrame(found.T, columns=_COLUMNS)


def _quantiles(draws: Floats) -> Floats:
    """The median and the `INTERVAL` of each cell, as by `np.quantile`, which is much slower."""
    ranked = np.array(draws.reshape(len(draws), -1).T, float, order="C")
    ranked.sort()
    places = np.array([0.5, *INTERVAL]) * (len(draws) - 1)
    below, above, found = (ranked.T[f(places).astype(int)] for f in (np.floor, np.ceil, np.round))
    # Without interpolation an infinite draw, such as F/Fmsy when Fmsy is 0, stays a valid rank.
    if np.isfinite(ranked[:, [0, -1]]).all():
        return found + (above - below) * (places - np.round(places))[:, None]
    return np.where(np.isnan(ranked[:, -1]), np.nan, found)


def values_around_first(draws: Floats) -> pd.DataFrame:
    """As `values_of`, where the first draw is the estimate."""
    return values_of(draws, draws[0])


def values_of_replicates(trials: Floats) -> pd.DataFrame:
    """The first trial is the estimate. Any others are its bootstrap, and give the interval."""
    if len(trials) > 1:
        return values_of(trials[1:], trials[0])
    return pd.DataFrame(trials.reshape(-1, 1) * [1, np.nan, np.nan], columns=_COLUMNS)


def labelled(values: pd.DataFrame | Mapping[str, Floats], **axes: Any) -> pd.DataFrame:
    """Put label columns before `values_of` rows. The last axis named varies fastest."""
    labels = dict(zip(axes, map(np.ravel, np.meshgrid(*axes.values(), indexing="ij")), strict=True))
    return pd.DataFrame(labels | {str(name): np.asarray(x) for name, x in values.items()})


def yearly_table(years: ArrayLike, series: Mapping[str, Floats], values: Summarise) -> pd.DataFrame:
    """Arrays of (draw, year), laid out as a `timeseries`."""
    rows = values(np.stack(list(series.values()), axis=1))
    return labelled(rows, quantity=list(series), year=years)[["year", "quantity", *VALUE_COLUMNS]]


def _first_value(values: pd.DataFrame) -> Value:
    estimate, lower, upper = map(_finite, values.to_numpy()[0])
    return Value(estimate=estimate, lower=lower, upper=upper)


def _finite(number: float) -> float | None:
    return float(number) if np.isfinite(number) else None
