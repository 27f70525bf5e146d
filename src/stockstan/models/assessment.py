"""What every model returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, TypedDict

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from stockstan.arrays import Floats
from stockstan.inputs.stock import Stock

INTERVAL = (0.025, 0.975)
VALUE_COLUMNS = ["estimate", "lower", "upper"]


class Value(TypedDict):
    """An estimate with its 95% interval; None where there is none."""

    estimate: float | None
    lower: float | None
    upper: float | None


# What sets the size of the stock. The `prior_share` runs from 0, the data alone, to 1.
Scale = TypedDict("Scale", {"from": Literal["data", "priors"], "prior_share": float})


@dataclass(frozen=True)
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
    draws: xr.DataTree | None = None
    engine: str | None = None
    converged: bool = True
    diagnostics: Mapping[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()  # reasons to doubt the answer
    notes: tuple[str, ...] = ()  # what was assumed, filled in or left out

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


def value_of(draws: ArrayLike, estimate: float | None = None) -> Value:
    """The 95% interval of some draws, around their median or a given estimate."""
    row = values_of(np.ravel(draws)[:, None]).iloc[0]
    centre = row["estimate"] if estimate is None else estimate
    return Value(estimate=_finite(centre), lower=_finite(row["lower"]), upper=_finite(row["upper"]))


def values_of(draws: Floats, estimate: ArrayLike | None = None) -> pd.DataFrame:
    """`estimate`, `lower` and `upper` over the first axis; a row a cell of the other axes."""
    flat = draws.reshape(len(draws), -1)
    # Without interpolation an infinite draw, such as F/Fmsy when Fmsy is 0, stays a valid rank.
    method = "linear" if np.isfinite(flat).all() else "nearest"
    median, lower, upper = np.quantile(flat, (0.5, *INTERVAL), axis=0, method=method)  # type: ignore[call-overload]
    centre = median if estimate is None else np.ravel(estimate)
    return pd.DataFrame({"estimate": centre, "lower": lower, "upper": upper})


def values_around_first(draws: Floats) -> pd.DataFrame:
    """As `values_of`, where the first draw is the estimate."""
    return values_of(draws, draws[0])


def labelled(values: pd.DataFrame, **axes: Any) -> pd.DataFrame:
    """Put label columns before `values_of` rows. The last axis named varies fastest."""
    labels = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
    return pd.concat([labels.to_frame(index=False), values], axis=1)


def _finite(number: float) -> float | None:
    return float(number) if np.isfinite(number) else None
