"""`ridge: auto`: the weight with the least retrospective bias, among those that can be fitted."""

import numpy as np
import pandas as pd

from stockstan.arrays import Bools, Floats
from stockstan.errors import InputError
from stockstan.messages import Message, warning
from stockstan.models.peel import until
from stockstan.models.vpa.convergence import failures
from stockstan.models.vpa.data import Data, prepare
from stockstan.models.vpa.tuning import Tuning

RIDGES = np.arange(100) / 100
RIDGE_PEELS = 5


def choose_ridge(data: Data) -> tuple[float, pd.DataFrame, list[Message]]:
    """The weight, the profile that it comes from, and why there is no good one."""
    profile = _profile(data)
    bias, converged = profile["mohn_rho"].abs(), profile["converged"]
    if converged.any():
        return float(RIDGES[bias[converged].idxmin()]), profile, []
    failure = warning(
        "no_ridge",
        "`ridge: auto` found no weight at which the fit and its {count} peels all converge. Give "
        "`vpa.ridge` a number, or estimate fewer terminal Fs.",
        count=RIDGE_PEELS,
    )
    return float(RIDGES[bias.idxmin()]), profile, [failure]


def _profile(data: Data) -> pd.DataFrame:
    """Mohn's rho of SSB at each weight, and whether the fit and every peel converged there."""
    stock = data.stock
    last_year = int(data.years[-1]) + data.index_only_year
    try:
        peels = [prepare(until(stock, last_year - peel)) for peel in range(1, RIDGE_PEELS + 1)]
    except InputError as error:
        message = (
            f"`auto` needs {RIDGE_PEELS} retrospective peels, and one cannot be fitted: {error}"
        )
        raise stock.config_error("vpa.ridge", message) from error
    (full, *peeled), converged = zip(*map(_ssb_by_ridge, [data, *peels]), strict=True)
    rho = np.mean([ssb[:, -1] / full[:, ssb.shape[1] - 1] - 1 for ssb in peeled], axis=0)
    return pd.DataFrame({"ridge": RIDGES, "mohn_rho": rho, "converged": np.all(converged, axis=0)})


def _ssb_by_ridge(data: Data) -> tuple[Floats, Bools]:
    """From the same starts as a single fit, so that both find the same optimum."""
    tuning = Tuning(data)
    observed, starts = tuning.indices.log_observed, len(tuning.starts)
    found = tuning.minimise(
        np.tile(tuning.starts, (len(RIDGES), 1)), observed, np.repeat(RIDGES, starts)
    )
    best = np.nanargmin(found.objective.reshape(-1, starts), axis=1)
    found = found.rows(np.arange(len(RIDGES)) * starts + best)
    trial = tuning.back_calculate(found.point)
    ssb = (trial.numbers * data.biology.by_year.spawning_weight(trial.f)).sum(axis=-1)
    causes = failures(tuning, found, trial, tuning.regress(trial, observed))
    return ssb[:, : len(data.years)], np.array([not own for own in causes])
