"""Predict the indices and mean weight of the year after a peel, and score the predictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import logsumexp, ndtr

from stockstan.advice.simulations import dynamic_model
from stockstan.core.arrays import Floats
from stockstan.evaluation.jobs import digest, stock_key
from stockstan.evaluation.peels import predictable
from stockstan.evaluation.result import covered, mean_of_known
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models.assessment import INTERVAL, Assessment
from stockstan.models.interface import IndexPrediction

_PLACE = ["index", "year", "month", "age"]
COLUMNS = [*_PLACE, "observed", "previous", "estimate", "lower", "upper", "sigma", "log_density"]


@dataclass(frozen=True)
class Hindcast:
    """The extract of a peel. The held-out data reach it only once the fit is over."""

    full: Stock

    @property
    def key(self) -> str:
        return digest("hindcast", stock_key(self.full))

    def __call__(self, fit: Assessment) -> pd.DataFrame:
        # A last year with indices only may be fitted, and yet lie beyond the time series.
        fitted = fit.tables.get("observations", fit.timeseries)
        year = int(max(fit.timeseries["year"].max(), fitted["year"].max())) + 1
        seen = predictable(fit.stock).query("year < @year")
        known = set(_blocks(seen, self.full))
        held_out = predictable(self.full).query("year == @year")
        if known.isdisjoint(_blocks(held_out, self.full)):
            return pd.DataFrame(columns=COLUMNS)
        prediction = dynamic_model(fit.stock).predict_indices(fit, self.full, year)
        table = prediction_table(prediction, seen)
        # The peel's config has lost a break in the held-out year, whose new q it cannot know.
        return table.loc[[block in known for block in _blocks(table, self.full)]]


def prediction_table(prediction: IndexPrediction, seen: pd.DataFrame) -> pd.DataFrame:
    """A row a held-out observation. `seen` are the observations that the fit had."""
    held_out = prediction.observations.reset_index(drop=True)
    if held_out.empty:
        return pd.DataFrame(columns=COLUMNS)
    mean, sigma = np.broadcast_arrays(prediction.log_median, prediction.sigma)
    centre = prediction.at_estimate or prediction
    table = held_out[_PLACE].assign(
        observed=held_out["value"],
        previous=_previous(held_out, seen),
        estimate=np.exp(np.median(centre.log_median, axis=0)),
        sigma=np.median(np.broadcast_to(centre.sigma, centre.log_median.shape), axis=0),
    )
    # A point estimate ignores its own uncertainty, so it has no predictive distribution.
    if len(mean) > 1:
        limits = [predictive_interval(m, s) for m, s in zip(mean.T, sigma.T, strict=True)]
        table[["lower", "upper"]] = np.exp(limits)
        log_observed = np.log(held_out["value"].to_numpy())
        table["log_density"] = log_predictive_density(log_observed, mean, sigma)
    return table.reindex(columns=COLUMNS)


def score(rows: pd.DataFrame) -> dict[str, Any]:
    """The skill of some rows of the hindcast table, which also has a `peel` column.

    In the MSE an index counts once a peel, however many ages or months it has.
    """
    observed, previous, estimate, lower, upper, sigma, log_density = (
        rows[column].to_numpy(dtype=float) for column in COLUMNS[len(_PLACE) :]
    )
    error = np.log(observed / estimate)
    squares = rows[["index", "peel"]].assign(square=(error / sigma) ** 2)
    return {
        "mse": float(squares.groupby(["index", "peel"])["square"].mean().mean()),
        "mase": mase(error, np.log(observed / previous)),
        "log_predictive_density": mean_of_known(log_density),
        "coverage": mean_of_known(covered(observed, lower, upper)),
        "observations": len(rows),
    }


def hindcast_summary(
    table: pd.DataFrame, counted: pd.DataFrame, weights: bool = False
) -> dict[str, Any]:
    """Scores over the `counted` rows; each peel's own are given whether it counts or not.

    `weights` says that the fit has mean weights. They are scored apart, so that the other scores
    can be compared with those of a fit that has none.
    """
    own = counted[(counted["index"] == MEAN_WEIGHT) & weights]
    if weights:
        table, counted = (rows[rows["index"] != MEAN_WEIGHT] for rows in (table, counted))
    held_out = counted[[*_PLACE, "observed"]].astype({"month": "Int64", "age": "Int64"})
    # Equal only for hindcasts of the very same observations, which alone can be ranked.
    key = digest(held_out.sort_values(_PLACE).to_csv(index=False, lineterminator="\n"))
    return {
        **score(counted),
        "by_index": {name: score(rows) for name, rows in counted.groupby("index", sort=False)},
        "by_peel": {str(peel): score(rows) for peel, rows in table.groupby("peel")},
        "held_out": key if len(counted) else None,
        **({MEAN_WEIGHT: score(own)} if len(own) else {}),
    }


def mase(error: Floats, naive_error: Floats) -> float:
    """Mean absolute error over that of a naive forecast, where both exist."""
    both = np.isfinite(error) & np.isfinite(naive_error)
    scale = np.abs(naive_error[both]).sum()
    return float(np.abs(error[both]).sum() / scale) if scale > 0 else np.nan


def log_predictive_density(observed: Floats, mean: Floats, sigma: Floats) -> Floats:
    """Each observation's log density under a mixture of normals, a row of `mean` a draw."""
    log_density = -0.5 * ((observed - mean) / sigma) ** 2 - np.log(sigma * np.sqrt(2 * np.pi))
    return logsumexp(log_density, axis=0) - np.log(len(mean))


def predictive_interval(mean: Floats, sigma: Floats) -> tuple[float, float]:
    """The 95% interval of one observation's mixture of normals, without simulation noise."""
    low, high = (mean - 5 * sigma).min(), (mean + 5 * sigma).max()

    def excess(x: float, probability: float) -> float:
        return float(ndtr((x - mean) / sigma).mean()) - probability

    lower, upper = (brentq(excess, low, high, args=(p,)) for p in INTERVAL)
    return lower, upper


def _blocks(rows: pd.DataFrame, stock: Stock) -> list[tuple[str, int]]:
    """Each observation's index and catchability block."""
    return [
        (name, sum(year >= start for start in stock.index(name).catchability_breaks))
        for name, year in zip(rows["index"], rows["year"], strict=True)
    ]


def _previous(held_out: pd.DataFrame, seen: pd.DataFrame) -> pd.Series:
    """The naive forecast: the latest value that the fit saw of the same index, month and age."""
    series = ["index", "month", "age"]
    latest = seen.sort_values("year").drop_duplicates(series, keep="last")
    return held_out[series].merge(latest, how="left", on=series)["value"]
