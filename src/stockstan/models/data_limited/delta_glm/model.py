"""CPUE standardisation as a model: a logbook in, an index out."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import ndtri
from threadpoolctl import threadpool_limits

from stockstan.core.messages import Message, listed, note, warning
from stockstan.engines.problem import Run
from stockstan.errors import InputError
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment, values_of
from stockstan.models.data_limited import timeseries_of
from stockstan.models.data_limited.delta_glm.data import (
    TABLE,
    Prepared,
    Records,
    prepare,
    spell,
    without_unused_columns,
)
from stockstan.models.data_limited.delta_glm.glm import Part, Standardiser, select

_FEW_CATCHES = 10
_MUCH_FILLED = 0.25
_HIGH_CV = 0.5


class DeltaGlmModel:
    def fit(self, stock: Stock, run: Run) -> Assessment:
        prepared = prepare(stock)
        try:
            # On matrices this small, more threads only wait for each other.
            with threadpool_limits(1):
                return _standardise(stock, prepared)
        except InputError as error:
            raise stock.table_error(TABLE, "no index", str(error)) from None


def _standardise(stock: Stock, prepared: Prepared) -> Assessment:
    records, settings = prepared.records, stock.config.delta_glm
    presence, presence_models = select(records, "presence", prepared.full)
    positive, positive_models = select(records, "positive", prepared.full)
    standardiser = Standardiser(records, [presence, positive])
    yearly = _yearly(stock, records, standardiser)
    tables = {
        # Laid out as `data.indices` reads it.
        "index": yearly["estimate"].rename(settings.index_name).reset_index(),
        "cpue": yearly.reset_index(),
        "model_selection": pd.concat([presence_models, positive_models], ignore_index=True),
        "residual_quantiles": residual_quantiles(positive),
        "residual_spread": residual_spread(records, positive),
    }
    auc = None
    if not positive.used.all():
        tables["roc"], auc = roc_curve(presence)
    return Assessment(
        without_unused_columns(stock, prepared.full),
        timeseries_of({"standardised_cpue": yearly, "nominal_cpue": yearly["nominal"]}),
        {},
        tables=tables,
        diagnostics={
            "records": len(records.cpue),
            "presence_formula": spell(presence.terms),
            "positive_formula": spell(positive.terms),
            "auc": auc,
            "draws": settings.bootstrap,
        },
        warnings=tuple(_warnings(prepared, yearly, standardiser)),
        notes=tuple(_notes(yearly, positive)),
    )


def _yearly(stock: Stock, records: Records, standardiser: Standardiser) -> pd.DataFrame:
    index = standardiser.index()
    values = pd.DataFrame({"estimate": index, "lower": np.nan, "upper": np.nan, "cv": np.nan})
    if replicates := stock.config.delta_glm.bootstrap:
        draws = standardiser.bootstrap(replicates, np.random.default_rng(stock.config.sampler.seed))
        values = values_of(draws, index).assign(cv=draws.std(axis=0) / index)
    year = records.predictors["year"].to_numpy()
    return values.assign(
        nominal=records.yearly_mean(records.cpue),
        records=np.bincount(year),
        catches=np.bincount(year[records.cpue > 0]),
        filled_share=standardiser.filled_share,
    ).set_axis(records.labels["year"].astype(int).rename("year"))


def _warnings(
    prepared: Prepared, yearly: pd.DataFrame, standardiser: Standardiser
) -> Iterator[Message]:
    if prepared.blank_years:
        yield warning(
            "nothing_caught",
            "Nothing was caught in {years}, and the index has no value there. A model that reads "
            "it will not know how low the stock was.",
            years=listed(prepared.blank_years),
        )
    if len(years := yearly.index[yearly["catches"] < _FEW_CATCHES]):
        yield warning(
            "few_catches",
            "Fewer than {count} records have a catch in {years}.",
            count=_FEW_CATCHES,
            years=listed(years),
        )
    if len(years := yearly.index[yearly["cv"] > _HIGH_CV]):
        yield warning(
            "high_cv",
            "The index has a CV above {cv:.0%} in {years}.",
            cv=_HIGH_CV,
            years=listed(years),
        )
    if len(years := yearly.index[yearly["filled_share"] > _MUCH_FILLED]):
        yield warning(
            "many_empty_cells",
            "Over a quarter of the cells averaged in {years} have no data.",
            years=listed(years),
        )
    if len(left_out := standardiser.left_out):
        yield warning(
            "unpredictable_levels",
            "Left out of every year's average, because the catches cannot predict them: "
            "{count:,} combinations of levels, such as {example}.",
            count=len(left_out),
            example=[f"{name} {level}" for name, level in left_out.iloc[0].items()],
        )


def _notes(yearly: pd.DataFrame, positive: Part) -> Iterator[Message]:
    if len(years := yearly.index[yearly["filled_share"] > 0]):
        yield note(
            "empty_cells",
            "An interaction has empty cells in {years}; main effects predict them.",
            years=listed(years),
        )
    if positive.used.all():
        yield note(
            "no_zeros",
            "Every record has a catch. If trips that caught nothing were not logged, the index "
            "will understate a decline.",
        )


MODEL = DeltaGlmModel()


_POINTS = 200
_BOX = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}


def roc_curve(presence: Part) -> tuple[pd.DataFrame, float]:
    """The presence model's ROC curve, thinned, and the area under the whole curve."""
    _, rank = np.unique(-presence.fitted.round(10), return_inverse=True)
    caught = presence.response.values
    hits, false_alarms = (np.r_[0, np.bincount(rank, w).cumsum()] for w in (caught, 1 - caught))
    curve = pd.DataFrame(
        {
            "false_positive_rate": false_alarms / false_alarms[-1],
            "true_positive_rate": hits / hits[-1],
        }
    )
    area = np.trapezoid(curve["true_positive_rate"], curve["false_positive_rate"])
    return _thinned(curve), float(area)


def residual_quantiles(positive: Part) -> pd.DataFrame:
    """The residuals of log CPUE against those expected of a normal distribution."""
    residuals = np.sort(positive.response.values - positive.fitted)
    normal = ndtri((np.arange(len(residuals)) + 0.5) / len(residuals))
    table = pd.DataFrame({"expected": normal * residuals.std(), "residual": residuals})
    # Even steps along the axis keep the tails, where departures show.
    steps = np.searchsorted(normal, np.linspace(normal[0], normal[-1], _POINTS))
    return table.iloc[np.unique(steps)].reset_index(drop=True)


def residual_spread(records: Records, positive: Part) -> pd.DataFrame:
    """Quantiles of the residuals in each year, and in each tenth of the fitted values."""
    fitted = pd.Series(positive.fitted)
    residuals = positive.response.values - fitted
    tenth = np.ceil(fitted.round(10).rank(pct=True) * 10)
    groups = {
        "year": records.labels["year"].to_numpy(float)[records.predictors["year"][positive.used]],
        "fitted": fitted.groupby(tenth).transform("median"),
    }
    boxes = {
        by: pd.DataFrame({name: residuals.groupby(at).quantile(q) for name, q in _BOX.items()})
        for by, at in groups.items()
    }
    return pd.concat(boxes, names=["by", "at"]).reset_index()


def _thinned(table: pd.DataFrame) -> pd.DataFrame:
    rows = np.linspace(0, len(table) - 1, _POINTS).round().astype(int)
    return table.iloc[np.unique(rows)].reset_index(drop=True)
