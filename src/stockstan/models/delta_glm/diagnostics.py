"""How well each part fits, as tables small enough to save whatever the logbook's size."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from stockstan.models.delta_glm.records import Records
from stockstan.models.delta_glm.selection import Part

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
