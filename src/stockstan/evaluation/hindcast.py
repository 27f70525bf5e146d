"""Predict the indices and mean weight of the year after a peel, and score the predictions."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from stockstan.advice.simulations import dynamic_model
from stockstan.evaluation import result
from stockstan.evaluation.jobs import digest, stock_key
from stockstan.evaluation.peels import predictable
from stockstan.inputs.stock import MEAN_WEIGHT, Stock
from stockstan.models.assessment import Assessment
from stockstan.models.interface import IndexPrediction

PLACE = ["index", "year", "month", "age"]
COLUMNS = [*PLACE, "observed", "previous", "estimate", "lower", "upper", "sigma", "log_density"]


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


def _blocks(rows: pd.DataFrame, stock: Stock) -> list[tuple[str, int]]:
    """Each observation's index and catchability block."""
    return [
        (name, sum(year >= start for start in stock.index(name).catchability_breaks))
        for name, year in zip(rows["index"], rows["year"], strict=True)
    ]


def prediction_table(prediction: IndexPrediction, seen: pd.DataFrame) -> pd.DataFrame:
    """A row a held-out observation. `seen` are the observations that the fit had."""
    held_out = prediction.observations.reset_index(drop=True)
    if held_out.empty:
        return pd.DataFrame(columns=COLUMNS)
    mean, sigma = np.broadcast_arrays(prediction.log_median, prediction.sigma)
    centre = prediction.at_estimate or prediction
    table = held_out[PLACE].assign(
        observed=held_out["value"],
        previous=_previous(held_out, seen),
        estimate=np.exp(np.median(centre.log_median, axis=0)),
        sigma=np.median(np.broadcast_to(centre.sigma, centre.log_median.shape), axis=0),
    )
    # A point estimate ignores its own uncertainty, so it has no predictive distribution.
    if len(mean) > 1:
        limits = [result.predictive_interval(m, s) for m, s in zip(mean.T, sigma.T, strict=True)]
        table[["lower", "upper"]] = np.exp(limits)
        log_observed = np.log(held_out["value"].to_numpy())
        table["log_density"] = result.log_predictive_density(log_observed, mean, sigma)
    return table.reindex(columns=COLUMNS)


def _previous(held_out: pd.DataFrame, seen: pd.DataFrame) -> pd.Series:
    """The naive forecast: the latest value that the fit saw of the same index, month and age."""
    series = ["index", "month", "age"]
    latest = seen.sort_values("year").drop_duplicates(series, keep="last")
    return held_out[series].merge(latest, how="left", on=series)["value"]


def score(rows: pd.DataFrame) -> dict[str, Any]:
    """The skill of some rows of the hindcast table, which also has a `peel` column.

    In the MSE an index counts once a peel, however many ages or months it has.
    """
    observed, previous, estimate, lower, upper, sigma, log_density = (
        rows[column].to_numpy(dtype=float) for column in COLUMNS[len(PLACE) :]
    )
    error = np.log(observed / estimate)
    squares = rows[["index", "peel"]].assign(square=(error / sigma) ** 2)
    return {
        "mse": float(squares.groupby(["index", "peel"])["square"].mean().mean()),
        "mase": result.mase(error, np.log(observed / previous)),
        "log_predictive_density": result.mean_of_known(log_density),
        "coverage": result.mean_of_known(result.covered(observed, lower, upper)),
        "observations": len(rows),
    }


def hindcast_summary(
    table: pd.DataFrame, counted: pd.DataFrame, weights: bool = False
) -> dict[str, Any]:
    """Scores over the `counted` rows; each peel's own are given whether it counts or not.

    `weights` says that the fit has mean weights. They are scored apart, so that the other scores
    can be compared with those of a fit that has none.
    """
    if not weights:
        return _of_indices(table, counted)
    own = counted[counted["index"] == MEAN_WEIGHT]
    found = _of_indices(*(rows[rows["index"] != MEAN_WEIGHT] for rows in (table, counted)))
    return found | ({MEAN_WEIGHT: score(own)} if len(own) else {})


def _of_indices(table: pd.DataFrame, counted: pd.DataFrame) -> dict[str, Any]:
    held_out = counted[[*PLACE, "observed"]].astype({"month": "Int64", "age": "Int64"})
    # Equal only for hindcasts of the very same observations, which alone can be ranked.
    key = digest(held_out.sort_values(PLACE).to_csv(index=False, lineterminator="\n"))
    return {
        **score(counted),
        "by_index": {name: score(rows) for name, rows in counted.groupby("index", sort=False)},
        "by_peel": {str(peel): score(rows) for peel, rows in table.groupby("peel")},
        "held_out": key if len(counted) else None,
    }
