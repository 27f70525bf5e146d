"""New observations from one draw of a fit, for the self-test."""

from dataclasses import replace

import numpy as np
import pandas as pd

from stockstan.inputs.stock import MEAN_WEIGHT
from stockstan.models.delay.fitted import fitted_mean_weights
from stockstan.models.delay.posterior import Posterior
from stockstan.models.delay.reference import reference_points
from stockstan.models.interface import Replicate
from stockstan.models.peel import without_indices


def replicate(posterior: Posterior, rng: np.random.Generator) -> Replicate:
    draw = posterior[rng.integers(len(posterior), size=1)]
    design = draw.design
    stock = without_indices(design.stock, set(design.stock.index_names) - set(design.surveys.names))
    tables = {**stock.tables, "catch": _catch(draw, rng), "indices": _indices(draw, rng)}
    if weights := fitted_mean_weights(draw):
        tables[MEAN_WEIGHT] = replace(design.mean_weights, values=weights.simulate(rng)[0]).table
    stock = replace(stock, tables=tables)
    return Replicate.of_draw(stock, design.calendar.years, draw.series(), reference_points(draw))


def _catch(draw: Posterior, rng: np.random.Generator) -> pd.DataFrame:
    """The same rows, so that yearly, missing and zero catches stay what they were."""
    design, table = draw.design, draw.design.stock.tables["catch"]
    old, observed = design.catches.by_step, design.catches.known
    new = rng.lognormal(0, draw.parameters["sigma_c"][0], old.shape) * draw.history.step_catch[0]
    old, new = np.where(observed, old, 1e-300), np.where(observed, new, 1e-300)
    year = table["year"].to_numpy(int) - design.calendar.first_year
    factor = (new.sum(axis=1) / old.sum(axis=1))[year]
    if design.calendar.monthly:
        month = table["month"].fillna(0).to_numpy(int)
        factor = np.where(month > 0, (new / old)[year, month - 1], factor)
    return table.assign(catch=table["catch"] * factor)


def _indices(draw: Posterior, rng: np.random.Generator) -> pd.DataFrame:
    surveys = draw.design.surveys
    log_median = draw.log_index(surveys, draw.history.measured)
    errors = draw.index_errors.coloured(rng.standard_normal(log_median.shape))
    return surveys.with_values(np.exp(log_median + draw.index_sigma(surveys) * errors)[0])
