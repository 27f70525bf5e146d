"""New observations from one draw of a fit."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.models.age_structured.reference import reference_points
from stockstan.models.assessment import Assessment
from stockstan.models.fitted import Fitted
from stockstan.models.interface import Replicate
from stockstan.models.sam.posterior import Posterior


def replicate(fit: Assessment, rng: np.random.Generator) -> Replicate:
    """The draw's numbers and F are the truth. What the fit took as missing stays as it was."""
    every = Posterior.of(fit)
    draw = 0 if every.at_maximum else int(rng.integers(len(every.f)))
    posterior = every[draw : draw + 1]
    tables = {
        **fit.stock.tables,
        "catch_at_age": _new_catch(fit.stock.tables["catch_at_age"], posterior.catch(), rng),
        "indices": _new_indices(fit.stock.tables["indices"], posterior.index(), rng),
    }
    tables.pop("catch", None)  # unused by SAM, and no longer the sum of the catch at age
    stock, history = replace(fit.stock, tables=tables, hashes={}), posterior.history
    return Replicate.of_draw(stock, history.years, history.series(), reference_points(history))


def _new_catch(table: pd.DataFrame, fitted: Fitted, rng: np.random.Generator) -> pd.DataFrame:
    values = table.to_numpy(float, copy=True)
    row = table.index.get_indexer(fitted.rows["year"])
    values[row, table.columns.get_indexer(fitted.rows["age"])] = fitted.simulate(rng)[0]
    return pd.DataFrame(values, table.index, table.columns)


def _new_indices(table: pd.DataFrame, fitted: Fitted, rng: np.random.Generator) -> pd.DataFrame:
    new = fitted.rows.rename(columns={"series": "index"}).assign(new=fitted.simulate(rng)[0])
    joined = table.merge(new, on=["index", "year", "month", "age"], how="left")
    return table.assign(value=joined["new"].fillna(joined["value"]).to_numpy())
