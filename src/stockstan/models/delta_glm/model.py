"""CPUE standardisation as a model: a logbook in, an index out."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from stockstan.engines.interface import Run
from stockstan.errors import InputError
from stockstan.inputs.stock import Stock
from stockstan.messages import Message, listed, note, warning
from stockstan.models.assessment import Assessment, values_of
from stockstan.models.data_limited import timeseries_of
from stockstan.models.delta_glm import diagnostics
from stockstan.models.delta_glm.data import TABLE, Prepared, prepare
from stockstan.models.delta_glm.formula import spell
from stockstan.models.delta_glm.index import Standardiser
from stockstan.models.delta_glm.records import Records
from stockstan.models.delta_glm.selection import Part, select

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
        "residual_quantiles": diagnostics.residual_quantiles(positive),
        "residual_spread": diagnostics.residual_spread(records, positive),
    }
    auc = None
    if not positive.used.all():
        tables["roc"], auc = diagnostics.roc_curve(presence)
    return Assessment(
        stock,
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
