"""An index rule as a model: its answer, with each factor of it, as plain data."""

import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import pandas as pd

from stockstan.engines.problem import Run
from stockstan.inputs.stock import Stock
from stockstan.models.assessment import Assessment, point_value
from stockstan.models.data_limited.index_rule import data
from stockstan.models.data_limited.index_rule.data import Series
from stockstan.models.data_limited.index_rule.rules import Rb, Type2

KEY = "index_rule"  # of the record in a fit's `diagnostics`, and of its table
Record = Mapping[str, Any]
_RB_YEARS = 2  # for which its advice holds


class IndexRuleModel:
    def fit(self, stock: Stock, run: Run) -> Assessment:
        series = data.series_of(stock)
        record = record_of(stock, series, data.answer_of(stock, series))
        table = pd.DataFrame({"year": series.years, "catch": series.catch, "index": series.index})
        # It estimates nothing.
        types = {"year": int, "quantity": str, "estimate": float, "lower": float, "upper": float}
        return Assessment(
            stock,
            pd.DataFrame(columns=list(types)).astype(types),
            parameters={},
            tables={KEY: table},
            diagnostics={KEY: record},
        )


MODEL = IndexRuleModel()


def record_of(stock: Stock, series: Series, answer: Type2 | Rb) -> Record:
    """What summary.json and advice.json hold under `index_rule`."""
    factors, is_rb = asdict(answer), isinstance(answer, Rb)
    if isinstance(answer, Type2):
        del factors["normal"]
        factors |= {"mean": answer.normal.mean, "sd": answer.normal.stdev}
        factors["k"] = None if math.isnan(answer.k) else answer.k
    return {
        "rule": "ices_rb" if is_rb else "fra_type_2",
        "index": series.name,
        **factors,
        "abc": point_value(answer.abc),
        "last_year": answer.year + (_RB_YEARS - 1) * is_rb,
        "start_years": answer.start_years.tolist(),
        "settings": stock.config.index_rule.model_dump(mode="json"),
    }
